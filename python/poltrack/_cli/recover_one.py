# SPDX-License-Identifier: GPL-3.0-or-later
"""`poltrack recover` on one capture: its figures, symbols and picture."""

import argparse
import sys
import tempfile
import textwrap
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .._capture.storage import noting_inputs
from .._output import naming
from .._recover.analysis import analyze
from .._recover.output import soft_bits, writers
from .._recover.output.names import reworded
from .._recover.output.table import row_of, write_table
from .._recover.output.text import describe, repeating_flags
from .._recover.output.traces import write_traces
from .._recover.report import Report
from .options import Outcome, table
from .pages import diagnosis_path, save_pages, unused_for_pages
from .recover_steps import check_results, failure_of, open_capture, picture_of
from .reference import load_reference

BAR_SECONDS = 2  # a shorter run gets no progress bar
WARNING_WIDTH = 100


def run_one(options: argparse.Namespace, files: list[Path]) -> Outcome:
    with noting_inputs() as inputs:
        capture, given = open_capture(options, files)
        reference, output = load_reference(options), options.output
    folder = output.parent if output else Path()
    picture = picture_of(options, unused_for_pages(folder / f"{files[0].stem}-recovered.png"))
    check_results(options, {*options.files, *inputs}, options.plot and diagnosis_path(options.plot))
    if output:
        symbols = capture.length * (given.symbol_rate or 0) / (given.sample_rate or 1)
        writers.check_output(output, options.force, symbols)

    errors: list[str] = []

    def succeeds(write: Any, *arguments: Any) -> bool:
        """A failed write does not cost the figures."""
        try:
            write(*arguments)
        except (OSError, ValueError) as error:
            errors.append(str(error))
            return False
        return True

    with ExitStack() as stack:
        spool = _Spool(output or options.soft_bits, stack)
        found = analyze(
            capture,
            given,
            reference,
            write=spool.write,
            progress=_Progress(capture.length, stack).show,
            data_aided=options.data_aided,
        )
        report, trace = found.report, found.trace
        report["soft_bits"] = None
        wanted = options.soft_bits and report["locked"]
        if wanted and succeeds(spool.store_soft_bits, options.soft_bits, found.format, report):
            report["soft_bits"] = str(options.soft_bits)
            report["warnings"] += [] if report["pilots"] else [soft_bits.AMBIGUITY]
        written = output and report["locked"] and succeeds(spool.store, report, options.force)
    report["channels"] = [channel.name for channel in capture.channels]
    report["output"] = str(output) if written else None
    report["traces"] = report["picture"] = report["diagnosis"] = None
    wanted = options.traces and report["locked"]
    if wanted and succeeds(write_traces, options.traces, trace.arrays()):
        report["traces"] = str(options.traces)
    if picture:
        succeeds(report.update, save_pages(picture, trace, report, files[0].name))
    if options.table:
        succeeds(write_table, options.table, [row_of(files, report, failure_of(report))])
    failure = "; ".join(filter(None, [reworded(failure_of(report), report), *errors]))
    return Outcome(report, _text(report), failure, status=2 if errors else 1)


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
    rows += [(label, str(text)) for label, text in extras.items() if text]
    warnings = [
        textwrap.fill(
            f"warning: {reworded(sentence, report)}", WARNING_WIDTH, subsequent_indent="  "
        )
        for sentence in report["warnings"]
    ]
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
