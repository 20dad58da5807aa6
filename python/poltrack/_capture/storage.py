# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples where they lie, the limits on what is taken into memory, and which files were read."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

WHOLE_READ_LIMIT = 4 * 2**30  # bytes, for formats that cannot be read in pieces
METADATA_LIMIT = 2**28  # bytes of JSON or XML, which take ten times that once they are parsed
CACHED_STRETCHES = 4

_inputs: ContextVar[set[Path]] = ContextVar("inputs")


@contextmanager
def noting_inputs() -> Iterator[set[Path]]:
    """Gathers the files that readers open meanwhile, also those that another one refers to."""
    token = _inputs.set(found := set[Path]())
    try:
        yield found
    finally:
        _inputs.reset(token)


def as_input(path: Path) -> Path:
    _inputs.get(set()).add(path.absolute())
    return path


def check_limit(size: int, limit: int, subject: str, advice: str = "") -> None:
    if size > limit:
        raise ValueError(
            f"{subject} must be read whole, and {size / 2**20:,.0f} MiB exceed the limit of "
            f"{limit / 2**20:,.0f} MiB{advice}"
        )


def check_size(size: int) -> None:
    """Of samples that are read whole."""
    advice = "; save it as .npy, HDF5, MATLAB v7.3, SigMF or raw"
    check_limit(size, WHOLE_READ_LIMIT, "it", advice)


def check_extent(offset: int, size: int, available: int) -> None:
    """What a header announces must lie within the file, before anything is made of that size."""
    if offset < 0 or size < 0:
        raise EOFError("its header gives a negative size")
    if offset + size > available:
        raise EOFError(f"{offset + size - available} bytes are missing")


def _read_into(target: np.ndarray, path: Path, position: int) -> None:
    done = 0
    with path.open("rb", buffering=0) as file:
        file.seek(position)
        while done < target.size and (count := file.readinto(target[done:].data)):
            done += count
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
        self.path, self.dtype, self.shape = as_input(path), dtype, shape
        self._offset, self._order = offset, -1 if fortran_order else 1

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
        position = self._offset + (first - lane) * self.dtype.itemsize
        return _stretch(self, position, count * stride)[lane::stride]


# Interleaved channels ask for the same stretch in turn.
@lru_cache(maxsize=CACHED_STRETCHES)
def _stretch(array: FileArray, position: int, count: int) -> np.ndarray:
    values = np.empty(count, array.dtype)
    _read_into(values.view(np.uint8), array.path, position)
    values.flags.writeable = False
    return values
