# SPDX-License-Identifier: GPL-3.0-or-later
"""Running the receiver until it first locks, which gives the settings of the whole capture."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._native import find_carriers
from .settings import Settings
from .source import Source
from .stretches import Stretch, read_finite

PIECE = 1 << 15  # samples between two looks at the receiver
MOST_STRETCHES = 3
LONGEST_TRY = 1 << 22  # samples of a stretch
KEPT_SYMBOLS = 32_000
COUNTED_SAMPLES = 1 << 17  # in which the carriers of a stretch are counted


@dataclass(frozen=True)
class FirstLock:
    status: dict[str, Any]  # in that lock, or else after the most promising stretch
    stretch: Stretch
    symbols: np.ndarray  # the first that came out; without lock, the receiver's best effort
    details: dict[str, Any]  # as the receiver's block gives them


def first_lock(source: Source, given: Settings) -> FirstLock:
    capture = source.capture
    # A tracker that the user made has a state, which is kept for the run itself.
    options = {name: value for name, value in given.options.items() if name != "tracker"}
    failures = []
    for stretch in source.promising[:MOST_STRETCHES]:
        # Each gets a receiver of its own, whose work for searches no other has used up.
        receiver = replace(given, options=options).receiver(capture.polarizations)
        core = receiver._core
        stop = min(stretch.stop, stretch.start + LONGEST_TRY)
        effort = np.zeros((given.polarizations or capture.polarizations, 0), np.complex64)
        for start in range(stretch.start, stop, PIECE):
            samples = capture.read(start, min(start + PIECE, stop))
            symbols = receiver.process(samples)
            if start + PIECE >= stop:
                core.interrupt()
                symbols = np.hstack([symbols, receiver.process(samples[:, :0])])
            if effort.shape[1] < KEPT_SYMBOLS:
                effort = np.hstack([effort, symbols[:, symbols.any(axis=0)]])
            if status := core.last_lock():
                return FirstLock(status, stretch, effort[: status["polarizations"]], core.details())
        effort = effort[effort.any(axis=1)]
        failures.append(FirstLock(receiver.status(), stretch, effort, core.details()))
    return failures[0]


def settings_in(source: Source, given: Settings, first: FirstLock, stretch: Stretch) -> Settings:
    """Those of the first lock.

    A carrier may move any distance during a break. So another stretch is held to the first lock's
    carrier only where that picks one of several.
    """
    used = given.as_found(first.status)
    is_chosen = given.frequency_offset is not None or first.status["carrier_count"] > 1
    if stretch == first.stretch or is_chosen or used.at_symbol_rate:
        return used
    stop = min(stretch.stop, stretch.start + COUNTED_SAMPLES)
    samples = read_finite(source.capture, stretch.start, stop)
    carriers = find_carriers(samples, len(samples), used.sample_rate, used.wavelength)
    return used if len(carriers) > 1 else replace(used, frequency_offset=None)
