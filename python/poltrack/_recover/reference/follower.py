# SPDX-License-Identifier: GPL-3.0-or-later
"""Following the reference through a capture, and handing what it covers to the error counter.

Within a pass of the reference every symbol counts, so an outage never improves a rate. Past the
end of a pass the count goes on only if the reference repeats. Symbols before the first match, and
between passes, are left unscored, and so are those for which the reference has no point.
"""

import numpy as np

from ... import _native
from .alignment import BLOCK, Alignment, Stretch, leading
from .correlation import WINDOW
from .finder import Finder
from .readings import SHORTEST
from .spans import Span, Spans

BATCH = 1 << 16  # symbols gathered before work begins; a labelling is learnt from as many
RESERVE = WINDOW + 4 * BLOCK  # symbols held back, so that a search can look ahead
OVERLAP = 4 * BLOCK  # of consecutive searches, so that a short reference lies whole in one
LONGEST_PAUSE = 1 << 20  # symbols between failed searches

# Unrelated symbols have a squared error of 2, and matching ones far below 1. A start is cut off
# only if its errors exceed 1 by this much in all, so that no error made by noise is left out.
LEAST_EXCESS = 8


class Follower:
    def __init__(self, finder: Finder) -> None:
        self._finder = finder
        self._pieces: list[np.ndarray] = []
        self._held = Stretch(np.zeros((0, 0), np.complex64), 0)
        self._next = 0  # the output index that continues the segment
        self._current: Alignment | None = None
        self._matching = False
        self._latest: Alignment | None = None
        self._expected: Alignment | None = None  # the next pass, if frames are of one length
        self._pause = self._pause_ends = 0
        self.counter: _native.error_counter | None = None
        self.first: tuple[Alignment, Stretch] | None = None  # and the symbols that showed it
        self.spans = Spans()  # of the symbols that were counted, with the pilots among them
        self.repeats = False
        self.jumps = self.unscored = self.pilots = 0

    def add(self, symbols: np.ndarray, position: int) -> None:
        if position != self._next:
            self.end_segment()
            self._held = Stretch(symbols[:, :0], position)
        self._next = position + symbols.shape[1]
        reserve = RESERVE + self._finder.lookahead
        batch = max(BATCH, 2 * reserve)
        if self._matching and symbols.shape[1] > 2 * batch:
            # Only a long piece's start is joined to what is held, which spares a copy of the rest.
            self._pieces.append(symbols[:, : 2 * reserve])
            self._work(reserve)
            self._held = Stretch(symbols, position).between(self._held.start, self._next)
        else:
            self._pieces.append(symbols)
        if self._next - self._held.start >= batch:
            self._work(reserve)

    def end_segment(self) -> None:
        self._work(0)
        self._current = self._latest = self._expected = None
        self._pause = self._pause_ends = 0

    def _work(self, reserve: int) -> None:
        if self._pieces:
            parts = [self._held.symbols] * bool(self._held) + self._pieces
            self._held, self._pieces = Stretch(np.hstack(parts), self._held.start), []
        while len(self._held) > reserve:
            if self._current and self._matching:
                self._follow(self._current)
            elif not (self._current and self._finishes(self._current)):
                self._search()

    def _end_of(self, alignment: Alignment) -> int:
        return self._held.stop if self.repeats else alignment.stop

    def _follow(self, current: Alignment) -> None:
        """Count while the blocks match. The last of them waits, since it may hold the break."""
        start = self._held.start
        ours, sent = current.pair(self._held.between(start, self._end_of(current) + 3 * BLOCK))
        matches = _native.matching_blocks(ours, sent)
        good = leading(matches)
        self.repeats |= start + good * BLOCK >= current.stop + 2 * BLOCK
        count = max(min(good - 1, (self._end_of(current) - start) // BLOCK), 0) * BLOCK
        self._count([row[:count] for row in ours], [row[:count] for row in sent])
        self._matching = good == len(matches) and count > 0

    def _finishes(self, current: Alignment) -> bool:
        """Whether a break was the end of the pass, or an outage after which the match resumes."""
        start = self._held.start
        if not self.repeats and current.stop <= start + 3 * BLOCK:
            self._release(current.stop)
            return True
        ahead = self._held.between(start + 2 * BLOCK, min(start + RESERVE, self._end_of(current)))
        matches = _native.matching_blocks(*current.pair(ahead))
        if not matches.any():
            return False
        resumed = ahead.start + int(matches.argmax()) * BLOCK
        # A reference that resembles itself may hold these symbols elsewhere.
        if found := self._earliest(ahead.between(ahead.start, resumed)):
            self._change_to(*found)
        else:
            self._release(resumed)
            self._matching = True
        return True

    def _search(self) -> None:
        # The current alignment may hold for part of the first two blocks.
        start = self._held.start + (2 * BLOCK if self._current else 0)
        ahead = self._held.between(start, self._held.stop)
        found = self._earliest(ahead) if start >= self._pause_ends else None
        if found:
            self._change_to(*found)
            return
        if start >= self._pause_ends:
            # A search covers the whole reference, and a long one cannot slip through a pause.
            self._pause_ends = start + self._pause
            self._pause = min(2 * self._pause + WINDOW, self._finder.length // 2, LONGEST_PAUSE)
        stop = self._held.start + WINDOW
        self._release(stop - OVERLAP if stop < self._held.stop else self._held.stop)

    def _earliest(self, stretch: Stretch) -> tuple[Alignment, Stretch] | None:
        start = stretch.start
        expected = self._expected
        if (
            expected
            and start <= expected.start < start + WINDOW
            and (matching := expected.first_match(stretch.between(start, start + RESERVE)))
        ):
            return expected, matching
        found = None
        while len(stretch) >= SHORTEST and (alignment := self._finder.find(stretch)):
            model = (self.first or found or (alignment,))[0]
            alignment = Alignment(alignment.sources[: len(model.sources)])
            matching = alignment.first_match(stretch.between(start, start + WINDOW))
            if not matching or len(alignment.sources) < len(model.sources):
                break
            found, stretch = (alignment, matching), stretch.between(start, matching.start)
        return found

    def _change_to(self, new: Alignment, matching: Stretch) -> None:
        old, start = self._current, self._held.start
        anchor = matching.between(matching.start, matching.start + BLOCK)
        before = self._held.between(start, anchor.stop)
        errors = new.squared_errors(before, anchor)
        if old and self._end_of(old) > max(new.start, matching.start - BLOCK):
            # Symbols were lost or repeated. The change comes where it leaves the least error.
            opening = before.between(start, start + BLOCK)
            change = (
                start + 1 + int(np.cumsum(old.squared_errors(before, opening) - errors).argmin())
            )
            # If the new alignment also holds before the break, the old one was a likeness.
            self.jumps += bool(errors[: BLOCK // 4].mean() > 1)
        else:
            excess = np.cumsum(errors - 1)
            change = start + (1 + int(excess.argmax())) * bool(excess.max() > LEAST_EXCESS)
        self._release(change if self.repeats else max(change, new.start))

        if not self.counter:
            self.first = new, Stretch(matching.symbols.copy(), matching.start)
            self.counter = _native.error_counter(
                self._finder.format, False, len(new.sources), thorough=True
            )
        ours, sent = self._payload(*new.pair(matching))
        if len(ours[0]):
            self.counter.align([row[:BLOCK] for row in ours], [row[:BLOCK] for row in sent])
        frame = new.start - self._latest.start if self._latest else 0
        self._expected = new.later(frame) if frame >= new.stop - new.start else None
        self._current = self._latest = new
        self._matching = True
        self._pause = self._pause_ends = 0

    def _release(self, stop: int) -> None:
        """Let go of the symbols before `stop`, and count those that the current pass covers."""
        if self._current:
            end = self._end_of(self._current)
            self._count(*self._current.pair(self._held.between(0, min(stop, end))))
            if not self.repeats and stop >= end:
                self._current = None
        self.unscored += len(self._held.between(0, stop))
        self._held = self._held.between(stop, self._held.stop)

    def _count(self, ours: list[np.ndarray], sent: list[np.ndarray]) -> None:
        assert self.counter
        assert self._current
        self.spans.add(Span(self._held.start, self._held.start + len(ours[0]), self._current))
        payload = self._payload(ours, sent)
        self.counter.add(*payload)
        self.pilots += len(ours[0]) - len(payload[0][0])
        self._held = self._held.between(self._held.start + len(ours[0]), self._held.stop)

    def _payload(
        self, ours: list[np.ndarray], sent: list[np.ndarray]
    ) -> tuple[list[np.ndarray], list[np.ndarray]]:
        if not self._finder.may_hold_pilots:
            return ours, sent
        kept = np.all([self._finder.plane.are_points(row) for row in sent], axis=0)
        return (ours, sent) if kept.all() else ([r[kept] for r in ours], [r[kept] for r in sent])
