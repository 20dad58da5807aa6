# SPDX-License-Identifier: GPL-3.0-or-later
from typing import SupportsIndex

from . import ComplexArray, Format
from .gnuradio import block

class transmitter(block):
    """A source of random symbols, at unit mean power in each polarization.

    The symbols are independent, and each point comes with its probability in the format.

    Args:
        differential: Whether the link codes the quadrant differentially. Random symbols look
            the same either way, so this only checks that the format has the symmetry for it.

    Ports:
        Outputs 0, 1: X and Y, complex, at one sample a symbol.
        Input message "format": A name, a complex vector of 2D points, or a dictionary of
            "points" (X, Y, X, Y, ...) and "probabilities". It changes the format.
        Tag "format": It is on X, at the first symbol after a change of format.

    Example:
        >>> poltrack.transmitter("pm-qpsk", seed=7).generate(1000).shape
        (2, 1000)
    """

    def __init__(
        self,
        format: Format,
        seed: SupportsIndex = 0,
        differential: bool = True,
        polarizations: int = 2,
    ) -> None: ...
    def generate(self, count: int) -> ComplexArray:
        """Return the next `count` symbols with a row for each polarization, without a scheduler."""
    def set_format(self, format: Format) -> None:
        """Change the format from the next symbol on."""
