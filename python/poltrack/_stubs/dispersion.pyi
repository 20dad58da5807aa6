# SPDX-License-Identifier: GPL-3.0-or-later
from .stage_block import _stage_block

class dispersion(_stage_block):
    """Emulates a fibre's chromatic dispersion and differential group delay (DGD).

    Dispersion is an all-pass filter with the phase -D L wavelength^2 omega^2 / (4 pi c), where
    D L is the accumulated dispersion. DGD is first-order polarization-mode dispersion: one linear
    polarization is delayed against the orthogonal one.

    Args:
        dgd: The delay between the slow and the fast polarization, in seconds.
        dgd_angle: The angle of the slow polarization against X, in radians. The default is
            pi / 4.

    Example:
        >>> sent = poltrack.transmitter("pm-qpsk").generate(10_000)
        >>> samples = poltrack.pulse_shaper(28e9, 56e9, 0.1).process(sent, last=True)
        >>> fibre = poltrack.dispersion(56e9, dispersion_ps_nm=80 * 17, dgd=10e-12)
        >>> fibre.process(samples, last=True).shape == samples.shape
        True
    """

    def __init__(
        self,
        sample_rate: float,
        dispersion_ps_nm: float = 0.0,
        dgd: float = 0.0,
        dgd_angle: float = 0.7853981633974483,
        wavelength: float = 1550e-9,
    ) -> None: ...
