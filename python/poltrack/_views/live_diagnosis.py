# SPDX-License-Identifier: GPL-3.0-or-later
"""The impairments of a live stream, found anew every few seconds."""

import time
from collections.abc import Callable

import numpy as np

from .._native import modulation
from .._receiver import receiver
from .._recover.impairments import Diagnosis, diagnose
from .._recover.impairments.excerpt import ExcerptFinder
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
        self._finder = ExcerptFinder(EXCERPT_BLOCKS, settling=0)
        self._due = 0.0

    @property
    def wants_blocks(self) -> bool:
        return time.monotonic() >= self._due

    def add(self, blocks: np.ndarray, last_samples: Callable[[], np.ndarray], ended: bool) -> None:
        """`last_samples` returns the newest input."""
        self._finder.add(blocks, self._chain, self._chain._segments(), ended)
        if not (excerpt := self._finder.best):
            self._finder = (
                self._finder if self._finder.wants_more else ExcerptFinder(EXCERPT_BLOCKS, 0)
            )
            return
        begun, status = time.thread_time(), excerpt.status
        format = self._chain._settings["format"] or modulation(status["format"])
        pilots = status["pilots"]
        if not (pilots and is_blurred(format, min(filter(None, pilots["snr_db"]), default=0))):
            self.found = diagnose(excerpt, format, last_samples())
        self._finder = ExcerptFinder(EXCERPT_BLOCKS, settling=0)
        self._due = time.monotonic() + max(PAUSE_SECONDS, (time.thread_time() - begun) / WORK_SHARE)
