# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind, joint tracking of polarization and carrier phase for coherent receivers."""

from importlib import import_module
from typing import Any

from . import _environment  # noqa: F401 (explains what would fail next)
from ._native import (
    auto_tracker,
    bps,
    channel,
    clock_recovery,
    cma,
    deframer,
    demapper,
    deskew,
    dispersion,
    equalizer,
    framer,
    frequency_corrector,
    front_end,
    iq_corrector,
    kabsch,
    mapper,
    matched_filter,
    modulation,
    pulse_shaper,
    real4d_tracker,
    ser_probe,
    stokes_tracker,
    tracker,
    transmitter,
)
from ._receiver import receiver

__all__ = [
    "auto_tracker",
    "bps",
    "channel",
    "clock_recovery",
    "cma",
    "deframer",
    "demapper",
    "deskew",
    "dispersion",
    "equalizer",
    "framer",
    "frequency_corrector",
    "front_end",
    "iq_corrector",
    "kabsch",
    "mapper",
    "matched_filter",
    "modulation",
    "poincare_sink",
    "pulse_shaper",
    "real4d_tracker",
    "receiver",
    "recover",
    "ser_probe",
    "stokes_tracker",
    "sweep",
    "tracker",
    "transmitter",
]

# These bring in SciPy, Matplotlib or Qt, which a flowgraph should not have to wait for.
_ON_DEMAND = {"sweep": "._sweep", "recover": "._recover", "poincare_sink": "._poincare"}


def __getattr__(name: str) -> Any:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_ON_DEMAND[name], __name__), name)
