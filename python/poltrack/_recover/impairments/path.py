# SPDX-License-Identifier: GPL-3.0-or-later
"""A quantity against time, as a trend, tones, a random walk and white noise.

The cosine transform makes both of the last two independent from one coefficient to the next, with
the variance `white` + `walk` / (2 sin(pi k / 2 n))^2. So least squares can weigh them rightly.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..channel import BLOCK
from .lines import Periodogram

MEDIAN_SQUARE = 0.455  # of a normal variable
FEWEST_CYCLES = 0.7  # of a tone, in all of the path
MOST_TONES = 4
SIGNIFICANCE = 34  # the chi-square of a tone
BAND_SIGNIFICANCE = 6  # standard deviations of an octave's power
ZOOMS, ZOOM_STEPS = 5, 9  # of the search for a tone's frequency


@dataclass(frozen=True)
class Tone:
    frequency: float  # in symbol rates
    amplitude: float
    values: np.ndarray  # in each block

    @property
    def cycles(self) -> float:
        return self.frequency * BLOCK * len(self.values)


def in_blocks(series: np.ndarray) -> np.ndarray:
    """From one value a symbol to one in the middle of each block, without aliases."""
    count = len(series) // BLOCK
    spectrum = fft.rfft(series)[: count // 2 + 1]
    middle = np.exp(1j * np.pi * (BLOCK - 1) * np.arange(len(spectrum)) / len(series))
    return np.asarray(fft.irfft(spectrum * middle, count) / BLOCK)


def fast_tones(series: np.ndarray) -> list[Tone]:
    """Those in one value a symbol that are too fast to show in blocks."""
    lines = Periodogram.of(series[None]).lines()
    return [Tone(f, 2 * np.sqrt(power), np.zeros(0)) for f, power in lines if f > 0.5 / BLOCK]


class Path:
    """`values` has one for each block, and a polynomial of `degree` in them is no movement."""

    def __init__(self, values: np.ndarray, degree: int, smoothing: float = 0) -> None:
        """The random walk has been averaged over `smoothing` symbols."""
        count = len(values)
        self._times = np.linspace(-1, 1, count)
        trend = np.polynomial.legendre.legvander(self._times, degree)
        self.values = values - trend @ np.linalg.lstsq(trend, values, rcond=None)[0]
        self._trend = fft.dct(trend.T, norm="ortho")
        angles = np.pi * np.maximum(np.arange(count), 0.5) / (2 * count)
        # A block's mean has a sixth of a step less variance than one of its instants.
        self._walk_shape = 1 / (2 * np.sin(angles)) ** 2 - 1 / 6
        self._walk_shape *= (1 + np.sinc(angles * smoothing / (np.pi * BLOCK)) ** 2) / 2
        self._coefficients = fft.dct(self.values, norm="ortho")
        self._octaves = np.split(np.arange(count), 2 ** np.arange(1, count.bit_length() - 1))

    def moving_power(self) -> float:
        """The variance of the octaves that stand above the white noise."""
        powers = self._coefficients**2
        white = np.median(powers[len(powers) // 2 :]) / MEDIAN_SQUARE
        sums, counts = np.array([(powers[k].sum(), len(k)) for k in self._octaves]).T
        excess = sums - counts * white
        bound = BAND_SIGNIFICANCE * white * (np.sqrt(2 * counts) + BAND_SIGNIFICANCE / 2)
        return float(excess[excess > bound].sum() / len(powers))

    def tones_and_walk(self) -> tuple[list[Tone], float]:
        """The tones, and the variance that the random walk gains in a symbol."""
        tones: list[Tone] = []
        left = self._coefficients
        variances, walk = self._noise_in(left)
        while len(tones) < MOST_TONES:
            tone, rest = self._best_tone(left, variances)
            quieter, less_walk = self._noise_in(rest)
            if quieter.sum() < variances.sum() / 2:  # The tone had spoilt the weights.
                tone, rest = self._best_tone(left, quieter)
                quieter, less_walk = self._noise_in(rest)
            # Noise that the model does not foresee is wider than a tone.
            peak = 2 * tone.cycles
            around = abs(np.arange(len(left)) - peak) <= 8 + peak / 8
            surprise = max(float(np.mean((rest**2 / quieter)[around])), 1)
            before = self._without(self._trend, left, quieter)[1]
            if np.sum((before**2 - rest**2) / quieter) < SIGNIFICANCE * surprise:
                break
            tones.append(tone)
            left, variances, walk = rest, quieter, less_walk
        return tones, walk / BLOCK

    def _noise_in(self, coefficients: np.ndarray) -> tuple[np.ndarray, float]:
        """Each coefficient's variance, and that of a step of the walk."""
        bands = [half for k in self._octaves[2:] for half in np.array_split(k, 1 + (len(k) > 8))]
        levels = np.array([np.median(coefficients[k] ** 2) for k in bands]) / MEDIAN_SQUARE + 1e-20
        shapes = np.array([(1, self._walk_shape[k[len(k) // 2]]) for k in bands])
        weights = np.sqrt([len(k) for k in bands])
        # The two are searched by their ratio, with the likelihood of mean squares.
        ratios = np.geomspace(1e-9, 1e3, 121)[:, None]
        models = shapes[:, 0] + ratios * shapes[:, 1]
        scales = np.average(levels / models, axis=1, weights=weights**2)
        best = np.argmin(np.log(scales[:, None] * models) @ weights**2)
        walk = float(scales[best] * ratios[best, 0])
        return scales[best] + walk * self._walk_shape, walk

    def _best_tone(
        self, coefficients: np.ndarray, variances: np.ndarray
    ) -> tuple[Tone, np.ndarray]:
        """With the coefficients that it leaves."""
        count = len(coefficients)
        whitened = self._without(self._trend, coefficients, variances)[1] ** 2 / variances
        cycles, width = np.convolve(whitened, [1, 2, 1], "same").argmax() / 2, 1.0
        for _ in range(ZOOMS):
            tried = cycles + np.linspace(-width, width, ZOOM_STEPS)
            tried = np.clip(tried, FEWEST_CYCLES, count / 2 - 1)
            angles = np.pi * (1 - 1 / count) * tried[:, None] * self._times
            waves = np.stack([np.cos(angles), np.sin(angles)], axis=1)
            fits = [
                self._without(np.vstack([pair, self._trend]), coefficients, variances)
                for pair in fft.dct(waves, norm="ortho")
            ]
            best = int(np.argmin([np.sum(rest**2 / variances) for _, rest in fits]))
            cycles, width = tried[best], 2 * width / (ZOOM_STEPS - 1)
        factors, rest = fits[best]
        amplitude = float(np.hypot(*factors[:2]))
        return Tone(cycles / (count * BLOCK), amplitude, factors[:2] @ waves[best]), rest

    @staticmethod
    def _without(
        shapes: np.ndarray, coefficients: np.ndarray, variances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The factors of the shapes that fit best, and what they leave."""
        weighted = shapes / variances
        factors = np.linalg.solve(weighted @ shapes.T, weighted @ coefficients)
        return factors, coefficients - factors @ shapes
