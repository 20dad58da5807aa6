# SPDX-License-Identifier: GPL-3.0-or-later
"""What only the captured samples show: clipping, and the noise floor beside the band."""

from statistics import NormalDist

import numpy as np
from scipy import fft

from ..output.panels import spectrum_of
from .budget import Budget, decibels
from .excerpt import Excerpt

FEWEST_CLIPPED, GREATEST_SHARE = 20, 0.2  # of the samples at one rail
TAIL_RATIO = 2.5  # So many times as many samples as are clipped give the tail's width.
FLOOR = 0.02, 0.2  # where the floor is read, in symbol rates beyond the band's edge
USABLE_BAND = 0.48  # of the sample rate, to either side
FEWEST_BINS = 8
FLAT_DB = 0.4  # between the nearer and the farther half of a floor
DEEPEST_DB = 50  # below the signal; a lower floor is that of the arithmetic


def add_clipping(budget: Budget, excerpt: Excerpt, samples: np.ndarray) -> float:
    """Returns the power of its error. The tails that were cut off are taken as Gaussian."""
    channels = [part for row in samples for part in (row.real, row.imag) if part.any()]
    normal, lost, at_rails = NormalDist(), 0.0, np.zeros(samples.shape[1], np.float32)
    for channel in channels:
        centred = channel - channel.mean()
        along = 0.0
        for side, values in ((1, centred), (-1, -centred)):
            rail = values.max()
            clipped = values == rail
            share = float(clipped.mean())
            if clipped.sum() < FEWEST_CLIPPED or share > GREATEST_SHARE:
                continue
            # The values are in steps, so the tail is counted up to one of them.
            inner = np.quantile(values, 1 - TAIL_RATIO * share, method="lower")
            z, inner_z = (
                -normal.inv_cdf(min(p, 0.49)) for p in (share, float(np.mean(values >= inner)))
            )
            width = (rail - inner) / max(z - inner_z, 1e-3)
            square = width**2 * ((1 + z * z) * share - z * normal.pdf(z))
            lost += square
            along += square + rail * width * (normal.pdf(z) - z * share)
            at_rails += side * clipped
        lost -= along**2 / np.var(channel)
    if lost <= 0:
        return 0
    from_carrier = _from_carrier(fft.fftfreq(len(at_rails)), excerpt)
    spectrum = abs(fft.fft(at_rails)) ** 2
    in_band = spectrum[abs(from_carrier) < 0.5].sum() / spectrum.sum()
    frequency, density = spectrum_of(samples)
    received = density[:, abs(_from_carrier(frequency, excerpt)) < 0.5].sum() / density.sum()
    power = (
        lost
        * in_band
        / (received * np.var(samples, axis=1).sum())
        * excerpt.polarizations
        / len(samples)
    )
    share = np.count_nonzero(at_rails) / len(at_rails) / len(channels)
    budget.add_loss("clipping", power, share=share)
    return float(power)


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
            floors += [(near + far) / 2] * bool(abs(decibels(near / max(far, 1e-300))) < FLAT_DB)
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
