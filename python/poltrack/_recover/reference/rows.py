# SPDX-License-Identifier: GPL-3.0-or-later
"""Sequences that are read a piece at a time, so that a long reference takes no memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

HEAD = 1 << 14  # values that show what a row holds
HELD_WHOLE = 1 << 20  # a pattern up to this length is read once
LOOPED = 1 << 18  # values of its repetitions are kept too, once a long run of them is read


@dataclass(frozen=True, eq=False)
class Row:
    length: int
    read: Callable[[int, int], np.ndarray]  # from, to

    @cached_property
    def head(self) -> np.ndarray:
        return self.read(0, min(self.length, HEAD))

    @cached_property
    def _whole(self) -> np.ndarray:
        return self.read(0, self.length)

    @cached_property
    def _looped(self) -> np.ndarray:
        return np.resize(self._whole, self.length + LOOPED)

    def cyclic(self, start: int, count: int) -> np.ndarray:
        """Values of the row repeated without end."""
        start %= self.length
        is_held = self.length <= HELD_WHOLE
        read = (lambda a, b: self._whole[a:b]) if is_held else self.read
        if start + count <= self.length:
            return read(start, start + count)
        if is_held and HEAD < count <= LOOPED:
            return self._looped[start : start + count]
        rest = start + count - self.length
        return np.r_[read(start, self.length), np.resize(read(0, min(rest, self.length)), rest)]


@dataclass(frozen=True, eq=False)
class PointRow(Row):
    """A polarization of the reference, put on a format's points."""

    place: int  # in the reference's order
    turn: complex = 1  # which takes the points back to the angle at which they were stored


def combined(function: Callable[..., np.ndarray], *rows: Row) -> Row:
    """The function of the rows, value by value."""
    return Row(rows[0].length, lambda a, b: function(*(row.read(a, b) for row in rows)))


def interleaved(rows: Sequence[Row]) -> Row:
    """The first value of each row, then the second of each, and so on."""
    count = len(rows)

    def read(start: int, stop: int) -> np.ndarray:
        table = np.stack([row.read(start // count, -(-stop // count)) for row in rows], axis=1)
        return table.ravel()[start % count :][: stop - start]

    return rows[0] if count == 1 else Row(count * rows[0].length, read)


def dealt(row: Row, count: int) -> list[Row]:
    """The inverse of `interleaved`."""

    def hand(first: int) -> Row:
        return Row(row.length // count, lambda a, b: row.read(a * count, b * count)[first::count])

    return [hand(first) for first in range(count)]


def packed(bits: Row, count: int) -> Row:
    """The numbers that each `count` bits make, most significant first."""
    weights = 1 << np.arange(count)[::-1]
    return Row(
        bits.length // count,
        lambda a, b: bits.read(a * count, b * count).reshape(-1, count) @ weights,
    )


def unpacked(numbers: Row, count: int) -> Row:
    """The inverse of `packed`."""

    def bit(place: int) -> Row:
        return combined(lambda values: values >> place & 1, numbers)

    return interleaved([bit(place) for place in reversed(range(count))])
