# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from . import Array, Format
from .gnuradio import block

class soft_demapper(block):
    """Turns symbols into soft bits for forward error correction (FEC).

    A soft bit is the log-likelihood ratio ln P(1) / P(0), so a positive one means 1, as in
    gr-fec. It is exact for circular Gaussian noise: all points count, each with its probability.
    The bits come in the order in which `mapper` takes them with `differential=False`.

    X and Y must be as they were sent, with no swap or rotation left, which a blind tracker cannot
    ensure. A sample that is zero or not finite is an erasure, and gives zeros.

    Args:
        snr_db: The SNR in dB of both polarizations, or a pair for X and Y. With None, each
            polarization's is estimated from the symbols so far, by expectation maximization.
        limit: The greatest magnitude of a soft bit, at most 60. The LDPC decoder of gr-fec fails
            on much larger ones than the default of 20.

    Ports:
        Inputs 0, 1: X and Y, complex, at one sample a symbol and unit signal power.
        Output 0: Floats, one for each bit of a symbol. Tags go to their symbol's first bit.

    Example:
        >>> demapper = poltrack.soft_demapper("pm-qpsk", snr_db=0)
        >>> [round(float(bit), 1) for bit in demapper.process([[0.5 - 0.25j], [-1 + 1j]])]
        [-1.4, 0.7, 2.8, -2.8]
    """

    def __init__(
        self,
        format: Format,
        snr_db: float | Sequence[float] | None = None,
        limit: float = 20.0,
        polarizations: int = 2,
    ) -> None: ...
    def process(self, samples: Array) -> NDArray[np.float32]:
        """Return the soft bits of `samples` in one row, without a scheduler."""
    def reset(self) -> None:
        """Forget the estimate of the noise."""
    def snr_db(self) -> tuple[float, ...]:
        """The SNR in dB of each polarization, as it was given or is estimated now."""
    def set_snr_db(self, snr_db: float | Sequence[float] | None) -> None:
        """Change `snr_db`. With None, the block estimates it again."""
