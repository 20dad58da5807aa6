# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver for a capture that has one sample a symbol already: a tracker alone."""

import math
from typing import Any

import numpy as np

from .. import _native

OPENING = 1 << 14  # symbols that are tracked backwards, to find the channel at the first
STEP = 1024  # symbols between two looks at the lock
TRACE_STEP = 160
LOCK_LATENCY = 1024  # symbols that may pass before a change of lock shows


class SymbolReceiver:
    """It has the methods of `receiver` that `recover` uses."""

    def __init__(self, format: Any, symbol_rate: float, correct_iq: bool) -> None:
        self._format, self._symbol_rate = format, symbol_rate
        self._tracker = _native.auto_tracker(format, symbol_rate=symbol_rate)
        self._corrector = _native.iq_corrector(format) if correct_iq else None
        self._count = 0
        self._aligned = False
        self._locked: list[list[int]] = []
        self._rows: list[list[complex]] | None = None
        self._estimates: dict[str, float] = {}

    def process(self, samples: np.ndarray, last: bool = False) -> np.ndarray:
        samples = np.nan_to_num(samples, posinf=0, neginf=0)
        if not self._count:
            self._acquire(samples[:, :OPENING])
        step = STEP if self._rows is None else TRACE_STEP
        pieces = [
            self._track(samples[:, at : at + step]) for at in range(0, samples.shape[1], step)
        ]
        if last:
            pieces.append(self._tracker.process(np.zeros((2, self.delay()), np.complex64)))
        symbols = np.hstack(pieces)
        return self._corrector.process(symbols, last) if self._corrector else symbols

    def _acquire(self, opening: np.ndarray) -> None:
        for samples in (opening, opening[:, ::-1]):
            self._tracker.process(samples)
        self._aligned = self._tracker.locked()
        initial = self._tracker.jones() if self._aligned else None
        self._tracker = _native.auto_tracker(self._format, initial, symbol_rate=self._symbol_rate)

    def _track(self, samples: np.ndarray) -> np.ndarray:
        # A tracker that starts from the true channel is right before it can confirm that.
        is_prompt = self._aligned and not self._locked and self._count < LOCK_LATENCY
        symbols = self._tracker.process(samples)
        first, self._count = self._count, self._count + samples.shape[1]
        open_ended = bool(self._locked) and self._locked[-1][1] == first
        if self._tracker.locked():
            if not open_ended:
                self._locked.append([0 if is_prompt else self._count, first])
            self._locked[-1][1] = self._count
            for name in ("frequency_offset", "linewidth", "sop_rate", "pdl_db"):
                self._estimates[name] = getattr(self._tracker, name)()
            if self._rows is not None:
                self._rows.append([self._count, *np.ravel(self._tracker.jones())])
        elif open_ended:
            self._locked[-1][1] = max(first - LOCK_LATENCY, self._locked[-1][0])
        return np.asarray(symbols)

    def delay(self) -> int:
        return int(self._tracker.delay())

    def frequency_offset(self) -> float:
        return self._estimates.get("frequency_offset", math.nan)

    def clock_ppm(self) -> None:
        """Symbols cannot show their clock."""

    def measurements(self) -> dict[str, float]:
        return self._estimates

    def _segments(self) -> list[list[int]]:
        return self._locked

    def _diagnosis(self) -> str:
        return "" if self._locked else "no constellation"

    def _record_trace(self, wanted: bool) -> None:
        self._rows = [] if wanted else None

    def _trace(self) -> np.ndarray:
        rows, self._rows = np.array(self._rows, complex).reshape(-1, 5), []
        cycles = rows[:, :1].real * np.nan_to_num(self.frequency_offset()) / self._symbol_rate
        rows[:, 1:] *= np.exp(-2j * np.pi * cycles)
        return rows

    def _response(self, frequencies: np.ndarray) -> None:
        """There is no equalizer."""
