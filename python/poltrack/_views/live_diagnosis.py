# SPDX-License-Identifier: GPL-3.0-or-later
"""The impairments of a live stream, found anew every few seconds."""

import time
from collections.abc import Callable

import numpy as np

from .._native import modulation
from .._receiver import receiver
from .._recover.impairments import Diagnosis, diagnose
from .._recover.impairments.excerpt import Excerpt, ExcerptFinder
from .._recover.quality import is_blurred

EXCERPT_BLOCKS = 400
PAUSE_SECONDS = 2.0
WORK_SHARE = 0.1  # of the analysis's time


class LiveDiagnosis:
    def __init__(self, chain: receiver) -> None:
        self._chain = chain
        self.forget()

    def forget(self) -> None:
        """The signal has changed."""
        self.found = Diagnosis()
        self._finder = ExcerptFinder(EXCERPT_BLOCKS)
        self._due = 0.0

    @property
    def wants_blocks(self) -> bool:
        return time.monotonic() >= self._due

    def add(self, blocks: np.ndarray, last_samples: Callable[[], np.ndarray], ended: bool) -> None:
        """`last_samples` returns the newest input."""
        self._finder.add(blocks, self._chain, self._chain._segments())
        if self._finder.wants_more and not (ended and self._finder.best):
            return
        begun, excerpt = time.thread_time(), self._finder.best
        self.found = self._diagnosis_of(excerpt, last_samples()) if excerpt else Diagnosis()
        self._finder = ExcerptFinder(EXCERPT_BLOCKS)
        self._due = time.monotonic() + max(PAUSE_SECONDS, (time.thread_time() - begun) / WORK_SHARE)

    def _diagnosis_of(self, excerpt: Excerpt, samples: np.ndarray) -> Diagnosis:
        name, pilots = excerpt.status["format"], excerpt.status["pilots"]
        format = self._chain._settings["format"] if name == "custom" else modulation(name)
        if format is None or format.name != name:  # A setter has been called since.
            return Diagnosis()
        if pilots and is_blurred(format, min(filter(None, pilots["snr_db"]), default=0)):
            return Diagnosis()
        return diagnose(excerpt, format, samples)
