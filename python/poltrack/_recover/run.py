# SPDX-License-Identifier: GPL-3.0-or-later
"""Taking a capture through the receiver, and its symbols to those who judge them."""

from collections.abc import Callable, Sequence

import numpy as np

from .._receiver import receiver
from .trace import Trace

WINDOW = 4096  # symbols judged at once
EDGE = 8  # symbols at either end whose pulses the capture cuts


class Run:
    """Drives a receiver's stages, to see the tracker's input and its lock on the way."""

    def __init__(
        self,
        chain: receiver,
        trace: Trace,
        judges: Sequence[Callable[[np.ndarray], None]],
        write: Callable[[np.ndarray], object],
    ) -> None:
        names, blocks = list(chain.stages), list(chain.stages.values())
        first, end = names.index("equalizer") + 1, names.index("tracker") + 1
        self._front, self._trackers, self._back = blocks[:first], blocks[first:end], blocks[end:]
        self._chain, self._trace, self._judges, self._write = chain, trace, judges, write
        self._to_drop = chain.delay()
        self._waiting: np.ndarray = np.zeros((2, 0), np.complex64)  # inside the tracker
        self._unjudged: np.ndarray = self._waiting  # short of a window
        self._begun = False
        self.symbols = self.lead_in = self.bad_samples = 0
        self.tracked_symbols = self.locked_symbols = 0
        self.clock_locked = False
        self.offsets: dict[str, float] = {}

    def feed(self, samples: np.ndarray, last: bool) -> None:
        self.bad_samples += int(np.count_nonzero(~np.isfinite(samples).all(axis=0)))
        for block in self._front:
            samples = block.process(samples, last)
        self.clock_locked = self._chain.stages["clock_recovery"].locked()
        self.offsets = {
            "frequency_offset": self._chain.frequency_offset(),
            "clock_ppm": self._chain.clock_ppm(),
        }
        for start in range(0, samples.shape[1], WINDOW):
            piece = samples[:, start : start + WINDOW]
            self._track(piece, last=False)
            self.tracked_symbols += piece.shape[1]
            self.locked_symbols += piece.shape[1] * self._chain.locked()
        if last:
            self._track(samples[:, :0], last=True)

    def _track(self, equalized: np.ndarray, last: bool) -> None:
        symbols = equalized
        for block in self._trackers:
            symbols = block.process(np.pad(symbols, ((0, 0), (0, last * block.delay()))))
        dropped = min(self._to_drop, symbols.shape[1])
        self._to_drop -= dropped
        symbols = symbols[:, dropped:]
        before, self._waiting = np.hsplit(np.hstack([self._waiting, equalized]), [symbols.shape[1]])
        self._trace.add_tracking(before, symbols)
        for block in self._back:
            symbols = block.process(symbols, last)
        self._write(symbols)
        self.symbols += symbols.shape[1]
        self._judge(symbols, last)

    def _judge(self, symbols: np.ndarray, last: bool) -> None:
        pending = np.hstack([self._unjudged, symbols])
        if not self._begun:
            data = np.flatnonzero(pending.any(axis=0))
            silent = int(data[0]) if data.size else pending.shape[1]
            self.lead_in += silent
            self._begun = data.size > EDGE
            pending = pending[:, silent + EDGE * self._begun :]
        # The last window takes the rest with it, so that none is short.
        while pending.shape[1] >= 2 * WINDOW or (last and pending.shape[1] > EDGE):
            size = WINDOW if pending.shape[1] >= 2 * WINDOW else pending.shape[1] - EDGE
            window, pending = np.hsplit(pending, [size])
            self._trace.add_symbols(window)
            for judge in self._judges:
                judge(window)
        self._unjudged = pending
