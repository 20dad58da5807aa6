# SPDX-License-Identifier: GPL-3.0-or-later
"""Print, as a CMake list, the major version of GNU Radio's NumPy and that of its pybind11 ABI."""

import re
from importlib.metadata import distributions
from pathlib import Path

import numpy
from gnuradio.gr import gr_python

binary = Path(gr_python.__file__)
# The NumPy installed beside GNU Radio, even if another hides it.
beside = [found.version for found in distributions(name="numpy", path=[str(binary.parents[2])])]
internals = re.search(rb"__pybind11_internals_v(\d+)", binary.read_bytes())
print(
    [*beside, numpy.__version__][0].split(".")[0], int(internals[1]) if internals else 99, sep=";"
)
