# SPDX-License-Identifier: GPL-3.0-or-later
"""`poltrack companion`: GNU Radio Companion, with this installation's blocks and Python."""

import argparse
import os
import shutil
import sys
from pathlib import Path
from typing import Any, NoReturn

from .._build import DATA_FROM_PACKAGE

PACKAGE = Path(__file__).resolve().parents[1]
DATA = (PACKAGE / DATA_FROM_PACKAGE / "gnuradio").resolve()


def register(commands: Any) -> None:
    summary = "Open GNU Radio Companion with these blocks."
    parser = commands.add_parser("companion", help=summary, description=summary)
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help=f"default: an example from {DATA / 'examples' / 'poltrack'}".replace("%", "%%"),
    )
    parser.add_argument("--compile", action="store_true", help="run grcc on the files instead")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> NoReturn:
    name = "grcc" if options.compile else "gnuradio-companion"
    if not (program := shutil.which(name)):
        raise FileNotFoundError(f"{name} is not on PATH; it comes with GNU Radio")
    for variable, folder in (
        ("GRC_BLOCKS_PATH", DATA / "grc" / "blocks"),
        ("PYTHONPATH", PACKAGE.parents[1]),
    ):
        os.environ[variable] = os.pathsep.join(
            filter(None, [str(folder), os.environ.get(variable)])
        )
    # Companion runs flowgraphs with the Python that runs it.
    files = options.files or [str(DATA / "examples" / "poltrack" / "analyzer_qt.grc")]
    os.execv(sys.executable, [sys.executable, program, *files])
