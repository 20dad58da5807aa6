# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file leaves open is told from its samples, said, and can be changed."""

import json

import numpy as np
import pytest
import radio_files
from gnuradio import poltrack
from gnuradio.poltrack._capture.batches import split_captures
from gnuradio.poltrack._capture.selection import from_array, from_files
from gnuradio.poltrack._cli import main
from scipy import signal
from support import noise, shared, waveform

COUNT = 1 << 15
MIXING = np.array([[0.8, 0.6j], [0.6j, 0.8]]) * [1, np.exp(1j)]


def band(width, centre=0.0, seed=0):
    """Two independent signals, whose band is given in cycles a sample."""
    inside = abs(np.fft.fftfreq(COUNT)) <= width / 2
    baseband = np.fft.ifft(np.fft.fft(noise((2, COUNT), seed)) * inside) / width**0.5
    return baseband * np.exp(2j * np.pi * centre * np.arange(COUNT))


def received(rows):
    return (rows + 0.2 * noise(rows.shape, 9)).astype(np.complex64)


def opened(*paths, **options):
    capture = from_files(paths, polarizations=(1, 2), **options)
    return capture.read(0, capture.length), " ".join(capture.warnings)


def square_pulses():
    """Two samples a symbol exactly, as a simulation has them."""
    symbols = np.sign(noise(COUNT).view(float)).view(complex)
    return signal.upfirdn(signal.firwin(25, 0.5), symbols, 2)[None, : COUNT - 1]


STREAMS = {
    "wide": band(0.7)[:1],
    "narrow, and off centre": band(0.02, -0.3)[:1, :-1],
    "beside a tone": band(0.1)[:1] + 5 * np.exp(2j * np.arange(COUNT)),
    "a burst": band(0.2)[:1] * (np.arange(COUNT) > 0.8 * COUNT),
    "two samples a symbol": 2 * square_pulses(),
}
PAIRS = {
    "two polarizations": MIXING @ band(0.5),
    "narrow, with PDL": np.array([[1, 0.3], [0.3, 1]]) @ band(0.02),
    "symbols": band(1),
    "one polarization": np.array([[0.7], [0.7]]) * band(0.5)[0],
    "a dark Y": np.array([[1], [0]]) * band(0.3),
    "Y is X, delayed": np.array([band(0.5)[0], np.roll(band(0.5)[0], 40)]),
}


@pytest.mark.parametrize("name", [*STREAMS, *PAIRS])
def test_one_complex_stream_or_x_and_y_in_turn(name, tmp_path):
    rows = received((STREAMS | PAIRS)[name])
    rows.T.copy().tofile(path := tmp_path / "a.cfile")
    samples, said = opened(path)
    np.testing.assert_array_equal(samples, rows)
    assert f"--interleave {6 - 2 * len(rows)}" in said
    assert opened(path, interleave=2 * len(rows))[1] == ""


@pytest.mark.parametrize(
    ("name", "dtype", "stored", "middle"),
    [
        ("a.cu8", None, "u1", 127.5),
        ("a.bin", "uint16", "u2", 32767.5),
        ("twelve bits.bin", "uint16", "u2", 2047.5),
        ("a.sc16", None, "i2", 0),
        ("a.bin", "int8", "i1", 0),
    ],
)
def test_one_stream_of_whole_numbers(name, dtype, stored, middle, tmp_path):
    codes = (received(band(0.2, 0.1)[0]).view(np.float32) * 20 + middle).astype(stored)
    codes.tofile(tmp_path / name)
    samples, _ = opened(tmp_path / name, dtype=dtype)
    np.testing.assert_array_equal(samples, [(codes - float(middle)).view(complex)])


@pytest.mark.parametrize("carrier", [0.1, 0.25, 0.4])
def test_one_real_stream(carrier, tmp_path):
    values = received(band(0.1, carrier)[:1]).real
    values.tofile(tmp_path / "a.f32")
    np.testing.assert_array_equal(opened(tmp_path / "a.f32")[0], values)


def test_a_file_for_i_and_one_for_q(tmp_path):
    row, paths = received(band(0.2)[:1]), [tmp_path / "i.f32", tmp_path / "q.f32"]
    row.real.tofile(paths[0])
    row.imag.tofile(paths[1])
    np.testing.assert_array_equal(opened(*paths)[0], row)


def test_a_raw_file_that_is_said_to_hold_two_polarizations_does(tmp_path):
    row = received(band(0.2)[0])
    row.tofile(tmp_path / "a.cf32")
    samples, said = opened(tmp_path / "a.cf32", real_pair="xy")
    np.testing.assert_array_equal(samples, [row[::2], row[1::2]])
    assert not said


def test_four_complex_files_are_four_captures(tmp_path):
    paths = [tmp_path / f"{name}.cfile" for name in "abcd"]
    for path in paths:
        received(band(0.2)[0]).tofile(path)
    assert split_captures(paths) == [[path] for path in paths]


@pytest.mark.parametrize(
    "name", ["qo100-32apsk.cf32", "voyager1-sideband.c64", "p25-cqpsk-control.cu8"]
)
def test_recordings_off_the_air_are_one_stream(name):
    assert len(opened(shared(f"recordings/{name}"))[0]) == 1


@pytest.mark.parametrize(
    ("row", "gain"),
    [
        (band(0.5)[0], 1),
        (band(0.05, 0.3)[0] / 8, 1),
        (band(0.1, -0.2)[0], 0.7),
        (signal.lfilter([1, -0.45], 1, band(0.6)[0]), 1),
    ],
    ids=["baseband", "weak, and off centre", "unbalanced", "pre-emphasized"],
)
def test_two_real_channels_that_are_i_and_q(row, gain):
    row = received(row)
    capture = from_array([row.real, gain * row.imag], "samples", (1, 2))
    assert capture.polarizations == 1
    assert "taken as I and Q" in capture.warnings[0]


def test_two_real_channels_on_a_carrier(tmp_path, capsys):
    _, samples = waveform("pm-qpsk", 6000, 18, symbol_rate=10e9, sps=6, frequency_offset=9e9)
    np.save(tmp_path / "a.npy", samples.real)
    told = "--sample-rate=60G --symbol-rate=10G --format=qpsk --rolloff=0.1 --dispersion=0"
    assert main(["recover", f"{tmp_path}/a.npy", *told.split(), "--no-plot", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    # The real part folds the noise of the negative frequencies onto the signal.
    assert report["snr_db"] == pytest.approx([12, 12], abs=0.5)
    assert "--real-pair iq" in report["warnings"][0]
    rows, said = opened(tmp_path / "a.npy", real_pair="iq")
    assert (len(rows), said) == (1, "")
    np.savez(tmp_path / "a.npz", I=samples[0].real, Q=samples[1].real)
    rows, said = opened(tmp_path / "a.npz")
    assert (len(rows), said) == (1, "")


@pytest.mark.parametrize("values", [noise((2, 3000)), np.round(50 * noise((2, 3000)))])
@pytest.mark.parametrize("name", ["a.npy", "a.cf32"])
def test_values_that_nothing_measures_get_a_warning(name, values, tmp_path, capsys):
    path, values = tmp_path / name, values.T.astype(np.complex64, order="C")
    for stored, doubted in ((values * 1e-9, False), (values.byteswap(), True)):
        np.save(path, stored) if name == "a.npy" else stored.tofile(path)
        assert ("byte order" in opened(path)[1]) == doubted
        assert main(["info", str(path)]) == 0
        assert ("byte order" in capsys.readouterr().out) == doubted


@pytest.mark.parametrize("name", ["wide", "two polarizations"])
@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sink_may_hold_x_and_y_in_turn(name, detached, tmp_path):
    rows, path = received((STREAMS | PAIRS)[name]), tmp_path / "a.cfile"
    stream = rows.T.ravel()
    radio_files.file_meta(path, np.array([stream.real, stream.imag]), detached, segment=9999)
    samples, said = opened(path)
    np.testing.assert_array_equal(samples, rows)
    assert f"--interleave {6 - 2 * len(rows)}" in said
    for count, rate in ((1, radio_files.RATE), (2, None)):
        capture = from_files([path], interleave=2 * count, polarizations=(1, 2))
        assert (capture.polarizations, capture.sample_rate, capture.warnings) == (count, rate, ())


def test_the_function_takes_two_polarizations_to_mean_x_and_y():
    _, samples = waveform("pm-qpsk", 6000, 18, symbol_rate=10e9, sps=6, frequency_offset=5.2e9)
    assert from_array(samples.real, "samples", (1, 2)).polarizations == 1
    told = {"dispersion_ps_nm": 0, "polarizations": 2}
    assert len(poltrack.recover(samples.real, "qpsk", 10e9, 60e9, 0.1, **told).symbols) == 2


@pytest.mark.parametrize("name", ["a.npz", "gqrx_20240101_120000_100000000_48000_fc.raw"])
def test_stated_i_and_q_are_never_two_polarizations(name, tmp_path, capsys):
    row, path = received(band(0.2)[0]), tmp_path / name
    np.savez(path, I=row.real, Q=row.imag) if name == "a.npz" else row.tofile(path)
    assert main(["recover", str(path), "--sample-rate=48k", "--polarizations=2", "--no-plot"]) == 2
    assert "are stored as I and Q" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("names", "options", "captures", "is_guess"),
    [
        ("a b", {}, 1, True),
        ("scope_1 scope_2", {}, 1, True),
        ("osnr10_x osnr10_y", {}, 1, False),
        ("ch1_20240101120000 ch2_20240101120001", {}, 1, True),
        ("osnr10 osnr20", {}, 2, False),
        ("run1 run2", {}, 2, False),
        ("-2dBm 2dBm", {}, 2, False),
        ("gqrx_20240101_120000_1_9_fc gqrx_20240101_120100_1_9_fc", {}, 2, False),
        ("a b", {"many": True}, 2, False),
        ("a_x a_y", {"many": True}, 1, False),
        ("a_x a_y", {"separate": True}, 2, False),
        ("run1 run2", {"names": ["run1.npy", "run2.npy"]}, 1, False),
    ],
)
def test_two_files_are_one_capture_or_two(names, options, captures, is_guess, tmp_path):
    paths = [tmp_path / f"{name}.npy" for name in names.split()]
    for path, row in zip(paths, band(0.2), strict=True):
        np.save(path, row)
    found = split_captures(paths, **options)
    assert len(found) == captures
    assert ("--separate" in opened(*found[0], names=options.get("names", ()))[1]) == is_guess
