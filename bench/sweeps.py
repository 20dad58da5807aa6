# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole simulated link, as sweeps run it, and the memory of long runs."""

import resource
import statistics
from functools import partial
from typing import Any

import numpy as np
from gnuradio import poltrack
from yardstick import (
    ESN0_DB,
    FORMAT,
    LINEWIDTH,
    POL_LINEWIDTH,
    REPEATS,
    SYMBOL_RATE,
    cpu_seconds,
    rate,
    report,
    start,
    stock_pair,
)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def simulate(symbols: int, **options: Any) -> None:
    """At the format's nominal SNR and drift."""
    poltrack.sweep("pdl_db", [0], errors=10**12, max_symbols=symbols, workers=1, **options)


def cost_of_gmi(format: str, symbols: int) -> None:
    """The two take turns, so that other work on the machine slows both alike."""
    plain, with_gmi = (partial(simulate, symbols, formats=format, metric=m) for m in (None, "gmi"))
    share = statistics.median(cpu_seconds(plain) / cpu_seconds(with_gmi) for _ in range(REPEATS))
    print(f"{format} with --metric gmi: {share:.2f} x the speed without", flush=True)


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
    start(__doc__)
    endure(10**9)
    simulate(10**7)
    before = peak_megabytes()
    simulate(10**9)
    print(f"sweep, 1e9 against 1e7 symbols: memory x {peak_megabytes() / before:.3f}")
    symbols = 64 * 2**20
    stock = stock_pair()
    report("whole link with tracker, in lanes", rate(partial(simulate, symbols), symbols), stock)
    for format in ("pm-qpsk", "pm-16qam", "pm-32qam", "pm-64qam", "pcs-64qam-5", "pm-256qam"):
        cost_of_gmi(format, symbols // 4)
    waveforms = partial(simulate, 2**20, receivers="receiver")
    report("whole waveform with receiver", rate(waveforms, 2**20), stock)


if __name__ == "__main__":
    main()
