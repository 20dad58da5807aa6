# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver is told about a capture, and the receiver that follows from it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from .. import _workers
from .._native import band_fold, modulation
from .._pilots import pilots
from .._receiver import receiver

SPEED_OF_LIGHT = 299_792_458
ESTIMABLE = ("format", "symbol_rate", "rolloff", "dispersion_ps_nm", "polarizations")


class _CaptureReceiver(receiver):
    def __init__(
        self, partial_frame: bool, fold: band_fold | None, *arguments: Any, **options: Any
    ) -> None:
        # A hierarchical block passes attributes on to a part that it has yet to make.
        self.__dict__.update(_partial_frame=partial_frame, _fold=fold)
        super().__init__(*arguments, **options)


@dataclass(frozen=True)
class Settings:
    """None stands for what the receiver is to estimate."""

    sample_rate: float
    format: Any = None
    symbol_rate: float | None = None
    rolloff: float | None = None
    dispersion_ps_nm: float | None = None
    frequency_offset: float | None = None
    polarizations: int | None = None
    options: dict[str, Any] = field(default_factory=dict)  # the receiver's other arguments
    frame: pilots | None = None
    fold: band_fold | None = None  # if the samples are a band of a wider capture
    # These two change the work, and no figure.
    is_traced: bool = True  # whether the channel's history is wanted
    cores: int = field(default_factory=_workers.cores)

    def checked(self, inputs: int) -> "Settings":
        """Refuse bad values before any work is done, in the receiver's own words."""
        if self.polarizations not in (None, *range(1, inputs + 1)):
            raise ValueError(
                f"polarizations must be {'1 or 2' if inputs == 2 else '1 with one input'}, "
                f"not {self.polarizations!r}"
            )
        settings = self if self.format is None else replace(self, format=modulation(self.format))
        if isinstance(self.frame, pilots):
            if inputs < self.frame.polarizations:
                raise ValueError("the pilots are of two polarizations, but the capture has one")
            settings = replace(
                settings, polarizations=self.polarizations or self.frame.polarizations
            )
        settings.receiver(inputs)
        return settings

    def as_found(self, status: dict[str, Any]) -> "Settings":
        """With the settings of a receiver's lock, and its channel."""
        found = {name: status[name] for name in ESTIMABLE}
        found["format"] = modulation(status["format"]) if self.format is None else self.format
        limit = self.sample_rate / 2
        offset = min(max(status["frequency_offset"], -limit), limit)
        return replace(self, **found, frequency_offset=None if self.fold else offset)

    @property
    def folded_away(self) -> float:
        """By how many cycles a sample the carrier lay higher before it was folded."""
        return math.copysign(self.fold.omitted, self.fold.wanted.centre) if self.fold else 0.0

    @property
    def wavelength(self) -> float:
        return float(self.options.get("wavelength", 1550e-9))

    @property
    def samples_per_symbol(self) -> float:
        return self.sample_rate / (self.symbol_rate or math.nan)

    @property
    def at_symbol_rate(self) -> bool:
        return math.isclose(self.samples_per_symbol, 1, rel_tol=1e-4)

    @property
    def spread(self) -> float:
        """Over how many symbols the dispersion spreads a pulse."""
        seconds_a_hertz = 1e-3 * (self.dispersion_ps_nm or 0) * self.wavelength**2 / SPEED_OF_LIGHT
        return abs(seconds_a_hertz) * (self.symbol_rate or 0) ** 2

    @property
    def is_data_aided(self) -> bool:
        return self.frame is not None and self.frame.payload_length == 0

    def receiver(self, inputs: int, partial_frame: bool = False) -> receiver:
        """With `partial_frame`, the first frame of a payload may lack its beginning."""
        return _CaptureReceiver(
            partial_frame,
            self.fold,
            self.format,
            self.symbol_rate,
            self.sample_rate,
            self.rolloff,
            self.dispersion_ps_nm,
            frequency_offset=self.frequency_offset,
            polarizations=self.polarizations,
            inputs=inputs,
            pilots=self.frame,
            **self.options,
        )
