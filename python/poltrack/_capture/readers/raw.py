# SPDX-License-Identifier: GPL-3.0-or-later
"""Interleaved samples without a header."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import layout
from ..channel import Channel, channels_of
from ..contents import Contents
from ..storage import FileArray

COMPLEX_SUFFIXES = {
    "float32": ".cf32 .fc32 .cfile .c64",
    "float64": ".cf64 .fc64",
    "int8": ".cs8 .sc8 .ci8",
    "uint8": ".cu8",
    "int16": ".cs16 .sc16 .ci16",
    "int32": ".cs32 .sc32 .ci32",
}
REAL_SUFFIXES = {
    "float32": ".f32",
    "float64": ".f64",
    "int8": ".i8 .s8",
    "uint8": ".u8",
    "int16": ".i16 .s16",
    "int32": ".i32 .s32",
}
DTYPE_OF_SUFFIX = {
    suffix: dtype
    for table in (COMPLEX_SUFFIXES, REAL_SUFFIXES)
    for dtype, suffixes in table.items()
    for suffix in suffixes.split()
}
# The date, the time, the centre frequency and the sample rate.
GQRX_NAME = re.compile(r"gqrx_\d{8}_\d{6}_\d+_(\d{1,12})_fc", re.IGNORECASE)
MOST_INTERLEAVED = 64
UNKNOWN = "it is of no known kind. If it is raw samples, give --dtype, as int16 or float32"
LAYOUTS = {1: "one real channel", 2: "two values, as I and Q", 4: "four values, as X and Y in turn"}


def dtype_of(path: Path) -> str | None:
    """The type of the values, if the file's name tells it."""
    is_gqrx = GQRX_NAME.search(path.name) and path.suffix.lower() == ".raw"
    return "float32" if is_gqrx else DTYPE_OF_SUFFIX.get(path.suffix.lower())


def read(
    contents: Contents, dtype: str | None, interleave: int | None, files: int, polarizations: int
) -> None:
    """Unless `interleave` is given, the samples show it, within what the capture can have."""
    path, gqrx = contents.path, GQRX_NAME.search(contents.path.name)
    value = _number_type(dtype or dtype_of(path))
    suffixes = " ".join(COMPLEX_SUFFIXES.values()).split()
    is_complex = bool(value.kind == "c" or path.suffix.lower() in suffixes or gqrx)
    if value.kind == "c":
        value = np.dtype(f"{value.str[0]}f{value.itemsize // 2}")
    if interleave is None:
        fewest = (1 + is_complex) * (polarizations if files == 1 else 1)
        counts = [count for count in LAYOUTS if fewest <= count <= max(LAYOUTS) / files] or [fewest]
        interleave = 2 if gqrx else _interleave(contents, value, counts)
    if not 1 <= interleave <= MOST_INTERLEAVED:
        raise ValueError(f"interleave must be from 1 to {MOST_INTERLEAVED}, not {interleave}")
    contents.kind, contents.ordered = f"raw {value.name}", True
    try:
        length = whole_samples(path.stat().st_size, interleave, value)
    except ValueError as error:
        raise ValueError(f"{error}, which --dtype and --interleave can give") from None
    for lane in channels_of("data", [FileArray(path, value, (length, interleave))], False):
        lane = lane.at_rate("its name", float(gqrx[1])) if gqrx else lane
        contents.channels.append(replace(lane, is_part=is_complex))


def _number_type(name: str | None) -> np.dtype:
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
    return value


def _interleave(contents: Contents, value: np.dtype, counts: list[int]) -> int:
    """The least of the counts at which the values make one stream, or else the greatest."""
    size = contents.path.stat().st_size // value.itemsize
    if len(counts) == 1 or size < counts[-1] * layout.FEWEST_SAMPLES:
        return counts[-1]

    def halves(count: int) -> list[Channel]:
        array = FileArray(contents.path, value, (size // (2 * count), 2 * count))
        return channels_of("", [array], is_complex=count == 2)

    found = next((n for n in counts[:-1] if layout.is_one_stream(*halves(n))), counts[-1])
    if found == 2 and 1 in counts and layout.lie_at_nyquist(*halves(1)):
        found = 1
    others = " or ".join(f"--interleave {n} ({LAYOUTS[n]})" for n in counts if n != found)
    contents.warnings.append(
        f"The file does not say what a sample holds. By its values, it was read as "
        f"{LAYOUTS[found]}. To change that, give {others}."
    )
    return found


def whole_samples(size: int, lanes: int, value: np.dtype) -> int:
    """The number of samples of `lanes` values each, which must fill `size` bytes."""
    length, rest = divmod(size, lanes * value.itemsize)
    if rest or length <= 0:
        raise ValueError(
            f"its {size} bytes are no whole number of samples of {lanes} x {value.name}: it is "
            "truncated, or of another type"
        )
    return length
