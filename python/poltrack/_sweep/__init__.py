# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo sweeps: what to measure (plan), how (procedures, tasks), and where (runner)."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from .plan import Plan
from .report import RESULT_FILES, document, write_results
from .runner import run_plans


def sweep(
    over: str,
    values: Sequence[float] = (),
    *,
    formats: Any = "pm-16qam",
    receivers: str | Sequence[str] = "tracker",
    tolerance: bool = False,
    errors: int = 1000,
    max_symbols: int = 100_000_000,
    realizations: int = 1000,
    blind: bool = False,
    seed: int = 0,
    output: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **link: Any,
) -> dict[str, Any]:
    """Measure the symbol error rate against one quantity.

    Args:
        over: "esn0_db", "linewidth", "pol_linewidth", "sop_rate", "frequency_offset",
            "pdl_db", or "symbol_index" for the convergence of blind starts.
        values: of that quantity, in SI units; for "symbol_index", the last index alone.
        formats: a name or a `modulation`, or a list of formats of any kind.
        receivers: a name or several, as `poltrack sweep --help` lists them.
        tolerance: search the largest value that costs 1 dB at SER 1e-3, instead.
        errors, max_symbols: a point ends when it has reached either.
        realizations: of the channel, for "symbol_index".
        blind: start blind, and count after 20,480 symbols, not from the true channel.
        output: a folder for JSON, CSV and plots. An unfinished sweep there is resumed.
        workers: local threads; by default, one for each core.
        scheduler: the address of a Dask scheduler, to work there instead.
        link: the channel's arguments and `differential`; by default the paper's.

    Returns:
        What results.json holds: the settings, and a list of "points".
    """
    plan = Plan.checked(
        over,
        values,
        formats,
        receivers,
        link,
        tolerance=tolerance,
        errors=errors,
        max_symbols=max_symbols,
        realizations=realizations,
        blind=blind,
        seed=seed,
    )
    folder = None if output is None else Path(output)
    (points,) = run_plans(
        [plan], plan.settings(), folder, RESULT_FILES, workers, scheduler, progress
    )
    results = document(plan, points)
    if folder:
        write_results(results, folder)
    return results
