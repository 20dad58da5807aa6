# SPDX-License-Identifier: GPL-3.0-or-later
"""Interleaved samples without a header."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import layout
from ..channel import Channel, dealt, lane_of, paired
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
UNKNOWN = "it is of no known kind. If it is raw samples, give {flag}, as int16 or float32"
LAYOUTS = {1: "one real channel", 2: "two values, as I and Q", 4: "four values, as X and Y in turn"}


def dtype_of(path: Path) -> str | None:
    """The type of the values, if the file's name tells it."""
    is_gqrx = GQRX_NAME.search(path.name) and path.suffix.lower() == ".raw"
    return "float32" if is_gqrx else DTYPE_OF_SUFFIX.get(path.suffix.lower())


def read(contents: Contents) -> None:
    path, request, gqrx = contents.path, contents.request, GQRX_NAME.search(contents.path.name)
    name = request.dtype or dtype_of(path)
    if name is None:
        raise ValueError(UNKNOWN.format(flag=request.flags[0]))
    value, size = _number_type(name), path.stat().st_size
    suffixes = " ".join(COMPLEX_SUFFIXES.values()).split()
    is_complex = bool(value.kind == "c" or path.suffix.lower() in suffixes or gqrx)
    if value.kind == "c":
        value = np.dtype(f"{value.str[0]}f{value.itemsize // 2}")
    stream = lane_of("data", "data", FileArray(path, value, (size // value.itemsize,)))
    is_stated = gqrx and request.interleave is None
    interleave = 2 if is_stated else interleave_of(contents, stream, is_complex)
    contents.kind, contents.ordered = f"raw {value.name}", True
    try:
        whole_samples(size, interleave, value)
    except ValueError as error:
        raise ValueError(f"{error}, which {' and '.join(request.flags)} can give") from None
    for lane in dealt(stream, interleave):
        lane = lane.centred() if value.kind == "u" and request.centred else lane
        lane = lane.at_rate("its name", float(gqrx[1])) if gqrx else lane
        contents.channels.append(replace(lane, is_part=is_complex))


def _number_type(name: str) -> np.dtype:
    try:
        value = np.dtype(name)
    except (TypeError, ValueError, SyntaxError):
        value = np.dtype(object)
    if value.kind not in "iufc":
        raise ValueError(
            f"dtype must be a NumPy number type, as int16, >i2 or float32, not {name!r}"
        )
    return value


def interleave_of(contents: Contents, stream: Channel, is_complex: bool) -> int:
    """The real values to a sample: as the user says, or else as the stream of all values shows.

    That is the least count at which they make one signal, or else the greatest that can be.
    """
    request = contents.request
    if (given := request.interleave) is not None:
        if not 1 <= given <= MOST_INTERLEAVED:
            raise ValueError(f"interleave must be from 1 to {MOST_INTERLEAVED}, not {given}")
        return given
    fewest = (1 + is_complex) * (request.polarizations if request.files == 1 else 1)
    counts = [n for n in LAYOUTS if fewest <= n <= max(LAYOUTS) / request.files] or [fewest]
    if len(counts) == 1 or stream.length < counts[-1] * layout.FEWEST_SAMPLES:
        return counts[-1]

    def halves(count: int) -> list[Channel]:
        lanes = dealt(stream, 2 * count)
        return list(map(paired, lanes[::2], lanes[1::2])) if count == 2 else lanes

    found = next((n for n in counts[:-1] if layout.is_one_stream(*halves(n))), counts[-1])
    if found == 2 and 1 in counts and layout.lie_at_nyquist(*halves(1)):
        found = 1
    others = " or ".join(f"{request.flags[1]} {n} ({LAYOUTS[n]})" for n in counts if n != found)
    contents.warnings.append(
        f"The file does not say what a sample holds. By its values, it was read as "
        f"{LAYOUTS[found]}. {request.flags[1]} {found} confirms that. To change it, give {others}."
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
