# SPDX-License-Identifier: GPL-3.0-or-later
"""Spurs: the tones that the receiver cancels at its inputs, and the lines that are left."""

from dataclasses import dataclass

import numpy as np

from .budget import Budget, decibels
from .decisions import Decisions, power_of
from .excerpt import Excerpt
from .lines import Periodogram
from .response import Response

CARRIER_WIDTH = 5e-4  # symbol rates, within which a line is the carrier's leak or its dither
RESOLUTION = 4  # bins of the error's spectrum
MIRROR_DB = 10  # Two lines at opposite frequencies, with levels this near, are one real tone.
PATTERN_MARGIN = 4  # times the power of the data's own mean


@dataclass
class Spur:
    frequency: float  # in the capture
    level: float  # there
    power: float  # at the output, if it were left in
    left: float = 0


def add_spurs(
    budget: Budget, excerpt: Excerpt, decisions: Decisions, response: Response | None
) -> None:
    rate, errors = excerpt.symbol_rate, Periodogram.of(decisions.errors)
    resolution = RESOLUTION * rate / len(errors.powers)
    # The transmitter's own tones stand still only once its carrier has been removed.
    if response and response.rolloff is not None:
        lines = [(2 * f, power) for f, power in Periodogram.of(response.residual).lines()]
    else:
        lines = errors.lines()
    spurs = _cancelled(excerpt, decisions, resolution)
    spurs += [Spur(excerpt.carrier + f * rate, p, p) for f, p in lines if abs(f) > CARRIER_WIDTH]
    for spur in spurs:
        place = (spur.frequency - excerpt.carrier) / rate
        if abs(place) < (1 + (excerpt.rolloff or 0)) / 2:
            spur.left = max(errors.power_at(place), 0)

    leak = power_of(excerpt.waveform[:, ::2].mean(axis=1) - decisions.sent.mean(axis=1))
    # With the DC, the receiver takes out the mean of the data. Neither is then a fault.
    own_mean = max(excerpt.blind_chance, PATTERN_MARGIN * power_of(decisions.sent.mean(axis=1)))
    if abs(excerpt.carrier) < resolution:
        leak = leak if leak > own_mean else 0
        spurs = [spur for spur in spurs if spur.frequency != 0 or spur.level > own_mean]
    leak += sum(power for f, power in lines if abs(f) <= CARRIER_WIDTH)
    carrier = Spur(excerpt.carrier, leak, leak, power_of(decisions.errors.mean(axis=1)))

    for spur in [carrier, *_merged(spurs, resolution)]:
        source = "carrier" if spur is carrier else "dc" if spur.frequency == 0 else None
        frequency = abs(spur.frequency) if excerpt.has_real_inputs else spur.frequency
        details = {"frequency": frequency, "level_db": decibels(spur.level), "source": source}
        budget.add("spur", max(spur.power, spur.left), spur.left, **details)


def _cancelled(excerpt: Excerpt, decisions: Decisions, resolution: float) -> list[Spur]:
    undoing = excerpt.records["undoing"].reshape(-1, 2, 2)[:, : excerpt.polarizations]
    # The matched filter passes 1 - rolloff / 4 of the signal.
    signal = 2 * power_of(excerpt.blocks["samples"])
    signal /= 1 - (excerpt.rolloff or 0) / 4 + decisions.noise
    return [
        Spur(tone["frequency"], tone["power"] / signal, power_of(undoing @ tone["passed"]))
        for tone in np.sort(excerpt.inputs["tones"], order="power")[::-1]
        if tone["power"] / signal
        > (excerpt.blind_chance if abs(tone["frequency"]) < resolution else 0)
    ]


def _merged(spurs: list[Spur], resolution: float) -> list[Spur]:
    kept: list[Spur] = []
    for spur in spurs:
        for other in kept:
            is_same = abs(other.frequency - spur.frequency) < resolution
            is_mirror = abs(other.frequency + spur.frequency) < resolution
            if is_same or (is_mirror and abs(decibels(spur.level / other.level)) < MIRROR_DB):
                other.level += spur.level
                other.power += spur.power
                other.left += 0 if is_same else spur.left
                break
        else:
            kept.append(spur)
    return kept
