# SPDX-License-Identifier: GPL-3.0-or-later
"""Loads the compiled module, and says what to do where the environment does not suit it."""

import sys
from importlib import import_module
from importlib.util import find_spec

from ._build import GNURADIO_NUMPY, PACKAGE_SOURCE, PYTHON_VERSION
from ._remedies import for_numpy, for_pybind11, for_python


def load() -> None:
    running = f"{sys.version_info.major}.{sys.version_info.minor}"
    if running != PYTHON_VERSION:
        raise ImportError(
            f"gr-poltrack was built for Python {PYTHON_VERSION}, and this is {running}. "
            f"{for_python()}"
        )
    # A Python without GNU Radio has a NumPy of its own too, which is not what is wrong with it.
    without_gnuradio = f"{sys.executable} cannot import GNU Radio. {for_python()}"
    if find_spec("gnuradio.gr") is None:
        raise ImportError(without_gnuradio)
    try:
        numpy = import_module("numpy")
    except ImportError as error:
        raise ImportError(
            f"{sys.executable} does not see GNU Radio's NumPy. {for_python()}"
        ) from error
    # conda chooses a NumPy that suits GNU Radio, which need not be that of this build.
    if PACKAGE_SOURCE != "conda" and int(numpy.__version__.split(".")[0]) > GNURADIO_NUMPY:
        raise ImportError(
            f"GNU Radio was built for NumPy {GNURADIO_NUMPY}, which NumPy {numpy.__version__} "
            f"hides. {for_numpy()}"
        )
    try:
        import_module("gnuradio.gr")
    except ImportError as error:
        raise ImportError(without_gnuradio) from error
    try:
        import_module("._native", __package__)
    except ImportError as error:
        if "unknown base type" in str(error):
            advice = f"it was built with another pybind11 than GNU Radio. {for_pybind11()}"
        else:
            advice = f"{error}. If GNU Radio was updated, build gr-poltrack again"
        raise ImportError(f"gr-poltrack cannot be loaded: {advice}.") from error


load()
