# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence

from .stage_block import _stage_block

class iq_impairment(_stage_block):
    """Adds the faults of an I/Q modulator, or of a coherent receiver's inputs, to a waveform.

    In each polarization Q becomes g (Q cos q + I sin q), for a gain g and a quadrature error q.
    Each of the four real channels is then delayed and low-pass filtered, and the leak is added to
    I. Put the block after `pulse_shaper` for a transmitter, and after `channel` for a receiver.

    Args:
        quadrature_deg: The angle q in degrees, by which Q leans towards I.
        imbalance_db: The gain g in dB, by which Q is stronger than I.
        carrier_leak_db: The power of a constant in dB, against a signal of unit power. At the
            receiver it is a DC offset. With None there is none.
        bandwidth: The frequency in Hz at which a Gaussian low-pass filter is 3 dB down. With None
            there is no filter.

    Example:
        >>> import numpy as np
        >>> pulse = np.zeros((2, 100), complex)
        >>> pulse[0, 50] = 1 + 1j
        >>> stage = poltrack.iq_impairment(100e9, skews=[0, 20e-12, 0, 0])  # XQ is two samples late
        >>> x = stage.process(pulse, last=True)[0]
        >>> print(x.real.argmax(), x.imag.argmax())
        50 52
    """

    def __init__(
        self,
        sample_rate: float,
        skews: Sequence[float] = [0.0, 0.0, 0.0, 0.0],
        quadrature_deg: float = 0.0,
        imbalance_db: float = 0.0,
        carrier_leak_db: float | None = None,
        bandwidth: float | None = None,
    ) -> None: ...
