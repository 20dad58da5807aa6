# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers and formats as people write them: 28e9, 28 GBd, 80GSa/s, 1550nm, 2ps, PM-16-QAM."""

import re
from decimal import Decimal

# Powers of ten. K, g and t are not SI, but can mean nothing else.
PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "\u00b5": -6, "\u03bc": -6, "m": -3, "": 0}
PREFIXES |= {"k": 3, "K": 3, "M": 6, "G": 9, "g": 9, "T": 12, "t": 12}

# The ways to write each unit, in lower case, each with the power of ten that it implies.
SPELLINGS: dict[str, dict[str, int]] = {
    "": {"%": -2},
    "Bd": dict.fromkeys(["baud", "bd", "symbols/s", "sym/s", "hz"], 0),
    "Sa/s": dict.fromkeys(["samples/s", "sa/s", "s/s", "sps", "sa", "hz"], 0),
    "Hz": {"hz": 0},
    "Hz/s": {"hz/s": 0},
    "rad/s": {"rad/s": 0},
    "rad": {"rad": 0},
    "deg": {"deg": 0, "\u00b0": 0},
    "s": {"sec": 0, "s": 0},
    "m": {"m": 0},
    "dB": {"db": 0},
    "ppm": {"ppm": 0},
    "bits": {"bits": 0, "bit": 0},
    "ps/nm": {"ps/nm": 0, "ns/nm": 3},
}
EXAMPLES = {
    "": "0.1, 1e6 or 1M",
    "Bd": "28e9, 28G or 28GBd",
    "Sa/s": "80e9, 80G or 80GSa/s",
    "Hz": "1e5, 100k or 100kHz",
    "s": "2e-12 or 2ps",
    "m": "1550e-9 or 1550nm",
}
RATES = ("Bd", "Sa/s")
SLOWEST_LIKELY_RATE = 1000  # below it, the user more likely left out a G than meant it

NUMBER = re.compile(r"\s*([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(\S*)\s*")


def format_title(name: str) -> str:
    return name.upper().replace("QAM", "-QAM")


def parse_quantity(text: str, unit: str) -> float:
    """The value in `unit`, of a number that may be followed by an SI prefix and by that unit."""
    text = text.replace("\u2212", "-")
    try:
        return float(text)
    except ValueError:
        pass
    if parts := NUMBER.fullmatch(text):
        number, suffix = parts.groups()
        # The unit comes off first, so that the m of 1e-6m is a metre.
        for spelling, power in (*SPELLINGS[unit].items(), ("", 0)):
            prefix = suffix[: len(suffix) - len(spelling)]
            if suffix[len(prefix) :].lower() != spelling or prefix not in PREFIXES:
                continue
            if prefix == "m" and (unit in RATES or spelling == suffix[1:] == "hz"):
                raise ValueError(f"the m of {text!r} would mean milli; mega is a capital M")
            return float(Decimal(number).scaleb(PREFIXES[prefix] + power))
    examples = EXAMPLES.get(unit, f"2.5 or 2.5{unit}")
    raise ValueError(
        f"{text!r} is not a number{f' in {unit}' * bool(unit)}; write it as {examples}"
    )


def doubt_about_unit(text: str, unit: str) -> str:
    """A sentence if a bare number was probably meant in a larger or a smaller unit."""
    try:
        value = float(text)
    except ValueError:
        return ""
    if unit in RATES and 0 < value < SLOWEST_LIKELY_RATE:
        meant = f"{value:g}G{unit}"
    elif unit == "m" and value >= 1:
        meant = f"{value:g}{'nm' if value > 100 else 'um'}"
    else:
        return ""
    return f"{text} is taken as {value:g} {unit}; if you mean {meant}, write the unit too"
