# SPDX-License-Identifier: GPL-3.0-or-later
"""Interleaved samples: bare, or described by SigMF."""

import re
import tarfile
import warnings
from pathlib import Path

import numpy as np

from .contents import Channel, Contents, FileArray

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


def read(contents: Contents, dtype: str | None, interleave: int) -> None:
    name = dtype or DTYPE_OF_SUFFIX.get(contents.path.suffix.lower())
    if name is None:
        raise ValueError(
            "it is of no known kind. If it is raw samples, give --dtype, as int16 or float32"
        )
    try:
        value = np.dtype(name)
    except (TypeError, SyntaxError):
        value = np.dtype(object)
    if value.kind not in "iufc":
        raise ValueError(
            f"dtype must be a NumPy number type, as int16, >i2 or float32, not {name!r}"
        )
    if not 1 <= interleave <= 64:
        raise ValueError(f"interleave must be from 1 to 64, not {interleave}")
    if value.kind == "c":
        value = np.dtype(f"{value.str[0]}f{value.itemsize // 2}")
    contents.kind = f"raw {value.name}"
    _add_interleaved(
        contents,
        contents.path,
        value,
        interleave,
        pairs=False,
        offset=0,
        size=contents.path.stat().st_size,
    )


def _add_interleaved(
    contents: Contents, path: Path, value: np.dtype, lanes: int, pairs: bool, offset: int, size: int
) -> None:
    length, rest = divmod(size, lanes * value.itemsize)
    if rest or not length:
        raise ValueError(
            f"its {size} bytes are no whole number of samples of {lanes} x {value.name}: it is "
            "truncated, or of another type"
        )
    array = FileArray(path, value, (length, lanes), offset)
    contents.ordered = True
    for index, lane in enumerate(range(0, lanes, 1 + pairs)):

        def read(start: int, stop: int, lane: int = lane) -> np.ndarray:
            values = array[start:stop, lane : lane + 1 + pairs]
            return values[:, 0] + 1j * values[:, 1] if pairs else values[:, 0]

        contents.channels.append(
            Channel(
                f"data[{index}]", "data", length, np.dtype(np.complex64) if pairs else value, read
            )
        )


def read_sigmf(contents: Contents) -> None:
    from sigmf import error, sigmffile  # slow to import

    contents.kind = "SigMF"
    path = contents.path
    archived = path.suffix == ".sigmf"
    for part in (
        () if archived else (path.with_suffix(".sigmf-meta"), path.with_suffix(".sigmf-data"))
    ):
        if not part.exists():
            raise ValueError(f"its other half, {part.name}, is missing")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a size that does not fit is reported below
            recording = sigmffile.fromfile(
                str(path if archived else path.with_suffix(".sigmf-meta"))
            )
    except (error.SigMFError, ValueError, AttributeError) as failure:
        raise EOFError(failure) from None

    field = recording.get_global_field
    datatype = re.fullmatch(r"([cr])([fiu])(8|16|32|64)(?:_([lb])e)?", str(field("core:datatype")))
    if not datatype:
        raise ValueError(f"core:datatype {field('core:datatype')!r} is not one of SigMF's")
    if any(capture.get("core:header_bytes") for capture in recording.get_captures()) or field(
        "core:trailing_bytes"
    ):
        raise ValueError("a SigMF data file with header or trailing bytes is not supported")
    pairs = datatype[1] == "c"
    value = np.dtype(f"{'>' if datatype[4] == 'b' else '<'}{datatype[2]}{int(datatype[3]) // 8}")
    contents.add_setting("sample_rate", float(field("core:sample_rate") or 0))
    data, offset, size = _data_file(path)
    _add_interleaved(
        contents,
        data,
        value,
        int(field("core:num_channels") or 1) * (1 + pairs),
        pairs,
        offset,
        size,
    )


def _data_file(path: Path) -> tuple[Path, int, int]:
    """The file with a recording's samples, and their offset and size in it."""
    if path.suffix != ".sigmf":
        data = path.with_suffix(".sigmf-data")
        return data, 0, data.stat().st_size
    with tarfile.open(path, "r:") as archive:
        (member,) = (member for member in archive if member.name.endswith(".sigmf-data"))
    return path, member.offset_data, member.size
