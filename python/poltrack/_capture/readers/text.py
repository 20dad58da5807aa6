# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of numbers as instruments and spreadsheets write them.

Every line is a row of samples, a line of the preamble, or the subject of a warning or an error.
"""

import csv
import re
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from ..channel import lane_of
from ..contents import MOST_CHANNELS_IN_ARRAY, SHORTEST_CHANNEL, Contents
from ..names import SETTINGS, meaning_of
from ..settings import Position
from ..storage import check_size
from .dialect import Dialect, dialect_of, lines_of

Line = tuple[int, str]  # its number, and its text

HEAD_LINES = 1000  # the preamble and the first samples
SAMPLE_LINES = 20  # from which the dialect and the columns are told
BATCH_LINES = 20_000
LENGTH_NAMES = ("record length", "points", "number of points")
BITS = re.compile(r"\s*[01]+\s*")


def read(contents: Contents) -> None:
    check_size(contents.path.stat().st_size)
    contents.ordered = True
    with closing(lines_of(contents.path)) as lines:
        head = list(islice(lines, HEAD_LINES))
    try:
        if head and len(head[0][1]) >= SHORTEST_CHANNEL and BITS.fullmatch(head[0][1]):
            _read_bits(contents)
        else:
            _read_table(contents, head)
    except csv.Error as error:
        raise EOFError(error) from None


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
    stated = _read_preamble(contents, dialect, texts[: first + SAMPLE_LINES * (columns[0] > 0)])
    first, names = _heading(contents, dialect, head[:first], columns)
    rows = Rows(contents, dialect, columns)
    with closing(lines_of(contents.path)) as lines:
        table = rows.read(islice(lines, first, None))

    if len(table) < SHORTEST_CHANNEL:
        contents.add_array("row", table)
        return
    if stated is not None and len(table) < stated:
        raise EOFError(f"it has {len(table)} of the {stated} samples that it announces")
    if len(columns) > 4 * MOST_CHANNELS_IN_ARRAY:
        contents.add_array("table", table)
        return
    # Tektronix writes an I/Q signal in one column, with I and Q on alternate rows.
    alternating = len(columns) <= 2 and any(text.startswith("IQ_") for text in texts[:first])
    for index, name in enumerate(names):
        values = table[: rows.ends.get(index), index]
        values = values if np.iscomplexobj(values) and values.imag.any() else values.real
        if alternating and index < len(columns) - 1:
            contents.others.append(f"{name} (time)")
            continue
        if alternating:
            if values.size % 2:
                raise EOFError("its last sample has I without Q")
            values = values[::2] + 1j * values[1::2]
        contents.add_channel(lane_of(name, name, values), Position((name,)))


def _setting(dialect: Dialect, line: str) -> tuple[str, list[float]]:
    """The name and the numbers of a line such as `Sample Interval,4e-11` or `# fs = 80e9`."""
    cells = dialect.cells(line) if dialect.separator else [line]
    if len(cells) == 1 or re.search("[:=].*\\d", cells[0]):
        cells = re.split("[:=,]", line, maxsplit=1)
    name, *rest = (cell.strip(' \t:#%"') for cell in cells)
    if rest and (with_unit := re.fullmatch(r"(\S+\d) ?([a-zA-Z\u00b5/]+)", rest[0])):
        name, rest = f"{name} {with_unit[2]}", [with_unit[1]]
    value = dialect.number(rest[0]) if rest else None
    return name, [value.real] if value is not None and np.isfinite(value) else []


def _read_preamble(contents: Contents, dialect: Dialect, lines: list[str]) -> int | None:
    """Takes the settings, and returns the number of samples if it is stated."""
    length = None
    for name, values in (_setting(dialect, line) for line in lines):
        # A gain may be one column's alone, and instruments write volts to text anyway.
        meaning = meaning_of(name, SETTINGS)
        if values and meaning and meaning.kind in ("rate", "interval", "start"):
            contents.add_setting((name,), *values)
        elif values:
            contents.variables[name] = values[0]
        length = int(values[0]) if values and name.lower() in LENGTH_NAMES else length
    return length


def _heading(
    contents: Contents, dialect: Dialect, above: list[Line], columns: list[int]
) -> tuple[int, list[str]]:
    """The index of the first row, and the columns' names.

    Lines just above the first full row that look like rows are rows, and so their faults are
    errors. The names are on the nearest line that tells the columns apart; units do not.
    """
    first = len(above)
    while first and _looks_like_row(dialect, above[first - 1][1], columns):
        first -= 1
    for number, line in above[:first]:
        numeric = dialect.numeric_columns(line)
        # The line just above the table may be its first row, with a spoilt first number.
        spoilt = number == above[first - 1][0] and numeric == columns[1:] != []
        if columns[0] in numeric or (spoilt and not _is_label(dialect, line, columns)):
            contents.warnings.append(
                f"Line {number} holds numbers, but stands above the table and was left out."
            )
    for _, line in reversed(above[:first][-2:]):
        cells = [cell.strip() for cell in dialect.cells(line.lstrip("#% "))]
        names = [cells[column] or "index" for column in columns if column < len(cells)]
        if len(set(names)) == len(columns) and all(dialect.number(name) is None for name in names):
            return first, ["".join(c if c.isprintable() else "?" for c in name) for name in names]
    return first, [f"column{index + 1}" for index in range(len(columns))]


def _is_label(dialect: Dialect, line: str, columns: list[int]) -> bool:
    """Whether it is a known setting, or a word and then the numbers of the channels."""
    name = _setting(dialect, line)[0]
    if meaning_of(name, SETTINGS) or name.lower() in LENGTH_NAMES:
        return True
    cells = dialect.cells(line)
    numbers = [dialect.number(cells[column]) for column in columns if column < len(cells)]
    counting = [*range(len(columns) - 1)], [*range(1, len(columns))]
    return len(numbers) > 1 and numbers[1:] in counting and numbers[0] is None


def _looks_like_row(dialect: Dialect, line: str, columns: list[int]) -> bool:
    cells = dialect.cells(line)
    numbers = [dialect.number(cells[column]) for column in columns if column < len(cells)]
    if _is_label(dialect, line, columns) and columns[0] == 0:
        return False
    if not numbers or line.lstrip().startswith(("# ", "%")):
        return False
    if numbers[0] is not None:
        return len(numbers) > 1 or len(columns) == 1
    # What takes the place of a number is empty, has a digit, or is a spreadsheet's error.
    spoilt = re.fullmatch(
        r"\s*(|[-+.\d].*|#[A-Z/]+.*|N/?A|null)\s*", cells[columns[0]], re.IGNORECASE
    )
    return bool(spoilt) and len(numbers) == len(columns) and None not in numbers[1:]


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
