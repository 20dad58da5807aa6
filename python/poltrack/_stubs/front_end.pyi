# SPDX-License-Identifier: GPL-3.0-or-later
from .stage_block import _stage_block

class front_end(_stage_block):
    """Removes each channel's DC offset and the receiver's I/Q imbalance, blindly.

    In each polarization, Gram-Schmidt orthogonalization makes Q uncorrelated with I and gives
    both the same power.

    Args:
        balance_iq: Whether to correct the I/Q imbalance. Turn it off for a signal whose I and Q
            differ by nature, such as BPSK without a frequency offset.

    Example:
        >>> sent = poltrack.transmitter("pm-16qam").generate(50_000)
        >>> distorted = sent.real + 0.7j * sent.imag + 0.2
        >>> x = poltrack.front_end().process(distorted, last=True)[0]
        >>> print(f"DC {abs(x.mean()):.1f}, Q / I {x.imag.std() / x.real.std():.1f}")
        DC 0.0, Q / I 1.0
    """

    def __init__(self, balance_iq: bool = True) -> None: ...
