# SPDX-License-Identifier: GPL-3.0-or-later
from . import Array, Format
from .stepped_block import _stepped_block

class tracker(_stepped_block):
    """Tracks polarization and carrier phase jointly and blindly, for any modulation format.

    This is Algorithm 1 of Czegledi, Agrell, Karlsson and Johannisson, arXiv:1601.05927: a
    decision-directed gradient descent on one phase and three polarization angles. Each symbol is
    multiplied by the inverse of the estimated Jones matrix and decided, and the decision error
    rotates the estimate. A blind start takes 2,000 symbols, and the output has no delay.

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
    ) -> None: ...
    def set_format(self, format: Format) -> None:
        """Change the format from the next symbol on, and keep the channel estimate."""
