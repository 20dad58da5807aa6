# SPDX-License-Identifier: GPL-3.0-or-later
from . import Array, Format
from .stepped_block import _stepped_block

class real4d_tracker(_stepped_block):
    """The joint tracker of polarization and phase, on a real 4 x 4 rotation of XI, XQ, YI, YQ.

    This is section III-C of arXiv:1601.05927. Its Jones estimate is the complex-linear part of
    the rotation. A blind start takes 2,000 symbols, and the output has no delay.

    Args:
        degrees_of_freedom: With 4 the block equals `tracker`. With 6 it follows any 4D rotation,
            also those that no fibre makes, and the two further angles take the SOP's step.

    Example:
        >>> sent = poltrack.transmitter("pm-16qam").generate(20_000)
        >>> received = poltrack.channel(28e9, 100e3, 1e3, esn0_db=30).process(sent)
        >>> tracker = poltrack.real4d_tracker("pm-16qam", 28e9, 100e3, 1e3)
        >>> probe = poltrack.ser_probe("pm-16qam", skip=5000)
        >>> probe.process(tracker.process(received), sent)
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
        degrees_of_freedom: int = 4,
    ) -> None: ...
