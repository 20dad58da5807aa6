# SPDX-License-Identifier: GPL-3.0-or-later
"""What a reader is told of a signal. A report keeps its optical terms for radio signals too."""

import re
from collections.abc import Mapping
from typing import Any

from ..._engineering import engineering
from ..._units import format_title

SLOWEST_OPTICAL_RATE = 1e9  # Bd
OPTICAL_PREFIX = re.compile(r"(?<!\S)pm-(?=[bq]psk|\d+(qam|a?psk))")
Status = Mapping[str, Any]  # the receiver's, or a report


def is_radio(status: Status) -> bool:
    """Whether the signal is too slow for a fibre link, and has no dispersion to say otherwise."""
    rate = status["symbol_rate"] or status["sample_rate"]
    return bool(rate < SLOWEST_OPTICAL_RATE and not status["dispersion_ps_nm"])


def reworded(text: str, status: Status) -> str:
    """Without the prefix pm- in the formats' names, unless that suits the signal."""
    plain = status["polarizations"] == 1 or is_radio(status)
    return OPTICAL_PREFIX.sub("", text) if plain else text


def format_of(status: Status) -> str:
    name = reworded(str(status["format"]), status)
    if status["polarizations"] == 1:
        return f"{name} in one polarization"
    return f"{name} in two polarizations" if is_radio(status) else name


def signal_title(status: Status) -> str:
    """The format and the symbol rate of a signal that has lock."""
    format = format_title(reworded(str(status["format"]), status))
    return f"{format} at {engineering(status['symbol_rate'], 'Bd')}"
