# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectral lines in noise whose density is smooth."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

NEIGHBOURHOOD = 128  # bins whose median gives the noise
SIGNIFICANCE = 30  # times the noise in a bin, which chance gives once in 1e13
LOBE = 3  # bins to either side that belong to a line
MOST_LINES = 16


@dataclass(frozen=True)
class Periodogram:
    """`powers` sum to the mean power of the rows, and frequencies are in cycles a sample."""

    powers: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray) -> "Periodogram":
        window = np.hanning(rows.shape[1]).astype(np.float32)
        spectra = fft.fft(rows * window)
        powers = np.mean(spectra.real**2 + spectra.imag**2, axis=0)
        return cls(powers / (len(window) * (window @ window)))

    def noise(self) -> np.ndarray:
        """In each bin. It is a little high for two rows, which errs on the safe side."""
        groups = self.powers[: len(self.powers) // NEIGHBOURHOOD * NEIGHBOURHOOD]
        medians = np.median(groups.reshape(-1, NEIGHBOURHOOD), axis=1) / np.log(2)
        # A steep edge must not look like a line.
        highest = np.max([np.roll(medians, shift) for shift in (-1, 0, 1)], axis=0)
        return np.resize(np.repeat(highest, NEIGHBOURHOOD), len(self.powers))

    def power_at(self, frequency: float) -> float:
        size = len(self.powers)
        around = np.arange(-NEIGHBOURHOOD // 2, NEIGHBOURHOOD // 2 + 1)
        powers = self.powers[(round(frequency * size) + around) % size]
        return float(np.sum(powers[abs(around) <= LOBE] - np.median(powers)))

    def lines(self) -> list[tuple[float, float]]:
        """The frequency and the power of each, the strongest first."""
        size = len(self.powers)
        found: list[tuple[float, float]] = []
        standing = np.where(self.powers > SIGNIFICANCE * self.noise(), self.powers, 0)
        while len(found) < MOST_LINES and standing[peak := int(standing.argmax())]:
            lobe = peak + np.arange(-LOBE, LOBE + 1)
            frequency = (np.average(lobe, weights=self.powers[lobe % size]) / size + 0.5) % 1 - 0.5
            found.append((float(frequency), self.power_at(frequency)))
            standing[(peak + np.arange(-2 * LOBE, 2 * LOBE + 1)) % size] = 0
        return found
