# SPDX-License-Identifier: GPL-3.0-or-later
"""One page on all the carriers of a capture: their spectrum, constellations and figures."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from ..._engineering import prefix_for
from ..report import Report, best_snr_db, mean_snr_db
from ..trace import Trace
from .carrier_text import carrier_warnings, describe_total
from .names import reworded
from .page import A4_INCHES, STYLE, draw_density, draw_spectrum, draw_table, leave_empty, title_of

PLOTS_LEFT, RIGHT = 0.36, 0.985  # as shares of the page's width
GRID_TOP, GRID_BOTTOM = 0.62, 0.02  # as shares of its height
TITLE_SHARE = 0.22  # of a cell's height


def draw_carriers(traces: Sequence[Trace], report: Report, name: str) -> Figure:
    carriers = report["carriers"]
    causes = [
        f"Carrier {number}: no lock: {reworded(carrier['cause'], carrier)}."
        for number, carrier in enumerate(carriers, 1)
        if carrier["cause"]
    ]
    rows = describe_total(report)
    rows += [(f"carrier {n}", _figures(c)) for n, c in enumerate(carriers, 1) if c["locked"]]
    with rc_context(STYLE):
        figure = Figure(figsize=A4_INCHES)
        draw_table(figure, rows, causes + carrier_warnings(report))
        spectrum = figure.add_axes((PLOTS_LEFT + 0.02, 0.7, RIGHT - PLOTS_LEFT - 0.02, 0.22))
        draw_spectrum(spectrum, traces[0], report)
        _mark_bands(spectrum, report)
        cells = _grid(figure, len(traces))
        for number, (axes, trace) in enumerate(zip(cells, traces, strict=True), 1):
            _draw_carrier(axes, number, trace, carriers[number - 1])
        signal = f"{len(carriers)} carriers" if len(carriers) > 1 else "1 carrier"
        figure.suptitle(title_of(report, name, signal), parse_math=False, fontsize=12)
    return figure


def _figures(carrier: Any) -> str:
    prefix, factor = prefix_for(carrier["symbol_rate"])
    format = reworded(carrier["format"], carrier)
    gmi = "" if carrier["gmi"] is None else f", GMI {carrier['gmi']:.2f}"
    return f"{format}, {carrier['symbol_rate'] / factor:.4g} {prefix}Bd{gmi}"


def _mark_bands(axes: Any, report: Report) -> None:
    factor = prefix_for(report["sample_rate"] / 2)[1]
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.12 * (high - low))
    for number, carrier in enumerate(report["carriers"], 1):
        if band := carrier["band"]:
            centre, half = band["centre"] / factor, band["width"] / 2 / factor
            colour = "grey" if carrier["locked"] else "firebrick"
            axes.axvspan(centre - half, centre + half, color=colour, alpha=0.12, linewidth=0)
            place = axes.get_xaxis_transform()
            axes.text(centre, 0.97, number, transform=place, ha="center", va="top", fontsize=6.5)


def _grid(figure: Figure, count: int) -> list[Any]:
    """Cells that are about square."""
    width, height = RIGHT - PLOTS_LEFT, GRID_TOP - GRID_BOTTOM

    def side(columns: int) -> float:
        tall = (1 - TITLE_SHARE) * height * A4_INCHES[1] / math.ceil(count / columns)
        return min(width * A4_INCHES[0] / columns, tall)

    columns = max(range(1, count + 1), key=side)
    across, down = width / columns, height / math.ceil(count / columns)
    return [
        figure.add_axes(
            (
                PLOTS_LEFT + across * (index % columns + 0.04),
                GRID_TOP - down * (index // columns + 1),
                0.92 * across,
                (1 - TITLE_SHARE) * down,
            )
        )
        for index in range(count)
    ]


def _draw_carrier(axes: Any, number: int, trace: Trace, carrier: Report) -> None:
    """X and Y are drawn together."""
    if trace.symbols.any():
        draw_density(axes, np.ravel(trace.symbols), "")
    else:
        leave_empty(axes, "no symbols")
    snr = f"{mean_snr_db(best_snr_db(carrier)):.1f} dB" if carrier["locked"] else "no lock"
    axes.set(xticks=[], yticks=[], xlabel="", ylabel="")
    axes.set_title(f"{number}: {snr}", pad=3, color="black" if carrier["locked"] else "firebrick")
