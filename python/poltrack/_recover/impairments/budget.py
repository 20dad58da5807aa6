# SPDX-License-Identifier: GPL-3.0-or-later
"""The list of impairments, and what each costs. docs/impairments.md explains it."""

import math
from typing import Any

LEAST_COST_DB = 0.1
LEAST_POWER = 1e-5  # The receiver itself makes errors of up to this.
GREATEST_SHARE = 0.95  # of the error, that one impairment can be shown to make
Impairment = dict[str, Any]


class Budget:
    def __init__(self, noise: float) -> None:
        """Powers are relative to the signal's. `noise` is that of all the error that is left."""
        self.noise = noise
        self._entries: list[Impairment] = []

    def cost_db(self, power: float, left: float) -> float:
        rest = self.noise - min(max(left, 0), power, GREATEST_SHARE * self.noise)
        return 10 * math.log10(1 + max(power, 0) / rest)

    def matters(self, power: float) -> bool:
        return power > LEAST_POWER and self.cost_db(power, power) >= LEAST_COST_DB

    def add(self, kind: str, power: float, left: float, **details: Any) -> None:
        """Left in, it would add `power` to the error. Of that, `left` is still there."""
        if power > LEAST_POWER and (cost_db := self.cost_db(power, left)) >= LEAST_COST_DB:
            details = {
                k: v if v is None or isinstance(v, str) else float(v) for k, v in details.items()
            }
            undone = bool(left < min(power, self.noise) / 2)
            self._entries.append({"kind": kind, "undone": undone, "cost_db": cost_db, **details})

    def add_loss(self, kind: str, power: float, **details: Any) -> None:
        """For what is all still there."""
        power = min(power, GREATEST_SHARE * self.noise)
        self.add(kind, power, power, **details)

    def entries(self) -> list[Impairment]:
        return sorted(self._entries, key=lambda entry: -entry["cost_db"])


def decibels(power: float) -> float:
    return 10 * math.log10(max(power, 1e-30))
