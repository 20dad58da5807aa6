# SPDX-License-Identifier: GPL-3.0-or-later
"""Which alignment held for which output indices. Memory grows only with the irregular breaks."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace

from .alignment import Alignment


@dataclass(frozen=True)
class Span:
    start: int
    stop: int
    alignment: Alignment

    def later(self, symbols: int) -> "Span":
        return Span(self.start + symbols, self.stop + symbols, self.alignment.later(symbols))


@dataclass(frozen=True)
class Series:
    """A span that recurs, as the passes of a reference do between the headers of frames."""

    first: Span
    count: int = 1
    period: int = 1

    @property
    def stop(self) -> int:
        return self.first.stop + (self.count - 1) * self.period


class Spans:
    def __init__(self) -> None:
        self._series: list[Series] = []  # The last is a single span, which may still grow.

    def __len__(self) -> int:
        """The number of records that are kept."""
        return len(self._series)

    def add(self, span: Span) -> None:
        """Spans come in order, and do not overlap."""
        if span.start == span.stop:
            return
        last = self._series[-1].first if self._series else None
        if last and last.stop == span.start and last.alignment is span.alignment:
            self._series[-1] = Series(replace(last, stop=span.stop))
            return
        if last and len(self._series) > 1:
            before = self._series[-2]
            period = before.period if before.count > 1 else last.start - before.first.start
            if _are_alike(before.first.later(before.count * period), last):
                self._series[-2:] = [Series(before.first, before.count + 1, period)]
        self._series.append(Series(span))

    def between(self, start: int, stop: int) -> Iterator[Span]:
        """In order, and cut to these output indices."""
        skipped = bisect_right(self._series, start, key=lambda series: series.stop)
        for series in map(self._series.__getitem__, range(skipped, len(self._series))):
            passed = max((start - series.first.stop) // series.period + 1, 0)
            for number in range(passed, series.count):
                span = series.first.later(number * series.period)
                if max(span.start, start) >= stop:
                    return
                yield replace(span, start=max(span.start, start), stop=min(span.stop, stop))


def _are_alike(first: Span, second: Span) -> bool:
    """Patterns may hold arrays, so they are told apart by their identity."""

    def key(span: Span) -> list[object]:
        sources = span.alignment.sources
        return [
            span.start,
            span.stop,
            *((s.output, id(s.pattern), s.start, s.conjugated) for s in sources),
        ]

    return key(first) == key(second)
