# SPDX-License-Identifier: GPL-3.0-or-later
from . import Array, ComplexArray, Format
from .tracking_block import _tracking_block

class bps(_tracking_block):
    """Recovers the carrier phase of each polarization by blind phase search (BPS).

    Each symbol is rotated by a set of test phases. The phase with the least squared distance to
    the constellation, summed over a centred window, is unwrapped and removed. The block does not
    separate the polarizations: put `cma` or `stokes_tracker` before it.

    Args:
        window: The window's length in symbols, from 1 to 4,096. The output lags by half of it.
            With None it is 19, or 13 for PS-QPSK.
        test_phases: The number of test phases over the format's angle of symmetry, from 4 to
            1,024. With None there are 32 in 90 degrees up to 16-QAM, and 64 for larger formats.
        polarizations: The number of polarizations, 1 or 2. With 1 the block has one input and one
            output. With 2 it takes one or two, as they are connected.

    Ports:
        Inputs 0, 1: X and Y, complex, at one sample a symbol. For a single polarization,
            connect only input 0 and output 0.

    Example:
        >>> import numpy as np
        >>> sent = poltrack.transmitter("pm-qpsk").generate(2000)[0]
        >>> search = poltrack.bps("pm-qpsk")
        >>> recovered = search.process(sent * np.exp(0.5j))
        >>> print(f"{abs(np.angle(recovered[-1] / sent[-1 - search.delay()])):.1f} rad")
        0.0 rad
    """

    def __init__(
        self,
        format: Format,
        window: int | None = None,
        test_phases: int | None = None,
        agc: bool = True,
        polarizations: int = 2,
    ) -> None: ...
    def process(self, samples: Array) -> ComplexArray:
        """Run the block on `samples`, 2 x N or one polarization's N, without a scheduler."""
