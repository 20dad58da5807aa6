# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind, joint tracking of polarization and carrier phase for coherent receivers.

Start with `recover` for a recorded waveform, `receiver` for a stream of samples, `analyzer_sink` to
look at one, `auto_tracker` for symbols, `pilot_tracker` for symbols with pilots, and `sweep` for
error rates in simulation. `transmitter`, `channel` and `ser_probe` make and score a test link.
`help()` explains each of them.

A dual-polarization signal is two complex streams, X on port 0 and Y on port 1, or a 2 x N array.
With `polarizations=1`, a block has only X, and its arrays are 1 x N.
Quantities are in SI units unless the name says otherwise. A bad argument raises a ValueError that
names it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _environment  # noqa: F401 (explains what would fail next)

# isort: split
from . import _help, _native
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
    iq_impairment,
    kabsch,
    mapper,
    matched_filter,
    modulation,
    pilot_inserter,
    pilot_tracker,
    pulse_shaper,
    real4d_tracker,
    ser_probe,
    soft_demapper,
    stokes_tracker,
    tracker,
    transmitter,
)
from ._pilots import pilots
from ._receiver import receiver

__all__ = [
    "analyzer_sink",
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
    "iq_impairment",
    "kabsch",
    "mapper",
    "matched_filter",
    "modulation",
    "pilot_inserter",
    "pilot_tracker",
    "pilots",
    "poincare_sink",
    "pulse_shaper",
    "real4d_tracker",
    "receiver",
    "recover",
    "ser_probe",
    "soft_demapper",
    "stokes_tracker",
    "sweep",
    "tracker",
    "transmitter",
]

_help.document_compiled(_native)
_help.documented(pilots)  # It inherits the help of a compiled class.

# These bring in SciPy, Matplotlib or Qt, which a flowgraph should not have to wait for.
_ON_DEMAND = {
    "sweep": "._sweep",
    "recover": "._recover",
    "poincare_sink": "._views.poincare",
    "analyzer_sink": "._views.analyzer",
}

if TYPE_CHECKING:
    from ._recover import recover
    from ._sweep import sweep
    from ._views.analyzer import analyzer_sink
    from ._views.poincare import poincare_sink
else:

    def __getattr__(name: str) -> Any:
        if name not in _ON_DEMAND:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_ON_DEMAND[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
