# SPDX-License-Identifier: GPL-3.0-or-later
"""The analyzer's work: a receiver that follows a stream in a thread of its own. It needs no Qt."""

import threading
import time
import traceback
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .. import _native
from .._polarization import launched_sop
from .._receiver import receiver
from .._recover.channel import Channel
from .._recover.impairments import Diagnosis
from .live_diagnosis import LiveDiagnosis

STRETCH = 1 << 21  # samples that can wait for the receiver, and that are kept for saving
PIECE = 1 << 16  # samples between two looks at the receiver
KEPT_SYMBOLS = 1 << 15
KEPT_STATES, STATES_A_PIECE = 400, 4
IDLE_SECONDS = 0.03  # between two looks at a stream that is slower than the receiver
BURST_SECONDS = 10  # for which a burst that has ended is shown
SHARE_SECONDS = 10  # over which the analyzed share is taken

# The receiver rations its searches by the symbol, which on a slow stream takes minutes. Here they
# hold nothing up, so they begin anew after this time without lock, within this share of a core.
RETRY_SECONDS, RETRY_SHARE = 4.0, 0.25


@dataclass(frozen=True)
class Recording:
    samples: np.ndarray  # a row for each input
    gaps: list[int]  # the samples before which some are missing
    sample_rate: float


class Ring:
    """The last columns of a stream of rows."""

    def __init__(self, rows: int, capacity: int) -> None:
        # Unlike zeros(), this takes all of its memory at once.
        self._columns = np.full((rows, capacity), 0, np.complex64)
        self.count = 0  # since it was cleared

    def clear(self) -> None:
        self.count = 0

    def add(self, columns: np.ndarray) -> None:
        capacity = self._columns.shape[1]
        self.count += columns.shape[1]
        kept = columns[:, -capacity:]
        first = (self.count - kept.shape[1]) % capacity
        fitting = min(kept.shape[1], capacity - first)
        self._columns[:, first : first + fitting] = kept[:, :fitting]
        self._columns[:, : kept.shape[1] - fitting] = kept[:, fitting:]

    def last(self, count: int) -> np.ndarray:
        capacity = self._columns.shape[1]
        count, end = min(count, self.count, capacity), self.count % capacity
        older = self._columns[:, capacity - max(count - end, 0) :]
        return np.hstack([older, self._columns[:, max(end - count, 0) : end]])


class Analysis:
    """Connect a stream to `tap`. Any thread may call the methods, and none waits for a search."""

    def __init__(self, sample_rate: float, inputs: int, **settings: Any) -> None:
        self.tap = _native._sample_tap(inputs, STRETCH, sample_rate)
        untold: dict[str, Any] = {"dispersion_ps_nm": None, "polarizations": None}
        self.receiver = receiver(sample_rate=sample_rate, inputs=inputs, **untold | settings)
        self.inputs, self.sample_rate = inputs, float(sample_rate)
        self.states: deque[np.ndarray] = deque(maxlen=KEPT_STATES)  # of polarization
        self.begun = self.ended = False
        self.idle_since: float | None = None  # for lack of samples, on the monotonic clock

        self._lock = threading.Lock()  # of the next four, and of the sample rate
        self._samples = Ring(inputs, STRETCH)
        self._gaps: deque[int] = deque()
        self._symbols = Ring(settings.get("polarizations") or inputs, KEPT_SYMBOLS)
        self._batches: deque[tuple[float, int, int]] = deque()  # when, analyzed, skipped
        self._signal: tuple[Any, ...] = ()  # that the symbols are of
        self._was_locked = False
        self._failure = ""
        self._last_lock: dict[str, Any] | None = None
        self._burst: tuple[float, dict[str, Any]] | None = None  # when, and its status
        self._searching_since = time.monotonic(), 0.0  # and the thread's time then
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="analyzer", daemon=True)
        self._diagnosis = LiveDiagnosis(self.receiver)
        self._thread.start()

    def close(self) -> None:
        """Python aborts if it ends while a thread is in compiled code, so this waits for it."""
        self._closing.set()
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def set_sample_rate(self, sample_rate: float) -> None:
        with self._lock:
            self.receiver.set_sample_rate(sample_rate)
            self.tap.set_sample_rate(sample_rate)
            if sample_rate != self.sample_rate:  # A recording has one rate.
                self._samples.clear()
                self._gaps.clear()
            self.sample_rate = float(sample_rate)

    def status(self) -> dict[str, Any]:
        status = self.receiver.status()
        with self._lock:
            analyzed, skipped = (sum(batch[i] for batch in self._batches) for i in (1, 2))
        status["analyzed_share"] = share = analyzed / (analyzed + skipped) if skipped else 1.0
        if skipped:
            status["warnings"].append(
                "The stream is faster than the analysis, which takes stretches of it: "
                f"{min(100 * share, 99):.2g} % of the samples."
            )
        found = self._diagnosis.found if status["locked"] else Diagnosis()
        status["impairments"] = found.impairments
        status["measurements"] |= found.measurements
        status["warnings"] += found.warnings
        burst = self._burst
        is_recent = burst and (self.ended or time.monotonic() - burst[0] < BURST_SECONDS)
        status["last_burst"] = None
        if burst and is_recent and not status["locked"]:
            status["last_burst"] = burst[1] | {"age": time.monotonic() - burst[0]}
        if self._failure:
            status["cause"] = f"the analysis has failed: {self._failure}"
        return status

    def symbols(self, count: int) -> np.ndarray:
        """The last ones, from the piece in which the format or the lock last changed."""
        with self._lock:
            return self._symbols.last(count)

    def recording(self) -> Recording:
        """The last samples that have been given to the receiver."""
        with self._lock:
            samples = self._samples.last(STRETCH)
            first = self._samples.count - samples.shape[1]
            gaps = [gap - first for gap in self._gaps if first < gap < self._samples.count]
            return Recording(samples, gaps, self.sample_rate)

    def _run(self) -> None:
        try:
            while not self._closing.is_set():
                if self._analyze(*self.tap.take()) < PIECE:
                    self._closing.wait(IDLE_SECONDS)
        except Exception as error:  # The last figures must not stay, as if they still held.
            traceback.print_exc()
            self._failure = str(error) or type(error).__name__
            self.receiver.reset()
        finally:
            self._diagnosis.close()

    def _analyze(self, samples: np.ndarray, gaps: list[int], skipped: int, last: bool) -> int:
        count = samples.shape[1]
        if count:
            self._note_arrival(count, skipped)
        elif self.begun:
            self.idle_since = self.idle_since or time.monotonic()
        breaks = set(gaps)
        cuts = sorted({*range(0, count, PIECE), *breaks, count})
        for first, end in pairwise([*cuts, count]):
            if self._closing.is_set():
                break
            if first in breaks:
                self._interrupt()
            if first < end:
                self._receive(samples[:, first:end])
        if last:
            self._keep(self.receiver.process(samples[:, :0], last=True), ended=True)
            self.ended = True
        return count

    def _note_arrival(self, count: int, skipped: int) -> None:
        self.begun, self.ended, self.idle_since = True, False, None
        now = time.monotonic()
        with self._lock:
            self._batches.append((now, count, skipped))
            while self._batches[0][0] < now - SHARE_SECONDS:
                self._batches.popleft()

    def _interrupt(self) -> None:
        with self._lock:
            if not self._gaps or self._gaps[-1] != self._samples.count:
                self._gaps.append(self._samples.count)
            while self._gaps[0] < self._samples.count - STRETCH:
                self._gaps.popleft()
        self.receiver._core.interrupt()

    def _receive(self, samples: np.ndarray) -> None:
        with self._lock:
            self._samples.add(samples)
        self._retry_if_due()
        self.receiver._core.log_channel(records=True, excerpts=self._diagnosis.wants_blocks)
        self._keep(self.receiver.process(samples))

    def _retry_if_due(self) -> None:
        now = time.monotonic(), time.thread_time()
        waited, worked = np.subtract(now, self._searching_since)
        if self.receiver.locked():
            self._searching_since = now
        elif waited >= max(RETRY_SECONDS, worked / RETRY_SHARE):
            self._searching_since = now
            self.receiver._core.renew_search()

    def _keep(self, symbols: np.ndarray, ended: bool = False) -> None:
        status = self.receiver.status()
        last_lock, before = self.receiver._core.last_lock(), self._last_lock
        self._last_lock = last_lock
        if status["locked"]:
            self._burst = None
        elif last_lock and last_lock != before and not self._was_locked:
            self._burst = time.monotonic(), last_lock  # Its lock has come and gone in this piece.
        self._was_locked = status["locked"]
        shown = self.status()["last_burst"] or status
        signal = shown["locked"], shown["format"], shown["polarizations"]
        with self._lock:
            if signal != self._signal:
                self._signal = signal
                self._symbols.clear()
                self.states.clear()
                self._diagnosis.forget()
            # Zeros push the symbols of a lost signal out, but not those of a burst that is shown.
            self._symbols.add(symbols[:, symbols.any(axis=0)] if shown["locked"] else symbols)
        records, blocks = self.receiver._core.take_channel_log()
        if not status["locked"]:
            return
        self._diagnosis.add(blocks, self._last_samples, ended)
        if records.size and status["polarizations"] == 2:
            with np.errstate(all="ignore"):  # Those from before the lock may be singular.
                jones = Channel.of(records, 2).jones[:: -(-len(records) // STATES_A_PIECE)]
            self.states.extend(launched_sop(jones[np.isfinite(jones).all(axis=(1, 2))]))

    def _last_samples(self) -> np.ndarray:
        with self._lock:
            return np.nan_to_num(self._samples.last(PIECE), posinf=0, neginf=0)
