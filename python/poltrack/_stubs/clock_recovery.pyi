# SPDX-License-Identifier: GPL-3.0-or-later
from .stage_block import _stage_block

class clock_recovery(_stage_block):
    """Recovers one symbol clock for both polarizations, and resamples to two samples a symbol.

    The two edges of the spectrum carry the same data, one symbol rate apart. The determinant of
    their 2 x 2 cross-correlation gives the timing, at any state of polarization and differential
    group delay. The symbol rate must be right to 400 ppm.

    Ports:
        Inputs 0, 1: X and Y, complex, after the matched filter.
        Outputs 0, 1: X and Y, complex, at two samples a symbol.

    Example:
        >>> sent = poltrack.transmitter("pm-qpsk").generate(100_000)
        >>> samples = poltrack.pulse_shaper(32e9, 80e9, 0.2, clock_ppm=50).process(sent, last=True)
        >>> samples = poltrack.matched_filter(32e9, 80e9, 0.2).process(samples, last=True)
        >>> clock = poltrack.clock_recovery(32e9, 80e9, 0.2)
        >>> resampled = clock.process(samples, last=True)
        >>> clock.locked(), round(clock.clock_ppm())
        (True, 50)
    """

    def __init__(self, symbol_rate: float, sample_rate: float, rolloff: float) -> None: ...
    def locked(self) -> bool:
        """Whether the symbol clock is being followed now."""
    def clock_ppm(self) -> float:
        """By how much the symbols come faster than `symbol_rate`, in parts per million."""
