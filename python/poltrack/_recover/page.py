# SPDX-License-Identifier: GPL-3.0-or-later
"""One page on a recovered capture."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._plots import POLARIZATION_COLOURS, draw_constellation, format_title
from .trace import Trace


def draw_page(trace: Trace, report: dict[str, Any], name: str) -> Figure:
    figure = Figure(figsize=(11.7, 7.8), layout="constrained")
    grid = figure.add_gridspec(2, 3)
    places = {"spectrum": grid[0, 0], "X": grid[0, 1], "Y": grid[0, 2], "phase": grid[1, :2]}
    panels = {name: figure.add_subplot(place) for name, place in places.items()}

    frequencies, density = trace.spectrum
    unit, scale = next(
        (unit, scale)
        for unit, scale in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3), ("Hz", 1))
        if scale == 1 or trace.symbol_rate >= scale
    )
    level = 10 * np.log10(np.maximum(density / max(density.max(), 1e-300), 1e-7))
    snr_db = (report.get("reference") or report)["snr_db"]
    for p, label in enumerate("XY"):
        panels["spectrum"].plot(
            frequencies / scale, level[p], color=POLARIZATION_COLOURS[p], linewidth=0.7, label=label
        )
        draw_constellation(
            panels[label],
            trace.symbols[p],
            p,
            label + (f": SNR {snr_db[p]:.1f} dB" if snr_db else ""),
        )
    panels["spectrum"].set(title="Spectrum as captured", xlabel=f"frequency ({unit})", ylabel="dB")
    panels["spectrum"].legend()
    panels["phase"].plot(*trace.states[:, :2].T, color="black", linewidth=0.7)
    panels["phase"].set(
        title="Carrier phase, without the offset", xlabel="symbol index", ylabel="rad"
    )

    draw_sphere(figure.add_subplot(grid[1, 2], projection="3d"), trace.states)
    verdict = "locked" if report["locked"] else "no lock"
    rate = f"{trace.symbol_rate / scale:g} {unit[:-2]}Bd"
    figure.suptitle(
        f"{name}: {format_title(report['format'])} at {rate}, {verdict}", parse_math=False
    )
    return figure


def draw_sphere(axes: Any, states: np.ndarray) -> None:
    around, down = np.meshgrid(np.linspace(0, 2 * np.pi, 49), np.linspace(0, np.pi, 25))
    axes.plot_wireframe(
        np.sin(down) * np.cos(around),
        np.sin(down) * np.sin(around),
        np.cos(down),
        rstride=4,
        cstride=4,
        color="lightgrey",
        linewidth=0.5,
    )
    for index, end in enumerate(np.eye(3)):
        axes.plot(*np.outer(end, [0, 1.2]), color="grey", linewidth=0.8)
        axes.text(*1.35 * end, f"$S_{index + 1}$")
    axes.scatter(*states[:, 2:].T, c=states[:, 0], s=5, depthshade=False)
    axes.set(
        title="Tracked SOP, from $S_1$ at the start",
        xlim=(-0.8, 0.8),
        ylim=(-0.8, 0.8),
        zlim=(-0.8, 0.8),
        box_aspect=(1, 1, 1),
    )
    axes.view_init(20, 30)
    axes.set_axis_off()
