# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB workspaces of versions 4 to 7, through SciPy.

SciPy believes the sizes in a header, passes over a last variable that is cut short, and stops at
an object that it does not know. So the structure is checked first, and each variable read alone.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from io import BytesIO
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import io

from ..channel import Place
from ..contents import MOST_CHANNELS, Contents
from ..storage import check_extent, check_size

# From "MAT-File Format": the types of elements, and the classes of arrays.
HEADER_BYTES, TAG_BYTES = 128, 8
INT8, MATRIX, COMPRESSED = 1, 14, 15
PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
CELL, STRUCT, SPARSE, FUNCTION, OPAQUE = 1, 2, 5, 16, 17
NUMERIC_CLASSES = range(6, 16)
COMPLEX_FLAG = 0x800
V4_VALUE_BYTES = (8, 4, 4, 2, 2, 1)  # by the tens digit of a variable's type
OBJECT = "a MATLAB object"  # in place of a value


def read(contents: Contents) -> None:
    for name, value in variables(contents.path, check_size):
        if value is OBJECT:
            contents.others.append(f"{name} ({OBJECT})")
        else:
            _add(contents, (name,), value)


def variables(path: Path, check: Callable[[int], None]) -> Iterator[tuple[str, Any]]:
    """Each name with its value, if that holds numbers. `check` first gets their size in bytes."""
    with path.open("rb") as file:
        is_v4 = 0 in file.read(4)
    return _of_v4(path, check) if is_v4 else _of_v5(path, check)


def _of_v4(path: Path, check: Callable[[int], None]) -> Iterator[tuple[str, Any]]:
    size = path.stat().st_size
    check(size)
    with path.open("rb") as file:
        header = struct.Struct("<5I" if file.read(4)[2:] == b"\0\0" else ">5I")
        position = file.seek(0)
        while position < size:
            kind, rows, columns, imaginary, name = header.unpack(file.read(header.size))
            values = rows * columns * (2 if imaginary else 1) * V4_VALUE_BYTES[kind // 10 % 10]
            check_extent(position, header.size + name + values, size)
            position = file.seek(position + header.size + name + values)
        file.seek(0)
        yield from _loaded(file)


def _of_v5(path: Path, check: Callable[[int], None]) -> Iterator[tuple[str, Any]]:
    with path.open("rb") as file:
        header = file.read(HEADER_BYTES)
        order = "<" if header[-2:] == b"IM" else ">"
        extents = list(_extents(file, order, path.stat().st_size))
        check(sum(inflated for *_, inflated in extents))
        for position, compressed, size, inflated in extents:
            file.seek(position + compressed * TAG_BYTES)
            element = file.read(size + (not compressed) * TAG_BYTES)
            if compressed:
                element = _inflate(element, TAG_BYTES + inflated)
            name, array_class = _check_matrix(memoryview(element)[TAG_BYTES:], order)
            if array_class in (CELL, STRUCT, *NUMERIC_CLASSES) and name:
                stream = BytesIO(header + element)
                del element
                yield from _loaded(stream)
            elif name:  # what has none is MATLAB's own store of objects
                yield name, OBJECT if array_class == OPAQUE else None


def _extents(file: IO[bytes], order: str, end: int) -> Iterator[tuple[int, bool, int, int]]:
    """Each variable's position, whether it is compressed, and its size stored and inflated."""
    position = HEADER_BYTES
    check_extent(0, position, end)
    while position < end:
        file.seek(position)
        kind, size = struct.unpack(order + "II", file.read(TAG_BYTES))
        check_extent(position + TAG_BYTES, size, end)
        inner, inflated = kind, size
        if kind == COMPRESSED:
            opening = zlib.decompressobj().decompress(file.read(min(size, 4096)), TAG_BYTES)
            inner, inflated = struct.unpack(order + "II", opening)
        if inner != MATRIX:
            raise EOFError(f"there is no variable at byte {position}")
        yield position, kind == COMPRESSED, size, inflated
        position += TAG_BYTES + size


def _inflate(compressed: bytes, size: int) -> bytes:
    element = zlib.decompressobj().decompress(compressed, size + 1)
    check_extent(0, size, len(element))
    return element


def _elements(body: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position + TAG_BYTES <= len(body):
        kind, size = struct.unpack_from(order + "II", body, position)
        start, room = position + TAG_BYTES, size + -size % 8
        if kind >> 16:  # up to four bytes share their tag
            kind, size, start, room = kind & 0xFFFF, kind >> 16, position + 4, 4
        check_extent(start, size, min(len(body), start + room))
        if kind != MATRIX and kind not in PLAIN_TYPES:
            raise EOFError(f"{kind} is no type of MATLAB's")
        yield kind, body[start : start + size]
        position = start + room


def _check_matrix(body: memoryview, order: str) -> tuple[str, int]:
    """Returns the name and class of an array, all of whose parts are as large as it says."""
    parts = list(_elements(body, order))
    if not parts:
        return "", 0
    (flags,) = struct.unpack_from(order + "I", parts[0][1])
    array_class = flags & 0xFF
    if array_class not in (SPARSE, FUNCTION, OPAQUE):
        count = math.prod(np.frombuffer(parts[1][1], order + "u4").tolist())
        check_extent(0, count, len(body))
    values = [kind in PLAIN_TYPES for kind, _ in parts[3:]]
    if array_class in NUMERIC_CLASSES and values != [True] * (2 if flags & COMPLEX_FLAG else 1):
        raise EOFError("an array lacks its values")
    for kind, part in parts:
        if kind == MATRIX:
            _check_matrix(part, order)
    name = next((bytes(part) for kind, part in parts if kind == INT8), b"")
    return name.decode("latin-1"), array_class


def _loaded(file: IO[bytes]) -> Iterator[tuple[str, Any]]:
    try:
        found = io.loadmat(file)
    except (ValueError, io.matlab.MatReadError) as error:
        raise EOFError(error) from None
    return ((name, value) for name, value in found.items() if not name.startswith("__"))


def _add(contents: Contents, place: Place, value: Any) -> None:
    """Cells and the elements of a struct array are numbered from 1, as in MATLAB."""
    if type(value) is not np.ndarray or value.dtype.kind in "SU":
        contents.others.append(contents.name_of(place))
    elif not value.dtype.hasobject or value.size > MOST_CHANNELS:
        contents.add_array(place, value)
    else:
        for number, item in enumerate(value.ravel("F"), 1):
            if value.dtype.names:
                element = (*place, f"({number})") if value.size > 1 else place
                for field in value.dtype.names:
                    _add(contents, (*element, field), item[field])
            else:
                _add(contents, (*place, f"{{{number}}}"), item)
