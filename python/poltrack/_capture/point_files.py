# SPDX-License-Identifier: GPL-3.0-or-later
"""A format's points and their probabilities, from a file that the readers of captures open."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from .._native import modulation
from . import TEXT, fill, kind_of, reading
from .channel import Channel, Place, lane_of
from .contents import Contents
from .settings import Position
from .storage import check_limit

SUFFIXES = (".npy", ".npz", ".mat", ".csv", ".tsv", ".txt")
SIZE_LIMIT = 2**24  # bytes
MOST_POINTS = 1 << 16  # as `modulation` has it
MOST_COLUMNS = 3
SUM_TOLERANCE = 0.02  # of probabilities that were typed with few digits
MOST_OFFSET = 0.25  # the points' mean over their root mean square
ROLES = {
    "i": r"i|re|real|in_?phase",
    "q": r"q|im|imag|imaginary|quadrature",
    "points": r"points?|constellation",
    "probabilities": r"p|probs?|probabilit(y|ies)|priors?|weights?",
}
LAYOUTS = (
    "give complex points, or the two columns I and Q, and then perhaps probabilities that sum to 1"
)

Columns = list[np.ndarray]


@dataclass
class _Arrays(Contents):
    """Keeps the short and the rising vectors too, which a capture's contents set aside."""

    fewest_rows: ClassVar[int] = MOST_COLUMNS + 1
    found: dict[Place, Columns] = field(default_factory=dict)

    def add_array(self, place: Place | str, values: Any) -> None:
        place, shape = (place,) if isinstance(place, str) else place, tuple(values.shape)
        size, length = math.prod(shape), max(shape, default=1)
        if values.dtype.kind not in "iufc" or size < 2:
            return
        if length > MOST_POINTS or size > MOST_COLUMNS * length:
            self.others.append(f"{self.name_of(place)} ({' x '.join(map(str, shape))})")
            return
        lanes = (lane_of("", "", values, shape.index(length), k) for k in range(size // length))
        self.found[place] = [lane.read(0, length) for lane in lanes]

    def add_channel(self, channel: Channel, position: Position) -> None:
        self.found[(channel.name,)] = [channel.read(0, channel.length)]


def read_format(path: Path) -> modulation:
    """A point's place in the file is its label. Any error names the file."""
    if path.suffix.lower() not in SUFFIXES:
        raise ValueError(f"{path}: the name of a file of points must end in {', '.join(SUFFIXES)}")
    if not path.exists():
        raise FileNotFoundError(f"the file of points {path} does not exist")
    kind = kind_of(path)
    assert kind  # Each of the suffixes promises one.
    arrays = _Arrays(path, kind.name)
    with reading(path):
        check_limit(path.stat().st_size, SIZE_LIMIT, "a file of points", "; save the points alone")
        fill(arrays, kind)
        if arrays.warnings:
            raise ValueError(f"a file of points must be a plain table. {arrays.warnings[0]}")
        return _format_of(*_chosen(arrays, is_table=kind is TEXT))


def _role_of(place: Place) -> str:
    return next((role for role, names in ROLES.items() if re.fullmatch(names, place[-1], re.I)), "")


def _chosen(arrays: _Arrays, is_table: bool) -> tuple[Columns, Columns]:
    """The columns of the points, and those that are named as their probabilities."""
    by_role: dict[str, list[Columns]] = {role: [] for role in (*ROLES, "")}
    for place, columns in arrays.found.items():
        by_role[_role_of(place)].append(columns)
    i, q, points, probabilities, unnamed = by_role.values()
    named = [*i, *q, *points]
    if named:
        # Any other value for each point may be its label or its probability.
        beside = [columns for columns in unnamed if len(columns[0]) == len(named[0][0])]
        is_plain = (len(i), len(q), len(points)) in ((1, 1, 0), (0, 0, 1))
        is_clear = is_plain and all(map(_count_the_rows, beside))
    else:
        is_clear = len(unnamed) == 1 or (is_table and len(unnamed) > 1)
    if not is_clear or len(probabilities) > 1:
        listing = ", ".join([*map(arrays.name_of, arrays.found), *arrays.others]) or "no array"
        raise ValueError(
            f"it holds {listing}; a format is one list of complex points, or I and Q, and perhaps "
            "probabilities, by those names and in the order of the labels"
        )
    chosen = [column for columns in named or unnamed for column in columns]
    return chosen, probabilities[0] if probabilities else []


def _count_the_rows(columns: Columns) -> bool:
    return all((np.diff(column.astype(complex)) == 1).all() for column in columns)


def _format_of(columns: Columns, weights: Columns) -> modulation:
    if len({len(column) for column in (*columns, *weights)}) > 1:
        raise ValueError("its columns differ in length")
    if not np.isfinite([*columns, *weights]).all():
        raise ValueError("it holds a NaN or an infinite value")
    if not weights and len(columns) > 1 and _are_probabilities(columns[-1]):
        columns, weights = columns[:-1], columns[-1:]
    if len(columns) > 2 or len(weights) > 1 or np.imag(weights).any():
        raise ValueError(f"its {len(columns) + len(weights)} columns are no format; {LAYOUTS}")
    table = np.array(columns, complex)
    points = table[0] if len(table) == 1 else table.T
    if len(table) == 2 and not table.imag.any():
        points = table[0] + 1j * table[1]
    probabilities = weights[0].real.astype(float) if weights else None
    format = modulation(points, probabilities)
    mean = np.average(points, 0, probabilities)
    if (abs(mean) ** 2 > MOST_OFFSET**2 * np.average(abs(points) ** 2, 0, probabilities)).any():
        raise ValueError(f"its points do not lie around zero; {LAYOUTS}")
    return format


def _are_probabilities(column: np.ndarray) -> bool:
    is_weight = not column.imag.any() and (column.real >= 0).all()
    return bool(is_weight and abs(column.real.sum() - 1) <= SUM_TOLERANCE)
