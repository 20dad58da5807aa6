# SPDX-License-Identifier: GPL-3.0-or-later
"""`poltrack recover` on many captures: a process for each core, and one table."""

import argparse
import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .._native import modulation
from .._output import unused_name
from .._pilots import pilots
from .._recover.abscissa import values_from_names, variable_named
from .._recover.analysis import analyze
from .._recover.output.table import Row, document_of, row_of, summary_of, write_table
from .options import Outcome, table
from .recover import aiding_paths, check_results, failure_of, open_capture
from .reference import load_reference


def run_many(options: argparse.Namespace, captures: list[list[Path]]) -> Outcome:
    if options.output:
        raise ValueError("--output holds the symbols of one capture; --table holds many figures")
    if options.soft_bits:
        raise ValueError("--soft-bits holds those of one capture; give the captures one at a time")
    if options.plot and not options.against:
        raise ValueError("--plot with many captures needs --against, the number to plot against")
    if options.workers == 0:
        raise ValueError("--workers must be at least 1")
    if options.format:
        modulation(options.format)  # a mistake in the flags is told once, and not in every row
    if load_reference(options) is None and options.data_aided:
        raise ValueError("--data-aided needs a --reference")
    if options.pilots:
        pilots.load(options.pilots)
    # A folder may also hold the reference, and the table of an earlier run.
    others = {path.resolve() for path in aiding_paths(options)}
    if options.table and options.table not in options.files and _is_our_table(options.table):
        others.add(options.table.resolve())
    captures = [files for files in captures if files[0].resolve() not in others]
    if not captures:
        raise ValueError("there is no capture beside the reference")
    picture = None
    if options.against and not options.no_plot:
        folder = options.table.parent if options.table else Path()
        picture = options.plot or unused_name(folder / "captures-recovered.png")
    inputs = [path for files in captures for path in files]
    check_results(options, picture, inputs + aiding_paths(options))

    finished = tqdm(
        _rows(options, captures), total=len(captures), unit="capture", disable=None, leave=False
    )
    rows = [row for _, row in sorted(finished, key=lambda numbered: numbered[0])]
    errors = _finish(options, rows, picture)
    lines = [table(summary_of(rows, options.against))]
    lines += [f"warning: {row['files'][0]}: {text}" for row in rows for text in row["warnings"]]
    if picture and not errors:
        lines.append(f"picture: {picture}")
    failed = sum(bool(row["error"]) for row in rows)
    failures = [f"{failed} of {len(rows)} captures failed"] * bool(failed) + errors
    result = document_of(rows, options.against)
    return Outcome(result, "\n".join(lines), "; ".join(failures), status=2 if errors else 1)


def _is_our_table(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return b"format_version" in file.readline(1 << 14)


def _finish(options: argparse.Namespace, rows: list[Row], picture: Path | None) -> list[str]:
    """Write the table and the picture, and return what went wrong."""
    errors = []
    if options.against and all(row["against"] is None for row in rows):
        values = values_from_names([Path(row["files"][0]) for row in rows], options.against)
        for row, value in zip(rows, values, strict=True):
            row["against"] = value
        if all(value is None for value in values):
            errors.append(f"neither the files nor their names hold a number {options.against!r}")
            picture = None
    try:
        if options.table:
            write_table(options.table, rows, options.against)
        if picture:
            from .._plots import save
            from .._recover.output.curves import draw_curves

            save(draw_curves(rows, options.against), picture)
    except OSError as error:
        errors.append(str(error))
    return errors


def _rows(options: argparse.Namespace, captures: list[list[Path]]) -> Iterator[tuple[int, Row]]:
    """In the order in which they finish."""
    jobs = dict(enumerate(captures))
    workers = min(options.workers or len(os.sched_getaffinity(0)), len(jobs))
    for index, row in _in_processes(options, jobs.copy(), workers):
        del jobs[index]
        yield index, row
    # A process that dies takes its pool with it, so the rest get a process each.
    for index, files in jobs.items():
        alone = dict(_in_processes(options, {index: files}, 1))
        yield (
            index,
            alone.get(index) or row_of(files, None, "its process died, as for lack of memory"),
        )


def _in_processes(
    options: argparse.Namespace, jobs: dict[int, list[Path]], workers: int
) -> Iterator[tuple[int, Row]]:
    earlier = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, _leave_interrupts_to_the_parent) as pool:
        try:
            futures = {pool.submit(_row, options, files): index for index, files in jobs.items()}
            for future in as_completed(futures):
                if not isinstance(future.exception(), BrokenProcessPool):
                    yield futures[future], future.result()
        except BaseException:
            for child in set(multiprocessing.active_children()) - earlier:
                child.terminate()
            raise


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr


def _row(options: Any, files: list[Path]) -> Row:
    try:
        capture, given = open_capture(options, files)
        report, _ = analyze(capture, given, load_reference(options), data_aided=options.data_aided)
    except Exception as error:  # whatever one file does, it costs only its row
        return row_of(files, None, str(error) or type(error).__name__)
    report["channels"] = [channel.name for channel in capture.channels]
    row = row_of(files, report, failure_of(report))
    if options.against:
        row["against"] = variable_named(capture.variables, options.against)
    return row
