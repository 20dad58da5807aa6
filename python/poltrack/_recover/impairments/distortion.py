# SPDX-License-Identifier: GPL-3.0-or-later
"""Distortion that depends on the signal: a transmitter's compression, and points off their places.

The drive is the sent symbols' waveform. A curve without memory bends each tributary of it, as a
modulator does, or its envelope, as an amplifier does. The equalizer has undone the filters behind
the curve, so the error is a sum of the drive's powers, filtered and sampled as the symbols are.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .budget import GREATEST_SHARE, Budget, decibels
from .decisions import Decisions, means_by_label, power_of
from .response import raised_cosine

FITTED_SYMBOLS = 32_000
EDGE = 64  # symbols at either end, where the circular filters are wrong
OVERSAMPLING = 4
POWERS = (2, 3, 5, 7)  # of a tributary
NEIGHBOURS = (0, -1, 1, -2, 2)  # What a power holds of these symbols, the equalizer has taken.
PEAK_SHARE = 0.999  # of the drive lies below its peak
CURVE_POINTS = 101
SIGNIFICANCE = 8  # times the power that chance lets a fit explain
IDLE_DRIVE = 0.1  # The Q of BPSK has less.
CURVE_MARGIN = 1.1  # The points' own shifts must explain this many times what a curve does.
OFF_GRID_DB = 0.3  # the cost of points off their places that is warned of


@dataclass(frozen=True)
class Distortion:
    drive: np.ndarray  # in units of a tributary's root mean square
    transfer: np.ndarray  # for each tributary, at a mean gain of 1
    power: float  # of the error that the better of the two curves explains
    peak_db: float  # that curve's gain at the peak, against that for a small drive
    is_in_envelope: bool


def distortion_of(decisions: Decisions, rolloff: float | None) -> Distortion:
    rows = decisions.rows
    count = min(FITTED_SYMBOLS, decisions.sent.shape[1])
    sent, errors = (
        np.array([row.as_sent(values[:, -count:]) for row in rows])
        for values in (decisions.sent, decisions.errors)
    )
    pulses = _Pulses(count, rolloff)
    drive = pulses.shape(sent)
    kept = slice(EDGE, -EDGE)
    chance = decisions.noise / decisions.slope**2 / (count - 2 * EDGE)

    # I and Q go through the real filter together, as one complex signal.
    parts = drive.view(np.float32).reshape(len(sent), -1, 2)
    scale = np.float32(np.sqrt(np.mean(parts**2, axis=1).max()))
    parts = parts / scale
    peak = float(np.quantile(abs(parts[:, ::5]), PEAK_SHARE))
    square = parts * parts
    cube = square * parts
    raised = np.array([square, cube, cube * square, cube * square * square])
    sampled = pulses.sample(raised.view(np.complex64)[..., 0])
    inputs = np.linspace(-peak, peak, CURVE_POINTS)
    terms = inputs ** np.array([0, 1, *POWERS])[:, None]
    neighbours = np.array([np.roll(sent, lag, axis=1) for lag in NEIGHBOURS])
    curves, explained = [], 0.0
    for p in range(len(sent)):
        for part in (np.real, np.imag):
            basis = np.vstack([np.ones(count), part(neighbours[:, p]) / scale, part(sampled[:, p])])
            factors, power = _fit(basis[:, kept], part(errors[p, kept]), 1 + len(NEIGHBOURS))
            factors = np.delete(factors, range(2, 1 + len(NEIGHBOURS)))
            explained += power / len(sent)
            is_idle = np.std(part(sent[p])) < IDLE_DRIVE
            curves.append(inputs if is_idle else inputs + factors @ terms / scale)
    explained -= len(POWERS) * chance
    by_tributary = explained, _peak_db(np.mean(curves, axis=0), inputs), False

    envelope = drive.real**2 + drive.imag**2
    sampled = pulses.sample(np.array([drive * envelope, drive * envelope**2]))
    basis = np.concatenate([neighbours, sampled])[..., kept]
    factors, power = _fit(basis.reshape(len(basis), -1), errors[:, kept].ravel(), len(NEIGHBOURS))
    factors = np.delete(factors, range(1, len(NEIGHBOURS)))
    radii = np.linspace(-1, 1, CURVE_POINTS) * np.sqrt(np.quantile(envelope[:, ::5], PEAK_SHARE))
    curve = radii + factors @ radii ** np.array([[1], [3], [5]])
    by_envelope = power - 2 * chance, _peak_db(curve, radii), True

    power, peak_db, is_in_envelope = max(by_tributary, by_envelope)
    if power < SIGNIFICANCE * len(POWERS) * chance:
        power = 0
    return Distortion(inputs, np.array(curves), power, peak_db, is_in_envelope)


def add_distortion(
    budget: Budget, decisions: Decisions, distortion: Distortion, clipped: float
) -> list[str]:
    """`clipped` is the power of the error that the converter's clipping makes. Returns warnings."""
    is_data = decisions.labels >= 0
    labels, errors = decisions.labels[is_data], decisions.errors[is_data]
    off_grid = 0.0
    if labels.size:
        sent = decisions.sent[is_data]
        # A gain, an image and a leak are other faults.
        linear = np.array([sent, sent.conj(), np.ones_like(sent)])
        errors = errors - _fit(linear, errors, len(linear))[0].astype(np.complex64) @ linear
        # The means of two halves share no noise, so their product has no bias.
        halves = [means_by_label(errors[h::2], labels[h::2], labels.max() + 1) for h in (0, 1)]
        off_grid = float(np.bincount(labels) @ (halves[0] * halves[1].conj()).real / len(labels))
    if off_grid <= CURVE_MARGIN * distortion.power:
        where = "envelope" if distortion.is_in_envelope else "tributaries"
        power = distortion.power - (clipped if distortion.is_in_envelope else 0)
        level_db = decibels(power)
        budget.add_loss(
            "compression", power, level_db=level_db, peak_db=distortion.peak_db, of=where
        )
        return []
    # The slope is that of noise, and would overstate the shift of points that are far off.
    off_grid = min(off_grid * decisions.slope**2, GREATEST_SHARE * budget.noise)
    if (cost_db := budget.cost_db(off_grid, off_grid)) > OFF_GRID_DB:
        return [
            f"The points lie off the format's places, which lowers the SNR by {cost_db:.1f} dB or "
            "more. If they are meant to, as in geometric shaping, give them as the format."
        ]
    return []


class _Pulses:
    """Root-raised-cosine pulses on a circle. Without a roll-off, the drive is the symbols."""

    def __init__(self, count: int, rolloff: float | None) -> None:
        self._ratio = OVERSAMPLING if rolloff else 1
        frequency = fft.fftfreq(self._ratio * count, 1 / self._ratio)
        gain = np.sqrt(raised_cosine(frequency, rolloff)) if rolloff else np.ones(count)
        self._gain = gain.astype(np.float32)

    def shape(self, symbols: np.ndarray) -> np.ndarray:
        return np.asarray(
            self._ratio * fft.ifft(np.tile(fft.fft(symbols), self._ratio) * self._gain)
        )

    def sample(self, waveforms: np.ndarray) -> np.ndarray:
        spectra = (fft.fft(waveforms) * self._gain).reshape(*waveforms.shape[:-1], self._ratio, -1)
        return np.asarray(fft.ifft(spectra.mean(axis=-2)))


def _fit(basis: np.ndarray, values: np.ndarray, linear: int) -> tuple[np.ndarray, float]:
    """The factors, and the power that the rows explain beyond the first `linear`."""
    basis = basis.astype(np.result_type(basis, float))
    normal, crossed = basis.conj() @ basis.T, basis.conj() @ values
    factors, plain = (
        np.linalg.lstsq(normal[:n, :n], crossed[:n], rcond=1e-9)[0] for n in (len(basis), linear)
    )
    gained = np.vdot(crossed, factors) - np.vdot(crossed[:linear], plain)
    return factors, float(gained.real) / len(values)


def _peak_db(curve: np.ndarray, inputs: np.ndarray) -> float:
    middle, near = len(curve) // 2, len(curve) // 8
    gains = [(curve[middle + k] - curve[middle - k]) / inputs[middle + k] for k in (near, middle)]
    return decibels(power_of(np.array(gains[1])) / power_of(np.array(gains[0])))
