# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole simulated link, as sweeps run it, and the memory of long runs."""

import resource
from functools import partial

import numpy as np
from gnuradio import poltrack
from yardstick import (
    ESN0_DB,
    FORMAT,
    LINEWIDTH,
    POL_LINEWIDTH,
    SYMBOL_RATE,
    rate,
    report,
    stock_pair,
)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def simulate(symbols: int) -> None:
    poltrack.sweep("esn0_db", [ESN0_DB], errors=10**12, max_symbols=symbols, workers=1)


def endure(symbols: int) -> None:
    """One tracker block, with its estimate checked at the end."""
    drift = SYMBOL_RATE, LINEWIDTH, POL_LINEWIDTH
    source, channel = poltrack.transmitter(FORMAT), poltrack.channel(*drift, ESN0_DB)
    tracker, probe = poltrack.tracker(FORMAT, *drift), poltrack.ser_probe(FORMAT, skip=2500)
    peaks = []
    for _ in range(symbols // 100_000):
        sent = source.generate(100_000)
        probe.process(tracker.process(channel.process(sent)), sent)
        peaks.append(peak_megabytes())
    # A unitary estimate keeps the length of every sample.
    received = channel.process(source.generate(80))
    gain = tracker.gain()  # it holds for a frame of 80
    lengths = np.linalg.norm(tracker.process(received), axis=0) / np.linalg.norm(received, axis=0)
    print(
        f"tracker, {symbols:.0e} symbols: SER {probe.ser():.2e}, {probe.slips()} slips, "
        f"lengths kept to {np.abs(lengths / gain - 1).max():.0e}, "
        f"memory x {peaks[-1] / peaks[100]:.3f}"
    )


def main() -> None:
    endure(10**9)
    simulate(10**7)
    before = peak_megabytes()
    simulate(10**9)
    print(f"sweep, 1e9 against 1e7 symbols: memory x {peak_megabytes() / before:.3f}")
    symbols = 64 * 2**20
    report(
        "whole link with tracker, in lanes", rate(partial(simulate, symbols), symbols), stock_pair()
    )


if __name__ == "__main__":
    main()
