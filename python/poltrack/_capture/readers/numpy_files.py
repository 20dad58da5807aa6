# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import math
import tokenize
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ..contents import Contents
from ..storage import FileArray, check_size

PICKLED = "(pickled objects, which are never loaded)"


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    try:
        read = (
            npy.read_array_header_1_0
            if npy.read_magic(file) == (1, 0)
            else npy.read_array_header_2_0
        )
        shape, fortran_order, dtype = read(file)
    except (ValueError, tokenize.TokenError) as error:
        raise EOFError(error) from None
    return shape, fortran_order, dtype


def read_npy(contents: Contents) -> None:
    with contents.path.open("rb") as file:
        shape, fortran_order, dtype = _header(file)
        offset = file.tell()
    if dtype.hasobject:
        raise ValueError(f"it holds no plain array {PICKLED}")
    contents.add_array("data", FileArray(contents.path, dtype, shape, offset, fortran_order))


def read_npz(contents: Contents) -> None:
    for name, values in npz_variables(contents.path, check_size):
        if values is None:
            contents.others.append(f"{name} {PICKLED}")
        else:
            contents.add_array(name, values)


def npz_variables(path: Path, check: Callable[[int], None]) -> Iterator[tuple[str, Any]]:
    """Each name with its array, or with None. `check` first gets their size in bytes."""
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise ValueError("it is a zip file without NumPy arrays")
        check(sum(member.file_size for member in members))
        for member in members:
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as file:
                shape, fortran_order, dtype = _header(file)
                if dtype.hasobject:
                    yield name, None
                    continue
                values = np.frombuffer(file.read(member.file_size), dtype)
            if values.size != math.prod(shape):
                raise EOFError(f"{name} is not whole")
            yield name, values.reshape(shape, order="F" if fortran_order else "C")
