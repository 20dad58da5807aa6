# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from numpy.typing import NDArray

from . import Array, ComplexArray, Format

class _pilots:
    def __init__(self, frame_length: int, positions: NDArray[np.int64], values: Array) -> None: ...
    @property
    def frame_length(self) -> int:
        """The number of symbols in a frame, pilots included."""
    @property
    def payload_length(self) -> int:
        """The number of payload symbols in a frame."""
    @property
    def polarizations(self) -> int:
        """The number of polarizations, which is that of the rows of `values`."""
    @property
    def positions(self) -> NDArray[np.int64]:
        """The pilots' positions in the frame, in rising order."""
    @property
    def values(self) -> ComplexArray:
        """The pilots of X in row 0 and any of Y in row 1, in the order of `positions`."""

def _periodic_pilots(
    format: Format, frame_length: int, preamble: int, spacing: int, seed: object, polarizations: int
) -> _pilots: ...
