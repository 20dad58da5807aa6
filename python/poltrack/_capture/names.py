# SPDX-License-Identifier: GPL-3.0-or-later
"""What the names of variables, fields and columns say about them."""

import re
from dataclasses import dataclass

# Each is matched against consecutive words of a name, written together.
SETTINGS = {
    "rate": r"fs|fsamp|f?sampl(e|ing)(rate|freq|frequency)|samprate|srate",
    "interval": r"dt|xinc|xincr|xincrement|tinterval|spacing|horiz(ontal)?interval"
    r"|xdelta|tinc|sampl(e|ing)(interval|period)s?",
    "start": r"xorg|xorigin|xzero|xstart|t0|tstart|starttime|horiz(ontal)?offset",
    "gain": r"yinc|yincr|yincrement|ymult|ymultiplier|verticalgain|volts?per(code|count|bit|lsb)",
    "offset": r"yorg|yorigin|yzero",
}
TIME = r"t|tt|ts|tvec|taxis|time[a-z]*|zeit|temps|tiempo|seconds?"
UNNAMED = re.compile(r"(column|data|row|arr|samples|x|xaxis|xdata|xvalues?|index)?\d*")

UNITS = {"khz": 1e3, "mhz": 1e6, "ghz": 1e9, "msps": 1e6, "gsps": 1e9, "msa": 1e6, "gsa": 1e9}
UNITS |= {"gs": 1e9}
FRACTIONS = {("p", "pico"): 1e-12, ("n", "nano"): 1e-9, ("u", "micro"): 1e-6, ("m", "milli"): 1e-3}
SECONDS = {
    spelling: factor
    for (letter, word), factor in (FRACTIONS | {("", ""): 1.0}).items()
    for spelling in (
        f"{letter}s",
        f"{letter}sec",
        f"{letter}secs",
        f"{word}second",
        f"{word}seconds",
    )
}
UNITS |= {spelling: factor for spelling, factor in SECONDS.items() if factor != 1}
FILLERS = {"hz", "s", "sa", "sps", "sec", "in", "v", "vec", "vector", "axis", "array", "value"}
RECEIVING = {"rx", "received", "receiver", "scope", "osc", "oscilloscope", "adc", "dso", "rto"}
SENDING = {"tx", "sent", "transmitted", "transmitter", "awg", "dac", "gen", "generator", "source"}
SENDING |= {"ref", "reference"}

LANE_WORDS = {"real": "i", "re": "i", "imag": "q", "im": "q", "h": "x", "v": "y"}


@dataclass(frozen=True)
class Meaning:
    """`CH1_dt_ps` is an interval, in units of 1e-12 s, whose owner is `ch1`."""

    kind: str
    unit: float
    owner: str


def words_of(name: str) -> list[str]:
    """Split at punctuation, at digits and within camelCase, but not within GHz or GSa."""
    name = re.sub("[\u00b5\u03bc]", "u", name)
    name = re.sub(r"[kMG](Hz|Sa|S/s|Sps)", lambda unit: f" {unit[0].lower()}", name)
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)]


def meaning_of(name: str, patterns: dict[str, str]) -> Meaning | None:
    words = words_of(name[:100])
    for count in range(min(len(words), 3), 0, -1):
        for first in range(len(words) - count + 1):
            # A pattern with an open end, as that of time is, must not swallow the unit.
            if count > 1 and UNITS.keys() & words[first : first + count]:
                continue
            for kind, pattern in patterns.items():
                if re.fullmatch(pattern, "".join(words[first : first + count])):
                    rest = words[:first] + words[first + count :]
                    unit = next((UNITS[word] for word in rest if word in UNITS), 1.0)
                    plain = UNITS.keys() | FILLERS | RECEIVING
                    return Meaning(kind, unit, "".join(w for w in rest if w not in plain))
    return None


def is_unnamed(name: str) -> bool:
    return bool(UNNAMED.fullmatch("".join(words_of(name))))


def is_sent(name: str) -> bool:
    """Whether it is named as the transmitter's."""
    words = set(words_of(name))
    return bool(words & SENDING) and not words & RECEIVING


def tributary_of(name: str) -> str:
    """The letters "ix" for names such as XI, I_x, x.real or ch_HI, and "q" for Q or rx_imag."""
    letters = "".join(
        "".join(LANE_WORDS.get(letter, letter) for letter in word)
        if re.fullmatch("[iq][xyhv]|[xyhv][iq]|[iqxy]", word)
        else LANE_WORDS.get(word, "") * (len(word) > 1)
        for word in re.findall(r"[a-z]+", name.lower())
    )
    return "".join(sorted(letters))
