# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing in symbols per CPU-second, and the stock blocks that figures are compared with."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr, poltrack

FORMAT = "pm-16qam"
SYMBOL_RATE = 28e9
LINEWIDTH = 100e3
POL_LINEWIDTH = 1e3
ESN0_DB = 22.27
REPEATS = 5


def link(
    count: int, format: str = FORMAT, esn0_db: float = ESN0_DB
) -> tuple[np.ndarray, np.ndarray]:
    """Sent and received symbols."""
    sent = poltrack.transmitter(format, seed=1).generate(count)
    return sent, poltrack.channel(SYMBOL_RATE, LINEWIDTH, POL_LINEWIDTH, esn0_db, seed=1).process(
        sent
    )


def through(chain: list[Any], samples: np.ndarray) -> np.ndarray:
    for block in chain:
        samples = block.process(samples)
    return samples


def cpu_seconds(job: Callable[[], object]) -> float:
    """CPU time of all threads."""
    start = time.process_time()
    job()
    return time.process_time() - start


def rate(job: Callable[[], object], symbols: int) -> float:
    """The best of a few runs."""
    return symbols / min(cpu_seconds(job) for _ in range(REPEATS))


def flowgraph_rate(
    make: Callable[[], list[tuple[object, int]]], samples: np.ndarray, symbols: int
) -> float:
    """Vector source -> head -> block -> null sink, for the X and Y ports that `make` gives."""

    def once() -> float:
        graph = gr.top_block()
        for row, port in zip(samples, make(), strict=True):
            source = blocks.vector_source_c(row, True)
            graph.connect(source, blocks.head(gr.sizeof_gr_complex, symbols), port)
            graph.connect(port, blocks.null_sink(gr.sizeof_gr_complex))
        return cpu_seconds(graph.run)

    return symbols / min(once() for _ in range(REPEATS))


def both_ports(block: object) -> list[tuple[object, int]]:
    return [(block, 0), (block, 1)]


def stock_pair() -> float:
    """One Costas loop for each polarization."""
    _, received = link(1 << 18)
    return flowgraph_rate(
        lambda: [(digital.costas_loop_cc(0.01, 4), 0) for _ in range(2)], received, 8_000_000
    )


def report(name: str, measured: float, yardstick: float, unit: str = "the stock pair") -> None:
    print(f"{name:44s}{measured / 1e6:8.2f} MBd {measured / yardstick:7.1f} x {unit}", flush=True)
