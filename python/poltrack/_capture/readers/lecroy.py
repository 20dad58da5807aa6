# SPDX-License-Identifier: GPL-3.0-or-later
"""Teledyne LeCroy .trc: one channel a file, in one segment or a sequence of them.

RigolWFM parses the header. The samples stay in the file, and are read in pieces.
"""

from dataclasses import replace
from importlib import import_module
from io import BytesIO

import numpy as np
from kaitaistruct import KaitaiStream

from ..channel import lane_of
from ..contents import SHORTEST_CHANNEL, Contents
from ..storage import FileArray

HEAD_BYTES = 1024  # the descriptor, after what a remote transfer put before it
BYTE_ORDER_AT = 34
# The lengths of what lies between the descriptor's start and the samples, in either template.
BLOCKS = ("wave_descriptor", "user_text_len", "trigtime_array_len", "ris_time_array_len")


def read(contents: Contents) -> None:
    with contents.path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    start = head.index(b"WAVEDESC")
    head = head[start:]
    order, ending = ("<", "le") if head[BYTE_ORDER_AT] else (">", "be")
    old = b"LECROY_1_0" in head[:32]
    major, minor = (1, 0) if old else (2, 3)
    module = import_module(f"RigolWFM.lecroy_{major}_{minor}_{ending}_trc")
    parser = getattr(module, f"Lecroy{major}{minor}{ending.title()}Trc")
    header = parser(KaitaiStream(BytesIO(head))).wavedesc

    value = np.dtype(f"{order}i{2 if header.is_16bit else 1}")
    length, segments = header.wave_array_count, max(getattr(header, "subarray_count", 1), 1)
    if not 0 < length * value.itemsize <= header.wave_array_1_len:
        raise EOFError("its header contradicts itself")
    if length % segments or (segments > 1 and length < SHORTEST_CHANNEL * segments):
        raise EOFError(f"its {length} samples do not make {segments} segments")
    start += sum(getattr(header, block, 0) for block in BLOCKS)
    name = f"C{header.wave_source + (not old)}"
    channel = lane_of(name, name, FileArray(contents.path, value, (length,), start))
    channel = channel.scaled(
        header.vertical_gain, -(header.acq_vert_offset if old else header.vertical_offset)
    ).timed(header.horiz_interval, header.horiz_offset)
    boundaries = tuple(range(0, length, length // segments))[1:]
    contents.channels.append(replace(channel, boundaries=boundaries))
