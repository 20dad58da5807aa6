# SPDX-License-Identifier: GPL-3.0-or-later
"""The number that many captures are plotted against, from their variables or their names."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from .._units import PREFIXES

Warn = Callable[[str], object]

# As in 12, 12.5, 12,5, 12p5 and 1e6, with the letters that follow.
NUMBER = re.compile(r"(\d+(?:[.,p]\d+)?(?:[eE][-+]?\d{1,2}(?!\d))?)(?=([^\W\d_]*))")
SEPARATORS = r"[ _=+\u2212-]*"
MINUS = re.compile(r"((^|[\W_])-|\u2212|(minus|neg)[ _]?|(?<![a-z])m)$")
COUNTER = re.compile(
    r"(run|trace|(?<![a-z])(r|rep|take|trial|shot|seed|index|idx|no|nr|num|#))[ _-]?$"
)
FORMAT = re.compile(r"(qam|[a-z]?[ap]sk|pam)", re.IGNORECASE)
DECIBELS = ("db", "dbm")
RATES = ("hz", "bd", "baud", "")  # units whose prefix is always applied
OTHER_UNITS = ("m", "s", "w", "v", "a")  # theirs is applied only where the names differ in it
DATE_DIGITS = 8


class AmbiguousError(ValueError):
    pass


@dataclass(frozen=True)
class Number:
    """One in a name, with the text back to the number before it, and the letters after it."""

    name: str
    start: int
    digits: str
    lead: str  # in lower case
    unit: str

    @property
    def stop(self) -> int:
        return self.start + len(self.digits)

    @property
    def is_serial(self) -> bool:
        """Whether it is written as a count or a date is."""
        is_padded = self.digits[0] == "0" and len(self.digits) > 1
        return self.digits.isdecimal() and (is_padded or len(self.digits) == DATE_DIGITS)

    @property
    def size(self) -> Decimal:
        return Decimal(re.sub("[,p]", ".", self.digits))


Column = Sequence[Number | None]  # the same number in each name


def variable_named(
    variables: Mapping[str, float], name: str, warn: Warn = lambda text: None
) -> float | None:
    """A field of a structure goes by its last name too."""
    for key in (str, lambda text: re.split(r"[./:]", text)[-1].lower()):
        found = {label: value for label, value in variables.items() if key(label) == key(name)}
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
    if found:
        warn(f"{name} could be {' or '.join(found)}; give --against one of these.")
    return None


def values_from_names(
    paths: Sequence[Path], word: str, warn: Warn = lambda text: None
) -> list[float | None]:
    """The number after or before the word, or else the only one that differs between the names.

    `warn` gets a sentence on each guess, and the reason where there are no values.
    """
    names = [path.name if path.suffix[1:2].isdigit() else path.stem for path in paths]
    try:
        column = _beside(names, word, warn) or _differing(names, word, warn)
        numbers = list(filter(None, column))
        signs, powers = _signs(numbers, word, warn), _powers(numbers)
    except AmbiguousError as error:
        warn(str(error))
        return [None] * len(names)
    if {number.name[number.stop :] for number in numbers} in ({"_5"}, {"_0", "_5"}):
        warn(f"In {numbers[0].name}, the underscore was not taken as a decimal point; p is one.")
    values = (
        float(sign * number.size.scaleb(power))
        for number, sign, power in zip(numbers, signs, powers, strict=True)
    )
    return [next(values) if number else None for number in column]


def _numbers(name: str, start: int = 0, stop: int | None = None) -> list[Number]:
    found = []
    for match in NUMBER.finditer(name[:stop], start):
        found.append(
            Number(name, match.start(), match[1], name[start : match.start()].lower(), match[2])
        )
        start = match.end()
    return found


def _beside(names: list[str], word: str, warn: Warn) -> Column:
    """Of the numbers on the two sides of the word, those that are more surely its own."""
    pattern = re.compile(rf"(?:(?<![a-z])|(?<=\ddb)){re.escape(word)}(?![a-z])", re.IGNORECASE)
    places = [pattern.search(name) for name in names]
    sides = [[place and side(place) for place in places] for side in (_after, _before)]
    claims = [
        (max(found[1] for found in side if found), [found[0] if found else None for found in side])
        for side in sides
        if any(side)
    ]
    columns = [column for claim, column in claims if claim == max(each for each, _ in claims)]
    if len(columns) < 2:
        return columns[0] if columns else []
    varying = [column for column in columns if _varies(column)]
    example = next(filter(None, columns[0])).name
    doubt = f"In {example}, the numbers before and after {word} could both be meant"
    if len(varying) != 1:
        raise AmbiguousError(f"{doubt}. Write the right one next to it, as in {word}12.")
    warn(f"{doubt}. The one that differs between the names was taken.")
    return varying[0]


def _after(word: re.Match[str]) -> tuple[Number, int] | None:
    """The number, and the strength of its claim."""
    for number in _numbers(word.string, word.end())[:1]:
        if re.fullmatch(rf"{SEPARATORS}(m|neg|minus)?_?", number.lead) and _may_be(number, word):
            touches = number.lead.strip("+-\u2212") == "=" or number.lead == ""
            has_unit = number.unit.lower() in DECIBELS
            return number, 2 * touches + 2 * has_unit - number.is_serial
    return None


def _before(word: re.Match[str]) -> tuple[Number, int] | None:
    for number in _numbers(word.string, 0, word.start())[-1:]:
        between = word.string[number.stop + len(number.unit) : word.start()]
        if re.fullmatch(SEPARATORS, between) and _may_be(number, word):
            has_unit = number.unit.lower() in DECIBELS
            is_anothers = bool(re.search(r"(?<![a-z])[a-z]+[ _]?$", number.lead)) and not has_unit
            if not (between and COUNTER.search(number.lead)):
                return number, 2 * (not between) + 2 * has_unit - number.is_serial - is_anothers
    return None


def _may_be(number: Number, word: re.Match[str]) -> bool:
    """That of 16qam is no word's number, and that of 28G or 80km is no SNR."""
    has_prefix = (_split(number.unit) or ("", ""))[0]
    return not (FORMAT.match(number.unit) or (has_prefix and "snr" in word[0].lower()))


def _split(unit: str) -> tuple[str, str] | None:
    """Its prefix, and the rest in lower case."""
    if unit in PREFIXES and unit not in OTHER_UNITS:
        return unit, ""
    for rest in filter(None, (*RATES, *OTHER_UNITS)):
        if unit.lower().endswith(rest) and (prefix := unit[: -len(rest)]) in PREFIXES:
            return prefix, rest
    return None


def _varies(column: Column) -> bool:
    return len({(n.size, n.unit.lower(), n.lead[-1:] == "-") for n in column if n}) > 1


def _differing(names: list[str], word: str, warn: Warn) -> Column:
    rows = [_numbers(name) for name in names]
    usual = max(map(len, rows), key=[len(row) for row in rows].count)
    columns = [[row[k] if len(row) == usual else None for row in rows] for k in range(usual)]
    varying = [column for column in columns if _varies(column)]
    lacking = f"Neither the files nor their names hold a number {word!r}"
    if len(varying) != 1:
        raise AmbiguousError(f"{lacking}, and {len(varying) or 'no'} numbers differ between them.")
    example = next(filter(None, varying[0]))
    if "snr" in word.lower() and (COUNTER.search(example.lead) or example.is_serial):
        raise AmbiguousError(f"{lacking}, and the {example.digits} of {example.name} only counts.")
    warn(f"{lacking}. The only one that differs was taken, as {example.digits} in {example.name}.")
    return varying[0]


def _signs(numbers: list[Number], word: str, warn: Warn) -> list[int]:
    """A lone hyphen is a minus where other names have nothing in its place, or a plus."""
    leads = {number.lead for number in numbers}

    def sign(number: Number) -> int:
        lead, rest = number.lead, number.lead[:-1]
        opens_name = number.start == 1
        if lead[-1:] in ("-", "m") and leads & {rest, rest + "+", rest + "p"}:
            return -1
        if (
            MINUS.search(lead)
            and number.name[number.start - 1] != "M"
            and (lead != "-" or opens_name)
        ):
            return -1
        return 0 if lead.endswith("-") and lead + "-" not in leads else 1

    signs = list(map(sign, numbers))
    # An SNR that locks is all but never negative.
    if 0 in signs and "snr" not in word.lower():
        number = numbers[signs.index(0)]
        doubt = f"In {number.name}, the hyphen before {number.digits} could be a minus"
        advice = f"Write _{number.digits} or _-{number.digits} instead."
        if not any(signs) and re.search("dbm|pow", (word + number.unit).lower()):
            raise AmbiguousError(f"{doubt}. {advice}")
        warn(f"{doubt}, but was not taken as one. {advice}")
    return [sign or 1 for sign in signs]


def _powers(numbers: list[Number]) -> list[int]:
    """Of ten, by the prefixes. So 80km stays 80, unless another name has 500m."""
    parts = [_split(number.unit) or ("", number.unit.lower()) for number in numbers]
    is_plain = not any(prefix for prefix, _ in parts)
    if is_plain or (len(set(parts)) == 1 and parts[0][1] not in RATES):
        return [0] * len(numbers)
    units = {rest for prefix, rest in parts}
    is_milli = any(prefix == "m" and rest in RATES for prefix, rest in parts)
    if is_milli or not (
        len(units) == 1 or (len(units) == 2 and units <= set(RATES) and "" in units)
    ):
        listing = ", ".join(dict.fromkeys(number.digits + number.unit for number in numbers))
        raise AmbiguousError(
            f"The units of {listing:.100} do not go together; mega is a capital M."
        )
    return [PREFIXES[prefix] for prefix, _ in parts]
