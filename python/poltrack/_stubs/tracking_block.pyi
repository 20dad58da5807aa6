# SPDX-License-Identifier: GPL-3.0-or-later
from . import ComplexArray
from .dual_block import _dual_block

class _tracking_block(_dual_block):
    """A blind tracker cannot tell which polarization was sent as X, nor which quadrant was the
    first. X and Y may therefore come out swapped, and each may be rotated by a multiple of 90
    degrees. `ser_probe` and `deframer` undo both. Lock is reported only on two distinct
    polarizations that carry random symbols of the format, so the data should be scrambled.

    Args:
        initial: The channel's 2 x 2 Jones matrix, if it is known. The block then tracks from
            the first symbol. With None it starts blind.
        agc: Whether automatic gain control (AGC) finds the input level, from 1e-14 to 1e14.
            Without it, the signal must have unit power in each polarization.
        reacquire: Whether the block searches for a better estimate while it has no lock.

    Ports:
        Outputs 0, 1: The recovered X and Y, at unit signal power. A sample that is not finite,
            or is far above the rest, comes out as zero.
        Outputs 2, 3: Optional. The nearest point of the format to each recovered symbol.
        Output 4: Optional, after 2 and 3. The estimated Jones matrix, row by row, as a vector
            of four complex numbers.
        Tag and message "lock": A boolean, at each change of lock.
        Input tag "rx_time": If its value jumps, judged by the tag "rx_rate", symbols are
            missing. Lock then ends, and must be shown anew.
    """

    def locked(self) -> bool:
        """Whether the block is locked now."""
    def gain(self) -> float:
        """The factor by which the AGC multiplies the input's amplitude."""
    def jones(self) -> ComplexArray:
        """The channel's estimated 2 x 2 Jones matrix, up to the swap and the rotations."""
