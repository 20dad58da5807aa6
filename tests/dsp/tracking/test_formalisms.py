# SPDX-License-Identifier: GPL-3.0-or-later
"""The Stokes and real 4D trackers."""

import numpy as np
import oracle
import pytest
from gnuradio import poltrack
from oracle import FORMATS
from scipy.linalg import expm
from support import clear_signal, greatest_distance, noise, run, signal, through


@pytest.mark.parametrize("format", FORMATS)
def test_four_real_degrees_of_freedom_equal_the_jones_tracker(format, simd_target):
    link = clear_signal(format, 20_000, dp=0.3 * oracle.tolerance("tracker", "dp", format))
    real, jones = (
        block(format, *link.drift, link.start).process(link.received)
        for block in (poltrack.real4d_tracker, poltrack.tracker)
    )
    assert greatest_distance(real, jones) < 3e-6


def test_six_follow_a_rotation_that_four_cannot():
    link = signal("pm-16qam", 40_000)
    rng = np.random.default_rng(1)
    generator = rng.normal(size=(4, 4))
    step, rotation = expm(2e-5 * (generator - generator.T)), np.eye(4)
    tributaries = np.ascontiguousarray(link.received.T).view(np.float32)
    for row in tributaries:
        rotation = step @ rotation
        row[:] = rotation @ row
    ser = {}
    for degrees in (4, 6):
        block = poltrack.real4d_tracker(
            link.format, 1, 3.6e-6, 1e-6, link.start, degrees_of_freedom=degrees
        )
        probe = link.probe(block.process(tributaries.view(np.complex64).T))
        ser[degrees] = probe.errors() / probe.symbols()
    assert ser[6] < 1e-3
    assert ser[4] > 0.1


@pytest.mark.parametrize("format", FORMATS)
def test_a_blind_start_with_six_pairs_the_tributaries_as_sent(format):
    for seed in range(20):
        link = signal(format, 20_000, seed)
        block = poltrack.real4d_tracker(format, *link.drift, degrees_of_freedom=6)
        assert link.probe(block.process(link.received), skip=10_000).ser() < 2e-3


def test_other_degrees_of_freedom_are_refused():
    with pytest.raises(ValueError, match="degrees_of_freedom"):
        poltrack.real4d_tracker("pm-qpsk", 1, 0, 0, degrees_of_freedom=5)


@pytest.mark.parametrize("format", ["ps-qpsk", "pm-qpsk", "pm-16qam", "pm-256qam"])
def test_stokes_follows_the_papers_equations(format):
    link = clear_signal(format, 500, dp=0.02 * oracle.tolerance("tracker", "dp", format))
    block = poltrack.stokes_tracker(format, *link.drift, link.start, agc=False, reacquire=False)
    theirs = oracle.stokes_tracking(
        link.received, poltrack.modulation(format).points, block.sop_step(), link.start
    )
    assert greatest_distance(oracle.stokes(block.process(link.received)), theirs) < 1e-4


@pytest.mark.parametrize("format", FORMATS)
def test_stokes_and_bps_decode_blind(format):
    for seed in range(12):
        link = signal(format, 40_000, seed)
        chain = [poltrack.stokes_tracker(format, *link.drift), poltrack.bps(format)]
        assert link.probe(through(chain, link.received), skip=12_000).ser() < 1.5e-3
        assert all(block.locked() for block in chain)


def test_stokes_and_bps_decode_a_users_constellation():
    apsk = np.concatenate(
        [
            np.exp(2j * np.pi * np.arange(4) / 4),
            2.6 * np.exp(2j * np.pi * (np.arange(12) + 0.5) / 12),
        ]
    )
    link = signal(apsk, 40_000, esn0_db=25, dv=1e-6)
    chain = [poltrack.stokes_tracker(apsk, *link.drift), poltrack.bps(apsk, window=61)]
    assert link.probe(through(chain, link.received), skip=12_000).ser() < 1e-3


@pytest.mark.parametrize("format", FORMATS)
def test_the_stokes_estimate_is_blind_to_the_carrier(format):
    link = clear_signal(format, 20_000, dv=0)
    carrier = np.exp(1j * np.cumsum(0.3 + 0.5 * noise(20_000).real))
    still, moving = (
        run(poltrack.stokes_tracker(format, *link.drift, link.start), samples, outputs=5).data[4]
        for samples in (link.received, link.received * carrier)
    )
    assert np.abs(still - moving).max() < 1e-4
    assert np.abs(still[-4:] - still[:4]).max() > 0.01  # it has followed the drift


def test_the_stokes_step_rule_is_near_the_best_step():
    link = signal("pm-16qam", 400_000, dp=5e-6)

    def snr_db(step):
        first = poltrack.stokes_tracker(link.format, *link.drift, link.start, sop_step=step)
        return link.snr_db(through([first, poltrack.bps(link.format)], link.received))

    rule = poltrack.stokes_tracker(link.format, *link.drift).sop_step()
    assert snr_db(None) > max(snr_db(rule / 1.6), snr_db(rule * 1.6))
