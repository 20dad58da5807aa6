# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing in symbols per CPU-second, and the stock blocks that figures are compared with."""

import argparse
import platform
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr, poltrack
from gnuradio.poltrack import _native

FORMAT = "pm-16qam"
SYMBOL_RATE = 28e9
LINEWIDTH = 100e3
POL_LINEWIDTH = 1e3
ESN0_DB = 22.27
REPEATS = 5  # every figure is the median of this many runs


def start(description: str | None, parser: argparse.ArgumentParser | None = None) -> Any:
    """Parse the command line, choose the instruction set, and print what the machine is.

    A benchmark with flags of its own passes its `parser`. The result has `target`, the name of
    the instruction set.
    """
    parser = parser or argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--avx2", action="store_true", help="run this module's kernels without AVX-512"
    )
    options = parser.parse_args()
    targets = _native.simd_targets()
    if options.avx2 and "AVX2" not in targets:
        parser.error("--avx2 needs a processor with AVX2")
    options.target = "AVX2" if options.avx2 else targets[0]
    _native.use_simd_target(options.target)
    instruction_set = options.target.replace("AVX3", "AVX-512")  # Highway's name for it
    print(f"{processor()}, {instruction_set}, GNU Radio {gr.version()}", flush=True)
    return options


def processor() -> str:
    for line in Path("/proc/cpuinfo").read_text().splitlines():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.machine()


def poltrack_command(target: str) -> list[str]:
    """The `poltrack` command on one instruction set, to time it as a whole process."""
    script = (
        "import runpy; from gnuradio.poltrack import _native; "
        f"_native.use_simd_target({target!r}); "
        "runpy.run_module('gnuradio.poltrack', run_name='__main__')"
    )
    return [sys.executable, "-c", script]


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
    before = time.process_time()
    job()
    return time.process_time() - before


def rate(job: Callable[[], object], symbols: int) -> float:
    """Symbols per CPU-second, as the median of REPEATS runs."""
    return symbols / statistics.median(cpu_seconds(job) for _ in range(REPEATS))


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

    return symbols / statistics.median(once() for _ in range(REPEATS))


def both_ports(block: object) -> list[tuple[object, int]]:
    return [(block, 0), (block, 1)]


def stock_pair() -> float:
    """One Costas loop for each polarization."""
    _, received = link(1 << 18)
    return flowgraph_rate(
        lambda: [(digital.costas_loop_cc(0.01, 4), 0) for _ in range(2)], received, 8_000_000
    )


def report(name: str, measured: float, yardstick: float, unit: str = "the stock pair") -> None:
    print(f"{name:44s}{measured / 1e6:8.2f} MBd {measured / yardstick:7.2f} x {unit}", flush=True)
