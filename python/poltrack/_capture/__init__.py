# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures as people save them: telling what a file is, and reading it."""

import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path

from . import arrays, hdf5, raw, text
from .contents import Contents

MATLAB, MATLAB_73, HDF5, NPY, NPZ = "MATLAB v5", "MATLAB v7.3", "HDF5", "NumPy .npy", "NumPy .npz"
SIGNATURES = {
    b"MATLAB 5": MATLAB,
    b"MATLAB 7.3": MATLAB_73,
    b"\x89HDF\r\n": HDF5,
    b"\x93NUMPY": NPY,
    b"PK\x03\x04": NPZ,
}
KINDS_OF_SUFFIX = {
    ".mat": (MATLAB, MATLAB_73),
    ".h5": (HDF5,),
    ".hdf5": (HDF5,),
    ".npy": (NPY,),
    ".npz": (NPZ,),
}
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
READERS: dict[str, Callable[[Contents], None]] = {
    MATLAB: arrays.read_matlab,
    MATLAB_73: hdf5.read_matlab,
    HDF5: hdf5.read,
    NPY: arrays.read_npy,
    NPZ: arrays.read_npz,
}
# What libraries raise on a file that is cut short or corrupt.
DAMAGE = (
    OSError,
    EOFError,
    KeyError,
    IndexError,
    TypeError,
    RuntimeError,
    OverflowError,
    SyntaxError,
    struct.error,
    zlib.error,
    zipfile.BadZipFile,
    tarfile.TarError,
)


def inspect(path: Path, dtype: str | None = None, interleave: int = 4) -> Contents:
    """What a file holds. `dtype` and `interleave`, in real values, describe a raw file."""
    with path.open("rb") as file:
        head = file.read(128)
    if not head:
        raise ValueError(f"{path} is empty")
    suffix = path.suffix.lower()
    found = next((kind for start, kind in SIGNATURES.items() if head.startswith(start)), None)
    if not found and head[126:] in (b"IM", b"MI") and suffix == ".mat":
        found = MATLAB
    named = suffix in KINDS_OF_SUFFIX or suffix in TEXT_SUFFIXES or suffix in raw.DTYPE_OF_SUFFIX
    if named and found not in KINDS_OF_SUFFIX.get(suffix, (None,)):
        holds = f"{found} data; rename it" if found else "no such data, or is cut short"
        raise ValueError(f"{path} is named {suffix}, but holds {holds}")

    contents = Contents(path, found or "text")
    try:
        if found:
            READERS[found](contents)
        elif suffix.startswith(".sigmf"):
            raw.read_sigmf(contents)
        elif suffix in TEXT_SUFFIXES or not (named or dtype or text.is_binary(head)):
            text.read(contents)
        else:
            raw.read(contents, dtype, interleave)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except DAMAGE as error:
        raise ValueError(f"{path} is truncated or damaged ({error})") from None
    return contents


def inspect_all(paths: Sequence[Path], dtype: str | None, interleave: int | None) -> list[Contents]:
    """What the files of one capture hold. By default raw files share its four real channels."""
    if interleave is None:
        interleave = max(4 // max(len(paths), 1), 1)
    return [inspect(path, dtype, interleave) for path in paths]
