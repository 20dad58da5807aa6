# SPDX-License-Identifier: GPL-3.0-or-later
"""Keysight and Agilent .bin: a record for each channel, or for each segment of each.

RigolWFM parses the headers. The samples stay in the file, and are read in pieces.
"""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np
from kaitaistruct import KaitaiStream
from RigolWFM.agilent_agxx_bin import AgilentAgxxBin as Parser

from ..channel import joined, lane_of
from ..contents import Contents
from ..storage import FileArray, check_extent

VOLTS = np.dtype("<f4")


def read(contents: Contents) -> None:
    records = defaultdict(list)
    size = contents.path.stat().st_size
    with contents.path.open("rb") as file:
        stream = KaitaiStream(file)
        root = SimpleNamespace()
        root.file_header = Parser.FileHeader(stream, None, root)
        for number in range(1, root.file_header.n_waveforms + 1):
            header = Parser.WaveformHeader(stream, None, root)
            label = header.waveform_label.strip() or str(number)
            name = f"CH{label}" if label.isdecimal() else label
            for _ in range(header.n_buffers):
                position = file.tell()
                buffer = Parser.DataHeader(stream, None, root)
                start = max(position + buffer.header_size, file.tell())
                check_extent(start, buffer.buffer_size, size)
                file.seek(start + buffer.buffer_size)
                if buffer.buffer_type != Parser.BufferTypeEnum.normal_float32:
                    contents.others.append(f"{name} (a digital, envelope or histogram record)")
                    continue
                if not 0 < buffer.buffer_size == header.n_pts * VOLTS.itemsize:
                    raise EOFError("its header contradicts itself")
                record = lane_of(
                    name, name, FileArray(contents.path, VOLTS, (header.n_pts,), start)
                )
                records[name].append(record.timed(header.x_increment, header.x_origin))
    contents.channels += map(joined, records.values())
