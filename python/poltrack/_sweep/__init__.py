# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo sweeps: what to measure (plan), how (procedures, tasks), and where (runner)."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from .._arguments import checked
from .._help import documented
from .._output import keeping
from .planning import checked_plan
from .report import RESULT_FILES, document, write_results
from .runner import run_plans

Choice = str | Callable[..., Any]


@documented
@checked
def sweep(
    over: str,
    values: Iterable[float] = (),
    *,
    formats: Any = "pm-16qam",
    receivers: Choice | Iterable[Choice] | Mapping[str, Choice] = "tracker",
    metric: str | None = None,
    tolerance: bool = False,
    required_snr: bool = False,
    target: str | None = None,
    penalty_db: float | None = None,
    errors: float = 1000,
    max_symbols: float = 100_000_000,
    realizations: float = 1000,
    blind: bool = False,
    seed: float = 0,
    output: str | PathLike[str] | None = None,
    workers: float | None = None,
    scheduler: str | Any = None,
    progress: bool = False,
    **link: Any,
) -> dict[str, Any]:
    """Measure error rates, GMI and the SNR penalty against one quantity, by Monte Carlo simulation.

    Each point is a number of independent links: `transmitter`, `channel`, a receiver and an error
    counter. Unless `blind` is set, a tracker starts from the true channel. GMI is the generalized
    mutual information, in bits a 4D symbol.

    Args:
        over: The quantity to vary. It is "snr_db", "osnr_db", "esn0_db", another setting of the
            link, "entropy" in bits a polarization, or an argument of a receiver, such as
            "block_size" or "tracker:linewidth". With "symbol_index", the sweep shows how blind
            starts converge.
        values: The values of that quantity, in SI units unless its name says otherwise. For
            "symbol_index", give the last index alone.
        formats: A name or a `modulation`, or a list of formats of any kind.
        receivers: A receiver, a list of them, or a dictionary that names them. A receiver is a name
            that `poltrack sweep --help` lists, with any arguments as in "kabsch:block_size=16".
            Your own is a function `factory(link)`, or "FILE.py:NAME" for one in a file. It makes an
            object whose `process()` turns 2 x N samples into 2 x N symbols, or a list of such.
            `link` has `modulation`, `blind`, and the settings of the link as attributes.
        metric: What is plotted: "ser", "ber", "gmi", "ngmi", "net_gmi" or "penalty". The default
            is the metric of `target`. Unless it is asked for, GMI comes from a small sample.
        tolerance: Whether to search for the tolerance instead of measuring at `values`. That is
            the largest value at which `target` is met, at a penalty of `penalty_db`.
        required_snr: Whether to search for the SNR at which `target` is met, at each of `values`.
            If `over` is "snr_db", there are no values, and one search for each receiver.
        target: A metric and its value, such as "ber=2e-2" or "ngmi=0.85". The default is
            "ser=1e-3".
        penalty_db: Unless the noise is given or varied, the SNR lies this many dB above what
            `target` needs in noise alone. The default is 1 dB.
        errors: A point ends when it has counted this many symbol errors.
        max_symbols: A point also ends when it has counted this many symbols.
        realizations: The number of channels that a sweep over "symbol_index" averages.
        blind: Whether the receivers start blind. They then have 20,480 symbols to settle.
        seed: The seed of all links, from 0 to 2**31 - 1.
        output: A folder for the results as JSON, CSV and plots, or None to write nothing. An
            unfinished sweep in that folder is resumed.
        workers: The number of local workers. With None there is one for each core.
        scheduler: The address of a Dask scheduler to work on, or None to work locally.
        progress: Whether to show a progress bar.
        link: The other settings of the link, by keyword: `differential`, and those of the channel,
            its disturbances, the waveform and the pilots that `poltrack sweep --help` lists. By
            default they are those of arXiv:1601.05927.

    Returns:
        The contents of results.json, as a dictionary of "settings" and a list of "points".

    Example:
        >>> results = poltrack.sweep("esn0_db", [10, 13], formats="pm-qpsk", errors=100)
        >>> noisy, quiet = results["points"]
        >>> print(f"{noisy['ser']:.1f} and {quiet['ser']:.2f}")
        0.1 and 0.01
        >>> (point,) = poltrack.sweep("snr_db", [14], metric="gmi")["points"]
        >>> print(f"{point['gmi']:.1f} bits")
        7.7 bits
    """
    plan = checked_plan(
        over,
        values,
        formats,
        receivers,
        link,
        target,
        penalty_db,
        metric=metric,
        tolerance=tolerance,
        required_snr=required_snr,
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
