# SPDX-License-Identifier: GPL-3.0-or-later
"""The number that many captures are plotted against, from their variables or their names."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

# As in 12, 12.5, 12p5 and -3. A hyphen after a letter or a digit only separates.
NUMBER = r"((?:(?<![a-z0-9])-)?\d+(?:[.p]\d+)?)"
SEPARATOR = r"[ _=-]*?"


def variable_named(variables: Mapping[str, float], name: str) -> float | None:
    """A field of a structure goes by its last name too."""
    for key in (str, lambda text: re.split(r"[./:]", text)[-1].lower()):
        found = {value for label, value in variables.items() if key(label) == key(name)}
        if len(found) == 1:
            return found.pop()
    return None


def values_from_names(paths: Sequence[Path], word: str) -> list[float | None]:
    """The number after or before the word, or else the only one that differs between the names."""
    stems = [path.stem.lower() for path in paths]
    word = re.escape(word.lower())
    for pattern in (
        rf"(?<![a-z]){word}{SEPARATOR}{NUMBER}",
        rf"{NUMBER}{SEPARATOR}(?:dbm?)?{SEPARATOR}{word}(?![a-z])",
    ):
        matches = [re.search(pattern, stem) for stem in stems]
        values = [_value(match[1]) if match else None for match in matches]
        if len(set(values) - {None}) > (len(stems) > 1):
            return values
    numbers = [[_value(text) for text in re.findall(NUMBER, stem)] for stem in stems]
    usual = max(map(len, numbers), key=[len(row) for row in numbers].count)
    columns = zip(*(row for row in numbers if len(row) == usual), strict=True)
    varying = [index for index, column in enumerate(columns) if len(set(column)) > 1]
    return [row[varying[0]] if len(varying) == 1 and len(row) == usual else None for row in numbers]


def _value(text: str) -> float:
    return float(text.replace("p", "."))
