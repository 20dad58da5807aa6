# SPDX-License-Identifier: GPL-3.0-or-later
"""The impairments of a live stream, found anew every few seconds."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from .._native import modulation
from .._receiver import receiver
from .._recover.impairments import Diagnosis, diagnose
from .._recover.impairments.excerpt import Excerpt, ExcerptFinder
from .._recover.quality import is_blurred

EXCERPT_BLOCKS = 400
PAUSE_SECONDS = 2.0
WORK_SHARE = 0.1  # of a core


class LiveDiagnosis:
    def __init__(self, chain: receiver) -> None:
        self._chain = chain
        self._worker = ThreadPoolExecutor(1, "diagnosis")  # The receiver must not wait for it.
        self.forget()

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)

    def forget(self) -> None:
        """The signal has changed."""
        self.found = Diagnosis()
        self._finder = ExcerptFinder(EXCERPT_BLOCKS)
        self._due = 0.0
        self._running: Future[tuple[Diagnosis, float]] | None = None

    @property
    def wants_blocks(self) -> bool:
        return not self._running and time.monotonic() >= self._due

    def add(self, blocks: np.ndarray, last_samples: Callable[[], np.ndarray], ended: bool) -> None:
        """`last_samples` returns the newest input."""
        if not self._running:
            self._finder.add(blocks, self._chain, self._chain._segments())
            if not self._finder.wants_more or (ended and self._finder.best):
                self._running = self._worker.submit(self._timed, self._finder.best, last_samples())
                self._finder = ExcerptFinder(EXCERPT_BLOCKS)
        if self._running and (ended or self._running.done()):
            self.found, seconds = self._running.result()
            self._running = None
            self._due = time.monotonic() + max(PAUSE_SECONDS, seconds / WORK_SHARE)

    def _timed(self, excerpt: Excerpt | None, samples: np.ndarray) -> tuple[Diagnosis, float]:
        begun = time.thread_time()
        found = self._diagnosis_of(excerpt, samples) if excerpt else Diagnosis()
        return found, time.thread_time() - begun

    def _diagnosis_of(self, excerpt: Excerpt, samples: np.ndarray) -> Diagnosis:
        name, pilots = excerpt.status["format"], excerpt.status["pilots"]
        format = self._chain._settings["format"] if name == "custom" else modulation(name)
        if format is None or format.name != name:  # A setter has been called since.
            return Diagnosis()
        if pilots and is_blurred(format, min(filter(None, pilots["snr_db"]), default=0)):
            return Diagnosis()
        return diagnose(excerpt, format, samples)
