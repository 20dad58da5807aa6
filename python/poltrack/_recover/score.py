# SPDX-License-Identifier: GPL-3.0-or-later
"""Scoring the locked symbols, blindly and against a reference, and doubting the result."""

from typing import Any

import numpy as np

from .quality import BlindQuality
from .reference import ReferenceScore
from .standard import FrameSearch

SHORTEST_WINDOW = 2048  # symbols, which give the SNR to 0.1 dB
MOST_WINDOWS = 400
STEADY_DB = 3  # from the lowest window to the highest
KEPT_SYMBOLS = 8192  # for the search for copies
COPY_CORRELATION = 0.4


class Score:
    def __init__(
        self, format: Any, polarizations: int, reference: Any, symbols: float, reach: int
    ) -> None:
        """`symbols` is about how many will come, and `reach` how many the equalizer spans."""
        self.blind = BlindQuality(format, polarizations)
        self.reference = (
            None if reference is None else ReferenceScore(format, reference, polarizations, reach)
        )
        self.frames = FrameSearch(format, polarizations)
        self.blurred = False  # whether the noise is such that decisions say nothing
        self.misfits = False  # whether they are noisier than the pilots
        self.y_delay = 0  # symbols that pilots have taken out after the equalizer
        self._reach = reach
        self._window = max(SHORTEST_WINDOW, int(symbols / MOST_WINDOWS))
        self._opening: np.ndarray = np.zeros((polarizations, 0), np.complex64)
        self.history: list[tuple[float, ...]] = []  # a symbol's index, then each blind SNR in dB

    def add(self, symbols: np.ndarray, position: int, new_segment: bool) -> None:
        if self._opening.shape[1] < KEPT_SYMBOLS:
            self._opening = np.hstack([self._opening, symbols[:, :KEPT_SYMBOLS]])
        self.frames.add(symbols, new_segment)
        if self.reference:
            if new_segment:
                self.reference.new_segment()
            self.reference.add(symbols, position)
        for window in np.array_split(symbols, max(symbols.shape[1] // self._window, 1), axis=1):
            snr_db = self.blind.add(window)
            if 2 * window.shape[1] >= SHORTEST_WINDOW:
                self.history.append((position + window.shape[1] / 2, *snr_db))
            position += window.shape[1]

    def warnings(self) -> list[str]:
        found = [] if self.blurred else [*self._dips(), *self.blind.warnings()]
        scored = self.reference and self.reference.report()
        # A reference of both polarizations shows a copy more surely than the symbols do.
        were_near = abs(self.y_delay) <= 2 * self._reach
        if were_near and (not scored or len(scored["polarizations"]) < 2):
            found += self._copies(self._reach)
        if self.reference:
            blind_snr_db = [] if self.blurred else self.blind.report()["snr_db"]
            found += self.reference.warnings(were_near, blind_snr_db)
        return found

    def _dips(self) -> list[str]:
        if not self.history:
            return []
        places, levels = np.hsplit(np.array(self.history), [1])
        spreads = np.ptp(levels, axis=0)
        if spreads.max() <= STEADY_DB:
            return []
        lowest = places[levels[:, spreads.argmax()].argmin(), 0]
        return [
            f"The SNR is not steady: it varies by {spreads.max():.1f} dB, and is lowest near "
            f"symbol {lowest:,.0f}. The figures are averages."
        ]

    def _copies(self, reach: int) -> list[str]:
        """An equalizer that reaches a second copy of a symbol averages the noise of the two."""
        if len(self._opening) < 2 or self._opening.shape[1] < SHORTEST_WINDOW // 2:
            return []
        x, y = self._opening[:, :KEPT_SYMBOLS]
        lags = np.arange(-reach, reach + 1)
        spectra = np.fft.fft([y, y.conj()]) * np.fft.fft(x).conj()
        correlations = np.abs(np.fft.ifft(spectra)[:, lags]).max(axis=0)
        if correlations.max() < COPY_CORRELATION * np.linalg.norm(x) * np.linalg.norm(y):
            return []
        return [
            f"Y is a copy of X, {abs(lags[correlations.argmax()])} symbols apart. That is within "
            "the equalizer's reach, so the SNR may read up to 3 dB too high, and the BER too low."
        ]
