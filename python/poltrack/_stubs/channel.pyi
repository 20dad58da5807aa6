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

    The arguments from `fade_db` on add faults that follow a fixed law in the time t, which is zero
    at the first symbol. They have no setters. Each frequency goes up to half the symbol rate, and
    a fault that has a size needs its frequency or its interval too.

    To use the block on a waveform, give the sample rate as `symbol_rate`, and lower `esn0_db` by
    10 log10(samples per symbol).

    Args:
        linewidth: The sum of the linewidths of the transmitter's laser and the local
            oscillator, in Hz.
        pol_linewidth: The polarization linewidth in Hz: the speed of the SOP's random walk.
        esn0_db: Es/N0 of the 4D symbol in dB, for an input of unit power in each polarization.
            It is 3 dB above the SNR of one polarization. Infinity means no noise. With a single
            polarization, the symbol is 2D, and Es/N0 is the SNR.
        random_start: Whether phase and SOP start uniformly at random, or from the identity.
        frequency_offset: The carrier's frequency offset in Hz, up to half the symbol rate.
        sop_rate: A steady rotation of the Poincare sphere about its S3 axis, in rad/s.
        pdl_db: The polarization-dependent loss in dB, from 0 to 60. It is the loss of Y against
            X, after the rotation and before the noise, at unchanged total power.
        fade_db: The depth of a fade in dB, from 0 to 60. Before the noise, the signal loses
            fade_db sin(pi fade_frequency t)^2 dB. So `esn0_db` holds at the crests.
        fade_frequency: How often the fade repeats, in Hz.
        agc_step_db: The step of a receiver's automatic gain control in dB, up to 60 either way.
            Signal and noise have this gain in every second interval, and none in the first.
        agc_interval: The time between two steps in seconds, which is rounded to whole symbols.
        frequency_ramp: By how much the carrier's frequency rises, in Hz/s, up to 0.001 symbol
            rates a symbol either way. It starts from `frequency_offset`.
        xy_frequency_offset: By how much the carrier of the sent Y lies above that of the sent X,
            in Hz, as with two transmitters. Each moves by half of it, before the rotation.
        phase_tone: The peak of a sine on the carrier's phase, in radians, up to 1,000.
        phase_tone_frequency: The frequency of the sine on the phase, in Hz.
        dither: The peak of a sine that is added to the sent XI and YI, up to 10. It is the carrier
            leak that a modulator's bias dither causes. A signal of unit power has an RMS of 1.
        dither_frequency: The frequency of the dither, in Hz.
        polarizations: The number of polarizations, 1 or 2. With 1 the block has no ports for Y,
            its arrays are 1 x N, and J is the identity. `pol_linewidth`, `sop_rate`, `pdl_db` and
            `xy_frequency_offset` must then be 0.

    Ports:
        Outputs 0, 1: The received X and Y.
        Output 2: Optional. The true Jones matrix of each symbol, with the phase, row by row, as
            a vector of four complex numbers. It holds every fault but the dither.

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
        fade_db: float = 0.0,
        fade_frequency: float = 0.0,
        agc_step_db: float = 0.0,
        agc_interval: float = 0.0,
        frequency_ramp: float = 0.0,
        xy_frequency_offset: float = 0.0,
        phase_tone: float = 0.0,
        phase_tone_frequency: float = 0.0,
        dither: float = 0.0,
        dither_frequency: float = 0.0,
        polarizations: int = 2,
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
