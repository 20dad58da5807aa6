# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a capture did not lock, as far as can be told."""

import numpy as np
from scipy import ndimage

from .trace import Trace


def likely_cause(trace: Trace, clock_locked: bool) -> str:
    lanes = np.array([part(row) for row in trace.opening for part in (np.real, np.imag)], float)
    spread = lanes.std(axis=1)
    if silent := [
        name
        for name, level in zip(("XI", "XQ", "YI", "YQ"), spread, strict=True)
        if level <= 0.02 * spread.max()
    ]:
        return f"there is no signal in {', '.join(silent)}"
    if np.linalg.eigvalsh(np.corrcoef(lanes))[0] < 0.03:
        return "two channels are copies of each other, or there is only one polarization"
    if clock_locked:
        return (
            "the symbol clock was found, but no constellation: check the format, the order of "
            "the channels and the dispersion; or the SNR is too low"
        )

    frequencies, density = trace.spectrum
    smooth = ndimage.median_filter(density.sum(axis=0), 9)
    if np.quantile(smooth, 0.97) < 1.5 * np.quantile(smooth, 0.03):
        return "the spectrum is flat: this is noise, or has one sample a symbol already"
    band = frequencies[smooth > max(smooth.max() / 16, 2 * smooth.min())]
    width, centre = np.ptp(band) if band.size else 0, band.mean() if band.size else 0
    if not 0.9 < width / trace.symbol_rate < 1.7:
        return f"the signal is about {width:.3g} Hz wide: check the symbol rate and the sample rate"
    if abs(centre) > 0.12 * trace.symbol_rate:
        return f"the signal is about {centre:.3g} Hz off centre, beyond 10 % of the symbol rate"
    return (
        "no symbol clock was found: the symbol rate must be right to 400 ppm, and a long fibre's "
        "dispersion must be given"
    )
