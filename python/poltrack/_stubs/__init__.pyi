# SPDX-License-Identifier: GPL-3.0-or-later
"""The types and the help of the compiled classes, in one file for each class.

Type checkers and editors read these files as they are. `_help.py` gives their docstrings to the
compiled classes at import, and Companion shows the same text. An argument that a class does not
explain takes its entry from a base class, or else from the list below.

Args:
    format: The modulation format. It is a name such as "pm-16qam", an array of 2D points for
        both polarizations, an M x 2 array of 4D points, a constellation object or a
        `modulation`. The help of `modulation` lists the names.
    differential: Whether the quadrant is coded differentially in each polarization, so that a
        rotation by 90 degrees does no harm. The format must then have four-fold symmetry.
        "pm-bpsk" is coded on its sign, and "pm-8psk" on its octant.
    seed: The seed of the random numbers, from 0 to 2**64 - 1. A seed always gives the same
        stream.
    pilots: The frame, as a `pilots` object. `pilots.periodic` makes the usual kind.
    polarizations: The number of polarizations, 1 or 2. With 1, as on a radio's one channel, the
        block has no ports for Y, and its arrays are 1 x N. The format must then be one that both
        polarizations could carry by themselves, which "ps-qpsk" is not.
    symbol_rate: The symbol rate in Bd.
    sample_rate: The sample rate in samples per second.
    rolloff: The roll-off factor of the root-raised-cosine pulses, from 0.01 to 1.
    dispersion_ps_nm: The fibre's accumulated chromatic dispersion in ps/nm. It is positive for
        standard fibre at 1550 nm, which has about 17 ps/nm in each kilometre.
    wavelength: The carrier's wavelength in metres, at which the dispersion is given.
    skews: The delays of XI, XQ, YI and YQ in seconds. A channel that arrives late has a
        positive skew.
"""

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .modulation import modulation

class Constellation(Protocol):
    """One of GNU Radio's constellation objects."""

    def dimensionality(self) -> int: ...

Array: TypeAlias = NDArray[Any] | Sequence[complex] | Sequence[Sequence[complex] | NDArray[Any]]
ComplexArray: TypeAlias = NDArray[np.complex64]
Format: TypeAlias = str | modulation | Array | Constellation
