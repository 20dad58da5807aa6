# SPDX-License-Identifier: GPL-3.0-or-later
"""The power spectrum of a capture, and the bands in it. Frequencies are in cycles a sample."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

FEWEST_BINS = 512
MOST_BINS = 1 << 15
BINS_IN_BAND = 64  # fewer would blur the edges of a band
FEWEST_FRAMES = 8
MOST_FRAMES = 256  # the density is then good to 5 %
EDGE_LEVEL = 0.25  # of a band's height above the noise floor
FLAT_CONTRAST = 1.5  # the highest over the lowest level that white noise shows
CENTRE_PREFERENCE = 10  # how much stronger a band must be to be preferred to the central one


@dataclass(frozen=True)
class Band:
    centre: float
    width: float


def short_spectra(samples: np.ndarray, size: int) -> np.ndarray:
    """Hann-windowed transforms, lowest frequency first: inputs x frames x size."""
    count = min(samples.shape[1] // size, MOST_FRAMES)
    frames = samples[:, : count * size].reshape(len(samples), count, size)
    frames = frames - frames.mean(axis=(1, 2), keepdims=True)
    return np.fft.fftshift(np.fft.fft(frames * np.hanning(size)), axes=2)


def _windows(values: np.ndarray, size: int) -> np.ndarray:
    return sliding_window_view(np.pad(values, size // 2, mode="wrap"), size // 2 * 2 + 1)


class Spectrum:
    """Welch's estimate, with as many bins as the signal's width needs."""

    def __init__(self, samples: np.ndarray) -> None:
        self.real = not samples.imag.any()
        longest = min(MOST_BINS, samples.shape[1] // FEWEST_FRAMES)
        size = min(FEWEST_BINS, longest)
        self._measure(samples, size)
        while 4 * size <= longest and self._occupied_bins() < BINS_IN_BAND:
            size *= 4
            self._measure(samples, size)

    def _measure(self, samples: np.ndarray, size: int) -> None:
        self._frames = short_spectra(samples, size)
        self.frequencies = np.fft.fftshift(np.fft.fftfreq(size, 1))
        self.density = np.mean(np.abs(self._frames) ** 2, axis=1)
        # The median takes out tones, whose main lobe is four bins wide.
        self.level = np.median(_windows(self.density.sum(axis=0), 9), axis=1)
        self.floor = float(np.quantile(self.level, 0.03))

    def _occupied_bins(self) -> float:
        excess = np.maximum(self.level - self.floor, 0)
        return float(excess.sum() ** 2 / max(excess @ excess, 1e-300))

    def is_flat(self) -> bool:
        smooth = _windows(self.level, int(self._occupied_bins()) // 16).mean(axis=1)
        return bool(smooth.max() <= FLAT_CONTRAST * smooth.min())

    def bands(self, near: float | None) -> list[Band]:
        """Readings of the band that holds the frequency `near`, or else of the main one.

        The first sees the gaps between neighbouring channels. The second is smoothed, to bridge
        the dips in the spectrum of a short pattern.
        """
        smooth = _windows(self.level, int(self._occupied_bins()) // 4).mean(axis=1)
        sharp, bridged = (self._band(level, near) for level in (self.level, smooth))
        return [sharp] if abs(sharp.width / bridged.width - 1) < 0.1 else [sharp, bridged]

    def _band(self, level: np.ndarray, near: float | None) -> Band:
        size = len(level)
        excess = np.maximum(level - self.floor, 0)
        if self.real:
            excess = excess * (self.frequencies * (near or 1) > 0)
        # This is the mean height of a band, weighted by its power.
        height = excess @ excess / max(excess.sum(), 1e-300)
        centre = round((near or 0) * size + size // 2) % size
        nearby = _windows(excess, int(self._occupied_bins()) // 8)[centre].mean()
        if near is not None and nearby > self.floor:
            height = min(height, 2 * nearby)
        above = excess > EDGE_LEVEL * height
        if above.all() or not above.any():
            return Band(near or 0.0, 1.0)
        # The spectrum is periodic, so a band may straddle half the sample rate.
        bins = np.roll(np.arange(size), -int(above.argmin()))
        edges = np.flatnonzero(np.diff(above[bins], append=False)) + 1
        runs = [bins[first:end] for first, end in edges.reshape(-1, 2)]
        preference = CENTRE_PREFERENCE if near is None else 1e9
        run = max(runs, key=lambda run: excess[run].sum() * (preference if centre in run else 1))
        middle = self.frequencies[run[0]] + (len(run) - 1) / 2 / size
        return Band(float((middle + 0.5) % 1 - 0.5), len(run) / size)

    def snr(self, band: Band, rate: float) -> float:
        """In the bandwidth of the symbol rate, if the noise floor goes on under the band."""
        offsets = (self.frequencies - band.centre + 0.5) % 1 - 0.5
        excess = (self.level - self.floor)[np.abs(offsets) < 0.55 * rate].sum()
        return max(float(excess) / len(offsets), 0) / max(self.floor * rate, 1e-300)

    def weaker_polarization(self, band: Band) -> float:
        """The power of the weaker principal state over that of the stronger, without the noise.

        The band is taken in eight parts: in one, DGD would make a single polarization look like
        two, and in many, two that carry the same pattern with a delay would look like one.
        """
        offsets = (self.frequencies - band.centre + 0.5) % 1 - 0.5
        inside = np.argsort(offsets)[np.abs(np.sort(offsets)) <= max(0.4 * band.width, 1 / 64)]
        powers = np.zeros(2)
        for part in np.array_split(inside, min(8, len(inside))):
            rows = self._frames[:, :, part].reshape(2, -1)
            powers += np.linalg.eigvalsh(rows @ rows.conj().T / rows.shape[1]) - self.floor / 2
        return float(max(powers[0], 0) / powers[1]) if powers[1] > 0 else 1.0
