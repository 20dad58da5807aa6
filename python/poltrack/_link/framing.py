# SPDX-License-Identifier: GPL-3.0-or-later
"""The pilots of an emulated link."""

from typing import Any

import numpy as np
from gnuradio import poltrack

from . import Link

PILOT_FORMAT = "pm-qpsk"  # at the payload's mean power


def pilots_of(link: Link) -> Any:
    given = dict(link.framing)
    for name, value in given.items():
        if not float(value).is_integer():
            raise ValueError(f"{name} must be a whole number, not {value}")
    return poltrack.pilots.periodic(
        PILOT_FORMAT,
        int(given["frame_length"]),
        preamble=int(given["pilot_preamble"]),
        spacing=int(given["pilot_spacing"]),
    )


def pilot_share(link: Link) -> float:
    """The share of all sent symbols that are pilots."""
    if not link.framing:
        return 0.0
    pilots = pilots_of(link)
    return float(1 - pilots.payload_length / pilots.frame_length)


def framed(link: Link, payload: np.ndarray) -> np.ndarray:
    return poltrack.pilot_inserter(pilots_of(link)).process(payload) if link.framing else payload
