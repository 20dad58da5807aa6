# SPDX-License-Identifier: GPL-3.0-or-later
"""The blind estimators by themselves, on signals made here from their equations."""

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._capture.selection import from_array
from gnuradio.poltrack._recover import formats
from gnuradio.poltrack._recover.clock import ClockSearch
from gnuradio.poltrack._recover.spectrum import Spectrum
from gnuradio.poltrack._recover.stretches import by_promise, find_stretches
from gnuradio.poltrack._recover.wiring import STRAIGHT, WIRINGS, suggested_wiring, tributaries
from support import noise

ROTATION = np.array([[0.6, 0.8j], [0.8j, 0.6]])


def gaussian_link(symbols, samples, rolloff=0.1, spread=0, centre=0, snr_db=14, gains=(1, 1)):
    """Gaussian symbols, which no format could beat at hiding. `spread` is in symbols."""
    bins = np.fft.fftfreq(samples, 1 / samples).astype(int)
    frequencies = bins / symbols
    edge = np.clip((np.abs(frequencies) - (1 - rolloff) / 2) / rolloff, 0, 1)
    response = np.cos(np.pi / 2 * edge) * np.exp(-1j * np.pi * spread * frequencies**2)
    spectrum = ROTATION @ (
        noise((2, symbols), 1)[:, bins % symbols] * response * np.c_[list(gains)]
    )
    spectrum += noise((2, samples), 2) * 10 ** (-snr_db / 20)
    return np.fft.ifft(np.roll(spectrum, round(centre * samples), axis=1)).astype(np.complex64)


def first_clock(samples, reach=100, near=None):
    spectrum = Spectrum(samples)
    search = ClockSearch(samples, spectrum, lambda rate: reach)
    return next(search.candidates(spectrum.bands(near)), None)


@pytest.mark.parametrize(
    ("symbols", "rolloff", "spread", "centre"),
    [(26_003, 0.1, 0, 0), (26_003, 0.2, -700, 0.1), (9001, 1, 3, -0.3), (41_234, 0.02, 40, 0.45)],
)
def test_the_clock_search_finds_rate_dispersion_rolloff_and_carrier(
    symbols, rolloff, spread, centre
):
    clock = first_clock(
        gaussian_link(symbols, 65_536, rolloff, spread, centre), 20 + 3 * abs(spread)
    )
    assert clock.rate == pytest.approx(symbols / 65_536, rel=3e-5)
    assert clock.delay * clock.rate == pytest.approx(spread, abs=0.03 / rolloff)
    assert clock.rolloff == pytest.approx(rolloff, rel=0.2)
    assert (clock.centre - centre + 0.5) % 1 == pytest.approx(0.5, abs=0.02 * rolloff)


def test_band_limited_noise_and_tones_have_no_clock():
    band = np.fft.ifft(noise((2, 32_768)) * (np.abs(np.fft.fftfreq(32_768)) < 0.2)) * 180
    tones = np.cos(2 * np.pi * 0.195 * np.arange(32_768))
    assert first_clock(band + 0.1 * noise(band.shape, 1) + 0.3 * tones) is None


def test_a_frequency_picks_one_channel_of_several():
    samples = gaussian_link(6000, 32_768) + 0.5 * gaussian_link(4000, 32_768, centre=0.3, snr_db=99)
    assert first_clock(samples).rate == pytest.approx(6000 / 32_768, rel=1e-4)
    assert first_clock(samples, near=0.28).rate == pytest.approx(4000 / 32_768, rel=1e-4)


@pytest.mark.parametrize("weaker", [0, 0.25, 1])
def test_the_weaker_polarization_is_measured_without_the_noise(weaker):
    spectrum = Spectrum(gaussian_link(26_000, 65_536, snr_db=6, gains=(1, weaker**0.5)))
    measured = spectrum.weaker_polarization(spectrum.bands(None)[0])
    assert measured == pytest.approx(weaker, abs=0.04 + 0.06 * weaker)


@pytest.mark.parametrize("wiring", WIRINGS)
def test_a_carrier_offset_shows_the_wiring(wiring):
    samples = gaussian_link(13_000, 32_768, centre=0.02)
    rows = np.empty((4, samples.shape[1]))
    rows[list(wiring.order)] = tributaries(samples) * np.c_[[1, 1, 1, (-1) ** wiring.conjugated[1]]]
    miswired = (rows[::2] + 1j * rows[1::2]).astype(np.complex64)
    np.testing.assert_array_equal(suggested_wiring(miswired).apply(miswired), samples)


def test_without_an_offset_the_wiring_is_left_alone():
    assert suggested_wiring(gaussian_link(13_000, 32_768)) == STRAIGHT


@pytest.mark.parametrize("filler", ["silence", "noise", "loud noise", "tone"])
def test_the_signal_is_found_to_a_few_symbols(filler):
    signal = 256 * gaussian_link(26_000, 65_536, snr_db=6)
    pad = {
        "silence": np.zeros((2, 900_001)),
        "noise": 0.5 * noise((2, 900_001), 3),
        "loud noise": 9 * noise((2, 900_001), 3),
        "tone": 3 * np.exp(0.4j * np.arange(900_001)) * [[1], [1]],
    }[filler]
    capture = from_array(np.hstack([pad, signal, pad[:, :30_000]]), "capture")
    stretches = find_stretches(capture)
    best = by_promise(capture, stretches)[0]
    assert len(stretches) == 3
    assert (best.start, best.stop) == pytest.approx((900_001, 965_537), abs=100)


def test_a_steady_signal_is_not_cut():
    for symbols in (26_000, 300):
        samples = gaussian_link(symbols, 65_536, snr_db=40) * np.linspace(1, 3, 65_536)
        assert len(find_stretches(from_array(samples, "capture"))) == 1


NEAR_THE_THRESHOLD = {
    "pm-bpsk": 6,
    "pm-qpsk": 6,
    "ps-qpsk": 7,
    "pm-8psk": 13,
    "pm-8qam": 11,
    "pm-16qam": 11.2,
    "pm-32qam": 15,
    "pm-64qam": 16.5,
    "pm-128qam": 21.3,
    "pm-256qam": 24,
    "pm-1024qam": 31,
    "pcs-16qam-3.5": 12,
    "pcs-64qam-5.4": 17,
    "pcs-64qam-4.4": 14,
    "pcs-256qam-7": 22,
}


@pytest.mark.parametrize("name", NEAR_THE_THRESHOLD)
def test_the_format_and_its_shaping_are_identified(name):
    symbols = poltrack.transmitter(name, differential=False).generate(30_000)
    symbols = symbols + noise(symbols.shape) * 10 ** (-NEAR_THE_THRESHOLD[name] / 20)
    assert formats.identify(3 * symbols)[0].name == name

    # Before lock, the amplitudes must put it among the few that are tried.
    unlocked = ROTATION @ symbols * np.exp(0.01j * np.arange(30_000))
    ranked = formats.rank_by_amplitudes(unlocked, 10 ** (NEAR_THE_THRESHOLD[name] / 10))[0][:6]
    if name.startswith("pcs"):
        entropies = [float(other.split("-")[2]) for other in ranked if other.startswith("pcs")]
        assert pytest.approx(float(name.split("-")[2]), abs=0.15) in entropies
    else:
        assert name in ranked
