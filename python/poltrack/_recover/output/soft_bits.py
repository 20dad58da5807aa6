# SPDX-License-Identifier: GPL-3.0-or-later
"""The soft bits of recovered symbols, and their files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ... import _native
from ..._output import check_target, replacing
from ..report import Report

SUFFIXES = (".npy", ".f32")
PIECE = 1 << 16  # symbols
AMBIGUITY = (
    "Without pilots, the soft bits are those of X and Y as they were recovered, which may be "
    "swapped and rotated against those that were sent."
)


def soft_bits_of(symbols: np.ndarray, format: Any, report: Report) -> Iterator[np.ndarray]:
    """Pieces with a row for each symbol. Symbols outside the segments are erasures."""
    demapper = _native.soft_demapper(format)
    polarizations, count = symbols.shape
    ends = np.ravel(report["segments"])
    for start in range(0, count, PIECE):
        stop = min(start + PIECE, count)
        locked = np.searchsorted(ends, np.arange(start, stop), side="right") % 2 == 1
        piece = np.where(locked, symbols[[0, -1], start:stop], 0)
        if start == 0:  # The noise estimate then suits the first symbols too.
            demapper.process(piece)
        ratios = demapper.process(piece).reshape(stop - start, -1)
        yield ratios[:, : ratios.shape[1] * polarizations // 2]


def check_soft_bits(path: Path, overwrite: bool) -> None:
    if path.suffix not in SUFFIXES:
        raise ValueError(f"{path}: the name of a file of soft bits must end in .npy or .f32")
    check_target(path, overwrite)


def write_soft_bits(path: Path, symbols: np.ndarray, format: Any, report: Report) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        for index, piece in enumerate(soft_bits_of(symbols, format, report)):
            if index == 0 and path.suffix == ".npy":
                shape = symbols.shape[1], piece.shape[1]
                header = {"descr": "<f4", "fortran_order": False, "shape": shape}
                npy.write_array_header_1_0(file, header)
            file.write(piece.astype("<f4").tobytes())
