# SPDX-License-Identifier: GPL-3.0-or-later
"""One page on a capture, for a lab book."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from ..._polarization import POLARIZATION_COLOURS
from ..pilot_report import payload_share
from ..report import Report
from ..trace import RESPONSE_FREQUENCIES, Trace
from .names import reworded, signal_title
from .panels import DENSITY_GAMMA, density_of, levels_of
from .text import describe
from .words import engineering, prefix_for

A4_INCHES = (11.69, 8.27)
STYLE = {"font.size": 8, "axes.titlesize": 9, "lines.linewidth": 0.8, "grid.alpha": 0.3}
LABEL_WIDTH, TEXT_WIDTH = 14, 38  # of the table, in characters
TABLE_LINES = 62  # that fit at the full font size
NOISE_WINDOW = 256  # phases in one periodogram


def draw_page(trace: Trace, report: Report, name: str) -> Figure:
    with rc_context(STYLE):
        figure = Figure(figsize=A4_INCHES, layout="constrained")
        left, right = figure.subfigures(1, 2, width_ratios=(3.1, 7))
        _draw_table(left, report)
        if report["locked"]:
            _draw_link(right, trace, report)
        else:
            top, bottom = right.subfigures(2, 1)
            _draw_spectrum(top.add_subplot(), trace, report)
            if trace.symbols.any():
                for p, axes in enumerate(bottom.subplots(1, len(trace.symbols), squeeze=False)[0]):
                    _draw_density(axes, trace.symbols[p], f"{'XY'[p]}, without lock")
        figure.suptitle(_title(report, name), parse_math=False, fontsize=12)
    return figure


def _title(report: Report, name: str) -> str:
    name = textwrap.shorten(name, 200)[-70:]
    return f"{name}: {signal_title(report) if report['locked'] else 'no lock'}"


def _draw_table(panel: Any, report: Report) -> None:
    lines = [
        (f"{label if index == 0 else '':{LABEL_WIDTH}} {line}", "black")
        for label, text in describe(report)
        for index, line in enumerate(textwrap.wrap(text, TEXT_WIDTH, max_lines=4))
    ]
    cause = [f"Likely cause: {report['cause']}."] if report["cause"] else []
    for sentence in cause + report["warnings"]:
        wrapped = textwrap.wrap(reworded(sentence, report), LABEL_WIDTH + TEXT_WIDTH)
        lines += [(line, "firebrick") for line in ["", *wrapped]]
    room = max(len(lines), TABLE_LINES)
    for index, (line, colour) in enumerate(lines):
        panel.text(
            0.03,
            0.98 - 0.97 * index / room,
            line,
            color=colour,
            family="monospace",
            fontsize=7.6 * TABLE_LINES / room,
            verticalalignment="top",
            parse_math=False,
        )


def _draw_link(panel: Any, trace: Trace, report: Report) -> None:
    top, middle, bottom = panel.subfigures(3, 1, height_ratios=(1.2, 1, 1))
    dual = report["polarizations"] == 2
    for p, symbols in enumerate(trace.symbols):
        title = f"{'XY'[p]} recovered" if dual else "Recovered"
        _draw_density(top.add_subplot(1, 3, p + 1), symbols, title)
    if dual:
        _draw_sphere(top.add_subplot(1, 3, 3, projection="3d"), trace.states)
    spectrum, response, noise = middle.subplots(1, 3)
    _draw_spectrum(spectrum, trace, report)
    _draw_response(response, trace, report)
    _draw_frequency_noise(noise, trace, report)
    snr, phase = bottom.subplots(1, 2)
    _draw_histories(snr, phase, trace, report)


def _draw_density(axes: Any, symbols: np.ndarray, title: str) -> None:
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


def _draw_spectrum(axes: Any, trace: Trace, report: Report) -> None:
    cycles, density = trace.spectrum
    prefix, factor = prefix_for(report["sample_rate"] / 2)
    frequencies = cycles * report["sample_rate"] / factor
    levels = levels_of(density)
    for p, level in enumerate(levels):
        axes.plot(frequencies, level, color=POLARIZATION_COLOURS[p], label=f"input {'XY'[p]}")
    axes.set(title="Spectrum as captured", xlabel=f"frequency ({prefix}Hz)", ylabel="density (dB)")
    axes.grid()
    if len(levels) == 2:
        axes.legend(loc="lower center")


def _draw_response(axes: Any, trace: Trace, report: Report) -> None:
    """The equalizer inverts the channel, whose gains are those of its principal states."""
    axes.set_title("Channel response, as equalized")
    if trace.response is None or not np.isfinite(trace.response).all():
        _leave_empty(axes, "no equalizer ran")
        return
    prefix, factor = prefix_for((report["symbol_rate"] or 0) / 2)
    gains = np.linalg.svd(trace.response, compute_uv=False)[:, : report["polarizations"]]
    decibels = -20 * np.log10(np.maximum(gains, 1e-3 * gains.max() + 1e-30))
    decibels -= np.median(decibels)
    frequencies = RESPONSE_FREQUENCIES * (report["symbol_rate"] or 0) / factor
    labels = ("weakest state", "strongest state")
    for column, label, style in zip(decibels.T, labels, ("-", "--"), strict=False):
        axes.plot(frequencies, column, style, color="black", label=label)
    axes.set(xlabel=f"frequency ({prefix}Hz)", ylabel="gain (dB)")
    axes.set_ylim(min(decibels.min() - 0.5, -3), max(decibels.max() + 0.5, 3))
    axes.grid()
    if gains.shape[1] == 2:
        axes.legend()


def _draw_frequency_noise(axes: Any, trace: Trace, report: Report) -> None:
    """One-sided. A Lorentzian line of width w has the white level w / pi."""
    axes.set_title("Frequency noise, as tracked")
    gaps, steps = np.diff(trace.phases, axis=0).T
    if len(steps) < 32:
        _leave_empty(axes, "the capture is too short")
        return
    interval = np.median(gaps) / _output_rate(report)
    hertz = steps[gaps < 1.5 * np.median(gaps)] / (2 * np.pi * interval)
    size = min(NOISE_WINDOW, len(hertz) // 4)
    window = np.hanning(size)
    frames = np.lib.stride_tricks.sliding_window_view(hertz - hertz.mean(), size)[:: size // 2]
    power = np.mean(np.abs(np.fft.rfft(frames * window)) ** 2, axis=0)
    density = np.maximum(2 * interval * power / (window @ window), 1e-30)
    axes.loglog(np.fft.rfftfreq(size, interval)[1:-1], density[1:-1], color="black")
    if linewidth := report["measurements"]["linewidth"]:
        label = f"linewidth {engineering(linewidth, 'Hz', 2)}"
        axes.axhline(linewidth / np.pi, color="grey", linestyle="--", label=label)
        axes.legend(loc="lower left")
    low, high = axes.get_ylim()
    axes.set(xlabel="frequency (Hz)", ylabel="density (Hz²/Hz)", ylim=(low / 4, high * 4))
    axes.grid()


def _draw_histories(snr: Any, phase: Any, trace: Trace, report: Report) -> None:
    duration = report["symbols"] / _output_rate(report)
    prefix, factor = prefix_for(duration)
    scale = duration / factor / report["symbols"]
    edges = np.ravel(report["segments"])

    def broken(rows: np.ndarray) -> np.ndarray:
        """No line is drawn from one segment to the next."""
        return np.insert(rows, np.searchsorted(rows[:, 0], edges[1:-1:2]), np.nan, axis=0).T

    times, *levels = broken(trace.snr_db)
    for p, level in enumerate(levels):
        snr.plot(times * scale, level, ".-", ms=2, color=POLARIZATION_COLOURS[p], label="XY"[p])
    if trace.snr_db.size:
        snr.set_ylim(trace.snr_db[:, 1:].min() - 1, trace.snr_db[:, 1:].max() + 1)
    elif report["pilots"]:
        snr.set_yticks([])
        snr.text(0.5, 0.5, "the noise hides the points", ha="center", transform=snr.transAxes)
    snr.set(title="Blind SNR; grey is left out", ylabel="SNR (dB)")
    if len(levels) == 2:
        snr.legend(ncols=2)
    times, angles = broken(trace.states[:, :2])
    phase.plot(times * scale, angles, color="black")
    phase.set(title="Carrier phase, without the offset", ylabel="phase (rad)")
    gaps = np.reshape([0, *edges, report["symbols"]], (-1, 2)) * scale
    for axes in (snr, phase):
        axes.broken_barh(
            [(start, stop - start) for start, stop in gaps],
            (0, 1),
            color="lightgrey",
            transform=axes.get_xaxis_transform(),
        )
        axes.set(xlim=(0, duration / factor), xlabel=f"time ({prefix.replace('u', 'µ')}s)")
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
    axes.scatter(*states[:, 2:].T, c=states[:, 0], s=5, depthshade=False)
    limits = (-0.8, 0.8)
    axes.set(title="SOP drift, dark to light", xlim=limits, ylim=limits, zlim=limits)
    axes.set_box_aspect((1, 1, 1))
    axes.view_init(20, 30)
    axes.set_axis_off()


def _leave_empty(axes: Any, reason: str) -> None:
    axes.text(0.5, 0.5, reason, color="grey", ha="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def _output_rate(report: Report) -> float:
    """In symbols a second. Pilots take time, but are not put out."""
    pilots = report["pilots"]
    share = payload_share(pilots["payload_length"], pilots["frame_length"]) if pilots else 1
    return (report["symbol_rate"] or 1) * share
