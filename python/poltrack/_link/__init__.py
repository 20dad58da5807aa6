# SPDX-License-Identifier: GPL-3.0-or-later
"""The description of an emulated link, and the blocks that follow from it."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from .. import _native
from .quantities import DISTURBANCES, PILOTS, WAVEFORM, esn0_above, esn0_from, with_absent

GROUPS = {"disturbances": DISTURBANCES, "waveform": WAVEFORM, "framing": PILOTS}


@dataclass(frozen=True)
class Link:
    """A format and a channel, in SI units."""

    format: str
    esn0_db: float
    symbol_rate: float = 28e9
    linewidth: float = 100e3
    pol_linewidth: float = 1e3
    frequency_offset: float = 0.0
    sop_rate: float = 0.0
    pdl_db: float = 0.0
    differential: bool = True
    # Of a custom format, which `format` then only names: (Re x, Im x, Re y, Im y) of each point.
    points: tuple[float, ...] = ()
    probabilities: tuple[float, ...] = ()
    # The settings that only some links have, as sorted names and values.
    waveform: tuple[tuple[str, float], ...] = ()
    framing: tuple[tuple[str, float], ...] = ()
    disturbances: tuple[tuple[str, float], ...] = ()

    @classmethod
    def from_settings(cls, format: str, settings: dict[str, Any]) -> "Link":
        """The inverse of `settings`."""
        rest = dict(settings)
        tables = {name: tuple(rest.pop(name, ())) for name in ("points", "probabilities")}
        return cls(format, 0.0).changed(**tables, **rest)

    def settings(self) -> dict[str, Any]:
        """All but the format's name, by the names that users know."""
        own = {name: value for name, value in vars(self).items() if value != ()}
        del own["format"]
        grouped = [setting for group in GROUPS for setting in own.pop(group, ())]
        return own | dict(grouped)

    def changed(self, **changes: Any) -> "Link":
        """The link with other values for some fields or QUANTITIES."""
        for group, names in GROUPS.items():
            if given := {name: changes.pop(name) for name in names if name in changes}:
                changes[group] = tuple(sorted((dict(getattr(self, group)) | given).items()))
        rate = changes.get("symbol_rate", self.symbol_rate)
        for name in ("snr_db", "osnr_db"):
            if name in changes:
                changes["esn0_db"] = esn0_from(name, changes.pop(name), rate)
        return replace(self, **changes)

    def noise_level(self, name: str) -> float:
        """Es/N0, the SNR or the OSNR, in dB."""
        return self.esn0_db - esn0_above(name, self.symbol_rate)

    @property
    def coding(self) -> "Link":
        """The format and its coding alone, to look up what depends on nothing else."""
        return Link(
            self.format,
            0.0,
            differential=self.differential,
            points=self.points,
            probabilities=self.probabilities,
        )

    @property
    def modulation(self) -> Any:
        format = np.array(self.points).view(complex).reshape(-1, 2) if self.points else self.format
        return _native.modulation(format, self.probabilities or None)

    @property
    def drift(self) -> tuple[float, float, float]:
        """The arguments that the channel and the paper's trackers share."""
        return self.symbol_rate, self.linewidth, self.pol_linewidth

    @property
    def level_moves(self) -> bool:
        return any(dict(self.disturbances).get(name) for name in ("fade_db", "agc_step_db"))

    @property
    def fibre(self) -> _native.fibre_settings:
        """The channel, as `run_links` takes it."""
        disturbances = _native.disturbance_settings(**with_absent(DISTURBANCES, self.disturbances))
        return _native.fibre_settings(
            *self.drift,
            self.esn0_db,
            self.frequency_offset,
            self.sop_rate,
            self.pdl_db,
            disturbances,
        )

    def transmitter(self, seed: int) -> Any:
        return _native.transmitter(self.modulation, seed, self.differential)

    def channel(self, seed: int) -> Any:
        return _native.channel(
            *self.drift,
            self.esn0_db,
            seed,
            frequency_offset=self.frequency_offset,
            sop_rate=self.sop_rate,
            pdl_db=self.pdl_db,
            **with_absent(DISTURBANCES, self.disturbances),
        )

    def receiver(self, name: str, **options: Any) -> list[Any]:
        """The blocks of a receiver, in order. Each gets those of the `options` that it takes."""
        if name not in RECEIVERS:
            raise ValueError(f"receiver must be one of {', '.join(RECEIVERS)}, not {name!r}")
        told = dict(zip(("symbol_rate", "linewidth", "pol_linewidth"), self.drift, strict=True))
        format = self.modulation
        return [
            block(format, **{k: v for k, v in (told | options).items() if k in arguments_of(block)})
            for block in RECEIVERS[name]
        ]


# The receivers that work on symbols and need no pilots, each as its blocks in a row.
RECEIVERS: dict[str, tuple[Callable[..., Any], ...]] = {
    "auto_tracker": (_native.auto_tracker,),
    "tracker": (_native.tracker,),
    "real4d_tracker": (_native.real4d_tracker,),
    "stokes_tracker+bps": (_native.stokes_tracker, _native.bps),
    "cma+bps": (_native.cma, _native.bps),
    "kabsch": (_native.kabsch,),
    "kabsch_redecide": (partial(_native.kabsch, redecide=True),),
}


@cache
def arguments_of(block: Callable[..., Any]) -> tuple[str, ...]:
    return tuple(inspect.signature(block).parameters)
