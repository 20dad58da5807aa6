#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file across the drifting channel, to a receiver that knows nothing of it."""

import argparse
import filecmp
import sys
from pathlib import Path

from gnuradio import blocks, gr, poltrack


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("copy", type=Path)
    parser.add_argument("--format", default="pm-16qam")
    parser.add_argument("--esn0-db", type=float, default=30)
    options = parser.parse_args()
    if not options.source.is_file() or not options.source.stat().st_size:
        parser.error(f"{options.source} must be a file, and not empty")
    try:
        framer, deframer = poltrack.framer(options.format), poltrack.deframer(options.format)
        channel = poltrack.channel(28e9, 100e3, 10e3, options.esn0_db)
        options.copy.touch(exist_ok=False)
    except (ValueError, OSError) as error:
        parser.error(str(error))
    tracker = poltrack.auto_tracker(options.format)
    sink = blocks.file_sink(1, str(options.copy))

    graph = gr.top_block()
    graph.connect(blocks.file_source(1, str(options.source)), framer)
    for port in (0, 1):
        graph.connect((framer, port), (channel, port), (tracker, port), (deframer, port))
    graph.connect(deframer, sink)
    graph.run()

    same = filecmp.cmp(options.source, options.copy, shallow=False)
    print(
        f"{'identical' if same else 'different'}; {deframer.slips()} slips, "
        f"{deframer.lost_frames()} frames lost"
    )
    return 0 if same else 1


if __name__ == "__main__":
    sys.exit(main())
