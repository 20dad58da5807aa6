# SPDX-License-Identifier: GPL-3.0-or-later
"""Oscilloscopes' own formats, written byte by byte from the makers' descriptions.

Codes are segments x samples, of int16. Each function returns the volts that they stand for.
"""

import struct

import numpy as np

INTERVAL = 1 / 70e9


def tektronix(path, codes, gain=0.01, start=0.0, order="<", iq=False, summary=0):
    """WFM#003, with 16 samples before and after each frame."""
    frames = np.pad(codes, ((0, 0), (16, 16)), constant_values=999).astype(order + "i2")
    stride, extra = frames[0].nbytes, len(frames) - 1
    curve = struct.pack(order + "10x5I", 0, 32, stride - 32, stride, stride)
    header = bytearray(808) + curve + bytes(24 * extra) + curve * extra
    header[:10] = (b"\x0f\x0f" if order == "<" else b"\xf0\xf0") + b":WFM#003"
    for offset, layout, *values in (
        (15, "Bi", 2, len(header)),
        (72, "I", extra),
        (78, "i", extra > 0),
        (122, "i", 2),
        (142, "I", 1),
        (154, "H", summary),
        (168, "dd", gain, 0.25),
        (488, "dd", INTERVAL, start),
    ):
        struct.pack_into(order + layout, header, offset, *values)
    settings = b"tekmeta!" + struct.pack(order + "II7sBd", 1, 7, b"IQ_span", 3, 1e9)
    path.write_bytes(header + frames.tobytes() + bytes(8) + settings * iq)
    return codes.ravel() * gain + 0.25


def lecroy(path, codes, gain=0.01, start=0.0, order="<"):
    triggers = bytes(16 * len(codes) * (len(codes) > 1))
    header = bytearray(346)
    for offset, layout, *values in (
        (0, "16s16sHH", b"WAVEDESC", b"LECROY_2_3", 1, order == "<"),
        (36, "i8xi8xi", len(header), len(triggers), 2 * codes.size),
        (116, "i", codes.size),
        (144, "i", len(codes)),
        (156, "ff", gain, -0.25),
        (176, "fd", INTERVAL, start),
    ):
        struct.pack_into(order + layout, header, offset, *values)
    body = header + triggers + codes.astype(order + "i2").tobytes()
    path.write_bytes(b"#9%09d" % len(body) + body)
    return codes.ravel() * gain + 0.25


def keysight(path, channels):
    body = b""
    for number, segments in enumerate(channels, 1):
        for index, codes in enumerate(segments, len(segments) > 1):
            fields = (140, 1, 1, codes.size, INTERVAL, 0, b"%d" % number, index)
            body += struct.pack("<4I16xdd64x16s8xI", *fields)
            body += struct.pack("<IHHI", 12, 1, 4, 4 * codes.size)
            body += (codes / 100).astype("<f4").tobytes()
    count = sum(map(len, channels))
    path.write_bytes(b"AG10" + struct.pack("<II", 12 + len(body), count) + body)
    return channels.reshape(len(channels), -1) / 100


def rohde_schwarz(path, channels):
    """Four channels at 1, 2, 3 and 4 V a division, with five samples to settle at either end."""
    _, count, length = channels.shape
    values = {
        "SignalFormat": "eRS_SIGNAL_FORMAT_INT16BIT",
        "TraceType": "eRS_TRACE_TYPE_NORMAL",
        "MultiChannelExport": "eRS_ONOFF_ON",
        "NumberOfAcquisitions": count,
        "RecordLength": length,
        "SignalHardwareRecordLength": length + 10,
        "LeadingSettlingSamples": 5,
        "NofQuantisationLevels": 1000,
        "VerticalDivisionCount": 10,
        "XStart": 0,
        "XStop": length * INTERVAL,
    }
    lists = {
        "ExportState": ["eRS_ONOFF_ON"] * 4,
        "Source": [f"eRS_SIGNAL_SOURCE_CH{n}_TR1" for n in (1, 2, 3, 4)],
        "VerticalScale": [1, 2, 3, 4],
        "VerticalPosition": [0.5] * 4,
        "VerticalOffset": [0.25] * 4,
    }
    lines = [f'<Prop Name="{name}" Value="{value}"/>' for name, value in values.items()]
    for name, entries in lists.items():
        slots = " ".join(f'I_{slot}="{entry}"' for slot, entry in enumerate(entries))
        lines.append(f'<Prop Name="MultiChannel{name}" StepFactor="10" {slots}/>')
    path.write_text(
        f'<?xml version="1.0"?><Database SaveItemType="Data">{"".join(lines)}</Database>'
    )
    rows = np.pad(channels, ((0, 0), (0, 0), (5, 5))).transpose(1, 2, 0).astype("<i2")
    path.with_suffix(".Wfm.bin").write_bytes(struct.pack("<II", 1, length + 10) + rows.tobytes())
    return (channels.reshape(4, -1) / 100 - 0.5) * np.c_[1:5].reshape(4, 1) + 0.25


def isf(path, codes, gain=0.01):
    header = (
        f":WFMPRE:BYT_NR 2;BIT_NR 16;ENCDG BIN;BN_FMT RI;BYT_OR MSB;NR_PT {codes.size};PT_FMT Y;"
        f"XINCR {INTERVAL};XZERO 0;YMULT {gain};YOFF 0;YZERO 0.25;:CURVE #6{2 * codes.size:06}"
    )
    path.write_bytes(header.encode() + codes.astype(">i2").tobytes())
    return codes.ravel() * gain + 0.25
