# SPDX-License-Identifier: GPL-3.0-or-later
"""The unit of work: a batch of independent links, whose counts follow from its fields alone."""

import hashlib
import json
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .. import _native
from .._link import RECEIVERS, Link
from .._link.receivers import Receiver
from .._link.records import run_link
from .counts import Counts

LANES = 16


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
    information: bool = False

    @property
    def key(self) -> str:
        """Its name in a journal. Fields at their default stay out, so that more can be added."""
        link = {
            f.name: value
            for f in fields(Link)
            if (value := getattr(self.link, f.name)) != f.default
        }
        named = vars(self) | {"link": link, "receiver": self.receiver.identity}
        if not self.information:
            del named["information"]
        return hashlib.sha256(json.dumps(named, sort_keys=True).encode()).hexdigest()[:24]


def is_compiled(receiver: Receiver) -> bool:
    """Whether its links run wholly in compiled code, which takes them 16 at a time."""
    return receiver.kind in RECEIVERS


def run_task(task: Task) -> Counts:
    if is_compiled(task.receiver):
        return Counts.of(_compiled_rows(task), task.symbols)
    seeds = range(task.first_seed, task.first_seed + task.links)
    return Counts.of([_row_from_arrays(task, seed) for seed in seeds], task.symbols)


def _compiled_rows(task: Task) -> list[dict[str, Any]]:
    blocks = None
    agc = task.link.level_moves
    # The lanes have no AGC.
    if task.receiver.identity != "tracker" or agc:
        # The paper's conditions: a known level, unless it moves, and no second start.
        initial = None if task.blind else np.eye(2)
        blocks = task.receiver.blocks(task.link, initial=initial, agc=agc, reacquire=False)
    return _native.run_links(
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
        task.information,
    )


def _row_from_arrays(task: Task, seed: int) -> dict[str, Any]:
    record = run_link(task.link, task.receiver, task.blind, seed, task.skip, task.symbols)
    row = _native.score_link(
        task.link.modulation,
        task.link.differential,
        record.recovered,
        record.sent,
        blind=task.blind,
        as_sent=bool(task.link.framing),
        seed=seed,
        bin=task.bin,
        information=task.information,
    )
    return row | {"slips": row["slips"] + record.delay_slips}
