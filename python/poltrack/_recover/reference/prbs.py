# SPDX-License-Identifier: GPL-3.0-or-later
"""Synchronizing to a pseudo-random binary sequence (PRBS), as a bit error rate tester does.

Every d-th bit of a maximal-length sequence obeys a recurrence of the same degree, and so does any
exclusive or of such sequences. So each bit of the decided labels obeys one recurrence, whether the
PRBS fills the labels serially or each tributary has its own, in Gray or natural binary, under any
rotation, inverted or not. The recurrence is learnt from the decisions.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from . import padding
from .alignment import BLOCK, Alignment, Source, Stretch
from .correlation import WINDOW
from .finder import Finder, are_distinct
from .labelling import Labelling, differing_bits
from .plane import Plane
from .recurrence import clean_place, degree_of, extended, filtered, power_of_x, shortest_recurrence

ORDERS = range(7, 32)
PIECE = 4 * BLOCK  # symbols to synchronize on: enough for a run without errors at a BER of 0.05
LEAST_AGREEMENT = 0.75  # of each bit's decisions with the sequence; chance gives 0.5
MOST_FAILED_CHECKS = 0.35  # of the best bit's parity checks, with padding; chance gives 0.5
ENDLESS = 1 << 60  # the length of a pass


@dataclass(frozen=True, eq=False)
class Register:
    """The labels that follow from `state`, and their points."""

    polynomial: int
    period: int
    state: np.ndarray
    points: np.ndarray
    length: int = ENDLESS

    def labels(self, start: int, count: int) -> np.ndarray:
        return extended(self.state, self.polynomial, start % self.period, count)

    def cyclic(self, start: int, count: int) -> np.ndarray:
        # The state stands in the middle of the pass, which so has no ends to speak of.
        return self.points.take(self.labels(start - ENDLESS // 2, count))


@dataclass(frozen=True, eq=False)
class Memory:
    """Labels that repeat, as a waveform generator plays them, and their points."""

    labels: np.ndarray
    points: np.ndarray
    length: int = ENDLESS

    def cyclic(self, start: int, count: int) -> np.ndarray:
        first = (start - ENDLESS // 2) % len(self.labels)
        return self.points.take(self.labels[(first + np.arange(count)) % len(self.labels)])


class PrbsFinder(Finder):
    def __init__(self, order: int, plane: Plane) -> None:
        if not plane.separable or plane.size != 2**plane.bits:
            raise ValueError(
                f"prbs{order} needs a format with whole bits in each polarization, not "
                f"{plane.format.name}; give the bits or the symbols as the reference"
            )
        super().__init__(plane)
        self.kind, self.length = f"prbs{order}", ENDLESS
        self._order, self._period = order, 2**order - 1
        self._symmetries = list(plane.symmetries())
        self._found = False
        if order <= padding.MOST_ORDER:
            self.lookahead = 2**order + 4 * PIECE

    def find(self, stretch: Stretch) -> Alignment | None:
        best = None
        for start in range(stretch.start, min(stretch.start + WINDOW, stretch.stop - BLOCK), PIECE):
            piece = stretch.between(start, start + PIECE)
            found = (self._source(stretch, piece, output) for output in range(len(piece.symbols)))
            alignment = Alignment(tuple(filter(None, found)))
            if len(alignment.sources) == 2 and not are_distinct(alignment, piece):
                alignment = Alignment(alignment.sources[:1])
            if len(alignment.sources) == len(piece.symbols):
                return alignment
            best = best or (alignment if alignment.sources else None)
        return best

    def _source(self, stretch: Stretch, piece: Stretch, output: int) -> Source | None:
        decided = self.plane.nearest(piece.symbols[output])
        # A symmetry of square QAM only exchanges and inverts bits, so one trial serves for all.
        is_square = self.plane.size == 4 ** (self.plane.bits // 2)
        for moved, conjugated in self._symmetries[: 1 if is_square else None]:
            labels, may_be_padded = moved[decided].astype(np.uint16), bool(self.lookahead)
            for polynomial in self._polynomials(labels):
                register = self._loaded(labels, polynomial)
                if may_be_padded and (register or _mostly_obey(labels, polynomial)):
                    ahead = stretch.between(stretch.start, stretch.start + self.lookahead + WINDOW)
                    symbols = _moved(ahead.symbols[output], self.plane.points, moved, conjugated)
                    place = slice(piece.start - ahead.start, piece.stop - ahead.start)
                    period = padding.padded_labels(symbols, place, polynomial, self.plane)
                    if period is not None and self._agree(np.roll(period, -place.start), labels):
                        memory = Memory(period, self.plane.points)
                        source = Source(output, memory, ahead.start - ENDLESS // 2, conjugated)
                        register = self._between_pads(period, polynomial)
                        return self._in_learnt_labels(source, memory, register)
                    may_be_padded = False
                if register:
                    source = Source(output, register, piece.start - ENDLESS // 2, conjugated)
                    return self._in_learnt_labels(source, register, register)
        return None

    def _polynomials(self, labels: np.ndarray) -> Iterator[int]:
        """Those of the PRBS's degree and period that some run of a bit obeys."""
        span = 2 * self._order + 8  # two bits a degree, and some to spare against chance
        for bit in reversed(range(self.plane.bits)):  # the sign bits have the fewest errors
            for start in range(0, len(labels) - span, span):
                # Differences of neighbours obey the recurrence even if the bits are inverted.
                bits = labels[start : start + span + 1] >> bit & 1
                polynomial = shortest_recurrence((bits[1:] ^ bits[:-1]).tolist())
                if (
                    degree_of(polynomial) == self._order
                    and power_of_x(self._period, polynomial) == 1
                ):
                    yield polynomial ^ polynomial << 1  # The factor x + 1 admits the inversion.

    def _agree(self, period: np.ndarray, labels: np.ndarray) -> bool:
        wrong = np.resize(period, len(labels)) ^ labels
        return all(
            1 - np.mean(wrong >> bit & 1) >= LEAST_AGREEMENT for bit in range(self.plane.bits)
        )

    def _between_pads(self, period: np.ndarray, polynomial: int) -> Register:
        """The register that gives the longest run of a padded period."""
        degree = degree_of(polynomial)
        start = max(clean_place(filtered(period, polynomial, len(period) - degree)), 0)
        state = period[start : start + degree].astype(np.uint16)
        return Register(polynomial, self._period, state, self.plane.points)

    def _loaded(self, labels: np.ndarray, polynomial: int) -> Register | None:
        """Each bit's state comes from its longest run without a failed parity check."""
        degree = degree_of(polynomial)
        checks = filtered(labels, polynomial, len(labels) - degree)
        state = np.zeros(degree, labels.dtype)
        for bit in (1 << np.arange(self.plane.bits)).tolist():
            start = clean_place(checks & bit)
            known = labels[start : start + degree] & bit
            sequence = extended(known, polynomial, -start % self._period, len(labels))
            if start < 0 or np.mean(sequence == labels & bit) < LEAST_AGREEMENT:
                return None
            state |= sequence[:degree]
        return Register(polynomial, self._period, state, self.plane.points)

    def _in_learnt_labels(
        self, source: Source, pattern: Register | Memory, register: Register
    ) -> Source:
        """The first source sets the labelling. Later ones are rotated or reflected to suit it."""
        table = self._serial_table(register)
        if not self._found:
            self._found, self.labelling = True, None if table is None else Labelling(table)
        if table is not None and self.labelling:
            wanted = differing_bits(self.labelling.table)
            for moved, conjugated in self._symmetries:
                if np.array_equal(differing_bits(moved[table]), wanted):
                    pattern = replace(pattern, points=self.plane.points[moved])
                    return replace(
                        source, pattern=pattern, conjugated=source.conjugated != conjugated
                    )
        return source

    def _serial_table(self, register: Register) -> np.ndarray | None:
        """The labelling in which a label's bits are consecutive bits of the PRBS, if there is one.

        Each such bit is the parity of some of our bits. If a symbol takes d bits of the PRBS, one
        bit later is 1/d symbols later, modulo the period.
        """
        bits, count = self.plane.bits, 2 * self._order
        every = np.arange(self.plane.size)
        odd = np.array([value.bit_count() % 2 for value in range(self.plane.size)], np.uint8)

        def parities(start: int) -> list[bytes]:
            labels = register.labels(start, count + 1)
            return [row.tobytes() for row in odd[every[:, None] & (labels[1:] ^ labels[:-1])]]

        masks = {sequence: mask for mask, sequence in enumerate(parities(0))}
        for taken in (bits, 2 * bits):  # a PRBS for each polarization, or one for both
            if math.gcd(taken, self._period) > 1:
                continue
            following = [masks.get(later, 0) for later in parities(pow(taken, -1, self._period))]
            for mask in range(1, self.plane.size):
                labels = np.zeros_like(every)
                for _ in range(bits):
                    labels, mask = labels << 1 | odd[every & mask], following[mask]
                if len(np.unique(labels)) == self.plane.size:
                    return np.argsort(labels)
        return None


def _mostly_obey(labels: np.ndarray, polynomial: int) -> bool:
    checks = filtered(labels, polynomial, len(labels) - degree_of(polynomial))
    bits = range(int(labels.max()).bit_length())
    return any(np.mean(checks >> bit & 1) < MOST_FAILED_CHECKS for bit in bits)


def _moved(
    symbols: np.ndarray, points: np.ndarray, moved: np.ndarray, conjugated: bool
) -> np.ndarray:
    """Under the symmetry that takes each point to the index in `moved`."""
    rotation = np.vdot(points.conj() if conjugated else points, points[moved])
    return np.asarray((symbols.conj() if conjugated else symbols) * (rotation / abs(rotation)))
