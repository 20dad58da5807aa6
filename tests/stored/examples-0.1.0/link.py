#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""A PM-16-QAM link: transmitter -> channel -> tracker -> SER probe."""

from gnuradio import blocks, gr, poltrack

FORMAT = "pm-16qam"
DRIFT = {"symbol_rate": 28e9, "linewidth": 1e6, "pol_linewidth": 10e3}

transmitter = poltrack.transmitter(FORMAT)
channel = poltrack.channel(**DRIFT, esn0_db=22)
tracker = poltrack.tracker(FORMAT, **DRIFT)
probe = poltrack.ser_probe(FORMAT, skip=2500)  # the tracker starts blind

graph = gr.top_block()
for port in (0, 1):  # X and Y
    head = blocks.head(gr.sizeof_gr_complex, 2_000_000)
    graph.connect((transmitter, port), head, (channel, port), (tracker, port), (probe, port))
    graph.connect(head, (probe, 2 + port))
graph.run()

print(f"locked: {tracker.locked()}, SER {probe.ser():.2e} over {probe.symbols()} symbols")
