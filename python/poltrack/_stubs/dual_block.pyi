# SPDX-License-Identifier: GPL-3.0-or-later
from . import Array, ComplexArray
from .gnuradio import block

class _dual_block(block):
    """
    Ports:
        Inputs 0, 1: X and Y, complex, at one sample a symbol.
    """

    def process(self, samples: Array) -> ComplexArray:
        """Run the block on an array, without a scheduler, and return one of the same shape.

        The state carries over from call to call, and other threads run meanwhile.

        Args:
            samples: X in row 0 and Y in row 1. A block for one polarization takes one row.
        """
    def reset(self) -> None:
        """Go back to the state after construction, with the current settings."""
    def delay(self) -> int:
        """The number of symbols by which the output lags the input."""
