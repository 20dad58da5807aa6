# SPDX-License-Identifier: GPL-3.0-or-later
"""A long stretch of a capture on all cores, in pieces that each have a receiver.

The pieces depend on the length alone, so the result does not depend on the number of cores. Each
starts from the first one's lock, and early enough to have settled where the one before it ends.
Where the two do not agree, the one before goes on, since it may follow what no search would find.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise
from threading import Event

import numpy as np

from ..._native import _held_lock
from ..reception import Batch, Reception
from ..settings import Settings
from ..source import Source
from ..stretches import Stretch
from .joint import Ending, Joint

PIECE_SYMBOLS = 1 << 21  # Each core holds so many, and one more piece waits.
PIECE_BATCH = 1 << 19  # samples; each batch costs the threads that cannot share their work
OVERLAP_SYMBOLS = 48_000  # A receiver may hold back 32,500 at its end.


class Pieces:
    def __init__(self, source: Source, settings: Settings, stretch: Stretch) -> None:
        self._source, self._settings = source, settings
        symbols = (stretch.stop - stretch.start) / settings.samples_per_symbol
        # Frames are counted from a start, a user's tracker is one object, and many carriers fill
        # the cores by themselves.
        is_whole = settings.frame or settings.options.get("tracker") or source.siblings > 1
        count = 1 if is_whole else max(round(symbols / PIECE_SYMBOLS), 1)
        self._cuts = np.linspace(stretch.start, stretch.stop, count + 1).astype(int).tolist()
        self._overlap = round((OVERLAP_SYMBOLS + 2 * settings.spread) * settings.samples_per_symbol)
        self.first = Reception(source, settings, stretch)
        self._pool, self._abandoned = ThreadPoolExecutor(settings.cores), Event()
        self._started: dict[int, Future[tuple[Reception, list[Batch]]]] = {}  # by the first sample

    def batches(self, wants_excerpts: Callable[[], bool]) -> Iterator[Batch]:
        """As one receiver would give them. No piece starts while excerpts are wanted."""
        present, joint, ending, seed = self.first, None, None, None
        pieces = list(pairwise(self._cuts))
        try:
            for index, (start, stop) in enumerate(pieces):
                following = pieces[index + 1 : index + 2 + self._settings.cores]
                ready: list[Batch] = []
                if ending and start in self._started:
                    reception, batches = self._started.pop(start).result()
                    if found := Joint.between(ending, batches, self._settings):
                        present, joint, ready = reception, found, batches
                for own in ready or present.batches(stop, wants_excerpts):
                    batch = joint.continued(own) if joint else own
                    ending = (ending or Ending.empty(batch)).after(batch)
                    yield batch
                    if following and not seed and not wants_excerpts() and present.chain.locked():
                        seed = present.chain._core.held_lock()
                    if seed:
                        self._start(following, seed)
        finally:
            self._abandoned.set()
            self._pool.shutdown(cancel_futures=True)

    def _start(self, pieces: list[tuple[int, int]], seed: _held_lock) -> None:
        for start, stop in pieces:
            if start not in self._started:
                self._started[start] = self._pool.submit(self._receive, start, stop, seed)

    def _receive(self, start: int, stop: int, seed: _held_lock) -> tuple[Reception, list[Batch]]:
        """There are no batches if it has no lock where it should take over."""
        early = max(start - self._overlap, self._cuts[0])
        reception = Reception(self._source, self._settings, Stretch(early, self._cuts[-1]))
        reception.chain._core.presume(seed)
        batches = [replace(batch, bad_samples=0) for batch in reception.batches(start)]
        if not reception.chain.locked():
            return reception, []
        for batch in reception.batches(stop, length=PIECE_BATCH):
            if self._abandoned.is_set():
                break
            batches.append(batch)
        return reception, batches
