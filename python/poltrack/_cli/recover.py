# SPDX-License-Identifier: GPL-3.0-or-later
"""`poltrack recover`: its flags, and the run on one capture."""

import argparse
import sys
import tempfile
import textwrap
import time
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._output import naming, unused_name
from .info import add_file_flags
from .options import Outcome, add_command, count, quantity, table
from .reference import add_reference_flags, load_reference, reference_paths, separate_captures

if TYPE_CHECKING:
    import numpy as np

    from .._capture.capture import Capture
    from .._recover.report import Report
    from .._recover.settings import Settings

SUMMARY = "Recover the symbols of a capture blindly, and measure the link."
DETAILS = (
    "Only the sample rate is needed, and many files state it. A folder or a list of captures gives "
    "one table. The exit status is 0 with lock, 1 without, and 2 for bad input or a failed write."
)
BAR_SECONDS = 2  # a shorter run gets no progress bar
WARNING_WIDTH = 100


def register(commands: Any) -> None:
    parser = add_command(commands, "recover", SUMMARY, run_recover)
    parser.description = f"{SUMMARY} {DETAILS}"
    add_file_flags(parser, files="*")
    parser.add_argument(
        "--channels",
        nargs="+",
        default=[],
        metavar="NAME",
        help="X Y, or XI XQ YI YQ, or an array that holds them; one polarization is X, or XI XQ, "
        "or one real channel on a carrier",
    )

    def number(group: Any, flag: str, unit: str, meaning: str, **more: Any) -> None:
        metavar = unit.upper().replace("/", "_") or "B"
        group.add_argument(flag, type=quantity(unit), metavar=metavar, help=meaning, **more)

    number(parser, "--sample-rate", "Sa/s", "as 80G (default: the file's)")

    signal = parser.add_argument_group("the signal (what is left out is estimated)")
    signal.add_argument("--format", help="as pm-16qam, 8psk or pcs-64qam-5.4")
    number(signal, "--symbol-rate", "Bd", "as 28G; if it is the sample rate, only tracking is done")
    number(signal, "--rolloff", "", "of the pulses, from 0.01 to 1")
    number(signal, "--dispersion", "ps/nm", "the fibre's chromatic dispersion")
    number(
        signal, "--frequency-offset", "Hz", "roughly where the wanted one of several channels is"
    )
    signal.add_argument("--polarizations", type=int, choices=(1, 2), help="that carry data")

    receiver = parser.add_argument_group("the receiver")
    number(receiver, "--wavelength", "m", "for the dispersion (default: 1550nm)", default=1550e-9)
    number(
        receiver,
        "--skews",
        "s",
        "delays of XI XQ YI YQ, from which the blind search starts",
        nargs=4,
        default=[0.0] * 4,
    )
    receiver.add_argument(
        "--taps", type=int, default=41, metavar="N", help="of the equalizer (default: %(default)s)"
    )

    training = receiver.add_mutually_exclusive_group()
    training.add_argument(
        "--pilots",
        type=Path,
        metavar="FILE",
        help="train on these pilots (.npz, .mat or .csv), and put out the payload as it was sent",
    )
    training.add_argument(
        "--data-aided", action="store_true", help="train on every symbol of the reference"
    )

    add_reference_flags(parser)

    results = parser.add_argument_group("results")
    results.add_argument(
        "--output",
        type=Path,
        metavar="OUT",
        help="for the symbols: .npy, .mat, .sigmf or .sigmf-meta",
    )
    results.add_argument(
        "--soft-bits",
        type=Path,
        metavar="FILE",
        help="for the log-likelihood ratios: .npy, a row a symbol, or .f32, raw floats",
    )
    results.add_argument(
        "--table", type=Path, metavar="FILE", help="for the figures, a row a capture: .csv or .json"
    )
    picture = results.add_mutually_exclusive_group()
    picture.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help=".png, .pdf or .svg (default: NAME-recovered.png beside the output, or here)",
    )
    picture.add_argument("--no-plot", action="store_true", help="draw no picture")
    results.add_argument("--force", action="store_true", help="overwrite results that exist")

    many = parser.add_argument_group("many captures")
    many.add_argument(
        "--against",
        metavar="NAME",
        help="plot BER and SNR against this number, as osnr: a variable in the files, or the "
        "number beside this word in their names, or else the only number that differs there",
    )
    many.add_argument(
        "--workers", type=count, metavar="N", help="captures at a time (default: one a core)"
    )


def run_recover(options: argparse.Namespace) -> Outcome:
    from .._capture.batches import split_captures

    separate_captures(options)
    options.channels = _names(options.channels)
    captures = split_captures(options.files, options.channels, options.dtype, options.interleave)
    if len(captures) > 1 or options.against or any(path.is_dir() for path in options.files):
        from .recover_many import run_many

        return run_many(options, captures)
    return _run_one(options, captures[0])


def _names(given: list[str]) -> list[str]:
    return [name.strip() for group in given for name in group.split(",")]


def open_capture(options: argparse.Namespace, files: list[Path]) -> tuple["Capture", "Settings"]:
    """The capture, and what the flags say about it."""
    from .._capture.selection import from_files
    from .._pilots import pilots
    from .._recover.settings import Settings

    capture = from_files(files, options.channels, options.dtype, options.interleave, (1, 2))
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


def aiding_paths(options: argparse.Namespace) -> list[Path]:
    """The files of the reference and of the pilots."""
    return [*reference_paths(options), *filter(None, [options.pilots])]


def check_results(options: argparse.Namespace, picture: Path | None, inputs: list[Path]) -> None:
    """Fail before the work, where the table or the picture could not be written after it."""
    from .._recover.output.soft_bits import check_soft_bits
    from .._recover.output.table import check_table

    for target in filter(None, [options.table, options.soft_bits, picture]):
        if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
            raise ValueError(f"{target} is an input, and is never overwritten")
    if options.soft_bits:
        if options.output and options.output.resolve() == options.soft_bits.resolve():
            raise ValueError("--output and --soft-bits must be two files")
        check_soft_bits(options.soft_bits, options.force)
    if options.table:
        check_table(options.table, options.force)
    if picture:
        from .._plots import check_picture

        check_picture(picture, options.force)


def failure_of(report: "Report") -> str:
    if report["cause"]:
        return f"no lock: {report['cause']}"
    if report.get("reference", True) is None:
        return "the symbols of the reference were not found in the capture"
    return ""


def _run_one(options: argparse.Namespace, files: list[Path]) -> Outcome:
    from .._recover.analysis import analyze
    from .._recover.output import soft_bits, writers
    from .._recover.output.table import row_of, write_table

    capture, given = open_capture(options, files)
    reference, output = load_reference(options), options.output
    inputs = [*options.files, *aiding_paths(options)]
    if output:
        symbols = capture.length * (given.symbol_rate or 0) / (given.sample_rate or 1)
        writers.check_output(output, options.force, symbols, inputs)
    folder = output.parent if output else Path()
    picture = None
    if not options.no_plot:
        picture = options.plot or unused_name(folder / f"{files[0].stem}-recovered.png")
    check_results(options, picture, inputs)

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
        report, trace = analyze(
            capture,
            given,
            reference,
            write=spool.write,
            progress=_Progress(capture.length, stack).show,
            for_picture=picture is not None,
            data_aided=options.data_aided,
        )
        report["soft_bits"] = None
        wanted = options.soft_bits and report["locked"]
        if wanted and succeeds(spool.store_soft_bits, options.soft_bits, report):
            report["soft_bits"] = str(options.soft_bits)
            report["warnings"] += [] if report["pilots"] else [soft_bits.AMBIGUITY]
        written = output and report["locked"] and succeeds(spool.store, report, options.force)
    report["channels"] = [channel.name for channel in capture.channels]
    report["output"], report["picture"] = str(output) if written else None, None
    if picture:
        from .._plots import save
        from .._recover.output.page import draw_page

        if succeeds(save, draw_page(trace, report, files[0].name), picture):
            report["picture"] = str(picture)
    if options.table:
        succeeds(write_table, options.table, [row_of(files, report, failure_of(report))])
    failure = "; ".join(filter(None, [failure_of(report), *errors]))
    return Outcome(report, _text(report), failure, status=2 if errors else 1)


def _text(report: "Report") -> str:
    from .._recover.output.text import describe, repeating_flags

    rows: list[tuple[str, ...]] = [*describe(report)]
    extras = {
        "to repeat": repeating_flags(report),
        "output": report["output"],
        "soft bits": report["soft_bits"],
        "picture": report["picture"],
    }
    rows += [(label, text) for label, text in extras.items() if text]
    warnings = [
        textwrap.fill(f"warning: {sentence}", WARNING_WIDTH, subsequent_indent="  ")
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

    def write(self, symbols: "np.ndarray") -> None:
        self._count += symbols.shape[1]
        if self._output and not self._error:
            try:
                with naming(self._output), self._path.open("ab") as file:
                    file.write(symbols.T.tobytes())
            except OSError as error:
                self._error = error

    def store_soft_bits(self, path: Path, report: Any) -> None:
        import numpy as np

        from .._recover.output.soft_bits import write_soft_bits

        if self._error:
            raise self._error
        symbols = np.memmap(self._path, np.complex64, "r").reshape(-1, report["polarizations"])
        write_soft_bits(path, symbols.T, report)

    def store(self, report: Any, overwrite: bool) -> None:
        from .._recover.output import writers

        if self._error:
            raise self._error
        assert self._output
        writers.check_output(self._output, overwrite, self._count, [])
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
