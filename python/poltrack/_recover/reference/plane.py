# SPDX-License-Identifier: GPL-3.0-or-later
"""The 2D points of a format: what one polarization carries."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ... import _native

ON_POINT = 0.03  # a stored value that is further from a point is none, at unit power
MOST_CELLS = 2048  # along I and along Q
MOST_PILOTS = 1 / 3  # their share of a reference
REGULAR_PILOTS = 0.9  # the share of the distances between them that have one of two lengths
TRIED_RINGS = 4  # pilots of 16-QAM may all lie outside the payload's points
TRIED_VALUES = 96


class Plane:
    """In a separable format, a point's index in `points` is its label."""

    def __init__(self, format: _native.modulation) -> None:
        self.format = format
        self._decider = _native.decider(format)
        self.points = self._decider.points_2d
        self.size = len(self.points)
        self.bits = self.size.bit_length() - 1
        self.separable = self._decider.separable
        self.ambiguity = self._decider.ambiguity

    @cached_property
    def distances(self) -> np.ndarray:
        return np.asarray(np.abs(self.points[:, None] - self.points))

    @cached_property
    def min_distance(self) -> float:
        return float(self.distances[self.distances > 0].min())

    @cached_property
    def on_a_line(self) -> bool:
        """Whether one real number gives a point, as in BPSK and amplitude shift keying."""
        return bool(abs(np.sum(self.points**2)) > 0.999 * np.sum(abs(self.points) ** 2))

    def nearest(self, values: np.ndarray) -> np.ndarray:
        """The index of the nearest point to each value."""
        if self.separable:
            return self._decider.labels(np.array([values, values])) % self.size
        distinct, places = np.unique(values, return_inverse=True)
        return np.array([np.abs(self.points - value).argmin() for value in distinct])[places]

    @cached_property
    def _grid(self) -> tuple[float, np.ndarray]:
        """The side of a cell, and which cells around the origin lie on a point."""
        tolerance = min(ON_POINT, self.min_distance / 8)
        reach = float(np.abs(self.points).max()) + 2 * tolerance
        cell = max(tolerance / 2, 2 * reach / MOST_CELLS)
        half = int(reach / cell) + 3
        grid = np.zeros((2 * half + 1,) * 2, bool)
        for i, q in (
            np.rint([self.points.real / cell, self.points.imag / cell]).T.astype(int) + half
        ):
            grid[i - 1 : i + 2, q - 1 : q + 2] = True
        return cell, grid

    def are_points(self, values: np.ndarray) -> np.ndarray:
        """It is asked of every sent symbol, and a table is much quicker than a decision."""
        cell, grid = self._grid
        parts = np.ascontiguousarray(values, np.complex64).view(np.float32)
        cells = np.clip(parts * (1 / cell) + len(grid) / 2, 0, len(grid) - 1).astype(np.int32)
        return np.asarray(grid.take(cells[::2] * len(grid) + cells[1::2]))

    def symmetries(self) -> Iterator[tuple[np.ndarray, bool]]:
        """The rotations and reflections that a blind receiver leaves open, the identity first.

        Each is the index that every point goes to, and whether it conjugates.
        """
        for conjugated in (False, True):
            for step in range(self.ambiguity):
                moved = self.points.conj() if conjugated else self.points
                moved = moved * np.exp(2j * np.pi * step / self.ambiguity)
                indices = self.nearest(moved)
                if np.abs(self.points[indices] - moved).max() < self.min_distance / 16:
                    yield indices, conjugated

    def relabelled(self, table: np.ndarray) -> _native.modulation:
        """The same format, in which label i is the point with the index table[i]."""
        priors = self._decider.probabilities
        return _native.modulation(self.points[table], np.take(priors, table) if priors else None)

    def gain_onto_points(self, values: np.ndarray) -> complex | None:
        """The factor that puts the values on points, all or all but pilots, if there is one.

        Their mean power would mislead where they are shaped or few. So the largest value is
        tried on each point, from the outermost ring inwards and the least rotation first.
        """
        if not (np.isfinite(values).all() and values.any()):
            return None
        for gain in self._gains(values[np.abs(values).argmax()]):
            if self._refined(gain, values[:256]) and (refined := self._refined(gain, values)):
                return refined
        return self._gain_beside_pilots(values) if self.separable else None

    def _gains(self, value: complex) -> np.ndarray:
        gains = self.points[self.points != 0] / np.complex128(value)
        return np.asarray(gains[np.lexsort((abs(np.angle(gains)), -abs(gains * value).round(4)))])

    def _gain_beside_pilots(self, values: np.ndarray) -> complex | None:
        """Pilots come at regular places, unlike the further points of a larger format."""
        sizes = np.round(np.abs(values) / np.abs(values).max(), 2)
        rings = np.unique(sizes[sizes > 0])[::-1][:TRIED_RINGS]
        gains = np.concatenate([self._gains(values[np.argmax(sizes == ring)]) for ring in rings])
        trials = np.outer(gains, np.random.default_rng(0).choice(values, TRIED_VALUES))
        gain = gains[self.are_points(trials.ravel()).reshape(trials.shape).sum(axis=1).argmax()]
        payload = self.are_points(gain * values)
        if 1 - payload.mean() > MOST_PILOTS:
            return None
        spacings = np.sort(np.bincount(np.diff(np.flatnonzero(~payload))))
        is_regular = spacings[-2:].sum() >= REGULAR_PILOTS * spacings.sum()
        return self._refined(gain, values[payload]) if is_regular else None

    def _refined(self, gain: complex, values: np.ndarray) -> complex | None:
        points = self.points[self.nearest(gain * values)].astype(complex)
        correlation, energy = np.vdot(points, values), np.vdot(points, points).real
        if not correlation:
            return None
        gain = energy / correlation
        # Points typed to two decimals pass, and the counter needs no more.
        allowed = min(1e-4 * energy, len(values) * (self.min_distance / 20) ** 2)
        return gain if np.sum(np.abs(gain * values - points) ** 2) < allowed else None
