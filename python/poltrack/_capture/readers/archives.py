# SPDX-License-Identifier: GPL-3.0-or-later
"""The files within tar and zip archives. Nothing is ever unpacked to the disk."""

import gzip
import io
import lzma
import tarfile
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..storage import METADATA_LIMIT, FileArray, check_extent, check_limit, check_size

DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7": lzma.open}
PIECE = 1 << 22  # bytes
HEADERS_LIMIT = 1 << 25  # bytes, which list at least 20,000 files


@dataclass(frozen=True)
class Member:
    """The bytes of one file: on disk, alone or within an archive, or else inflated."""

    source: Path | bytes | bytearray
    size: int
    offset: int = 0

    def array(self, offset: int, dtype: np.dtype, shape: tuple[int, ...]) -> Any:
        check_extent(offset, int(np.prod(shape, dtype=object)) * dtype.itemsize, self.size)
        if isinstance(self.source, Path):
            return FileArray(self.source, dtype, shape, self.offset + offset)
        return np.ndarray(shape, dtype, self.source, offset)

    def piece(self, start: int, stop: int) -> bytes:
        return bytes(self.array(0, np.dtype(np.uint8), (self.size,))[(slice(start, stop),)])

    def metadata(self) -> bytes:
        """All of it, to be parsed."""
        check_limit(self.size, METADATA_LIMIT, "its metadata")
        return self.piece(0, self.size)


class _Headers(io.RawIOBase):
    """A tar file's headers. The library would read names of any length that they announce."""

    def __init__(self, stream: Any) -> None:
        self._stream, self._left = stream, HEADERS_LIMIT

    def read(self, size: int = -1) -> bytes:
        if not 0 <= size <= self._left:
            raise EOFError("its headers are absurdly long")
        self._left -= size
        return bytes(self._stream.read(size))

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return int(self._stream.seek(offset, whence))

    def tell(self) -> int:
        return int(self._stream.tell())


def members_of(path: Path) -> dict[str, Member]:
    with path.open("rb") as file:
        magic = file.read(2)
    if magic == b"PK" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as zipped:
            check_size(sum(entry.file_size for entry in zipped.infolist()))
            inflated = {
                e.filename: _inflate(zipped.open(e), e.file_size) for e in zipped.infolist()
            }
        return {name: Member(data, len(data)) for name, data in inflated.items()}
    if magic not in DECOMPRESSORS:
        with path.open("rb") as file:
            return {e.name: Member(path, e.size, e.offset_data) for e in _files(file)}
    members, total = {}, 0
    with DECOMPRESSORS[magic](path) as stream:
        for entry in _files(stream):
            total += tarfile.BLOCKSIZE + entry.size
            check_size(total)
            stream.seek(entry.offset_data)
            members[entry.name] = Member(_inflate(stream, entry.size), entry.size)
        stream.read(PIECE)  # the padding, and then the checksum
    return members


def _files(stream: Any) -> Iterator[tarfile.TarInfo]:
    with tarfile.open(fileobj=_Headers(stream), mode="r:") as archive:
        for entry in archive:
            if entry.size < 0:
                raise EOFError("its list of files has no end")
            if entry.issparse():
                raise ValueError(
                    f"{entry.name} is stored with holes; pack it without tar's --sparse"
                )
            if entry.isfile():
                yield entry


def _inflate(file: Any, size: int) -> bytearray:
    """In pieces, so that memory is taken for what is there and not for what is announced."""
    data = bytearray()
    while piece := file.read(min(PIECE, size - len(data))):
        data += piece
    check_extent(0, size, len(data))
    return data
