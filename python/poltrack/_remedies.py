# SPDX-License-Identifier: GPL-3.0-or-later
"""What to do about a fault of the environment, which depends on where GNU Radio comes from."""

import sys

from ._build import GNURADIO_PYTHON, PACKAGE_SOURCE

# The packages whose names differ from those of their modules.
CONDA_NAMES = {"PyQt5": "gnuradio-qtgui", "matplotlib": "matplotlib-base"}
# pip would bring another NumPy or Qt with these than the one that GNU Radio was built for.
FROM_APT = {"numpy", "scipy", "matplotlib", "h5py", "pyqtgraph", "PyQt5"}
# What pip is asked for, in a conda environment too. Debian 12 lacks these, or has them too old.
FROM_PIP = {"sigmf": "sigmf", "RigolWFM": '"RigolWFM<2"', "kaitaistruct": '"kaitaistruct>=0.11"'}


def _conda_install(packages: str) -> str:
    return f"`conda install -c conda-forge {packages}`"


def install_module(module: str) -> str:
    """The command that installs a Python module."""
    name = module.partition(".")[0]
    if PACKAGE_SOURCE == "conda" and name not in FROM_PIP:
        return _conda_install(CONDA_NAMES.get(name, name))
    # Debian lets pip install only into a virtual environment.
    is_system = PACKAGE_SOURCE == "apt" and sys.prefix == sys.base_prefix
    if PACKAGE_SOURCE == "apt" and (name in FROM_APT or (is_system and name not in FROM_PIP)):
        return f"`sudo apt install python3-{name.lower()}`"
    install = f"-m pip install {FROM_PIP.get(name, name)}"
    if is_system:
        return (
            f"`{sys.executable} -m venv --system-site-packages env` and "
            f"`env/bin/python {install}`, and then `env/bin/python -m gnuradio.poltrack`"
        )
    return f"`{sys.executable} {install}`"


def described(error: Exception) -> str:
    """The error's message, or for a missing module the way to get it."""
    if isinstance(error, ModuleNotFoundError) and error.name:
        package = error.name.partition(".")[0]
        if sys.modules.get(package) is None:
            return f"this needs the Python package {package}; run {install_module(package)}"
        unfit = f"{error}, so a package needs another version of {package} than is installed"
        return f"{unfit}. {for_numpy()}" if package == "numpy" else unfit
    return str(error) or type(error).__name__


def for_companion() -> str:
    if PACKAGE_SOURCE == "conda":
        return f"run {_conda_install('gnuradio-grc gnuradio-qtgui')}"
    return "it comes with GNU Radio"


def for_python() -> str:
    if PACKAGE_SOURCE == "conda":
        return f"Activate the conda environment that has GNU Radio, and use {GNURADIO_PYTHON}."
    return (
        f"Use {GNURADIO_PYTHON}, or an environment made by `{GNURADIO_PYTHON} -m venv "
        "--system-site-packages DIR`."
    )


def for_numpy() -> str:
    source = "apt" if PACKAGE_SOURCE == "apt" else "where you got GNU Radio"
    # What pip has fetched beside its NumPy does not work with an older one.
    return (
        f"Run `{sys.executable} -m pip uninstall numpy scipy matplotlib h5py`, and take those "
        f"from {source}."
    )


def for_pybind11() -> str:
    install = {
        "conda": f"Run {_conda_install('pybind11')}",
        "apt": "Run `sudo apt install pybind11-dev`",
    }.get(PACKAGE_SOURCE, "Install the pybind11 that GNU Radio was built with")
    return f"{install}, and build it in an empty folder"
