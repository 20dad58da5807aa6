# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy and MATLAB v5 files. Nothing is ever unpickled."""

import math
import struct
import tokenize
import zipfile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from scipy import io

from .contents import Contents, FileArray, check_size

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
    missing = offset + math.prod(shape) * dtype.itemsize - contents.path.stat().st_size
    if missing > 0:
        raise EOFError(f"{missing} bytes are missing")
    contents.add_array("data", FileArray(contents.path, dtype, shape, offset, fortran_order))


def read_npz(contents: Contents) -> None:
    with zipfile.ZipFile(contents.path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise ValueError("it is a zip file without NumPy arrays")
        check_size(sum(member.file_size for member in members))
        for member in members:
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as file:
                shape, fortran_order, dtype = _header(file)
                if dtype.hasobject:
                    contents.others.append(f"{name} {PICKLED}")
                    continue
                values = np.frombuffer(file.read(), dtype)
            if values.size != math.prod(shape):
                raise EOFError(f"{name} is not whole")
            contents.add_array(name, values.reshape(shape, order="F" if fortran_order else "C"))


def _check_elements(contents: Contents) -> None:
    """The variables' lengths must add up to the file's. SciPy would skip a last one cut early."""
    size = contents.path.stat().st_size
    with contents.path.open("rb") as file:
        tag = struct.Struct("<II" if file.read(128)[126:] == b"IM" else ">II")
        position = 128
        while position < size:
            position += tag.size + tag.unpack(file.read(tag.size))[1]
            file.seek(position)
    if position > size:
        raise EOFError(f"{position - size} bytes are missing")


def read_matlab(contents: Contents) -> None:
    check_size(contents.path.stat().st_size)
    _check_elements(contents)
    try:
        sizes = {"int8": 1, "uint8": 1, "int16": 2, "uint16": 2, "single": 4, "sparse": 0}
        declared = sum(
            math.prod(shape) * sizes.get(kind, 8) for _, shape, kind in io.whosmat(contents.path)
        )
    except (ValueError, io.matlab.MatReadError) as error:
        raise EOFError(error) from None
    check_size(declared)

    def add(name: str, value: Any) -> None:
        if isinstance(value, dict):
            for key, entry in value.items():
                add(f"{name}.{key}", entry)
        elif isinstance(value, np.ndarray | float | int):
            contents.add_array(name, np.asarray(value))
        else:
            contents.others.append(name)

    for name, value in io.loadmat(contents.path, simplify_cells=True).items():
        if not name.startswith("__"):
            add(name, value)
