# SPDX-License-Identifier: GPL-3.0-or-later
"""Scoring symbols against those that were sent, however they were stored."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from .. import _native
from .information import BitInformation

BLOCK = 256  # symbols that share one rotation
MATCH = 0.15  # the squared correlation that counts as one


@dataclass(frozen=True)
class Source:
    """Output symbol k of a polarization is rows[row][(k + shift) mod length]."""

    row: int
    shift: int


class ReferenceScore:
    """The reference may be delayed, repeating, conjugated, or shared by both polarizations."""

    def __init__(self, format: Any, sent: np.ndarray) -> None:
        self._decider = _native.decider(format)
        self._points = format.points
        self._bits = format.bits_per_symbol
        self._information = BitInformation(format, self._decider.separable)
        self._step = 2 * np.pi / self._decider.ambiguity
        rows = self._on_the_points(format, sent)
        self._rows = np.vstack([rows, rows.conj()])
        self._spectra = fft.fft(self._rows).conj()
        self._sources: list[Source] = []
        self._turns: np.ndarray | None = None
        # In output symbols: the pass through the reference that was found first.
        self._period = range(0)
        self._position = self._failures = 0
        self._inside: Counter[Any] = Counter()
        self._outside: Counter[Any] = Counter()

    def _on_the_points(self, format: Any, sent: np.ndarray) -> np.ndarray:
        pair = sent[[0, -1]]
        if np.isfinite(pair).all() and pair.any():
            # A QPSK reference may lie on the axes.
            for turn in (1, np.exp(0.25j * np.pi)):
                scaled = pair * turn / np.sqrt(np.mean(np.abs(pair) ** 2))
                nearest = self._points[self._decider.labels(scaled)].T
                if 1 - _match(scaled.ravel(), nearest.ravel()) < 1e-4:
                    return np.asarray(nearest[: len(sent)])
        raise ValueError(f"the reference does not consist of points of {format.name}")

    def _sent(self, sources: list[Source], count: int) -> np.ndarray:
        positions = self._position + np.arange(count)
        return np.array(
            [
                self._rows[source.row].take(positions + source.shift, mode="wrap")
                for source in sources
            ]
        )

    def _search(self, symbols: np.ndarray) -> list[Source]:
        length = self._rows.shape[1]
        sources = []
        for row in symbols:
            folded = np.pad(row, (0, -len(row) % length)).reshape(-1, length).sum(axis=0)
            correlation = np.abs(fft.ifft(fft.fft(folded) * self._spectra))
            which, lag = np.unravel_index(correlation.argmax(), correlation.shape)
            sources.append(Source(int(which), int(-lag - self._position) % length))
        sent = self._sent(sources, symbols.shape[1])
        found = sources[0] != sources[1] and min(map(_match, symbols, sent)) > MATCH / 2
        return sources if found else []

    def add(self, symbols: np.ndarray) -> None:
        count = symbols.shape[1]
        matched = (
            self._sources
            and self._block_matches(symbols, self._sent(self._sources, count)).mean() > 0.5
        )
        self._failures = 0 if matched else self._failures + 1
        # A search transforms the whole reference, so failed ones are spaced out.
        if (
            not matched
            and (self._failures < 16 or self._failures % 16 == 0)
            and (found := self._search(symbols))
        ):
            if not self._sources:
                self._period = self._first_period(found, symbols)
            elif found != self._sources:
                self._inside["slips"] += 1
                self._turns = None
            self._sources = found
        if self._sources:
            positions = self._position + np.arange(count)
            inside = (positions >= self._period.start) & (positions < self._period.stop)
            sent = self._sent(self._sources, count)
            for part, sums in ((inside, self._inside), (~inside, self._outside)):
                if part.any():
                    self._count(symbols[:, part], sent[:, part], sums)
        self._position += count

    def _first_period(self, sources: list[Source], symbols: np.ndarray) -> range:
        matches = np.flatnonzero(
            self._block_matches(symbols, self._sent(sources, symbols.shape[1]))
        )
        anchor = self._position + (
            int(np.median(matches)) * BLOCK + BLOCK // 2 if matches.size else 0
        )
        length = self._rows.shape[1]
        starts = [anchor - (anchor + source.shift) % length for source in sources]
        return range(max(starts), min(starts) + length)

    @staticmethod
    def _block_sums(values: np.ndarray) -> np.ndarray:
        """The last block takes what is left over."""
        return np.add.reduceat(values, np.arange(max(values.shape[1] // BLOCK, 1)) * BLOCK, axis=1)

    def _block_matches(self, symbols: np.ndarray, sent: np.ndarray) -> np.ndarray:
        ours, theirs = (self._block_sums(np.abs(rows) ** 2) for rows in (symbols, sent))
        return np.asarray(
            (np.abs(self._block_sums(symbols * sent.conj())) ** 2 > MATCH * ours * theirs).all(
                axis=0
            )
        )

    def _count(self, symbols: np.ndarray, sent: np.ndarray, sums: Counter[Any]) -> None:
        matches = self._block_matches(symbols, sent)
        turns = np.round(np.angle(self._block_sums(symbols * sent.conj())) / self._step) % round(
            2 * np.pi / self._step
        )
        known = np.hstack([*([] if self._turns is None else [self._turns]), turns[:, matches]])
        sums["slips"] += int(np.diff(known).any(axis=0).sum())
        self._turns = known[:, -1:]
        block_of = np.minimum(np.arange(symbols.shape[1]) // BLOCK, matches.size - 1)
        symbols = symbols * np.exp(-1j * self._step * turns).astype(np.complex64)[:, block_of]

        ours, theirs = self._decider.labels(symbols), self._decider.labels(sent)
        wrong = self._points[ours] != self._points[theirs]
        totals: dict[str, Any] = {
            "symbols": len(ours),
            "matched": int(matches[block_of].sum()),
            "errors": int(wrong.any(axis=1).sum()),
            "bit_errors": int(np.unpackbits((ours ^ theirs).view(np.uint8)).sum()),
            "information": self._information.total(symbols, sent, theirs),
        }
        sums.update(totals)
        for p in range(2):
            y, s = symbols[p].astype(complex), sent[p].astype(complex)
            sums.update(
                {
                    ("errors", p): int(wrong[:, p].sum()),
                    ("yy", p): np.vdot(y, y).real,
                    ("ss", p): np.vdot(s, s).real,
                    ("sy", p): np.vdot(s, y),
                }
            )

    def report(self) -> dict[str, Any] | None:
        """Nothing if the reference was not found. Past its ends, it counts only if it repeats."""
        sums = self._inside.copy()
        repeats = self._outside["matched"] > self._outside["symbols"] / 10
        if repeats:
            sums.update(self._outside)
        count = sums["symbols"]
        if not count:
            return None
        signal = [abs(sums["sy", p]) ** 2 / sums["ss", p] for p in range(2)]
        return {
            "symbols": count,
            "errors": sums["errors"],
            "slips": sums["slips"],
            "ser": sums["errors"] / count,
            "ser_per_polarization": [sums["errors", p] / count for p in range(2)],
            "ber": sums["bit_errors"] / count / self._bits
            if len(self._points) == 2**self._bits
            else None,
            "gmi": sums["information"] / count if len(self._points) == 2**self._bits else None,
            "snr_db": [
                float(10 * np.log10(signal[p] / max(sums["yy", p] - signal[p], 1e-15 * signal[p])))
                for p in range(2)
            ],
            "repeats": repeats,
            "conjugated": [source.row >= len(self._rows) // 2 for source in self._sources],
        }


def _match(a: np.ndarray, b: np.ndarray) -> float:
    a, b = a.astype(complex), b.astype(complex)
    return float(abs(np.vdot(a, b)) ** 2 / max(np.vdot(a, a).real * np.vdot(b, b).real, 1e-30))
