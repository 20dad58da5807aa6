# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo sweeps: what to measure (plan), how (procedures, tasks), and where (runner)."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from .._help import documented
from .._output import keeping
from .plan import Plan
from .report import RESULT_FILES, document, write_results
from .runner import run_plans


@documented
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
    """Measure the symbol error rate (SER) against one quantity, by Monte Carlo simulation.

    Each point is a number of independent links: `transmitter`, `channel`, a receiver and an error
    counter. Unless `blind` is set, a receiver starts from the true channel.

    Args:
        over: The quantity to vary: "esn0_db", "linewidth", "pol_linewidth", "sop_rate",
            "frequency_offset" or "pdl_db". With "symbol_index", the sweep shows how blind starts
            converge.
        values: The values of that quantity, in the unit that `channel` has for it. For
            "symbol_index", give the last index alone.
        formats: A name or a `modulation`, or a list of formats of any kind.
        receivers: A name or a list of names, as `poltrack sweep --help` lists them.
        tolerance: Whether to search for the tolerance instead of measuring at `values`. That is
            the largest value at which the SER is 1e-3, by default at 1 dB more than noise alone
            needs.
        errors: A point ends when it has counted this many symbol errors.
        max_symbols: A point also ends when it has counted this many symbols.
        realizations: The number of channels that a sweep over "symbol_index" averages.
        blind: Whether the receivers start blind. They then have 20,480 symbols to settle.
        seed: The seed of all links, from 0 to 2**31 - 1.
        output: A folder for the results as JSON, CSV and plots, or None to write nothing. An
            unfinished sweep in that folder is resumed.
        workers: The number of local threads. With None there is one for each core.
        scheduler: The address of a Dask scheduler to work on, or None to work locally.
        progress: Whether to show a progress bar.
        link: The other settings of the link, by keyword: `differential`, and the rates and
            impairments that `channel` takes. By default they are those of arXiv:1601.05927.

    Returns:
        The contents of results.json, as a dictionary of "settings" and a list of "points".

    Example:
        >>> results = poltrack.sweep("esn0_db", [10, 13], formats="pm-qpsk", errors=100)
        >>> noisy, quiet = results["points"]
        >>> print(f"{noisy['ser']:.1f} and {quiet['ser']:.2f}")
        0.1 and 0.01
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
        with keeping(results):
            write_results(results, folder)
    return results
