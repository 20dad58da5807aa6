# SPDX-License-Identifier: GPL-3.0-or-later
"""The sent symbols beside the recovered ones, read on demand from the spans that were scored."""

from dataclasses import dataclass

import numpy as np

from .alignment import Alignment, Source, Stretch
from .plane import Plane
from .rows import PointRow
from .slips import without_slips
from .spans import Spans

PIECE = 1 << 20  # symbols that are aligned at once


@dataclass(frozen=True)
class SentSymbols:
    """Rows are in the reference's own order and orientation, at unit power."""

    spans: Spans
    polarizations: int  # that were scored
    plane: Plane
    may_hold_pilots: bool

    def between(self, start: int, stop: int) -> np.ndarray:
        """For these output indices, with NaN where they are unknown. Pilots are as stored."""
        sent = np.full((self.polarizations, max(stop - start, 0)), np.nan, np.complex64)
        # A value that is not finite has been read as zero.
        zero_is_unknown = self.may_hold_pilots and self.plane.points.all()
        for span in self.spans.between(start, stop):
            for row, source in zip(sent, _in_own_order(span.alignment), strict=True):
                values = source.pattern.cyclic(span.start - source.start, span.stop - span.start)
                values = np.where(values == 0, np.nan, values) if zero_is_unknown else values
                row[span.start - start : span.stop - start] = values * _turn_of(source)
        return sent

    def aligned(self, symbols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of the whole output `symbols` that were scored, and the ones that were sent."""
        output, pairs = Stretch(symbols, 0), []
        for span in self.spans.between(0, output.stop):
            ordered = Alignment(_in_own_order(span.alignment))
            turns = np.array([[_turn_of(source)] for source in ordered.sources], np.complex64)
            # The last piece takes the remainder, so that none is too short to show its rotation.
            starts = range(span.start, max(span.stop - PIECE, span.start) + 1, PIECE)
            for start, stop in zip(starts, [*starts[1:], span.stop], strict=True):
                ours, sent = np.array(ordered.pair(output.between(start, stop)), np.complex64)
                if self.may_hold_pilots:
                    kept = np.all([self.plane.are_points(row) for row in sent], axis=0)
                    ours, sent = ours[:, kept], sent[:, kept]
                if sent.size:
                    pairs.append(
                        (without_slips(ours, sent, self.plane.ambiguity) * turns, sent * turns)
                    )
        received, transmitted = (np.hstack(parts) for parts in zip(*pairs, strict=True))
        return received, transmitted


def _in_own_order(alignment: Alignment) -> tuple[Source, ...]:
    """Where both carry one row, Y is the delayed copy. A PRBS keeps the order of the outputs."""
    first, last = alignment.sources[0], alignment.sources[-1]
    if not (isinstance(first.pattern, PointRow) and isinstance(last.pattern, PointRow)):
        return alignment.sources
    if first.pattern is last.pattern:
        length = first.pattern.length
        is_reversed = (last.start - first.start) % length > length / 2
    else:
        is_reversed = first.pattern.place > last.pattern.place
    return alignment.sources[:: -1 if is_reversed else 1]


def _turn_of(source: Source) -> complex:
    return source.pattern.turn if isinstance(source.pattern, PointRow) else 1
