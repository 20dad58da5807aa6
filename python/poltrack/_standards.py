# SPDX-License-Identifier: GPL-3.0-or-later
"""The known symbols in the sub-frames of ZR modules. docs/pilots.md names their sources."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

CORNER = 3 / np.sqrt(10)  # I and Q of the corners of 16-QAM at unit power
SEED_BITS = 10
# These are the signs of I and Q in the first symbols of every sub-frame, in X and in Y.
TRAINING = ("-+ ++ -+ ++ -- ++ -- -- ++ +- +-", "-- -- +- -+ -+ ++ -- -+ +- ++ +-")


@dataclass(frozen=True)
class Standard:
    name: str
    length: int  # symbols in a sub-frame
    spacing: int  # symbols from one pilot to the next
    seeds: tuple[int, int]  # of the pilots in X and in Y
    taps: tuple[int, ...]  # A bit of the pilots is the XOR of those this far back.

    def periodic_pilots(self) -> NDArray[np.complex128]:
        """The values at the multiples of the spacing, with X in row 0 and Y in row 1."""
        return _corners([self._bits(seed) for seed in self.seeds])

    def known_symbols(self) -> tuple[NDArray[np.intp], NDArray[np.complex128]]:
        """The rising positions of the training symbols and the pilots, and their values."""
        training = _corners([[sign == "+" for sign in row.replace(" ", "")] for row in TRAINING])
        frame = np.zeros((2, self.length), complex)
        frame[:, :: self.spacing] = self.periodic_pilots()
        frame[:, : training.shape[1]] = training
        positions = np.flatnonzero(frame[0])
        return positions, frame[:, positions]

    def _bits(self, seed: int) -> list[bool]:
        bits = [bool(seed >> place & 1) for place in range(SEED_BITS)]
        while len(bits) < 2 * self.length // self.spacing:
            bits.append(sum(bits[-tap] for tap in self.taps) % 2 == 1)
        return bits


STANDARDS = {
    standard.name: standard
    for standard in (
        Standard("400zr", 3712, 32, (0x19E, 0x0D0), (2, 6, 7, 10)),
        Standard("800zr", 7296, 64, (0x34E, 0x084), (3, 7, 9, 10)),
    )
}


def _corners(bits: list[list[bool]]) -> NDArray[np.complex128]:
    """Two bits make a symbol. I comes first, and 1 is plus."""
    levels = np.where(bits, CORNER, -CORNER)
    return levels[:, ::2] + 1j * levels[:, 1::2]
