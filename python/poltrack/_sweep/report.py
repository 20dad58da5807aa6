# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results, as files."""

import csv
from pathlib import Path
from typing import Any

from .._output import replacing, write_json
from .journal import FORMAT_VERSION
from .plan import Plan
from .procedures import Point

RESULT_FILES = ("results.json", "results.csv", "plot.png", "plot.pdf")


def document(plan: Plan, points: list[Point]) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "settings": plan.settings(), "points": points}


def write_csv(path: Path, rows: list[Point]) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="") as file:
        writer = csv.DictWriter(file, [*rows[0], "format_version"])
        writer.writeheader()
        writer.writerows({**row, "format_version": FORMAT_VERSION} for row in rows)


def fixed_settings(settings: dict[str, Any], point: Point) -> dict[str, Any]:
    """What a CSV row needs beside its point, to stand alone."""
    link = settings["links"][point["format"]]
    scalars = {name: value for name, value in link.items() if not isinstance(value, tuple)}
    return {
        **scalars,
        "over": settings["over"],
        "blind": settings["blind"] or settings["over"] == "symbol_index",
        "seed": settings["seed"],
    }


def write_results(results: dict[str, Any], folder: Path) -> None:
    from . import figures  # Matplotlib takes a second to import

    write_json(folder / "results.json", results)
    write_csv(
        folder / "results.csv",
        [point | fixed_settings(results["settings"], point) for point in results["points"]],
    )
    figures.save_both(figures.sweep_figure(results), folder / "plot")
