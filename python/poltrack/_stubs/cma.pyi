# SPDX-License-Identifier: GPL-3.0-or-later
from . import Array, Format
from .tracking_block import _tracking_block

class cma(_tracking_block):
    """Separates the polarizations with a one-tap constant modulus algorithm (CMA).

    A 2 x 2 matrix is adapted so that each output keeps a constant modulus. QAM takes the
    multi-modulus algorithm (MMA), which aims at the nearest ring, and PS-QPSK takes PS-CMA. The
    carrier phase is left as it is: follow the block with `bps`. Lock means only that X and Y are
    separated. A blind start takes 4,000 to 5,200 symbols.

    Args:
        step: The step size for a 4D symbol energy of 2, from 0 to 0.1. With None it is that of
            Table I in arXiv:1601.05927.

    Example:
        >>> sent = poltrack.transmitter("pm-qpsk").generate(20_000)
        >>> received = poltrack.channel(28e9, 100e3, 1e3, esn0_db=22).process(sent)
        >>> separated = poltrack.cma("pm-qpsk").process(received)
        >>> probe = poltrack.ser_probe("pm-qpsk", skip=10_000)
        >>> probe.process(poltrack.bps("pm-qpsk").process(separated), sent)
        >>> probe.ser()
        0.0
    """

    def __init__(
        self,
        format: Format,
        initial: Array | None = None,
        agc: bool = True,
        step: float | None = None,
        reacquire: bool = True,
    ) -> None: ...
    def step(self) -> float:
        """The step size that applies after convergence."""
    def set_step(self, step: float | None) -> None:
        """Fix the step size. With None, the paper's applies again."""
