# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's two figures of results."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from matplotlib.figure import Figure

from .._link.paper import nominal_link
from .._polarization import rotation_angles
from .._sweep.figures import draw_curves

TRACKED_SYMBOLS = 100_000


def true_and_tracked(seed: int) -> list[np.ndarray]:
    """The Jones outputs of the channel and of the tracker, in the setting of the paper's figure."""
    link = nominal_link("pm-16qam", linewidth=1e6, pol_linewidth=1e3)
    source, channel = link.transmitter(seed), link.channel(seed)
    (tracker,) = link.receiver("tracker", initial=channel.jones(), agc=False)
    graph = gr.top_block()
    for port in range(2):
        head = blocks.head(gr.sizeof_gr_complex, TRACKED_SYMBOLS)
        graph.connect((source, port), head, (channel, port), (tracker, port))
    for port in range(4):
        graph.connect((tracker, port), blocks.null_sink(gr.sizeof_gr_complex))
    sinks = [blocks.vector_sink_c(4) for _ in range(2)]
    graph.connect((channel, 2), sinks[0])
    graph.connect((tracker, 4), sinks[1])
    graph.run()
    return [np.reshape(sink.data(), (-1, 2, 2)) for sink in sinks]


def tracking(seed: int) -> Figure:
    true, tracked = (rotation_angles(matrices) for matrices in true_and_tracked(seed))
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    (phase, phase_detail), (sop, sop_detail) = figure.subplots(
        2, 2, width_ratios=(2, 1), sharex="col"
    )
    whole, detail = slice(0, None, 20), slice(50_000, 52_000)
    index = np.arange(len(true))
    colours = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")
    for column, name in enumerate((r"\phi", r"\alpha_1", r"\alpha_2", r"\alpha_3")):
        for axes, part in zip(
            (sop, sop_detail) if column else (phase, phase_detail), (whole, detail), strict=True
        ):
            axes.plot(
                index[part],
                tracked[part, column],
                color=colours[column],
                linewidth=2,
                alpha=0.7,
                label=f"${name}$ tracked",
            )
            axes.plot(
                index[part],
                true[part, column],
                "k",
                linewidth=0.5,
                label="true" if column in (0, 3) else None,
            )
    for axes in (phase, sop):
        axes.set_ylabel("sum of innovations (rad)")
        axes.legend(fontsize="small", ncols=2)
    for axes in (sop, sop_detail):
        axes.set_xlabel("symbol index")
    figure.suptitle(r"PM-16-QAM at 28 GBd, $\Delta\nu$ = 1 MHz, $\Delta p$ = 1 kHz")
    return figure


def performance(sweeps: dict[str, Any], formats: Sequence[str]) -> Figure:
    figure = Figure(figsize=(11.5, 12), layout="constrained")
    grid = figure.subplots(4, len(formats))
    for row, over in zip(
        grid, ("pol_linewidth", "linewidth", "esn0_db", "symbol_index"), strict=True
    ):
        for axes, format in zip(row, formats, strict=True):
            draw_curves(axes, sweeps[f"{over}/{format}"], format)
    grid[0, 0].legend(fontsize="small")
    return figure
