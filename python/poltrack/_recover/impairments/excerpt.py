# SPDX-License-Identifier: GPL-3.0-or-later
"""The stretch of unbroken lock that the impairments are found in."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._receiver import receiver
from ..channel import BLOCK, Channel, locked_runs

FEWEST_BLOCKS = 26
FREQUENCIES = 2048  # in a symbol rate, which resolve delays of half as many symbols either way
MOST_TRIES = 8  # for a stretch of the full length
SETTLING_BLOCKS = 400  # that are left out at the start, if there are enough


@dataclass(frozen=True)
class Excerpt:
    blocks: np.ndarray  # as the receiver logs them
    status: dict[str, Any]
    inputs: dict[str, Any]  # the receiver's input_faults

    @property
    def polarizations(self) -> int:
        return int(self.status["polarizations"])

    @property
    def symbol_rate(self) -> float:
        return float(self.status["symbol_rate"])

    @property
    def rolloff(self) -> float | None:
        """None if the input was symbols."""
        return self.status["rolloff"]

    @cached_property
    def records(self) -> np.ndarray:
        return self.blocks["record"].copy()

    @cached_property
    def channel(self) -> Channel:
        return Channel.of(self.records, self.polarizations)

    @cached_property
    def carrier(self) -> float:
        """Its mean frequency in the capture, in Hz."""
        phase, positions = self.channel.phase[[0, -1]], self.records["position"][[0, -1]]
        return float(np.diff(phase)[0] / np.diff(positions)[0] / (2 * np.pi)) * float(
            self.status["sample_rate"]
        )

    def rows(self, name: str) -> np.ndarray:
        """The symbols or the pilots."""
        return _in_rows(self.blocks[name][:, : self.polarizations])

    @cached_property
    def waveform(self) -> np.ndarray:
        """Two samples a symbol, matched-filtered, and free of all that the tracker followed."""
        rows, records = self.polarizations, self.records
        tracked = self.channel.phase - 2 * np.pi * records["cycles"]
        phases = tracked[:, None] + np.outer(self.channel.apart, [1, -1][:rows])
        # Without its phases, what was undone is smooth enough to be taken as straight.
        undoing = np.exp(1j * phases[..., None]) * records["undoing"].reshape(-1, 2, 2)[:, :rows]
        times = np.arange(2 * BLOCK, dtype=np.float32) / 2 - (BLOCK - 1) / 2
        samples = self.blocks["samples"]
        now, slope = (part.astype(np.complex64) @ samples for part in _with_slope(undoing))
        phases, rates = _with_slope(phases[..., None])
        angles = (phases % (2 * np.pi)).astype(np.float32) + rates.astype(np.float32) * times
        return _in_rows((now + times * slope) * (np.cos(angles) - 1j * np.sin(angles)))


def _with_slope(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return values, np.gradient(values, axis=0) / BLOCK


def _in_rows(blocks: np.ndarray) -> np.ndarray:
    return blocks.transpose(1, 0, 2).reshape(blocks.shape[1], -1)


class ExcerptFinder:
    """Picks the longest stretch from a receiver's log, up to `length` blocks."""

    def __init__(self, length: int, settling: int = SETTLING_BLOCKS) -> None:
        self.best: Excerpt | None = None
        self._length, self._settling = length, settling
        self._pieces: list[np.ndarray] = []
        self._tries = 0

    @property
    def wants_more(self) -> bool:
        is_full = self.best is not None and len(self.best.blocks) == self._length
        return not is_full and self._tries < MOST_TRIES

    def add(
        self, blocks: np.ndarray, chain: receiver, segments: list[list[int]], last: bool
    ) -> None:
        """`segments` count symbols as the records do."""
        if not self.wants_more:
            return
        self._pieces.append(blocks)
        if not last and sum(map(len, self._pieces)) < self._length + self._settling:
            return
        blocks, self._pieces = np.concatenate(self._pieces), []
        self._tries += not last
        runs = (blocks[run][-self._length :] for run in locked_runs(blocks["record"], segments))
        longest = max(runs, key=len, default=blocks[:0])
        status, inputs = chain._core.last_lock(), chain._core.input_faults(FREQUENCIES)
        to_beat = len(self.best.blocks) if self.best else FEWEST_BLOCKS
        if status and inputs and len(longest) >= to_beat:
            self.best = Excerpt(longest, status, inputs)
