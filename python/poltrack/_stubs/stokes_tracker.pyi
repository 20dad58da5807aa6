# SPDX-License-Identifier: GPL-3.0-or-later
from . import Array, Format
from .stepped_block import _stepped_block

class stokes_tracker(_stepped_block):
    """Tracks the polarization alone, by gradient descent in Stokes space.

    This is section III-B of arXiv:1601.05927. A Stokes vector does not depend on the carrier's
    phase, so phase noise and a frequency offset neither disturb the block nor are removed by it.
    Follow it with `bps`. Lock means only that X and Y are separated. A blind start takes 8,000
    symbols. The arguments are those of `tracker`, so that the two can trade places.

    Args:
        linewidth: The lasers' linewidth in Hz. It has no effect on this block.
        phase_step: The step size of the phase. It has no effect on this block.
        sop_step: The step size of the SOP, for a 4D symbol energy of 2, from 0 to 0.25. With
            None it follows from the polarization linewidth.

    Example:
        >>> sent = poltrack.transmitter("pm-qpsk").generate(30_000)
        >>> received = poltrack.channel(28e9, 1e6, 1e3, esn0_db=22).process(sent)
        >>> separated = poltrack.stokes_tracker("pm-qpsk", 28e9, 0, 1e3).process(received)
        >>> probe = poltrack.ser_probe("pm-qpsk", skip=15_000)
        >>> probe.process(poltrack.bps("pm-qpsk").process(separated), sent)
        >>> probe.ser()
        0.0
    """

    def __init__(
        self,
        format: Format,
        symbol_rate: float,
        linewidth: float,
        pol_linewidth: float,
        initial: Array | None = None,
        agc: bool = True,
        sop_period: int = 1,
        phase_step: float | None = None,
        sop_step: float | None = None,
        reacquire: bool = True,
    ) -> None: ...
