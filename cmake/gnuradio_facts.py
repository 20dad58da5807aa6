# SPDX-License-Identifier: GPL-3.0-or-later
"""Print, as a CMake list, the major version of GNU Radio's NumPy and its pybind11 tag."""

import re
from importlib.metadata import distributions
from pathlib import Path

import numpy
from gnuradio.gr import gr_python

binary = Path(gr_python.__file__)
# The NumPy installed beside GNU Radio, even if another hides it.
beside = [found.version for found in distributions(name="numpy", path=[str(binary.parents[2])])]
tag = re.search(rb"__pybind11_internals_(v\d+\w*)__\0", binary.read_bytes())
print([*beside, numpy.__version__][0].split(".")[0], tag[1].decode() if tag else "none", sep=";")
