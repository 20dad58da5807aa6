# SPDX-License-Identifier: GPL-3.0-or-later
"""One page on a capture, for a lab book."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from ..._engineering import axis_unit, prefix_for
from ..._polarization import POLARIZATION_COLOURS, launched_sop
from ..report import Report
from ..trace import Trace
from .names import reworded, signal_title
from .panels import DENSITY_GAMMA, density_of, levels_of
from .text import Rows, describe

A4_INCHES = (11.69, 8.27)
STYLE = {"font.size": 8, "axes.titlesize": 9, "lines.linewidth": 0.8, "grid.alpha": 0.3}
LABEL_WIDTH, TEXT_WIDTH = 14, 38  # of the table, in characters
PLOTS_LEFT, RIGHT, GAP = 0.36, 0.985, 0.058  # as shares of the page's width
TABLE_LINES = 62  # that fit at the full font size
SHOWN_STATES = 4000
NOISE_WINDOW = 256  # phases in one periodogram


def draw_page(trace: Trace, report: Report, name: str) -> Figure:
    with rc_context(STYLE):
        figure = Figure(figsize=A4_INCHES)
        cause = [f"Likely cause: {report['cause']}."] if report["cause"] else []
        doubts = [reworded(sentence, report) for sentence in cause + report["warnings"]]
        draw_table(figure, describe(report), doubts)
        if report["locked"]:
            _draw_link(figure, trace, report)
        else:
            draw_spectrum(row_of(figure, 1, (0.55, 0.92), PLOTS_LEFT)[0], trace, report)
            if trace.symbols.any():
                for p, axes in enumerate(
                    row_of(figure, len(trace.symbols), (0.07, 0.45), PLOTS_LEFT)
                ):
                    draw_density(axes, trace.symbols[p], f"{'XY'[p]}, without lock")
        figure.suptitle(title_of(report, name), parse_math=False, fontsize=12)
    return figure


def row_of(figure: Figure, count: int, heights: tuple[float, float], left: float) -> list[Any]:
    """Plots side by side. Places are shares of the page, since a layout engine doubles the time."""
    step = (RIGHT + GAP - left) / count
    return [
        figure.add_axes((left + i * step, heights[0], step - GAP, heights[1] - heights[0]))
        for i in range(count)
    ]


def title_of(report: Report, name: str, signal: str = "") -> str:
    name = textwrap.shorten(name, 200)[-70:]
    return f"{name}: {signal or (signal_title(report) if report['locked'] else 'no lock')}"


def draw_table(panel: Any, rows: Rows, doubts: list[str]) -> None:
    lines = [
        (f"{label if index == 0 else '':{LABEL_WIDTH}} {line}", "black")
        for label, text in rows
        for index, line in enumerate(textwrap.wrap(text, TEXT_WIDTH, max_lines=4))
    ]
    for sentence in doubts:
        wrapped = textwrap.wrap(sentence, LABEL_WIDTH + TEXT_WIDTH)
        lines += [(line, "firebrick") for line in ["", *wrapped]]
    room = max(len(lines), TABLE_LINES)
    for index, (line, colour) in enumerate(lines):
        panel.text(
            0.01,
            0.945 - 0.935 * index / room,
            line,
            color=colour,
            family="monospace",
            fontsize=7.6 * TABLE_LINES / room,
            verticalalignment="top",
            parse_math=False,
        )


def _draw_link(panel: Any, trace: Trace, report: Report) -> None:
    top = row_of(panel, 3, (0.68, 0.92), PLOTS_LEFT)
    for axes in top[len(trace.symbols) :]:
        axes.remove()
    dual, arrays = report["polarizations"] == 2, trace.arrays()
    for p, symbols in enumerate(trace.symbols):
        title = f"{'XY'[p]} recovered" if dual else "Recovered"
        draw_density(top[p], symbols, title)
    spectrum, response, noise = row_of(panel, 3, (0.375, 0.595), PLOTS_LEFT)
    draw_spectrum(spectrum, trace, report)
    _draw_response(response, arrays)
    if not arrays:
        leave_empty(noise, "lock was too brief")
        return
    if dual:
        _draw_sphere(
            panel.add_axes((0.79, 0.65, 0.2, 0.27), projection="3d"), launched_sop(arrays["jones"])
        )
    _draw_frequency_noise(noise, arrays, report)
    snr, phase = row_of(panel, 2, (0.06, 0.285), PLOTS_LEFT)
    _draw_histories(snr, phase, arrays, trace.span)


def draw_density(axes: Any, symbols: np.ndarray, title: str) -> None:
    counts, reach = density_of(symbols)
    axes.imshow(
        np.ma.masked_equal(counts, 0),
        origin="lower",
        extent=(-reach, reach) * 2,
        cmap="magma_r",
        norm=PowerNorm(DENSITY_GAMMA, vmin=0),
        interpolation="nearest",
    )
    axes.set(title=title, xlabel="I", ylabel="Q")


def draw_spectrum(axes: Any, trace: Trace, report: Report) -> None:
    cycles, density = trace.spectrum
    prefix, factor = prefix_for(report["sample_rate"] / 2)
    frequencies = cycles * report["sample_rate"] / factor
    levels = levels_of(density)
    for p, level in enumerate(levels):
        axes.plot(frequencies, level, color=POLARIZATION_COLOURS[p], label="XY"[p])
    axes.set_title("Spectrum", loc="left")
    axes.set(xlabel=f"frequency ({prefix}Hz)", ylabel="density (dB)")
    axes.grid()
    legend_above(axes)


def _draw_response(axes: Any, arrays: dict[str, np.ndarray]) -> None:
    axes.set_title("Response", loc="left")
    if "response" not in arrays:
        leave_empty(axes, "not measured")
        return
    unit, factor = axis_unit(arrays["frequency"][-1], "Hz")
    decibels = 20 * np.log10(np.maximum(abs(arrays["response"]), 1e-3))
    for p, row in enumerate(decibels):
        axes.plot(arrays["frequency"] / factor, row, color=POLARIZATION_COLOURS[p], label="XY"[p])
    low, high = np.quantile(decibels, [0.02, 0.98])
    axes.set(xlabel=f"frequency ({unit})", ylabel="gain (dB)")
    axes.set_ylim(min(low - 1, -3), max(high + 1, 3))
    axes.grid()
    legend_above(axes)


def _draw_frequency_noise(axes: Any, arrays: dict[str, np.ndarray], report: Report) -> None:
    """One-sided. A Lorentzian line of width w has the white level w / pi."""
    axes.set_title("FM noise", loc="left")
    within = np.diff(arrays["segment"]) == 0
    gaps, steps = np.diff([arrays["time"], arrays["phase"]])[:, within]
    if len(steps) < 32:
        leave_empty(axes, "the capture is too short")
        return
    interval = np.median(gaps)
    hertz = steps / (2 * np.pi * gaps)
    size = min(NOISE_WINDOW, len(hertz) // 4)
    window = np.hanning(size)
    frames = np.lib.stride_tricks.sliding_window_view(hertz - hertz.mean(), size)[:: size // 2]
    power = np.mean(np.abs(np.fft.rfft(frames * window)) ** 2, axis=0)
    density = np.maximum(2 * interval * power / (window @ window), 1e-30)
    axes.loglog(np.fft.rfftfreq(size, interval)[1:-1], density[1:-1], color="black")
    if linewidth := report["measurements"]["linewidth"]:
        axes.axhline(linewidth / np.pi, color="grey", linestyle="--", label="linewidth")
        legend_above(axes, fewest=1)
    low, high = axes.get_ylim()
    axes.set(xlabel="frequency (Hz)", ylabel="density (Hz²/Hz)", ylim=(low / 4, high * 4))
    axes.grid()


def _draw_histories(snr: Any, phase: Any, arrays: dict[str, np.ndarray], span: np.ndarray) -> None:
    unit, factor = axis_unit(span[1], "s")
    times, breaks = arrays["time"] / factor, 1 + np.flatnonzero(np.diff(arrays["segment"]))

    def broken(values: np.ndarray) -> np.ndarray:
        """No line is drawn from one segment to the next."""
        return np.insert(values, breaks, np.nan)

    levels = arrays["snr_db"].T
    for p, level in enumerate(levels):
        snr.plot(broken(times), broken(level), color=POLARIZATION_COLOURS[p], label="XY"[p])
    if np.isfinite(levels).all():
        snr.set(ylim=(levels.min() - 1, levels.max() + 1), ylabel="SNR (dB)")
        legend_above(snr)
    else:
        leave_empty(snr, "the decisions do not show it")
    snr.set_title("Blind SNR; grey is left out", loc="left")
    angle, radians = axis_unit(np.abs(np.nan_to_num(arrays["phase"])).max(), "rad")
    phase.plot(broken(times), broken(arrays["phase"] / radians), color="black")
    phase.set_title("Carrier phase, without the offset", loc="left")
    phase.set_ylabel(f"phase ({angle})")
    starts = np.append(span[0] / factor, times[np.append(breaks, len(times)) - 1])
    stops = np.append(times[np.append(0, breaks)], span[1] / factor)
    for axes in (snr, phase):
        gaps = np.column_stack([starts, stops - starts])
        axes.broken_barh(gaps, (0, 1), color="lightgrey", transform=axes.get_xaxis_transform())
        axes.set(xlim=span / factor, xlabel=f"time ({unit})")
        axes.grid()


def _draw_sphere(axes: Any, states: np.ndarray) -> None:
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
        axes.plot(*np.outer(end, [0, 1.2]), color="grey")
        axes.text(*1.35 * end, f"$S_{index + 1}$")
    states = states[:: -(-len(states) // SHOWN_STATES)]
    axes.scatter(*states.T, c=np.arange(len(states)), s=5, depthshade=False)
    limits = (-0.8, 0.8)
    axes.set(title="SOP drift, dark to light", xlim=limits, ylim=limits, zlim=limits)
    axes.set_box_aspect((1, 1, 1))
    axes.view_init(20, 30)
    axes.set_axis_off()


def leave_empty(axes: Any, reason: str) -> None:
    axes.text(0.5, 0.5, reason, color="grey", ha="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def legend_above(axes: Any, fewest: int = 2) -> None:
    """Beside the title, where it covers no data."""
    if (count := len(axes.get_legend_handles_labels()[0])) >= fewest:
        spacing = {"handlelength": 1.4, "handletextpad": 0.3, "columnspacing": 0.7, "borderpad": 0}
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=count, frameon=False, **spacing)
