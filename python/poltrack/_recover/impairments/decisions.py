# SPDX-License-Identifier: GPL-3.0-or-later
"""What was sent in an excerpt, by the reference or by decisions, and the error that is left."""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
from scipy import fft

from ... import _native
from ..channel import BLOCK
from .excerpt import Excerpt

SIMULATED_SYMBOLS = 1 << 16
KNOWN_SHARE = 0.9  # of the symbols, from which on no decision counts as wrong
FEWEST_KNOWN = 200  # symbols that show which way up the output is
REPEAT, FEWEST_PASSES = 0.8, 4  # the correlation of a pattern with its next pass, and their number
LEAST_SLOPE = 0.25
ANGLE_SYMBOLS, UPRIGHT_DISTANCE = 2000, 0.02  # by which a reference lies on the points
LEAST_NOISE = 3e-5  # Costs are reckoned against at least this, as no receiver is any better.


@dataclass(frozen=True)
class Orientation:
    """The output `row` is `turn` times a sent polarization, or times its conjugate."""

    row: int
    turn: complex = 1
    conjugated: bool = False

    def as_sent(self, rows: np.ndarray) -> np.ndarray:
        turned = rows[self.row] * np.complex64(self.turn).conj()
        return np.asarray(turned.conj() if self.conjugated else turned)


@dataclass(frozen=True)
class Decisions:
    """Wrong decisions make an error look `slope` times as large. `errors` allows for that."""

    sent: np.ndarray
    errors: np.ndarray
    noise: float  # the true error's power
    slope: float
    labels: np.ndarray  # of the points
    orientations: list[Orientation] | None  # of the sent X and Y, if the reference was used

    @property
    def rows(self) -> list[Orientation]:
        """The sent polarizations, or the outputs as they are where no reference shows them."""
        return self.orientations or [Orientation(p) for p in range(len(self.sent))]

    @cached_property
    def _period(self) -> int | None:
        count = self.sent.shape[1]
        spectrum = fft.fft(self.sent[0], fft.next_fast_len(count + count // FEWEST_PASSES))
        likeness = fft.ifft(abs(spectrum) ** 2)[: count // FEWEST_PASSES].real
        repeats = likeness > REPEAT * likeness[0] * (1 - np.arange(len(likeness)) / count)
        return int(repeats[1:].argmax()) + 1 if repeats[1:].any() else None

    def without_pattern(self, series: np.ndarray) -> np.ndarray:
        """Less what comes again with each pass of a pattern, which is no movement."""
        if not self._period:
            return series
        count = series.shape[-1]
        passes = series[..., : count - count % self._period]
        mean = passes.reshape(*series.shape[:-1], -1, self._period).mean(axis=-2)
        return np.asarray(series - mean[..., np.arange(count) % self._period])


def decisions_of(excerpt: Excerpt, format: Any, reference: np.ndarray | None) -> Decisions:
    """`reference` has the sent symbols in the transmitter's order, and NaN where there are none."""
    symbols, pilots = excerpt.rows("symbols"), excerpt.rows("pilots")
    decider = _Decider(format)
    labels, decided = decider.decide(symbols)
    is_pilot = ~np.isnan(pilots)
    decided[is_pilot] = pilots[is_pilot]
    sent, orientations, known = _matched(symbols, decided, reference)
    # A reference that is stored at another angle does not show the transmitter's axes.
    if orientations:
        stored = np.array([one.as_sent(sent) for one in orientations])[:, known.all(axis=0)]
        stored = stored[:, :ANGLE_SYMBOLS]
        if np.median(abs(decider.decide(stored)[1] - stored)) > UPRIGHT_DISTANCE:
            orientations = None
    if (known | is_pilot).mean() > KNOWN_SHARE:
        errors = symbols - sent
        labels = np.where(is_pilot, -1, decider.decide(sent)[0])
        return Decisions(sent, errors, max(power_of(errors), LEAST_NOISE), 1, labels, orientations)

    errors = symbols - decided
    noise = max(_native.blind_statistics(format).noise_power(power_of(errors)), LEAST_NOISE)
    slope, biases = decider.effect_of(noise)
    labels[is_pilot] = -1
    errors = np.where(is_pilot, errors, (errors - biases[labels]) / np.float32(slope))
    return Decisions(decided, errors, noise, slope, labels, orientations)


def power_of(values: np.ndarray) -> float:
    return float(np.mean(values.real**2 + values.imag**2, dtype=float))


def means_by_label(values: np.ndarray, labels: np.ndarray, size: int = 0) -> np.ndarray:
    real, imaginary = (np.bincount(labels, part, size) for part in (values.real, values.imag))
    return np.asarray((real + 1j * imaginary) / np.maximum(np.bincount(labels, None, size), 1))


class _Decider:
    def __init__(self, format: Any) -> None:
        self._format, self._decider = format, _native.decider(format)
        # A format that couples the polarizations has a point for both.
        self._points = self._decider.points_2d if self._decider.separable else format.points.ravel()

    def decide(self, symbols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        both = self._decider.labels(symbols[[0, -1]]).astype(int)
        pair = (
            divmod(both, len(self._points)) if self._decider.separable else (2 * both, 2 * both + 1)
        )
        labels = np.array(pair[: len(symbols)])
        return labels, self._points[labels]

    def effect_of(self, noise: float) -> tuple[float, np.ndarray]:
        """The slope, and each point's mean error, as Gaussian noise of that power gives them."""
        sent = _native.transmitter(self._format, 0, differential=False).generate(SIMULATED_SYMBOLS)
        parts = np.random.default_rng(0).standard_normal((2, 2 * SIMULATED_SYMBOLS), np.float32)
        added = parts.view(np.complex64) * np.float32(np.sqrt(noise / 2))
        labels, decided = self.decide(sent + added)
        # The noise itself has no mean, so leaving it out leaves the estimate less scatter.
        wrong = (sent - decided).ravel()
        slope = 1 + np.vdot(added, wrong).real / np.vdot(added, added).real
        biases = means_by_label(wrong + added.ravel(), labels.ravel(), len(self._points))
        biases -= means_by_label(added.ravel(), self.decide(sent)[0].ravel(), len(self._points))
        return max(float(slope), LEAST_SLOPE), biases.astype(np.complex64)


def _matched(
    symbols: np.ndarray, decided: np.ndarray, reference: np.ndarray | None
) -> tuple[np.ndarray, list[Orientation] | None, np.ndarray]:
    """The reference as the output has it, or the decisions, and where it is the reference."""
    unmatched = decided, None, np.zeros(symbols.shape, bool)
    if reference is None or reference.shape != symbols.shape:
        return unmatched
    known = np.nan_to_num(reference)
    products = np.array([known.conj() @ symbols.T, known @ symbols.T])  # conjugated, sent, output
    strongest = abs(products).max(axis=0)
    rows = max(permutations(range(len(known))), key=lambda rows: strongest[:, list(rows)].trace())
    sent, orientations = np.empty_like(symbols), []
    for p, row in enumerate(rows):
        conjugated = bool(abs(products[1, p, row]) > 2 * abs(products[0, p, row]))
        turn = np.exp(1j * np.angle(products[int(conjugated), p, row]))
        sent[row] = turn * (reference[p].conj() if conjugated else reference[p])
        orientations.append(Orientation(row, complex(turn), conjugated))
    is_known = ~np.isnan(sent)
    sent[~is_known] = decided[~is_known]
    # Unrelated symbols have a squared error of 2.
    matches = (abs(symbols - sent) ** 2).reshape(len(sent), -1, BLOCK).mean(axis=2) < 1
    is_known &= np.repeat(matches, BLOCK, axis=1)
    if is_known.all(axis=0).sum() < FEWEST_KNOWN:
        return unmatched
    return np.where(is_known, sent, decided), orientations, is_known
