#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file across the drifting channel, with pilots and GNU Radio's LDPC code of rate 1/2."""

import argparse
import math
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, digital, fec, gr, poltrack

CODE = Path(gr.prefix(), "share/gnuradio/fec/ldpc/n_1800_k_0902_gap_28.alist")
CODE_BITS, DATA_BITS = 1800, 902
ITERATIONS = 50

# Before GNU Radio 3.10.8 the decoder scales its input by 1 / (2 sigma^2), and its arithmetic
# overflows when it grows too sure. With true ratios, at 0.7071, that ruins one word in 4,000.
SIGMA = 1.0

# The payload is 3,600 symbols, so each frame starts with a codeword, whatever the format.
FRAME_LENGTH = 3973

# By the number of polarizations. Both are an SNR of 11.2 dB, at which 16-QAM has a BER of 4e-2.
ESN0_DB = {1: 11.2, 2: 14.2}


def ldpc_decoder() -> Any:
    """A block that turns log-likelihood ratios into data bits."""
    try:
        code = fec.ldpc_decoder.make(str(CODE), sigma=SIGMA, max_iterations=ITERATIONS)
    except TypeError:  # Later versions have no sigma, and do not overflow.
        code = fec.ldpc_decoder.make(str(CODE), max_iterations=ITERATIONS)
    return fec.decoder(code, gr.sizeof_float, gr.sizeof_char)


def scrambler(period: int) -> Any:
    """A block that adds the sequence of x^23 + x^5 + 1 to bits, anew after each `period` bits.

    The tracker and the demapper need all points to be equally likely, which those of text or of
    zeros are not. A second such block undoes the first.
    """
    return digital.additive_scrambler_bb(0x21, 0x5A3C96, 22, count=period)


def bit_errors(first: Path, second: Path) -> tuple[int, int]:
    """The bits that differ and the bits that were compared, up to the shorter file's end."""
    errors = bits = 0
    with first.open("rb") as one, second.open("rb") as other:
        while (ours := one.read(1 << 20)) and (theirs := other.read(len(ours))):
            wrong = np.frombuffer(ours, np.uint8, len(theirs)) ^ np.frombuffer(theirs, np.uint8)
            errors += np.count_nonzero(np.unpackbits(wrong))
            bits += 8 * len(theirs)
    return errors, bits


def send(source: Path, folder: Path, format: str, channel: Any) -> tuple[int, Any]:
    """Run the link, and return the number of frames that were sent, and the tracker.

    The link has as many polarizations as the channel has inputs. The folder gets three files: the
    code bits as "sent" and as "sliced" from the soft bits, and the "decoded" data.
    """
    polarizations = channel.input_signature().min_streams()
    frame = poltrack.pilots.periodic("qpsk", FRAME_LENGTH, polarizations=polarizations)
    modulation = poltrack.modulation(format)
    if np.ptp(modulation.probabilities) > 0:
        raise ValueError(f"{format} is shaped, but this link sends all points equally often")
    size = source.stat().st_size
    bits_per_symbol = modulation.bits_per_symbol * polarizations // 2
    frame_bits = frame.payload_length * bits_per_symbol // CODE_BITS * DATA_BITS
    frames = max(math.ceil(8 * size / frame_bits), 1)
    # A File Sink that cannot write hangs the flowgraph.
    needed = frames * frame_bits // 8 * (1 + 2 * CODE_BITS / DATA_BITS)
    if shutil.disk_usage(folder).free < needed:
        raise OSError(f"the disk lacks the {needed / 1e6:.1f} MB that the run needs")

    # The file repeats to fill the last frame, as encoder and decoder take only whole codewords.
    data = blocks.file_source(1, str(source), repeat=True) if size else blocks.null_source(1)
    coded = blocks.pack_k_bits_bb(8)
    mapper = poltrack.mapper(format, differential=False, polarizations=polarizations)
    inserter = poltrack.pilot_inserter(frame)
    tracker = poltrack.pilot_tracker(format, frame)
    demapper = poltrack.soft_demapper(format, polarizations=polarizations)
    sinks = {
        name: blocks.file_sink(1, str(folder / name)) for name in ("sent", "sliced", "decoded")
    }

    graph = gr.top_block()
    graph.connect(
        data,
        blocks.unpack_k_bits_bb(8),
        blocks.head(1, frames * frame_bits),
        scrambler(frame_bits),
        fec.encoder(fec.ldpc_encoder_make(str(CODE)), gr.sizeof_char, gr.sizeof_char),
        coded,
        mapper,
    )
    for port in range(polarizations):
        graph.connect(*((block, port) for block in (mapper, inserter, channel, tracker, demapper)))
    graph.connect(
        demapper, ldpc_decoder(), scrambler(frame_bits), blocks.pack_k_bits_bb(8), sinks["decoded"]
    )
    graph.connect(coded, sinks["sent"])
    graph.connect(demapper, digital.binary_slicer_fb(), blocks.pack_k_bits_bb(8), sinks["sliced"])
    graph.handle_sigint = False  # Otherwise Ctrl-C would look like the file's end.
    try:
        graph.run()
    finally:
        graph.stop()
        graph.wait()
    for sink in sinks.values():
        sink.close()
    with (folder / "decoded").open("r+b") as decoded:
        decoded.truncate(min(size, (folder / "decoded").stat().st_size))
    return frames, tracker


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("copy", type=Path, help="a file that does not exist yet")
    parser.add_argument("--format", default="pm-16qam", help="default: %(default)s")
    parser.add_argument(
        "--esn0-db", type=float, help="default: 14.2, or 11.2 with one polarization"
    )
    parser.add_argument(
        "--polarizations", type=int, choices=(1, 2), default=2, help="default: %(default)s"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the channel's drift and noise")
    options = parser.parse_args()
    source, copy = options.source, options.copy
    try:
        if not source.is_file():
            parser.error(f"{source} is not a file")
        if copy.exists() or copy.is_symlink():
            parser.error(f"{copy} exists; choose another name")
        if not copy.parent.is_dir():
            parser.error(f"the folder {copy.parent} does not exist")
        if not CODE.is_file():
            parser.error(f"GNU Radio's code {CODE} is not installed")
        source.open("rb").close()
        channel = poltrack.channel(
            symbol_rate=28e9,
            linewidth=100e3,
            pol_linewidth=10e3 if options.polarizations == 2 else 0,
            esn0_db=ESN0_DB[options.polarizations] if options.esn0_db is None else options.esn0_db,
            seed=options.seed,
            polarizations=options.polarizations,
        )
        with tempfile.TemporaryDirectory(prefix=".poltrack-", dir=copy.parent) as name:
            folder = Path(name)
            frames, tracker = send(source, folder, options.format, channel)
            # Frames carry no number, so nothing shows where in the file a shorter stream belongs.
            if tracker.frames() != frames:
                print(f"no copy: the receiver found {tracker.frames()} of {frames} frames")
                return 1
            raw = bit_errors(folder / "sent", folder / "sliced")
            decoded = bit_errors(source, folder / "decoded")
            same = decoded == (0, 8 * source.stat().st_size)
            copy.touch(exist_ok=False)
            (folder / "decoded").replace(copy)
    except (ValueError, OSError) as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        print("no copy: interrupted")
        return 130

    for when, (errors, bits) in (("before", raw), ("after", decoded)):
        print(f"BER {when} FEC: {errors / max(bits, 1):.2e} ({errors} of {bits} bits)")
    print(
        f"{'identical' if same else 'different'}; {tracker.slips()} slips, "
        f"{tracker.lost_frames()} of {frames} frames lost"
    )
    return 0 if same else 1


if __name__ == "__main__":
    sys.exit(main())
