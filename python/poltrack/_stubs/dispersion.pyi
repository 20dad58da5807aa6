# SPDX-License-Identifier: GPL-3.0-or-later
from .stage_block import _stage_block

class dispersion(_stage_block):
    """Emulates a fibre's chromatic dispersion, differential group delay (DGD) and optical filter.

    Dispersion is an all-pass filter with the phase -D L wavelength^2 omega^2 / (4 pi c), where
    D L is the accumulated dispersion. DGD is first-order polarization-mode dispersion: one linear
    polarization is delayed against the orthogonal one.

    The filter is a super-Gaussian without phase. At the frequency f it loses
    3 |2 (f - passband_offset) / passband|^(2 passband_order) dB. A cascade is several blocks.

    Args:
        dgd: The delay between the slow and the fast polarization, in seconds.
        dgd_angle: The angle of the slow polarization against X, in radians. The default is
            pi / 4.
        passband: The filter's full width in Hz, between the points at which it is 3 dB down. It is
            at least 0.002 sample rates. With None there is no filter.
        passband_order: The order of the super-Gaussian, from 1 to 20. Order 1 is a Gaussian, and
            higher ones have a flatter top and steeper edges.
        passband_offset: The frequency of the filter's centre in Hz, within the sampled band.
        polarizations: The number of polarizations, 1 or 2. With 1 the block has no ports for Y,
            and its arrays are 1 x N. `dgd` must then be 0.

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
        passband: float | None = None,
        passband_order: float = 4.0,
        passband_offset: float = 0.0,
        polarizations: int = 2,
    ) -> None: ...
