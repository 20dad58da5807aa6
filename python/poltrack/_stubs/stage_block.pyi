# SPDX-License-Identifier: GPL-3.0-or-later
from . import Array, ComplexArray
from .gnuradio import block

class _stage_block(block):
    """A stage looks ahead instead of delaying its output, so the first output belongs to the
    first input. An adaptive stage holds back the opening of the stream while it trains on it,
    and then puts all of it out.

    Ports:
        Inputs 0, 1: X and Y, complex.
        Outputs 0, 1: X and Y, complex.
        Input tag "rx_time": If its value jumps, judged by the tag "rx_rate", samples are
            missing. The stage then puts out what it holds, and starts anew.
    """

    def process(self, samples: Array, last: bool = False) -> ComplexArray:
        """Run the stage on an array, without a scheduler, and return what is ready.

        The state carries over from call to call, and other threads run meanwhile.

        Args:
            samples: X in row 0 and Y in row 1. A stage for one polarization takes one row.
            last: Whether the stream ends here. All that was held back then comes out.
        """
    def reset(self) -> None:
        """Go back to the state after construction."""
    def delay(self) -> int:
        """Zero, because a stage looks ahead instead of delaying its output."""
