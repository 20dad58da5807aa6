# SPDX-License-Identifier: GPL-3.0-or-later
# CMake makes the module from _build.py.in.
VERSION: str
PYTHON_VERSION: str
GNURADIO_PYTHON: str
PACKAGE_SOURCE: str
GNURADIO_NUMPY: int
DATA_FROM_PACKAGE: str
