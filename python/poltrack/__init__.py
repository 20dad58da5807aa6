# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind, joint tracking of polarization and carrier phase for coherent receivers."""

from ._native import (
    bps,
    channel,
    cma,
    demapper,
    kabsch,
    mapper,
    modulation,
    real4d_tracker,
    ser_probe,
    stokes_tracker,
    tracker,
    transmitter,
)

__all__ = [
    "bps",
    "channel",
    "cma",
    "demapper",
    "kabsch",
    "mapper",
    "modulation",
    "real4d_tracker",
    "ser_probe",
    "stokes_tracker",
    "tracker",
    "transmitter",
]
