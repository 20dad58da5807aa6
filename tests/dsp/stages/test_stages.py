# SPDX-License-Identifier: GPL-3.0-or-later
"""The waveform stages, each by itself."""

import numpy as np
import pytest
from gnuradio import poltrack
from support import error_db, filtered, noise, root_raised_cosine, run, tag, waveform

RATE = 28e9


def test_pulses_are_root_raised_cosines_on_time():
    sent = poltrack.transmitter("pm-16qam").generate(10_000)
    impulses = np.kron(sent, [3, 0, 0])
    ours = poltrack.pulse_shaper(1, 3, 0.1).process(sent, last=True)
    assert (
        error_db(ours[:, :30_000], filtered(impulses, lambda f: root_raised_cosine(3 * f, 0.1)))
        < -45
    )


def test_dispersion_is_the_textbooks():
    samples = filtered(noise((2, 20_000)), lambda f: np.abs(f) < 0.4)
    omega = lambda f: 2 * np.pi * f * 56e9  # noqa: E731
    expected = filtered(
        samples, lambda f: np.exp(-1j * 2.4 * 1550e-9**2 * omega(f) ** 2 / (4 * np.pi * 299792458))
    )
    slow, fast = (
        filtered(
            expected[0] + sign * expected[1],
            lambda f, sign=sign: np.exp(-1j * sign * omega(f) * 14e-12),
        )
        for sign in (1, -1)
    )
    ours = poltrack.dispersion(56e9, 2400, 28e-12).process(samples, last=True)
    assert error_db(ours, np.array([slow + fast, slow - fast]) / 2) < -50


def test_the_matched_filter_undoes_dispersion():
    sent = poltrack.transmitter("pm-qpsk").generate(20_000)
    samples = poltrack.pulse_shaper(RATE, 2 * RATE, 0.05).process(sent, last=True)
    spread = poltrack.dispersion(2 * RATE, 30_000).process(samples, last=True)
    assert (
        error_db(
            poltrack.matched_filter(RATE, 2 * RATE, 0.05, 30_000).process(spread, last=True)[
                :, ::2
            ],
            sent,
        )
        < -42
    )


def test_skews_are_undone(simd_target):
    lanes = filtered(noise((4, 10_000)).real, lambda f: np.abs(f) < 0.4).real
    skews = [0.3, -1.6, 0, 7.25]
    late = np.array(
        [
            filtered(lane, lambda f, skew=skew: np.exp(-2j * np.pi * f * skew)).real
            for lane, skew in zip(lanes, skews, strict=True)
        ]
    )
    ours = poltrack.deskew(1, skews).process(late[::2] + 1j * late[1::2], last=True)
    assert error_db(ours, lanes[::2] + 1j * lanes[1::2]) < -55


def test_dc_and_imbalance_are_removed():
    clean = noise((2, 300_000))
    seen = (
        clean.real + 1.3j * (clean.imag * np.cos(0.2) + clean.real * np.sin(0.2)) + [[0.5], [-2j]]
    )
    assert error_db(poltrack.front_end().process(seen, last=True), clean) < -42


@pytest.mark.parametrize("offset", [-0.6, -0.1, 0.0, 0.033, 0.1])
def test_the_offset_is_found_in_the_spectrum(offset):
    stage = poltrack.frequency_corrector(RATE, 2.5 * RATE)
    stage.process(
        waveform("pm-16qam", 60_000, 15, sps=2.5, frequency_offset=offset * RATE)[1], last=True
    )
    assert stage.frequency_offset() / RATE == pytest.approx(offset, abs=0.004)


@pytest.mark.parametrize("ppm", [-400, -100, 0, 100, 400])
@pytest.mark.parametrize("dgd", [0, 0.5 / RATE])
def test_the_clock_survives_any_sop_and_half_a_symbol_of_dgd(ppm, dgd):
    for seed in range(4):
        _, samples = waveform(
            "pm-16qam", 100_000, 15, seed, sps=2.3, rolloff=0.05, ppm=ppm, dgd=dgd, sop_rate=5e6
        )
        clock = poltrack.clock_recovery(RATE, 2.3 * RATE, 0.05)
        out = clock.process(
            poltrack.matched_filter(RATE, 2.3 * RATE, 0.05).process(samples, True), True
        )
        assert clock.locked()
        assert clock.clock_ppm() == pytest.approx(ppm, abs=3)
        assert out.shape[1] == pytest.approx(200_000, abs=3)


def test_the_transmitters_distortion_is_corrected():
    sent = poltrack.transmitter("pm-16qam").generate(50_000)
    late_q = filtered(sent.imag, lambda f: np.exp(-2j * np.pi * f * 0.04)).real
    seen = sent.real + 1.1j * (late_q + 0.08 * sent.real) + 0.05 + 0.03 * noise(sent.shape)
    assert error_db(seen, sent) > -20
    assert error_db(poltrack.iq_corrector("pm-16qam").process(seen, last=True), sent, 10) < -29


def test_iq_faults_are_those_of_their_definition():
    lanes = filtered(noise((4, 10_000)).real, lambda f: np.abs(f) < 0.4).real
    skews, lean = [0.3, -1.6, 0, 2.25], np.radians(8)
    faulty = lanes.copy()
    faulty[1::2] = 10 ** (1.5 / 20) * (lanes[1::2] * np.cos(lean) + lanes[::2] * np.sin(lean))
    faulty = filtered(
        faulty, lambda f: np.exp(-2j * np.pi * np.outer(skews, f) - np.log(2) / 2 * (f / 0.3) ** 2)
    ).real
    stage = poltrack.iq_impairment(1, skews, 8, 1.5, carrier_leak_db=-20, bandwidth=0.3)
    ours = stage.process(lanes[::2] + 1j * lanes[1::2], last=True)
    assert error_db(ours, faulty[::2] + 1j * faulty[1::2] + 0.1) < -55


STAGES = {
    "pulse_shaper": lambda: poltrack.pulse_shaper(1, 2.3, 0.2, 30),
    "dispersion": lambda: poltrack.dispersion(56e9, 500, 1e-11),
    "deskew": lambda: poltrack.deskew(1, [0, 0.1, 0.2, 0.3]),
    "iq_impairment": lambda: poltrack.iq_impairment(1, [0, 0.1, 0.2, 0.3], 3),
    "jitter": lambda: poltrack.pulse_shaper(1, 2.3, 0.2, 30, jitter=3.3, jitter_frequency=1e-3),
    "passband": lambda: poltrack.dispersion(56e9, passband=25e9),
    "echo and spur": lambda: poltrack.iq_impairment(1, echoes=[(-900.3, -9)], spurs=[(0.123, 0)]),
    "front_end": poltrack.front_end,
    "frequency_corrector": lambda: poltrack.frequency_corrector(1, 2),
    "matched_filter": lambda: poltrack.matched_filter(1, 2, 0.1),
    "clock_recovery": lambda: poltrack.clock_recovery(1, 2, 0.1),
    "equalizer": lambda: poltrack.equalizer("pm-qpsk"),
    "iq_corrector": lambda: poltrack.iq_corrector("pm-qpsk"),
}


@pytest.mark.parametrize("name", STAGES)
def test_cuts_change_nothing_and_tags_keep_their_place(name):
    samples = waveform("pm-qpsk", 80_000, 20)[1]
    samples[:, 100_000:100_050] = [[np.nan], [np.inf]]
    stage = STAGES[name]()
    whole = stage.process(samples, last=True)
    assert np.isfinite(whole).all()
    stage.reset()
    pieces = np.array_split(samples, 997, axis=1)
    np.testing.assert_allclose(
        np.hstack([stage.process(piece, piece is pieces[-1]) for piece in pieces]), whole, atol=1e-6
    )

    tags = [[tag(1000, "x")], [tag(150_000, "y")]]
    plain, cut = (run(STAGES[name](), samples, tags=tags, cut=size) for size in (None, 333))
    np.testing.assert_allclose(plain.data, whole, atol=1e-6)
    np.testing.assert_array_equal(cut.data, plain.data)
    assert cut.tags == plain.tags
    ratio = whole.shape[1] / samples.shape[1]
    assert [
        [(pytest.approx(at * ratio, abs=2), key, None)] for at, key in ((1000, "x"), (150_000, "y"))
    ] == plain.tags
