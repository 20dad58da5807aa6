# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots of sweeps, for print: colours that the colour-blind tell apart, and a marker each."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._link import theory
from .._plots import format_title, save

STYLES = {
    "tracker": ("#0072b2", "o", "joint tracker"),
    "auto_tracker": ("#000000", "*", "auto tracker"),
    "kabsch": ("#009e73", "s", "Kabsch"),
    "kabsch_redecide": ("#56b4e9", "D", "Kabsch, deciding again"),
    "cma+bps": ("#d55e00", "^", "CMA/MMA + BPS"),
    "stokes_tracker+bps": ("#cc79a7", "v", "Stokes + BPS"),
    "real4d_tracker": ("#e69f00", "x", "real 4D tracker"),
}
AXES = {
    "esn0_db": "$E_s/N_0$ (dB)",
    "linewidth": r"$\Delta\nu \cdot T$",
    "pol_linewidth": r"$\Delta p \cdot T$",
    "sop_rate": "SOP rotation (rad/s)",
    "frequency_offset": "frequency offset (Hz)",
    "pdl_db": "polarization-dependent loss (dB)",
    "symbol_index": "symbol index",
}


def save_both(figure: Figure, stem: Path) -> None:
    for suffix in (".png", ".pdf"):
        save(figure, stem.with_suffix(suffix))


def _style(settings: dict[str, Any], receiver: str) -> tuple[str, str, str]:
    if set(settings["receivers"]) <= set(STYLES):
        return STYLES[receiver]
    colour, marker, _ = list(STYLES.values())[settings["receivers"].index(receiver) % len(STYLES)]
    return colour, marker, receiver


def _unit(settings: dict[str, Any], format: str) -> float:
    """Linewidths are drawn times the symbol time, as in the paper."""
    return (
        float(settings["links"][format]["symbol_rate"]) if "linewidth" in settings["over"] else 1.0
    )


def draw_curves(axes: Axes, results: dict[str, Any], format: str) -> None:
    """SER with its 95 % band. A point without errors has no place on the scale, and is left out."""
    settings = results["settings"]
    over, link = settings["over"], settings["links"][format]
    lowest = highest = 1e-3
    for receiver in settings["receivers"]:
        rows = [
            [p[over], p["ser"], p["ser_low"], p["ser_high"]]
            for p in results["points"]
            if (p["format"], p["receiver"]) == (format, receiver) and p["errors"]
        ]
        x, ser, low, high = np.array(sorted(rows)).reshape(-1, 4).T
        colour, marker, label = _style(settings, receiver)
        x = x / _unit(settings, format)
        axes.plot(
            x,
            ser,
            color=colour,
            marker=marker,
            markersize=3.5,
            markevery=1 + len(x) // 20,
            linewidth=1.1,
            label=label,
        )
        axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
        lowest, highest = min([lowest, *ser]), max([highest, *ser])

    values = np.array(settings["values"])
    if not format.startswith("custom"):
        style: dict[str, Any] = {
            "color": "grey",
            "linestyle": "--",
            "linewidth": 1,
            "label": "noise alone",
        }
        if over == "esn0_db":
            grid = np.linspace(max(values.min(), -100), min(values.max(), 100), 30)
            axes.plot(
                grid, [theory.ser(format, value, link["differential"]) for value in grid], **style
            )
        elif floor := theory.ser(format, link["esn0_db"], link["differential"]):
            axes.axhline(floor, **style)
            lowest = min(lowest, max(floor, lowest / 10))
    wide = over != "esn0_db" and values.min() > 0 and values.max() > 20 * values.min()
    axes.set(
        xscale="log" if wide else "linear",
        yscale="log",
        ylim=(lowest / 2, min(3 * highest, 1.2)),
        xlabel=AXES.get(over, over),
        ylabel="SER",
    )
    noise = "" if over == "esn0_db" else f", $E_s/N_0$ = {link['esn0_db']:.1f} dB"
    axes.set_title(format_title(format) + noise, fontsize="medium")
    axes.grid(alpha=0.3)


def draw_tolerances(axes: Axes, results: dict[str, Any]) -> None:
    settings = results["settings"]
    formats = list(settings["links"])
    for index, receiver in enumerate(settings["receivers"]):
        found = [p for p in results["points"] if p["receiver"] == receiver and p["tolerance"]]
        rows = [
            np.array([p["tolerance"], p["tolerance_low"], p["tolerance_high"]])
            / _unit(settings, p["format"])
            for p in found
        ]
        value, low, high = np.reshape(rows, (-1, 3)).T
        x = [
            formats.index(p["format"]) + 0.08 * (index - (len(settings["receivers"]) - 1) / 2)
            for p in found
        ]
        colour, marker, label = _style(settings, receiver)
        axes.errorbar(
            x,
            value,
            [value - low, high - value],
            color=colour,
            marker=marker,
            linestyle="",
            capsize=2,
            label=label,
        )
    axes.set_xticks(range(len(formats)), map(format_title, formats))
    axes.set(
        yscale="log",
        xlim=(-0.5, len(formats) - 0.5),
        ylabel=f"1 dB tolerance: {AXES[settings['over']]}",
    )
    axes.grid(alpha=0.3)


def sweep_figure(results: dict[str, Any]) -> Figure:
    formats = list(results["settings"]["links"])
    if results["settings"]["tolerance"]:
        figure = Figure(figsize=(max(5, 1.3 * len(formats)), 3.8), layout="constrained")
        draw_tolerances(figure.subplots(), results)
    else:
        columns = min(len(formats), 3)
        rows = -(-len(formats) // columns)
        figure = Figure(figsize=(0.8 + 4 * columns, 3.6 * rows), layout="constrained")
        for index, format in enumerate(formats):
            draw_curves(figure.add_subplot(rows, columns, index + 1), results, format)
    figure.axes[0].legend(fontsize="small")
    return figure
