# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of radios and signal analyzers: their samples, their rate and their damage."""

import gzip
import struct
import tarfile

import numpy as np
import pmt
import pytest
import radio_files as write
from capture_files import pairs
from gnuradio import gr
from gnuradio.poltrack._capture import inspect
from gnuradio.poltrack._capture.batches import split_captures
from gnuradio.poltrack._capture.selection import from_files
from radio_files import FLOAT, RATE
from scipy import io
from scipy.io import wavfile
from support import memory_capped, shared

LANES = np.random.default_rng(0).integers(-128, 128, (4, 501)).astype(np.int16)


def opened(path, **options):
    capture = from_files([path], polarizations=(1, 2), **options)
    return capture, np.hstack([capture.read(*span) for span in ((0, 0), (0, 211), (211, 999))])


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize(
    "options",
    [
        *({"bits": bits} for bits in (8, 16, 24, 32)),
        *({"bits": bits, "code": FLOAT} for bits in (32, 64)),
        {"bits": 24, "form": b"RF64"},
        {"bits": 24, "form": b"RIFX"},
        {"bits": 32, "code": FLOAT, "extensible": True},
    ],
    ids=str,
)
def test_wav(options, count, tmp_path):
    write.wav(tmp_path / "a.wav", LANES[:count], **options)
    capture, samples = opened(tmp_path / "a.wav")
    np.testing.assert_array_equal(128 * samples, pairs(LANES[:count]) if count > 1 else LANES[:1])
    assert (capture.sample_rate, capture.warnings) == (RATE, ())


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF, 0x80000000, 0x7FFFFFFF, 0x7FFFF000])
def test_a_wav_file_that_was_never_closed_is_read_with_a_warning(size, tmp_path):
    wavfile.write(path := tmp_path / "a.wav", RATE, LANES.T)
    whole, size = path.read_bytes(), struct.pack("<I", size)
    path.write_bytes(whole[:4] + size + whole[8:40] + size + whole[44:-3])
    capture, samples = opened(path)
    np.testing.assert_array_equal(2**15 * samples, pairs(LANES)[:, :-1])
    assert "never completed" in capture.warnings[0]


@pytest.mark.parametrize(
    ("name", "rate"), [("meteor-small.wav", 222_222), ("amsat-duchifat_3.wav", 48_000)]
)
def test_recordings_off_the_air(name, rate):
    capture = from_files([path := shared(f"recordings/{name}")], polarizations=(1, 2))
    lanes = np.atleast_2d(wavfile.read(path)[1].T) / 2**15
    expected = pairs(lanes) if len(lanes) == 2 else lanes
    np.testing.assert_array_equal(capture.read(0, capture.length), expected)
    assert capture.sample_rate == rate


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize(
    ("written", "given"), [("a.dat", "a.dat"), ("a.cf32", "a.cf32"), ("b", "b"), ("b", "b.hdr")]
)
def test_file_meta_sink(written, given, count, tmp_path):
    write.file_meta(tmp_path / written, LANES[:count], detached=written == "b")
    capture, samples = opened(tmp_path / given)
    np.testing.assert_array_equal(samples, pairs(LANES[:count]))
    assert (capture.sample_rate, capture.boundaries, capture.warnings) == (RATE, (), ())
    assert split_captures([tmp_path]) == [[tmp_path / written]]


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def stamp(offset, sample):
    time = pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(sample / RATE))
    return tag(offset, "rx_time", time)


@pytest.mark.parametrize("detached", [False, True])
def test_only_lost_samples_end_a_segment(detached, tmp_path):
    tags = [stamp(0, 0), stamp(90, 90), tag(150, "note", pmt.intern("x")), stamp(333, 340)]
    write.file_meta(tmp_path / "a.dat", LANES[:2], detached, tags)
    capture, samples = opened(tmp_path / "a.dat")
    np.testing.assert_array_equal(samples, pairs(LANES[:2]))
    assert capture.boundaries == (333,)
    write.file_meta(tmp_path / "a.dat", LANES[:2], detached, [tag(9, "rx_rate", pmt.to_pmt(1e6))])
    with pytest.raises(ValueError, match="rate changes"):
        inspect(tmp_path / "a.dat")


def test_times_that_contradict_the_rate_leave_it_in_doubt(tmp_path):
    write.file_meta(tmp_path / "a.dat", LANES[:2], relative_rate=0.25)
    with pytest.raises(ValueError, match=r"2e\+06 \(rx_rate\) or 500000 \(rx_time\)"):
        opened(tmp_path / "a.dat")[0].require_sample_rate(None)


def with_last_size(path, size):
    whole = path.read_bytes()
    at = whole.rindex(b"bytes\x0b") + 6
    path.write_bytes(whole[:at] + struct.pack(">Q", size) + whole[at + 8 :])


@pytest.mark.parametrize("headers", ["a.dat", "a.dat.hdr"])
def test_the_recording_of_a_killed_flowgraph_is_read_with_a_warning(headers, tmp_path):
    write.file_meta(tmp_path / "a.dat", LANES[:2], detached=headers != "a.dat")
    with_last_size(tmp_path / headers, 0)
    capture, samples = opened(tmp_path / "a.dat")
    np.testing.assert_array_equal(samples, pairs(LANES[:2]))
    assert "never completed" in capture.warnings[0]


@pytest.mark.parametrize(
    ("form", "dtype", "count"),
    [
        ("complex", "int16", 4),
        ("complex", "float32", 2),
        ("real", "int8", 1),
        ("polar", "float64", 2),
    ],
)
def test_iq_tar(form, dtype, count, tmp_path):
    expected = pairs(LANES[:count]) if count > 1 else LANES[:1]
    lanes = np.vstack([abs(expected), np.angle(expected)]) if form == "polar" else LANES[:count]
    write.iq_tar(tmp_path / "a.iq.tar", lanes, form, dtype)
    capture, samples = opened(tmp_path / "a.iq.tar")
    np.testing.assert_allclose(128 * samples, expected, atol=1e-3)
    assert (capture.sample_rate, capture.warnings) == (RATE, ())


def test_gqrx_names_its_rate(tmp_path):
    path = tmp_path / "gqrx_20240101_120000_437000000_1800000_fc.raw"
    LANES[:2].T.astype(np.float32).tofile(path)
    capture, samples = opened(path)
    np.testing.assert_array_equal(samples, pairs(LANES[:2]))
    assert capture.sample_rate == 1.8e6


def test_keysight_vsa_workspace(tmp_path):
    x, y = pairs(LANES)[:, :, None].astype(np.complex64)
    io.savemat(tmp_path / "a.mat", {"Y2_2": y, "Y1_2": x, "XDelta": 1 / RATE, "XStart": 0.0})
    capture, samples = opened(tmp_path / "a.mat")
    np.testing.assert_array_equal(samples, pairs(LANES))
    assert capture.sample_rate == RATE


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("InputZoom,TRUE\nXStart,0\nXDelta,5e-07\nXUnit,Sec\nFreqValidMin,-1e6\nY", "{i},{q}"),
        ("XDelta\t5e-07\nTimeString\tSat Sep 12 10:32:5.267 2016\nY", "{i}\t{q}"),
        ("X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.0e-03,5.0e-07,", "{k},{i},{q},"),
        ("X,CH1,CH2,\nSecond,Volt,Volt,", "{us}e-6,{i},{q},"),
        ("CH1V,CH2V,t0 =-2.0e+00, tInc = 5.0e-07,", "{i},{q},,"),
        ("CH1(V),CH2(V),t0 = -5e-07s, tInc = 5e-07s,", "{i},{q},,"),
        ("Time,A,B\n(us),(V),(V)\n", "{us},{i},{q}"),
        ("Time;A;B\n[\u00b5s];[V];[mV]", "{us};{i};{q}000"),
        ("Time,A,B\nmsec,A,mA", "{us}e-3,{i},{q}000"),
        ("Time,A,B\n(us),(mV)", "{us},{i}000,{q}"),
        ("Time,A,B\n(us),(V),(mV)\n,mean,peak", "{us},{i},{q}000"),
        ("Time,A,B\nmicroseconds,Volts,millivolts", "{us},{i},{q}000"),
        ("Time/us,A/V,B/mV", "{us},{i},{q}000"),
        ("time_us,I_V,Q_mV", "{us},{i},{q}000"),
        ("Time (us) A (V) B (mV)", "{us} {i} {q}000"),
        ("Time [us] Ch A [V] Ch B [mV]", "{us} {i} {q}000"),
        ("# Time in us A B in mV", "{us} {i} {q}000"),
        ('"Time (us)" "A" "B (mV)"', "{us} {i} {q}000"),
        ("Time (\u00b5s),A (mV),B (V)", "{us},{i}000,{q}"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_rate_and_units_above_a_table(heading, row, encoding, tmp_path):
    rows = (row.format(k=k, us=k / 2, i=i, q=q) for k, (i, q) in enumerate(LANES[:2].T))
    (tmp_path / "a.csv").write_text("\n".join([heading, *rows]), encoding)
    capture, samples = opened(tmp_path / "a.csv")
    np.testing.assert_allclose(samples, pairs(LANES[:2]), atol=1e-4)
    assert (capture.sample_rate, capture.warnings) == (RATE, ())


@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("# capture 1\nsamples", ["samples"]),
        ("XDelta,1e-6\nXUnit,Sec\nYUnit,V\nY", ["column1", "column2"]),
        ("XDelta,1e-6\nInputZoom,TRUE\nY", ["column1", "column2"]),
        ("fs,1e6\nI,Q\n-----", ["I", "Q"]),
    ],
)
def test_a_preamble_names_no_column(heading, names, tmp_path):
    np.savetxt(tmp_path / "a.csv", LANES[: len(names)].T, "%d", ",", header=heading, comments="")
    assert [channel.name for channel in inspect(tmp_path / "a.csv").channels] == names


@pytest.mark.parametrize("heading", ["Time,A\n(div),(V)", "Time,A\nmin,V", "Time (min),A"])
def test_a_time_in_an_unknown_unit_gives_no_rate(heading, tmp_path):
    rows = (f"{k / 2},{value}" for k, value in enumerate(LANES[0]))
    (tmp_path / "a.csv").write_text("\n".join([heading, *rows]))
    assert opened(tmp_path / "a.csv")[0].sample_rate is None


WRITERS = {
    "a.wav": write.wav,
    "a.rf64": lambda path, lanes: write.wav(path, lanes, form=b"RF64"),
    "a.iq.tar": write.iq_tar,
    "inline.dat": write.file_meta,
    "detached.dat": lambda path, lanes: write.file_meta(path, lanes, detached=True),
}


@pytest.mark.parametrize("kept", [30, 600, 3001])
@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_is_refused(name, kept, tmp_path):
    WRITERS[name](path := tmp_path / name, LANES)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(ValueError, match="truncated"):
        inspect(path)


def patched(path, marker, distance, patch):
    whole = path.read_bytes()
    at = whole.index(marker) + distance
    path.write_bytes(whole[:at] + patch + whole[at + len(patch) :])


def with_endless_name(path):
    entry = tarfile.TarInfo("name")
    entry.type, entry.size = tarfile.GNUTYPE_LONGNAME, 2**32
    path.write_bytes(entry.tobuf() + path.read_bytes())


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("a.wav", lambda path: patched(path, b"data", 4, b"\xf0\xff\xff\xff")),
        ("a.wav", lambda path: patched(path, b"fmt ", 4, b"\xf0\xff\xff\xff")),
        ("a.wav", lambda path: patched(path, b"fmt ", 8, b"\x55\x00")),
        ("a.wav", lambda path: patched(path, b"fmt ", 10, b"\xff\xff")),
        ("a.wav", lambda path: patched(path, b"fmt ", 20, bytes(2))),
        ("a.rf64", lambda path: patched(path, b"ds64", 16, b"\x7f" * 8)),
        ("a.iq.tar", lambda path: write.iq_tar(path, LANES, Samples=10**15)),
        ("a.iq.tar", lambda path: write.iq_tar(path, LANES, Samples="inf")),
        ("a.iq.tar", lambda path: write.iq_tar(path, LANES, NumberOfChannels=10**9)),
        ("a.iq.tar", with_endless_name),
        ("inline.dat", lambda path: with_last_size(path, 2**60)),
        ("inline.dat", lambda path: patched(path, b"strt", 5, b"\x7f" * 8)),
        ("inline.dat", lambda path: patched(path, b"strt", 5, bytes(8))),
        ("inline.dat", lambda path: patched(path, b"size", 5, bytes(4))),
        ("inline.dat", lambda path: patched(path, b"bytes", 5, b"\x0a\x0b\x7f\xff\xff\xff")),
        ("detached.dat", lambda path: with_last_size(path.with_suffix(".dat.hdr"), 2**60)),
    ],
)
def test_an_absurd_header_is_refused_within_little_memory(name, spoil, tmp_path):
    WRITERS[name](path := tmp_path / name, LANES)
    spoil(path)
    with memory_capped(), pytest.raises(ValueError, match=name) as refusal:
        inspect(path)
    assert "memory" not in str(refusal.value).replace(str(path), "")


def test_a_compressed_archive_is_refused_before_an_endless_name_is_inflated(tmp_path):
    write.iq_tar(path := tmp_path / "a.sigmf.gz", LANES)
    with_endless_name(path)
    path.write_bytes(gzip.compress(path.read_bytes()))
    with memory_capped(), pytest.raises(ValueError, match="absurdly long"):
        inspect(path)
