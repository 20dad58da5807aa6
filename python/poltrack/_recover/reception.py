# SPDX-License-Identifier: GPL-3.0-or-later
"""One receiver on one stretch of a capture, a batch of samples at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._receiver import receiver
from .settings import Settings
from .source import Source
from .stretches import Stretch, count_unusable

BATCH = 1 << 17  # samples read at once
FEWEST_FRAMES = 3  # a shorter stretch cannot spare the frame in which it begins
Segments = list[tuple[int, int]]


@dataclass(frozen=True)
class Batch:
    """What has come out. Symbols are counted from the stretch's first."""

    symbols: np.ndarray
    locked: Segments  # all so far
    records: np.ndarray  # as the receiver logs them, with the samples counted in the whole capture
    excerpts: np.ndarray
    status: dict[str, Any] | None  # of the present lock, or else of the last
    bad_samples: int
    done: int  # the sample up to which the capture has been read


class Reception:
    def __init__(self, source: Source, settings: Settings, stretch: Stretch) -> None:
        self._source, self._settings, self.stretch = source, settings, stretch
        frame = settings.frame
        length = (stretch.stop - stretch.start) / settings.samples_per_symbol
        is_short = frame is not None and length < FEWEST_FRAMES * frame.frame_length
        self.chain: receiver = settings.receiver(
            source.capture.polarizations, is_short or settings.is_data_aided
        )
        self.dropped = 0  # symbols before the first that a data-aided receiver had
        self._done, self._count, self._to_drop = stretch.start, 0, self.chain.delay()

    def batches(
        self, stop: int, wants_excerpts: Callable[[], bool] = lambda: False, length: int = BATCH
    ) -> Iterator[Batch]:
        """Up to this sample. Unless the stretch ends there, the last symbols stay behind."""
        capture, chain, first = self._source.capture, self.chain, self._done
        samples = None
        for start in range(first, stop, length):
            self._done = min(start + length, stop)
            samples = capture.read(start, self._done, samples)
            # The records at either end show where two receivers join.
            at_an_end, excerpts = start == first or self._done + BATCH >= stop, wants_excerpts()
            chain._core.log_channel(self._settings.is_traced or at_an_end or excerpts, excerpts)
            symbols = self._kept(chain.process(samples, self._done == self.stretch.stop))
            yield Batch(
                symbols,
                [(first - self.dropped, end - self.dropped) for first, end in chain._segments()],
                *self._take_log(),
                chain._core.last_lock(),
                count_unusable(samples) if capture.may_be_unusable else 0,
                self._done,
            )

    def _kept(self, symbols: np.ndarray) -> np.ndarray:
        # A reference need not be aligned to a frame, so none of the capture is left out.
        if self._settings.is_data_aided and not self._count:
            starts = [first - self.dropped for first, _ in self.chain._segments()]
            self._to_drop = min([symbols.shape[1], *starts])
            self.dropped += self._to_drop
        kept = symbols[:, self._to_drop :]
        self._to_drop = max(self._to_drop - symbols.shape[1], 0)
        self._count += kept.shape[1]
        return kept

    def _take_log(self) -> tuple[np.ndarray, np.ndarray]:
        records, excerpts = self.chain._core.take_channel_log()
        for rows in (records, excerpts["record"]):
            rows["symbol"] -= self.dropped
            rows["position"] += self.stretch.start
            rows["cycles"] += self._settings.folded_away * rows["position"]
            rows["position"] *= self._source.decimation
        return records, excerpts
