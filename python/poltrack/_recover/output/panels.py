# SPDX-License-Identifier: GPL-3.0-or-later
"""The numbers behind the panels that the page and the live analyzer share."""

import numpy as np

SPECTRUM_BINS = 1024
DENSITY_GAMMA = 0.7  # The colour follows this power of a count, so that rare points show.


def density_of(symbols: np.ndarray) -> tuple[np.ndarray, float]:
    """Counts, with a row for each Q, and how far they reach from the origin along each axis."""
    symbols = symbols[np.isfinite(symbols) & (symbols != 0)]
    reach = 1.15 * np.quantile(np.abs([symbols.real, symbols.imag]), 0.9995) if symbols.size else 1
    bins = int(np.clip(np.sqrt(symbols.size) / 1.5, 80, 300))
    # This is several times as fast as histogram2d(), which a live view would feel.
    cells = (np.array([symbols.imag, symbols.real]) / reach + 1) * (bins / 2)
    rows, columns = cells[:, ((cells >= 0) & (cells < bins)).all(axis=0)].astype(int)
    return np.bincount(rows * bins + columns, minlength=bins**2).reshape(bins, bins), float(reach)


def spectrum_of(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in cycles a sample, and each input's density. A real signal has one side."""
    size = min(SPECTRUM_BINS, max(samples.shape[1] // 8, 1))
    frames = samples[:, : samples.shape[1] // size * size].reshape(len(samples), -1, size)
    frames = frames - frames.mean(axis=(1, 2), keepdims=True, dtype=complex)
    density = np.mean(np.abs(np.fft.fft(frames * np.hanning(size))) ** 2, axis=1)
    frequencies = np.fft.fftshift(np.fft.fftfreq(size, 1))
    shown = frequencies >= (-1 if samples.imag.any() else 0)
    return frequencies[shown], np.fft.fftshift(density, axes=1)[:, shown]


def levels_of(density: np.ndarray) -> np.ndarray:
    """In dB. The reference level is the band's, and not a tone's."""
    levels = density / max(np.quantile(density.sum(axis=0), 0.99), 1e-300)
    return np.asarray(10 * np.log10(np.maximum(levels, 1e-7)))
