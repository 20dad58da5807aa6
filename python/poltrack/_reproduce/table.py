# SPDX-License-Identifier: GPL-3.0-or-later
"""Table I of arXiv:1601.05927. The published numbers serve as a comparison, and nowhere else."""

import time
from typing import Any

from .._link.paper import FORMATS, nominal_link
from .._units import format_title

# dp T, dv T and operations per symbol, for the formats in order.
PUBLISHED: dict[str, list[tuple[float, float | None, int]]] = {
    "tracker": [
        (3.20e-4, 1.15e-3, 346),
        (1.17e-4, 9.06e-4, 346),
        (2.48e-5, 1.35e-4, 346),
        (4.59e-6, 2.54e-5, 346),
        (1.22e-6, 6.30e-6, 346),
    ],
    "kabsch": [
        (3.4e-5, 9.1e-5, 132),
        (1.7e-5, 7.9e-5, 171),
        (4.4e-6, 1.5e-5, 171),
        (6.6e-7, 3.2e-6, 171),
        (1.9e-7, 7.4e-7, 171),
    ],
    "cma+bps": [
        (3.3e-5, 6.67e-4, 1320),
        (3.7e-5, 6.98e-4, 2936),
        (1.4e-6, 1.48e-4, 2940),
        (1.1e-7, 3.06e-5, 5768),
        (8.42e-9, None, 5814),
    ],
}
# Receivers that the paper lacks are set against the one that they improve on.
COMPARED_WITH = {"auto_tracker": "tracker", "kabsch_redecide": "kabsch"}


def nanoseconds_per_symbol(format: str, receiver: str) -> float:
    """CPU time through process(), on one core, the best of a few runs."""
    link, count = nominal_link(format, pol_linewidth=100), 100_000
    channel = link.channel(seed=0)
    chain = link.receiver(receiver, initial=channel.jones())
    source = link.transmitter(seed=0)
    seconds = []
    for _ in range(4):
        samples = channel.process(source.generate(count))
        start = time.thread_time()
        for block in chain:
            samples = block.process(samples)
        seconds.append(time.thread_time() - start)
    return min(seconds) / count * 1e9


def rows(
    sop_points: list[dict[str, Any]], phase_points: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    table = []
    for sop, phase in zip(sop_points, phase_points, strict=True):
        format, receiver = sop["format"], sop["receiver"]
        *published, operations = PUBLISHED[COMPARED_WITH.get(receiver, receiver)][
            FORMATS.index(format)
        ]
        row = {"format": format, "receiver": receiver}
        for name, point, theirs in zip(("dp", "dv"), (sop, phase), published, strict=True):
            ours = point["tolerance_per_symbol"]
            row |= {
                name: ours,
                f"{name}_paper": theirs,
                f"{name}_ratio": ours / theirs if ours and theirs else None,
            }
        row["ns_per_symbol"] = nanoseconds_per_symbol(format, receiver)
        row["paper_operations"] = operations if receiver in PUBLISHED else None
        table.append(row)
    return table


def markdown(table: list[dict[str, Any]]) -> str:
    columns = {
        "dp": ("Δp·T", ".2e"),
        "dp_paper": ("paper", ".2e"),
        "dp_ratio": ("ratio", ".2f"),
        "dv": ("Δν·T", ".2e"),
        "dv_paper": ("paper", ".2e"),
        "dv_ratio": ("ratio", ".2f"),
        "ns_per_symbol": ("ns/symbol", ".0f"),
        "paper_operations": ("operations", "d"),
    }
    lines = [["format", "receiver", *(title for title, _ in columns.values())]]
    for row in table:
        cells = (
            "none"
            if row[name] is None and name in ("dp", "dv")
            else ""
            if row[name] is None
            else f"{row[name]:{style}}"
            for name, (_, style) in columns.items()
        )
        lines.append([format_title(row["format"]), row["receiver"], *cells])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)
