# SPDX-License-Identifier: GPL-3.0-or-later
"""How a table is spelled: its encoding, its separator and its decimal mark."""

import codecs
import csv
import re
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\u200b": "", "\x1a": ""}
)
LOST_MICRO = re.compile(r"(?<![a-zA-Z])\ufffd+(?=(s|sec|V)\b)")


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


def lines_of(path: Path) -> Generator[tuple[int, str], None, None]:
    """Those that hold anything, with their numbers."""
    with path.open("rb") as file:
        head = file.read(512)
    if is_binary(head):
        raise ValueError("it is named as text, but holds binary data")
    # Only labels can be in a code page, and of their letters only the micro of a unit matters.
    with path.open(encoding=_encoding(head), errors="replace") as file:
        for number, line in enumerate(file, 1):
            if not line.isascii() or "\x1a" in line:
                line = LOST_MICRO.sub("\u00b5", line.translate(LOOKALIKES))
            if line.strip(' \t\r\n,;|"'):
                yield number, line.rstrip("\r\n")


def dialect_of(samples: list[str]) -> Dialect:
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
