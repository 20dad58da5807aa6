# SPDX-License-Identifier: GPL-3.0-or-later
"""`poltrack companion`: GNU Radio Companion, with this installation's blocks and Python."""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any, NoReturn

from .._build import DATA_FROM_PACKAGE, PACKAGE_SOURCE
from .._remedies import for_companion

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
    if not (program := shutil.which(name, path=_folders_of_programs())):
        raise FileNotFoundError(f"{name} was not found; {for_companion()}")
    for variable, folder in (
        ("GRC_BLOCKS_PATH", DATA / "grc" / "blocks"),
        ("PYTHONPATH", PACKAGE.parents[1]),
    ):
        os.environ[variable] = os.pathsep.join(
            filter(None, [str(folder), os.environ.get(variable)])
        )
    files = options.files or [str(DATA / "examples" / "poltrack" / "analyzer_qt.grc")]
    if sys.platform == "win32":  # There the program is no script, and exec does not wait.
        sys.exit(subprocess.call([program, *files]))
    # Companion runs flowgraphs with the Python that runs it.
    os.execv(sys.executable, [sys.executable, program, *files])


def _folders_of_programs() -> str | None:
    """In a conda environment, the rest of PATH could give the Companion of another GNU Radio."""
    if PACKAGE_SOURCE != "conda":
        return None
    folders = ("bin", "Scripts", "Library/bin")
    return os.pathsep.join(str(Path(sys.base_prefix, folder)) for folder in folders)
