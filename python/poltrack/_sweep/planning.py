# SPDX-License-Identifier: GPL-3.0-or-later
"""From a user's arguments to a plan, with all checks that can be made before any work starts."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._link import RECEIVERS, metrics, noise_alone
from .._link.framing import pilot_share
from .._link.metrics import EQUIVOCATION, LOSSES, Target
from .._link.paper import PAPERS_TARGET, PENALTY_DB, nominal_link, tied_to_symbol_rate
from .._link.quantities import NOISE, PILOT_DEFAULTS, PILOTS, QUANTITIES, WAVEFORM, check_complete
from .._link.receivers import OWN, PILOT_TRACKER, WHOLE, Receiver, receivers_from
from .._link.waveform import WaveformLink
from .._native import modulation
from .axis import NAMES, SYMBOL_INDEX, SYMBOL_RATE, Axis
from .plan import METRICS, PENALTY, Case, Plan, whole
from .points import KEYS, knows_noise_alone

LONGEST_START = 100_000
FEWEST_ERRORS_AT_TARGET = 10  # with fewer, a search cannot tell on which side of it a point is
TRIAL_SYMBOLS = 64
IN_SYMBOLS = ("skew", "bandwidth", "delay in echoes", "frequency in spurs")  # as IqFaults has them


def checked_plan(
    over: str,
    values: Iterable[float],
    formats: Any,
    receivers: Any,
    link: dict[str, Any],
    target: str | None,
    penalty_db: float | None,
    **rest: Any,
) -> Plan:
    formats = [formats] if isinstance(formats, str | modulation) else list(formats)
    receivers = receivers_from(receivers)
    if not formats or not receivers:
        raise ValueError("formats and receivers must not be empty")
    for name in ("errors", "max_symbols", "realizations"):
        rest[name] = whole(name, rest[name], 1)
    rest["seed"] = whole("seed", rest["seed"], 0, 2**31 - 1)
    for name in ("tolerance", "blind", "required_snr"):
        rest[name] = bool(rest[name])
    aim = PAPERS_TARGET if target is None else Target.parse(target)

    _check_link_settings(over, link, rest["required_snr"])
    if any(name in NOISE for name in (over, *link)) or rest["required_snr"]:
        if penalty_db is not None:
            raise ValueError("penalty_db sets the SNR, which this sweep is given or varies")
    elif not math.isfinite(penalty_db := PENALTY_DB if penalty_db is None else float(penalty_db)):
        raise ValueError(f"penalty_db must be finite, not {penalty_db}")
    if any(receiver.uses_pilots for receiver in receivers) or over.rpartition(":")[2] == "pilots":
        link = PILOT_DEFAULTS | link
    elif unused := [name for name in (over, *link) if name in PILOTS]:
        raise ValueError(f"{unused[0]} needs a receiver that uses pilots, such as {PILOT_TRACKER}")

    if penalty_db is None and not any(name in NOISE for name in link):
        link = link | {"esn0_db": 0.0}  # every point sets its own
    links = (
        nominal_link(format, f"custom-{number}", aim, penalty_db or 0.0, **link)
        for number, format in enumerate(formats, 1)
    )
    plan = Plan(
        over,
        _numbers("values", values),
        tuple(dict.fromkeys(links)),
        receivers,
        target=aim,
        penalty_db=penalty_db,
        tied=tied_to_symbol_rate(link) if over == SYMBOL_RATE else (),
        **rest,
    )
    _check_axis(plan)
    _check_metric(plan)
    cases = (
        plan.case(link, receiver, value)
        for link in plan.links
        for receiver in receivers
        for value in _trial_values(plan)
    )
    for case in dict.fromkeys(cases):
        _check_case(plan, case)
    return plan


def _numbers(name: str, values: Any) -> tuple[float, ...]:
    try:
        if not isinstance(values, str | bytes):
            return tuple(map(float, values))
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be a sequence of numbers, not {values!r:.80}")


def _check_link_settings(over: str, link: dict[str, Any], required_snr: bool) -> None:
    for name, value in link.items():
        if name not in (*QUANTITIES, "differential"):
            raise ValueError(f"a sweep has no argument {name}")
        if name == over or (name in NOISE and (over in NOISE or required_snr)):
            raise ValueError(f"{name} cannot be both swept and fixed")
        if name == "differential" and value not in (True, False):
            raise ValueError(f"differential must be True or False, not {value!r}")
        try:
            float(value)
        except (TypeError, ValueError):
            raise ValueError(f"{name} must be a real number, not {value!r:.80}") from None
    check_complete([over, *link])


def _check_axis(plan: Plan) -> None:
    over, axis = plan.over, Axis(plan.over)
    if axis.is_argument and not any(map(axis.argument_of, plan.receivers)):
        taken = dict.fromkeys(name for each in plan.receivers for name in each.parameters)
        raise ValueError(
            f"over must be one of {', '.join(NAMES)}, or an argument of a receiver "
            f"({', '.join(taken) or 'these have none'}), not {over!r}"
        )
    if over in KEYS:
        raise ValueError(f"{over} is also a figure in the results; sweep over RECEIVER:{over}")
    if plan.tolerance:
        tolerated = [name for name, quantity in QUANTITIES.items() if quantity.search]
        if over not in tolerated or plan.values or plan.required_snr:
            raise ValueError(
                f"a tolerance is for one of {', '.join(tolerated)}, and takes no values; "
                "required_snr is a search of its own"
            )
    elif plan.required_snr and axis.is_noise:
        if plan.values:
            raise ValueError(f"required_snr searches for the {over}, and takes no values of it")
    elif over == SYMBOL_INDEX:
        if len(plan.values) != 1:
            raise ValueError("values must be the last symbol index alone")
        whole("the last symbol index", plan.values[0], 256, LONGEST_START)
    elif not plan.values:
        hint = ", or required_snr must be set to search for it" * axis.is_noise
        raise ValueError(f"values must list the {over} to measure at{hint}")


def _check_metric(plan: Plan) -> None:
    if plan.metric not in (None, *METRICS):
        raise ValueError(f"metric must be one of {', '.join(METRICS)}, not {plan.metric!r}")
    if plan.over == SYMBOL_INDEX and (plan.judged_by != "ser" or plan.metric not in (None, "ser")):
        raise ValueError(f"a sweep over {SYMBOL_INDEX} has no metric but ser")
    if plan.over == SYMBOL_INDEX and plan.required_snr:
        raise ValueError(f"required_snr cannot go with a sweep over {SYMBOL_INDEX}")
    fitting = (None, plan.target.metric, PENALTY if plan.required_snr else None)
    if plan.searches and plan.metric not in fitting:
        raise ValueError(
            f"a search goes by its target, which is {plan.target}, and not by metric "
            f"{plan.metric}; give a target such as ber=2e-2 or ngmi=0.85"
        )


def _trial_values(plan: Plan) -> tuple[float | None, ...]:
    """A search for a tolerance starts from no impairment."""
    return plan.values or (0.0 if plan.tolerance else None,)


def _check_case(plan: Plan, case: Case) -> None:
    link, receiver = case.link, case.receiver
    link.channel(seed=0)
    pilot_share(link)
    metrics.from_loss(link, plan.judged_by, 0)
    if link.waveform:
        _check_waveform(plan, case)
    if receiver.kind != OWN:
        receiver.blocks(link)
    if plan.searches and knows_noise_alone(plan, link):
        noise_alone.needed_esn0_db(link, plan.target)
    if plan.searches and plan.target != PAPERS_TARGET:
        kind, loss = LOSSES[plan.target.metric], plan.target.loss(link)
        trials = plan.max_symbols * (metrics.label_bits(link) or 1 if kind == "ber" else 1)
        if kind != EQUIVOCATION and loss * trials < FEWEST_ERRORS_AT_TARGET:
            raise ValueError(f"max_symbols of {plan.max_symbols} cannot show target {plan.target}")


def _check_waveform(plan: Plan, case: Case) -> None:
    given = [name for name in (plan.over, *dict(plan.links[0].waveform)) if name in WAVEFORM]
    if case.receiver.kind in (*RECEIVERS, PILOT_TRACKER):
        hint = "" if case.receiver.uses_pilots else f", or receiver:tracker={case.receiver.kind}"
        if case.receiver.uses_pilots and Receiver.parse(WHOLE).takes("pilots"):
            hint = ":pilots=true"
        raise ValueError(
            f"{given[0]} makes the link a waveform, and {case.receiver.label} takes symbols; "
            f"use receiver{hint}"
        )
    try:
        WaveformLink.of(case.link).transmit(np.ones((2, TRIAL_SYMBOLS), np.complex64))
    except ValueError as error:
        settings = ", ".join(f"{name}={value:g}" for name, value in case.link.waveform)
        scaled = any(word in str(error) for word in IN_SYMBOLS)
        units = " (for a symbol rate of 1)" * scaled
        raise ValueError(f"no waveform can be made with {settings}: {error}{units}") from None
