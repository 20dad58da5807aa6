# SPDX-License-Identifier: GPL-3.0-or-later
"""What stands above a table: settings, the columns' names, and their units."""

import re
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from ..contents import Contents
from ..names import FRACTIONS, SECONDS, SETTINGS, TIME, meaning_of, words_of
from .dialect import Dialect

Line = tuple[int, str]  # its number, and its text

LENGTH_NAMES = ("record length", "points", "number of points")
SETTING_CELLS = 2  # a name and a value
HEADING_LINES = 4  # the names, the units, and remarks between those and the table
PREFIXES = FRACTIONS | {("", ""): 1.0, ("k", "kilo"): 1e3}
QUANTITIES = (("V", "volt"), ("A", "amp"), ("A", "ampere"), ("W", "watt"))
SCALES = {
    spelling: factor
    for (letter, prefix), factor in PREFIXES.items()
    for symbol, word in QUANTITIES
    for spelling in (letter + symbol, f"{letter}v", prefix + word, f"{prefix}{word}s")
    if spelling not in ("A", "W")  # These are more often names.
}
COUNTS = {"sequence", "sample", "samples"}
OTHER_TIMES = {*COUNTS, "fs", "min", "minute", "minutes", "hr", "hour", "hours", "div", "ui"}
BRACKETED = re.compile(r"[(\[][^()\[\]]{0,20}[)\]]")
# Where spaces separate the columns, a name ends with its unit, or else takes a unit that follows.
SPACED_NAMES = (
    re.compile(rf'"[^"]*"|[^\s(\[]+(?:\s*{BRACKETED.pattern}|\s+(?:/|in)\s+\S+)?'),
    re.compile(rf"[^\s(\[][^(\[]{{0,40}}{BRACKETED.pattern}"),
)


@dataclass(frozen=True)
class Column:
    name: str
    meaning: str  # a name that tells whether it is time, and in which unit
    scale: float = 1.0  # of its unit, in volts, amperes or watts
    unit: str = ""  # as a row of units has it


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
    lines = [_cells(dialect, line, columns[-1] + 1) for _, line in above[:first][-HEADING_LINES:]]
    _read_time_base(contents, dialect, lines[-2:])
    cells = [[line[column] for column in columns if column < len(line)] for line in lines]
    return first, _columns(dialect, cells, len(columns))


def _cells(dialect: Dialect, line: str, width: int) -> list[str]:
    line = line.lstrip("#% ")
    cells = [cell.strip() for cell in dialect.cells(line)]
    if dialect.separator or len(cells) <= width:
        return cells
    for pattern in SPACED_NAMES:
        if len(names := pattern.findall(line)) == width:
            return [name.strip('"') for name in names]
    # Names that are out of step with the columns would lose their units.
    return [] if any(_is_unit(cell) for cell in cells) else cells


def _read_time_base(contents: Contents, dialect: Dialect, lines: list[list[str]]) -> None:
    """Rigol writes two names beside those of the columns, with their numbers below them."""
    pairs = dict(zip(map(str.lower, lines[0]), lines[1], strict=False)) if len(lines) == 2 else {}
    start, interval = (dialect.number(pairs.get(name, "")) for name in ("start", "increment"))
    if start is not None and interval is not None:
        contents.add_setting(("tStart",), start.real)
        contents.add_setting(("tInc",), interval.real)


def _columns(dialect: Dialect, lines: list[list[str]], count: int) -> list[Column]:
    """From the last lines above the table. The names are on the nearest that tells them apart."""

    def names_on(line: list[str]) -> list[str]:
        found = [cell or "index" for cell in line]
        if len(set(found)) != count or any(dialect.number(name) is not None for name in found):
            return []
        is_setting = words_of(found[0])[-1:] in (["unit"], ["units"]) and count == SETTING_CELLS
        return (
            [] if is_setting else ["".join(c if c.isprintable() else "?" for c in n) for n in found]
        )

    units, candidates = [], lines[:-3:-1]
    # A lone word after lines of a name and a value is the name of the whole table.
    widths = [len(line) for line in lines[-3:]]
    if widths == [SETTING_CELLS, SETTING_CELLS, 1] and lines[-1][0].isalnum():
        candidates = []
    for at in reversed(range(len(lines))):
        line, upper = lines[at], lines[at - 1] if at else []
        if _are_units(line, upper) and (len(line) == count or len(upper) == count):
            units, candidates = line, [upper, line]
            break
        if names_on(line) and not _are_units(upper, []):
            break
    names = next(filter(None, map(names_on, candidates)), None)
    names = names or [f"column{index + 1}" for index in range(count)]
    return [_column(name, unit) for name, unit in zip_longest(names, units, fillvalue="")]


def _are_units(line: list[str], upper: list[str]) -> bool:
    """Whether it has mostly units, or has a unit of time below a name of time."""
    cells = [cell for cell in line if cell.strip("-")]
    known = [cell for cell in cells if _is_unit(cell) or _spelling(cell) in COUNTS]
    if any(map(_is_unit, cells)) and 2 * len(known) > len(cells):
        return True
    return any(
        _is_time(name) and _spelling(unit) in {*SECONDS, *OTHER_TIMES}
        for name, unit in zip(upper, line, strict=False)
    )


def _is_time(name: str) -> bool:
    return meaning_of(name, {"time": TIME}) is not None


def _is_unit(cell: str) -> bool:
    return bool(BRACKETED.fullmatch(cell) or _scale(cell) or _spelling(cell) in {*SECONDS, "au"})


def _spelling(unit: str) -> str:
    return "".join(words_of(unit))


def _scale(unit: str) -> float | None:
    written = re.sub(r"\W", "", re.sub("[\u00b5\u03bc]", "u", unit))
    return SCALES.get(written) or SCALES.get(written.lower())


def _column(name: str, unit: str) -> Column:
    """Without a row of units, the unit may end the name, as in B (mV), B/mV and B_mV."""
    if _spelling(unit) in SECONDS:
        return Column(name, f"time {_spelling(unit)}")
    words = re.findall(r"[^\W\d_]+", name)[1:]
    ending = "".join(BRACKETED.findall(name)[-1:] or words[-1:])
    if _is_time(name) and (unit.strip("-") or _spelling(ending) in OTHER_TIMES):
        return Column(name, "other axis")
    return Column(name, name, _scale(unit or ending) or 1.0, unit)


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
