# SPDX-License-Identifier: GPL-3.0-or-later
"""`poltrack recover` on many captures: a worker for each at a time, and one table."""

import argparse
from collections.abc import Generator
from concurrent.futures import as_completed
from contextlib import closing
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path

from tqdm import tqdm

from .._capture.storage import noting_inputs
from .._output import check_not_inputs, unused_name
from .._pilots import pilots
from .._processes import separate_processes
from .._recover.abscissa import values_from_names, variable_named
from .._recover.analysis import analyze
from .._recover.carriers import Survey, analyze_all
from .._recover.output.table import (
    Row,
    document_of,
    row_of,
    said_of,
    summary_of,
    title_of,
    write_table,
)
from .._recover.part import check_times
from .._recover.stored_format import CUSTOM, StoredFormat
from .._remedies import described
from .._workers import WorkerError, cores, dask_workers, result_of
from .format import format_path, load_format
from .options import Outcome, table
from .recover_steps import check_results, open_capture, picture_of, rows_of
from .reference import load_reference, reference_paths

Job = tuple[argparse.Namespace, list[Path]]  # the flags, and the files of one capture
# A capture's rows, the files that it opened, and its format if that has no name.
Result = tuple[list[Row], set[Path], StoredFormat | None]

LONGEST_HEADING = 1 << 14  # bytes
PICTURES = {".png": b"\x89PNG", ".pdf": b"%PDF", ".svg": b"<?xm"}  # and their first bytes


def run_many(options: argparse.Namespace, captures: list[list[Path]]) -> Outcome:
    if options.output:
        raise ValueError("--output holds the symbols of one capture; --table holds many figures")
    if options.soft_bits:
        raise ValueError("--soft-bits holds those of one capture; give the captures one at a time")
    if options.traces:
        raise ValueError("--traces holds those of one capture; give the captures one at a time")
    if options.plot and not options.against:
        raise ValueError("--plot with many captures needs --against, the number to plot against")
    if options.workers == 0:
        raise ValueError("--workers must be at least 1")
    # A mistake in the flags is told once, and not in every row.
    check_times(options.start, options.stop)
    with noting_inputs() as inputs:
        load_format(options.format)
        if load_reference(options) is None and options.data_aided:
            raise ValueError("--data-aided needs a --reference")
        if options.pilots:
            pilots.load(options.pilots)
    # A folder may also hold the reference, the format's points, and the table of an earlier run.
    others = {path.resolve() for path in inputs}
    if options.table and options.table not in options.files and _is_our_table(options.table):
        others.add(options.table.resolve())
    captures = [files for files in captures if files[0].resolve() not in others]
    if not captures:
        raise ValueError("there is no capture beside the reference")
    folder = options.table.parent if options.table else Path()
    unused = unused_name(folder / "captures-recovered.png")
    picture = picture_of(options, unused) if options.against else None
    inputs.update(options.files, *captures)
    check_results(options, inputs)

    finished, all_known, custom = {}, True, None
    with closing(_rows(options, captures)) as coming:
        bar = tqdm(coming, total=len(captures), unit="capture", disable=None, leave=False)
        for index, (own, opened, format) in bar:
            finished[index] = [row | {"files": list(map(str, captures[index]))} for row in own]
            inputs |= opened
            custom = custom or format
            all_known &= "channels" in own[0]
    rows = [row for index in sorted(finished) for row in finished[index]]
    warnings = [
        f"warning: {title_of(row)}: {said_of(row, text)}"
        for row in rows
        for text in row["warnings"]
    ]
    errors = []
    if options.against and all(row["against"] is None for row in rows):
        doubts = _place_by_names(rows, options.against)
        if all(row["against"] is None for row in rows):
            errors, picture = [f"--against {options.against}: {' '.join(doubts).rstrip('.')}"], None
        else:
            warnings += [f"warning: {doubt}" for doubt in doubts]
    errors += _write(options, rows, picture, inputs, all_known, custom)
    lines = [table(summary_of(rows, options.against)), *warnings]
    if picture and not errors:
        lines.append(f"picture: {picture}")
    failed = sum(bool(row["error"]) for row in rows)
    kind = "carriers" if options.carriers else "captures"
    failures = [f"{failed} of {len(rows)} {kind} failed"] * bool(failed) + errors
    result = document_of(rows, options.against)
    return Outcome(result, "\n".join(lines), "; ".join(failures), status=2 if errors else 1)


def _is_our_table(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        # It is in the heading of CSV, and on the second line of JSON.
        return any(b"format_version" in file.readline(LONGEST_HEADING) for _ in range(2))


def _is_picture(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() in PICTURES and file.read(4) == PICTURES[path.suffix.lower()]


def _place_by_names(rows: list[Row], against: str) -> list[str]:
    """Returns the doubts about the names, which each row gets too."""
    doubts: list[str] = []
    names = list(dict.fromkeys(row["files"][0] for row in rows))
    numbers = values_from_names(list(map(Path, names)), against, doubts.append)
    values = dict(zip(names, numbers, strict=True))
    for row in rows:
        row["against"], row["warnings"] = values[row["files"][0]], row["warnings"] + doubts
    return doubts


def _write(
    options: argparse.Namespace,
    rows: list[Row],
    picture: Path | None,
    inputs: set[Path],
    all_known: bool,
    custom: StoredFormat | None,
) -> list[str]:
    """Write the table and the picture, and return what went wrong.

    Unless the inputs are `all_known`, only an earlier result is overwritten.
    """
    try:
        # Only now is it known which files the captures refer to.
        targets = list(filter(None, [options.table, picture]))
        check_not_inputs(targets, inputs)
        for target in [] if all_known else targets:
            if target.exists() and not (_is_our_table(target) or _is_picture(target)):
                raise ValueError(
                    f"{target} was not overwritten, as a capture that could not be read may refer "
                    "to it; choose another name"
                )
        if options.table:
            write_table(options.table, rows, options.against)
        if picture:
            from .._plots import save
            from .._recover.output.curves import draw_curves

            save(draw_curves(rows, options.against, custom.restored() if custom else None), picture)
    except (OSError, ValueError) as error:
        return [str(error)]
    return []


def _rows(
    options: argparse.Namespace, captures: list[list[Path]]
) -> Generator[tuple[int, Result], None, None]:
    """Each capture's index and its result, as they finish."""
    jobs = [(options, files) for files in captures]
    if options.scheduler:
        workers, jobs = dask_workers(options.scheduler), list(map(_from_any_folder, jobs))
        share = 1
    else:
        allowed = options.workers or cores()
        count = min(allowed, len(jobs))
        workers, share = separate_processes(count), allowed // count
    with workers as submit:
        futures = {submit(partial(_row, share), job): index for index, job in enumerate(jobs)}
        for future in as_completed(futures):
            index = futures[future]
            try:
                result = result_of(future)
            except WorkerError as error:
                result = [row_of(captures[index], None, str(error))], set(), None
            yield index, result


def _from_any_folder(job: Job) -> Job:
    options, files = copy(job[0]), job[1]
    options.pilots = options.pilots and options.pilots.absolute()
    if points := format_path(options.format):
        options.format = str(points.absolute())
    paths = [str(path.absolute()) for path in reference_paths(options)]
    options.reference = paths or options.reference
    return options, [path.absolute() for path in files]


def _row(share: int, job: Job) -> Result:
    options, files = job

    with noting_inputs() as opened:
        try:
            capture, given = open_capture(options, files)
            given = replace(given, is_traced=False, cores=min(share, given.cores))
            reference = load_reference(options)
            if options.carriers:
                survey, aided = Survey.of(capture, given), options.data_aided
                every = analyze_all(survey, reference, data_aided=aided)
                report, format = every.report(), every.each[every.main].format
            else:
                found = analyze(capture, given, reference, data_aided=options.data_aided)
                report, format = found.report, found.format
        except Exception as error:  # whatever one file does, it costs only its row
            return [row_of(files, None, described(error))], opened, None
    rows = rows_of(files, report)
    for row in rows:
        row["channels"] = [channel.name for channel in capture.channels]
        if options.against:
            doubt = row["warnings"].append
            row["against"] = variable_named(capture.variables, options.against, doubt)
    return rows, opened, StoredFormat.of(format) if format and format.name == CUSTOM else None
