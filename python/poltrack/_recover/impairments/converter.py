# SPDX-License-Identifier: GPL-3.0-or-later
"""What only the captured samples show: clipping, and the noise floor beside the band."""

import numpy as np
from scipy import fft

from ..spectrum import SPECTRUM_BINS, spectrum_of
from .budget import Budget, decibels
from .decisions import power_of
from .excerpt import Excerpt

FEWEST_CLIPPED = 20  # values at one rail
DECLIPPED_SAMPLES, DECLIPPING_ROUNDS, DECLIPPING_STEPS = 1 << 16, 2, 8
MISSED_SHARE = 0.5  # A clipped value is known to lie beyond its rail, which halves that error.
DEEPEST_FLOOR = 1e-4  # of the spectrum's peak, which the declipping relies on
FLOOR = 0.02, 0.2  # where the floor is read, in symbol rates beyond the band's edge
USABLE_BAND = 0.48  # of the sample rate, to either side
FEWEST_BINS = 8
FLAT_DB = 0.4  # between the nearer and the farther half of a floor
DEEPEST_DB = 50  # below the signal; a lower floor is that of the arithmetic


def add_clipping(budget: Budget, excerpt: Excerpt, samples: np.ndarray) -> float:
    """Returns the power of its error."""
    count = min(samples.shape[1], DECLIPPED_SAMPLES)
    parts = np.ascontiguousarray(samples[:, :count]).view(np.float32).reshape(len(samples), -1, 2)
    lanes = parts.transpose(0, 2, 1).copy()  # NumPy is much quicker along the last axis.
    sides = np.zeros_like(parts)  # 1 at the upper rail, and -1 at the lower
    for side, rails in ((1, lanes.max(axis=2)), (-1, lanes.min(axis=2))):
        at_rail = lanes == rails[..., None]
        if (clips := np.count_nonzero(at_rail, axis=2) >= FEWEST_CLIPPED).any():
            sides += side * (at_rail & clips[..., None]).transpose(0, 2, 1)
    if excerpt.rolloff is None or not sides.any():
        return 0
    centred = samples[:, :count] - samples[:, :count].mean(axis=1, keepdims=True)
    received = fft.fft(centred / abs(centred).max())
    whole = received
    for _ in range(DECLIPPING_ROUNDS):  # Each takes more of the distortion out of the spectrum.
        lost = np.maximum(sides * _likeliest_change(received, whole, sides), 0) * sides
        whole = received + _spectra_of(lost)
    # Where the true values are known, the same estimate shows its own error.
    missed = _spectra_of(_likeliest_change(whole, whole, np.roll(sides, count // 2, axis=1)))
    in_band = abs(_from_carrier(fft.fftfreq(count), excerpt)) < 0.5
    received, whole = received[:, in_band], whole[:, in_band]
    # The part that goes with the signal only lowers its level.
    power = power_of(received - whole * (np.vdot(whole, received) / np.vdot(whole, whole)))
    power += MISSED_SHARE * power_of(missed[:, in_band])
    power *= excerpt.polarizations / len(samples) / power_of(received)
    share = np.count_nonzero(sides) / (count * np.count_nonzero(parts.any(axis=1)))
    budget.add_loss("clipping", power, share=share)
    return power


def _spectra_of(parts: np.ndarray) -> np.ndarray:
    return np.asarray(fft.fft(parts.astype(np.float32).view(np.complex64)[..., 0]))


def _likeliest_change(spectra: np.ndarray, unclipped: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Of the values at the rails, for a signal with the unclipped spectrum.

    That minimizes the energy of the samples over their spectrum, here by conjugate gradients.
    """
    bands = np.array_split(abs(unclipped) ** 2, SPECTRUM_BINS // 8, axis=1)
    density = np.hstack([np.broadcast_to(band.mean(), band.shape) for band in bands])
    weights = 1 / (density / density.max() + DEEPEST_FLOOR)
    is_clipped = abs(sides)

    def at_the_rails(spectra: np.ndarray) -> np.ndarray:
        return np.asarray(
            fft.ifft(spectra * weights).view(np.float32).reshape(sides.shape) * is_clipped, float
        )

    lost, left = np.zeros(is_clipped.shape), -at_the_rails(spectra)
    direction, energy = left, np.sum(left**2)
    for _ in range(DECLIPPING_STEPS):
        change = at_the_rails(_spectra_of(direction))
        step = energy / max(np.sum(direction * change), 1e-300)
        lost, left = lost + step * direction, left - step * change
        before, energy = energy, np.sum(left**2)
        direction = left + energy / max(before, 1e-300) * direction
    return lost


def spectral_snr_db(excerpt: Excerpt, samples: np.ndarray, noise: float) -> float | None:
    """The SNR of a polarization, if the noise in the band is that of a flat floor beside it."""
    if excerpt.rolloff is None:
        return None
    frequency, density = spectrum_of(samples)
    place, levels = _from_carrier(frequency, excerpt), density.sum(axis=0)
    edge, floors = (1 + excerpt.rolloff) / 2, []
    for side in (place, -place):
        beside = (
            (side > edge + FLOOR[0]) & (side < edge + FLOOR[1]) & (abs(frequency) < USABLE_BAND)
        )
        if beside.sum() >= FEWEST_BINS:
            near, far = (np.median(half) for half in np.array_split(levels[beside], 2))
            if far > 0 and abs(decibels(near / far)) < FLAT_DB:
                floors.append((near + far) / 2)
    if not floors:
        return None
    floor = np.mean(floors) if decibels(max(floors) / min(floors)) < FLAT_DB else min(floors)
    signal = np.sum(levels[abs(place) < edge] - floor) * abs(np.median(np.diff(place)))
    snr_db = decibels(signal / floor * len(samples) / excerpt.polarizations)
    # What lies higher than all the receiver's noise is another channel.
    return snr_db if -decibels(noise) - FLAT_DB < snr_db < DEEPEST_DB else None


def _from_carrier(cycles: np.ndarray, excerpt: Excerpt) -> np.ndarray:
    """From cycles a sample to symbol rates."""
    return (
        np.asarray(cycles * excerpt.status["sample_rate"] - excerpt.carrier) / excerpt.symbol_rate
    )
