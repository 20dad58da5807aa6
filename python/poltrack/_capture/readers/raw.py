# SPDX-License-Identifier: GPL-3.0-or-later
"""Interleaved samples without a header."""

import numpy as np

from ..channel import lane_of
from ..contents import Contents
from ..storage import FileArray

DTYPE_OF_SUFFIX = {
    suffix: dtype
    for dtype, suffixes in {
        "float32": ".f32 .cf32 .fc32 .cfile",
        "float64": ".f64 .cf64 .fc64",
        "int8": ".i8 .s8 .cs8 .sc8 .ci8",
        "uint8": ".u8 .cu8",
        "int16": ".i16 .s16 .cs16 .sc16 .ci16",
        "int32": ".i32 .s32",
    }.items()
    for suffix in suffixes.split()
}
MOST_INTERLEAVED = 64
UNKNOWN = "it is of no known kind. If it is raw samples, give --dtype, as int16 or float32"


def read(contents: Contents, dtype: str | None, interleave: int) -> None:
    name = dtype or DTYPE_OF_SUFFIX.get(contents.path.suffix.lower())
    if name is None:
        raise ValueError(UNKNOWN)
    try:
        value = np.dtype(name)
    except (TypeError, ValueError, SyntaxError):
        value = np.dtype(object)
    if value.kind not in "iufc":
        raise ValueError(
            f"dtype must be a NumPy number type, as int16, >i2 or float32, not {name!r}"
        )
    if not 1 <= interleave <= MOST_INTERLEAVED:
        raise ValueError(f"interleave must be from 1 to {MOST_INTERLEAVED}, not {interleave}")
    if value.kind == "c":
        value = np.dtype(f"{value.str[0]}f{value.itemsize // 2}")
    contents.kind = f"raw {value.name}"
    length = whole_samples(contents.path.stat().st_size, interleave, value)
    array = FileArray(contents.path, value, (length, interleave))
    contents.ordered = True
    contents.channels += [lane_of(f"data[{k}]", "data", array, 0, k) for k in range(interleave)]


def whole_samples(size: int, lanes: int, value: np.dtype) -> int:
    """The number of samples of `lanes` values each, which must fill `size` bytes."""
    length, rest = divmod(size, lanes * value.itemsize)
    if rest or length <= 0:
        raise ValueError(
            f"its {size} bytes are no whole number of samples of {lanes} x {value.name}: it is "
            "truncated, or of another type"
        )
    return length
