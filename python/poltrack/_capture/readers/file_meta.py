# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's File Meta Sink: segments that each have a header, inline or in NAME.hdr."""

import contextlib
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio.blocks import parse_file_metadata

from ..channel import Rate, channels_of, dealt, joined, lane_of
from ..contents import MOST_CHANNELS_IN_ARRAY, Contents
from ..layout import FEWEST_SAMPLES
from ..storage import FileArray, as_input, check_extent
from .raw import LAYOUTS, interleave_of

# PMT allocates whatever a serialized vector announces, so it gets only dictionaries of numbers.
HEADER = re.compile(
    rb"([\x07\x09]\x07\x02\x00[\x04\x05\x07][a-z_]{4,7}?"
    rb"([\x00\x01]|\x03.{4}|[\x04\x0b].{8}|\x0c\x00{3}\x02\x0b.{8}\x04.{8})){8}\x06",
    re.DOTALL,
)
VALUE_TYPES = {
    "bytes": "i1",
    "short": "i2",
    "int": "i4",
    "long": "i4",
    "long long": "i8",
    "float": "f4",
    "double": "f8",
}
MOST_SEGMENTS = 50_000  # each takes time to parse; by default one holds a million samples
SAME_RATE = 1e-7  # relative
NOTABLE_GAP = 0.75  # samples; less is the rounding of a time stamp


@dataclass(frozen=True)
class Segment:
    header: dict[str, Any]
    offset: int  # of its samples, in bytes
    length: int  # in samples

    @property
    def layout(self) -> tuple[str, bool, int]:
        return self.header["type"], self.header["cplx"], self.header["size"]

    @property
    def rate(self) -> float:
        return float(self.header["rx_rate"])


def read_inline(contents: Contents) -> None:
    _add_channels(contents, list(_segments(contents, contents.path)))


def read_detached(contents: Contents) -> None:
    headers = as_input(contents.path.with_name(contents.path.name + ".hdr"))
    _add_channels(contents, list(_segments(contents, headers)))


def _parsed(text: bytes, position: int) -> dict[str, Any]:
    damaged = EOFError(f"there is no whole header at byte {position}")
    if not HEADER.fullmatch(text):
        raise damaged
    try:
        # The parser prints its complaints, and then exits.
        with contextlib.redirect_stderr(io.StringIO()):
            header: dict[str, Any] = parse_file_metadata.parse_header(pmt.deserialize_str(text))
    except (SystemExit, ValueError, KeyError, ZeroDivisionError):
        raise damaged from None
    if header["extra_len"] < 0 or header["size"] < 0 or header["nbytes"] % header["size"]:
        raise EOFError(f"the header at byte {position} contradicts itself")
    return header


def _segments(contents: Contents, headers: Path) -> Iterator[Segment]:
    """Those that hold samples."""
    is_inline = headers == contents.path
    end, available = headers.stat().st_size, contents.path.stat().st_size
    position = offset = 0
    with headers.open("rb") as file:

        def text_at(position: int) -> bytes:
            file.seek(position)
            return file.read(parse_file_metadata.HEADER_LENGTH)

        for _ in range(MOST_SEGMENTS):
            header = _parsed(text_at(position), position)
            check_extent(position, header["hdr_len"], end)
            position += header["hdr_len"]
            offset, size = position if is_inline else offset, header["nbytes"]
            # The sink writes a segment's size when it ends, which a killed flowgraph never does.
            is_open = not size and (
                not HEADER.fullmatch(text_at(position)) if is_inline else position == end
            )
            size = available - offset if is_open else size
            check_extent(offset, size, available)
            if length := size // header["size"]:
                yield Segment(header, offset, length)
            if length and is_open:
                contents.warnings.append(
                    "Its last header was never completed, so it was read to its end."
                )
            offset += size
            position = offset if is_inline else position
            if position == end:
                break
        else:
            raise ValueError(
                f"it has more than {MOST_SEGMENTS:,} headers; record it with longer segments"
            )
    if offset < available:
        raise EOFError(f"{headers.name} has no header for its last {available - offset} bytes")


def _add_channels(contents: Contents, segments: list[Segment]) -> None:
    if not segments:
        raise EOFError("it holds no sample")
    first = segments[0]
    for segment in segments:
        if segment.layout != first.layout:
            raise EOFError("its headers contradict each other")
        if abs(segment.rate - first.rate) > SAME_RATE * abs(first.rate):
            raise ValueError(f"its sample rate changes from {first.rate:g} to {segment.rate:g}")
    name, is_complex, item_bytes = first.layout
    value = np.dtype(VALUE_TYPES[name])
    count, rest = divmod(item_bytes, value.itemsize * (1 + is_complex))
    if rest:
        raise EOFError(f"its items of {item_bytes} bytes are no whole numbers of {value.name}")
    # Short vectors are channels, and long ones are pieces of one stream.
    repeats = count if count > MOST_CHANNELS_IN_ARRAY else 1
    lanes = item_bytes // value.itemsize // repeats
    records = [
        FileArray(contents.path, value, (segment.length * repeats, lanes), segment.offset)
        for segment in segments
    ]
    ends = accumulate(record.shape[0] for record in records)
    gaps = tuple(at for at, pair in zip(ends, pairwise(segments), strict=False) if _is_gap(*pair))
    rates = [Rate("rx_rate", first.rate, certain=repeats == 1)] * (0 < first.rate < np.inf)
    # The sink's relative rate shows in its times, but in rx_rate only after a tag of that name.
    if len(gaps) == len(segments) - 1 > 1:
        stamped = [pair[0].length * repeats / _seconds(*pair) for pair in pairwise(segments)]
        if np.ptp(stamped) < SAME_RATE * stamped[0]:
            rates, gaps = [*rates, Rate("rx_time", stamped[0])], ()
    channels = channels_of("data", records, is_complex)
    # The header does not say whether the items of one stream belong to X and Y in turn.
    flat = [
        FileArray(contents.path, value, (n.length * repeats * lanes,), n.offset) for n in segments
    ]
    stream = joined([lane_of("data", "data", record) for record in flat])
    is_open = len(channels) == 1 and stream.length >= max(LAYOUTS) * FEWEST_SAMPLES
    is_asked = contents.request.interleave is not None
    interleave = interleave_of(contents, stream, is_complex) if is_open or is_asked else lanes
    if interleave != lanes:
        if stream.length < interleave:
            raise EOFError("it holds no whole sample")
        channels = [replace(lane, is_part=is_complex) for lane in dealt(stream, interleave)]
        gaps = tuple(sorted({at * lanes // interleave for at in gaps} - {0, channels[0].length}))
        source = f"rx_rate, shared by the values of {contents.request.flags[1]} {interleave}"
        rates += [Rate(source, rate.value * lanes / interleave) for rate in rates[:1]]
    contents.ordered = True
    for channel in channels:
        contents.channels.append(replace(channel, rates=tuple(rates), boundaries=gaps))


def _seconds(before: Segment, after: Segment) -> float:
    keys = "rx_time_secs", "rx_time_fracs"
    return float(sum(after.header[key] - before.header[key] for key in keys))


def _is_gap(before: Segment, after: Segment) -> bool:
    """Whether the time stamps show that samples were lost, as in an overflow."""
    seconds = _seconds(before, after)
    # A header that another tag caused repeats the time of the one before it.
    return bool(seconds and abs(seconds * before.rate - before.length) > NOTABLE_GAP)
