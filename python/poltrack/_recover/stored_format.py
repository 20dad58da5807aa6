# SPDX-License-Identifier: GPL-3.0-or-later
"""A format in a form that can be pickled, which a `modulation` cannot."""

from dataclasses import dataclass

import numpy as np

from .. import _native

CUSTOM = "custom"  # the name of a format that was given as points


@dataclass(frozen=True)
class StoredFormat:
    name_or_points: str | np.ndarray
    probabilities: list[float] | None

    @classmethod
    def of(cls, format: _native.modulation) -> "StoredFormat":
        decider = _native.decider(format)
        if format.name != CUSTOM:
            return cls(format.name, decider.probabilities or None)
        points = decider.points_2d if decider.separable else format.points
        return cls(points, decider.probabilities or None)

    def restored(self) -> _native.modulation:
        return _native.modulation(self.name_or_points, self.probabilities)
