# SPDX-License-Identifier: GPL-3.0-or-later
"""A quantity against time, as a trend, tones, a random walk and white noise.

The cosine transform makes both of the last two independent from one coefficient to the next, with
the variance `white` + `walk` / (pi k / n)^2. So least squares can weigh them rightly.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..channel import BLOCK
from .lines import Periodogram

MEDIAN_SQUARE = 0.455  # of a normal variable
FEWEST_CYCLES = 0.7  # of a tone, in all of the path
MOST_TONES = 4
NEIGHBOURS, NEIGHBOURING_SHARE = 8, 1 / 8  # The coefficients about a tone give the noise there.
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
    kept = fft.dct(series, norm="ortho")[: len(series) // BLOCK]
    return np.asarray(fft.idct(kept, norm="ortho") / np.sqrt(BLOCK))


def fast_tones(series: np.ndarray, slowest: float = 0.5 / BLOCK) -> list[Tone]:
    """Those in one value a symbol that are too fast to show in blocks."""
    lines = Periodogram.of(series[None]).lines()
    return [Tone(f, 2 * np.sqrt(power), np.zeros(0)) for f, power in lines if f > slowest]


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
        self._walk_shape = 1 / (2 * angles) ** 2
        self._walk_shape *= (1 + np.sinc(angles * smoothing / (np.pi * BLOCK)) ** 2) / 2
        self._coefficients = fft.dct(self.values, norm="ortho")
        self._octaves = np.split(np.arange(count), 2 ** np.arange(1, count.bit_length() - 1))

    def movement(self) -> tuple[float, np.ndarray]:
        """The variance and the values of the octaves that stand above the white noise."""
        powers = self._coefficients**2
        white = np.median(powers[len(powers) // 2 :]) / MEDIAN_SQUARE
        kept, variance = np.zeros(len(powers)), 0.0
        for k in self._octaves:
            excess = powers[k].sum() - len(k) * white
            if excess > BAND_SIGNIFICANCE * white * (np.sqrt(2 * len(k)) + BAND_SIGNIFICANCE / 2):
                kept[k] = self._coefficients[k] * excess / powers[k].sum()
                variance += excess / len(powers)
        return variance, fft.idct(kept, norm="ortho")

    def strongest_tone(self) -> Tone:
        return self._best_tone(self._coefficients, np.ones(len(self.values)))[0]

    def tones_and_walk(self) -> tuple[list[Tone], float]:
        """The tones, and the variance that the random walk gains in a symbol."""
        tones: list[Tone] = []
        left = self._coefficients
        variances, walk = self._noise_in(left)
        while len(tones) < MOST_TONES:
            # A strong tone passes for a walk, and then spoils the weights.
            rests = (self._best_tone(left, guess)[1] for guess in (variances, np.ones(len(left))))
            quieter = min(
                (self._noise_in(rest)[0] for rest in rests), key=lambda v: np.log(v).sum()
            )
            tone, rest = self._best_tone(left, quieter)
            quieter, less_walk = self._noise_in(rest)
            # Noise that the model does not foresee is wider than a tone.
            peak = 2 * tone.cycles
            around = abs(np.arange(len(left)) - peak) <= NEIGHBOURS + NEIGHBOURING_SHARE * peak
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
        weights = np.array([len(k) for k in bands])
        # The two are searched by their ratio, with the likelihood of mean squares.
        ratios = np.geomspace(1e-9, 1e3, 121)[:, None]
        models = shapes[:, 0] + ratios * shapes[:, 1]
        scales = np.average(levels / models, axis=1, weights=weights)
        best = np.argmin(np.log(scales[:, None] * models) @ weights)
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
            shapes = fft.dct(waves, norm="ortho")
            shapes = np.concatenate([shapes, np.tile(self._trend, (ZOOM_STEPS, 1, 1))], axis=1)
            factors, rests = self._without(shapes, coefficients, variances)
            best = int(np.argmin(rests**2 @ (1 / variances)))
            cycles, width = tried[best], 2 * width / (ZOOM_STEPS - 1)
        factors, rest = factors[best], rests[best]
        amplitude = float(np.hypot(*factors[:2]))
        return Tone(float(cycles) / (count * BLOCK), amplitude, factors[:2] @ waves[best]), rest

    @staticmethod
    def _without(
        shapes: np.ndarray, coefficients: np.ndarray, variances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The factors of the shapes that fit best, and what they leave."""
        weighted = shapes / variances
        normal = weighted @ shapes.swapaxes(-1, -2)
        factors = np.linalg.solve(normal, (weighted @ coefficients)[..., None])
        return factors[..., 0], coefficients - (factors.swapaxes(-1, -2) @ shapes)[..., 0, :]
