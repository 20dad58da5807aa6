# SPDX-License-Identifier: GPL-3.0-or-later
"""A PRBS of 2^n - 1 bits with one bit added, as a waveform generator's memory wants it.

The added bit delays the sequence once a period. Each bit of the labels may have it at another
place, and so each is fitted by itself: the place is where the delayed sequence takes over.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .alignment import BLOCK
from .plane import Plane
from .recurrence import clean_place, degree_of, extended, filtered

MOST_ORDER = 20  # a period of symbols is held back, to see where the bit was added

# A fit with padding must be wrong in fewer symbols than that without, by this many and by this
# many standard deviations of chance.
LEAST_GAIN, CHANCE_DEVIATIONS = 8, 4
# A slipped bit makes more than this share of so many symbols wrong, and only strong noise does too.
SLIPPED_ERRORS, SLIP_SPAN = 0.3, 64


@dataclass(frozen=True)
class Lane:
    """One bit of the labels, for each symbol: as it is before the added bit, and after it."""

    sequence: np.ndarray  # a period without padding, from the symbol `anchor` on
    anchor: int
    taken: int  # the bits of the PRBS that a symbol takes

    def at(self, symbols: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The symbols' places in the padded period, and their bits before and after the pad."""
        period = len(self.sequence)
        passed, places = np.divmod((symbols - self.anchor) * self.taken, period + 1)
        # A delay of one bit is one of 1 / taken symbols, modulo the period.
        delay = pow(self.taken, -1, period)
        before = symbols - self.anchor - passed * delay
        return places, self.sequence[before % period], self.sequence[(before - delay) % period]


def padded_labels(
    symbols: np.ndarray, piece: slice, polynomial: int, plane: Plane
) -> np.ndarray | None:
    """The labels of one period from the first symbol on, if padding makes them fit better.

    The decisions of `piece` obey the polynomial, which has the factor x + 1, but for errors.
    """
    order, decided = degree_of(polynomial) - 1, plane.nearest(symbols[piece])
    period, every = 2**order - 1, np.arange(len(symbols))
    fits: list[tuple[int, np.ndarray]] = []
    plain_errors = len(symbols)
    for labelling, taken in _wirings(plane, period):
        points = plane.points[np.argsort(labelling)]
        lanes = [
            _lane(labelling[decided] >> bit & 1, piece.start, polynomial, taken)
            for bit in range(plane.bits)
        ]
        plain = _packed([lane.sequence[(every - lane.anchor) % period] for lane in lanes])
        wrong = labelling[plane.nearest(_aligned(symbols, points[plain], plane))] != plain
        plain_errors = min(plain_errors, int(wrong.sum()))
        if not fits and _holds_throughout(wrong):
            return None
        places, before, after = zip(*(lane.at(every) for lane in lanes), strict=True)
        either = points[_packed(before)] + points[_packed(after)]
        seen = labelling[plane.nearest(_aligned(symbols, either, plane))]
        fitted = [
            _fitted(lane, seen >> bit & 1, places[bit], before[bit], after[bit], order)
            for bit, lane in enumerate(lanes)
        ]
        modelled, labels = (_packed(each) for each in zip(*fitted, strict=True))
        errors = int(np.count_nonzero(np.resize(modelled, len(seen)) != seen))
        fits.append((errors, np.argsort(labelling)[labels]))
    errors, labels = min(fits, key=lambda fit: fit[0])
    return labels if plain_errors - errors > LEAST_GAIN + CHANCE_DEVIATIONS * errors**0.5 else None


def _wirings(plane: Plane, period: int) -> list[tuple[np.ndarray, int]]:
    """Each point's label, and the bits of the PRBS that a symbol takes.

    Where a PRBS fills the labels serially, all bits are delayed at once, and any labelling serves.
    """
    own = np.arange(plane.size)
    counts = dict.fromkeys((1, plane.bits, 2 * plane.bits))
    found = [(own, taken) for taken in counts if np.gcd(taken, period) == 1]
    i, q = (
        np.unique(part.round(4), return_inverse=True)[1]
        for part in (plane.points.real, plane.points.imag)
    )
    if plane.size > 4 and (i.max() + 1) * (q.max() + 1) == plane.size:
        found.append((i * (q.max() + 1) + q, 1))  # natural binary, as a DAC weights its inputs
    return found


def _lane(bits: np.ndarray, start: int, polynomial: int, taken: int) -> Lane:
    degree = degree_of(polynomial)
    at = max(clean_place(filtered(bits, polynomial, len(bits) - degree)), 0)
    state = bits[at : at + degree].astype(np.uint8)
    return Lane(extended(state, polynomial, 0, 2 ** (degree - 1) - 1), start + at, taken)


def _packed(lanes: Sequence[np.ndarray]) -> np.ndarray:
    return np.asarray(sum(bits.astype(np.uint16) << bit for bit, bits in enumerate(lanes)))


def _aligned(symbols: np.ndarray, model: np.ndarray, plane: Plane) -> np.ndarray:
    """With each block rotated onto the model, which undoes cycle slips."""
    sums = np.add.reduceat(symbols * model.conj(), np.arange(0, len(symbols), BLOCK))
    step = 2 * np.pi / plane.ambiguity
    rotations = np.exp(-1j * step * np.round(np.angle(sums) / step)).astype(np.complex64)
    return np.asarray(symbols * np.repeat(rotations, BLOCK)[: len(symbols)])


def _holds_throughout(wrong: np.ndarray) -> bool:
    counts = np.cumsum(wrong)
    return bool((counts[SLIP_SPAN:] - counts[:-SLIP_SPAN]).max() < SLIPPED_ERRORS * SLIP_SPAN)


def _fitted(
    lane: Lane,
    seen: np.ndarray,
    places: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    order: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The lane over a padded period: as the sequence has it, and with the added bit."""
    size = len(lane.sequence) + 1
    excess = np.bincount(places, (seen != before).astype(float) - (seen != after), size)
    pad = int(np.cumsum(excess).argmin()) + 1
    own_places, early, late = lane.at(np.arange(size))
    modelled = np.where(own_places < pad, early, late)
    # The bit lies somewhere in a run of equal ones, so there the symbols have the last word.
    votes = np.bincount(places, 2.0 * seen - 1, size)[own_places]
    is_near = np.abs(own_places - pad) <= order * lane.taken
    return modelled, np.where(is_near & (votes != 0), votes > 0, modelled)
