# SPDX-License-Identifier: GPL-3.0-or-later
"""The format that a reference of symbols or levels shows, where it is none of the named ones."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ... import _native
from .framing import format_of, period_of
from .given import Reference, from_value
from .plane import MOST_PILOTS, Plane
from .readings import SHORTEST, groups_of, paired_levels
from .rows import HEAD, Row

NAMED = ["bpsk", "qpsk", "8psk", "8qam", "16qam", "16apsk", "32qam", "32apsk"]
NAMED += ["64qam", "128qam", "256qam", "1024qam"]
LEARNT_FROM = 1 << 17  # symbols of each polarization
MOST_POINTS = 1024
FEWEST_POINTS = 3
SAME_POINT = 2e-3  # the distance within which two values are one point, at unit power
MOST_UNSEEN = 0.02  # the share of values that occur once, which is about that of the unseen points
MOST_OFFSET = 0.25  # the symbols' mean, at unit power
SPARSE = 4  # A set that takes one in so many of a grid's values is not that grid.
INNER_SHARE = 0.8  # of the symbols; shaping leaves few points unused within their radius
MOST_UNUSED = 0.15  # the share of those points, which a short pattern may miss
SHARED_GROWTH = 1.5  # Y is at the scale and angle of X if it makes fewer times as many points.
SYMMETRIC_SHARE = 0.9  # of the symbols whose images are points, where the other images are rare
CLEAR_FOURTH_MOMENT = 0.05  # which shows the axes of the points, at unit power
FEWEST_PILOTS = 12  # of one value; by chance, so many hardly lie at regular places
SIGNIFICANCE = 1e-3  # of the test that the points are equally likely


@dataclass(frozen=True)
class Census:
    """The distinct values at unit power, and the index among them of each symbol."""

    points: np.ndarray
    indices: np.ndarray

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.indices, minlength=len(self.points))


def learnt_format(reference: Reference) -> _native.modulation | None:
    """None for a named format, for labels, and for values that are no set of points."""
    rows = _symbols_in(reference)
    if not rows or any(map(_is_named, rows)):
        return None
    payloads = [_without_pilots(_whole(row)) for row in rows]
    first = _census_of(payloads[0])
    if not first:
        return None
    both = _census_of(np.concatenate(payloads))
    census = both if both and len(both.points) < SHARED_GROWTH * len(first.points) else first
    points, counts = _completed(census.points, census.counts)
    if not FEWEST_POINTS <= len(points) <= MOST_POINTS:
        return None
    # A repeated pattern, or a Y that copies X, is no further evidence.
    once = np.bincount(census.indices[: period_of(payloads[0])], minlength=len(points))
    # Half a count keeps a point that was never seen possible.
    weights = np.ones(len(points)) if _may_be_uniform(once) else counts + 0.5
    points = _upright(points)
    order = _label_order(points)
    try:
        return _native.modulation(points[order], weights[order] if np.ptp(weights) else None)
    except ValueError:  # Scoring says that the reference cannot be used.
        return None


def _symbols_in(reference: Reference) -> list[Row]:
    """One or two complex rows that take few values. Of levels, the pairing that takes fewest."""
    best: list[Row] = []
    fewest = np.inf
    for is_complex, group in sorted(groups_of(reference.channels), key=lambda g: not g[0]):
        if group[0].length < SHORTEST:
            continue
        if is_complex and (rows := [row for row in group if _census_of(row.head)]):
            return rows[:2]
        if is_complex or not all(_may_be_levels(row.head) for row in group):
            continue
        for rows in paired_levels(group):
            census = _census_of(np.concatenate([row.head for row in rows]))
            if census and len(census.points) < fewest:
                best, fewest = rows, len(census.points)
    return best


def _may_be_levels(values: np.ndarray) -> bool:
    """Unlike indices and bits, a converter's unsigned codes are sparse and symmetric."""
    levels = np.unique(values).astype(float)
    if len(levels) <= 2:
        return False
    if levels[0] < 0 or (levels != levels.round()).any():
        return True
    is_symmetric = np.ptp(levels + levels[::-1]) <= 1
    return bool(is_symmetric and SPARSE * len(levels) <= np.ptp(levels))


def _census_of(values: np.ndarray) -> Census | None:
    """None unless they are a few points around zero, nearly all of which have been seen."""
    if len(values) < SHORTEST or not values.any():
        return None
    values = values.astype(complex) / abs(values).max()
    values /= np.sqrt(np.mean(abs(values) ** 2))
    cells, places = np.unique(np.round(values * (4 / SAME_POINT)), return_inverse=True)
    if len(cells) > 2 * MOST_POINTS or abs(values.mean()) > MOST_OFFSET:
        return None
    # A point on the edge of a cell has values on either side.
    leaders = (abs(cells[:, None] - cells) <= 4).argmax(axis=1)
    indices = np.unique(leaders, return_inverse=True)[1][places]
    counts = np.bincount(indices)
    if np.count_nonzero(counts == 1) > MOST_UNSEEN * len(values):
        return None
    sums = np.bincount(indices, values.real) + 1j * np.bincount(indices, values.imag)
    return Census(sums / counts, indices)


def _is_named(row: Row) -> bool:
    """Zeros may be padding, or the dark polarization of PS-QPSK."""
    lit = row.head[row.head != 0]

    def planes() -> Iterator[Plane]:
        yield from (Plane(_native.modulation(name)) for name in NAMED)
        # The estimator knows the other rings of APSK.
        if estimated := format_of(from_value(_without_pilots(lit))):
            yield Plane(estimated)

    trials = [row.head] if len(lit) == len(row.head) else [row.head, lit]
    return any(_fills(plane, values) for plane in planes() for values in trials)


def _fills(plane: Plane, values: np.ndarray) -> bool:
    """Whether they are the plane's points, and not a choice among those of a fine grid."""
    if not (gain := plane.gain_onto_points(values)):
        return False
    used = plane.nearest((gain * values).astype(np.complex64))
    inner = abs(plane.points) <= np.quantile(abs(plane.points[used]), INNER_SHARE)
    counts = np.bincount(used, minlength=plane.size)
    return bool(
        SPARSE * np.count_nonzero(counts) > plane.size or np.mean(counts[inner] == 0) <= MOST_UNUSED
    )


def _whole(row: Row) -> np.ndarray:
    """Without the runs of zeros that pad it. A lone zero is a point."""
    values = row.head if row.length <= HEAD else row.read(0, min(row.length, LEARNT_FROM))
    values = values[np.isfinite(values)]
    zeros = np.flatnonzero(values == 0)
    are_padding = 2 * np.count_nonzero(np.diff(zeros) == 1) > len(zeros)
    return np.asarray(np.delete(values, zeros) if are_padding else values)


def _without_pilots(values: np.ndarray) -> np.ndarray:
    """Pilots are values that come only at every n-th place, and fill those places."""
    if not (census := _census_of(values)):
        return values
    by_point = np.split(np.argsort(census.indices, kind="stable"), np.cumsum(census.counts)[:-1])
    regular = [p for p in by_point if len(p) >= FEWEST_PILOTS and np.gcd.reduce(np.diff(p)) > 1]
    if not regular:
        return values
    places = np.sort(np.concatenate(regular))
    are_pilots = not np.ptp(np.diff(places)) and len(places) <= MOST_PILOTS * len(values)
    return np.delete(values, places) if are_pilots else values


def _completed(points: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With the rare points that a symmetry of the others implies, since a receiver relies on it."""

    def lacks_image(turn: complex) -> np.ndarray:
        return np.asarray(abs(turn * points[:, None] - points).min(axis=1) > SAME_POINT)

    for turn in (-1, 1j):
        lacking = lacks_image(turn)
        if counts[~lacking].sum() >= SYMMETRIC_SHARE * counts.sum():
            points = np.r_[points, turn * points[lacking]]
            counts = np.r_[counts, np.zeros(lacking.sum(), int)]
    return points, counts


def _may_be_uniform(counts: np.ndarray) -> bool:
    """By Pearson's chi-squared test."""
    from scipy import special  # slow to import

    statistic = np.sum((counts - counts.mean()) ** 2) / counts.mean()
    return bool(special.chdtrc(len(counts) - 1, statistic) > SIGNIFICANCE)


def _upright(points: np.ndarray) -> np.ndarray:
    """Turned as square QAM is. A mirror image is then a conjugation and quarter turns."""
    moment = np.mean(points**4)
    is_clear = abs(moment) > CLEAR_FOURTH_MOMENT
    return points * np.exp(-0.25j * np.angle(-moment)) if is_clear else points


def _label_order(points: np.ndarray) -> np.ndarray:
    """Each point takes the label of its partner in the likest named format of that size."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    best, least = np.arange(len(points)), np.inf
    unit = points / np.sqrt(np.mean(abs(points) ** 2))
    for plane in (Plane(_native.modulation(name)) for name in NAMED):
        for turn in (1, np.exp(0.25j * np.pi)) if plane.size == len(points) else ():
            costs = abs(turn * plane.points[:, None] - unit) ** 2
            labels, order = linear_sum_assignment(costs)
            if (cost := costs[labels, order].sum()) < least:
                best, least = order, cost
    return best
