# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's steps, as the stage blocks that do each of them alone.

The receiver runs its steps fused, in one block. Each block here shows the receiver's state through
its getters, until it is run by itself: then it shows its own.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from . import _native

TRACKER_ESTIMATES = (
    "snr_db",
    "linewidth",
    "pol_linewidth",
    "frequency_offset",
    "sop_rate",
    "pdl_db",
)


def _showing(stage: Any, **methods: Callable[..., Any]) -> Any:
    """A subclass of a stage in which these methods stand in for its own, until it is run."""

    def process(self: Any, *arguments: Any, **options: Any) -> Any:
        self._alone = True
        return stage.process(self, *arguments, **options)

    def reset(self: Any) -> None:
        self._alone = False
        stage.reset(self)

    def standing_in(name: str) -> Callable[..., Any]:
        def method(self: Any, *arguments: Any, **options: Any) -> Any:
            chosen = partial(getattr(stage, name), self) if self._alone else methods[name]
            return chosen(*arguments, **options)

        return method

    members = {"_alone": False, "process": process, "reset": reset, "__doc__": stage.__doc__}
    return type(stage.__name__, (stage,), members | {name: standing_in(name) for name in methods})


def _inner_tracker(core: _native._receiver_block, settings: dict[str, Any]) -> Any:
    def estimate(name: str) -> float:
        return core.tracker_estimates()[name][0]

    return _showing(
        _native.auto_tracker,
        locked=core.locked,
        gain=core.gain,
        jones=lambda: np.array(core.jones(), np.complex64).reshape(2, 2),
        set_format=lambda format: core.set_format(_native.modulation(format)),
        to_basic_block=core.to_basic_block,  # The receiver's block has the message ports.
        **{name: partial(estimate, name) for name in TRACKER_ESTIMATES},
    )(settings["format"], np.eye(2), symbol_rate=settings["symbol_rate"])


def stages_of(
    core: _native._receiver_block, settings: dict[str, Any], trackers: list[Any]
) -> dict[str, Any]:
    """`settings` are the core's arguments, and `trackers` those that follow it."""
    format, skews, rolloff = settings["format"], list(settings["skews"]), settings["rolloff"]
    rates = settings["symbol_rate"], settings["sample_rate"]
    *first_trackers, last_tracker = trackers or [_inner_tracker(core, settings)]
    frequency_corrector = _showing(_native.frequency_corrector, frequency_offset=core.filter_offset)
    clock_recovery = _showing(
        _native.clock_recovery, locked=core.clock_found, clock_ppm=core.clock_ppm
    )
    equalizer = _showing(
        _native.equalizer,
        locked=core.locked,
        relative_offset=lambda: (core.frequency_offset() - core.filter_offset()) / rates[0],
    )
    circular = abs(format.probabilities @ format.points**2).max() < 0.05
    return {
        **({"deskew": _native.deskew(rates[1], skews)} if any(skews) else {}),
        "front_end": _native.front_end(bool(circular)),
        "frequency_corrector": frequency_corrector(*rates),
        "matched_filter": _native.matched_filter(
            *rates, rolloff, settings["dispersion_ps_nm"], settings["wavelength"]
        ),
        "clock_recovery": clock_recovery(*rates, rolloff),
        "equalizer": equalizer(format, settings["taps"]),
        **{f"tracker_{index + 1}": block for index, block in enumerate(first_trackers)},
        "tracker": last_tracker,
        **({"iq_corrector": _native.iq_corrector(format)} if settings["correct_iq"] else {}),
    }
