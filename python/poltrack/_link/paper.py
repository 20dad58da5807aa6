# SPDX-License-Identifier: GPL-3.0-or-later
"""The conditions of the paper's simulations (arXiv:1601.05927, section IV)."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize

from .._native import channel, modulation, ser_probe
from . import Link, noise_alone, theory
from .metrics import Target
from .quantities import LOWEST_ESN0_DB, NOISE

FORMATS = ("ps-qpsk", "pm-qpsk", "pm-16qam", "pm-64qam", "pm-256qam")

# Linewidth x symbol time, while the other drift is varied. Formats that the paper
# does not have take the value of the next size up, and 1024-QAM a quarter of 256-QAM's.
NOMINAL_PHASE_DRIFT = {
    "ps-qpsk": 3.6e-5,
    "pm-bpsk": 3.6e-5,
    "pm-qpsk": 3.6e-5,
    "pm-8psk": 3.6e-6,
    "pm-8qam": 3.6e-6,
    "pm-16qam": 3.6e-6,
    "pm-16apsk": 3.6e-6,
    "pm-32qam": 1.8e-6,
    "pm-32apsk": 1.8e-6,
    "pm-64qam": 1.8e-6,
    "pm-128qam": 4e-7,
    "pm-256qam": 4e-7,
    "pm-1024qam": 1e-7,
}
NOMINAL_SOP_DRIFT = 3.57e-8
PENALTY_DB = 1.0
PAPERS_TARGET = Target("ser", theory.TARGET_SER)


def nominal_link(
    format: Any,
    custom_name: str = "custom",
    target: Target = PAPERS_TARGET,
    penalty_db: float = PENALTY_DB,
    **changes: Any,
) -> Link:
    """The link on which tolerances are measured, but for the changes given."""
    if len(levels := [name for name in NOISE if name in changes]) > 1:
        raise ValueError(f"{' and '.join(levels)} each set the noise; give only one of them")
    given = modulation(format)
    link = Link(given.name, 0.0, differential=bool(changes.pop("differential", True)))
    shaped_by_name = given.name.startswith("pcs-")
    shaped = not shaped_by_name and np.ptp(given.probabilities) > 0
    if given.name == "custom" or shaped:
        points = tuple(given.points.view(np.float32).ravel().tolist())
        link = replace(
            link,
            format=custom_name,
            points=points,
            probabilities=tuple(given.probabilities.tolist()) if shaped else (),
        )
    link.transmitter(seed=0)  # checks the symmetry for differential coding

    values: dict[str, Any] = {name: float(value) for name, value in changes.items()}
    symbol_rate = values.get("symbol_rate", link.symbol_rate)
    unshaped = f"pm-{given.name.split('-')[1]}" if given.name.count("-") > 1 else given.name
    values.setdefault("linewidth", NOMINAL_PHASE_DRIFT.get(unshaped, 1e-6) * symbol_rate)
    values.setdefault("pol_linewidth", NOMINAL_SOP_DRIFT * symbol_rate)
    if not levels:
        values["esn0_db"] = nominal_esn0_db(link, target, penalty_db)
    channel(symbol_rate, 0, 0, 0)  # checks the rate, on which the OSNR depends
    link = link.changed(**values)
    # This checks the values. A disturbance may yet lack the one that a sweep varies.
    replace(link, disturbances=()).channel(seed=0)
    return link


def tied_to_symbol_rate(given: Collection[str]) -> tuple[str, ...]:
    """The fields of a nominal link that depend on its symbol rate, if these settings are given."""
    drifts = (name for name in ("linewidth", "pol_linewidth") if name not in given)
    return (*["esn0_db"] * ("osnr_db" in given), *drifts)


def at_symbol_rate(link: Link, symbol_rate: float, tied: Collection[str]) -> Link:
    """A tied Es/N0 keeps the OSNR, and a tied linewidth keeps the drift in a symbol."""
    channel(symbol_rate, 0, 0, 0)  # checks the rate
    ratio = symbol_rate / link.symbol_rate
    changes = {name: getattr(link, name) * ratio for name in tied if name != "esn0_db"}
    if "esn0_db" in tied:
        changes["osnr_db"] = link.noise_level("osnr_db")
    return link.changed(symbol_rate=symbol_rate, **changes)


def nominal_esn0_db(link: Link, target: Target, penalty_db: float) -> float:
    """What the target needs in noise alone, plus the penalty."""
    if target != PAPERS_TARGET:
        needed = noise_alone.needed_esn0_db(link, target)
    elif link.points:
        needed = _measured_esn0_db(link)
    else:
        needed = theory.required_esn0_db(link.format, link.differential)
    if needed + penalty_db < LOWEST_ESN0_DB:
        least = LOWEST_ESN0_DB - needed
        raise ValueError(f"penalty_db must be at least {least:.4g}, not {penalty_db:g}")
    return round(needed + penalty_db, 2)


def _measured_esn0_db(link: Link) -> float:
    """What SER 1e-3 needs in noise alone, for a format that has no formula."""
    sent = link.transmitter(seed=0).generate(1_000_000)

    def excess(esn0_db: float) -> float:
        probe = ser_probe(link.modulation, link.differential)
        probe.process(channel(1, 0, 0, esn0_db, random_start=False).process(sent), sent)
        return math.log(max(probe.ser(), 1e-6) / theory.TARGET_SER)

    return float(optimize.brentq(excess, 3, 80, xtol=0.005))
