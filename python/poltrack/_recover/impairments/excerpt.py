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
SEARCHED_LENGTHS = 8  # After so many times the wanted length, it takes what it has.
OPENING_SYMBOLS, CHANCE_MARGIN = 30_000, 10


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

    @property
    def has_real_inputs(self) -> bool:
        """They are their own image, and have no Q."""
        direct, image = self.inputs["direct"], self.inputs["image"]
        return bool(direct.size and np.allclose(abs(image), abs(direct), rtol=0.01))

    @property
    def blind_chance(self) -> float:
        """The power up to which the receiver's blind estimates of the DC and I/Q may be wrong."""
        return CHANCE_MARGIN / min(BLOCK * len(self.blocks), OPENING_SYMBOLS)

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

    @cached_property
    def tracked_phase(self) -> np.ndarray:
        """The part of the carrier's phase that the sampler has left to the tracker."""
        return np.asarray(self.channel.phase - 2 * np.pi * self.records["cycles"])

    @staticmethod
    def at_symbols(values: np.ndarray) -> np.ndarray:
        """From one value a block to one a symbol, just as `waveform` has them."""
        values, slopes = _with_slope(values[:, None])
        return np.ravel(values + slopes * (np.arange(BLOCK) - (BLOCK - 1) / 2))

    def rows(self, name: str) -> np.ndarray:
        """The symbols or the pilots."""
        return _in_rows(self.blocks[name][:, : self.polarizations])

    @cached_property
    def waveform(self) -> np.ndarray:
        """Two samples a symbol, matched-filtered, and free of all that the tracker followed."""
        rows, records = self.polarizations, self.records
        phases = self.tracked_phase[:, None] + np.outer(self.channel.apart, [1, -1][:rows])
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

    def __init__(self, length: int, settling: int = 0, sample_rate: float | None = None) -> None:
        """So many blocks are left out at the start of a lock that is long enough.

        The records count samples at `sample_rate`, if that is not the receiver's.
        """
        self._changes = {"sample_rate": sample_rate} if sample_rate else {}
        self.best: Excerpt | None = None
        self.wants_more = True
        self._length, self._settling = length, settling
        self._held: list[np.ndarray] = []
        self._seen, self._longest = 0, FEWEST_BLOCKS - 1

    def add(self, blocks: np.ndarray, chain: receiver, segments: list[list[int]]) -> None:
        """`segments` count symbols as the records do."""
        if not (self.wants_more and (blocks.size or self._held)):
            return
        self._seen += len(blocks)
        blocks = np.concatenate([*self._held, blocks])
        runs = locked_runs(blocks["record"], segments)
        # The receiver's state is that of its last lock, so an earlier one would not suit it.
        run = blocks[runs[-1]] if runs else blocks[:0]
        if len(run) > self._longest:
            status, inputs = chain._core.last_lock(), chain._core.input_faults(FREQUENCIES)
            if status and inputs:
                self._longest = len(run)
                self.best = Excerpt(run[-self._length :], status | self._changes, inputs)
        wanted = self._length + self._settling
        self.wants_more = len(run) < wanted and self._seen < SEARCHED_LENGTHS * wanted
        self._held = [blocks[-2 * wanted :]] if self.wants_more else []
