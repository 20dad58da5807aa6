# SPDX-License-Identifier: GPL-3.0-or-later
"""Locating recovered symbols in a long sequence, by cross-correlation through the FFT."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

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

# A longer reference is first searched in sums of this many sections, which is as much quicker and
# makes a peak as much weaker. The bits of labels correlate less well than points do.
POINTS_FOLDED, LABELS_FOLDED = 16, 4
PROMISING = 25  # a peak of such a sum, over its mean, for which its sections are searched
SHORTEST_FOLDED = 1024  # recovered symbols; the peak of fewer would be lost in the sum
CACHED_SECTIONS = 32  # times the number that are summed; a spectrum takes 256 KiB a feature


@dataclass(frozen=True)
class Peak:
    strength: float
    row: int
    lag: int  # the index in the window at which the row begins
    conjugated: bool


class Correlator:
    """`features` turns a row's values into the sequences whose correlations add up in power."""

    def __init__(
        self,
        rows: Sequence[Row],
        folded: int,
        features: Callable[[np.ndarray], np.ndarray] = np.atleast_2d,
    ) -> None:
        self._rows, self._folded, self._features = rows, folded, features
        self._section = min(rows[0].length, SECTION)
        self._sections = 1 - (self._section - rows[0].length) // HOP
        self._size = 1 << (self._section + WINDOW - 1).bit_length()
        self._spectra = lru_cache(maxsize=FEW_SECTIONS)(self._transform)
        self._folded_spectra = lru_cache(maxsize=CACHED_SECTIONS * folded)(self._transform)
        self._last_section = 0

    def _transform(self, row: int, sections: range) -> np.ndarray:
        """Of the sum of these sections."""
        source, total = self._rows[row], None
        for start in (section * HOP for section in sections):
            values = source.cyclic(start, min(self._section, source.length - start))
            features = self._features(values)
            if total is None:
                total = np.zeros((len(features), self._size), np.complex64)
            total[:, : len(values)] += features
        return np.asarray(_fft().fft(total).conj())

    def strongest(self, window: np.ndarray, conjugates: Sequence[bool]) -> Peak | None:
        """Features have unit power. The search begins where the last one ended."""
        window = window[:WINDOW]
        overlap = min(len(window), self._section)
        chance = overlap * float(np.mean(np.abs(window) ** 2))
        if not chance > 0:
            return None
        ours = {
            flag: _fft().fft(window.conj() if flag else window, self._size) for flag in conjugates
        }
        best, is_long = None, self._sections > FEW_SECTIONS
        if is_long and len(window) >= SHORTEST_FOLDED:
            sections = self._promising(list(ours.values()))
        else:
            sections = iter(np.roll(np.arange(self._sections), -self._last_section).tolist())
        for section in sections:
            for row in range(len(self._rows)):
                theirs = self._spectra(row, range(section, section + 1))
                for conjugated, spectrum in ours.items():
                    power = _correlation(spectrum, theirs)
                    index = int(power.argmax())
                    # Each further feature adds to the mean of chance, and to its tail.
                    strength = float(power[index]) / chance - 2 * (len(theirs) - 1)
                    lag = index if index < WINDOW else index - self._size
                    if strength > (best.strength if best else SIGNIFICANT):
                        best = Peak(strength, row, lag - section * HOP, conjugated)
                        self._last_section = section
                    if is_long and strength > max(overlap / 2, SIGNIFICANT):
                        return best
        return best

    def _promising(self, ours: list[np.ndarray]) -> Iterator[int]:
        """The sections that may hold the window. A pass may begin in its last few symbols."""
        yield from {self._last_section: None, 0: None}
        firsts = np.arange(0, self._sections, self._folded)
        for first in np.roll(firsts, -(self._last_section // self._folded)).tolist():
            group = range(first, min(first + self._folded, self._sections))
            for row, spectrum in product(range(len(self._rows)), ours):
                theirs = self._folded_spectra(row, group)
                power = _correlation(spectrum, theirs)
                if power.max() > power.mean() * (PROMISING / len(theirs) + 2 - 2 / len(theirs)):
                    yield from group
                    break


def _correlation(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """Its power at each lag, from the spectra."""
    return np.asarray(np.sum(np.abs(_fft().ifft(ours * theirs, overwrite_x=True)) ** 2, axis=0))


def _fft() -> Any:
    from scipy import fft  # It is slow to import, but keeps single precision.

    return fft
