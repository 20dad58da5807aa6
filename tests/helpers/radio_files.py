# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as radios and signal analyzers write them. Lanes are channels x samples, of int16."""

import io
import struct
import tarfile

import numpy as np
import pmt
from gnuradio import blocks, gr

RATE = 2_000_000
PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
GUID_TAIL = bytes.fromhex("00001000800000aa00389b71")


def wav(path, lanes, bits=16, code=PCM, form=b"RIFF", extensible=False):
    """The lanes lie from -128 to 127, which is the full scale."""
    order, width = ">" if form == b"RIFX" else "<", bits // 8
    if code == FLOAT:
        data = (lanes.T / 128).astype(f"{order}f{width}").tobytes()
    else:
        highest = (lanes.T + 128 * (bits == 8)).astype(np.uint8)[..., None]
        lower = (0, width - 1) if order == ">" else (width - 1, 0)
        data = np.pad(highest, ((0, 0), (0, 0), lower)).tobytes()

    def chunk(name, body, size=None):
        return name + struct.pack(order + "I", size or len(body)) + body + bytes(len(body) % 2)

    frame = len(lanes) * width
    fields = (EXTENSIBLE if extensible else code, len(lanes), RATE, RATE * frame, frame, bits)
    described = struct.pack(order + "HHIIHH", *fields)
    described += (struct.pack("<HHII", 22, bits, 0, code) + GUID_TAIL) * extensible
    elsewhere = 0xFFFFFFFF * (form == b"RF64")
    body = chunk(b"fmt ", described) + chunk(b"auxi", b"odd") + chunk(b"data", data, elsewhere)
    body += chunk(b"LIST", b"INFO")
    if elsewhere:
        sizes = struct.pack("<QQQI", len(body) + 40, len(data), lanes.shape[1], 0)
        body = chunk(b"ds64", sizes) + body
    path.write_bytes(chunk(form, b"WAVE" + body, elsewhere))


def file_meta(path, lanes, detached=False, tags=(), segment=200, relative_rate=1):
    """GNU Radio's own sink writes the lanes as a vector of complex samples."""
    count = len(lanes) // 2
    samples = (lanes[::2] + 1j * lanes[1::2]).T.ravel()
    sink = blocks.file_meta_sink(
        8 * count,
        str(path),
        RATE,
        relative_rate,
        blocks.GR_FILE_FLOAT,
        True,
        segment,
        pmt.make_dict(),
        detached,
    )
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(samples, False, count, tags), sink)
    graph.run()
    sink.close()


def iq_tar(path, lanes, form="complex", dtype="int16", **changes):
    settings = {
        "Samples": lanes.shape[1],
        "Clock": RATE,
        "Format": form,
        "DataType": dtype,
        "ScalingFactor": 1 / 128,
        "NumberOfChannels": len(lanes) // (1 if form == "real" else 2),
        "DataFilename": f"a.{form}.{dtype}",
    } | changes
    elements = "".join(f"<{name}>{value}</{name}>" for name, value in settings.items())
    files = {
        "a.xml": f"<RS_IQ_TAR_FileFormat>{elements}</RS_IQ_TAR_FileFormat>".encode(),
        f"a.{form}.{dtype}": lanes.T.astype(dtype).tobytes(),
    }
    with tarfile.open(path, "w") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
