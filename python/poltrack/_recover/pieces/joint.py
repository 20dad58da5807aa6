# SPDX-License-Identifier: GPL-3.0-or-later
"""Continuing one receiver's output with another's, which has started earlier.

Both have had the same samples, so their symbols differ only by a delay, a swap and a rotation.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._native import decider
from ..channel import BLOCK
from ..reception import Batch, Segments
from ..settings import Settings

PROBE = 1024  # symbols that are compared
REACH = 24  # symbols, by which the two may disagree on the time
LAGS = np.arange(-REACH, REACH + 1)
SAME_SYMBOLS = 0.9  # the least correlation coefficient, once the rotation is undone
NEAR_RECORD = 1 << 14  # symbols; a receiver whose last record is older has stopped


@dataclass(frozen=True)
class Ending:
    """The end of all that has come out so far."""

    count: int
    symbols: np.ndarray  # the last ones
    locked: Segments
    records: np.ndarray  # the last ones, which run ahead of the symbols

    @classmethod
    def empty(cls, batch: Batch) -> "Ending":
        return cls(0, batch.symbols[:, :0], [], batch.records[:0])

    def after(self, batch: Batch) -> "Ending":
        symbols = np.hstack([self.symbols, batch.symbols[:, -PROBE:]])[:, -PROBE:]
        records = batch.records[-2:] if len(batch.records) > 1 else self.records
        return Ending(self.count + batch.symbols.shape[1], symbols, batch.locked, records)


def continued(
    ending: Ending, batches: list[Batch], expected: int, settings: Settings
) -> Iterator[Batch]:
    """The batches from where the ending stops, which is about their symbol `expected`.

    Where the two do not agree, a new segment begins.
    """
    records = _records_about(batches, ending)
    if records.size:
        last = ending.records[-1]
        later = (last["position"] - records[0]["position"]) / settings.samples_per_symbol
        expected = round(records[0]["symbol"] + later + ending.count - last["symbol"])
    match = _match(ending, batches, expected, settings)
    firsts, change = match or ([max(expected, 0)], np.eye(2, dtype=np.complex64))
    first = max(firsts)
    if first != min(firsts):
        batches = _with_row_delayed(batches, int(np.argmin(firsts)), first - min(firsts))
    shift = ending.count - first
    earlier = [(start, min(end, ending.count)) for start, end in ending.locked]
    count = 0
    for batch in batches:
        symbols = batch.symbols[:, max(first - count, 0) :]
        count += batch.symbols.shape[1]
        own = [(max(a, first) + shift, b + shift) for a, b in batch.locked if b > first]
        joins = bool(match and own and own[0][0] == ending.count)
        locked = [*earlier[:-1], (earlier[-1][0], own[0][1]), *own[1:]] if joins else earlier + own
        logged = batch.records.copy()
        if match and records.size:
            logged = _continuing(logged, records[0], ending.records, change)
        logged["symbol"] += shift
        logged = logged[logged["symbol"] >= _next_record(ending)]
        yield replace(batch, symbols=_changed(symbols, change), locked=locked, records=logged)


def _next_record(ending: Ending) -> int:
    logged = int(ending.records[-1]["symbol"]) + BLOCK // 2 if ending.records.size else 0
    return max(logged, ending.count - NEAR_RECORD)


def _records_about(batches: list[Batch], ending: Ending) -> np.ndarray:
    """The one that is nearest to the ending's last, if there is one near."""
    if not ending.records.size or ending.records[-1]["symbol"] < ending.count - NEAR_RECORD:
        return ending.records[:0]
    before, last = ending.records["position"]
    for batch in batches:
        distances = abs(batch.records["position"] - last)
        if distances.size and distances.min() < last - before:
            return batch.records[[distances.argmin()]]
    return ending.records[:0]


def _match(
    ending: Ending, batches: list[Batch], expected: int, settings: Settings
) -> tuple[list[int], np.ndarray] | None:
    """The index of each row's first new symbol, and the matrix that makes them like the old."""
    start, stop = expected - PROBE - REACH, expected + REACH
    was_locked = any(a <= ending.count - PROBE and b >= ending.count for a, b in ending.locked)
    if not was_locked or not any(a <= start and b > stop for a, b in batches[-1].locked):
        return None
    ends = np.cumsum([batch.symbols.shape[1] for batch in batches])
    new = np.hstack([batch.symbols for batch in batches[: np.searchsorted(ends, stop) + 1]])
    old, steps = ending.symbols, decider(settings.format).ambiguity
    probes = sliding_window_view(new[:, start:stop], PROBE, axis=1)
    # Its axes are the new row, the lag and the old row.
    likeness = probes.conj() @ old.T
    likeness /= np.linalg.norm(probes, axis=2)[..., None] * np.linalg.norm(old, axis=1) + 1e-30
    turns = np.exp(2j * np.pi * np.round(np.angle(likeness) * steps / (2 * np.pi)) / steps)
    # A short pattern matches at several lags, of which the nearest counts.
    distances = np.where((likeness / turns).real > SAME_SYMBOLS, abs(LAGS)[:, None], np.inf)
    rows = np.arange(len(old))
    order = min(rows, rows[::-1], key=lambda way: distances[rows, :, way].min(axis=1).sum())
    places = distances[rows, :, order].argmin(axis=1)
    if not np.isfinite(distances[rows, places, order]).all():
        return None
    change = np.diag([0, len(old) == 1]).astype(np.complex64)
    change[order, rows] = turns[rows, places, order]
    return (expected + LAGS[places]).tolist(), change


def _with_row_delayed(batches: list[Batch], row: int, delay: int) -> list[Batch]:
    """A new search may pair X with another symbol of Y than the first did."""
    delayed, carried = [], np.zeros(delay, np.complex64)
    for batch in batches:
        symbols = batch.symbols.copy()
        symbols[row], carried = np.split(np.append(carried, symbols[row]), [symbols.shape[1]])
        delayed.append(replace(batch, symbols=symbols))
    return delayed


def _changed(symbols: np.ndarray, change: np.ndarray) -> np.ndarray:
    rows, factors = (symbols[::-1], change[:, ::-1]) if change[0, 1] else (symbols, change)
    return np.asarray(rows * factors.diagonal()[: len(rows), None])


def _continuing(
    records: np.ndarray, twin: np.ndarray, old: np.ndarray, change: np.ndarray
) -> np.ndarray:
    """`twin` is the new record at the last old one's time. From there, no phase jumps."""
    before, last = old
    turned = (change @ twin["undoing"].reshape(2, 2)).ravel()
    phasor = np.exp(1j * np.angle(np.vdot(turned, last["undoing"])))
    records["undoing"] = (phasor * change @ records["undoing"].reshape(-1, 2, 2)).reshape(-1, 4)
    slope = (last["cycles"] - before["cycles"]) / (last["position"] - before["position"])
    later = twin["position"] - last["position"]
    records["cycles"] += last["cycles"] + slope * later - twin["cycles"]
    records["elapsed"] += last["elapsed"] - twin["elapsed"]
    records["split"] *= -1 if change[0, 1] else 1
    return records
