# SPDX-License-Identifier: GPL-3.0-or-later
"""A long capture in pieces gives what one receiver would, on any number of cores."""

from functools import partial

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack import _recover
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink
from gnuradio.poltrack._recover import pieces
from gnuradio.poltrack._recover.settings import Settings
from testbed.setups import score

SYMBOLS = 350_000
LINKS = {
    "moving": WaveformLink(dgd=0.3, sop_rate=4e5, dispersion_ps_nm=8000, clock_ppm=120, snr_db=17),
    "one polarization": WaveformLink(
        "pm-8psk", 15, 1e6, 4, 0.3, 1, inputs=1, linewidth=5, frequency_offset=2e4
    ),
}


def recovered(monkeypatch, link, samples, piece, cores=2, is_traced=True, **more):
    monkeypatch.setattr(pieces, "PIECE_SYMBOLS", piece)
    monkeypatch.setattr(_recover, "Settings", partial(Settings, cores=cores, is_traced=is_traced))
    return poltrack.recover(samples, sample_rate=link.sample_rate, **more)


@pytest.mark.slow
@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_the_joints_do_not_show(link, monkeypatch):
    sent, samples = link.capture(SYMBOLS)
    whole, parted, alone = (
        recovered(monkeypatch, link, samples, *how) for how in ([10**9], [70_000, 3], [70_000, 1])
    )
    assert np.array_equal(parted.symbols, alone.symbols)
    assert parted.report == alone.report
    assert not np.array_equal(parted.symbols, whole.symbols)

    assert parted.report["segments"] == whole.report["segments"]
    ours, theirs = (score(one.symbols, sent, *one.report["segments"][0]) for one in (parted, whole))
    assert (ours.slips, ours.delays) == (0, theirs.delays)
    assert ours.snr_db > theirs.snr_db - 0.03

    assert not parted.traces["segment"].any()
    phase = np.interp(whole.traces["time"], parted.traces["time"], parted.traces["phase"])
    assert abs(phase - whole.traces["phase"]).max() < 0.3
    assert abs(np.diff(parted.traces["jones"], axis=0)).max() < 0.2


@pytest.mark.slow
def test_without_traces_the_figures_are_the_same_and_every_symbol_is_scored(monkeypatch):
    """The pieces are long enough to have batches without records, and to be scored in place."""
    link = WaveformLink(snr_db=15, sps=2)
    sent, samples = link.capture(1_400_000)
    traced, untraced = (
        recovered(monkeypatch, link, samples, 700_000, is_traced=wanted, reference=sent)
        for wanted in (True, False)
    )
    assert traced.traces
    assert not untraced.traces
    assert untraced.report == traced.report
    [(first, end)] = traced.report["segments"]
    ours, theirs = traced.aligned()
    assert traced.report["reference"]["symbols"] == ours.shape[1] == end - first
    levels = [
        np.clip(np.floor(np.ascontiguousarray(rows).view(np.float32) * 10**0.5 / 2), -2, 1)
        for rows in (ours, theirs)
    ]
    wrong = (levels[0] != levels[1]).reshape(2, -1, 2).any(axis=(0, 2))
    assert traced.report["reference"]["errors"] == pytest.approx(wrong.sum(), rel=0.02)


@pytest.mark.slow
def test_a_break_at_a_joint_ends_the_segment_and_loses_no_more(monkeypatch):
    link = WaveformLink(snr_db=20)
    sent, samples = link.capture(280_000)
    middle = samples.shape[1] * 3 // 4
    samples = np.delete(samples, slice(middle - 6001, middle - 5000), axis=1)
    samples[0, middle - 20_000] = np.nan  # Two pieces read it.
    report = recovered(monkeypatch, link, samples, 70_000, reference=sent).report
    assert len(report["segments"]) == 2
    assert report["reference"]["symbols"] > 277_000
    assert min(report["reference"]["snr_db"]) > 19.7
    assert report["bad_samples"] == 1


@pytest.mark.slow
def test_a_carrier_that_drifts_out_of_a_search_s_reach_is_followed(monkeypatch):
    link = WaveformLink(
        "pm-qpsk",
        15,
        1e6,
        6,
        0.3,
        1,
        inputs=1,
        frequency_offset=-1e6,
        linewidth=5,
        frequency_ramp=5e6,
    )
    report = recovered(monkeypatch, link, link.capture(400_000)[1], 100_000).report
    assert len(report["segments"]) == 1
    assert report["locked_share"] > 0.99
    assert report["frequency_offset"] == pytest.approx(1e6, rel=0.02)


@pytest.mark.slow
def test_a_late_lock_gets_its_diagnosis(monkeypatch):
    link = WaveformLink(snr_db=20)
    samples = link.capture(210_000)[1]
    opening = np.fft.fft(samples[:, : samples.shape[1] // 2])
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(opening.shape))
    samples[:, : opening.shape[1]] = np.fft.ifft(opening * phases)
    report = recovered(monkeypatch, link, samples, 70_000).report
    assert report["spectral_osnr_db"] is not None
    assert not any("No impairments" in warning for warning in report["warnings"])


@pytest.mark.slow
def test_the_transmitter_s_faults_belong_to_the_rows_that_are_put_out(monkeypatch):
    faults = IqFaults(skews=(0, 0.15, 0, 0.05), imbalance_db=1, quadrature_deg=4)
    link = WaveformLink(snr_db=20, sop_rate=4e5, linewidth=1e6, transmitter=faults)
    samples = link.capture(400_000, 1)[1]  # The second piece has its rows swapped.
    whole, parted = (
        recovered(monkeypatch, link, samples, piece).report["measurements"]
        for piece in (10**9, 200_000)
    )
    for key in pieces.joint.SIGNED:
        assert parted[key] == pytest.approx(whole[key], rel=0.3, abs=0)


def test_a_quarter_turn_reverses_the_faults_of_its_row_alone():
    measured = {key: [1.0, 2.0] for key in (*pieces.joint.SIGNED, "carrier_leak_db")}
    status = {"measurements": measured, "mirror": None}
    changed = pieces.joint._changed_status(status, np.array([[0, 1j], [-1, 0]]))["measurements"]
    assert changed.pop("carrier_leak_db") == [2, 1]
    assert list(changed.values()) == [[-2, 1]] * 3
