# SPDX-License-Identifier: GPL-3.0-or-later
"""Spurs: the tones that the receiver cancels at its inputs, and the lines that are left."""

import numpy as np

from .budget import Budget, decibels
from .decisions import Decisions, power_of
from .excerpt import Excerpt
from .lines import Periodogram
from .response import Response

CARRIER_WIDTH = 5e-4  # symbol rates, within which a line is the carrier's leak or its dither
# The receiver takes the mean of so many symbols for the DC. That of the data itself is no fault.
AVERAGED_SYMBOLS, MEAN_SIGNIFICANCE = 30_000, 10
MIRROR_RATIO = 10  # of the powers of two lines at opposite frequencies that are one real tone


def add_spurs(
    budget: Budget, excerpt: Excerpt, decisions: Decisions, response: Response | None
) -> None:
    rate, errors = excerpt.symbol_rate, Periodogram.of(decisions.errors)
    resolution = 4 * rate / len(errors.powers)
    spurs: list[dict[str, float]] = []

    def add(frequency: float, level: float, power: float) -> None:
        left = max(errors.power_at((frequency - excerpt.carrier) / rate), 0)
        power = max(power, left)
        for other in spurs:
            is_same = abs(other["frequency"] - frequency) < resolution
            is_mirror = abs(other["frequency"] + frequency) < resolution
            if is_same or (
                is_mirror and 1 < MIRROR_RATIO * level / other["level"] < MIRROR_RATIO**2
            ):
                other["level"] += level
                other["power"] += power
                other["left"] += left * (not is_same)
                return
        spurs.append({"frequency": frequency, "level": level, "power": power, "left": left})

    undoing = excerpt.records["undoing"].reshape(-1, 2, 2)[:, : excerpt.polarizations]
    signal = input_power(excerpt, decisions.noise)
    chance = MEAN_SIGNIFICANCE / min(decisions.sent.shape[1], AVERAGED_SYMBOLS)
    for tone in np.sort(excerpt.inputs["tones"], order="power")[::-1]:
        if tone["power"] / signal > (chance if tone["frequency"] == 0 else 0):
            add(tone["frequency"], tone["power"] / signal, power_of(undoing @ tone["passed"]))

    # The transmitter's own tones stand still only once its carrier has been removed.
    leak = power_of(excerpt.waveform[:, ::2].mean(axis=1) - decisions.sent.mean(axis=1))
    leak *= leak > chance or abs(excerpt.carrier) > resolution
    left = power_of(decisions.errors.mean(axis=1))
    if response and response.rolloff is not None:
        for cycles, power in Periodogram.of(response.residual).lines():
            if abs(2 * cycles) < CARRIER_WIDTH:
                leak += power
            else:
                add(excerpt.carrier + 2 * cycles * rate, power, power)
    else:
        for cycles, power in errors.lines():
            if abs(cycles) > CARRIER_WIDTH:
                add(excerpt.carrier + cycles * rate, power, power)
    budget.add(
        "spur", leak, left, frequency=excerpt.carrier, level_db=decibels(leak), source="carrier"
    )
    for spur in spurs:
        budget.add(
            "spur",
            spur["power"],
            spur["left"],
            frequency=spur["frequency"],
            level_db=decibels(spur["level"]),
            source="dc" if spur["frequency"] == 0 else None,
        )


def input_power(excerpt: Excerpt, noise: float) -> float:
    """That of the signal in all inputs, on the sampler's scale."""
    filtered = power_of(excerpt.blocks["samples"]) * 2
    return filtered / (1 - (excerpt.rolloff or 0) / 4 + noise)
