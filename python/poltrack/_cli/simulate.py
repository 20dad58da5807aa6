# SPDX-License-Identifier: GPL-3.0-or-later
"""`poltrack simulate` and `poltrack demo`."""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from .. import _plots
from .._engineering import engineering
from .._link import RECEIVERS
from .._link.paper import nominal_link
from .._link.simulate import Run, simulate
from .._output import WriteError, unused_name
from .._units import format_title
from .options import Outcome, add_command, add_link_flags, count, link_settings, table

SETTLING_SYMBOLS = 20_000


def register(commands: Any) -> None:
    demo = add_command(commands, "demo", "Run a PM-16-QAM link and draw it.", run_demo)
    demo.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="default: poltrack-demo.png, numbered if that exists",
    )

    parser = add_command(
        commands, "simulate", "Run one emulated link and count its errors.", run_simulate
    )
    parser.add_argument("--format", default="pm-16qam", help="default: %(default)s")
    parser.add_argument(
        "--receiver",
        default="tracker",
        metavar="R",
        help=f"{', '.join(RECEIVERS)}; arguments as in kabsch:block_size=16 (default: tracker)",
    )
    parser.add_argument(
        "--symbols",
        type=count,
        default=2_000_000,
        metavar="N",
        help="to count (default: %(default)s)",
    )
    parser.add_argument(
        "--skip",
        type=count,
        default=SETTLING_SYMBOLS,
        metavar="N",
        help="symbols to let pass first (default: %(default)s)",
    )
    parser.add_argument("--seed", type=count, default=0)
    parser.add_argument(
        "--known-channel", action="store_true", help="start from the true channel, not blind"
    )
    parser.add_argument("--no-differential", action="store_true", help="no differential coding")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the constellations (.png, .pdf or .svg)"
    )
    parser.add_argument("--force", action="store_true", help="overwrite the picture")
    add_link_flags(parser, "channel")
    add_link_flags(parser, "disturbances")


def run_simulate(options: argparse.Namespace) -> Outcome:
    if options.plot:
        _plots.check_picture(options.plot, options.force)
    link = nominal_link(
        options.format, differential=not options.no_differential, **link_settings(options)
    )
    run = simulate(
        link, options.receiver, options.symbols, options.skip, options.seed, options.known_channel
    )
    return present(run, options.plot)


def run_demo(options: argparse.Namespace) -> Outcome:
    picture = options.plot or unused_name(Path("poltrack-demo.png"))
    if options.plot:
        _plots.check_picture(picture, overwrite=False)
    outcome = present(
        simulate(nominal_link("pm-16qam"), "tracker", 4_000_000, SETTLING_SYMBOLS), picture
    )
    on_screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if (
        on_screen
        and sys.stdout.isatty()
        and not options.json
        and picture.exists()
        and shutil.which("xdg-open")
    ):
        subprocess.Popen(
            ["xdg-open", picture.resolve()], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
    return outcome


def present(run: Run, picture: Path | None) -> Outcome:
    report = run.report
    name = format_title(report["format"])
    title = f"{name} at Es/N0 = {report['esn0_db']:.2f} dB, {report['receiver']}"
    rows: list[tuple[str, ...]] = [
        ("link", f"{title}, {engineering(report['symbol_rate'], 'Bd', 6)}"),
        ("linewidth", engineering(report["linewidth"], "Hz")),
        ("SOP drift", engineering(report["pol_linewidth"], "Hz", 3)),
    ]
    if report["locked"]:
        low, high = report["ser_interval"]
        rows += [
            (
                "counted",
                "{errors:,} errors and {slips:,} slips in {symbols:,} symbols".format(**report),
            ),
            ("SER", f"{report['ser']:.2e}  (95 %: {low:.2e} to {high:.2e})"),
            ("theory", f"{report['ser_theory']:.2e}  (noise alone)"),
            ("BER", f"{report['ber']:.2e}"),
            ("SNR", "{:.2f} dB in X, {:.2f} dB in Y".format(*report["snr_db"])),
        ]
        title += f": SER {report['ser']:.1e}, in noise alone {report['ser_theory']:.1e}"
    if picture:
        try:
            _plots.save(_plots.before_and_after(run.received, run.recovered, title), picture)
        except WriteError as error:
            return Outcome(report, table(rows), str(error), status=2)
        rows.append(("picture", str(picture.resolve())))
    failure = (
        "" if report["locked"] else "no lock: the noise or the drift is too much for this receiver"
    )
    return Outcome(report, table(rows), failure)
