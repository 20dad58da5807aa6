# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed of the whole receiver: locked, acquiring, on noise, and on a stream that overflows."""

import statistics
import time
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, poltrack
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink
from yardstick import REPEATS, cpu_seconds, report, start, stock_pair

CALM = WaveformLink(
    snr_db=19.27, symbol_rate=28e9, clock_ppm=20, dispersion_ps_nm=1360, linewidth=100e3
)
HARD = replace(
    CALM,
    transmitter=IqFaults((0, 0.1, 0, -0.1), 3, carrier_leak_db=-25, bandwidth=0.5),
    dgd=0.4,
    sop_rate=2e6,
)
SYMBOLS = 1_600_000
PIECE = 1 << 16  # samples in one call
SETTLING_PIECES = 4  # hold the acquisition
GAP_INTERVAL = 20_000  # samples


def pieces_of(samples: np.ndarray) -> list[np.ndarray]:
    return [samples[:, at : at + PIECE].copy() for at in range(0, samples.shape[1], PIECE)]


def settled_rate(link: WaveformLink, samples: np.ndarray) -> float:
    """Symbols per CPU-second through process(), after the first acquisition."""
    receiver, pieces = poltrack.receiver(**link.receiver_arguments()), pieces_of(samples)

    def once() -> float:
        receiver.reset()
        for piece in pieces[:SETTLING_PIECES]:
            receiver.process(piece)
        before = time.process_time()
        count = sum(receiver.process(piece).shape[1] for piece in pieces[SETTLING_PIECES:])
        return count / (time.process_time() - before)

    return statistics.median(once() for _ in range(REPEATS))


def acquisition_seconds(link: WaveformLink, samples: np.ndarray) -> float:
    """Of a new receiver, up to its first symbols."""

    def once() -> None:
        receiver = poltrack.receiver(**link.receiver_arguments())
        if not (receiver.process(samples[:, :100_000]).size and receiver.locked()):
            raise RuntimeError("the receiver did not lock")

    return statistics.median(cpu_seconds(once) for _ in range(REPEATS))


def stream_times(link: WaveformLink, samples: np.ndarray, tags: list[Any]) -> tuple[float, float]:
    """CPU time and wall time of a flowgraph, from vector sources to null sinks."""

    def once() -> tuple[float, float]:
        graph, receiver = gr.top_block(), poltrack.receiver(**link.receiver_arguments())
        for port, row in enumerate(samples):
            graph.connect(blocks.vector_source_c(row, False, 1, tags), (receiver, port))
            graph.connect((receiver, port), blocks.null_sink(gr.sizeof_gr_complex))
        before = time.perf_counter()
        return cpu_seconds(graph.run), time.perf_counter() - before

    cpu, wall = zip(*(once() for _ in range(REPEATS)), strict=True)
    return statistics.median(cpu), statistics.median(wall)


def overflowing(link: WaveformLink, samples: np.ndarray) -> tuple[np.ndarray, list[Any]]:
    """The samples less a few hundred after each GAP_INTERVAL, and the time stamps that say so."""
    firsts = range(0, samples.shape[1] - GAP_INTERVAL, GAP_INTERVAL + 777)
    entries = [(0, "rx_rate", pmt.from_double(link.sample_rate))]
    for index, first in enumerate(firsts):
        stamp = pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(first / link.sample_rate))
        entries.append((index * GAP_INTERVAL, "rx_time", stamp))
    tags = [
        gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))
        for offset, key, value in entries
    ]
    return np.hstack([samples[:, first : first + GAP_INTERVAL] for first in firsts]), tags


def main() -> None:
    start(__doc__)
    stock, calm = stock_pair(), CALM.capture(SYMBOLS)[1]
    report("stock pair", stock, stock)
    report("receiver, process(), calm link", settled_rate(CALM, calm), stock)
    report("receiver, process(), hard link", settled_rate(HARD, HARD.capture(SYMBOLS)[1]), stock)
    noise = np.random.default_rng(0).standard_normal((2, 2 * calm.shape[1]), np.float32)
    report("receiver, process(), noise", settled_rate(CALM, noise.view(np.complex64)), stock)
    print(f"Acquisition takes {acquisition_seconds(CALM, calm):.2f} s of CPU time.")

    cpu, wall = stream_times(CALM, calm, [])
    report("receiver, flowgraph, with its acquisition", SYMBOLS / cpu, stock)
    print(f"That stream ran at {calm.shape[1] / wall / 1e6:.1f} million samples a second.")
    broken, tags = overflowing(CALM, calm)
    slower = stream_times(CALM, broken, tags)[0] / broken.shape[1] / (cpu / calm.shape[1])
    print(f"A gap after every {GAP_INTERVAL:,} samples makes it {slower:.2f} times as slow.")


if __name__ == "__main__":
    main()
