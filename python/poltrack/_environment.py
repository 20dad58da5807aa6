# SPDX-License-Identifier: GPL-3.0-or-later
"""Loads the compiled module, and says what to do where the environment does not suit it."""

import sys
from importlib import import_module

from ._build import GNURADIO_NUMPY, GNURADIO_PYTHON, PYTHON_VERSION

VENV_ADVICE = (
    f"Use {GNURADIO_PYTHON}, or an environment made by `{GNURADIO_PYTHON} -m venv "
    "--system-site-packages DIR`."
)


def load() -> None:
    running = f"{sys.version_info.major}.{sys.version_info.minor}"
    if running != PYTHON_VERSION:
        raise ImportError(
            f"gr-poltrack was built for Python {PYTHON_VERSION}, and this is {running}. "
            f"{VENV_ADVICE}"
        )
    try:
        numpy = import_module("numpy")
    except ImportError as error:
        raise ImportError(
            f"{sys.executable} does not see GNU Radio's NumPy. {VENV_ADVICE}"
        ) from error
    if int(numpy.__version__.split(".")[0]) > GNURADIO_NUMPY:
        raise ImportError(
            f"GNU Radio was built for NumPy {GNURADIO_NUMPY}, which NumPy {numpy.__version__} "
            "hides. "
            f"Run `{sys.executable} -m pip uninstall numpy`, and take SciPy, Matplotlib and h5py "
            "from apt."
        )
    try:
        import_module("gnuradio.gr")
    except ImportError as error:
        raise ImportError(f"{sys.executable} cannot import GNU Radio. {VENV_ADVICE}") from error
    try:
        import_module("._native", __package__)
    except ImportError as error:
        if "unknown base type" in str(error):
            advice = (
                "it was built with another pybind11 than GNU Radio. Run `apt install "
                "pybind11-dev`, and build it in an empty folder"
            )
        else:
            advice = f"{error}. If GNU Radio was updated, build gr-poltrack again"
        raise ImportError(f"gr-poltrack cannot be loaded: {advice}.") from error


load()
