# SPDX-License-Identifier: GPL-3.0-or-later
"""The number that many captures are plotted against, from their variables or their names."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from .._units import PREFIXES

Warn = Callable[[str], object]

# As in 1M5, 12, 12.5, 12,5, 12p5 and 1e6, with the letters that follow.
NUMBER = re.compile(
    r"(\d+[kKMG]\d{1,3}(?=(?i:hz|bd|baud)?(?![^\W_]))"
    r"|\d+(?:[.,p]\d+)?(?:[eE][-+]?\d{1,2}(?!\d))?)(?=([^\W\d_]*))"
)
SEPARATORS = r"[ _=+\u2212-]*"
MINUS = re.compile(r"([\W_]-|\u2212|(minus|neg)[ _]?)$")
LONE_M = re.compile(r"(?<![a-z])m$")  # as in Pm4dBm, but also in m16
OWNER = re.compile(rf"(?<![a-z\d])([a-z]+){SEPARATORS}$")
COUNTER = re.compile(
    r"(run|trace|(?<![a-z])(r|rep|take|trial|shot|seed|index|idx|no|nr|num|#))[ _-]?$"
)
FORMAT = re.compile(r"(qam|[a-z]?[ap]sk|pam)", re.IGNORECASE)
DECIBELS = ("db", "dbm")
RATES = ("hz", "bd", "baud", "")  # units whose prefix is always applied
OTHER_UNITS = ("m", "s", "w", "v", "a")  # theirs is applied only where the names differ in it
UNIT_OF_WORD = {"snr": "db", "pow": "dbm"}
DATE_DIGITS = 8
LONGEST_PADDED = 3  # digits; a setting may be padded to these, but only a count to more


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
    def is_padded(self) -> bool:
        return self.digits.isdecimal() and self.digits[0] == "0" and len(self.digits) > 1

    @property
    def is_owned(self) -> bool:
        """Whether it follows a word of its own, as in osnr20."""
        owner = OWNER.search(self.name[: self.start].lower())
        return bool(owner and not FORMAT.fullmatch(owner[1]))

    @property
    def size(self) -> Decimal:
        return Decimal(re.sub("[,pkKMG]", ".", self.digits))

    @property
    def full_unit(self) -> str:
        """With the prefix that stands for the decimal point, as in 1M5."""
        return re.sub("[^kKMG]", "", self.digits) + self.unit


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
        beside = _beside(names, word, warn)
        column = beside or _differing(names, word)
        numbers = list(filter(None, column))
        _check_count(numbers, word, warn)
        signs, powers = _signs(numbers, word, warn), _powers(numbers, warn)
    except AmbiguousError as error:
        warn(str(error))
        return [None] * len(names)
    _check_fractions(numbers, warn)
    values = [
        float(sign * number.size.scaleb(power))
        for number, sign, power in zip(numbers, signs, powers, strict=True)
    ]
    if not beside:
        taken = f"The only one that differs was taken, as {values[0]:g} in {numbers[0].name}."
        warn(f"{_lacking(word)}. {taken}")
    coming = iter(values)
    return [next(coming) if number else None for number in column]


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
    after, before = ([place and side(place) for place in places] for side in (_after, _before))
    later, earlier = list(filter(None, after)), list(filter(None, before))
    if not earlier:
        return after if later else []
    is_unit = word.lower() in DECIBELS or _split(word)
    if is_unit and not any(number.unit for number in earlier):
        return before
    if not later or (_counts(later) and not _counts(earlier)):
        if (first := earlier[0]).is_owned and not _suits(earlier, word):
            warn(f"In {first.name}, {first.digits} was taken as {word}, but follows another word.")
        return before
    if _counts(earlier):
        return after

    # Each sign speaks for one side, and the surest comes first.
    signs = [
        (after, all(number.is_owned for number in earlier)),
        (after, all(number.lead.strip("+-\u2212") in ("", "=") for number in later)),
        (after, _suits(later, word)),
        (before, _suits(earlier, word)),
        (before, all(n.name[n.stop + len(n.unit)].isalpha() for n in earlier)),
    ]
    votes = [side for side, holds in signs if holds]
    chosen, other = (before, after) if votes and votes[0] is before else (after, before)
    is_clear = bool(votes) and all(side is chosen for side in votes)
    only_other_varies = _varies(other) and not _varies(chosen)
    if only_other_varies and not is_clear:
        chosen = other
    if only_other_varies or not (is_clear or (votes and _varies(chosen) and not _varies(other))):
        example = next(filter(None, chosen))
        warn(
            f"In {example.name}, the numbers before and after {word} could both be meant, and "
            f"{example.digits} was taken. Leave only the right one beside {word}."
        )
    return chosen


def _after(word: re.Match[str]) -> Number | None:
    for number in _numbers(word.string, word.end())[:1]:
        if re.fullmatch(rf"{SEPARATORS}(m|neg|minus)?_?", number.lead) and _may_be(number, word):
            return number
    return None


def _before(word: re.Match[str]) -> Number | None:
    for number in _numbers(word.string, 0, word.start())[-1:]:
        between = word.string[number.stop + len(number.unit) : word.start()]
        is_run = between and COUNTER.search(number.lead) and not number.unit
        if re.fullmatch(SEPARATORS, between) and _may_be(number, word) and not is_run:
            return number
    return None


def _may_be(number: Number, word: re.Match[str]) -> bool:
    """That of 16qam is no word's number, and that of 28G, 80km or 0dBm is no SNR."""
    is_no_ratio = (_split(number.full_unit) or ("", ""))[0] or number.unit.lower() == "dbm"
    return not (FORMAT.match(number.unit) or (is_no_ratio and "snr" in word[0].lower()))


def _suits(numbers: list[Number], word: str) -> bool:
    """Whether they have the unit that the word calls for."""
    units = [unit for part, unit in UNIT_OF_WORD.items() if part in word.lower()]
    return all(number.unit.lower() in units for number in numbers)


def _counts(numbers: list[Number]) -> bool:
    """Whether they are written as dates are, or as the counts 01, 02 and 03."""
    if not all(number.digits.isdecimal() and not number.unit for number in numbers):
        return False
    if all(len(number.digits) == DATE_DIGITS for number in numbers):
        return True
    sizes = sorted({int(number.digits) for number in numbers})
    from_the_start = sizes[0] <= 1 and sizes[-1] - sizes[0] == len(sizes) - 1
    return any(n.is_padded and (from_the_start or len(n.digits) > LONGEST_PADDED) for n in numbers)


def _check_count(numbers: list[Number], word: str, warn: Warn) -> None:
    """A run's number is never taken for an SNR, and never in silence for another setting."""
    first = numbers[0]
    counts = _counts(numbers) or bool(COUNTER.search(first.lead) and not first.unit)
    if counts and "snr" in word.lower():
        raise AmbiguousError(
            f"The {first.digits} of {first.name} only counts. Write the value, as in {word}12dB."
        )
    is_long = first.is_padded and len(first.digits) >= LONGEST_PADDED and not first.unit
    if (counts or is_long) and not COUNTER.search(word.lower()):
        warn(f"The {first.digits} of {first.name} was taken as {word}, but may only count.")


def _check_fractions(numbers: list[Number], warn: Warn) -> None:
    """Says where digits after a number may be its decimals, as in 12_5 and 2n5."""
    tails = {number.name[number.stop :]: number.name for number in reversed(numbers)}
    doubted = [tail for tail in tails if re.match(r"[fnum\u00b5]\d+(?![^\W_])", tail)]
    for tail in (["_5"] if set(tails) in ({"_5"}, {"_0", "_5"}) else doubted)[:1]:
        warn(f"In {tails[tail]}, the {tail[0]} was not taken as a decimal point; p is one.")


def _split(unit: str) -> tuple[str, str] | None:
    """Its prefix, and the rest in lower case."""
    if unit and unit in PREFIXES and unit not in OTHER_UNITS:
        return unit, ""
    for rest in filter(None, (*RATES, *OTHER_UNITS)):
        if unit.lower().endswith(rest) and (prefix := unit[: -len(rest)]) in PREFIXES:
            return prefix, rest
    return None


def _varies(column: Column) -> bool:
    return len({(n.size, n.full_unit.lower(), n.lead[-1:] == "-") for n in column if n}) > 1


def _lacking(word: str) -> str:
    return f"Neither the files nor their names hold a number {word!r}"


def _differing(names: list[str], word: str) -> Column:
    rows = [_numbers(name) for name in names]
    usual = max(map(len, rows), key=[len(row) for row in rows].count)
    columns = [[row[k] if len(row) == usual else None for row in rows] for k in range(usual)]
    varying = [column for column in columns if _varies(column)]
    if len(varying) != 1:
        count = len(varying) or "no"
        raise AmbiguousError(f"{_lacking(word)}, and {count} numbers differ between them.")
    return varying[0]


def _signs(numbers: list[Number], word: str, warn: Warn) -> list[int]:
    """A lone hyphen or m is a minus where other names have nothing in its place, or a plus."""
    leads = {number.lead for number in numbers}

    def sign(number: Number) -> int:
        """Zero where it is in doubt."""
        lead, rest, head = number.lead, number.lead[:-1], number.name[: number.start]
        if head[-1:] in ("-", "m") and leads & {rest, rest + "+", rest + "p"}:
            return -1
        if MINUS.search(lead) or head == "-":
            return -1
        if lead and LONE_M.search(head):
            follows_word = re.search(rf"{re.escape(word)}{SEPARATORS}m$", head, re.IGNORECASE)
            return -1 if follows_word or {word.lower(), number.unit.lower()} & {*DECIBELS} else 0
        return 0 if lead.endswith("-") and lead + "-" not in leads else 1

    signs = list(map(sign, numbers))
    # An SNR that locks is all but never negative.
    if 0 in signs and "snr" not in word.lower():
        number = numbers[signs.index(0)]
        mark = "hyphen" if number.lead[-1] == "-" else "m"
        doubt = f"In {number.name}, the {mark} before {number.digits} could be a minus"
        advice = f"Write _{number.digits} or _-{number.digits} instead."
        if not any(signs) and re.search("dbm|pow", (word + number.unit).lower()):
            raise AmbiguousError(f"{doubt}. {advice}")
        warn(f"{doubt}, but was not taken as one. {advice}")
    return [sign or 1 for sign in signs]


def _powers(numbers: list[Number], warn: Warn) -> list[int]:
    """Of ten, by the prefixes. So 80km stays 80, unless another name has 500m."""
    parts = [_split(number.full_unit) for number in numbers]
    stated = set(filter(None, parts))
    units = {rest for _, rest in stated}
    # Zero is the same in any unit.
    bare = [number for number, part in zip(numbers, parts, strict=True) if number.size and not part]
    if not any(prefix for prefix, _ in stated):
        return [0] * len(numbers)
    if len(stated) == 1 and units <= set(OTHER_UNITS):
        for number in bare[:1]:
            warn(f"The {number.digits} of {number.name} was taken in the unit of the other names.")
        return [0] * len(numbers)
    are_rates = units <= set(RATES) and len(units - {""}) <= 1
    is_milli = any(prefix == "m" and rest in RATES for prefix, rest in stated)
    if is_milli or not (are_rates or (len(units) == 1 and not bare)):
        listing = ", ".join(dict.fromkeys(number.digits + number.unit for number in numbers))
        advice = "; mega is a capital M" * (is_milli or (("", "m") in stated and len(units) > 1))
        raise AmbiguousError(f"The units of {listing:.100} do not go together{advice}.")
    return [PREFIXES[part[0]] if part else 0 for part in parts]
