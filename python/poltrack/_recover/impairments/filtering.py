# SPDX-License-Identifier: GPL-3.0-or-later
"""Filtering: an equalizer undoes it, but raises the noise where the signal was weak."""

import numpy as np
from scipy import fft

from .budget import Budget, decibels
from .decisions import Decisions
from .echoes import Echo
from .excerpt import FREQUENCIES, Excerpt
from .response import EVEN_REACH, FREQUENCY, IN_NYQUIST, Response, raised_cosine

BANDS = 64  # of the error's spectrum
ROLLOFFS = np.arange(1, 101) / 100
# A response that droops must explain the loss but for this, or it is the noise that is coloured.
UNEXPLAINED_DB = 0.15
MEDIAN_VARIANCE = 0.6  # of the median of three bins, over that of one
MIDDLE = 0.1  # symbol rates to either side, which give the response's reference level
EDGE_WIDTH = 0.02  # symbol rates


def error_spectrum(decisions: Decisions, bins: int) -> np.ndarray:
    """Each polarization's density from -1/2 to 1/2 symbol rates, where the signal's is 1."""
    errors = decisions.errors
    frames = errors[:, : errors.shape[1] // bins * bins].reshape(len(errors), -1, bins)
    window = np.hanning(bins + 1)[:-1].astype(np.float32)
    density = np.mean(abs(fft.fft(frames * window)) ** 2, axis=1) / (window @ window)
    # Wrong decisions add white noise of their own.
    density += decisions.noise - density.mean()
    return np.asarray(np.maximum(fft.fftshift(density, -1), decisions.noise / 10))


def add_filtering(
    budget: Budget, excerpt: Excerpt, decisions: Decisions, response: Response, echoes: list[Echo]
) -> None:
    if response.rolloff is None:
        return
    ripple = abs(1 + sum(echo.factor() for echo in echoes if abs(echo.delay) < BANDS / 4)) ** 2
    shape = np.mean(abs(response.near[0]) ** 2 / ripple, axis=0)
    with_echoes = np.mean(abs(response.near[0]) ** 2, axis=0)
    received = _folded(shape * response.pulse)
    by_response = _loss_db(received / received.mean() / decisions.noise)

    # A median over neighbouring bins leaves out the spurs.
    fine = error_spectrum(decisions, 3 * BANDS).mean(axis=0).reshape(-1, 3)
    snr = received / _folded(with_echoes * response.pulse) / np.median(fine, axis=1)
    frames = decisions.errors.size / (3 * BANDS)
    by_error = _loss_db(snr) - decibels(1 + MEDIAN_VARIANCE / frames / decisions.slope**2)
    loss_db = min(by_error, by_response + UNEXPLAINED_DB) if by_response > UNEXPLAINED_DB / 2 else 0

    levels = shape / np.median(shape[abs(FREQUENCY) < MIDDLE])
    edge = levels[abs(abs(FREQUENCY) - EVEN_REACH) < EDGE_WIDTH / 2].mean()
    passed = FREQUENCY[(levels > 0.5) & response.band]
    is_seen = (
        passed.size and passed[-1] - passed[0] < 2 * FREQUENCY[response.band][-1] - 2 * EDGE_WIDTH
    )
    budget.add_loss(
        "filtering",
        budget.noise * (1 - 10 ** (-loss_db / 10)),
        bandwidth=(passed[-1] - passed[0]) * excerpt.symbol_rate if is_seen else None,
        edge_db=decibels(edge),
    )


def rolloff_of(response: Response) -> float:
    """That of the sent pulses, if it is less than the matched filter's.

    Unlike the spectrum, the response has nothing of what a nonlinear transmitter adds beside it.
    """
    magnitude = np.mean(abs(response.near[0]), axis=0) * np.sqrt(response.pulse)
    used = response.band & (abs(FREQUENCY) > MIDDLE)
    place, seen = abs(FREQUENCY[used])[::8], magnitude[used][::8]
    pulses = np.sqrt([raised_cosine(place, rolloff) for rolloff in ROLLOFFS])
    # Each may have a smooth filter behind it.
    shapes = pulses[:, :, None] * np.vander(place**2, 2)
    factors = np.linalg.pinv(shapes) @ seen
    return float(
        ROLLOFFS[np.sum((np.einsum("rfk,rk->rf", shapes, factors) - seen) ** 2, axis=1).argmin()]
    )


def _folded(density: np.ndarray) -> np.ndarray:
    """As sampling at the symbol rate folds it, in BANDS bands."""
    folded = (density + np.roll(density, FREQUENCIES))[IN_NYQUIST]
    return np.asarray(np.roll(folded, FREQUENCIES // (6 * BANDS)).reshape(BANDS, -1).mean(axis=1))


def _loss_db(snr: np.ndarray) -> float:
    """Of a linear equalizer, against a flat spectrum of the same mean SNR."""
    return decibels(snr.mean() / (1 / np.mean(1 / (1 + snr)) - 1))
