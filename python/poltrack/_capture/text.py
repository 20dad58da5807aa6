# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of numbers as instruments and spreadsheets write them."""

import codecs
import csv
import re
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from .contents import SHORTEST_CHANNEL, Channel, Contents, check_size

HEAD_LINES = 1000  # the preamble and the first samples
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\u200b": "", "\x1a": ""}
)
LENGTH_NAMES = ("record length", "points", "number of points")


@dataclass(frozen=True)
class Dialect:
    separator: str | None  # None for spaces
    decimal_comma: bool

    def cells(self, line: str) -> list[str]:
        if self.separator is None:
            return [cell.strip('"') for cell in line.split()]
        if '"' not in line:
            return line.split(self.separator)
        return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))

    def number(self, cell: str) -> complex | None:
        cell = cell.replace(",", ".") if self.decimal_comma else cell
        try:
            return float(cell)
        except ValueError:
            try:
                return (
                    complex(re.sub(r"(?<=\d)i\b", "j", cell.replace(" ", "")))
                    if re.search(r"\d[ij]\)?\s*$", cell)
                    else None
                )
            except ValueError:
                return None

    def numeric_columns(self, line: str) -> list[int]:
        return [
            index for index, cell in enumerate(self.cells(line)) if self.number(cell) is not None
        ]


def _encoding(head: bytes) -> str:
    marked = next((name for mark, name in MARKS.items() if head.startswith(mark)), None)
    if not marked and b"\0" in head:
        for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if zeros.count(0) > 0.9 * len(zeros):
                return name
    return marked or "utf-8-sig"


def is_binary(head: bytes) -> bool:
    return bool(re.search("[\0-\x08\x0e-\x19]", head.decode(_encoding(head), "ignore")))


def _lines(path: Path) -> Generator[tuple[int, str], None, None]:
    """Those that hold anything, with their numbers."""
    with path.open("rb") as file:
        head = file.read(512)
    if is_binary(head):
        raise ValueError("it is named as text, but holds binary data")
    # Only labels can be in a code page, and a wrong letter there does no harm.
    with path.open(encoding=_encoding(head), errors="replace") as file:
        for number, line in enumerate(file, 1):
            line = line if line.isascii() and "\x1a" not in line else line.translate(LOOKALIKES)
            if line.strip(' \t\r\n,;|"'):
                yield number, line.rstrip("\r\n")


def _dialect(samples: list[str]) -> Dialect:
    """From lines that are all data."""
    text = "\n".join(samples)
    for separator in ";\t|":
        if separator in text:
            return Dialect(separator, "," in text)
    if re.search(r'"[^",\n]*\d,\d[^",\n]*"', text):
        return Dialect(",", True)
    if "," not in text:
        return Dialect(None, False)
    # Commas inside numbers: spaces between the numbers, or a single column with a sign of it.
    cells = text.split()
    if all(re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", cell) for cell in cells) and (
        len(cells) > len(samples) or re.search(r"-0,|,0\d|,\d+[eE]", text)
    ):
        return Dialect(None, True)
    return Dialect(",", False)


def _read_preamble(contents: Contents, dialect: Dialect, lines: list[str]) -> int | None:
    """Takes the sample rate, and returns the number of samples if it is stated."""
    length = None
    for line in lines:
        name, *rest = (
            cell.strip(' \t:#"')
            for cell in (
                dialect.cells(line) if dialect.separator else re.split("[:=,]", line, maxsplit=1)
            )
        )
        value = dialect.number(rest[0]) if rest else None
        if value is not None and np.isfinite(value):
            contents.add_setting(name, value.real)
            length = int(value.real) if name.lower() in LENGTH_NAMES else length
    return length


def _column_names(dialect: Dialect, above: list[str], columns: list[int]) -> list[str]:
    """From the nearest line above the data that tells the columns apart; units do not."""
    for line in reversed(above[-2:]):
        cells = [cell.strip() for cell in dialect.cells(line.lstrip("# "))]
        names = [cells[column] or "index" for column in columns if column < len(cells)]
        if len(set(names)) == len(columns) and all(dialect.number(name) is None for name in names):
            return [
                "".join(letter if letter.isprintable() else "?" for letter in name)
                for name in names
            ]
    return [f"column{index + 1}" for index in range(len(columns))]


def _table(
    path: Path, dialect: Dialect, first: int, columns: list[int], is_complex: bool
) -> np.ndarray:
    def values() -> Iterator[complex]:
        for number, line in islice(_lines(path), first, None):
            cells = dialect.cells(line)
            if len(cells) <= columns[-1]:
                raise ValueError(
                    f"line {number} has {len(cells)} of {columns[-1] + 1} columns: the file is "
                    "truncated, or has text after its samples"
                )
            if any(dialect.number(cell) is not None for cell in cells[columns[-1] + 1 :]):
                raise ValueError(f"line {number} has more numbers than the others")
            for column in columns:
                if (value := dialect.number(cells[column])) is None:
                    raise ValueError(
                        f"line {number} has {cells[column][:40]!r} where a number should be"
                    )
                yield value

    return np.fromiter(values(), complex if is_complex else float).reshape(-1, len(columns))


def read(contents: Contents) -> None:
    check_size(contents.path.stat().st_size)
    with closing(_lines(contents.path)) as lines:
        head = [line for _, line in islice(lines, HEAD_LINES)]
    # Of a short file, the very last line may be cut, or a footer.
    samples = head[-20:-1] if len(head) > SHORTEST_CHANNEL else head[-1:]
    dialect = _dialect(samples)
    columns = max(map(dialect.numeric_columns, samples), key=len, default=[])
    if not columns:
        raise ValueError("it holds no table of numbers")

    # The data begins with the first run of such lines: a preamble may hold a stray one.
    full = [set(columns) <= set(dialect.numeric_columns(line)) for line in head]
    first = next(
        (index for index in range(len(head)) if all(full[index : index + 2])), full.index(True)
    )
    stated = _read_preamble(contents, dialect, head[: first if columns[0] == 0 else first + 20])
    is_complex = any(
        isinstance(dialect.number(cell), complex)
        for line in samples
        for cell in dialect.cells(line)
    )
    table = _table(contents.path, dialect, first, columns, is_complex)

    contents.ordered = True
    if len(table) < SHORTEST_CHANNEL:
        contents.add_array("row", table)
        return
    if stated is not None and len(table) < stated:
        raise EOFError(f"it has {len(table)} of the {stated} samples that it announces")
    for name, column in zip(_column_names(dialect, head[:first], columns), table.T, strict=True):
        values = column if column.imag.any() else column.real
        contents.add_channel(
            Channel(name, name, len(values), values.dtype, partial(_piece, values))
        )


def _piece(values: np.ndarray, start: int, stop: int) -> np.ndarray:
    return values[start:stop]
