# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of numbers as instruments and spreadsheets write them.

Every line is a row of samples, a line of the preamble, or the subject of a warning or an error.
"""

import re
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from ..channel import lane_of
from ..contents import MOST_CHANNELS_IN_ARRAY, SHORTEST_CHANNEL, Contents
from ..settings import Position
from ..storage import check_size
from .dialect import Dialect, dialect_of, lines_of
from .heading import Line, heading_of, read_preamble

HEAD_LINES = 1000  # the preamble and the first samples
SAMPLE_LINES = 20  # from which the dialect and the columns are told
BATCH_LINES = 20_000
BITS = re.compile(r"\s*[01]+\s*")


def read(contents: Contents) -> None:
    check_size(contents.path.stat().st_size)
    contents.ordered = True
    with closing(lines_of(contents.path)) as lines:
        head = list(islice(lines, HEAD_LINES))
    if head and len(head[0][1]) >= SHORTEST_CHANNEL and BITS.fullmatch(head[0][1]):
        _read_bits(contents)
    else:
        _read_table(contents, head)


def _read_bits(contents: Contents) -> None:
    """Digits without separators: a few lines are a channel each, and more are one, wrapped."""
    rows = []
    for number, line in lines_of(contents.path):
        if not BITS.fullmatch(line):
            raise ValueError(f"line {number} has {line[:40]!r} where bits should be")
        rows.append(np.frombuffer(line.strip().encode(), np.uint8) - ord("0"))
    apart = len(rows) <= 4 and len({row.size for row in rows}) == 1
    contents.add_array("row", np.array(rows) if apart else np.concatenate(rows))


def _read_table(contents: Contents, head: list[Line]) -> None:
    texts = [text for _, text in head]
    # Of a short file, the very last line may be cut, or a footer.
    samples = texts[-SAMPLE_LINES:-1] if len(texts) > SHORTEST_CHANNEL else texts[-1:]
    dialect = dialect_of(samples)
    columns = max(map(dialect.numeric_columns, samples), key=len, default=[])
    if not columns:
        raise ValueError("it holds no table of numbers")

    # The data begins with the first run of full lines: a preamble may hold a stray one.
    full = [set(columns) <= set(dialect.numeric_columns(text)) for text in texts]
    first = next((k for k in range(len(full)) if all(full[k : k + 2])), full.index(True))
    # Older Tektronix instruments write their settings to the left of the first samples.
    stated = read_preamble(contents, dialect, texts[: first + SAMPLE_LINES * (columns[0] > 0)])
    first, named = heading_of(contents, dialect, head[:first], columns)
    rows = Rows(contents, dialect, columns)
    with closing(lines_of(contents.path)) as lines:
        table = rows.read(islice(lines, first, None))

    if len(table) < contents.fewest_rows:
        contents.add_array("row", table)
        return
    if stated is not None and len(table) < stated:
        raise EOFError(f"it has {len(table)} of the {stated} samples that it announces")
    if len(columns) > 4 * MOST_CHANNELS_IN_ARRAY:
        contents.add_array("table", table)
        return
    # Tektronix writes an I/Q signal in one column, with I and Q on alternate rows.
    contents.iq_in_turn = len(columns) <= 2 and any(t.startswith("IQ_") for t in texts[:first])
    for index, column in enumerate(named):
        values = table[: rows.ends.get(index), index]
        values = values if np.iscomplexobj(values) and values.imag.any() else values.real
        values = values if column.scale == 1 else values * column.scale
        if contents.iq_in_turn and values.size % 2:
            raise EOFError("its last sample has I without Q")
        if contents.iq_in_turn:
            values = values[::2] if index < len(columns) - 1 else values[::2] + 1j * values[1::2]
        # A row of units may as well have been meant as names, so either one chooses the column.
        channel = lane_of(column.name, column.unit or column.name, values)
        contents.add_channel(channel, Position((column.meaning,)))


@dataclass
class Rows:
    """Reads the lines from the first row on."""

    contents: Contents
    dialect: Dialect
    columns: list[int]
    ends: dict[int, int] = field(default_factory=dict)  # of the columns that stop early
    _empty: dict[int, int] = field(default_factory=dict)  # the line at which each of those stops
    _count: int = 0
    _footer: Line | None = None

    def read(self, lines: Iterator[Line]) -> np.ndarray:
        tables, first, last = [], 0, 0
        while batch := list(islice(lines, BATCH_LINES)):
            first, last = first or batch[0][0], batch[-1][0]
            table = self._quickly(batch) if self._is_plain() else None
            tables.append(self._carefully(batch) if table is None else table)
            self._count += len(tables[-1])
        if self._footer:
            self.contents.warnings.append(
                f"The text from line {self._footer[0]} on holds no samples, and was left out."
            )
        # Some programs end each line twice.
        empty = (self._footer[0] - 1 if self._footer else last) - first + 1 - self._count
        if empty not in (0, self._count - 1):
            self.contents.warnings.append(
                f"Empty lines among the rows ({empty:,}) were passed over; if they stand for lost "
                "samples, the signal breaks there."
            )
        return np.concatenate(tables)

    def _is_plain(self) -> bool:
        return not self.ends and not self._footer and self.columns[-1] + 1 == len(self.columns)

    def _quickly(self, batch: list[Line]) -> np.ndarray | None:
        """None unless each line holds real numbers alone, and as many as it should."""
        separator = self.dialect.separator
        texts = [text.rstrip(separator) for _, text in batch]
        if self.dialect.decimal_comma and separator != ",":
            texts = [text.replace(",", ".") for text in texts]
        with suppress(ValueError):
            table = np.loadtxt(texts, delimiter=separator, comments=None, ndmin=2)
            if table.shape == (len(batch), len(self.columns)):
                return table
        return None

    def _carefully(self, batch: list[Line]) -> np.ndarray:
        rows: list[list[complex]] = []
        for number, line in batch:
            cells = self.dialect.cells(line)
            values = [self.dialect.number(cell) for cell in cells]
            if all(value is None for value in values):
                self._footer = self._footer or (number, line)
                continue
            if self._footer:
                raise ValueError(
                    f"line {self._footer[0]} has {self._footer[1][:40]!r} where numbers should be"
                )
            if len(cells) <= self.columns[-1]:
                raise ValueError(
                    f"line {number} has {len(cells)} of {self.columns[-1] + 1} columns: the file "
                    "is truncated, or has text after its samples"
                )
            if any(value is not None for value in values[self.columns[-1] + 1 :]):
                raise ValueError(f"line {number} has more numbers than the others")
            for index, column in enumerate(self.columns):
                self._check_cell(
                    number, self._count + len(rows), index, cells[column], values[column]
                )
            rows.append([values[column] or 0.0 for column in self.columns])
        return np.array(rows).reshape(-1, len(self.columns))

    def _check_cell(
        self, number: int, row: int, index: int, cell: str, value: complex | None
    ) -> None:
        """A column may end before the others, but have no hole."""
        if value is None and cell.strip():
            raise ValueError(f"line {number} has {cell[:40]!r} where a number should be")
        if value is None:
            self.ends.setdefault(index, row)
            self._empty.setdefault(index, number)
        elif index in self.ends:
            raise ValueError(f"line {self._empty[index]} has '' where a number should be")
