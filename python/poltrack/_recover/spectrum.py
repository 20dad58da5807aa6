# SPDX-License-Identifier: GPL-3.0-or-later
"""The power spectrum of captured samples."""

import numpy as np
from scipy import fft

SPECTRUM_BINS = 1024


def spectrum_of(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in cycles a sample, and each input's density. A real signal has one side."""
    size = min(SPECTRUM_BINS, max(samples.shape[1] // 8, 1))
    frames = samples[:, : samples.shape[1] // size * size].reshape(len(samples), -1, size)
    frames = frames - frames.mean(axis=(1, 2), keepdims=True, dtype=complex).astype(frames.dtype)
    bins = fft.fft(frames * np.hanning(size).astype(np.float32))
    density = np.mean(np.square(abs(bins), dtype=float), axis=1)
    frequencies = np.fft.fftshift(np.fft.fftfreq(size, 1))
    shown = frequencies >= (-1 if samples.imag.any() else 0)
    return frequencies[shown], np.fft.fftshift(density, axes=1)[:, shown]
