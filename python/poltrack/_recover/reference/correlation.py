# SPDX-License-Identifier: GPL-3.0-or-later
"""Locating recovered symbols in a long sequence, by cross-correlation through the FFT."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .rows import Row

WINDOW = 8192  # recovered symbols that one search takes
SECTION = 3 * WINDOW  # sent symbols that one transform takes
HOP = SECTION - WINDOW  # so that any window lies whole in one section

# A reference may resemble itself elsewhere, so up to this many sections are all searched. In a
# longer one, the search ends at the first peak that explains half of the window's power.
FEW_SECTIONS = 16

# A peak's power over the mean that chance gives. Chance reaches this at one lag in exp(40).
SIGNIFICANT = 40


@dataclass(frozen=True)
class Peak:
    strength: float
    row: int
    lag: int  # the index in the window at which the row begins
    conjugated: bool


class Correlator:
    """`features` turns a row's values into the sequences whose correlations add up in power."""

    def __init__(
        self, rows: Sequence[Row], features: Callable[[np.ndarray], np.ndarray] = np.atleast_2d
    ) -> None:
        self._rows, self._features = rows, features
        self._section = min(rows[0].length, SECTION)
        self._size = 1 << (self._section + WINDOW - 1).bit_length()
        self._spectra = lru_cache(maxsize=16)(self._transform)
        self._last_section = 0

    def _transform(self, row: int, start: int) -> np.ndarray:
        values = self._rows[row].cyclic(start, min(self._section, self._rows[row].length - start))
        features = np.nan_to_num(self._features(values), posinf=0, neginf=0)
        return np.fft.fft(features, self._size).conj()

    def strongest(self, window: np.ndarray, conjugates: Sequence[bool]) -> Peak | None:
        """Features have unit power. The search begins where the last one ended."""
        window = window[:WINDOW]
        overlap = min(len(window), self._section)
        chance = overlap * float(np.mean(np.abs(window) ** 2))
        if not chance > 0:
            return None
        ours = {
            flag: np.fft.fft(window.conj() if flag else window, self._size) for flag in conjugates
        }
        best, sections = None, 1 - (self._section - self._rows[0].length) // HOP
        for section in np.roll(np.arange(sections), -self._last_section).tolist():
            for row in range(len(self._rows)):
                theirs = self._spectra(row, section * HOP)
                for conjugated, spectrum in ours.items():
                    power = np.sum(np.abs(np.fft.ifft(spectrum * theirs)) ** 2, axis=0)
                    index = int(power.argmax())
                    # Each further feature adds to the mean of chance, and to its tail.
                    strength = power[index] / chance - 2 * (len(theirs) - 1)
                    lag = index if index < WINDOW else index - self._size
                    if strength > (best.strength if best else SIGNIFICANT):
                        best = Peak(strength, row, lag - section * HOP, conjugated)
                        self._last_section = section
                    if sections > FEW_SECTIONS and strength > max(overlap / 2, SIGNIFICANT):
                        return best
        return best
