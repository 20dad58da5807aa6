# SPDX-License-Identifier: GPL-3.0-or-later
"""What `poltrack recover` does alike for one capture and for many."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from .._capture.capture import Capture
from .._capture.selection import from_files, implied_pair
from .._output import check_not_inputs, unused_name
from .._pilots import pilots
from .._recover.output import writers
from .._recover.output.soft_bits import check_soft_bits
from .._recover.output.table import check_table
from .._recover.report import Report
from .._recover.settings import Settings


def open_capture(options: argparse.Namespace, files: list[Path]) -> tuple[Capture, Settings]:
    """The capture, and what the flags say about it."""
    capture = from_files(
        files,
        options.channels,
        options.dtype,
        options.interleave,
        (1, 2),
        real_pair=options.real_pair
        or implied_pair(options.polarizations, options.frequency_offset),
    )
    return capture, Settings(
        capture.require_sample_rate(options.sample_rate),
        options.format,
        options.symbol_rate,
        options.rolloff,
        options.dispersion,
        options.frequency_offset,
        options.polarizations,
        options={name: getattr(options, name) for name in ("wavelength", "skews", "taps")},
        frame=options.pilots and pilots.load(options.pilots),
    )


def picture_of(options: argparse.Namespace, usual: Path) -> Path | None:
    return None if options.no_plot else options.plot or unused_name(usual)


def check_results(options: argparse.Namespace, inputs: Iterable[Path]) -> None:
    """Fail before the work, where a result that was asked for could not be written after it.

    The picture that comes unasked has a new name, and never costs the figures.
    """
    outputs = writers.files_of(options.output) if options.output else []
    named = filter(None, [options.table, options.soft_bits, options.plot])
    check_not_inputs([*outputs, *named], inputs)
    if options.soft_bits:
        if options.output and options.output.resolve() == options.soft_bits.resolve():
            raise ValueError("--output and --soft-bits must be two files")
        check_soft_bits(options.soft_bits, options.force)
    if options.table:
        check_table(options.table, options.force)
    if options.plot:
        from .._plots import check_picture  # Matplotlib takes a second to import.

        check_picture(options.plot, options.force)


def failure_of(report: Report) -> str:
    if report["cause"]:
        return f"no lock: {report['cause']}"
    return report.get("reference_cause") or ""
