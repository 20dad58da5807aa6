# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from .stage_block import _stage_block

class iq_impairment(_stage_block):
    """Adds the faults of an I/Q modulator, or of a coherent receiver's inputs, to a waveform.

    In each polarization Q becomes g (Q cos q + I sin q), for a gain g and a quadrature error q.
    Each of the four real channels, or tributaries, is then delayed and low-pass filtered, and gets
    its own echoes. Then come the echoes of the whole field, the leak in I, and the spurs. Put the
    block after `pulse_shaper` for a transmitter, and after `channel` for a receiver.

    Args:
        quadrature_deg: The angle q in degrees, by which Q leans towards I.
        imbalance_db: The gain g in dB, by which Q is stronger than I.
        carrier_leak_db: The power of a constant in dB, against a signal of unit power. At the
            receiver it is a DC offset. With None there is none.
        bandwidth: The frequency in Hz at which a Gaussian low-pass filter is 3 dB down. With None
            there is no filter.
        q_bandwidth: The same frequency in Hz for Q, if it differs from that of I. With None it is
            `bandwidth`.
        echoes: A list of (delay, level_db, phase_deg, tributary), whose last two may be left out.
            The delay is in seconds, up to 256,000 samples, and negative for an echo that comes
            early. The level is up to 20 dB against the direct path. The tributary is "XI", "XQ",
            "YI" or "YQ", or None for the whole field. An echo in a tributary is real, and so has a
            phase of 0 or 180 degrees.
        spurs: A list of (frequency, level_db), each a complex tone in both X and Y. The frequency
            is in Hz, of either sign, within the sampled band. The level is up to 100 dB against a
            signal of unit power.
        polarizations: The number of polarizations, 1 or 2. With 1 the block has no ports for Y,
            and its arrays are 1 x N. YI and YQ can then have no skew and no echo.

    Example:
        >>> import numpy as np
        >>> pulse = np.zeros((2, 100), complex)
        >>> pulse[0, 50] = 1 + 1j
        >>> stage = poltrack.iq_impairment(100e9, skews=[0, 20e-12, 0, 0])  # XQ is two samples late
        >>> x = stage.process(pulse, last=True)[0]
        >>> print(x.real.argmax(), x.imag.argmax())
        50 52
        >>> stage = poltrack.iq_impairment(100e9, echoes=[(300e-12, -20, 180, "XI")])
        >>> print(f"{stage.process(pulse, last=True)[0, 80].real:.2f}")
        -0.10
    """

    def __init__(
        self,
        sample_rate: float,
        skews: Sequence[float] = [0.0, 0.0, 0.0, 0.0],
        quadrature_deg: float = 0.0,
        imbalance_db: float = 0.0,
        carrier_leak_db: float | None = None,
        bandwidth: float | None = None,
        q_bandwidth: float | None = None,
        echoes: Sequence[Sequence[float | str | None]] | NDArray[Any] = (),
        spurs: Sequence[Sequence[float]] | NDArray[Any] = (),
        polarizations: int = 2,
    ) -> None: ...
