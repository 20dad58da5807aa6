# SPDX-License-Identifier: GPL-3.0-or-later
"""`poltrack recover` on one capture: its figures, symbols and picture."""

import argparse
import re
import sys
import tempfile
import textwrap
import time
from contextlib import ExitStack
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._capture.storage import noting_inputs
from .._output import naming
from .._recover.analysis import Analysis, analyze
from .._recover.carriers import Survey, analyze_all
from .._recover.output import soft_bits, writers
from .._recover.output.carrier_text import carrier_table, carrier_warnings, describe_total
from .._recover.output.names import reworded
from .._recover.output.table import write_table
from .._recover.output.text import describe, repeating_flags
from .._recover.output.traces import write_traces
from .._recover.report import Report
from .options import Outcome, table
from .pages import diagnosis_path, save_pages, unused_for_pages
from .recover_steps import check_results, failure_of, open_capture, picture_of, rows_of
from .reference import load_reference

BAR_SECONDS = 2  # a shorter run gets no progress bar
WARNING_WIDTH = 100
PER_CARRIER = ("output", "soft_bits", "traces")  # the results that each carrier has a file for


def run_one(options: argparse.Namespace, files: list[Path]) -> Outcome:
    with noting_inputs() as inputs:
        capture, given = open_capture(options, files)
        reference = load_reference(options)
    folder = options.output.parent if options.output else Path()
    picture = picture_of(options, unused_for_pages(folder / f"{files[0].stem}-recovered.png"))
    given = replace(given, is_traced=bool(picture or options.traces))
    survey = Survey.of(capture, given) if options.carriers else None
    each = [_for_carrier(options, n, survey.count) for n in range(survey.count)] if survey else []
    second_page = options.plot and not survey and diagnosis_path(options.plot)
    for own in each or [options]:
        check_results(own, {*options.files, *inputs}, second_page or None)
        if own.output:
            symbols = capture.length * (given.symbol_rate or 0) / (given.sample_rate or 1)
            writers.check_output(own.output, options.force, symbols)

    writes = _Writes()
    with ExitStack() as stack:
        spools = [_Spool(own.output or own.soft_bits, stack) for own in each or [options]]
        progress, aided = _Progress(capture.length, stack).show, options.data_aided
        if survey:
            every = analyze_all(survey, reference, [one.write for one in spools], progress, aided)
            analyses = every.each
        else:
            write = spools[0].write
            analyses = [
                analyze(capture, given, reference, write=write, progress=progress, data_aided=aided)
            ]
        for found, own, spool in zip(analyses, each or [options], spools, strict=True):
            _store(found, own, spool, writes)
            found.report["channels"] = [channel.name for channel in capture.channels]
    if survey:
        older = _on_older_files(options, [found.report for found in analyses])
        for found in analyses:
            found.report["warnings"] += older
    traces = [found.trace for found in analyses]
    report = every.report() if survey else analyses[0].report
    report["picture"] = report["diagnosis"] = None
    if picture:
        writes.succeeds(report.update, save_pages(picture, traces, report, files[0].name))
    if options.table:
        writes.succeeds(write_table, options.table, rows_of(files, report))
    failure = "; ".join(filter(None, [reworded(failure_of(report), report), *writes.errors]))
    text = _text_of_all(report) if survey else _text(report)
    return Outcome(report, text, failure, status=2 if writes.errors else 1)


def _for_carrier(options: argparse.Namespace, index: int, count: int) -> argparse.Namespace:
    """The names of its files end in its number, which all have as many digits."""
    own = copy(options)
    for name in PER_CARRIER:
        if path := getattr(options, name):
            setattr(own, name, path.with_stem(f"{path.stem}-{index + 1:0{len(str(count))}}"))
    return own


def _on_older_files(options: argparse.Namespace, reports: list[Any]) -> list[str]:
    """A pattern that takes in the numbered files would mix these with the new ones."""
    older = []
    for name in PER_CARRIER:
        if path := getattr(options, name):
            numbered = re.compile(rf"{re.escape(path.stem)}-\d+{re.escape(path.suffix)}")
            found = {str(file) for file in path.parent.iterdir() if numbered.fullmatch(file.name)}
            older += sorted(found - {report[name] for report in reports})
    return [f"These files are older, and not of this capture: {', '.join(older)}."] * bool(older)


class _Writes:
    """A failed write does not cost the figures."""

    def __init__(self) -> None:
        self.errors: list[str] = []

    def succeeds(self, write: Any, *arguments: Any) -> bool:
        try:
            write(*arguments)
        except (OSError, ValueError) as error:
            self.errors.append(str(error))
            return False
        return True


def _store(found: Analysis, options: argparse.Namespace, spool: "_Spool", writes: _Writes) -> None:
    """Writes the files of one carrier, and names them in its report."""
    report = found.report
    report["soft_bits"] = report["output"] = report["traces"] = None
    if not report["locked"]:
        return
    if (path := options.soft_bits) and writes.succeeds(
        spool.store_soft_bits, path, found.format, report
    ):
        report["soft_bits"] = str(path)
        report["warnings"] += [] if report["pilots"] else [soft_bits.AMBIGUITY]
    if options.output and writes.succeeds(spool.store, report, options.force):
        report["output"] = str(options.output)
    if options.traces and writes.succeeds(write_traces, options.traces, found.trace.arrays()):
        report["traces"] = str(options.traces)


def _text_of_all(report: Report) -> str:
    rows: list[tuple[str, ...]] = [("channels", ", ".join(report["channels"]))]
    rows += describe_total(report)
    carriers: list[Any] = report["carriers"]
    for name in PER_CARRIER:
        if paths := [carrier[name] for carrier in carriers if carrier[name]]:
            rows.append((name.replace("_", " "), ", ".join(paths)))
    rows += [("picture", report["picture"])] if report["picture"] else []
    warnings = map(_as_warning, carrier_warnings(report))
    return "\n".join([table(carrier_table(report)), "", table(rows), *warnings])


def _as_warning(sentence: str) -> str:
    return textwrap.fill(f"warning: {sentence}", WARNING_WIDTH, subsequent_indent="  ")


def _text(report: Report) -> str:
    rows: list[tuple[str, ...]] = [*describe(report)]
    extras = {
        "to repeat": repeating_flags(report),
        "output": report["output"],
        "soft bits": report["soft_bits"],
        "traces": report["traces"],
        "picture": report["picture"],
        "diagnosis": report["diagnosis"] if report["diagnosis"] != report["picture"] else None,
    }
    if (report["carrier_count"] or 1) > 1:
        extras["the others"] = "--carriers all, or --frequency-offset for one"
    rows += [(label, str(text)) for label, text in extras.items() if text]
    warnings = [_as_warning(reworded(sentence, report)) for sentence in report["warnings"]]
    return "\n".join([table(rows), *warnings])


class _Spool:
    """Holds the symbols in a scratch file beside the output, until they are known to be locked."""

    def __init__(self, output: Path | None, stack: ExitStack) -> None:
        self._output = output
        self._error: OSError | None = None
        self._count = 0
        if output:
            with naming(output):
                folder = tempfile.TemporaryDirectory(prefix=".poltrack-", dir=output.parent)
            self._path = Path(stack.enter_context(folder), "symbols")

    def write(self, symbols: np.ndarray) -> None:
        self._count += symbols.shape[1]
        if self._output and not self._error:
            try:
                with naming(self._output), self._path.open("ab") as file:
                    file.write(symbols.T.tobytes())
            except OSError as error:
                self._error = error

    def store_soft_bits(self, path: Path, format: Any, report: Any) -> None:
        if self._error:
            raise self._error
        symbols = np.memmap(self._path, np.complex64, "r").reshape(-1, report["polarizations"])
        soft_bits.write_soft_bits(path, symbols.T, format, report)

    def store(self, report: Any, overwrite: bool) -> None:
        if self._error:
            raise self._error
        assert self._output
        writers.check_output(self._output, overwrite, self._count)
        writers.write_symbols(self._output, self._path, report)


class _Progress:
    """A bar on a terminal, which appears once the run promises to be long."""

    def __init__(self, total: int, stack: ExitStack) -> None:
        self._total, self._stack = total, stack
        self._begun = time.monotonic()
        self._first: tuple[float, int] | None = None
        self._bar: Any = None

    def show(self, done: int) -> None:
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
            return
        now = time.monotonic()
        since, first = self._first = self._first or (now, done)
        remaining = (now - since) * (self._total - done) / max(done - first, 1)
        if remaining and now - self._begun + remaining > BAR_SECONDS and sys.stderr.isatty():
            from tqdm import tqdm

            bar = tqdm(total=self._total, initial=done, unit="Sa", unit_scale=True, leave=False)
            self._bar = self._stack.enter_context(bar)
