# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results, as files."""

import csv
from pathlib import Path
from typing import Any

from .._output import replacing, write_json
from .journal import FORMAT_VERSION
from .plan import Plan
from .points import Point

RESULT_FILES = ("results.json", "results.csv", "plot.png", "plot.pdf")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run such a cell
OSNR_DECIMALS = 10  # hides the rounding of the way to Es/N0 and back


def document(plan: Plan, points: list[Point]) -> dict[str, Any]:
    settings = plan.settings()
    # What changes with the symbol rate is in the points, and is no setting of the whole sweep.
    for link in plan.links:
        fixed = settings["links"][link.format]
        for name in plan.tied:
            del fixed[name]
        if "esn0_db" in plan.tied:
            fixed["osnr_db"] = round(link.noise_level("osnr_db"), OSNR_DECIMALS)
    return {"format_version": FORMAT_VERSION, "settings": settings, "points": points}


def write_csv(path: Path, rows: list[Point]) -> None:
    names = [*dict.fromkeys(name for row in rows for name in row), "format_version"]
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, names))
        for row in rows:
            writer.writerow([*(_cell(row.get(name)) for name in names[:-1]), FORMAT_VERSION])


def _cell(value: Any) -> Any:
    return "'" + value if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value


def fixed_settings(settings: dict[str, Any], point: Point) -> dict[str, Any]:
    """What a CSV row needs beside its point, to stand alone."""
    link = settings["links"][point["format"]]
    scalars = {name: value for name, value in link.items() if not isinstance(value, tuple)}
    fixed = {
        **scalars,
        "over": settings["over"],
        "blind": settings["blind"] or settings["over"] == "symbol_index",
        "seed": settings["seed"],
        "target": settings["target"],
    }
    return {name: value for name, value in fixed.items() if name not in point}


def write_results(results: dict[str, Any], folder: Path) -> None:
    from . import figures  # Matplotlib takes a second to import

    write_json(folder / "results.json", results)
    write_csv(
        folder / "results.csv",
        [point | fixed_settings(results["settings"], point) for point in results["points"]],
    )
    figures.save_both(figures.sweep_figure(results), folder / "plot")
