# SPDX-License-Identifier: GPL-3.0-or-later
"""The faults of the cables, which are undone before a capture's carriers are parted.

Far from zero, a receiver finds neither their wiring nor more than a small skew. The innermost
carrier shows both.
"""

from dataclasses import dataclass

import numpy as np

from ... import _native
from ..first_lock import FirstLock

NOTABLE_TURN = 0.05  # cycles, by which a skew turns Q in the outermost carrier
NO_SKEWS = (0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Cables:
    skews: tuple[float, ...] = NO_SKEWS  # of the channels as they were captured
    order: tuple[int, ...] = (0, 1, 2, 3)  # the channels that are XI, XQ, YI and YQ
    conjugated: tuple[bool, ...] = (False, False)

    @classmethod
    def shown_by(cls, innermost: FirstLock, outermost: float) -> "Cables":
        """`outermost` is that carrier's distance from zero, in Hz."""
        if not innermost.status["locked"]:
            return cls()
        order, conjugated = (tuple(innermost.details[key]) for key in ("order", "conjugated"))
        found = [skew or 0 for skew in [*innermost.status["measurements"]["receiver_iq_skew"], 0]]
        skews = np.zeros(4)
        if max(map(abs, found)) * outermost > NOTABLE_TURN:
            skews[list(order)] = np.outer(found[:2], [-0.5, 0.5]).ravel()
        return cls(tuple(skews.tolist()), order, conjugated)

    @property
    def iq_skews(self) -> list[float]:
        """By how much Q is later than I, in X and in Y."""
        return [self.skews[q] - self.skews[i] for i, q in (self.order[:2], self.order[2:])]

    def undo(self, samples: np.ndarray, sample_rate: float) -> np.ndarray:
        if any(self.skews):
            stage = _native.deskew(sample_rate, self.skews)
            samples = stage.process(samples[[0, -1]], last=True)[: len(samples)]
        if self == Cables(self.skews):
            return samples
        x, y = samples[[0, -1]]
        lanes = np.array([x.real, x.imag, y.real, y.imag])[list(self.order)]
        signs = np.where(self.conjugated, -1j, 1j).astype(np.complex64)[:, None]
        return np.asarray(lanes[::2] + signs * lanes[1::2])[: len(samples)]

    def warnings(self) -> list[str]:
        if self == Cables(self.skews):
            return []
        names = zip(("XI", "XQ", "YI", "YQ"), self.order, strict=True)
        taken = ", ".join(
            f"{name} is {'minus ' * (place % 2 and self.conjugated[place // 2])}number {at + 1}"
            for place, (name, at) in enumerate(names)
        )
        return [f"The channels were rewired, as the innermost carrier asks: {taken}."]
