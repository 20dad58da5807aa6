# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the signal in a capture."""

import numpy as np
import pytest
from gnuradio.poltrack._capture.selection import from_array
from gnuradio.poltrack._recover.stretches import by_promise, find_stretches
from support import noise


def gaussian_link(symbols, samples, snr_db):
    """Gaussian symbols in a band of their rate, which no format could beat at hiding."""
    band = np.abs(np.fft.fftfreq(samples, 1 / samples)) < symbols / 2
    spectrum = noise((2, samples), 1) * band + noise((2, samples), 2) * 10 ** (-snr_db / 20)
    return np.fft.ifft(spectrum).astype(np.complex64)


@pytest.mark.parametrize("filler", ["silence", "noise", "loud noise", "tone"])
def test_the_signal_is_found_to_a_few_symbols(filler):
    signal = 256 * gaussian_link(26_000, 65_536, snr_db=6)
    pad = {
        "silence": np.zeros((2, 900_001)),
        "noise": 0.5 * noise((2, 900_001), 3),
        "loud noise": 9 * noise((2, 900_001), 3),
        "tone": 3 * np.exp(0.4j * np.arange(900_001)) * [[1], [1]],
    }[filler]
    capture = from_array(np.hstack([pad, signal, pad[:, :30_000]]), "capture")
    stretches = find_stretches(capture)
    best = by_promise(capture, stretches)[0]
    assert len(stretches) == 3
    assert (best.start, best.stop) == pytest.approx((900_001, 965_537), abs=100)


def test_a_steady_signal_is_not_cut():
    for symbols in (26_000, 300):
        samples = gaussian_link(symbols, 65_536, snr_db=40) * np.linspace(1, 3, 65_536)
        assert len(find_stretches(from_array(samples, "capture"))) == 1
