# SPDX-License-Identifier: GPL-3.0-or-later
"""The other oscilloscope files that RigolWFM knows, such as Tektronix .isf. It reads them whole."""

import contextlib
import io

import numpy as np
import RigolWFM.wfm

from ..channel import lane_of
from ..contents import Contents
from ..storage import check_size
from .raw import UNKNOWN

BYTES_PER_STORED_BYTE = 24  # it keeps volts and times in double precision, and copies of the codes


def read(contents: Contents) -> None:
    path = str(contents.path.resolve())
    try:
        model = RigolWFM.wfm.detect_model(path)
    except RigolWFM.wfm.Parse_WFM_Error:
        raise ValueError(UNKNOWN.format(flag=contents.request.flags[0])) from None
    check_size(BYTES_PER_STORED_BYTE * contents.path.stat().st_size)
    try:
        with contextlib.redirect_stderr(io.StringIO()):  # its advice is for its own command
            waveform = RigolWFM.wfm.Wfm.from_file(path, model)
    except MemoryError:
        raise
    except Exception as error:  # its parsers raise errors of many classes, and plain ones
        raise EOFError(f"{error}; if it is raw samples, give --dtype") from None
    contents.kind = f"{waveform.header_name} {contents.path.suffix}".strip()
    for trace in waveform.channels:
        if trace.volts is not None and len(trace.volts) > 1:
            channel = lane_of(trace.name, trace.name, np.asarray(trace.volts, np.float32))
            contents.channels.append(channel.timed(float(trace.seconds_per_point)))
