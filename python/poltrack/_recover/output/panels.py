# SPDX-License-Identifier: GPL-3.0-or-later
"""The numbers behind the panels that the page and the live analyzer share."""

import numpy as np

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


def levels_of(density: np.ndarray) -> np.ndarray:
    """In dB. The reference level is the band's, and not a tone's."""
    levels = density / max(np.quantile(density.sum(axis=0), 0.99), 1e-300)
    return np.asarray(10 * np.log10(np.maximum(levels, 1e-7)))
