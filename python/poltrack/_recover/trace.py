# SPDX-License-Identifier: GPL-3.0-or-later
"""What is kept of a run for its traces and its pages, in bounded memory."""

import numpy as np

from .channel_history import ChannelHistory
from .source import Source
from .stretches import Stretch

KEPT_SYMBOLS = 200_000


class Trace:
    def __init__(self, source: Source, stretch: Stretch, sample_rate: float) -> None:
        """The spectrum is that of the stretch, and the rate that of the whole capture."""
        self.spectrum, whole = source.spectrum_in(stretch), source.whole
        self.span = (whole.first_sample + np.array([0, whole.length])) / sample_rate
        self.symbols: np.ndarray = np.zeros((0, 0), np.complex64)
        self.snr_db: np.ndarray = np.zeros((0, 3))  # symbol index, then each polarization
        self.curves: dict[str, np.ndarray] = {}  # of the diagnosis
        self.history: ChannelHistory | None = None
        self._sample_rate = sample_rate

    def add_symbols(self, symbols: np.ndarray) -> None:
        if not self.symbols.size:
            self.symbols = symbols
        elif self.symbols.shape[1] < KEPT_SYMBOLS:
            self.symbols = np.hstack([self.symbols, symbols])

    def arrays(self) -> dict[str, np.ndarray]:
        """As docs/impairments.md lists them."""
        if not (entries := self.history and self.history.entries()):
            return {}
        symbol, position, phase, run, jones = entries
        time = self.span[0] + position / self._sample_rate
        # Each run has a phase of its own, but all have one offset.
        _, firsts, runs = np.unique(run, return_index=True, return_inverse=True)
        elapsed, phase = time - time[firsts][runs], phase - phase[firsts][runs]
        centred = elapsed - (np.bincount(runs, elapsed) / np.bincount(runs))[runs]
        slope = centred @ phase / (centred @ centred) if centred.any() else 0.0
        places, *levels = self.snr_db.T
        snr_db = [np.interp(symbol, places, row) if row.size else symbol * np.nan for row in levels]
        return {
            "time": time,
            "segment": runs,
            "phase": phase - slope * elapsed,
            "frequency_offset": np.array(slope / (2 * np.pi)),
            "jones": jones / np.sqrt(np.mean(abs(jones) ** 2) * 2),
            "snr_db": np.transpose(snr_db),
            "capture_frequency": self.spectrum[0] * self._sample_rate,
            "capture_spectrum": self.spectrum[1] / self.spectrum[1].sum(axis=0).max(),
            **self.curves,
        }
