# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the folder, relative to the prefix given, in which Python modules belong."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1]).resolve()
searched = [Path(folder).resolve() for folder in site.getsitepackages()]
below = [folder.relative_to(prefix) for folder in searched if folder.is_relative_to(prefix / "lib")]
version = f"python{sys.version_info.major}.{sys.version_info.minor}"
print(below[0].as_posix() if below else f"lib/{version}/site-packages")
