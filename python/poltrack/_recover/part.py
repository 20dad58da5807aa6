# SPDX-License-Identifier: GPL-3.0-or-later
"""The part of a capture between two times, and whether it is long enough for the receiver."""

import math

from .._capture.capture import Capture
from .._engineering import engineering
from .settings import Settings

FEWEST_SYMBOLS = 2500
TIME_DIGITS = 7  # in an error


def check_times(start: float | None, stop: float | None) -> None:
    """Refuse those that suit no capture."""
    for name, time in (("start", start), ("stop", stop)):
        if time is not None and not 0 <= time < math.inf:
            raise ValueError(
                f"{name} must be a finite time from the capture's start, 0 s or more, not {time:g}"
            )
    if stop is not None and stop <= (start or 0):
        raise ValueError(f"stop ({_text(stop)}) must be later than start ({_text(start or 0)})")


def part_of(capture: Capture, given: Settings, start: float | None, stop: float | None) -> Capture:
    """The times are in seconds, and are rounded to the nearest sample. None is the very end."""
    if start is None and stop is None:
        return capture
    check_times(start, stop)
    given.checked(capture.polarizations)  # A bad rate must not be blamed on the times.
    rate, length = given.sample_rate, capture.length
    for name, time in (("start", start), ("stop", stop)):
        if time is not None and time * rate >= length + 0.5:
            raise ValueError(
                f"{name} ({_text(time)}) lies beyond the end of the capture, which lasts "
                f"{_text(length / rate)}"
            )
    first, end = round((start or 0) * rate), length if stop is None else round(stop * rate)
    check_length(end - first, given, "from start to stop, the capture")
    return capture.cut(first, end - first)


def check_length(samples: int, given: Settings, subject: str = "the capture") -> None:
    count = samples / (given.samples_per_symbol if given.symbol_rate else 1)
    if count < FEWEST_SYMBOLS:
        raise ValueError(
            f"{subject} has {count:.0f} {'symbols' if given.symbol_rate else 'samples'}; a blind "
            f"receiver needs {FEWEST_SYMBOLS} symbols"
        )


def _text(seconds: float) -> str:
    return engineering(seconds, "s", TIME_DIGITS)
