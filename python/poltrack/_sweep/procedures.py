# SPDX-License-Identifier: GPL-3.0-or-later
"""How points are measured.

A procedure is a generator. It yields lists of tasks and is sent the sum of their counts.
What it asks next depends on those counts alone, never on who did the work or when, so one
seed gives one result on any number of workers, and a journal can replay it.
"""

import math
from collections.abc import Generator
from typing import Any, TypeVar

from .._link import Link
from .._link.receivers import Receiver
from .._link.theory import TARGET_SER
from .plan import SYMBOL_INDEX, Plan
from .tasks import BLOCK, LANES, Counts, Task, interval

Result = TypeVar("Result")
Asking = Generator[list[Task], Counts, Result]
Point = dict[str, Any]
Procedure = Asking[list[Point]]

SETTLING = 80 * BLOCK
MOST_BANKS_IN_TASK = 8
MOST_BANKS_IN_ROUND = 4096
LEAST_TASKS_IN_ROUND = 4  # so that one point keeps several workers busy
# A round may add so many times the symbols so far: few, where a short look may settle a search.
GROWTH, CAUTIOUS_GROWTH = 7, 1
BINS = 80

# Per symbol. A search halves this range, on a logarithmic scale, six times.
SEARCH_RANGE = {
    "linewidth": (1e-10, 1e-2),
    "pol_linewidth": (1e-10, 1e-2),
    "sop_rate": (1e-8, 1.0),
    "frequency_offset": (1e-9, 1e-1),
}
HALVINGS = 6
WIDEST_LOG_SPREAD = 5  # where the curve is flat, an interval says no more than "unknown"


def procedures(plan: Plan) -> list[Procedure]:
    curves = [(link, receiver) for link in plan.links for receiver in plan.receivers]
    if plan.tolerance:
        return [tolerance(plan, *curve) for curve in curves]
    if plan.over == SYMBOL_INDEX:
        return [convergence(plan, *curve) for curve in curves]
    return [point(plan, *curve, value) for curve in curves for value in plan.values]


def first_seed(plan: Plan) -> int:
    """Every point uses the same seeds from here on, which keeps curves smooth."""
    return plan.seed << 32


def tasks_for(
    plan: Plan, link: Link, receiver: Receiver, first: int, banks: int, **shape: Any
) -> list[Task]:
    """Links `first` and on, 16 to a bank, in pieces that several workers can share."""
    piece = min(
        max(banks // LEAST_TASKS_IN_ROUND, 1),
        MOST_BANKS_IN_TASK * max(plan.link_symbols // shape["symbols"], 1),
    )
    return [
        Task(
            link,
            receiver,
            first_seed=first_seed(plan) + first + LANES * bank,
            links=LANES * min(piece, banks - bank),
            **shape,
        )
        for bank in range(0, banks, piece)
    ]


def measure(
    plan: Plan, link: Link, receiver: Receiver, counts: Counts, side_of: float | None = None
) -> Asking[Counts]:
    """Add links until there are errors enough, or it is clear on which side of a rate we are."""
    symbols = min(plan.link_symbols, BLOCK * math.ceil(plan.max_symbols / LANES / BLOCK))
    skip = SETTLING if plan.blind or receiver.kind == "auto_tracker" else 0
    while counts.errors < plan.errors and counts.symbols < plan.max_symbols:
        if side_of and counts.links and not counts.interval[0] < side_of < counts.interval[1]:
            break
        needed = counts.symbols * (plan.errors / max(counts.errors, 1) - 1)
        wanted = min(
            needed,
            (CAUTIOUS_GROWTH if side_of else GROWTH) * counts.symbols,
            plan.max_symbols - counts.symbols,
        )
        banks = min(max(math.ceil(wanted / (LANES * symbols)), 1), MOST_BANKS_IN_ROUND)
        counts += yield tasks_for(
            plan, link, receiver, counts.links, banks, blind=plan.blind, skip=skip, symbols=symbols
        )
    return counts


def point(plan: Plan, link: Link, receiver: Receiver, value: float) -> Procedure:
    counts = yield from measure(
        plan, plan.link_at(link, value), plan.receiver_at(receiver, value), Counts()
    )
    bits = math.log2(len(link.modulation.probabilities))
    return [
        {
            "format": link.format,
            "receiver": receiver.label,
            plan.over: value,
            "ser": counts.ser,
            "ser_low": counts.interval[0],
            "ser_high": counts.interval[1],
            "ber": counts.bit_errors / counts.symbols / bits if bits.is_integer() else None,
            "errors": counts.errors,
            "symbols": counts.symbols,
            "slips": counts.slips,
            "first_seed": first_seed(plan),
            "links": counts.links,
        }
    ]


def convergence(plan: Plan, link: Link, receiver: Receiver) -> Procedure:
    last = int(plan.values[0])
    width = math.ceil(last / BINS)
    symbols = BLOCK * math.ceil(BINS * width / BLOCK)
    banks = math.ceil(plan.realizations / LANES)
    counts = yield tasks_for(
        plan, link, receiver, 0, banks, blind=True, skip=0, symbols=symbols, bin=width
    )
    points = []
    for index in range(math.ceil(last / width)):
        errors, counted = counts.bins[index], counts.links * width
        low, high = interval(errors, counted, (counts.bin_squares[index], counts.links))
        points.append(
            {
                "format": link.format,
                "receiver": receiver.label,
                SYMBOL_INDEX: (index + 0.5) * width,
                "ser": errors / counted,
                "ser_low": low,
                "ser_high": high,
                "errors": errors,
                "symbols": counted,
                "first_seed": first_seed(plan),
                "links": counts.links,
            }
        )
    return points


def tolerance(plan: Plan, link: Link, receiver: Receiver) -> Procedure:
    """Bisect for SER 1e-3, measure both ends in full, and interpolate between them."""
    measured: dict[float, Counts] = {}

    def visit(value: float, side_of: float | None = None) -> Asking[Counts]:
        measured[value] = yield from measure(
            plan, plan.link_at(link, value), receiver, measured.get(value, Counts()), side_of
        )
        return measured[value]

    lowest, highest = (limit * link.symbol_rate for limit in SEARCH_RANGE[plan.over])
    low, high = lowest, highest
    for _ in range(HALVINGS):
        middle = math.sqrt(low * high)
        counts = yield from visit(middle, TARGET_SER)
        low, high = (middle, high) if counts.ser <= TARGET_SER else (low, middle)

    # A full measurement can overturn a short one.
    step = high / low
    while (yield from visit(low)).ser > TARGET_SER and low > lowest:
        low, high = low / step, low
    while (yield from visit(high)).ser <= TARGET_SER and high < highest:
        low, high = high, high * step

    below, above = measured[low], measured[high]
    estimates: list[float | None] = [None] * 3
    if below.ser <= TARGET_SER < above.ser:
        slope = math.log(above.ser / max(below.ser, 1 / below.symbols)) / math.log(step)
        # Of the way down to `low`.
        share = math.log(above.ser / TARGET_SER) / slope / math.log(step)
        doubt = [
            math.log(counts.interval[1] / max(counts.ser, 1 / counts.symbols))
            for counts in (below, above)
        ]
        spread = math.exp(
            min((share * doubt[0] + (1 - share) * doubt[1]) / slope, WIDEST_LOG_SPREAD)
        )
        value = high / step**share
        estimates = [value, value / spread, value * spread]
    return [
        {
            "format": link.format,
            "receiver": receiver.label,
            "esn0_db": link.esn0_db,
            **dict(zip(("tolerance", "tolerance_low", "tolerance_high"), estimates, strict=True)),
            "tolerance_per_symbol": estimates[0] and estimates[0] / link.symbol_rate,
            "symbols": sum(counts.symbols for counts in measured.values()),
            "first_seed": first_seed(plan),
        }
    ]
