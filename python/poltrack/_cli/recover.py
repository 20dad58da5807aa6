# SPDX-License-Identifier: GPL-3.0-or-later
"""`poltrack recover`."""

import argparse
import os
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from .._output import unused_name
from .info import add_file_flags
from .options import Outcome, add_command, quantity, table


def register(commands: Any) -> None:
    parser = add_command(
        commands, "recover", "Recover the symbols of a capture, blindly.", run_recover
    )
    add_file_flags(parser)
    parser.add_argument(
        "--channels",
        nargs="+",
        default=[],
        metavar="NAME",
        help="X Y, or XI XQ YI YQ, or an array that holds them",
    )
    parser.add_argument("--format", required=True, help="as pm-16qam")
    parser.add_argument("--symbol-rate", type=quantity("Bd"), required=True, metavar="BD")
    parser.add_argument(
        "--sample-rate", type=quantity("Sa/s"), metavar="HZ", help="default: the file's"
    )
    parser.add_argument(
        "--rolloff", type=quantity(""), default=0.1, metavar="B", help="default: %(default)s"
    )
    parser.add_argument(
        "--dispersion",
        type=quantity("ps/nm"),
        default=0.0,
        metavar="PS_NM",
        help="the fibre's, in ps/nm",
    )
    parser.add_argument(
        "--wavelength",
        type=quantity("m"),
        default=1550e-9,
        metavar="M",
        help="default: %(default)s",
    )
    parser.add_argument(
        "--skews",
        type=quantity("s"),
        nargs=4,
        default=[0.0] * 4,
        metavar="S",
        help="delays of XI XQ YI YQ, in seconds",
    )
    parser.add_argument(
        "--taps", type=int, default=41, metavar="N", help="of the equalizer (default: %(default)s)"
    )
    parser.add_argument(
        "--reference", type=Path, metavar="FILE", help="the sent symbols, for SER, BER and GMI"
    )
    parser.add_argument("--reference-channels", nargs="+", default=[], metavar="NAME")
    parser.add_argument(
        "--output",
        type=Path,
        metavar="OUT",
        help="for the symbols: .npy, .mat, .sigmf or .sigmf-meta",
    )
    picture = parser.add_mutually_exclusive_group()
    picture.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="default: NAME-recovered.png beside the output, or here",
    )
    picture.add_argument("--no-plot", action="store_true")
    parser.add_argument("--force", action="store_true", help="overwrite the output and the picture")


def run_recover(options: argparse.Namespace) -> Outcome:
    from .. import _plots
    from .._capture.selection import from_files
    from .._recover import recover_capture, writers
    from .._recover.page import draw_page

    def names(given: list[str]) -> list[str]:
        return [name.strip() for group in given for name in group.split(",")]

    capture = from_files(options.files, names(options.channels), options.dtype, options.interleave)
    reference = None
    if options.reference:
        reference = from_files(
            [options.reference],
            names(options.reference_channels),
            options.dtype,
            None,
            (1, 2),
            "--reference-channels",
            sent=True,
        )
    sample_rate = capture.require_sample_rate(options.sample_rate)

    output = options.output
    if output:
        symbols = capture.length * options.symbol_rate / (sample_rate or 1)
        writers.check_output(
            output, options.force, symbols, [*options.files, *filter(None, [options.reference])]
        )
    folder = output.parent if output else Path()
    picture = (
        None
        if options.no_plot
        else options.plot or unused_name(folder / f"{options.files[0].stem}-recovered.png")
    )
    if picture:
        _plots.check_picture(picture, options.force)

    settings = {
        name: getattr(options, name)
        for name in ("format", "symbol_rate", "rolloff", "wavelength", "skews", "taps")
    }
    settings |= {"sample_rate": sample_rate, "dispersion_ps_nm": options.dispersion}
    with ExitStack() as stack:
        scratch = (
            Path(
                stack.enter_context(tempfile.TemporaryDirectory(prefix=".poltrack-", dir=folder)),
                "symbols",
            )
            if output
            else Path(os.devnull)
        )
        with scratch.open("wb") as file:
            report, trace = recover_capture(
                capture, settings, reference, lambda piece: file.write(piece.T.tobytes())
            )
        if output and report["locked"]:
            writers.write_symbols(output, scratch, report)
    if picture:
        _plots.save(draw_page(trace, report, options.files[0].name), picture)

    report |= {
        "channels": [channel.name for channel in capture.channels],
        "output": str(output) if output and report["locked"] else None,
        "picture": picture and str(picture),
    }
    failure = f"no lock: {report['cause']}" if report["cause"] else ""
    if reference and not failure and not report["reference"]:
        failure = f"the symbols of {options.reference} were not found in the capture"
    return Outcome(report, table(describe(report, options.dispersion)), failure)


def describe(report: dict[str, Any], given_dispersion: float) -> list[tuple[str, ...]]:
    def both(values: list[float], style: str, unit: str = "") -> str:
        return f"{values[0]:{style}}{unit} in X, {values[1]:{style}}{unit} in Y"

    rows = {"channels": ", ".join(report["channels"]), "lock": "no"}
    if report["locked"]:
        lead_in = f", after {report['lead_in']:,} without data" if report["lead_in"] else ""
        data, carrier = report["symbols"] - report["lead_in"], report["frequency_offset"]
        rows |= {
            "lock": f"yes, on {report['locked_share']:.1%} of {data:,} symbols{lead_in}",
            "offsets": f"carrier {carrier:+.4g} Hz, clock {report['clock_ppm']:+.1f} ppm",
            "SNR, blind": both(report["snr_db"], ".2f", " dB"),
            "EVM": both(report["evm_percent"], ".1f", " %"),
        }
    if report["dispersion_ps_nm"] != given_dispersion:
        rows["dispersion"] = f"{report['dispersion_ps_nm']:g} ps/nm: only the opposite sign locks"
    if report["bad_samples"]:
        rows["not finite"] = f"{report['bad_samples']:,} samples, taken as zero"
    if scored := report.get("reference"):
        notes = ", conjugated" * any(scored["conjugated"]) + ", repeating" * scored["repeats"]
        rows |= {
            "reference": "{errors:,} errors and {slips:,} slips in {symbols:,} symbols".format(
                **scored
            )
            + notes,
            "SNR": both(scored["snr_db"], ".2f", " dB"),
            "SER": f"{scored['ser']:.3g} in 4D; {both(scored['ser_per_polarization'], '.3g')}",
            "BER": f"{scored['ber']:.3g}",
            "GMI": f"{scored['gmi']:.3f} bits per 4D symbol",
        }
    rows |= {name: report[name] for name in ("output", "picture") if report[name]}
    return list(rows.items())
