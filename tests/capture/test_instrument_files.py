# SPDX-License-Identifier: GPL-3.0-or-later
"""Oscilloscopes' own formats: their scale, rate and segments."""

import struct
from functools import partial

import h5py
import instrument_files as write
import numpy as np
import pytest
from capture_files import SAMPLE_RATE, pairs
from gnuradio.poltrack._capture import inspect
from gnuradio.poltrack._capture.batches import split_captures
from gnuradio.poltrack._capture.selection import from_files
from RigolWFM import Wfm
from support import shared

CODES = np.random.default_rng(0).integers(-128, 128, (4, 600)).astype(np.int16)
FILE_FOR_EACH = {
    "wfm": write.tektronix,
    "big.wfm": partial(write.tektronix, order=">"),
    "trc": write.lecroy,
    "big.trc": partial(write.lecroy, order=">"),
}
ONE_FOR_ALL = {"keysight.bin": write.keysight, "rohde.bin": write.rohde_schwarz}


def saved(folder, kind, segments):
    codes = CODES.reshape(4, segments, -1)
    if kind in ONE_FOR_ALL:
        return [folder / kind], ONE_FOR_ALL[kind](folder / kind, codes)
    paths = [folder / f"C{number}.{kind}" for number in (1, 2, 3, 4)]
    writer = FILE_FOR_EACH.get(kind, write.isf)
    return paths, np.array([writer(paths[k], codes[k], 0.01 * (k + 1)) for k in range(4)])


@pytest.mark.parametrize("segments", [1, 3])
@pytest.mark.parametrize("kind", [*FILE_FOR_EACH, *ONE_FOR_ALL])
def test_volts_rate_and_segments(kind, segments, tmp_path):
    paths, volts = saved(tmp_path, kind, segments)
    capture = from_files(paths)
    pieces = [capture.read(*span) for span in ((0, 0), (0, 200), (200, 201), (201, 999))]
    np.testing.assert_allclose(np.hstack(pieces), pairs(volts), atol=1e-5)
    assert capture.sample_rate == SAMPLE_RATE
    assert capture.boundaries == (200, 400)[: segments - 1]
    assert not capture.warnings


@pytest.mark.parametrize("kind", [*FILE_FOR_EACH, *ONE_FOR_ALL, "isf"])
def test_another_reader_agrees_with_the_files_made_here(kind, tmp_path):
    paths, volts = saved(tmp_path, kind, 1)
    theirs = [trace.volts for path in paths for trace in Wfm.from_file(str(path)).channels]
    np.testing.assert_allclose(theirs, volts, atol=1e-5)
    np.testing.assert_allclose(from_files(paths).read(0, 600), pairs(volts), atol=1e-5)


@pytest.mark.parametrize("name", ["lecroy.trc", "keysight.bin", "rohde.bin"])
def test_another_reader_agrees_where_the_maker_has_no_export(name):
    path = shared(f"scope-files/{name}")
    theirs = Wfm.from_file(str(path)).channels
    for channel, trace in zip(inspect(path).channels, theirs, strict=True):
        np.testing.assert_allclose(channel.read(0, channel.length), trace.volts, atol=1e-6)
        assert channel.sample_rate * trace.seconds_per_point == pytest.approx(1)


@pytest.mark.parametrize("suffix", ["wfm", "csv", "mat"])
@pytest.mark.parametrize("stem", ["tektronix", "tektronix-iq"])
def test_tektronix_files_equal_the_makers_table(stem, suffix):
    lines = shared(f"scope-files/{stem}.csv").read_text().partition("TIME")[2].splitlines()
    times, volts = np.loadtxt(lines[1:], delimiter=",").T
    if stem.endswith("iq"):
        times, volts = times[::2], volts.copy().view(complex)
    capture = from_files([shared(f"scope-files/{stem}.{suffix}")], polarizations=(1,))
    np.testing.assert_allclose(capture.read(0, capture.length), [volts], atol=1e-6)
    assert capture.sample_rate == pytest.approx((len(times) - 1) / np.ptp(times))


def test_rohde_schwarz_floats_equal_the_makers_table():
    (channel,) = inspect(shared("scope-files/rohde-float.bin")).channels
    volts = np.loadtxt(shared("scope-files/rohde-float.Wfm.csv"))
    np.testing.assert_allclose(channel.read(0, channel.length), volts, atol=1e-6)


def test_rohde_schwarz_byte_order_is_that_of_whole_numbers_alone(tmp_path):
    path = tmp_path / "a.bin"
    volts = write.rohde_schwarz(path, CODES[:, None])
    order = '<Prop Name="ByteOrder" Value="eRS_BYTE_ORDER_MSB_FIRST"/></Database>'
    settings, data = path.read_text().replace("</Database>", order), path.with_suffix(".Wfm.bin")
    for form, values in (("INT16BIT", CODES.astype(">i2")), ("FLOAT", volts.astype("<f4"))):
        path.write_text(settings.replace("INT16BIT", form))
        data.write_bytes(bytes(8) + np.pad(values, ((0, 0), (5, 5))).T.tobytes())
        np.testing.assert_allclose(from_files([path]).read(0, 600), pairs(volts), atol=1e-5)


def test_i_and_q_in_one_file(tmp_path):
    volts = write.tektronix(tmp_path / "iq.wfm", CODES[:2], iq=True)
    capture = from_files([tmp_path / "iq.wfm"], polarizations=(1, 2))
    np.testing.assert_allclose(capture.read(0, 600), [volts.view(complex)], atol=1e-5)
    assert (capture.boundaries, capture.sample_rate) == ((300,), SAMPLE_RATE / 2)


def test_a_summary_frame_is_no_acquisition(tmp_path):
    volts = write.tektronix(tmp_path / "a.wfm", CODES, summary=1)
    capture = from_files([tmp_path / "a.wfm"], polarizations=(1,))
    np.testing.assert_allclose(capture.read(0, 9999), [volts[:1800]], atol=1e-5)


@pytest.mark.parametrize("kind", ["wfm", "trc"])
def test_channels_are_aligned_by_their_start_times(kind, tmp_path):
    paths = [tmp_path / f"C{number}.{kind}" for number in (1, 2, 3, 4)]
    for path, codes, late in zip(paths, CODES, (0, 3, 0, 1.3), strict=True):
        FILE_FOR_EACH[kind](path, codes[None, round(late) :], 1, late / SAMPLE_RATE)
    capture = from_files(paths)
    np.testing.assert_allclose(capture.read(0, 600), pairs(CODES + 0.25)[:, 3:])
    assert "differ in start" in capture.warnings[0]
    assert "0.30 samples" in capture.warnings[1]

    FILE_FOR_EACH[kind](paths[1], CODES[:1], 1, 1e-3)
    with pytest.raises(ValueError, match="not of one acquisition"):
        from_files(paths)


def test_segments_in_hdf5_are_joined_and_can_be_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for number, lane in enumerate(CODES, 1):
            group = file.create_group(f"Waveforms/Channel {number}")
            group.attrs.update(XInc=1 / SAMPLE_RATE, YInc=0.5)
            for index, segment in enumerate(np.split(lane, 12), 1):
                group[f"Channel {number} Seg{index}Data"] = 2 * segment
    capture = from_files([tmp_path / "a.h5"])
    np.testing.assert_array_equal(capture.read(0, 600), pairs(CODES))
    assert capture.boundaries == tuple(range(50, 600, 50))
    second = from_files([tmp_path / "a.h5"], [f"Channel {n} Seg2Data" for n in (1, 2, 3, 4)])
    np.testing.assert_array_equal(second.read(0, 600), pairs(CODES)[:, 50:100])


@pytest.mark.parametrize("share", [0.01, 0.3, 0.97])
@pytest.mark.parametrize("kind", [*FILE_FOR_EACH, *ONE_FOR_ALL, "isf"])
def test_a_truncated_file_is_refused(kind, share, tmp_path):
    paths, _ = saved(tmp_path, kind, 1 if kind == "isf" else 3)
    cut = tmp_path / "rohde.Wfm.bin" if kind == "rohde.bin" else paths[0]
    cut.write_bytes(cut.read_bytes()[: int(share * cut.stat().st_size)])
    with pytest.raises(ValueError, match=r"truncated|no known kind"):
        inspect(paths[0])


@pytest.mark.parametrize(
    ("kind", "offset"),
    [("wfm", 72), ("wfm", 834), ("trc", 127), ("trc", 155), ("keysight.bin", 160)],
)
def test_an_absurd_count_is_refused(kind, offset, tmp_path):
    (path, *_), _ = saved(tmp_path, kind, 1)
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(struct.pack("<i", 2**31 - 1))
    with pytest.raises(ValueError, match="damaged"):
        inspect(path)


def test_a_folder_is_split_into_its_captures(tmp_path):
    runs = [[tmp_path / f"C{n}Trace{run}.trc" for n in (1, 2, 3, 4)] for run in (9, 10)]
    for path in runs[0] + runs[1]:
        write.lecroy(path, CODES[:1])
    write.rohde_schwarz(tmp_path / "rohde.bin", CODES[:, None])
    whole = [tmp_path / f"osnr{number}.npy" for number in (14, 15)]
    for path in whole:
        np.save(path, CODES)
    (tmp_path / "picture.png").write_text("no capture")
    found = split_captures([tmp_path])
    assert sorted(found) == sorted([*runs, [tmp_path / "rohde.bin"], *([path] for path in whole)])
    assert split_captures(runs[0][::-1]) == [runs[0][::-1]]
    assert split_captures(whole) == [[whole[0]], [whole[1]]]
