# SPDX-License-Identifier: GPL-3.0-or-later
"""BER and SNR of many captures against one number, beside theory."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from ... import _native
from ..._engineering import engineering
from ..._units import format_title
from ..report import best_snr_db, mean_snr_db, osnr_over_snr_db
from ..stored_format import CUSTOM
from .names import format_of, is_radio
from .table import Row

GRID_CELLS = 800  # along I and along Q; the SNR at a given BER is then good to 0.02 dB
MOST_LEVELS = 256  # along I or Q; a format with more takes too long


def theoretical_ber(format: str | _native.modulation, snr_db: np.ndarray) -> np.ndarray | None:
    """In white noise, with nearest-point decisions and this module's labels.

    The Gaussian is integrated over a grid of cells, each decided as its centre is. There is no
    result for a format that couples the polarizations, has no whole bits or too many levels.
    """
    format = _native.modulation(format)
    decider = _native.decider(format)
    points = decider.points_2d.astype(complex)
    size = len(points)
    (levels_i, at_i), (levels_q, at_q) = (
        np.unique(part.round(6), return_inverse=True) for part in (points.real, points.imag)
    )
    if not decider.separable or size.bit_count() > 1 or max(*at_i, *at_q) >= MOST_LEVELS:
        return None
    priors = np.array(decider.probabilities or [1 / size] * size)
    sizes = np.abs([*levels_i, *levels_q])
    reach = 2 * sizes.max()
    # The boundaries of square QAM fall on the edges of cells.
    unit = sizes[sizes > 2 * reach / GRID_CELLS].min()
    step = unit / np.ceil(GRID_CELLS * unit / (2 * reach))
    edges = step * np.arange(-round(reach / step), round(reach / step) + 1)
    centres = (edges[1:] + edges[:-1]) / 2
    cells = (centres[:, None] + 1j * centres).ravel()
    decided = decider.labels(np.array([cells, cells])).reshape(len(centres), -1) % size
    edges[[0, -1]] = -np.inf, np.inf

    def shares(levels: np.ndarray, deviation: float) -> np.ndarray:
        # Taking each cell from the nearer tail keeps small probabilities exact.
        distances = (edges - levels[:, None]) / deviation
        below, above = np.diff(special.ndtr(distances)), -np.diff(special.ndtr(-distances))
        return np.asarray(np.where(distances[:, 1:] <= 0, below, above))

    bits = size.bit_length() - 1
    kernels = [
        (shares(levels_i, deviation), shares(levels_q, deviation).T)
        for deviation in np.sqrt(10 ** (-snr_db / 10) / 2)
    ]
    errors = np.zeros(len(snr_db))
    for bit in range(bits):
        for value in (0, 1):
            wrong = ((decided >> bit & 1) != value).astype(float)
            weights = priors * ((np.arange(size) >> bit & 1) == value)
            errors += [weights @ (in_i @ wrong @ in_q)[at_i, at_q] for in_i, in_q in kernels]
    return np.asarray(errors / bits)


def draw_curves(rows: list[Row], against: str, custom: _native.modulation | None = None) -> Figure:
    """`custom` is the format of the rows that have no named one."""
    groups = defaultdict(list)
    placed = sorted((row for row in rows if row["against"] is not None), key=lambda r: r["against"])
    for row in placed:
        if row["locked"]:
            groups[row["format"], float(f"{row['symbol_rate']:.3g}"), row["polarizations"]].append(
                row
            )
    scored = any(_reference(row).get("ber") is not None for row in placed)
    figure = Figure(figsize=(5.5 * (1 + scored), 4.4), layout="constrained")
    panels = figure.subplots(1, 1 + scored, squeeze=False)[0]

    for index, ((name, rate, polarizations), group) in enumerate(groups.items()):
        optical_pair = polarizations == 2 and not is_radio(group[0])
        title = format_title(name) if optical_pair else format_of(group[0])
        style = {"color": f"C{index}", "label": f"{title}, {engineering(rate, 'Bd')}"}
        places = np.array([row["against"] for row in group])
        snr_db = np.array([mean_snr_db(best_snr_db(row)) for row in group])  # type: ignore[arg-type]
        panels[-1].plot(places, snr_db, "o-", **style)
        theory = places, snr_db, "theory at the measured SNR"
        if "snr" in against.lower():
            offset = osnr_over_snr_db(rate, polarizations) if "osnr" in against.lower() else 0
            line = np.linspace(places.min() - 0.5, places.max() + 0.5, 25)
            theory = line, line - offset, "theory"
            panels[-1].plot(*theory[:2], "--", color=style["color"], label=theory[2])
        if scored:
            _draw_ber(panels[0], group, style)
            format = custom if name == CUSTOM else name
            if format and (ber := theoretical_ber(format, theory[1])) is not None:
                limits = panels[0].get_ylim()
                panels[0].plot(theory[0], ber, "--", color=style["color"], label=theory[2])
                panels[0].set_ylim(limits[0] / 3, min(limits[1] * 2, 0.5))

    panels[-1].set_ylabel("SNR (dB)")
    failed = [row["against"] for row in placed if not row["locked"]]
    for axes in panels:
        if failed:
            top = axes.get_xaxis_transform()
            axes.plot(failed, [0.97] * len(failed), "kx", transform=top, label="no result")
        label = f"{against.upper()} (dB)" if against.lower() in ("snr", "osnr") else against
        axes.set_xlabel(label, parse_math=False)
        axes.grid(alpha=0.3)
        if axes.get_legend_handles_labels()[0]:
            axes.legend()
    return figure


def _reference(row: Row) -> dict[str, Any]:
    return row.get("reference") or {}


def _draw_ber(axes: Any, group: list[Row], style: dict[str, Any]) -> None:
    """A capture without errors is drawn at the upper end of its interval."""
    axes.set(yscale="log", ylabel="BER", autoscaley_on=True)
    points = [
        (row["against"], scored["ber"], *scored["ber_interval"])
        for row in group
        if (scored := _reference(row)).get("ber") is not None
    ]
    places, ber, low, high = np.reshape(points, (-1, 4)).T
    seen = ber > 0
    spread = np.maximum([ber - low, high - ber], 0)[:, seen]
    axes.errorbar(places[seen], ber[seen], spread, fmt="o", capsize=2, **style)
    if not seen.all():
        axes.plot(places[~seen], high[~seen], "v", color=style["color"], label="no error: a bound")
