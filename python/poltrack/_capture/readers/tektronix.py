# SPDX-License-Identifier: GPL-3.0-or-later
"""Tektronix .wfm: one channel or one I/Q signal a file, in one frame or several (FastFrame).

RigolWFM parses the header. The samples stay in the file, and are read in pieces.
"""

from importlib import import_module

import numpy as np
from kaitaistruct import KaitaiStream

from ..channel import joined, lane_of, paired
from ..contents import Contents
from ..storage import FileArray, check_extent

# By the format code of the voltage axis.
VALUE_TYPES = ("i2", "i4", "u4", "u8", "f4", "f8", "u1", "i1")
VECTOR = 2  # the data type of an analog waveform
FRAME_HEADER_BYTES = 54
TRAILER_BYTES = 1 << 16  # of named settings after the samples; only these mark an I/Q signal


def read(contents: Contents) -> None:
    path = contents.path
    with path.open("rb") as file:
        head = file.read(10)
        file.seek(0)
        order, ending = ("<", "le") if head[0] == 0x0F else (">", "be")
        version = "001" if head.endswith(b"1") else "002"  # 002's parser also reads 003
        module = import_module(f"RigolWFM.tektronix_wfm_{version}_{ending}_wfm")
        parsed = getattr(module, f"TektronixWfm{version}{ending.title()}Wfm")(KaitaiStream(file))
        info, header = parsed.static_file_info, parsed.wfm_header
        volts, times, curve = header.exp_dim1, header.imp_dim1, header.curve
        frames, stride = info.n_fast_frames_minus_1 + 1, curve.end_of_curve_buffer_offset
        first = info.byte_offset_to_curve_buffer
        check_extent(0, (frames - 1) * FRAME_HEADER_BYTES, first)
        check_extent(first, frames * stride, path.stat().st_size)
        file.seek(first + frames * stride)
        trailer = file.read(TRAILER_BYTES)

    is_iq = b"tekmeta!" in trailer and b"IQ_" in trailer
    if not is_iq and (header.data_type != VECTOR or volts.storage_type):
        raise ValueError("it holds a digital, envelope or histogram record, and not samples")
    value = np.dtype(order + VALUE_TYPES[volts.format])
    size = curve.postcharge_start_offset - curve.data_start_offset
    check_extent(curve.data_start_offset, size, stride)
    if value.itemsize != info.num_bytes_per_point or size < value.itemsize:
        raise EOFError("its header contradicts itself")

    lanes = 2 if is_iq else 1
    shape = (size // value.itemsize // lanes, lanes)
    first += curve.data_start_offset
    # The last frame may be the mean or the envelope of the others.
    if frames > 1 and getattr(header, "summary_frame_type", 0):
        contents.others.append(f"frame {frames} (a summary of the others)")
        frames -= 1
    records = [FileArray(path, value, shape, first + k * stride) for k in range(frames)]
    parts = [
        joined([lane_of("data", "data", record, 0, lane) for record in records]).scaled(
            volts.dim_scale, volts.dim_offset
        )
        for lane in range(lanes)
    ]
    channel = paired(*parts) if is_iq else parts[0]
    # The header's interval is from I to Q.
    contents.channels.append(channel.timed(lanes * times.dim_scale, times.dim_offset))
