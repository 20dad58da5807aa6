# SPDX-License-Identifier: GPL-3.0-or-later
"""What links have counted, and the estimates with 95 % intervals that follow from it."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .. import _native
from .._link.metrics import EQUIVOCATION

BLOCK = 256  # symbols that the error counter takes at once

# The equivocation is summed in whole steps of this many bits, so that the order cannot matter.
STEP = 1e-9
WRONG_BIT_COST = 4.0  # the equivocation for each wrong bit, in Gaussian noise at a low BER
UNSEEN_EVENTS = 3  # a sample that is expected to hold so many holds none one time in twenty


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Counts:
    """Sums over links. The squares show how errors cluster."""

    links: int = 0
    symbols: int = 0
    errors: int = 0
    bit_errors: int = 0
    slips: int = 0
    block_squares: int = 0
    link_squares: int = 0
    bins: list[int] = field(default_factory=list)
    bin_squares: list[int] = field(default_factory=list)
    # The rest came with format version 2.
    block_bit_squares: int = 0
    link_bit_squares: int = 0
    information_links: int = 0  # those on which the equivocation was measured
    information_symbols: int = 0
    equivocation: int = 0  # of each link's mean
    equivocation_squares: int = 0

    @classmethod
    def of(cls, rows: list[dict[str, Any]], symbols: int) -> "Counts":
        """From the compiled counter's row for each link of so many symbols."""
        bins = np.array([row["bins"] for row in rows], np.int64)
        means = [
            round((row["entropy"] - row["information"] / row["information_symbols"]) / STEP)
            for row in rows
            if row["information_symbols"]
        ]
        summed = ("errors", "bit_errors", "slips", "block_squares", "block_bit_squares")
        return cls(
            links=len(rows),
            symbols=len(rows) * symbols,
            link_squares=sum(row["errors"] ** 2 for row in rows),
            link_bit_squares=sum(row["bit_errors"] ** 2 for row in rows),
            bins=bins.sum(axis=0).tolist(),
            bin_squares=(bins**2).sum(axis=0).tolist(),
            information_links=len(means),
            equivocation=sum(means),
            equivocation_squares=sum(mean**2 for mean in means),
            **{name: sum(row[name] for row in rows) for name in (*summed, "information_symbols")},
        )

    def __add__(self, other: "Counts") -> "Counts":
        if not self.links:
            return other
        sums: list[Any] = [
            np.add(ours, theirs).tolist() if isinstance(ours, list) else ours + theirs
            for ours, theirs in zip(vars(self).values(), vars(other).values(), strict=True)
        ]
        return Counts(*sums)

    def loss(self, kind: str, label_bits: int | None) -> Estimate | None:
        """One of `metrics.LOSSES`. None if it was not measured."""
        blocks = self.symbols // BLOCK
        if kind == "ser":
            groupings = (self.block_squares, blocks), (self.link_squares, self.links)
            return rate(self.errors, self.symbols, *groupings)
        if not label_bits:
            return None
        if kind == EQUIVOCATION:
            return self._equivocation(label_bits) if self.information_links > 1 else None
        groupings = (self.block_bit_squares, blocks), (self.link_bit_squares, self.links)
        return rate(self.bit_errors, self.symbols * label_bits, *groupings)

    def _equivocation(self, label_bits: int) -> Estimate:
        """Student's interval over the links, and room for errors that the sample has missed."""
        count = self.information_links
        mean = max(STEP * self.equivocation / count, 0.0)
        spread = count * self.equivocation_squares - self.equivocation**2
        half = special.stdtrit(count - 1, 0.975) * STEP * math.sqrt(spread / (count - 1)) / count

        bits, blocks = self.symbols * label_bits, self.symbols // BLOCK
        burst = _native.variance_inflation(self.bit_errors, bits, self.block_bit_squares, blocks)
        all_errors = (self.bit_errors + UNSEEN_EVENTS) / self.symbols
        missed = min(UNSEEN_EVENTS * burst / self.information_symbols, all_errors)
        return Estimate(
            mean, float(max(mean - half, 0.0)), float(mean + half + WRONG_BIT_COST * missed)
        )


def rate(errors: int, trials: int, *groupings: tuple[int, int]) -> Estimate:
    """With Wilson's interval, widened for the grouping in which errors cluster most.

    Each grouping is the sum of the groups' squared errors, and their number.
    """
    inflation = max(_native.variance_inflation(errors, trials, *grouping) for grouping in groupings)
    return Estimate(errors / trials, *_native.confidence_interval(errors, trials, inflation))
