# SPDX-License-Identifier: GPL-3.0-or-later
"""A long stretch of a capture on all cores, in pieces that each have a receiver.

The pieces depend on the length alone, so the result does not depend on the number of cores. Each
starts from the first one's lock, and early enough to have settled where the one before it ends.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from ..._native import _held_lock
from ..._workers import cores
from ..reception import Batch, Reception
from ..settings import Settings
from ..source import Source
from ..stretches import Stretch
from .joint import Ending, continued

PIECE_SYMBOLS = 1 << 21  # Each core holds so many, and one more piece waits.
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
        self.first = Reception(source, settings, Stretch(*self._cuts[:2]))

    def batches(self, wants_excerpts: Callable[[], bool]) -> Iterator[Batch]:
        """As one receiver would give them. Only the first piece has excerpts."""
        waiting = deque(pairwise(self._cuts[1:]))
        if not waiting:
            yield from self.first.batches(wants_excerpts)
            return
        running: deque[tuple[Reception, Future[list[Batch]]]] = deque()
        with ThreadPoolExecutor(cores()) as pool:
            seed = None

            def start_more() -> None:
                while waiting and len(running) <= cores():
                    running.append(self._started(pool, *waiting.popleft(), seed))

            try:
                ending = None
                for batch in self.first.batches(wants_excerpts, ends=False):
                    if batch.status and not seed:
                        seed = self.first.chain._core.held_lock()
                        start_more()
                    ending = (ending or Ending.empty(batch)).after(batch)
                    yield batch
                assert ending
                origin, count = self._cuts[0], ending.count
                start_more()
                while running:
                    reception, future = running.popleft()
                    batches, start = future.result(), reception.stretch.start
                    start_more()
                    # Without records, the ending lies as far as its symbols reach.
                    expected = round(count + (origin - start) / self._settings.samples_per_symbol)
                    for batch in continued(ending, batches, expected, self._settings):
                        ending = ending.after(batch)
                        yield batch
                    origin, count = start, sum(batch.symbols.shape[1] for batch in batches)
            finally:
                pool.shutdown(cancel_futures=True)

    def _started(
        self, pool: ThreadPoolExecutor, start: int, stop: int, seed: _held_lock | None
    ) -> tuple[Reception, Future[list[Batch]]]:
        stretch = Stretch(max(start - self._overlap, self._cuts[0]), stop)
        reception = Reception(self._source, self._settings, stretch)
        if seed:
            reception.chain._core.presume(seed)
        batches = reception.batches(ends=stop == self._cuts[-1], counted_from=start)
        return reception, pool.submit(list, batches)
