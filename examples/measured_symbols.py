#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Track measured symbols: an .npz file with `received` and `sent`, each 2 x N at any scale."""

import argparse
import sys
import zipfile

import numpy as np
from gnuradio import blocks, gr, poltrack


def load(path: str) -> list[np.ndarray]:
    """The rows of `received`, then those of `sent`."""
    with open(path, "rb") as file:
        if not zipfile.is_zipfile(file):
            raise ValueError(f"{path} is not a whole .npz file")
    with np.load(path) as arrays:
        for name in ("received", "sent"):
            if name not in arrays or arrays[name].ndim != 2 or len(arrays[name]) != 2:
                raise ValueError(f"{path} must hold a 2 x N array named {name}")
        return [*arrays["received"], *arrays["sent"]]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--format", required=True)
    parser.add_argument("--symbol-rate", type=float, required=True, help="in Bd")
    parser.add_argument("--linewidth", type=float, default=100e3, help="in Hz")
    parser.add_argument("--pol-linewidth", type=float, default=1e3, help="in Hz")
    parser.add_argument("--skip", type=int, default=10_000, help="symbols left to converge")
    options = parser.parse_args()
    try:
        sources = [blocks.vector_source_c(row) for row in load(options.file)]
        tracker = poltrack.tracker(
            options.format, options.symbol_rate, options.linewidth, options.pol_linewidth
        )
        probe = poltrack.ser_probe(options.format, differential=False, skip=options.skip)
    except (OSError, ValueError, zipfile.BadZipFile) as error:
        parser.error(str(error))

    graph = gr.top_block()
    for port in (0, 1):
        graph.connect(sources[port], (tracker, port), (probe, port))
        graph.connect(sources[2 + port], (probe, 2 + port))
    graph.run()

    print(f"tracker locked: {tracker.locked()}, probe locked: {probe.locked()}")
    print(f"{probe.errors()} errors in {probe.symbols()} symbols: SER {probe.ser():.3g}")
    print("SNR {:.2f} dB in X, {:.2f} dB in Y".format(*probe.snr_db()))
    return 0 if tracker.locked() and probe.locked() else 1


if __name__ == "__main__":
    sys.exit(main())
