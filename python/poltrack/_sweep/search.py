# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the strength of an impairment at which a receiver just meets the target."""

import math
from collections.abc import Callable
from typing import NamedTuple

from .._link.metrics import LOSSES, label_bits
from .counts import Counts, Estimate
from .measuring import Asking, measure
from .plan import Case, Plan

HALVINGS = 6  # of the range, on a logarithmic scale
WIDEST_LOG_SPREAD = 5  # where the curve is flat, an interval says no more than "unknown"


class Crossing(NamedTuple):
    found: Estimate | None  # None if the range holds none
    ever_met: bool
    symbols: int  # that the search has spent


def crossing(
    plan: Plan, case_at: Callable[[float], Case], lowest: float, highest: float
) -> Asking[Crossing]:
    """Bisect for the target, measure both ends in full, and interpolate between them."""
    link = case_at(lowest).link
    target, bits = plan.target.loss(link), label_bits(link)
    measured: dict[float, Counts] = {}

    def loss_of(counts: Counts) -> Estimate:
        loss = counts.loss(LOSSES[plan.target.metric], bits)
        assert loss, "the plan has checked that the format has this metric"
        return loss

    def side_is_clear(counts: Counts) -> bool:
        _, low, high = loss_of(counts)
        return not low < target < high

    def meets(value: float, briefly: bool = False) -> Asking[bool]:
        measured[value] = yield from measure(
            plan, case_at(value), measured.get(value, Counts()), side_is_clear if briefly else None
        )
        return loss_of(measured[value]).value <= target

    low, high = lowest, highest
    for _ in range(HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if (yield from meets(middle, briefly=True)) else (low, middle)

    # A full measurement can overturn a short one.
    step = high / low
    while not (yield from meets(low)) and low > lowest:
        low, high = low / step, low
    while (yield from meets(high)) and high < highest:
        low, high = high, high * step

    symbols = sum(counts.symbols for counts in measured.values())
    below, above = loss_of(measured[low]), loss_of(measured[high])
    if not below.value <= target < above.value:
        return Crossing(None, below.value <= target, symbols)
    resolution = min(1 / measured[low].symbols, target)
    below = below._replace(value=max(below.value, resolution))
    return Crossing(_between(below, above, target, high, step), True, symbols)


def _between(below: Estimate, above: Estimate, target: float, high: float, step: float) -> Estimate:
    """A power law through the losses at high / step and at high."""
    slope = math.log(above.value / below.value) / math.log(step)
    share = math.log(above.value / target) / slope / math.log(step)  # of the way down
    doubt = [math.log(max(loss.high / loss.value, 1)) for loss in (below, above)]
    spread = math.exp(min((share * doubt[0] + (1 - share) * doubt[1]) / slope, WIDEST_LOG_SPREAD))
    value = high / step**share
    return Estimate(value, value / spread, value * spread)
