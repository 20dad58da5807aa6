# SPDX-License-Identifier: GPL-3.0-or-later
"""Which sent symbol each recovered one is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ... import _native
from .readings import SHORTEST

BLOCK = 256  # symbols that the error counter aligns at once
SHORT_MATCH = 0.4  # the squared correlation coefficient that counts on less than two blocks


class Pattern(Protocol):
    """Sent points, of which one pass is `length` long."""

    @property
    def length(self) -> int: ...
    def cyclic(self, start: int, count: int) -> np.ndarray: ...


@dataclass(frozen=True)
class Stretch:
    """Recovered symbols, a row for each polarization, and the output index of the first."""

    symbols: np.ndarray
    start: int

    @property
    def stop(self) -> int:
        return self.start + int(self.symbols.shape[1])

    def __len__(self) -> int:
        return self.stop - self.start

    def between(self, start: int, stop: int) -> "Stretch":
        """As much of that as there is."""
        start = min(max(start, self.start), self.stop)
        return Stretch(self.symbols[:, start - self.start : max(start, stop) - self.start], start)


@dataclass(frozen=True)
class Source:
    """What an output carries: a pattern, whose pass begins at the output index `start`."""

    output: int
    pattern: Pattern
    start: int
    conjugated: bool = False

    def around(self, index: int) -> "Source":
        """The same, with the pass that holds this output index."""
        return replace(self, start=index - (index - self.start) % self.pattern.length)


@dataclass(frozen=True)
class Alignment:
    """The sources of the outputs that are scored. All are in a pass from `start` to `stop`."""

    sources: tuple[Source, ...]

    @property
    def start(self) -> int:
        return max(source.start for source in self.sources)

    @property
    def stop(self) -> int:
        return min(source.start + source.pattern.length for source in self.sources)

    def later(self, symbols: int) -> "Alignment":
        return Alignment(tuple(replace(s, start=s.start + symbols) for s in self.sources))

    def pair(self, stretch: Stretch) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The recovered rows, conjugated where need be, and the sent ones."""
        rows = stretch.symbols
        return (
            [rows[s.output].conj() if s.conjugated else rows[s.output] for s in self.sources],
            [s.pattern.cyclic(stretch.start - s.start, len(stretch)) for s in self.sources],
        )

    def first_match(self, stretch: Stretch) -> Stretch | None:
        """The first symbols of the pass that match without a break."""
        inside = stretch.between(self.start, self.stop)
        if len(inside) < SHORTEST:
            return None
        ours, sent = self.pair(inside)
        if len(inside) < 2 * BLOCK:
            return inside if min(map(match_of, ours, sent)) > SHORT_MATCH else None
        matches = _native.matching_blocks(ours, sent)
        first = int(matches.argmax())
        start = inside.start + first * BLOCK
        return inside.between(start, start + leading(matches[first:]) * BLOCK) or None

    def squared_errors(self, stretch: Stretch, matching: Stretch) -> np.ndarray:
        """Each symbol's mean over the polarizations, under the swap and rotations of `matching`.

        It is the noise power where the symbols match, and 2 where they are unrelated.
        """
        known, known_sent = self.pair(matching)
        ours, sent = self.pair(stretch)
        if sum(map(match_of, known[::-1], known_sent)) > sum(map(match_of, known, known_sent)):
            known, ours = known[::-1], ours[::-1]
        phases = np.angle(list(map(np.vdot, known, known_sent)))
        errors = np.array(ours) * np.exp(1j * phases[:, None]) - np.array(sent)
        return np.asarray(np.mean(np.abs(errors) ** 2, axis=0))


def match_of(first: np.ndarray, second: np.ndarray) -> float:
    """The squared correlation coefficient."""
    energies = float(np.vdot(first, first).real) * float(np.vdot(second, second).real)
    return abs(complex(np.vdot(first, second))) ** 2 / energies if energies else 0.0


def leading(flags: Sequence[bool] | np.ndarray) -> int:
    """How many are true before the first that is not."""
    return int(np.append(flags, False).argmin())
