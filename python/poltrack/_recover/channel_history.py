# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel in the locked blocks of a run, averaged so that its memory is bounded."""

import math
from typing import NamedTuple

import numpy as np

from .channel import BLOCK, Channel, locked_runs

KEPT_TIMES = 1 << 14
BATCH = 1 << 14  # records that are worked on at once


class Entries(NamedTuple):
    symbol: np.ndarray
    position: np.ndarray  # in the capture, in samples
    phase: np.ndarray
    run: np.ndarray  # the number of the unbroken stretch
    jones: np.ndarray


class _Carried(NamedTuple):
    """What makes the first waiting record continue its run."""

    phase: float
    apart: float
    jones: np.ndarray


class ChannelHistory:
    def __init__(self, polarizations: int, symbols: float) -> None:
        """`symbols` is about how many will come."""
        self._entries: list[Entries] = []
        self._polarizations = polarizations
        self._stride = math.ceil(symbols / BLOCK / KEPT_TIMES)
        self._waiting: list[np.ndarray] = []
        self._count = self._run = 0
        self._carried: _Carried | None = None

    def entries(self) -> Entries | None:
        columns = [np.concatenate(column) for column in zip(*self._entries, strict=True)]
        return Entries(*columns) if columns else None

    def add(self, records: np.ndarray, segments: list[list[int]], settled: float) -> None:
        """The segments are final up to the symbol `settled`."""
        self._waiting.append(records)
        self._count += len(records)
        if self._count < max(BATCH, 2 * self._stride) and math.isfinite(settled):
            return
        records = np.concatenate(self._waiting)
        ready = int(np.searchsorted(records["symbol"] + BLOCK, settled))
        carried, self._carried, rest = self._carried, None, ready
        for run in locked_runs(records[:ready], segments):
            goes_on = run.stop == ready and math.isfinite(settled)
            taken = self._add_run(records[run], carried if run.start == 0 else None, goes_on)
            rest = run.start + taken if goes_on else rest
        self._waiting, self._count = [records[rest:]], len(records) - rest

    def _add_run(self, records: np.ndarray, carried: _Carried | None, goes_on: bool) -> int:
        """Returns how many records it has used. A run that goes on keeps some for the next call."""
        channel = Channel.of(records, self._polarizations, carried.apart if carried else 0)
        phase, jones = channel.phase, channel.jones
        if carried:
            jones = jones * np.exp(1j * np.angle(np.vdot(jones[0], carried.jones)))
            phase = phase + carried.phase - phase[0]
        self._run += not carried
        count = len(records)
        if goes_on:
            count = (count - 1) // self._stride * self._stride
            self._carried = _Carried(phase[count], channel.apart[count], jones[count])
        starts = np.arange(0, count, self._stride)
        sizes = np.diff(starts, append=count)
        if count:
            columns = records["symbol"] + BLOCK / 2, records["position"], phase
            symbol, position, phase = [
                np.add.reduceat(column[:count], starts) / sizes for column in columns
            ]
            jones = np.add.reduceat(jones[:count], starts) / sizes[:, None, None]
            self._entries.append(
                Entries(symbol, position, phase, np.full(len(starts), self._run), jones)
            )
        return count
