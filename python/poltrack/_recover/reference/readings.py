# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways in which stored numbers can stand for a format's symbols. The data decides."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .plane import Plane
from .rows import PointRow, Row, combined, dealt, interleaved, packed, unpacked

SHORTEST = 64  # symbols; fewer would match a long capture by chance
LEAST_TURN = 2e-3  # radians; a smaller angle against the format's points is rounding

# Four real channels are XI, XQ, YI, YQ, or are in another order.
PAIRINGS = {2: [[(0, 1)]], 4: [[(0, 1), (2, 3)], [(0, 2), (1, 3)], [(0, 3), (1, 2)]]}


@dataclass(frozen=True)
class Reading:
    """Rows of points or, if `labelled`, of labels whose points are still to be learnt."""

    kind: str
    rows: Sequence[Row]
    labelled: bool = False


def groups_of(channels: Sequence[Row]) -> list[tuple[bool, list[Row]]]:
    """Channels of one length go together, the complex ones (True) apart from the real ones."""
    groups: dict[tuple[int, bool], list[Row]] = {}
    for channel in channels:
        if np.isfinite(channel.head).all():
            is_complex = bool(channel.head.imag.any())
            row = channel if is_complex else combined(np.real, channel)
            groups.setdefault((channel.length, is_complex), []).append(row)
    return [(is_complex, group) for (_, is_complex), group in groups.items()]


def readings_of(channels: Sequence[Row], plane: Plane) -> list[Reading]:
    """All that the values allow, the likeliest first."""
    found: list[Reading] = []
    for is_complex, group in groups_of(channels):
        found += _as_symbols("symbols", group, plane) if is_complex else _as_levels(group, plane)
        found += [] if is_complex else _as_labels(group, plane)
    return [
        reading
        for reading in sorted(found, key=lambda reading: reading.labelled)
        if reading.rows[0].length >= SHORTEST and (plane.separable or len(reading.rows) == 2)
    ]


def _as_symbols(kind: str, rows: Sequence[Row], plane: Plane) -> Iterator[Reading]:
    def scaled(row: Row, gain: complex) -> Row:
        if row.length == len(row.head):  # it is cheap to put a short row exactly on the points
            values = (gain * row.head).astype(np.complex64)
            points = np.where(plane.are_points(values), plane.points[plane.nearest(values)], values)
            return Row(row.length, lambda a, b: points[a:b])
        finite = combined(_finite, row)
        # A factor this near 1 is rounding, and not worth a pass over a long row.
        factor = np.complex64(gain)
        return finite if abs(gain - 1) < 1e-6 else combined(lambda v: v * factor, finite)

    on_points = [
        PointRow(row.length, scaled(row, gain).read, place, _turn_against(gain))
        for place, row in enumerate(rows)
        if row.length and (gain := plane.gain_onto_points(row.head))
    ]
    if kind == "symbols" and len(on_points) > 2:
        # One of them could be a receiver's own decisions, which would hide the errors.
        raise ValueError(
            f"the reference has {len(on_points)} sequences of points; give the one or two that "
            "were sent, as with --reference-channels"
        )
    if on_points:
        yield Reading(kind, on_points)


def _turn_against(gain: complex) -> complex:
    return complex(abs(gain) / gain) if abs(np.angle(gain)) > LEAST_TURN else 1


def _finite(values: np.ndarray) -> np.ndarray:
    """A zero is no point either, but does not spoil the sums over its neighbours."""
    values = values.astype(np.complex64, copy=False)
    return values if np.isfinite(values.sum()) else np.where(np.isfinite(values), values, 0)


def _centred(row: Row) -> Row:
    """Unsigned levels count from the lowest, as 0 to 3 do for -3 to 3."""
    low, high = float(row.head.min()), float(row.head.max())
    middle = (low + high) / 2 if low >= 0 else 0.0
    return combined(lambda values: values - middle, row)


def _as_levels(group: Sequence[Row], plane: Plane) -> Iterator[Reading]:
    if plane.on_a_line:
        yield from _as_symbols("levels", [_centred(row) for row in group], plane)
    for rows in paired_levels(group):
        yield from _as_symbols("levels", rows, plane)


def paired_levels(group: Sequence[Row]) -> Iterator[list[Row]]:
    """Each way to make complex rows of real ones, the likeliest first."""
    layouts = [group]
    if len(group) in (1, 4):  # a raw file does not say how many tributaries it holds
        layouts += [dealt(interleaved(group), count) for count in (2, 4) if count != len(group)]
    if len(group) == 2:  # X and Y each have a raw file
        layouts.append([*dealt(group[0], 2), *dealt(group[1], 2)])
    for layout in layouts:
        for pairs in PAIRINGS.get(len(layout), []) if layout[0].length else []:
            yield [
                combined(lambda i, q: i + 1j * q, _centred(layout[i]), _centred(layout[q]))
                for i, q in pairs
            ]


def _as_labels(group: Sequence[Row], plane: Plane) -> Iterator[Reading]:
    values = np.unique([row.head for row in group]).astype(float)
    if len(values) == 2:
        middle = values.mean()
        yield from _as_bits([combined(lambda v: (v > middle).astype(int), r) for r in group], plane)
    elif len(values) > 2 and values[0] >= 0 and (values == np.round(values)).all():
        # MATLAB counts from 1. Only then can the largest label be a power of two.
        first = int(values[0] >= 1 and int(values[-1]).bit_count() == 1)
        rows = [combined(lambda v: v.astype(int) - first, row) for row in group]
        yield from _as_indices(rows, int(values[-1]) - first, plane)


def _as_indices(rows: Sequence[Row], largest: int, plane: Plane) -> Iterator[Reading]:
    bits = plane.format.bits_per_symbol
    if plane.separable and plane.size / 4 <= largest < plane.size:
        if len(rows) <= 2:
            yield Reading("indices", rows, True)
        if len(rows) == 1:
            yield Reading("indices", dealt(rows[0], 2), True)
    if plane.separable and largest < 2 ** (plane.bits // 2):
        yield from _of_tributaries("indices", rows, plane)
    if len(rows) == 1 and 2**bits / 4 <= largest < 2**bits:
        yield _of_4d_labels("indices", rows[0], plane)
    if 128 <= largest < 256:
        yield from _as_bits([unpacked(row, 8) for row in rows], plane)


def _as_bits(rows: Sequence[Row], plane: Plane) -> Iterator[Reading]:
    stream = interleaved(rows)
    if plane.separable and plane.size == 2**plane.bits:
        if len(rows) == 2:
            yield Reading("bits", [packed(row, plane.bits) for row in rows], True)
        if len(rows) == 1:  # X and Y take a bit in turn
            yield Reading("bits", [packed(row, plane.bits) for row in dealt(stream, 2)], True)
        if plane.bits > 1:
            yield from _of_tributaries(
                "bits", [packed(row, plane.bits // 2) for row in rows], plane
            )
        yield Reading("bits", [packed(stream, plane.bits)], True)
    yield _of_4d_labels("bits", packed(stream, plane.format.bits_per_symbol), plane)


def _of_tributaries(kind: str, rows: Sequence[Row], plane: Plane) -> Iterator[Reading]:
    side = 2 ** (plane.bits // 2)
    for pairs in PAIRINGS.get(len(rows), []) if side**2 == plane.size else []:
        yield Reading(
            kind, [combined(lambda i, q: i * side + q, rows[i], rows[q]) for i, q in pairs], True
        )


def _of_4d_labels(kind: str, labels: Row, plane: Plane) -> Reading:
    if plane.separable:
        x = combined(lambda values: values // plane.size, labels)
        return Reading(kind, [x, combined(lambda values: values % plane.size, labels)], True)
    # A 4D format keeps its own labels.
    x, y = (
        combined(lambda values, points=points: points.take(values, mode="clip"), labels)
        for points in plane.format.points.T
    )
    return Reading(kind, [x, y])
