# SPDX-License-Identifier: GPL-3.0-or-later
"""The unit of work: a batch of independent links, whose counts follow from its fields alone."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, fields

import numpy as np

from .. import _native
from .._link import Link
from .._link.receivers import Receiver

BLOCK = 256  # symbols that the error counter takes at once
LANES = 16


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

    def __add__(self, other: "Counts") -> "Counts":
        if not self.links:
            return other
        return Counts(
            *(np.add(getattr(self, f.name), getattr(other, f.name)).tolist() for f in fields(self))
        )

    @property
    def ser(self) -> float:
        return self.errors / self.symbols

    @property
    def interval(self) -> tuple[float, float]:
        """95 %, widened by the clustering within blocks or within links, whichever is more."""
        groupings = (self.block_squares, self.symbols // BLOCK), (self.link_squares, self.links)
        return interval(self.errors, self.symbols, *groupings)


def interval(errors: int, symbols: int, *groupings: tuple[int, int]) -> tuple[float, float]:
    """Each grouping is the sum of the groups' squared errors, and their number."""
    inflation = max(
        _native.variance_inflation(errors, symbols, *grouping) for grouping in groupings
    )
    low, high = _native.confidence_interval(errors, symbols, inflation)
    return low, high


@dataclass(frozen=True)
class Task:
    link: Link
    receiver: Receiver
    blind: bool
    first_seed: int
    links: int
    skip: int
    symbols: int
    bin: int = 0

    @property
    def key(self) -> str:
        """Its name in a journal. Fields at their default stay out, so that more can be added."""
        link = {
            f.name: value
            for f in fields(Link)
            if (value := getattr(self.link, f.name)) != f.default
        }
        text = json.dumps(
            {**asdict(self), "link": link, "receiver": self.receiver.identity}, sort_keys=True
        )
        return hashlib.sha256(text.encode()).hexdigest()[:24]


def run_task(task: Task) -> Counts:
    blocks = None
    if task.receiver.identity != "tracker":
        # The paper's conditions: a known level, and no second start.
        initial = None if task.blind else np.eye(2)
        blocks = task.receiver.blocks(task.link, initial=initial, agc=False, reacquire=False)
    rows = _native.run_links(
        task.link.modulation,
        task.link.differential,
        task.link.fibre,
        blocks,
        task.blind,
        task.first_seed,
        task.links,
        task.skip,
        task.symbols,
        task.bin,
    )
    bins = np.array([row["bins"] for row in rows], np.int64)
    return Counts(
        links=task.links,
        symbols=task.links * task.symbols,
        link_squares=sum(row["errors"] ** 2 for row in rows),
        bins=bins.sum(axis=0).tolist(),
        bin_squares=(bins**2).sum(axis=0).tolist(),
        **{
            name: sum(row[name] for row in rows)
            for name in ("errors", "bit_errors", "slips", "block_squares")
        },
    )
