# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a whole link has each fault, what counts in its SNR, and what its ideal twin keeps."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink
from support import error_db, filtered

SYMBOLS = 20_000
QUIET = WaveformLink(snr_db=np.inf, symbol_rate=1e6, sps=2, linewidth=0, frequency_offset=0)
ANTENNA = replace(QUIET, polarizations=1, inputs=1)
TIME = np.arange(2 * SYMBOLS) / QUIET.sample_rate


def samples_of(link, **changes):
    return replace(link, **changes).capture(SYMBOLS, seed=1)[1][:, : len(TIME)]


def power(samples):
    return np.mean(abs(samples) ** 2)


def sine(frequency):
    return np.sin(2 * np.pi * frequency * TIME)


def test_one_input_has_all_of_the_signal_at_any_phase():
    phases = []
    for seed in range(8):
        sent, samples = ANTENNA.capture(2000, seed)
        assert (len(sent), len(samples), power(samples)) == (1, 1, pytest.approx(1, abs=1e-3))
        phases.append(np.angle(np.vdot(sent, samples[:, :4000:2])))
    assert np.ptp(phases) > np.pi


def test_the_gains_and_phases_that_move():
    faults = {"fade_db": 6, "fade_frequency": 300, "agc_step_db": 2, "agc_interval": 1e-3}
    faults |= {"frequency_ramp": 1e5, "phase_tone": 0.4, "phase_tone_frequency": 2e3}
    level_db = -6 * sine(150) ** 2 + 2 * (np.arange(len(TIME)) // 2000 % 2)
    gain = 10 ** (level_db / 20) * np.exp(1j * (np.pi * 1e5 * TIME**2 + 0.4 * sine(2e3)))
    assert error_db(samples_of(QUIET, **faults), gain * samples_of(QUIET)) < -80


def test_two_carriers_part_before_the_polarizations_mix():
    sent = QUIET.capture(SYMBOLS)[0]
    x, y = (QUIET.transmit(sent * np.c_[keep]) / np.sqrt(2) for keep in ([1, 0], [0, 1]))
    turn = np.exp(1j * np.pi * 5e3 * np.arange(x.shape[1]) / QUIET.sample_rate)
    ours = replace(QUIET, xy_frequency_offset=5e3).transmit(sent)
    assert error_db(ours, x / turn + y * turn) < -40


def test_jitter_delays_the_waveform():
    plain, late = samples_of(QUIET), samples_of(QUIET, jitter=1e-8, jitter_frequency=1e3)
    slope = filtered(plain, lambda f: 2j * np.pi * f * QUIET.sample_rate)
    assert error_db(late - plain, -1e-8 * sine(1e3) * slope) < -30


@pytest.mark.parametrize("polarizations", [1, 2])
def test_dither_and_spurs_are_no_part_of_the_signal(polarizations):
    link = replace(QUIET, polarizations=polarizations, snr_db=10)
    faults = {"transmitter": IqFaults(spurs=((0.2, 6),)), "dither": 0.5, "dither_frequency": 1e3}
    added = samples_of(link, **faults) - samples_of(link)
    expected = 10 ** (6 / 20) * np.exp(2j * np.pi * 2e5 * TIME) + 0.5 * sine(1e3)
    assert error_db(np.linalg.norm(added, axis=0), np.sqrt(polarizations) * abs(expected)) < -80


def test_a_cascade_is_its_filters_in_a_row_at_unchanged_power():
    shape = {"passband": 9e5, "passband_order": 2, "passband_offset": 3e4}
    expected = filtered(
        samples_of(QUIET), lambda f: 0.5 ** (5 / 2 * ((2e6 * f - 3e4) / 4.5e5) ** 4)
    )
    ours = samples_of(QUIET, **shape, passband_count=5)
    assert error_db(ours, expected / np.sqrt(power(expected))) < -55


def test_the_ideal_twin_keeps_only_what_costs():
    costly = IqFaults(bandwidth=0.5, q_bandwidth=0.4, echoes=((300.5, -20),))
    twin = replace(QUIET, snr_db=20, transmitter=costly, passband=1e6, passband_count=3, dgd=0.2)
    sinusoids = {
        name: value
        for fault in ("jitter", "dither", "phase_tone")
        for name, value in ((fault, 1e-7), (f"{fault}_frequency", 1e3))
    }
    link = replace(
        twin,
        transmitter=replace(costly, spurs=((0.1, -10),)),
        receiver=replace(costly, spurs=((0.2, -10),)),
        agc_step_db=3,
        agc_interval=1e-3,
        frequency_ramp=1e5,
        xy_frequency_offset=1e3,
        **sinusoids,
    )
    assert link.ideal() == twin


@pytest.mark.parametrize(("frequency", "symbols"), [(500, None), (15, SYMBOLS)])
def test_the_ideal_twin_has_the_noise_that_undoing_a_fade_leaves(frequency, symbols):
    link = replace(QUIET, snr_db=20, fade_db=9, fade_frequency=frequency)
    undone = samples_of(link) * 10 ** (9 * sine(frequency / 2) ** 2 / 20)
    noise = power(undone - samples_of(QUIET))
    assert power(samples_of(link.ideal(symbols)) - samples_of(QUIET)) == pytest.approx(noise, 0.02)


def test_a_receiver_takes_one_input_as_it_is_told():
    link = replace(ANTENNA, snr_db=20)
    receiver = poltrack.receiver(**link.receiver_arguments())
    assert len(receiver.process(samples_of(link), last=True)) == 1
    assert receiver.status()["snr_db"] == pytest.approx([20], abs=0.4)


@pytest.mark.parametrize(
    ("link", "name", "value"),
    [
        (QUIET, "inputs", 1),
        (ANTENNA, "dgd", 0.1),
        (QUIET, "passband_count", 0),
        (QUIET, "passband_count", 1.5),
    ],
)
def test_a_link_that_cannot_be_is_refused(link, name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        replace(link, **{name: value})
