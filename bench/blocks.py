# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed of each block, against GNU Radio's own in the same run."""

from collections.abc import Callable
from functools import partial
from typing import Any

from gnuradio import blocks, channels, gr, poltrack
from yardstick import (
    ESN0_DB,
    FORMAT,
    LINEWIDTH,
    POL_LINEWIDTH,
    SYMBOL_RATE,
    both_ports,
    flowgraph_rate,
    link,
    rate,
    report,
    start,
    stock_pair,
    through,
)

COUNT = 1_000_000
DRIFT = (SYMBOL_RATE, LINEWIDTH, POL_LINEWIDTH)


def main() -> None:
    start(__doc__)
    stock = stock_pair()
    report("stock pair", stock, stock)
    sent, received = link(COUNT)
    looped = received[:, : 1 << 18]  # A flowgraph's source repeats these.

    def through_process(name: str, block: Any, samples: Any = received) -> None:
        report(f"{name}, process()", rate(partial(block.process, samples), COUNT), stock)

    def in_flowgraph(make: Callable[[], Any]) -> float:
        return flowgraph_rate(lambda: both_ports(make()), looped, 10 * COUNT)

    def copies() -> list[tuple[object, int]]:
        return [(blocks.copy(gr.sizeof_gr_complex), 0) for _ in range(2)]

    report("two copy blocks, flowgraph", flowgraph_rate(copies, looped, 10 * COUNT), stock)
    tracker = partial(poltrack.tracker, FORMAT, *DRIFT)
    through_process("tracker", tracker())
    report("tracker, flowgraph", in_flowgraph(tracker), stock)
    for format, esn0_db in (("ps-qpsk", 12.6), ("pm-32qam", 25.5), ("pm-256qam", 34.6)):
        through_process(
            f"tracker, {format}", poltrack.tracker(format, *DRIFT), link(COUNT, format, esn0_db)[1]
        )

    auto_tracker = partial(poltrack.auto_tracker, FORMAT)
    through_process("auto_tracker", auto_tracker())
    report("auto_tracker, flowgraph", in_flowgraph(auto_tracker), stock)
    through_process("real4d_tracker", poltrack.real4d_tracker(FORMAT, *DRIFT))
    through_process(
        "real4d_tracker, six", poltrack.real4d_tracker(FORMAT, *DRIFT, degrees_of_freedom=6)
    )
    through_process("kabsch", poltrack.kabsch(FORMAT))
    chain = [poltrack.cma(FORMAT), poltrack.bps(FORMAT)]
    report("cma + bps, process()", rate(partial(through, chain, received), COUNT), stock)
    through_process("stokes_tracker", poltrack.stokes_tracker(FORMAT, *DRIFT))
    through_process(
        "stokes_tracker, pm-256qam",
        poltrack.stokes_tracker("pm-256qam", *DRIFT),
        link(COUNT, "pm-256qam", 34.6)[1],
    )

    channel = partial(poltrack.channel, *DRIFT, ESN0_DB)
    models = flowgraph_rate(
        lambda: [(channels.channel_model(0.1), 0) for _ in range(2)], sent[:, : 1 << 18], COUNT
    )
    report("channel, flowgraph", in_flowgraph(channel), models, "two channel_model blocks")
    through_process("channel", channel(), sent)
    report(
        "transmitter, generate()",
        rate(partial(poltrack.transmitter(FORMAT).generate, COUNT), COUNT),
        stock,
    )
    probe = partial(poltrack.ser_probe(FORMAT).process, tracker().process(received), sent)
    report("ser_probe, process()", rate(probe, COUNT), stock)


if __name__ == "__main__":
    main()
