# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR of the best widely linear filter, for links whose echoes are beyond any short one."""

from dataclasses import replace

import numpy as np
from gnuradio import poltrack

PERIOD = 4096  # symbols, which the filter spans
PATTERNS = 20  # Each bin has up to 8 weights, and the patterns beyond those measure the error.
PULSE_TAILS = 300  # symbols


def linear_limit_db(link, symbols=None, seed=0):
    """The SNR of a filter that is fitted to the sent symbols of the link's ideal twin.

    It is the mean over the polarizations, as a score is. `symbols` is the length of the capture,
    which decides what a fade costs. Each of several patterns is sent with cyclic extensions. The
    link then acts on each bin of its transform alone, and each bin is a small least-squares fit.
    """
    twin = replace(link.ideal(symbols), sps=2)
    guard = PULSE_TAILS + round(sum(abs(echo[0]) for echo in twin.transmitter.echoes))
    source = poltrack.transmitter(link.format, seed, differential=False)
    patterns = source.generate(PATTERNS * PERIOD)[: link.polarizations]
    patterns = patterns.reshape(-1, PATTERNS, PERIOD)
    extended = np.pad(patterns, ((0, 0), (0, 0), (guard, guard)), "wrap")
    samples = twin.transmit(extended.reshape(len(patterns), -1), seed)[:, : 2 * extended[0].size]
    samples = samples.reshape(len(samples), PATTERNS, -1)[..., 2 * guard : -2 * guard]

    inputs = _bins(np.vstack([samples[..., ::2], samples[..., 1::2]]))
    wanted = _bins(patterns)
    basis = np.linalg.qr(inputs)[0]
    residual = wanted - basis @ (basis.conj().swapaxes(1, 2) @ wanted)
    unbiased = PATTERNS / (PATTERNS - inputs.shape[2])
    errors = unbiased * _powers(residual) / _powers(wanted)
    # The fit takes the noise off the empty axis of BPSK, which is no gain.
    halved = not patterns.imag.any()
    return float(np.mean(10 * np.log10((1 / errors - 1) / (1 + halved))))


def _bins(rows):
    """Bins x patterns x tributaries, without the two real bins, of which one has the leak."""
    return np.fft.rfft(np.vstack([rows.real, rows.imag]).astype(float))[..., 1:-1].T


def _powers(bins):
    """Of each polarization."""
    return (abs(bins) ** 2).sum(axis=(0, 1)).reshape(2, -1).sum(axis=0)
