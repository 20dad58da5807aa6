# SPDX-License-Identifier: GPL-3.0-or-later
from typing import SupportsIndex

from . import ComplexArray
from .dual_block import _dual_block

class channel(_dual_block):
    """An emulated link with laser phase noise, a drifting polarization and white noise.

    The output is r[k] = exp(-j phi[k]) J[k] u[k] + n[k], where u is the sent symbol and n is
    white Gaussian noise. With T the symbol time, the phase phi takes a Gaussian step of variance
    2 pi linewidth T in each symbol. The unitary Jones matrix J sets the state of polarization
    (SOP). It takes a step exp(-j alpha . sigma), where sigma are the Pauli matrices and each of
    the three angles alpha has the variance 2 pi pol_linewidth T.

    To use the block on a waveform, give the sample rate as `symbol_rate`, and lower `esn0_db` by
    10 log10(samples per symbol).

    Args:
        linewidth: The sum of the linewidths of the transmitter's laser and the local
            oscillator, in Hz.
        pol_linewidth: The polarization linewidth in Hz: the speed of the SOP's random walk.
        esn0_db: Es/N0 of the 4D symbol in dB, for an input of unit power in each polarization.
            It is 3 dB above the SNR of one polarization. Infinity means no noise.
        random_start: Whether phase and SOP start uniformly at random, or from the identity.
        frequency_offset: The carrier's frequency offset in Hz, up to half the symbol rate.
        sop_rate: A steady rotation of the Poincare sphere about its S3 axis, in rad/s.
        pdl_db: The polarization-dependent loss in dB, from 0 to 60. It is the loss of Y against
            X, after the rotation and before the noise, at unchanged total power.

    Ports:
        Outputs 0, 1: The received X and Y.
        Output 2: Optional. The true Jones matrix of each symbol, with the phase, row by row, as
            a vector of four complex numbers.

    Example:
        >>> sent = poltrack.transmitter("pm-qpsk").generate(100_000)
        >>> fibre = poltrack.channel(28e9, linewidth=100e3, pol_linewidth=1e3, esn0_db=13)
        >>> power = (abs(fibre.process(sent)) ** 2).mean()
        >>> print(f"{power:.1f}")  # the signal, and noise at an SNR of 10 dB
        1.1
    """

    def __init__(
        self,
        symbol_rate: float,
        linewidth: float,
        pol_linewidth: float,
        esn0_db: float,
        seed: SupportsIndex = 0,
        random_start: bool = True,
        frequency_offset: float = 0.0,
        sop_rate: float = 0.0,
        pdl_db: float = 0.0,
    ) -> None: ...
    def jones(self) -> ComplexArray:
        """The 2 x 2 Jones matrix, with the phase, that the next symbol will meet."""
    def set_symbol_rate(self, symbol_rate: float) -> None:
        """Change the symbol rate, in Bd."""
    def set_linewidth(self, linewidth: float) -> None:
        """Change the linewidth, in Hz."""
    def set_pol_linewidth(self, pol_linewidth: float) -> None:
        """Change the polarization linewidth, in Hz."""
    def set_esn0_db(self, esn0_db: float) -> None:
        """Change Es/N0, in dB."""
    def set_frequency_offset(self, frequency_offset: float) -> None:
        """Change the frequency offset, in Hz."""
    def set_sop_rate(self, sop_rate: float) -> None:
        """Change the steady rotation of the SOP, in rad/s."""
    def set_pdl_db(self, pdl_db: float) -> None:
        """Change the polarization-dependent loss, in dB."""
