# SPDX-License-Identifier: GPL-3.0-or-later
"""The description of a frame with pilots."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import checked
from ._standards import STANDARDS


class pilots(_native._pilots):
    """A frame that repeats without end: its length, and the known symbols (pilots) in it.

    The other positions carry the payload. `pilot_inserter` builds such frames, and
    `pilot_tracker`, `receiver` and `recover` find them. `pilots.periodic` makes the usual kind,
    and `pilots.standard` that of a ZR module.

    There must be at least 8 pilots, and they must not repeat within the frame. X and Y can be told
    apart only if their pilots differ, or if one of them is sent later than the other.

    Args:
        frame_length: The number of symbols in a frame, pilots included. It is at most 2**22.
        positions: The pilots' places in the frame, counted from 0, in any order.
        values: A 2 x len(positions) array, with X in row 0 and Y in row 1, or a single row for one
            polarization. It is on the payload's scale, and formats have unit mean power in each
            polarization.

    Example:
        >>> values = poltrack.transmitter("pm-qpsk", seed=7).generate(64)
        >>> frame = poltrack.pilots(1024, range(0, 1024, 16), values)
        >>> frame.payload_length, poltrack.pilots.periodic("pm-qpsk", 4096).payload_length
        (960, 3720)
    """

    @checked
    def __init__(self, frame_length: int, positions: Any, values: Any) -> None:
        super().__init__(frame_length, _whole_numbers(positions), values)

    @classmethod
    @checked
    def periodic(
        cls,
        format: Any,
        frame_length: int,
        preamble: int = 256,
        spacing: int = 32,
        seed: int = 0,
        polarizations: int = 2,
    ) -> "pilots":
        """A preamble, and then a pilot in every `spacing` symbols, as QAMpy lays them out.

        Args:
            format: The format that the pilots are drawn from. "pm-qpsk" suits any payload.
            frame_length: The number of symbols in a frame, pilots included.
            preamble: The number of pilots in a row at the frame's start. It may be 0.
            spacing: The distance between the later pilots, of which the first follows the preamble
                at once. With 0 there are none.
            seed: The seed of the pilots' values, which differ in X and Y.
            polarizations: The number of polarizations, 1 or 2.
        """
        drawn = _native._periodic_pilots(
            format, frame_length, preamble, spacing, seed, polarizations
        )
        return cls(frame_length, drawn.positions, drawn.values)

    @classmethod
    @checked
    def standard(cls, name: str) -> "pilots":
        """One sub-frame of a ZR module, with its training symbols and pilots.

        The payload is "pm-16qam", and includes the super-frame's alignment word and reserved
        symbols. The tables come from open implementations, and were checked against neither the
        standards' texts nor a real module.

        Args:
            name: "400zr" or "800zr", in either case.
        """
        if not (found := STANDARDS.get(name.lower())):
            raise ValueError(f"name must be {' or '.join(map(repr, STANDARDS))}, not {name!r}")
        return cls(found.length, *found.known_symbols())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "pilots":
        """Read pilots from the .npz, .mat or .csv file at a path, as `save` writes them."""
        from ._pilot_files import read  # It brings in SciPy.

        return read(path, cls)

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write the pilots to a .npz, .mat or .csv file, for `poltrack recover --pilots`.

        Args:
            path: The file's name, whose ending chooses its kind.
            overwrite: Whether a file of that name may be replaced.
        """
        from ._pilot_files import write

        write(self, path, overwrite)

    @property
    def payload_positions(self) -> NDArray[np.int64]:
        """The positions in the frame that carry payload, in rising order."""
        return np.delete(np.arange(self.frame_length), self.positions)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.frame_length, self.positions, self.values)

    def __repr__(self) -> str:
        return f"<pilots: {len(self.positions)} in a frame of {self.frame_length} symbols>"


def _whole_numbers(positions: Any) -> NDArray[np.int64]:
    try:
        array = np.asarray(positions)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind == "b":
        raise ValueError("positions must be indices; np.flatnonzero gives those of a mask")
    # MATLAB keeps a list as a matrix of one row or one column, and in floating point.
    if array.dtype.kind not in "iuf" or array.ndim == 0 or array.size not in array.shape:
        raise ValueError(
            f"positions must be a list of whole numbers, not {type(positions).__name__} of shape "
            f"{array.shape} and type {array.dtype}"
        )
    whole = (abs(array) < 2**53) & (array == np.round(array))
    if not whole.all():
        raise ValueError(
            f"positions must be whole numbers inside the frame, not {array[~whole][0]}"
        )
    return array.astype(np.int64).ravel()
