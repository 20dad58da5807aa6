# SPDX-License-Identifier: GPL-3.0-or-later
from .stage_block import _stage_block

class matched_filter(_stage_block):
    """The root-raised-cosine matched filter, which also undoes chromatic dispersion.

    Both are one fixed filter, applied by FFT. The output has the input's sample rate.

    Example:
        >>> sent = poltrack.transmitter("pm-qpsk").generate(10_000)
        >>> samples = poltrack.pulse_shaper(28e9, 56e9, 0.1).process(sent, last=True)
        >>> samples = poltrack.dispersion(56e9, 1360).process(samples, last=True)
        >>> stage = poltrack.matched_filter(28e9, 56e9, 0.1, dispersion_ps_nm=1360)
        >>> symbols = stage.process(samples, last=True)[:, ::2]
        >>> print(abs(symbols - sent)[:, 100:-100].max() < 0.1)
        True
    """

    def __init__(
        self,
        symbol_rate: float,
        sample_rate: float,
        rolloff: float,
        dispersion_ps_nm: float = 0.0,
        wavelength: float = 1550e-9,
    ) -> None: ...
