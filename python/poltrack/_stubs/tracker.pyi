# SPDX-License-Identifier: GPL-3.0-or-later
from . import Array, Format
from .stepped_block import _stepped_block

class tracker(_stepped_block):
    """Tracks polarization and carrier phase jointly and blindly, for any modulation format.

    This is Algorithm 1 of Czegledi, Agrell, Karlsson and Johannisson, arXiv:1601.05927: a
    decision-directed gradient descent on one phase and three polarization angles. Each symbol is
    multiplied by the inverse of the estimated Jones matrix and decided, and the decision error
    rotates the estimate. A blind start takes 2,000 symbols, and the output has no delay.

    Args:
        block_size: The number of symbols whose updates are summed and applied at once, as in a
            chip that handles so many in a clock cycle. It is from 1 to 65,536.
        feedback_delay: The number of symbols by which that sum is applied late, as in a
            pipeline. It is from 0 to 65,536, and does not delay the output. The step rule makes
            the steps smaller for both, so that the loop stays stable. Steps that you give are
            used as they are.

    Ports:
        Input tag and message "format": It changes the format and keeps the channel estimate.

    Example:
        >>> sent = poltrack.transmitter("pm-16qam").generate(20_000)
        >>> received = poltrack.channel(28e9, 100e3, 1e3, esn0_db=30).process(sent)
        >>> tracker = poltrack.tracker("pm-16qam", 28e9, linewidth=100e3, pol_linewidth=1e3)
        >>> probe = poltrack.ser_probe("pm-16qam", skip=5000)
        >>> probe.process(tracker.process(received), sent)
        >>> tracker.locked(), probe.ser()
        (True, 0.0)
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
        block_size: int = 1,
        feedback_delay: int = 0,
    ) -> None: ...
    def set_format(self, format: Format) -> None:
        """Change the format from the next symbol on, and keep the channel estimate."""
