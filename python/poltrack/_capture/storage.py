# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples where they lie, and the limit on what is taken into memory."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

WHOLE_READ_LIMIT = 4 * 2**30  # bytes, for formats that cannot be read in pieces


def check_size(size: int) -> None:
    if size > WHOLE_READ_LIMIT:
        raise ValueError(
            f"it must be read whole, and its {size / 2**30:.1f} GiB exceed the limit of "
            f"{WHOLE_READ_LIMIT / 2**30:g} GiB; save it as .npy, HDF5, MATLAB v7.3, SigMF or raw"
        )


def check_extent(offset: int, size: int, available: int) -> None:
    """What a header announces must lie within the file, before anything is made of that size."""
    if offset < 0 or size < 0:
        raise EOFError("its header gives a negative size")
    if offset + size > available:
        raise EOFError(f"{offset + size - available} bytes are missing")


def _read_into(target: np.ndarray, path: Path, position: int) -> None:
    file, done = os.open(path, os.O_RDONLY), 0
    try:
        while done < target.size and (
            count := os.preadv(file, [target[done:].data], position + done)
        ):
            done += count
    finally:
        os.close(file)
    check_extent(0, target.size, done)


class FileArray:
    """An array in a file, which takes a slice of one axis and an index for each of the others.

    It is read and not mapped, so that memory does not fill with its pages, and a file that
    shrinks is an error and not a crash.
    """

    def __init__(
        self,
        path: Path,
        dtype: np.dtype,
        shape: tuple[int, ...],
        offset: int = 0,
        fortran_order: bool = False,
    ) -> None:
        size = math.prod(shape) * dtype.itemsize if min(shape, default=0) >= 0 else -1
        check_extent(offset, size, path.stat().st_size)
        self.path, self.dtype, self.shape = path, dtype, shape
        self._offset, self._order = offset, -1 if fortran_order else 1
        # Interleaved channels ask for the same stretch in turn.
        self._latest: tuple[tuple[int, int], np.ndarray] = (0, 0), np.empty(0, dtype)

    def __getitem__(self, where: tuple[Any, ...]) -> np.ndarray:
        where, shape = where[:: self._order], self.shape[:: self._order]
        first, count, stride = 0, 1, 1
        for axis, index in enumerate(where):
            step = math.prod(shape[axis + 1 :])
            if isinstance(index, slice):
                start, stop, _ = index.indices(shape[axis])
                first, count, stride = first + start * step, max(stop - start, 0), step
            else:
                first += index * step
        lane = first % stride
        return self._stretch(first - lane, count * stride)[lane::stride]

    def _stretch(self, first: int, count: int) -> np.ndarray:
        wanted, values = self._latest
        if wanted != (first, count):
            values = np.empty(count, self.dtype)
            _read_into(values.view(np.uint8), self.path, self._offset + first * values.itemsize)
            values.flags.writeable = False
            self._latest = (first, count), values
        return values
