# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots of sweeps, for print: colours that the colour-blind tell apart, and a marker each."""

import re
import textwrap
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._link import Link, metrics, noise_alone
from .._link.metrics import LOSSES, Target
from .._link.quantities import QUANTITIES, esn0_above
from .._plots import literal, save
from .._units import format_title
from .axis import ENTROPY, LABELS, SYMBOL_RATE, Axis
from .plan import NET_GMI, shown_figure
from .points import Point, with_interval

STYLES = {
    "tracker": ("#0072b2", "o", "joint tracker"),
    "auto_tracker": ("#000000", "*", "auto tracker"),
    "kabsch": ("#009e73", "s", "Kabsch"),
    "kabsch_redecide": ("#56b4e9", "D", "Kabsch, deciding again"),
    "cma+bps": ("#d55e00", "^", "CMA/MMA + BPS"),
    "stokes_tracker+bps": ("#cc79a7", "v", "Stokes + BPS"),
    "real4d_tracker": ("#e69f00", "x", "real 4D tracker"),
}
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "os^Dv*xP"
FIGURES = {
    "ser": "SER",
    "ber": "BER",
    "gmi": "GMI (bits a 4D symbol)",
    "ngmi": "NGMI",
    NET_GMI: "net GMI (bits a 4D symbol)\nwith the pilots' overhead",
    "penalty_db": "SNR penalty (dB)",
    "required_snr_db": "required SNR (dB)",
}
RATES = ("ser", "ber")
PER_SYMBOL = ("linewidth", "pol_linewidth")  # drawn times the symbol time, as in the paper
PICOSECOND, GIGABAUD = 1e-12, 1e9
WIDE_RATIO = 20  # values that span more get a logarithmic axis
PLAIN_POWERS = (-2, 4)  # of ten; beyond them, ticks share a factor so that their labels stay short
MOST_CURVES_IN_PANEL = 8  # up to here, formats share a panel where they can be compared
REFERENCE_POINTS = 40
LABEL_WIDTH = 42  # characters; a longer line would not fit a panel


def save_both(figure: Figure, stem: Path) -> None:
    for suffix in (".png", ".pdf"):
        save(figure, stem.with_suffix(suffix))


def _style(settings: dict[str, Any], receiver: str) -> tuple[str, str, str]:
    """Colour, marker and label. Built-in receivers look the same in every plot of them alone."""
    names = list(settings["receivers"])
    if set(names) <= set(STYLES) and not settings["receiver_code"]:
        return STYLES[receiver]
    index = names.index(receiver)
    label = literal(textwrap.fill(receiver, LABEL_WIDTH))
    return COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)], label


def _unit(settings: dict[str, Any], format: str) -> float:
    """What the swept quantity is divided by in a plot."""
    if settings["over"] in PER_SYMBOL:
        return float(settings["links"][format]["symbol_rate"])
    return {"s": PICOSECOND, "Bd": GIGABAUD}.get(Axis(settings["over"]).unit, 1.0)


def _axis_label(over: str) -> str:
    if over in QUANTITIES:
        return QUANTITIES[over].label.replace("(s)", "(ps)").replace("(Bd)", "(GBd)")
    return LABELS.get(over, literal(over))


def _curve_title(over: str, format: str) -> str:
    """Over the entropy, only the size of the QAM is left of a format."""
    size = re.search(r"\d+qam", format) if over == ENTROPY else None
    return f"shaped {format_title(size[0])}" if size else format_title(format)


def _target_title(settings: dict[str, Any]) -> str:
    target = Target.parse(settings["target"])
    return f"{target.metric.upper()} {target.value:g}"


def _columns(points: list[Point], names: Sequence[str]) -> np.ndarray:
    """A row for each name, with NaN for what is empty."""
    return np.array([[point[name] for point in points] for name in names], float)


def draw_curves(axes: Axes, results: dict[str, Any], *formats: str) -> None:
    """The figure with its 95 % band. A rate of zero has no place on its scale, and is left out."""
    settings = results["settings"]
    over, shown = settings["over"], shown_figure(settings)
    drawn: list[float] = []
    floors: list[float] = []
    for index, format in enumerate(formats):
        own_colour = COLOURS[index % len(COLOURS)] if len(formats) > 1 else None
        of_format = [point for point in results["points"] if point["format"] == format]
        for receiver, shape in zip(settings["receivers"], cycle(MARKERS)):
            points = [point for point in of_format if point["receiver"] == receiver]
            points = [point for point in points if point[shown] or shown not in RATES]
            points.sort(key=lambda point: point[over])
            x, value, low, high = _columns(points, [over, *with_interval(shown)])
            x /= _unit(settings, format)
            colour, marker, label = _style(settings, receiver)
            axes.plot(
                x,
                value,
                color=own_colour or colour,
                marker=shape if own_colour else marker,
                markersize=5 if own_colour else 3.5,
                markerfacecolor="none" if own_colour else colour,
                markevery=1 + len(x) // 20,
                linewidth=1.1,
                label=f"{_curve_title(over, format)}, {label}" if own_colour else label,
            )
            axes.fill_between(x, low, high, color=own_colour or colour, alpha=0.2, linewidth=0)
            drawn += value.tolist()
        # The axis spans the values, also where none of them has a figure to draw.
        places = [(point[over] / _unit(settings, format), 1) for point in of_format]
        axes.update_datalim(places, updatey=False)
        floors += _draw_noise_alone(axes, settings, of_format, own_colour)
    if len(formats) > 1:
        axes.plot([], [], "--", color="grey", linewidth=1, label="noise alone")

    if shown in RATES:
        lowest, highest = min([1e-3, *drawn]), max([1e-3, *drawn])
        lowest = min([lowest, *(max(floor, lowest / 10) for floor in floors)])
        axes.set(yscale="log", ylim=(lowest / 2, min(3 * highest, 1.2)))
    else:
        axes.ticklabel_format(axis="y", useOffset=False)
    _scale_axis(axes, settings, formats[0])
    _label_curves(axes, results, formats)
    _note_missing(axes, [point for point in results["points"] if point["format"] in formats], shown)


def _scale_axis(axes: Axes, settings: dict[str, Any], format: str) -> None:
    values = np.array(settings["values"]) / _unit(settings, format)
    positive = values[values > 0]
    in_decibels = settings["over"].endswith("_db")
    wide = not in_decibels and positive.size and positive.max() > WIDE_RATIO * positive.min()
    steps = np.diff(np.unique(values))
    if wide and values.min() > 0:
        axes.set_xscale("log")
    elif wide and values.min() == 0 and steps.max() > WIDE_RATIO * steps.min():
        # The axis is linear from zero to the decade of the least other value.
        decade = 10 ** np.floor(np.log10(positive.min()))
        axes.set_xscale("symlog", linthresh=decade)
        axes.set_xlim(-0.2 * decade, 1.5 * positive.max())
    else:
        axes.ticklabel_format(axis="x", scilimits=PLAIN_POWERS, useMathText=True)


def _note_missing(axes: Axes, points: list[Point], shown: str) -> None:
    """Say how many points could not be drawn, and why."""
    missing = [p for p in points if p[shown] is None or (shown in RATES and not p[shown])]
    if missing:
        cause = "no errors" if all(point.get("errors") == 0 for point in missing) else "no result"
        note = f"not drawn: {len(missing)} of {len(points)} points, with {cause}"
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        axes.text(0.02, 0.03, note, transform=axes.transAxes, fontsize="small", bbox=box)


def _label_curves(axes: Axes, results: dict[str, Any], formats: Sequence[str]) -> None:
    settings = results["settings"]
    over, shown = settings["over"], shown_figure(settings)
    label = FIGURES[shown]
    if settings["required_snr"]:
        label += f" for {_target_title(settings)}"
    elif shown == "penalty_db":
        label += f" by {results['points'][0]['penalty_of'].upper()}"
    if shown != NET_GMI and any(point.get("pilot_share") for point in results["points"]):
        label += "\nof the payload, pilots not counted"
    axes.set(xlabel=_axis_label(over), ylabel=label)
    if len(formats) == 1:
        esn0_db = settings["links"][formats[0]].get("esn0_db")
        noise = "" if esn0_db is None else f", $E_s/N_0$ = {esn0_db:.1f} dB"
        if esn0_db is not None and shown != "ser":  # the paper's plots have Es/N0 alone
            noise += f" (SNR {esn0_db - esn0_above('snr_db', 1):.1f} dB)"
        if (osnr_db := settings["links"][formats[0]].get("osnr_db")) is not None:
            noise = f", OSNR = {osnr_db:.1f} dB"
        axes.set_title(_curve_title(over, formats[0]) + noise, fontsize="medium")
    axes.grid(alpha=0.3)


def _draw_noise_alone(
    axes: Axes, settings: dict[str, Any], points: list[Point], colour: str | None
) -> list[float]:
    """Draw a curve for each coding that the points have. Returns the heights of the level ones."""
    format = points[0]["format"]
    axis = Axis(settings["over"], ("esn0_db",) * ("osnr_db" in settings["links"][format]))
    link = Link.from_settings(format, settings["links"][format])
    if link.points and not any(point.get("penalty_db") is not None for point in points):
        return []
    coded = (Target.parse(settings["target"]).metric if settings["required_snr"] else "") in RATES
    codings = sorted({point.get("differential", link.differential) for point in points})
    codings = codings if coded or shown_figure(settings) in RATES else codings[:1]
    levels = []
    for differential, dashes in zip(reversed(codings), ("--", ":"), strict=False):
        remark = (", differential" if differential else ", not differential") * (len(codings) > 1)
        style: dict[str, Any] = {
            "color": colour or "grey",
            "linestyle": dashes,
            "linewidth": 1,
            "label": None if colour else f"noise alone{remark}",
        }
        twin = link.changed(differential=differential)
        grid = np.unique(settings["values"])
        if axis.is_noise:
            grid = np.linspace(max(grid[0], -100), min(grid[-1], 100), REFERENCE_POINTS)
        elif axis.name == SYMBOL_RATE:
            grid = np.linspace(grid[0], grid[-1], REFERENCE_POINTS)
        if axis.is_noise or axis.name == ENTROPY or axis.tied:
            ideal = [_ideal(settings, axis.link_at(twin, value)) for value in grid.tolist()]
            axes.plot(grid / _unit(settings, format), np.array(ideal, float), **style)
        elif (level := _ideal(settings, twin)) is not None:
            axes.axhline(level, **style)
            levels.append(level)
    return levels


def _ideal(settings: dict[str, Any], link: Link) -> float | None:
    """The figure that is shown, in noise alone and without pilots."""
    shown = shown_figure(settings)
    if shown == "penalty_db":
        return 0.0
    if shown == "required_snr_db":
        needed = noise_alone.needed_esn0_db(link, Target.parse(settings["target"]))
        return needed - esn0_above("snr_db", link.symbol_rate)
    metric = "gmi" if shown == NET_GMI else shown
    loss = noise_alone.loss_at(link, LOSSES[metric], link.esn0_db)
    return None if loss is None else metrics.from_loss(link, metric, loss)


def draw_searches(axes: Axes, results: dict[str, Any]) -> None:
    """One result for each format and receiver. Where there is none, the plot says so."""
    settings = results["settings"]
    formats, receivers = list(settings["links"]), settings["receivers"]
    shown, spacing = shown_figure(settings), min(0.08, 0.8 / len(receivers))
    for index, receiver in enumerate(receivers):
        points = [point for point in results["points"] if point["receiver"] == receiver]
        units = [_unit(settings, point["format"]) for point in points]
        value, low, high = _columns(points, with_interval(shown)) / units
        x = np.arange(len(formats)) + spacing * (index - (len(receivers) - 1) / 2)
        colour, marker, label = _style(settings, receiver)
        found = np.isfinite(value)
        axes.errorbar(
            x[found],
            value[found],
            [(value - low)[found], (high - value)[found]],
            color=colour,
            marker=marker,
            linestyle="",
            capsize=2,
            label=label,
        )
        for place in x[~found]:
            at_foot = axes.get_xaxis_transform()
            axes.text(place, 0.02, "none", color=colour, rotation=90, transform=at_foot)
    axes.set_xticks(range(len(formats)), map(format_title, formats))
    axes.set_xlim(-0.5, len(formats) - 0.5)
    if settings["tolerance"]:
        penalty = "" if settings["penalty_db"] is None else f"{settings['penalty_db']:g} dB "
        axes.set_ylabel(f"{penalty}tolerance: {_axis_label(settings['over'])}")
        if any(point[shown] for point in results["points"]):
            axes.set_yscale("log")
    else:
        axes.set_ylabel(FIGURES[shown])
    axes.set_title(f"at {_target_title(settings)}", fontsize="medium")
    axes.grid(alpha=0.3)


def _panels(settings: dict[str, Any]) -> list[list[str]]:
    formats = list(settings["links"])
    comparable = settings["required_snr"] or (
        Axis(settings["over"]).is_noise and shown_figure(settings) not in RATES
    )
    few = len(formats) * len(settings["receivers"]) <= MOST_CURVES_IN_PANEL
    return [formats] if comparable and few else [[format] for format in formats]


def sweep_figure(results: dict[str, Any]) -> Figure:
    settings = results["settings"]
    if not settings["values"]:
        figure = Figure(figsize=(max(5, 1.3 * len(settings["links"])), 3.8), layout="constrained")
        draw_searches(figure.subplots(), results)
    else:
        panels = _panels(settings)
        columns = min(len(panels), 3)
        rows = -(-len(panels) // columns)
        scale = 1.3 if len(panels[0]) > 1 else 1
        size = scale * (0.8 + 4 * columns), scale * 3.6 * rows
        figure = Figure(figsize=size, layout="constrained")
        for index, formats in enumerate(panels):
            draw_curves(figure.add_subplot(rows, columns, index + 1), results, *formats)
    figure.axes[0].legend(fontsize="small")
    return figure
