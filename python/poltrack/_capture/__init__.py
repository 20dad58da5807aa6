# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures as people save them: telling what a file is, and reading it."""

import csv
import lzma
import os
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from .contents import Contents, Request
from .readers import raw
from .readers.dialect import is_binary
from .storage import as_input

HEAD_BYTES = 512


@dataclass(frozen=True)
class Kind:
    """A kind of file. Its module is imported only to read one, as most bring in a library."""

    name: str
    reader: str  # module.function, which fills a Contents
    signature: bytes = b""  # a pattern for the first bytes
    suffixes: tuple[str, ...] = ()  # which promise this kind, or another with the same suffix
    by_name: bool = False  # whether a suffix decides, whatever the first bytes are

    def signs(self, head: bytes) -> bool:
        return bool(self.signature and re.match(self.signature, head, re.DOTALL))


SIGMF_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
TEXT = Kind("text", "text.read", suffixes=(".csv", ".tsv", ".txt"))
META_INLINE = Kind(
    "GNU Radio File Meta Sink",
    "file_meta.read_inline",
    rb"[\x07\x09]\x07\x02\x00.(strt|bytes|cplx|type|size|rx_time|rx_rate|version)",
)
META_DETACHED = Kind("GNU Radio File Meta Sink, detached", "file_meta.read_detached")
OTHER_INSTRUMENT = Kind("oscilloscope", "other_instruments.read")
KINDS = (
    Kind(
        "SigMF", "sigmf_files.read_recording", suffixes=(".sigmf-meta", ".sigmf-data"), by_name=True
    ),
    Kind(
        "SigMF collection",
        "sigmf_files.read_collection",
        suffixes=(".sigmf-collection",),
        by_name=True,
    ),
    Kind("SigMF archive", "sigmf_files.read_archive", suffixes=SIGMF_ARCHIVES, by_name=True),
    Kind("MATLAB v7.3", "hdf5.read_matlab", rb"MATLAB 7\.3", (".mat",)),
    Kind("MATLAB v5", "matlab.read", rb"MATLAB 5|[ -~]{4}.{120}(\x00\x01IM|\x01\x00MI)", (".mat",)),
    Kind("HDF5", "hdf5.read", rb"\x89HDF\r\n", (".h5", ".hdf5", ".mat")),
    Kind("NumPy .npy", "numpy_files.read_npy", rb"\x93NUMPY", (".npy",)),
    Kind("NumPy .npz", "numpy_files.read_npz", rb"PK\x03\x04", (".npz",)),
    Kind("Tektronix .wfm", "tektronix.read", rb"(\x0f\x0f|\xf0\xf0):WFM#00[123]"),
    Kind("LeCroy .trc", "lecroy.read", rb".{0,64}WAVEDESC.{8}LECROY", (".trc",)),
    Kind("Keysight .bin", "keysight.read", rb"AG(01|03|10).{4,8}.{2}\x00\x00.\x00\x00\x00"),
    Kind("Rohde & Schwarz .bin", "rohde_schwarz.read", rb".{0,3}<\?xml.*<Database"),
    Kind("Rohde & Schwarz .iq.tar", "iq_tar.read", rb".{257}ustar", (".iq.tar",), by_name=True),
    Kind("WAV", "wav.read", rb"(RIFF|RIFX|RF64|BW64).{4}WAVE", (".wav", ".rf64")),
    META_INLINE,
    TEXT,
)
# This has too little of a signature to be known without its suffix.
MATLAB_4 = Kind(
    "MATLAB v4",
    "matlab.read",
    rb"([\x00-\x34]\x00{3}|\x00\x00[\x03\x04].).{8}[\x00\x01]\x00\x00[\x00\x01]",
)

# What libraries raise on a file that is cut short or corrupt.
DAMAGE = (
    OSError,
    EOFError,
    KeyError,
    IndexError,
    TypeError,
    RuntimeError,
    ArithmeticError,
    SyntaxError,
    UnicodeError,
    csv.Error,
    struct.error,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)


def kind_of(path: Path, dtype: str | None = None) -> Kind | None:
    """None for raw samples."""
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is {'a folder' if path.is_dir() else 'not a regular file'}")
    if not (head := _head(as_input(path))):
        raise ValueError(f"{path} is empty")
    suffix = path.suffix.lower()
    promised = [kind for kind in KINDS if path.name.lower().endswith(kind.suffixes)]
    if promised and promised[0].by_name:
        return promised[0]
    if not dtype and _is_meta_header(path.with_name(path.name + ".hdr")):
        return META_DETACHED
    found = next((kind for kind in KINDS if kind.signs(head)), None)
    # A File Meta Sink's file has no suffix of its own, and often gets that of its samples.
    if found and (found in (*promised, META_INLINE) or not (promised or raw.dtype_of(path))):
        return found
    if found:
        fitting = (*found.suffixes, ".bin")[0]
        raise ValueError(
            f"{path} is named {suffix}, but holds {found.name} data; name it {fitting}"
        )
    if suffix == ".mat" and MATLAB_4.signs(head):
        return MATLAB_4
    if promised and TEXT not in promised:
        raise ValueError(f"{path} is named {suffix}, but holds no such data, or is truncated")
    if not promised and (dtype or raw.dtype_of(path)):
        return None
    if suffix in (".wfm", ".isf") or (suffix == ".bin" and is_binary(head)):
        return OTHER_INSTRUMENT
    return TEXT if promised or not is_binary(head) else None


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def _is_meta_header(path: Path) -> bool:
    return path.name.endswith(".hdr") and os.path.isfile(path) and META_INLINE.signs(_head(path))


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Whatever goes wrong with the file becomes a ValueError that names it."""
    try:
        yield
    except DAMAGE as error:
        raise ValueError(f"{path} is truncated or damaged ({error})") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except MemoryError:
        raise ValueError(f"{path} is damaged, or needs more memory than is free") from None


def fill(contents: Contents, kind: Kind) -> None:
    module, function = kind.reader.split(".")
    getattr(import_module(f".readers.{module}", __name__), function)(contents)


def inspect(path: Path, request: Request | None = None) -> Contents:
    """What a file holds."""
    path, request = described_by(path), request or Request()
    kind = kind_of(path, request.dtype)
    contents = Contents(path, kind.name if kind else "raw", request)
    with reading(path):
        if kind:
            fill(contents, kind)
        else:
            raw.read(contents)
        contents.finish()
    return contents


def described_by(path: Path) -> Path:
    """The file that stands for this one: itself, but for one half of a format's pair."""
    if _is_meta_header(path):
        return path.with_suffix("")
    for samples, header in ((".sigmf-data", ".sigmf-meta"), (".wfm.bin", ".bin")):
        if path.name.lower().endswith(samples) and path.exists():
            other = path.with_name(path.name[: -len(samples)] + header)
            return other if other.exists() else path
    return path


def inspect_all(paths: Sequence[Path], request: Request) -> list[Contents]:
    """What the files of one capture hold."""
    # Both halves of a pair, as a wildcard gives them, are one file.
    paths = list(dict.fromkeys(map(described_by, paths)))
    return [inspect(path, replace(request, files=len(paths))) for path in paths]
