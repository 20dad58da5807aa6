# SPDX-License-Identifier: GPL-3.0-or-later
"""What stands above a table: settings, the columns' names, and their units."""

import re
from dataclasses import dataclass

import numpy as np

from ..contents import Contents
from ..names import SECONDS, SETTINGS, TIME, meaning_of, words_of
from .dialect import Dialect

Line = tuple[int, str]  # its number, and its text

LENGTH_NAMES = ("record length", "points", "number of points")
VOLTS = {"v": 1.0, "volt": 1.0, "volts": 1.0, "mv": 1e-3, "uv": 1e-6}
PLAIN_UNITS = {*SECONDS, *VOLTS, "sequence", "sample", "samples", "au"}
BRACKETED = re.compile(r"[(\[][^()\[\]]{0,20}[)\]]")


@dataclass(frozen=True)
class Column:
    name: str
    meaning: str  # a name that tells whether it is time, and in which unit
    volts: float = 1.0  # of its unit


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


def read_preamble(contents: Contents, dialect: Dialect, lines: list[str]) -> int | None:
    """Takes the settings, and returns the number of samples if it is stated."""
    length = None
    # Rigol writes settings such as `tInc = 4e-10s` beside the columns' names.
    cells = [cell for line in lines for cell in dialect.cells(line)[1:] if "=" in cell]
    for name, values in (_setting(dialect, text) for text in [*lines, *cells]):
        # A gain may be one column's alone, and instruments write volts to text anyway.
        meaning = meaning_of(name, SETTINGS)
        if values and meaning and meaning.kind in ("rate", "interval", "start"):
            contents.add_setting((name,), *values)
        elif values:
            contents.variables[name] = values[0]
        length = int(values[0]) if values and name.lower() in LENGTH_NAMES else length
    return length


def heading_of(
    contents: Contents, dialect: Dialect, above: list[Line], columns: list[int]
) -> tuple[int, list[Column]]:
    """The index of the first row, and the columns.

    Lines just above the first full row that look like rows are rows, and so their faults are
    errors.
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
    lines = [
        [cell.strip() for cell in dialect.cells(line.lstrip("#% "))] for _, line in above[:first]
    ]
    _read_time_base(contents, dialect, lines[-2:])
    cells = [[line[column] for column in columns if column < len(line)] for line in lines[-2:]]
    return first, _columns(dialect, cells, len(columns))


def _read_time_base(contents: Contents, dialect: Dialect, lines: list[list[str]]) -> None:
    """Rigol writes two names beside those of the columns, with their numbers below them."""
    pairs = dict(zip(map(str.lower, lines[0]), lines[1], strict=False)) if len(lines) == 2 else {}
    start, interval = (dialect.number(pairs.get(name, "")) for name in ("start", "increment"))
    if start is not None and interval is not None:
        contents.add_setting(("tStart",), start.real)
        contents.add_setting(("tInc",), interval.real)


def _columns(dialect: Dialect, lines: list[list[str]], count: int) -> list[Column]:
    """From the last lines above the table. The names are on the nearest that tells them apart."""
    units = [""] * count
    if lines and len(lines[-1]) == count and _ends_with_units(lines):
        units, lines = lines[-1], lines[::-1]
    names = [f"column{index + 1}" for index in range(count)]
    for line in reversed(lines):
        found = [cell or "index" for cell in line]
        if len(set(found)) == count and all(dialect.number(name) is None for name in found):
            names = ["".join(c if c.isprintable() else "?" for c in name) for name in found]
            break
    return list(map(_column, names, units))


def _ends_with_units(lines: list[list[str]]) -> bool:
    """Whether the last line has only units, or has a unit of time below a name of time."""
    cells = list(filter(None, lines[-1]))
    if cells and all(BRACKETED.fullmatch(c) or _spelling(c) in PLAIN_UNITS for c in cells):
        return True
    pairs = zip(*lines, strict=False) if len(lines) == 2 else ()
    return any(meaning_of(a, {"time": TIME}) and _spelling(b) in SECONDS for a, b in pairs)


def _spelling(unit: str) -> str:
    return "".join(words_of(unit))


def _column(name: str, unit: str) -> Column:
    if _spelling(unit) in SECONDS:
        return Column(name, f"time {_spelling(unit)}")
    if unit and meaning_of(name, {"time": TIME}):  # It counts samples, or minutes.
        return Column(name, "other axis")
    unit = unit or "".join(BRACKETED.findall(name)[-1:])
    return Column(name, name, VOLTS.get(_spelling(unit), 1.0))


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
