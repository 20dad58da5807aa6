# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV, also as RF64 and big-endian.

SciPy decodes the samples. It reads 24 bits only whole, passes over a truncation, and knows RF64
only from version 1.14. So the chunks are found here, and it is given a piece at a time.
"""

import struct
from collections.abc import Iterator
from io import BytesIO
from typing import IO, Any

import numpy as np
from scipy.io import wavfile

from ..channel import channels_of
from ..contents import MOST_CHANNELS_IN_ARRAY, Contents
from ..storage import FileArray, check_extent

RIFF_BYTES, CHUNK_BYTES = 12, 8  # of the file's header, and of a chunk's
LONGEST_FORMAT = 1024  # bytes; the longest that is defined has 40
MOST_CHUNKS = 1000  # before the samples
OPEN_SIZE = 0xFFFFFFFF  # RF64 has the size elsewhere, and a program that writes to a pipe nowhere
SIZE_LIMITS = (2**31, 2**32, 2**63, 2**64)  # of signed and unsigned sizes
BELOW_LIMIT = 2**16  # bytes, which recorders leave for their header or round off


class Frames:
    """The samples of the data chunk, as an array of frames x channels."""

    def __init__(self, stored: FileArray, format_chunk: bytes, order: str) -> None:
        self._stored, self._order = stored, order
        self._format = b"WAVE" + self._chunk(b"fmt ", format_chunk)
        channels, self._frame_bytes = struct.unpack_from(order + "2xH8xH", format_chunk)
        self.shape = stored.shape[0] // self._frame_bytes, channels
        self.rate, first = self._decoded(0, 1)
        self.dtype = first.dtype
        # Interleaved channels ask for the same stretch in turn.
        self._latest = (0, 1), first

    def __getitem__(self, where: tuple[slice, int]) -> np.ndarray:
        span, (known, frames) = where[0].indices(self.shape[0])[:2], self._latest
        if span != known:
            frames = self._decoded(*span)[1]
            self._latest = span, frames
        return frames[:, where[1]]

    def _chunk(self, name: bytes, body: bytes) -> bytes:
        return name + struct.pack(self._order + "I", len(body)) + body + bytes(len(body) % 2)

    def _decoded(self, start: int, stop: int) -> tuple[int, np.ndarray]:
        data = self._stored[(slice(start * self._frame_bytes, stop * self._frame_bytes),)]
        body = self._format + self._chunk(b"data", data.tobytes())
        file = self._chunk(b"RIFF" if self._order == "<" else b"RIFX", body)
        rate, frames = wavfile.read(BytesIO(file))
        return rate, frames.reshape(-1, self.shape[1])


def read(contents: Contents) -> None:
    available = contents.path.stat().st_size
    with contents.path.open("rb") as file:
        order = ">" if file.read(4) == b"RIFX" else "<"
        (riff_size,) = struct.unpack(order + "I", file.read(4))
        bodies: dict[bytes, bytes] = {}
        for name, size in _chunks(file, order):
            if name == b"data":
                break
            check_extent(file.tell(), size, available)
            if name in (b"fmt ", b"ds64"):
                bodies[name] = file.read(min(size, LONGEST_FORMAT))
        start = file.tell()
    if b"fmt " not in bodies:
        raise EOFError("it has no format before its samples")
    frame_bytes = _frame_bytes(bodies[b"fmt "], order)
    if b"ds64" in bodies and size == OPEN_SIZE:
        riff_size, size = struct.unpack_from("<QQ", bodies[b"ds64"])

    # A recorder writes the sizes last. Until then they are zero, or about as great as can be.
    is_whole = available in (CHUNK_BYTES + riff_size, start + size)
    is_greatest = any(0 <= limit - size <= BELOW_LIMIT for limit in SIZE_LIMITS)
    if (is_greatest and not is_whole) or (size == 0 and riff_size < start):
        size = (available - start) // frame_bytes * frame_bytes
        contents.warnings.append("Its header was never completed, so it was read to its end.")
    elif (rest := available - max(CHUNK_BYTES + riff_size, start + size)) > frame_bytes:
        contents.warnings.append(f"{rest:,} bytes after the end that it announces were left out.")
    stored = FileArray(contents.path, np.dtype(np.uint8), (size,), start)
    if size < frame_bytes:
        raise EOFError("it holds no sample")
    frames: Any = Frames(stored, bodies[b"fmt "], order)

    # SciPy puts whole numbers in the highest bits, and only those of one byte are unsigned.
    full_scale = 1 if frames.dtype.kind == "f" else 2 ** (8 * frames.dtype.itemsize - 1)
    contents.ordered = True
    for channel in channels_of("data", [frames], is_complex=False):
        channel = channel.scaled(1 / full_scale, -1.0 if frames.dtype.kind == "u" else 0.0)
        contents.channels.append(channel.at_rate("the header", float(frames.rate)))


def _chunks(file: IO[bytes], order: str) -> Iterator[tuple[bytes, int]]:
    """The name and size of each, with the file at the start of its body."""
    position = RIFF_BYTES
    for _ in range(MOST_CHUNKS):
        file.seek(position)
        if len(header := file.read(CHUNK_BYTES)) < CHUNK_BYTES:
            break
        name, size = struct.unpack(order + "4sI", header)
        yield name, size
        position += CHUNK_BYTES + size + size % 2
    raise EOFError("it has no chunk of samples")


def _frame_bytes(format_chunk: bytes, order: str) -> int:
    """SciPy refuses compressed formats by their names, but trusts the sizes of the others."""
    channels, frame_bytes, bits = struct.unpack_from(order + "2xH8xHH", format_chunk)
    if not 1 <= channels <= MOST_CHANNELS_IN_ARRAY:
        raise ValueError(f"it has {channels} channels, and not 1 to {MOST_CHANNELS_IN_ARRAY}")
    width, rest = divmod(frame_bytes, channels)
    if rest or not (0 < bits <= 8 * width <= 64 and (bits <= 8) == (width == 1)):
        raise ValueError(
            f"it is compressed or damaged: it has {channels} x {bits} bits in {frame_bytes} bytes"
        )
    return int(frame_bytes)
