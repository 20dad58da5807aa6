# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's steps, as the stage blocks that do each of them alone.

The receiver runs its steps fused, in one block. Each block here shows the receiver's state through
its getters, until it is run by itself: then it shows its own.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from . import _native

STAGE_SETTINGS = ("format", "symbol_rate", "rolloff", "dispersion_ps_nm")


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


def _inner_tracker(core: _native._receiver_block, settings: dict[str, Any], pilots: Any) -> Any:
    def measured(name: str) -> float:
        value = core.status()["measurements"][name]
        return math.nan if value is None else value

    def of_pilots(name: str, missing: Any = None) -> Any:
        value = core.status()["pilots"][name]
        return missing if value is None else value

    shared: dict[str, Callable[..., Any]] = {
        "locked": core.locked,
        "snr_db": partial(measured, "snr_db"),
        "linewidth": partial(measured, "linewidth"),
        "frequency_offset": lambda: core.details()["tracked_offset"],
        "to_basic_block": core.to_basic_block,  # The receiver's block has the message ports.
    }
    if pilots is not None:
        return _showing(
            _native.pilot_tracker,
            **shared,
            **{
                name: partial(of_pilots, name)
                for name in ("frames", "lost_frames", "slips", "y_delay")
            },
            pilot_scale=partial(of_pilots, "scale", math.nan),
            mean_snr_db=lambda: [math.nan if db is None else db for db in of_pilots("snr_db")],
            segments=core.segments,
        )(settings["format"], pilots, settings["symbol_rate"])
    return _showing(
        _native.auto_tracker,
        **shared,
        gain=lambda: core.details()["gain"],
        jones=lambda: core.details()["jones"],
        pol_linewidth=lambda: core.details()["pol_linewidth"],
        pdl_db=lambda: core.details()["tracked_pdl_db"],
        sop_rate=partial(measured, "sop_rate"),
        set_format=lambda format: core.set_format(_native.modulation(format)),
    )(settings["format"], np.eye(2), symbol_rate=settings["symbol_rate"])


def stages_of(
    core: _native._receiver_block, given: dict[str, Any], trackers: list[Any], pilots: Any
) -> dict[str, Any]:
    """`given` are the core's arguments, and `trackers` those that follow it."""
    status = core.status()
    found = [name for name in STAGE_SETTINGS if given[name] is None or name in status["estimated"]]
    settings = given | {name: status[name] for name in found}
    if unknown := [name for name in STAGE_SETTINGS if settings[name] is None]:
        raise ValueError(f"stages need {' and '.join(unknown)}, given or found")
    settings["format"] = _native.modulation(settings["format"])
    format, skews, rolloff = settings["format"], list(settings["skews"]), settings["rolloff"]
    rates = settings["symbol_rate"], settings["sample_rate"]
    *first_trackers, last_tracker = trackers or [_inner_tracker(core, settings, pilots)]
    frequency_corrector = _showing(
        _native.frequency_corrector, frequency_offset=lambda: core.details()["filter_offset"]
    )
    clock_recovery = _showing(
        _native.clock_recovery,
        locked=lambda: core.details()["clock_found"],
        clock_ppm=lambda: core.details()["clock_ppm"],
    )

    def relative_offset() -> float:
        details = core.details()
        return (details["frequency_offset"] - details["filter_offset"]) / rates[0]

    equalizer = _showing(_native.equalizer, locked=core.locked, relative_offset=relative_offset)
    equalizer.symbol_rate = rates[0]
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
