# SPDX-License-Identifier: GPL-3.0-or-later
"""The arrays behind the pages, as .npz or .mat."""

from pathlib import Path
from typing import Any

import numpy as np

from ..._output import check_target, replacing

FORMAT_VERSION = 1
SUFFIXES = (".npz", ".mat")


def check_traces(path: Path, overwrite: bool) -> None:
    if path.suffix not in SUFFIXES:
        raise ValueError(f"{path}: the name of a file of traces must end in .npz or .mat")
    check_target(path, overwrite)


def write_traces(path: Path, traces: dict[str, np.ndarray]) -> None:
    variables: dict[str, Any] = {**traces, "format_version": FORMAT_VERSION}
    with replacing(path) as scratch, scratch.open("wb") as file:
        if path.suffix == ".npz":
            np.savez(file, **variables)
        else:
            from scipy import io  # slow to import

            io.savemat(file, variables, oned_as="column")
