# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel against time, from the receiver's record of what it undid in each block."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

BLOCK = 80  # symbols in a record, as the receiver's logged_block
# In cycles a symbol. Two carriers that are nearer than this cannot be told from a rotating SOP.
LEAST_SPLIT = 2e-5


@dataclass(frozen=True)
class Channel:
    """Each array has an entry for each block. `jones` holds the level and the PDL, but no phase."""

    jones: np.ndarray
    phase: np.ndarray  # of the carrier, with its offset
    apart: np.ndarray  # the phase by which X's own carrier leads that, and Y's lags it

    @classmethod
    def of(cls, records: np.ndarray, polarizations: int, apart: float = 0.0) -> "Channel":
        """The records follow one another, and `apart` is that of the first."""
        a, b, c, d = records["undoing"].T.astype(complex)
        x_gain, y_gain = records["gains"].T
        steps = 2 * np.pi * BLOCK * splits_of(records)
        angles = apart + np.cumsum(steps) - (steps + steps[0]) / 2
        parted = np.exp(1j * np.diff(angles))
        overlaps = (a[:-1] * a[1:].conj() + b[:-1] * b[1:].conj()) / parted
        if polarizations == 2:
            overlaps += (c[:-1] * c[1:].conj() + d[:-1] * d[1:].conj()) * parted
        foreseen = np.pi * BLOCK * (records["offset"][:-1] + records["offset"][1:])
        turns = foreseen + np.angle(overlaps * np.exp(-1j * foreseen))
        if polarizations == 2:
            determinant = a * d - b * c
            # The determinant gives the phase but for half a turn, and the steps give that.
            phase = -np.angle(determinant) / 2
            phase[1:] += np.pi * np.cumsum(np.round((turns - np.diff(phase)) / np.pi))
            turn, scale = np.exp(-1j * angles), np.exp(-1j * phase) / determinant
            x, y = scale * turn, scale / turn
            entries = [d * x / x_gain, -b * y / x_gain, -c * x / y_gain, a * y / y_gain]
        else:
            # A single state fixes one column, and its phase only from one block to the next.
            phase = np.cumsum(np.append(-np.angle(a[0]), turns))
            scale = np.exp(-1j * phase) / (abs(a) ** 2 + abs(b) ** 2)
            x, y = a.conj() * scale / x_gain, b.conj() * scale / y_gain
            entries = [x, -y.conj(), y, x.conj()]
        jones = np.stack(entries, axis=1).reshape(-1, 2, 2)
        return cls(jones, phase + 2 * np.pi * records["cycles"], angles)

    @property
    def level(self) -> np.ndarray:
        (a, b), (c, d) = self.jones.transpose(1, 2, 0)
        return np.asarray(np.sqrt(abs(a * d - b * c)))


def splits_of(records: np.ndarray) -> np.ndarray:
    return np.where(abs(records["split"]) < LEAST_SPLIT, 0, records["split"])


def locked_runs(records: np.ndarray, segments: list[list[int]]) -> list[slice]:
    """The records that follow one another within a segment."""
    places = np.searchsorted(np.ravel(segments), records["symbol"] + BLOCK // 2, side="right")
    undoing = abs(records["undoing"]).sum(axis=1)
    places[(places % 2 == 0) | ~np.isfinite(undoing) | (undoing == 0)] = 0
    breaks = (np.diff(places) != 0) | (np.diff(records["elapsed"]) != BLOCK)
    edges = [0, *(1 + np.flatnonzero(breaks)).tolist(), len(records)]
    return [slice(a, b) for a, b in pairwise(edges) if a < b and places[a]]
