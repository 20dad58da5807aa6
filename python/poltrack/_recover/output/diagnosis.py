# SPDX-License-Identifier: GPL-3.0-or-later
"""The second page on a capture: what limits the link."""

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from ..._engineering import axis_unit
from ..._polarization import POLARIZATION_COLOURS
from ..report import Report
from ..trace import Trace
from .limits import sentence_of, worth_showing
from .page import A4_INCHES, STYLE, leave_empty, legend_above, row_of, title_of
from .panels import DENSITY_GAMMA

LEFT, TOP_ROW, MIDDLE_ROW, BOTTOM_ROW = 0.055, (0.66, 0.92), (0.35, 0.57), (0.06, 0.26)
MOST_BARS = 8
BAR_COLOURS = {False: "firebrick", True: "silver"}  # by whether it is undone
TRIBUTARIES = ("XI", "XQ", "YI", "YQ")
EYE_LEVELS, EYE_COLUMNS = 120, 129
ECHO_MARGIN = 1.25  # The impulse response is shown to so many times the farthest echo.
LEAST_DELAYS = 100  # symbols to either side
Curves = dict[str, np.ndarray]


def draw_diagnosis(trace: Trace, report: Report, name: str) -> Figure:
    curves = trace.curves
    with rc_context(STYLE):
        figure = Figure(figsize=A4_INCHES)
        _draw_budget(
            figure.add_axes((0.015, TOP_ROW[0], 0.46, np.ptp(TOP_ROW))), report, bool(curves)
        )
        panels: list[tuple[str, Callable[[Any, Curves, Report], None], str]] = [
            ("Spectrum of the error", _draw_errors, "error_spectrum"),
            ("Impulse response", _draw_impulse, "impulse_response"),
            ("Amplitude response", _draw_amplitude, "response"),
            ("Phase response", _draw_phase, "response"),
            ("Transfer curves", _draw_transfer, "transfer"),
        ]
        all_axes = [*row_of(figure, 2, TOP_ROW, 0.535), *row_of(figure, 3, MIDDLE_ROW, LEFT)]
        for axes, (title, draw, key) in zip(all_axes, panels, strict=True):
            axes.set_title(title, loc="left")
            if key in curves:
                draw(axes, curves, report)
                axes.grid()
                legend_above(axes)
            else:
                leave_empty(axes, "needs a reference of symbols" if curves else "not measured")
        if "eye" in curves:
            _draw_eyes(figure, curves)
        figure.suptitle(f"{title_of(report, name)}: what limits it", parse_math=False, fontsize=12)
    return figure


def _draw_budget(axes: Any, report: Report, is_measured: bool) -> None:
    entries = worth_showing(report["impairments"], MOST_BARS)
    more = len(report["impairments"]) - len(entries)
    axes.set_title("What each impairment costs; grey ones are undone", loc="left")
    if not entries:
        leave_empty(axes, "none was found" if is_measured else "not measured")
        return
    places = -np.arange(len(entries))
    colours = [BAR_COLOURS[entry["undone"]] for entry in entries]
    axes.barh(places, [entry["cost_db"] for entry in entries], 0.35, color=colours)
    for place, entry in zip(places, entries, strict=True):
        words = textwrap.shorten(sentence_of(entry), 100)
        axes.text(0.005, place + 0.22, words, transform=axes.get_yaxis_transform(), va="bottom")
    axes.set(
        xlabel="cost (dB)" + f"; {more} more not shown" * bool(more),
        yticks=[],
        ylim=(0.6 - max(len(entries), 5), 0.85),
    )


def _plot(axes: Any, places: np.ndarray, unit: str, rows: np.ndarray, per_tributary: bool) -> None:
    unit, factor = axis_unit(abs(places).max(), unit)
    for i, row in enumerate(rows):
        p, is_q = divmod(i, 2) if per_tributary else (i, 0)
        label = TRIBUTARIES[i] if per_tributary else "XY"[p]
        style = "--" if is_q else "-"
        axes.plot(places / factor, row, style, color=POLARIZATION_COLOURS[p], label=label)
    axes.set_xlabel(f"{'frequency from the carrier' if 'Hz' in unit else 'delay'} ({unit})")


def _decibels(amplitudes: np.ndarray) -> np.ndarray:
    return np.asarray(20 * np.log10(np.maximum(abs(amplitudes), 1e-6)))


def _draw_errors(axes: Any, curves: Curves, report: Report) -> None:
    levels = _decibels(curves["error_spectrum"]) / 2
    _plot(axes, curves["frequency"], "Hz", levels, False)
    axes.set(ylabel="density, against the signal's (dB)", ylim=(levels.min() - 2, levels.max() + 2))


def _draw_impulse(axes: Any, curves: Curves, report: Report) -> None:
    delays = [abs(entry["delay"]) for entry in report["impairments"] if entry["kind"] == "echo"]
    reach = max([LEAST_DELAYS / (report["symbol_rate"] or 1), *np.multiply(delays, ECHO_MARGIN)])
    shown = abs(curves["delay"]) <= reach
    levels = _decibels(curves["impulse_response"][:, shown])
    _plot(axes, curves["delay"][shown], "s", levels, False)
    axes.set(ylabel="level (dB)", ylim=(max(np.median(levels) - 10, -90), 3))


def _responses(curves: Curves) -> tuple[np.ndarray, bool]:
    return curves.get("tributary_response", curves["response"]), "tributary_response" in curves


def _draw_amplitude(axes: Any, curves: Curves, report: Report) -> None:
    responses, per_tributary = _responses(curves)
    levels = _decibels(responses)
    _plot(axes, curves["frequency"], "Hz", levels, per_tributary)
    low, high = np.quantile(levels, [0.02, 0.98])
    axes.set(ylabel="gain (dB)", ylim=(min(low - 1, -2), max(high + 1, 2)))


def _draw_phase(axes: Any, curves: Curves, report: Report) -> None:
    responses, per_tributary = _responses(curves)
    degrees = np.angle(responses, deg=True)
    _plot(axes, curves["frequency"], "Hz", degrees, per_tributary)
    reach = max(1.3 * float(np.quantile(abs(degrees), 0.98)), 10)
    axes.set(ylabel="phase (degrees)", ylim=(-reach, reach))


def _draw_transfer(axes: Any, curves: Curves, report: Report) -> None:
    drive = curves["drive"]
    axes.plot(drive, drive, ":", color="grey")
    _plot(axes, drive, "", curves["transfer"], True)
    axes.set(xlabel="drive, over its root mean square", ylabel="output")


def _draw_eyes(panel: Any, curves: Curves) -> None:
    eyes, times = curves["eye"], curves["eye_time"]
    unit, factor = axis_unit(times[-1], "s")
    reach = 1.1 * np.quantile(abs(eyes), 0.999)
    # Straight lines between the samples fill the columns.
    columns = np.linspace(times[0], times[-1], EYE_COLUMNS)
    spreading = np.array([np.interp(columns, times, row) for row in np.eye(len(times))])
    for axes, eye, name in zip(
        row_of(panel, len(eyes), BOTTOM_ROW, LEFT), eyes, TRIBUTARIES, strict=False
    ):
        rows = np.clip((eye @ spreading / reach + 1) * EYE_LEVELS / 2, 0, EYE_LEVELS - 1)
        cells = rows.astype(int) * EYE_COLUMNS + np.arange(EYE_COLUMNS)
        counts = np.bincount(cells.ravel(), minlength=EYE_LEVELS * EYE_COLUMNS)
        axes.imshow(
            np.ma.masked_equal(counts.reshape(EYE_LEVELS, -1), 0),
            origin="lower",
            aspect="auto",
            extent=(times[0] / factor, times[-1] / factor, -reach, reach),
            cmap="magma_r",
            norm=PowerNorm(DENSITY_GAMMA, vmin=0),
            interpolation="nearest",
        )
        axes.set_title(f"Eye of {name[len(eyes) == 2 :]}, before the equalizer", loc="left")
        axes.set_xlabel(f"time ({unit})")
