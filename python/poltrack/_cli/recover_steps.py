# SPDX-License-Identifier: GPL-3.0-or-later
"""What `poltrack recover` does alike for one capture and for many."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from .._capture.capture import Capture
from .._capture.selection import from_files, implied_pair
from .._output import check_not_inputs
from .._pilots import pilots
from .._recover.output import writers
from .._recover.output.soft_bits import check_soft_bits
from .._recover.output.table import Row, check_table, row_of
from .._recover.output.traces import check_traces
from .._recover.part import part_of
from .._recover.report import Report
from .._recover.settings import Settings
from .format import load_format


def open_capture(options: argparse.Namespace, files: list[Path]) -> tuple[Capture, Settings]:
    """The part of the capture that is wanted, and what the flags say about it."""
    capture = from_files(
        files,
        options.channels,
        options.dtype,
        options.interleave,
        (1, 2),
        real_pair=options.real_pair
        or implied_pair(options.polarizations, options.frequency_offset),
    )
    given = Settings(
        capture.require_sample_rate(options.sample_rate),
        load_format(options.format),
        options.symbol_rate,
        options.rolloff,
        options.dispersion,
        options.frequency_offset,
        options.polarizations,
        options={name: getattr(options, name) for name in ("wavelength", "skews", "taps")},
        frame=_frame_of(options),
    )
    return part_of(capture, given, options.start, options.stop), given


def _frame_of(options: argparse.Namespace) -> pilots | None:
    if options.standard:
        return pilots.standard(options.standard)
    return pilots.load(options.pilots) if options.pilots else None


def picture_of(options: argparse.Namespace, unused: Path) -> Path | None:
    return None if options.no_plot else options.plot or unused


def check_results(
    options: argparse.Namespace, inputs: Iterable[Path], diagnosis: Path | None = None
) -> None:
    """Fail before the work, where a result that was asked for could not be written after it.

    The picture that comes unasked has a new name, and never costs the figures. `diagnosis` is
    the file of the second page that goes with --plot.
    """
    outputs = writers.files_of(options.output) if options.output else []
    named = filter(
        None, [options.table, options.soft_bits, options.traces, options.plot, diagnosis]
    )
    check_not_inputs([*outputs, *named], inputs)
    for flag, path, check in (
        ("--soft-bits", options.soft_bits, check_soft_bits),
        ("--traces", options.traces, check_traces),
    ):
        if path:
            if options.output and options.output.resolve() == path.resolve():
                raise ValueError(f"--output and {flag} must be two files")
            check(path, options.force)
    if options.table:
        check_table(options.table, options.force)
    if options.plot:
        from .._plots import check_picture  # Matplotlib takes a second to import.

        for picture in filter(None, [options.plot, diagnosis]):
            check_picture(picture, options.force)


def rows_of(files: list[Path], report: Report) -> list[Row]:
    """One for the capture, or one for each of its carriers if all were asked for."""
    if "carriers" not in report:
        return [row_of(files, report, failure_of(report))]
    return [
        {"carrier": number} | row_of(files, carrier, failure_of(carrier))
        for number, carrier in enumerate(report["carriers"], 1)
    ]


def failure_of(report: Report) -> str:
    if len(carriers := report.get("carriers", [])) > 1:
        lacks = {
            "lock": sum(not carrier["locked"] for carrier in carriers),
            "match in the reference": sum("reference_cause" in carrier for carrier in carriers),
        }
        return "; ".join(
            f"{n} of {len(carriers)} carriers have no {what}" for what, n in lacks.items() if n
        )
    if report["cause"]:
        return f"no lock: {report['cause']}"
    return report.get("reference_cause") or ""
