# SPDX-License-Identifier: GPL-3.0-or-later
from . import Format
from .stage_block import _stage_block

class iq_corrector(_stage_block):
    """Corrects the transmitter's I/Q imbalance, quadrature error, I/Q skew and carrier leak.

    These stand still only when the carrier is tracked, so the block goes after a tracker. Each
    polarization has a short widely linear filter and a DC term, adapted by decision-directed LMS.

    Args:
        taps: The number of taps, which are one symbol apart. It is odd.

    Ports:
        Inputs 0, 1: The tracked X and Y, at one sample a symbol and unit signal power.

    Example:
        >>> sent = poltrack.transmitter("pm-16qam").generate(50_000)
        >>> distorted = sent + 0.05 * sent.conj() + 0.05
        >>> corrected = poltrack.iq_corrector("pm-16qam").process(distorted, last=True)
        >>> print(abs(corrected - sent)[:, -1000:].mean() < 0.01)
        True
    """

    def __init__(self, format: Format, taps: int = 9) -> None: ...
