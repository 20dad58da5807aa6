# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import ComplexArray, Format

class modulation:
    """A modulation format for two polarizations: its points, and how often each is sent.

    A 2D point is one complex number. A 4D point is a pair of them, one for X and one for Y.
    Points may be given at any scale, and are brought to unit mean power in each polarization.

    The named formats are "ps-qpsk" (polarization-switched QPSK) and the polarization-multiplexed
    "pm-bpsk", "pm-qpsk", "pm-8psk", "pm-8qam", "pm-16qam", "pm-32qam", "pm-64qam", "pm-128qam",
    "pm-256qam", "pm-1024qam", "pm-16apsk" and "pm-32apsk". A name such as "pcs-64qam-5.4" is that
    QAM, probabilistically shaped (Maxwell-Boltzmann) to 5.4 bits in each polarization. Spellings
    such as "DP-16QAM" and "16-QAM" also work. Square QAM has Gray labels, and cross QAM as nearly
    as it can. Amplitude and phase shift keying (APSK) has the labels and the rings of DVB-S2 at the
    code rate 3/4. Other radii follow its name as ratios to the innermost, as in "32apsk-2.72-4.87".

    Args:
        format: A name, an array of up to 4,096 2D points that both polarizations use, an M x 2
            array of up to 65,536 4D points, a constellation object of dimensionality 1 or 2,
            or another `modulation`.
        probabilities: One weight for each point, at any scale. If both polarizations use the
            same points, give weights for those 2D points, or for the 4D points such that X and Y
            are independent and alike. With None, the format keeps its own probabilities.

    Example:
        >>> qam = poltrack.modulation("16-QAM")
        >>> qam.name, qam.bits_per_symbol, qam.points.shape
        ('pm-16qam', 8, (256, 2))
        >>> poltrack.modulation([1, 1j, -1, -1j]).bits_per_symbol
        4
    """

    def __init__(
        self, format: Format, probabilities: Sequence[float] | NDArray[Any] | None = None
    ) -> None: ...
    @property
    def name(self) -> str:
        """The name of a named format, or "custom"."""
    @property
    def bits_per_symbol(self) -> int:
        """The base-2 logarithm of the number of 4D points, rounded down."""
    @property
    def points(self) -> ComplexArray:
        """The 4D points as an M x 2 array. A point's row is its label."""
    @property
    def probabilities(self) -> NDArray[np.float64]:
        """The probability of each 4D point."""
