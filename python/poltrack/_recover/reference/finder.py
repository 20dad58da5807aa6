# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding a stored reference among recovered symbols."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ... import _native
from .alignment import BLOCK, Alignment, Source, Stretch, match_of
from .correlation import POINTS_FOLDED, WINDOW, Correlator
from .labelling import Labelling, LabelSearch, name_of
from .plane import Plane
from .readings import Reading
from .rows import HELD_WHOLE, PointRow, Row, combined


class Finder(ABC):
    """The attributes describe the reference once it has been found."""

    kind: str
    length: int  # of the shortest pass that may be sought
    labelling: Labelling | None = None  # None while the format's own is assumed
    lookahead = 0  # the symbols that a search wants, beyond those in which it looks for a match
    may_hold_pilots = False  # which are sent values that are no points

    def __init__(self, plane: Plane) -> None:
        self.plane = plane

    @abstractmethod
    def find(self, stretch: Stretch) -> Alignment | None:
        """An alignment for some of the first WINDOW symbols, of as many outputs as have one."""

    @property
    def format(self) -> _native.modulation:
        return self.plane.relabelled(self.labelling.table) if self.labelling else self.plane.format

    @property
    def labelling_name(self) -> str:
        if self.labelling:
            return name_of(self.labelling.table, self.plane)
        own = np.arange(self.plane.size)
        return f"{name_of(own, self.plane) if self.plane.separable else 'own'} (assumed)"


class NoFinder(Finder):
    """That of a reference which cannot be used."""

    length = 0

    def find(self, stretch: Stretch) -> None:
        return None


class PointFinder:
    """Finds rows of points. Both outputs may carry the same row, at different delays."""

    def __init__(self, rows: Sequence[Row], plane: Plane) -> None:
        self._rows, self._plane = rows, plane
        self._correlator = Correlator(rows, POINTS_FOLDED)

    def find(self, stretch: Stretch) -> Alignment | None:
        # A pass that begins at the very end of the search is judged on more of its symbols.
        window = stretch.between(stretch.start, stretch.start + WINDOW + 4 * BLOCK)
        outputs = range(len(window.symbols))
        for output in outputs:
            first = self._source(window, output)
            matching = first and Alignment((first,)).first_match(window)
            if not (first and matching):
                continue
            for other in set(outputs) - {output}:
                near = window.between(matching.start - BLOCK, matching.stop + BLOCK)
                if (second := self._source(near, other)) and (
                    both := self._together(first, second, matching)
                ):
                    return both
            return Alignment((first,)) if self._plane.separable else None
        return None

    def _source(self, window: Stretch, output: int) -> Source | None:
        # Conjugation does nothing to BPSK.
        conjugates = [False, True] if self._plane.size > 2 else [False]
        peak = self._correlator.strongest(window.symbols[output], conjugates)
        if peak is None:
            return None
        return Source(output, self._rows[peak.row], window.start + peak.lag, peak.conjugated)

    def _together(self, first: Source, second: Source, matching: Stretch) -> Alignment | None:
        sources = [first, second.around((matching.start + matching.stop) // 2)]
        if self._plane.separable:
            sources.sort(key=lambda source: source.output)
        else:  # the sent pair must be a 4D point, X first
            sources.sort(key=lambda source: source.pattern is not self._rows[0])
        both = Alignment(tuple(sources))
        return both if are_distinct(both, matching) and both.first_match(matching) else None


class StoredFinder(Finder):
    """Tries each reading of stored numbers, and keeps the first that explains the symbols."""

    def __init__(self, readings: Sequence[Reading], plane: Plane) -> None:
        super().__init__(plane)
        self.length = min(reading.rows[0].length for reading in readings)
        self._searches = [
            (
                reading,
                LabelSearch(reading, plane)
                if reading.labelled
                else PointFinder(reading.rows, plane),
            )
            for reading in readings
        ]
        self._chosen: PointFinder | None = None

    def find(self, stretch: Stretch) -> Alignment | None:
        if self._chosen:
            return self._chosen.find(stretch)
        best, best_standing = None, (False, 0)
        for reading, search in self._searches:
            finder, labelling = self._prepared(reading, search, stretch)
            if not finder or not (alignment := finder.find(stretch)):
                continue
            explained = explains(alignment, stretch, self.plane)
            standing = (explained, len(alignment.sources))
            if standing > best_standing and (explained or not labelling):
                best, best_standing = alignment, standing
                self._chosen, self.labelling = finder, labelling
                self.kind, self.length = reading.kind, reading.rows[0].length
                self.may_hold_pilots = not reading.labelled and self._may_hold_pilots(reading)
            if best_standing == (True, len(stretch.symbols)):
                break
        return best

    def _may_hold_pilots(self, reading: Reading) -> bool:
        """A short row is checked once, which spares a check of each of its passes."""
        return self.plane.separable and not all(
            row.length <= HELD_WHOLE and self.plane.are_points(row.cyclic(0, row.length)).all()
            for row in reading.rows
        )

    def _prepared(
        self, reading: Reading, search: LabelSearch | PointFinder, stretch: Stretch
    ) -> tuple[PointFinder | None, Labelling | None]:
        if isinstance(search, PointFinder):
            return search, None
        for output in range(len(stretch.symbols)):
            if labelling := search.learn(stretch, output):
                return PointFinder(self._points_of(reading, labelling), self.plane), labelling
        return None, None

    def _points_of(self, reading: Reading, labelling: Labelling) -> list[Row]:
        points = self.plane.points[labelling.table]
        rows = (combined(lambda labels: points.take(labels, mode="clip"), r) for r in reading.rows)
        return [PointRow(row.length, row.read, place) for place, row in enumerate(rows)]


def are_distinct(both: Alignment, stretch: Stretch) -> bool:
    """A blind equalizer can put one polarization on both outputs, which must not count twice."""
    x, y = both.pair(stretch)[1]
    return max(match_of(x, y), match_of(x, y.conj())) < 0.9


def explains(alignment: Alignment, stretch: Stretch, plane: Plane) -> bool:
    """Whether the symbols lie about as near to the sent points as to their own decisions.

    A reference that is right in I alone, or in some of the bits, still correlates well.
    """
    matching = alignment.first_match(stretch.between(stretch.start, stretch.start + WINDOW))
    if not matching:
        return False
    statistics = _native.blind_statistics(plane.format)
    rows = [matching.symbols[source.output] for source in alignment.sources]
    blind = statistics.noise_power(sum(statistics.add(rows)) / 2 / len(matching))
    # The median over blocks passes over a cycle slip.
    starts = range(matching.start, matching.stop, BLOCK)
    blocks = (matching.between(start, start + BLOCK) for start in starts)
    aided = np.median([alignment.squared_errors(block, block).mean() for block in blocks])
    return is_near(float(aided), blind)


def is_near(aided: float, blind: float) -> bool:
    """Of two noise powers. The blind one can be 3 dB low where many decisions are wrong."""
    return not aided >= 2 * blind + 0.02
