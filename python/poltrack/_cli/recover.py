# SPDX-License-Identifier: GPL-3.0-or-later
"""`poltrack recover`: its flags, and whether they ask for one capture or for many."""

import argparse
from pathlib import Path
from typing import Any

from .._standards import STANDARDS
from .info import add_file_flags
from .options import Outcome, add_command, count, quantity
from .reference import add_reference_flags, separate_captures

SUMMARY = "Recover the symbols of a capture blindly, and measure the link."
DETAILS = (
    "Only the sample rate is needed, and many files state it. A folder or a list of captures gives "
    "one table. The exit status is 0 with lock, 1 without, and 2 for bad input or a failed write."
)


class _FileOrStandard(argparse.Action):
    """Sets `pilots` to a file, whose name has an ending, or `standard` to a name."""

    def __call__(self, parser: Any, options: Any, text: Any, flag: str | None = None) -> None:
        if text.lower() in STANDARDS:
            options.pilots, options.standard = None, text
        elif Path(text).suffix:
            options.pilots, options.standard = Path(text), None
        else:
            choices = f"{', '.join(STANDARDS)} or a file that ends in .npz, .mat or .csv"
            raise argparse.ArgumentError(self, f"must be {choices}, not {text!r}")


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
    parser.add_argument(
        "--real-pair",
        choices=("iq", "xy"),
        help="what two real channels are: I and Q, or X and Y on a carrier (default: found from "
        "their spectra)",
    )

    def number(group: Any, flag: str, unit: str, meaning: str, **more: Any) -> None:
        metavar = unit.upper().replace("/", "_") or "B"
        group.add_argument(flag, type=quantity(unit), metavar=metavar, help=meaning, **more)

    number(parser, "--sample-rate", "Sa/s", "as 80G (default: the file's)")
    number(parser, "--start", "s", "where to begin, from the capture's first sample, as 20us")
    number(parser, "--stop", "s", "where to end, from the capture's first sample")

    signal = parser.add_argument_group("the signal (what is left out is estimated)")
    signal.add_argument(
        "--format",
        help="as pm-16qam, 8psk or pcs-64qam-5.4, or a file of points (.npy, .npz, .mat, .csv)",
    )
    number(signal, "--symbol-rate", "Bd", "as 28G; if it is the sample rate, only tracking is done")
    number(signal, "--rolloff", "", "of the pulses, from 0.01 to 1")
    number(signal, "--dispersion", "ps/nm", "the fibre's chromatic dispersion")
    number(
        signal, "--frequency-offset", "Hz", "roughly where the wanted one of several channels is"
    )
    signal.add_argument(
        "--carriers",
        choices=("all",),
        help="receive every carrier, with a row and numbered files for each (default: one)",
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
        action=_FileOrStandard,
        metavar="FILE",
        help=f"train on these pilots (.npz, .mat or .csv, or the name {' or '.join(STANDARDS)}), "
        "and put out the payload as it was sent",
    )
    parser.set_defaults(standard=None)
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
        "--traces", type=Path, metavar="FILE", help="for the arrays behind the pages: .npz or .mat"
    )
    results.add_argument(
        "--table", type=Path, metavar="FILE", help="for the figures, a row a capture: .csv or .json"
    )
    picture = results.add_mutually_exclusive_group()
    picture.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help=".png, .pdf or .svg (default: NAME-recovered.png beside the output, or here); a PDF "
        "holds both pages, and otherwise the second has -diagnosis added to its name",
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
        "--separate",
        action="store_true",
        help="take each file as a capture, also two or four that could be the channels of one",
    )
    where = many.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=count, metavar="N", help="captures at a time (default: one a core)"
    )
    where.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="work on a Dask cluster instead, whose workers see the files at the same paths",
    )


def run_recover(options: argparse.Namespace) -> Outcome:
    from .._capture.batches import split_captures

    if options.carriers and options.frequency_offset is not None:
        raise ValueError("--frequency-offset picks one carrier, and cannot go with --carriers all")
    separate_captures(options)
    options.channels = _names(options.channels)
    captures = split_captures(
        options.files,
        options.channels,
        options.dtype,
        options.interleave,
        many=bool(options.against),
        separate=options.separate,
    )
    is_batch = len(captures) > 1 or options.against or options.scheduler
    if is_batch or any(path.is_dir() for path in options.files):
        from .recover_many import run_many

        return run_many(options, captures)
    from .recover_one import run_one

    return run_one(options, captures[0])


def _names(given: list[str]) -> list[str]:
    return [name.strip() for group in given for name in group.split(",")]
