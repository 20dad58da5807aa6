# SPDX-License-Identifier: GPL-3.0-or-later
"""The four kinds of result: a point, a convergence curve, a tolerance and a required SNR."""

import math
from dataclasses import replace

from .._link import Link, noise_alone
from .._link.metrics import EQUIVOCATION, label_bits
from .._link.quantities import QUANTITIES, esn0_above
from .._link.receivers import Receiver
from .axis import SYMBOL_INDEX
from .counts import BLOCK, Counts, rate
from .measuring import Asking, measure, tasks_for
from .plan import Case, Plan
from .points import (
    Point,
    conditions,
    figure,
    first_seed,
    following_the_axis,
    knows_noise_alone,
    measured,
)
from .search import crossing
from .tasks import LANES

Procedure = Asking[list[Point]]

BINS = 80
# Near the entropy errors are rare, but the GMI is soon known. Its point also ends when the interval
# is narrower than this over the root of the errors asked for: 0.002 bits by default.
GMI_WIDTH = 0.063
PENALTY_RANGE_DB = (-1.0, 15.0)  # in which a required SNR is searched, to a step of 0.25 dB


def procedures(plan: Plan) -> list[Procedure]:
    curves = [(link, receiver) for link in plan.links for receiver in plan.receivers]
    if plan.tolerance:
        return [tolerance(plan, *curve) for curve in curves]
    if plan.over == SYMBOL_INDEX:
        return [convergence(plan, *curve) for curve in curves]
    if plan.required_snr:
        values = plan.values or [None]
        return [required_snr(plan, *curve, value) for curve in curves for value in values]
    return [point(plan, *curve, value) for curve in curves for value in plan.values]


def _heading(plan: Plan, link: Link, receiver: Receiver, value: float | None = None) -> Point:
    place = {} if value is None else {plan.over: value}
    return {"format": link.format, "receiver": receiver.label, **place}


def point(plan: Plan, link: Link, receiver: Receiver, value: float) -> Procedure:
    case = plan.case(link, receiver, value)

    def gmi_is_known(counts: Counts) -> bool:
        loss = counts.loss(EQUIVOCATION, label_bits(case.link))
        return loss is not None and loss.high - loss.low < GMI_WIDTH / math.sqrt(plan.errors)

    settled = gmi_is_known if plan.measures_information else None
    counts = yield from measure(plan, case, Counts(), settled)
    return [
        {
            **_heading(plan, link, receiver, value),
            **following_the_axis(plan, case.link),
            **measured(plan, case.link, counts),
            **conditions(plan, case),
            "first_seed": first_seed(plan),
            "links": counts.links,
        }
    ]


def convergence(plan: Plan, link: Link, receiver: Receiver) -> Procedure:
    case, last = plan.case(link, receiver), int(plan.values[0])
    width = math.ceil(last / BINS)
    symbols = BLOCK * math.ceil(BINS * width / BLOCK)
    banks = math.ceil(plan.realizations / LANES)
    counts = yield tasks_for(plan, case, 0, banks, skip=0, symbols=symbols, bin=width)
    counted, shared = counts.links * width, conditions(plan, case)
    return [
        {
            **_heading(plan, link, receiver, (index + 0.5) * width),
            **figure("ser", rate(errors, counted, (counts.bin_squares[index], counts.links))),
            "errors": errors,
            "symbols": counted,
            **shared,
            "first_seed": first_seed(plan),
            "links": counts.links,
        }
        for index, errors in enumerate(counts.bins[: math.ceil(last / width)])
    ]


def tolerance(plan: Plan, link: Link, receiver: Receiver) -> Procedure:
    quantity, case = QUANTITIES[plan.over], plan.case(link, receiver, 0.0)
    unit = quantity.per_symbol(link.symbol_rate)
    lowest, highest = (limit * (unit or 1) for limit in quantity.search or ())
    found, ever_met, symbols = yield from crossing(
        plan, lambda value: plan.case(link, receiver, value), lowest, highest
    )
    remark = f"still met at {highest:.3g}" if ever_met else f"not even met at {lowest:.3g}"
    penalty_db = plan.penalty_db
    if penalty_db is None and knows_noise_alone(plan, case.link):
        penalty_db = case.link.esn0_db - noise_alone.needed_esn0_db(case.link, plan.target)
    return [
        {
            **_heading(plan, link, receiver),
            "esn0_db": case.link.esn0_db,
            **figure("tolerance", found),
            "tolerance_per_symbol": found.value / unit if found and unit else None,
            "penalty_db": penalty_db,
            "remark": None if found else remark,
            **conditions(plan, case),
            "symbols": symbols,
            "first_seed": first_seed(plan),
        }
    ]


def required_snr(plan: Plan, link: Link, receiver: Receiver, value: float | None) -> Procedure:
    case = plan.case(link, receiver, value)
    needed = noise_alone.needed_esn0_db(case.link, plan.target)

    # The impairment is the power of the noise. Rounding keeps a task's name the same everywhere.
    def case_at(noise: float) -> Case:
        return replace(case, link=case.link.changed(esn0_db=round(-10 * math.log10(noise), 6)))

    highest, lowest = (10 ** (-(round(needed, 2) + limit) / 10) for limit in PENALTY_RANGE_DB)
    found, ever_met, symbols = yield from crossing(plan, case_at, lowest, highest)

    def less(offset: float) -> list[float] | None:
        noises = (found.value, found.high, found.low) if found else ()
        return [-10 * math.log10(noise) - offset for noise in noises] or None

    least, most = PENALTY_RANGE_DB
    remark = (
        f"met at a penalty of {least:g} dB" if ever_met else f"not met at a penalty of {most:g} dB"
    )
    snr, osnr, esn0 = (
        less(esn0_above(name, case.link.symbol_rate)) for name in ("snr_db", "osnr_db", "esn0_db")
    )
    return [
        {
            **_heading(plan, link, receiver, value),
            **following_the_axis(plan, case.link),
            **figure("required_snr_db", snr),
            "required_osnr_db": osnr and osnr[0],
            "required_esn0_db": esn0 and esn0[0],
            **figure("penalty_db", less(needed)),
            "penalty_of": plan.target.metric,
            "remark": None if found else remark,
            **conditions(plan, case),
            "symbols": symbols,
            "first_seed": first_seed(plan),
        }
    ]
