# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed of the whole receiver: locked, acquiring, on noise, and on a stream that overflows."""

import statistics
import time
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import blocks, gr, poltrack
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink
from overflow import gap_at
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
PASSES = 24  # over the capture in a flowgraph, so that the one acquisition counts for little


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
    """CPU time and wall time for each sample, in a flowgraph from vector sources to null sinks."""
    sources = [blocks.vector_source_c(row, True, 1, tags) for row in samples]
    count = PASSES * samples.shape[1]

    def once() -> tuple[float, float]:
        graph, receiver = gr.top_block(), poltrack.receiver(**link.receiver_arguments())
        for port, source in enumerate(sources):
            source.rewind()
            graph.connect(source, blocks.head(gr.sizeof_gr_complex, count), (receiver, port))
            graph.connect((receiver, port), blocks.null_sink(gr.sizeof_gr_complex))
        before = time.perf_counter()
        return cpu_seconds(graph.run), time.perf_counter() - before

    cpu, wall = zip(*(once() for _ in range(REPEATS)), strict=True)
    return statistics.median(cpu) / count, statistics.median(wall) / count


def overflowing(samples: np.ndarray) -> tuple[np.ndarray, list[Any]]:
    """The samples less a few hundred after each GAP_INTERVAL, and the tags that say so."""
    firsts = range(0, samples.shape[1] - GAP_INTERVAL, GAP_INTERVAL + 777)
    tags = [gap_at(index * GAP_INTERVAL) for index in range(len(firsts))]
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

    cpu, wall = stream_times(CALM, calm, [gap_at(0)])
    report("receiver, flowgraph", 1 / (cpu * CALM.sps), stock)
    report("the same, by the wall clock", 1 / (wall * CALM.sps), stock)
    print(f"That stream ran at {1e-6 / wall:.1f} million samples a second.")
    slower = stream_times(CALM, *overflowing(calm))[0] / cpu
    print(f"A gap after every {GAP_INTERVAL:,} samples makes it {slower:.2f} times as slow.")


if __name__ == "__main__":
    main()
