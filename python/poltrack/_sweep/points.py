# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of a point, by the names that they have in results."""

import math
from collections.abc import Iterable
from typing import Any

from .._link import Link, metrics, noise_alone
from .._link.framing import pilot_share
from .._link.metrics import EQUIVOCATION, LOSSES
from .axis import ENTROPY, SYMBOL_RATE
from .counts import Counts
from .plan import NET_GMI, Case, Plan

Point = dict[str, Any]
SHAPED_FORMAT = "shaped_format"


def with_interval(name: str) -> tuple[str, str, str]:
    return name, f"{name}_low", f"{name}_high"


# What a sweep from a journal of format version 1 leaves empty.
SINCE_VERSION_2 = (
    "ber_low",
    "ber_high",
    *(key for name in ("gmi", "ngmi", "penalty_db") for key in with_interval(name)),
    "penalty_of",
    "ser_theory",
)
KEYS = {
    *SINCE_VERSION_2,
    *with_interval("ser"),
    *with_interval(NET_GMI),
    *with_interval("required_snr_db"),
    *("format", "receiver", "ber", "errors", "symbols", "slips", "first_seed", "links"),
    *("waveform", "blind", "differential", "pilot_share", "remark", SHAPED_FORMAT),
}


def figure(name: str, values: Iterable[float | None] | None) -> Point:
    """A value and the ends of its interval, or else three empty entries."""
    return dict(zip(with_interval(name), values or [None] * 3, strict=True))


def first_seed(plan: Plan) -> int:
    """Every point uses the same seeds from here on, which keeps curves smooth."""
    return plan.seed << 32


def following_the_axis(plan: Plan, link: Link) -> Point:
    """The settings of a point's link that its value of the axis has changed too."""
    if plan.over == ENTROPY:
        return {SHAPED_FORMAT: link.format}
    found = {name: getattr(link, name) for name in plan.tied}
    if not plan.required_snr and (plan.axis.is_noise or plan.over == SYMBOL_RATE):
        found["esn0_db"] = link.esn0_db
        if plan.over == SYMBOL_RATE:
            found["osnr_db"] = link.noise_level("osnr_db")
    return found


def conditions(plan: Plan, case: Case) -> Point:
    """What the receiver has made of the plan's link, in a sweep where that differs."""
    found: Point = {"blind": case.blind} if plan.has_waveforms or plan.has_pilots else {}
    if plan.has_waveforms:
        found["waveform"] = bool(case.link.waveform)
    if plan.has_pilots:
        found |= {"differential": case.link.differential, "pilot_share": pilot_share(case.link)}
    return found


def measured(plan: Plan, link: Link, counts: Counts) -> Point:
    """Every metric. All are of the payload alone, but for the net GMI."""
    bits = metrics.label_bits(link)
    point = {
        **figure("ser", counts.loss("ser", bits)),
        **figure("ber", counts.loss("ber", bits)),
        "errors": counts.errors,
        "symbols": counts.symbols,
        "slips": counts.slips,
        **figure("gmi", None),
        **figure("ngmi", None),
    }
    if loss := counts.loss(EQUIVOCATION, bits):
        losses = [min(each, metrics.entropy(link)) for each in (loss.value, loss.high, loss.low)]
        for name in ("gmi", "ngmi"):
            point |= figure(name, [metrics.from_loss(link, name, each) for each in losses])
    if plan.has_pilots or plan.metric == NET_GMI:
        payload = 1 - pilot_share(link)
        point |= figure(NET_GMI, loss and [payload * point[key] for key in with_interval("gmi")])
    return point | _penalty(plan, link, counts)


def knows_noise_alone(plan: Plan, link: Link) -> bool:
    """A curve that must be simulated would slow down a sweep that has not asked for it."""
    asked = plan.metric is not None or plan.asks_for_new_figures
    return asked or noise_alone.has_formula(link, "ser")


def _penalty(plan: Plan, link: Link, counts: Counts) -> Point:
    metric, kind = plan.judged_by, LOSSES[plan.judged_by]
    penalties = ideal = None
    if knows_noise_alone(plan, link) and noise_alone.NODES_DB[0] <= link.esn0_db < math.inf:
        ideal = noise_alone.loss_at(link, kind, link.esn0_db)
        losses = counts.loss(kind, metrics.label_bits(link)) or ()
        needed = [noise_alone.esn0_db_for(link, kind, loss) for loss in losses]
        penalties = [None if each is None else link.esn0_db - each for each in needed]
    return {
        **figure("penalty_db", penalties),
        "penalty_of": metric,
        f"{metric}_theory": None if ideal is None else metrics.from_loss(link, metric, ideal),
    }
