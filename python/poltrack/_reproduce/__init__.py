# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's table and figures, measured again."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._link.paper import FORMATS, PENALTY_DB, nominal_link
from .._link.receivers import Receiver
from .._output import keeping, write_json, write_text
from .._sweep.axis import SYMBOL_INDEX
from .._sweep.figures import save_both
from .._sweep.journal import FORMAT_VERSION
from .._sweep.plan import Plan, whole
from .._sweep.report import document, write_csv
from .._sweep.runner import run_plans
from . import figures, table

COMPARED = ("auto_tracker", "tracker", "kabsch", "kabsch_redecide", "cma+bps")
DRAWN_FORMATS = FORMATS[2:]
FILES = (
    "results.json",
    "table.csv",
    "table.md",
    "tracking.png",
    "tracking.pdf",
    "performance.png",
    "performance.pdf",
)


@dataclass(frozen=True)
class Effort:
    table_errors: int
    curve_errors: int
    max_symbols: int
    link_symbols: int
    points: int
    realizations: int


QUICK = Effort(
    table_errors=600,
    curve_errors=100,
    max_symbols=2_000_000,
    link_symbols=8192,
    points=6,
    realizations=250,
)
FULL = Effort(
    table_errors=20_000,
    curve_errors=3000,
    max_symbols=60_000_000,
    link_symbols=65_536,
    points=16,
    realizations=10_000,
)


def plans(effort: Effort, seed: int) -> dict[str, Plan]:
    base = Plan(
        "",
        (),
        (),
        tuple(map(Receiver.parse, COMPARED)),
        errors=effort.curve_errors,
        max_symbols=effort.max_symbols,
        realizations=effort.realizations,
        seed=seed,
        link_symbols=effort.link_symbols,
    )
    every_format = tuple(map(nominal_link, FORMATS))
    found = {
        f"tolerance/{over}": replace(
            base,
            over=over,
            links=every_format,
            tolerance=True,
            errors=effort.table_errors,
            penalty_db=PENALTY_DB,
        )
        for over in ("pol_linewidth", "linewidth")
    }
    for link in map(nominal_link, DRAWN_FORMATS):
        # The first two rows are drawn where noise alone gives SER 1e-3.
        bare = replace(link, esn0_db=link.esn0_db - PENALTY_DB)
        for over, values, at in (
            ("pol_linewidth", np.logspace(-9, -3.75, effort.points) * link.symbol_rate, bare),
            ("linewidth", np.logspace(-8, -2.75, effort.points) * link.symbol_rate, bare),
            ("esn0_db", bare.esn0_db + np.linspace(-5, 2.5, effort.points), link),
            (SYMBOL_INDEX, np.array([8000.0]), link),
        ):
            found[f"{over}/{link.format}"] = replace(
                base, over=over, values=tuple(map(float, values)), links=(at,)
            )
    return found


def reproduce(
    folder: Path,
    quick: bool,
    realizations: int | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
) -> list[dict[str, Any]]:
    """Write FILES into the folder, and return the table's rows."""
    effort = QUICK if quick else FULL
    if realizations is not None:
        effort = replace(effort, realizations=whole("realizations", realizations, 1))
    settings = {
        "quick": quick,
        "realizations": effort.realizations,
        "seed": whole("seed", seed, 0, 2**31 - 1),
    }
    wanted = plans(effort, seed)
    points = run_plans(list(wanted.values()), settings, folder, FILES, workers, scheduler, progress)
    sweeps = {
        name: document(plan, found)
        for (name, plan), found in zip(wanted.items(), points, strict=True)
    }

    rows = table.rows(
        sweeps["tolerance/pol_linewidth"]["points"], sweeps["tolerance/linewidth"]["points"]
    )
    with keeping(rows):
        write_json(
            folder / "results.json",
            {
                "format_version": FORMAT_VERSION,
                "settings": settings,
                "table": rows,
                "sweeps": sweeps,
            },
        )
        write_csv(folder / "table.csv", rows)
        write_text(folder / "table.md", table.markdown(rows) + "\n")
        save_both(figures.tracking(seed), folder / "tracking")
        save_both(figures.performance(sweeps, DRAWN_FORMATS), folder / "performance")
    return rows
