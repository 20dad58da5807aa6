# SPDX-License-Identifier: GPL-3.0-or-later
"""`start` and `stop`, which choose a part of a capture."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._capture.selection import from_array
from gnuradio.poltrack._recover.part import part_of
from gnuradio.poltrack._recover.settings import Settings
from shaped_links import RATES, SAMPLE_RATE, TOLD, capture_of, recover_command
from support import noise

SNRS_DB = (20, 16, 12)


@pytest.fixture(scope="module")
def laps():
    sent = poltrack.transmitter("qpsk", 1).generate(6000)
    return [capture_of(sent, snr_db, snr_db)[:, :15_000] for snr_db in SNRS_DB]


@pytest.mark.parametrize("seed", range(5))
def test_samples_and_boundaries_are_cut(seed):
    rng = np.random.default_rng(seed)
    samples = noise((2, 40_000), seed).astype("F")
    first, end = int(rng.integers(1, 15_000)), int(rng.integers(25_000, 40_000))
    marks = np.unique([first, end, *rng.integers(1, 40_000, 8)])
    whole = replace(from_array(samples, "samples"), boundaries=tuple(marks))
    times = (np.array([first, end]) + rng.uniform(-0.4, 0.4, 2)) / SAMPLE_RATE
    part = part_of(whole, Settings(SAMPLE_RATE), *times)
    np.testing.assert_array_equal(part.read(0, 40_000), samples[:, first:end])
    assert part.boundaries == tuple(marks[(marks > first) & (marks < end)] - first)
    assert (part.first_sample, part.cut(7, 100).first_sample) == (first, first + 7)


@pytest.mark.parametrize(
    ("lap", "start", "stop"), [(0, None, 2e-7), (1, 2e-7, 4e-7), (2, 4e-7, None)]
)
def test_a_lap_is_recovered_as_if_it_were_alone(laps, lap, start, stop):
    part = poltrack.recover(np.hstack(laps), "qpsk", **TOLD, start=start, stop=stop)
    np.testing.assert_array_equal(part.symbols, poltrack.recover(laps[lap], "qpsk", **TOLD).symbols)
    assert part.report["snr_db"] == pytest.approx([SNRS_DB[lap]] * 2, abs=0.4)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ({"start": -1e-9}, "start must be a finite time"),
        ({"start": np.nan}, "start must be a finite time"),
        ({"stop": np.inf}, "stop must be a finite time"),
        ({"stop": 0}, "must be later than start"),
        ({"start": 2e-7, "stop": 1e-7}, r"stop \(100 ns\) must be later than start \(200 ns\)"),
        ({"start": 1e300}, "start .* lies beyond the end"),
        ({"stop": 2.01e-7}, "beyond the end of the capture, which lasts 200 ns"),
        ({"start": 1.9e-7}, "from start to stop, the capture has 300 symbols"),
        ({"start": "1us"}, "start must be a real number"),
    ],
)
def test_bad_times_are_refused(laps, times, message):
    with pytest.raises(ValueError, match=message):
        poltrack.recover(laps[0], **TOLD, **times)


@pytest.mark.slow
def test_the_flags_apply_to_each_of_many_captures(laps, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", np.hstack(laps))
    np.save("b.npy", np.hstack(laps[::-1]))
    np.save("c.npy", laps[0])
    words = f"a.npy b.npy c.npy {RATES} --workers 1 --start 400ns --stop"
    status, result, _ = recover_command(capsys, f"{words} 0.6u")
    a, b, c = result["captures"]
    assert [a["snr_db"][0], b["snr_db"][0]] == pytest.approx([12, 20], abs=0.4)
    assert (status, "beyond the end" in c["error"]) == (1, True)
    status, result, error = recover_command(capsys, f"{words} 300ns")
    assert (status, result, error.count("must be later")) == (2, "", 1)
