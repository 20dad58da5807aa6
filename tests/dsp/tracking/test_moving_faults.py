# SPDX-License-Identifier: GPL-3.0-or-later
"""What `auto_tracker` follows beyond the paper's four angles, on links made here by formula."""

import numpy as np
import pytest
from gnuradio import poltrack
from scipy.stats import unitary_group
from support import in_pieces, noise
from testbed.setups import THRESHOLDS

COUNT = 60_000
SETTLING = 15_000
TIME = np.arange(COUNT)
FORMATS = ["pm-qpsk", "pm-8psk", "pm-16qam", "pm-32qam", "pm-64qam", "pcs-64qam-5.4"]


def log_uniform(rng, lowest, highest):
    return lowest * (highest / lowest) ** rng.random()


def swing(rng, fastest):
    return np.sin(2 * np.pi * (log_uniform(rng, 1e-5, fastest) * TIME + rng.random()))


class Link:
    """Each fault is an array over time. The AGC's gain acts on the noise too."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.format = FORMATS[seed % len(FORMATS)]
        self.snr_db = THRESHOLDS[self.format][0] + self.rng.uniform(4, 10)
        self.sent = poltrack.transmitter(self.format, seed).generate(COUNT)
        self.noise = noise(self.sent.shape, seed) * 10 ** (-self.snr_db / 20)
        self.mixing = unitary_group.rvs(2, random_state=seed)
        self.offset = np.full(COUNT, self.rng.uniform(-0.01, 0.01))
        self.leak, self.apart, self.fade, self.agc = 0, 0, 1, 1

    def received(self):
        carriers = np.exp(1j * np.pi * self.apart * np.outer([1, -1], TIME))
        field = self.fade * (self.mixing @ ((self.sent + self.leak) * carriers))
        return (field * np.exp(2j * np.pi * np.cumsum(self.offset)) + self.noise) * self.agc

    def errors(self):
        """The tracker, and each symbol's error over the noise that a known channel leaves."""
        tracker = poltrack.auto_tracker(self.format, symbol_rate=1)
        recovered = tracker.process(self.received())[:, SETTLING + tracker.delay() :]
        sent = self.sent[:, SETTLING : COUNT - tracker.delay()]
        gains = recovered @ sent.conj().T / np.sum(abs(sent) ** 2, axis=1)
        order = abs(gains).argmax(axis=1)
        errors = abs(recovered / gains[[0, 1], order, None] - sent[order]) ** 2
        limit = np.mean(abs(self.noise / self.fade)[:, SETTLING:] ** 2)
        assert tracker.locked()
        return tracker, errors / limit

    def penalty_db(self):
        return 10 * np.log10(self.errors()[1].mean())


@pytest.mark.parametrize("seed", range(6))
def test_a_ramp_costs_nothing_and_the_offset_is_that_of_now(seed):
    link = Link(seed)
    link.offset += (-1) ** seed * (1e-6 if seed < 2 else log_uniform(link.rng, 1e-8, 1e-6)) * TIME
    tracker, errors = link.errors()
    assert 10 * np.log10(errors.mean()) < 0.15
    assert tracker.frequency_offset() == pytest.approx(link.offset[-1], abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_two_carriers_cost_nothing(seed):
    link = Link(seed)
    link.apart = (-1) ** seed * (0.01 if seed < 2 else log_uniform(link.rng, 1e-5, 0.01))
    assert link.penalty_db() < 0.15


@pytest.mark.parametrize("seed", range(6))
def test_a_fade_costs_only_its_noise(seed):
    link = Link(seed)
    link.fade = 10 ** (link.rng.uniform(1, 3) * swing(link.rng, 2e-4) / 20)
    assert link.penalty_db() < 0.25


@pytest.mark.parametrize("seed", range(6))
def test_a_leak_that_moves_is_cancelled(seed):
    link = Link(seed)
    link.leak = link.rng.uniform(0.04, 0.1) * np.array([swing(link.rng, 2e-4) for _ in "xy"])
    assert link.penalty_db() < 0.25


@pytest.mark.parametrize("seed", range(6))
def test_a_step_of_the_level_spoils_only_the_symbols_next_to_it(seed):
    link = Link(seed)
    step = link.rng.integers(SETTLING + 2000, COUNT - 10_000)
    link.agc = np.where(step > TIME, 1, 10 ** ((-1) ** seed * link.rng.uniform(2, 10) / 20))
    errors = link.errors()[1]
    near = abs(TIME[SETTLING:][: errors.shape[1]] - step) < 200
    assert 10 * np.log10(errors[:, ~near].mean()) < 0.2


def test_cuts_change_nothing_while_everything_moves():
    link = Link(2)
    link.offset += 3e-7 * TIME
    link.apart, link.leak = 2e-3, 0.08 * swing(link.rng, 1e-4)
    link.fade, link.agc = 1 + 0.2 * swing(link.rng, 1e-4), 1 + TIME // 21_001 % 2
    tracker = poltrack.auto_tracker(link.format)
    whole = tracker.process(link.received())
    assert tracker.locked()
    assert np.array_equal(in_pieces(poltrack.auto_tracker(link.format), link.received()), whole)


@pytest.mark.parametrize("fault", ["leak", "dither", "ramp", "fade"])
def test_a_long_silence_leads_nothing_astray(fault):
    link = Link(2)
    link.leak = {"leak": 0.05, "dither": 0.1 * swing(link.rng, 2e-4)}.get(fault, 0)
    link.fade = 1 + 0.3 * (fault == "fade") * np.sin(2 * np.pi * 1e-4 * TIME)
    link.offset += 1e-6 * (fault == "ramp") * np.minimum(TIME, 20_000)
    before, after = np.split(link.received(), [20_000], axis=1)
    tracker = poltrack.auto_tracker(link.format, symbol_rate=1)
    tracker.process(before)
    assert abs(tracker.process(np.zeros((2, 300_000), "c8"))[:, 5000:]).max() == 0
    tracker.process(after)
    assert tracker.locked()
    assert tracker.frequency_offset() == pytest.approx(link.offset[-1], abs=1e-4)
