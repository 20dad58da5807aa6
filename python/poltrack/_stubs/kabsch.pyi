# SPDX-License-Identifier: GPL-3.0-or-later
from . import Array, Format
from .tracking_block import _tracking_block

class kabsch(_tracking_block):
    """Tracks polarization and phase block by block, with the Kabsch algorithm.

    It decides a block of symbols, and finds the 4D rotation that takes the samples closest to
    those decisions. It is one of the baselines of arXiv:1601.05927. A blind start takes 125
    blocks or more.

    Args:
        block_size: The number of symbols in a block, from 4 to 65,536. With None it is 16, or 31
            for PS-QPSK.
        redecide: Whether each rotation is applied to the block that it came from, instead of
            the next. That tolerates faster drift, and delays the output by a block less one.

    Example:
        >>> sent = poltrack.transmitter("pm-qpsk").generate(20_000)
        >>> received = poltrack.channel(28e9, 100e3, 1e3, esn0_db=22).process(sent)
        >>> probe = poltrack.ser_probe("pm-qpsk", skip=10_000)
        >>> probe.process(poltrack.kabsch("pm-qpsk").process(received), sent)
        >>> probe.ser()
        0.0
    """

    def __init__(
        self,
        format: Format,
        initial: Array | None = None,
        agc: bool = True,
        block_size: int | None = None,
        redecide: bool = False,
        reacquire: bool = True,
    ) -> None: ...
