# SPDX-License-Identifier: GPL-3.0-or-later
from .stage_block import _stage_block

class frequency_corrector(_stage_block):
    """Removes the coarse frequency offset of the carrier, and follows its drift.

    The signal's centre is taken as that of the band, one symbol rate wide, with the most
    logarithmic power. The signal may lie anywhere in the sampled band. About 0.3 % of the symbol
    rate is left, which `equalizer` removes.

    Example:
        >>> sent = poltrack.transmitter("pm-qpsk").generate(50_000)
        >>> samples = poltrack.pulse_shaper(28e9, 56e9, 0.1).process(sent, last=True)
        >>> samples = poltrack.channel(56e9, 0, 0, 20, frequency_offset=2e9).process(samples)
        >>> stage = poltrack.frequency_corrector(28e9, 56e9)
        >>> centred = stage.process(samples, last=True)
        >>> print(f"{stage.frequency_offset() / 1e9:.0f} GHz")
        2 GHz
    """

    def __init__(self, symbol_rate: float, sample_rate: float) -> None: ...
    def frequency_offset(self) -> float:
        """The frequency offset that is being removed now, in Hz."""
