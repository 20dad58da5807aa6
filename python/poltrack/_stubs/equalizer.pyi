# SPDX-License-Identifier: GPL-3.0-or-later
from . import Format
from .stage_block import _stage_block

class equalizer(_stage_block):
    """A blind adaptive 2 x 2 FIR (butterfly) equalizer, from two samples a symbol to one.

    It undoes filtering and polarization-mode dispersion, and removes what is left of the
    frequency offset. It starts as `receiver` does, from the spectrum and the format's rings, and
    then adapts by LMS on soft decisions. The output starts aligned with the constellation at unit
    power, and then drifts in phase and polarization: follow the block with a tracker.

    Args:
        taps: The number of taps, which are half a symbol apart. It is odd, and at most 511.

    Ports:
        Inputs 0, 1: X and Y, complex, at two samples a symbol.
        Outputs 0, 1: X and Y, complex, at one sample a symbol.

    Example:
        >>> sent = poltrack.transmitter("pm-qpsk").generate(40_000)
        >>> samples = poltrack.pulse_shaper(28e9, 56e9, 0.1).process(sent, last=True)
        >>> samples = poltrack.dispersion(56e9, dgd=20e-12).process(samples, last=True)
        >>> samples = poltrack.channel(56e9, 100e3, 100, esn0_db=20).process(samples)
        >>> equalizer = poltrack.equalizer("pm-qpsk", taps=21)
        >>> symbols = equalizer.process(samples, last=True)
        >>> equalizer.locked()
        True
    """

    def __init__(self, format: Format, taps: int = 41) -> None: ...
    def locked(self) -> bool:
        """Whether the equalized symbols fit the constellation now."""
    def relative_offset(self) -> float:
        """The frequency offset that is being removed now, as a fraction of the symbol rate."""
