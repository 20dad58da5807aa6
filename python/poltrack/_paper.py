# SPDX-License-Identifier: GPL-3.0-or-later
"""The conditions of the paper's simulations (arXiv:1601.05927, section IV)."""

from typing import Any

from . import _theory
from ._link import Link
from ._native import modulation

FORMATS = ("ps-qpsk", "pm-qpsk", "pm-16qam", "pm-64qam", "pm-256qam")

# Linewidth x symbol time, while the other drift is varied. The cross formats, which the
# paper does not have, take the value of the next size up.
NOMINAL_PHASE_DRIFT = {
    "ps-qpsk": 3.6e-5,
    "pm-qpsk": 3.6e-5,
    "pm-16qam": 3.6e-6,
    "pm-32qam": 1.8e-6,
    "pm-64qam": 1.8e-6,
    "pm-128qam": 4e-7,
    "pm-256qam": 4e-7,
}
NOMINAL_SOP_DRIFT = 3.57e-8
PENALTY_DB = 1.0


def nominal_link(format: str, **changes: Any) -> Link:
    """The link on which tolerances are measured, but for the changes given."""
    name = modulation(format).name
    symbol_rate = changes.get("symbol_rate", Link.symbol_rate)
    nominal = {
        "esn0_db": round(_theory.required_esn0_db(name) + PENALTY_DB, 2),
        "linewidth": NOMINAL_PHASE_DRIFT[name] * symbol_rate,
        "pol_linewidth": NOMINAL_SOP_DRIFT * symbol_rate,
    }
    link = Link(name, **{**nominal, **changes})
    link.channel(seed=0)  # checks the values
    return link
