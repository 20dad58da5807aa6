# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectra, responses and eye diagrams of an excerpt, as docs/impairments.md lists them."""

import numpy as np
from scipy import fft

from .decisions import Decisions, Orientation
from .distortion import Distortion
from .excerpt import FREQUENCIES, Excerpt
from .filtering import error_spectrum
from .response import DELAY, FREQUENCY, Response, mirrored, to_delay

FEWEST_FRAMES, MOST_BINS = 16, 1024  # of the error's spectrum
EYE_SYMBOLS, EYE_STEPS = 2000, 16


def curves_of(
    excerpt: Excerpt,
    decisions: Decisions,
    response: Response,
    distortion: Distortion,
    is_oriented: bool,
) -> dict[str, np.ndarray]:
    rate, band = excerpt.symbol_rate, response.band
    rows = decisions.rows

    def as_sent(responses: np.ndarray) -> np.ndarray:
        return np.array(
            [mirrored(responses[r.row]) if r.conjugated else responses[r.row] for r in rows]
        )

    bins = min(decisions.errors.shape[1] // FEWEST_FRAMES // 2 * 2, MOST_BINS)
    places = np.arange(bins) / bins - 0.5
    errors = [
        np.interp(FREQUENCY, places, row, period=1) for row in error_spectrum(decisions, bins)
    ]
    direct = response.whole[0]
    # The taper keeps the pulses' own tails from hiding an echo.
    impulse = to_delay(as_sent(direct) * np.cos(np.pi * FREQUENCY) ** 2 * (abs(FREQUENCY) < 0.5))
    curves = {
        "frequency": FREQUENCY[band] * rate,
        "error_spectrum": as_sent(np.array(errors))[:, band],
        "response": as_sent(response.significant[0])[:, band],
        "delay": DELAY / rate,
        "impulse_response": impulse / abs(impulse).max(axis=1, keepdims=True),
    }
    if excerpt.rolloff is not None:
        curves |= _eyes(excerpt, response, rows)
    if decisions.orientations and is_oriented:
        tributaries = np.vstack([response.tributaries(row, response.significant) for row in rows])
        curves["tributary_response"] = tributaries[:, band]
        curves["drive"], curves["transfer"] = distortion.drive, distortion.transfer
    return curves


def _eyes(excerpt: Excerpt, response: Response, rows: list[Orientation]) -> dict[str, np.ndarray]:
    """Behind the matched filter, with the fibre undone but none of the transmitter's faults."""
    size = 2 * FREQUENCIES
    piece = excerpt.waveform[:, -size:]
    spectra = np.einsum("fpr,rf->pf", response.unmixing, fft.fftshift(fft.fft(piece, size), -1))
    spectra *= response.levelling * (response.pulse > 0)
    wide = np.pad(spectra, ((0, 0), ((EYE_STEPS // 2 - 1) * FREQUENCIES,) * 2))
    fine = fft.ifft(fft.ifftshift(wide, -1)) * EYE_STEPS / 2
    parts = [part(row.as_sent(fine)) for row in rows for part in (np.real, np.imag)]
    spans = np.lib.stride_tricks.sliding_window_view(parts, 2 * EYE_STEPS + 1, axis=1)
    first = (FREQUENCIES - EYE_SYMBOLS) // 2
    return {
        "eye_time": np.linspace(-1, 1, 2 * EYE_STEPS + 1) / excerpt.symbol_rate,
        "eye": spans[:, ::EYE_STEPS][:, first : first + EYE_SYMBOLS].astype(np.float32),
    }
