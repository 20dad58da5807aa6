# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind, joint tracking of polarization and carrier phase for coherent receivers."""

from ._native import channel, demapper, mapper, modulation, ser_probe, tracker, transmitter

__all__ = ["channel", "demapper", "mapper", "modulation", "ser_probe", "tracker", "transmitter"]
