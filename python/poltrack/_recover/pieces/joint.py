# SPDX-License-Identifier: GPL-3.0-or-later
"""Continuing one receiver's output with another's, which has started earlier.

Both have had the same samples, so their symbols differ only by a delay, a swap and a rotation.
"""

from dataclasses import dataclass, replace
from typing import Any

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
SIGNED = ("transmitter_iq_skew", "transmitter_quadrature_deg", "transmitter_imbalance_db")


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
        few = len(batch.records) < 2
        records = (np.concatenate([self.records, batch.records]) if few else batch.records)[-2:]
        return Ending(self.count + batch.symbols.shape[1], symbols, batch.locked, records.copy())


class Joint:
    """Makes a new receiver's batches, given in order, go on where the ending stops."""

    def __init__(
        self, ending: Ending, twin: np.ndarray, firsts: list[int], change: np.ndarray
    ) -> None:
        self._ending, self._twin, self._change = ending, twin, change
        self._first, self._count = max(firsts), 0
        # A new search may pair X with another symbol of Y than the first did.
        self._early_row = int(np.argmin(firsts))
        self._carried = np.zeros(max(firsts) - min(firsts), np.complex64)

    @classmethod
    def between(cls, ending: Ending, batches: list[Batch], settings: Settings) -> "Joint | None":
        """None unless both have lock there, and the same symbols."""
        twin = _twin_record(batches, ending)
        if twin is None:
            return None
        last = ending.records[-1]
        later = (last["position"] - twin["position"]) / settings.samples_per_symbol
        expected = round(twin["symbol"] + later + ending.count - last["symbol"])
        match = _match(ending, batches, expected, settings)
        return cls(ending, twin, *match) if match else None

    def continued(self, batch: Batch) -> Batch:
        """It uses up the batch, whose arrays it changes."""
        ending, first = self._ending, self._first
        shift = ending.count - first
        symbols = self._in_step(batch.symbols)[:, max(first - self._count, 0) :]
        self._count += batch.symbols.shape[1]
        *earlier, (begun, _) = [
            (start, end) for start, end in ending.locked if start < ending.count
        ]
        own = [(start + shift, end + shift) for start, end in batch.locked if end > first]
        logged = _continuing(batch.records, self._twin, ending.records, self._change)
        logged["symbol"] += shift
        known = np.searchsorted(logged["symbol"], ending.records[-1]["symbol"] + BLOCK // 2)
        return replace(
            batch,
            symbols=_changed(symbols, self._change),
            locked=[*earlier, (begun, own[0][1] if own else ending.count), *own[1:]],
            records=logged[known:],
            status=batch.status and _changed_status(batch.status, self._change),
        )

    def _in_step(self, symbols: np.ndarray) -> np.ndarray:
        if not self._carried.size:
            return symbols
        delayed, row = symbols.copy(), np.append(self._carried, symbols[self._early_row])
        delayed[self._early_row], self._carried = np.split(row, [symbols.shape[1]])
        return delayed


def _twin_record(batches: list[Batch], ending: Ending) -> np.ndarray | None:
    """The one that is nearest to the ending's last, if there is one near."""
    if len(ending.records) < 2 or ending.records[-1]["symbol"] < ending.count - NEAR_RECORD:
        return None
    before, last = ending.records["position"]
    for batch in batches:
        distances = abs(batch.records["position"] - last)
        if distances.size and distances.min() < last - before:
            return batch.records[[distances.argmin()]][0]
    return None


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


def _changed(symbols: np.ndarray, change: np.ndarray) -> np.ndarray:
    rows, factors = (symbols[::-1], change[:, ::-1]) if change[0, 1] else (symbols, change)
    for row, factor in zip(rows, factors.diagonal(), strict=False):
        if factor != 1:
            row *= factor
    return rows


def _changed_status(status: dict[str, Any], change: np.ndarray) -> dict[str, Any]:
    """A quarter turn makes I of Q, and so reverses the transmitter's faults.

    Those that come from a mirror have their signs by convention.
    """
    order = slice(None, None, -1 if change[0, 1] else 1)
    mirror, measured = status["mirror"], dict(status["measurements"])
    signs = np.where((change.sum(axis=1) ** 2).real < -0.5, 1 if mirror else -1, 1).tolist()
    for key in SIGNED:
        pairs = zip(measured[key][order], signs, strict=False)
        measured[key] = [value and value * sign for value, sign in pairs]
    measured["carrier_leak_db"] = measured["carrier_leak_db"][order]
    mirror = mirror and mirror | {"image_db": mirror["image_db"][order]}
    return status | {"measurements": measured, "mirror": mirror}


def _continuing(
    records: np.ndarray, twin: np.ndarray, old: np.ndarray, change: np.ndarray
) -> np.ndarray:
    """`twin` is the new record at the last old one's time. From there, no phase jumps."""
    before, last = old
    turned = (change @ twin["undoing"].reshape(2, 2)).ravel()
    phasor = np.exp(1j * np.angle(np.vdot(turned, last["undoing"])))
    order = [2, 3, 0, 1] if change[0, 1] else slice(None)
    factors = np.repeat(phasor * change.sum(axis=1), 2).astype(np.complex64)
    records["undoing"] = records["undoing"][:, order] * factors
    slope = (last["cycles"] - before["cycles"]) / (last["position"] - before["position"])
    later = twin["position"] - last["position"]
    records["cycles"] += last["cycles"] + slope * later - twin["cycles"]
    records["elapsed"] += last["elapsed"] - twin["elapsed"]
    records["split"] *= -1 if change[0, 1] else 1
    return records
