# SPDX-License-Identifier: GPL-3.0-or-later
"""Learning from recovered symbols which point each label stands for."""

import itertools
from dataclasses import dataclass

import numpy as np

from .alignment import BLOCK, Stretch
from .correlation import LABELS_FOLDED, WINDOW, Correlator
from .plane import Plane
from .readings import Reading

# A label's point is certain if the mean of its symbols lies this many standard errors from a
# decision boundary.
SURE_DEVIATIONS = 3


@dataclass(frozen=True)
class Labelling:
    """Label i is the point with the index table[i]. `doubtful` counts labels too rare to tell."""

    table: np.ndarray
    doubtful: int = 0


class LabelSearch:
    """Finds labels among symbols without knowing their points.

    Under any labelling some bits correlate with I or Q, so each bit is correlated by itself.
    """

    def __init__(self, reading: Reading, plane: Plane) -> None:
        self._rows, self._plane = reading.rows, plane
        self._correlator = Correlator(reading.rows, LABELS_FOLDED, self._bits_of)

    def _bits_of(self, labels: np.ndarray) -> np.ndarray:
        bits = labels >> np.arange((self._plane.size - 1).bit_length())[:, None] & 1
        return np.asarray(2 * (bits - bits.mean(axis=1, keepdims=True)))

    def learn(self, stretch: Stretch, output: int) -> Labelling | None:
        symbols = stretch.symbols[output]
        peak = self._correlator.strongest(symbols, [False])
        if peak is None:
            return None
        row, first = self._rows[peak.row], max(peak.lag, 0)
        labels = np.clip(
            row.cyclic(first - peak.lag, len(symbols) - first), 0, self._plane.size - 1
        )
        found = min(peak.lag + row.length, WINDOW) - first
        symbols, labels = _consistent(symbols[first:], labels, found, self._plane)
        table, sure = _assigned(symbols, labels, self._plane)
        return Labelling(table, int(np.isin(np.flatnonzero(~sure), row.head).sum()))


def _means(values: np.ndarray, labels: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each label's values, and their number."""
    counts = np.bincount(labels, minlength=size)
    sums = np.bincount(labels, values.real, size) + 1j * np.bincount(labels, values.imag, size)
    return sums / np.maximum(counts, 1), counts


def _consistent(
    symbols: np.ndarray, labels: np.ndarray, found: int, plane: Plane
) -> tuple[np.ndarray, np.ndarray]:
    """The blocks that agree with the first `found` symbols, with their cycle slips undone."""
    if len(symbols) < 2 * BLOCK:
        return symbols[:found], labels[:found]
    means, _ = _means(symbols[:found], labels[:found], plane.size)
    whole = len(symbols) // BLOCK * BLOCK
    ours, theirs = symbols[:whole].reshape(-1, BLOCK), labels[:whole].reshape(-1, BLOCK)
    correlations = np.sum(ours * means[theirs].conj(), axis=1)
    kept = np.abs(correlations) > 0.7 * np.abs(correlations).max()
    step = 2 * np.pi / plane.ambiguity
    rotations = np.exp(-1j * step * np.round(np.angle(correlations[kept]) / step))
    return (ours[kept] * rotations[:, None]).ravel(), theirs[kept].ravel()


def _assigned(
    symbols: np.ndarray, labels: np.ndarray, plane: Plane
) -> tuple[np.ndarray, np.ndarray]:
    """The maximum-likelihood table, and which of its entries are certain."""
    means, counts = _means(symbols, labels, plane.size)
    noise = np.mean(np.abs(symbols - means[labels]) ** 2)
    if plane.size == 4 ** (plane.bits // 2):
        pooled, pooled_counts = _by_tributary(symbols, labels, means, counts)
        agreeing = counts[plane.nearest(pooled) == plane.nearest(means)].sum()
        if agreeing > 0.9 * counts.sum():
            means, counts = pooled, pooled_counts
    table = plane.nearest(means)
    if not counts.all() or len(set(table)) < plane.size:
        from scipy.optimize import linear_sum_assignment

        table = linear_sum_assignment(counts[:, None] * np.abs(means[:, None] - plane.points) ** 2)[
            1
        ]
    sure = counts * (plane.min_distance / 2) ** 2 > SURE_DEVIATIONS**2 * noise / 2
    return table, sure


def _by_tributary(
    symbols: np.ndarray, labels: np.ndarray, means: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The means and counts if each bit chooses only I or only Q, as is usual in square QAM.

    The outermost points of a shaped format are too rare to be learnt by themselves.
    """
    every = np.arange(len(means))
    in_i = 0
    for bit in 1 << np.arange(len(means).bit_length() - 1):
        change = means - means[every ^ bit]
        weights = np.minimum(counts, counts[every ^ bit])
        in_i |= bit * (weights @ np.abs(change.real) > weights @ np.abs(change.imag))
    i_means, i_counts = _means(symbols, labels & in_i, len(means))
    q_means, q_counts = _means(symbols, labels & ~in_i, len(means))
    i, q = every & in_i, every & ~in_i
    return i_means[i].real + 1j * q_means[q].imag, np.minimum(i_counts[i], q_counts[q])


def differing_bits(table: np.ndarray) -> np.ndarray:
    """For each pair of points, the number of bits in which their labels differ."""
    labels = np.argsort(table)
    ones = np.array([value.bit_count() for value in range(2 * len(table))], np.uint8)
    return np.asarray(ones[labels[:, None] ^ labels])


def name_of(table: np.ndarray, plane: Plane) -> str:
    neighbours = np.isclose(plane.distances, plane.min_distance, rtol=1e-2)
    bits = differing_bits(table)[neighbours].mean()
    if bits == 1:
        return "Gray"
    if any(np.array_equal(table, moved) for moved, _ in plane.symmetries()):
        return "the format's own"
    labels = np.argsort(table)
    backwards = np.array([int(f"{label:0{plane.bits}b}"[::-1], 2) for label in labels])
    first, second = np.nonzero(neighbours)
    # The least significant bit may come first, and a PRBS does not show which bits are inverted.
    for numbers, inverted in itertools.product((labels, backwards), range(plane.size)):
        steps = np.abs((numbers[first] ^ inverted) - (numbers[second] ^ inverted))
        # Counting goes along the rows of a square, or around a circle.
        longer = set(steps[steps > 1].tolist())
        if longer in ({round(plane.size**0.5)}, {plane.size - 1}):
            return "natural binary"
    return f"custom, with {bits:.2f} bits between neighbours"
