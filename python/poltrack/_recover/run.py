# SPDX-License-Identifier: GPL-3.0-or-later
"""Taking a capture through the receiver, and its locked symbols to the score.

A second thread scores and writes. It runs its tasks in order, and is never more than one batch
behind, so that memory does not grow with the capture.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from .channel_history import ChannelHistory
from .impairments.excerpt import ExcerptFinder
from .pieces import Pieces
from .pilot_report import PilotReport, pilot_report
from .score import Score
from .settings import Settings
from .source import Source
from .stretches import Stretch
from .trace import Trace

HOLD = 4096  # symbols that wait for their verdict, since a loss of lock is noticed late
CAPTURE_EDGE = 8  # symbols at either end of the capture, whose pulses it cuts
SEGMENT_EDGE = 48  # symbols at any other end of a segment, which the filters mix with what is next
SHORTEST_SEGMENT = 256
MEASURING_INTERVAL = 1 << 18  # symbols
EXCERPT_BLOCKS, SETTLING_BLOCKS = 1600, 400  # in which the impairments are found
LEAST_EXCERPT_BLOCKS = 200  # where many carriers share those


@dataclass(frozen=True)
class Reading:
    """What the receiver had measured after `span` symbols of unbroken lock."""

    span: int
    status: dict[str, Any]


class Run:
    """`write` gets all symbols as they come, and `score` those that are locked."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        score: Score,
        trace: Trace,
        write: Callable[[np.ndarray], object],
    ) -> None:
        self._capture, self._settings = source.capture, settings
        self._source = source
        self._score, self._trace, self._write = score, trace, write
        symbols = source.capture.length / settings.samples_per_symbol
        if settings.is_traced:
            trace.history = ChannelHistory(settings.polarizations or 2, symbols)
        self.excerpts = ExcerptFinder(
            max(EXCERPT_BLOCKS // source.siblings, LEAST_EXCERPT_BLOCKS),
            SETTLING_BLOCKS,
            settings.sample_rate * source.decimation,
        )
        self.symbols = self.lead_in = self.bad_samples = 0
        self.segments: list[list[int]] = []
        self.reading: Reading | None = None
        self.pilots: list[PilotReport] = []  # for each stretch
        self.warnings: list[str] = []  # the receiver's
        self.cause = "lock never lasted long enough for a figure"  # if there are no segments

    def receive(self, settings_in: Callable[[Stretch], Settings]) -> Iterator[int]:
        """Yields the number of the whole capture's samples that are done, after each batch."""
        with ThreadPoolExecutor(1) as helper:
            for stretch in self._source.stretches:
                for done in self._receive(stretch, settings_in(stretch), helper):
                    yield int(done * self._source.decimation)

    def _receive(
        self, stretch: Stretch, settings: Settings, helper: ThreadPoolExecutor
    ) -> Iterator[int]:
        if origin := self.symbols:
            for tracker in np.ravel(self._settings.options.get("tracker") or []):
                tracker.reset()
        pieces = Pieces(self._source, settings, stretch)
        chain, measured, had_lock = pieces.first.chain, 0, False
        waiting: deque[np.ndarray] = deque()
        position = origin  # of the first symbol that waits
        behind: Future[None] | None = None
        for batch in pieces.batches(lambda: self.excerpts.wants_more):
            last, had_lock = batch.done == stretch.stop, had_lock or bool(batch.status)
            self.bad_samples += batch.bad_samples
            self._count(batch.symbols)

            waiting.append(batch.symbols)
            if self.excerpts.wants_more and not last:
                # Excerpts need the segments early. Later, whole batches wait, which spares a copy.
                waiting = deque(np.hsplit(np.hstack(waiting), [-HOLD]))
            locked = [(origin + first, origin + end) for first, end in batch.locked]
            ended, parts = last and stretch.stop == self._capture.length, []
            while waiting and (last or position + waiting[0].shape[1] + HOLD <= self.symbols):
                due = waiting.popleft()
                parts += self._locked_parts(locked, position, due, ended)
                position += due.shape[1]
            is_due = last or not measured or self.symbols > measured + MEASURING_INTERVAL
            if locked and batch.status and is_due:
                measured = self.symbols
                self._measure(batch.status, *locked[-1])
            settled, records = math.inf if last else position, batch.records
            for rows in (records, batch.excerpts["record"]):
                rows["symbol"] += origin
            self.excerpts.add(batch.excerpts, chain, self.segments)
            if behind:
                behind.result()
            behind = helper.submit(self._deliver, batch.symbols, parts, records, settled)
            yield batch.done
        if behind:
            behind.result()
        status, frame = chain.status(), self._settings.frame
        if not self.segments and not had_lock:
            self.cause = status["cause"]
        if frame is not None:
            if shown := pilot_report(frame, status["pilots"]):
                shown["lost_frames"] -= bool(pieces.first.dropped)
                self.pilots.append(shown)
            elif had_lock:
                self.cause = "the pilots were found, but the capture has no start of a frame"
            self._complete_frame(frame.payload_length, stretch.stop < self._capture.length)

    def _complete_frame(self, payload_length: int, more_follows: bool) -> None:
        """Zeros end a stretch's last frame, so that the next stretch starts on a frame too."""
        if more_follows and payload_length and (missing := -self.symbols % payload_length):
            self._write(np.zeros((self._settings.polarizations or 2, missing), np.complex64))
            self.symbols += missing

    def _count(self, symbols: np.ndarray) -> None:
        if self.lead_in == self.symbols:
            data = np.flatnonzero(symbols.any(axis=0))
            self.lead_in += int(data[0]) if data.size else symbols.shape[1]
        self.symbols += symbols.shape[1]

    def _locked_parts(
        self, locked: list[tuple[int, int]], position: int, due: np.ndarray, ended: bool
    ) -> list[tuple[np.ndarray, int, bool]]:
        """The locked runs among the symbols that are due: each with its place, and if it is new."""
        parts = []
        for first, end in locked:
            if end - first < SHORTEST_SEGMENT:
                continue
            first += SEGMENT_EDGE if first else CAPTURE_EDGE
            end -= CAPTURE_EDGE if ended and end >= self.symbols else SEGMENT_EDGE
            first, end = max(first, position), min(end, position + due.shape[1])
            if first < end:
                if new := not self.segments or self.segments[-1][1] != first:
                    self.segments.append([first, end])
                self.segments[-1][1] = end
                parts.append((due[:, first - position : end - position], first, new))
        return parts

    def _measure(self, status: dict[str, Any], first: int, end: int) -> None:
        """The measurements that count are those of the longest lock."""
        current = end > self.symbols - SHORTEST_SEGMENT
        self.warnings += [warning for warning in status["warnings"] if warning not in self.warnings]
        if self.reading is None or (current and end - first >= self.reading.span):
            self.reading = Reading((end - first) * current, status)

    def _deliver(
        self,
        symbols: np.ndarray,
        parts: list[tuple[np.ndarray, int, bool]],
        records: np.ndarray,
        settled: float,
    ) -> None:
        """The segments are final up to the symbol `settled`, and only grow beyond it."""
        if self._trace.history:
            self._trace.history.add(records, self.segments[:], settled)
        self._write(symbols)
        for part, position, new in parts:
            self._score.add(part, position, new)
            self._trace.add_symbols(part)
