# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver must be told about a capture, and the receiver that follows from it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from .._native import modulation
from .._pilots import pilots
from .._receiver import receiver
from .clock import USUAL_ROLLOFF
from .pilot_receiver import PilotReceiver, payload_share
from .symbol_receiver import SymbolReceiver
from .wiring import STRAIGHT, Wiring

SPEED_OF_LIGHT = 299_792_458
ESTIMABLE = ("format", "symbol_rate", "rolloff", "dispersion_ps_nm", "polarizations")
LEAST_ROLLOFF = 0.01


@dataclass(frozen=True)
class Settings:
    """None stands for what is still to be estimated."""

    sample_rate: float
    format: Any = None
    symbol_rate: float | None = None
    rolloff: float | None = None
    dispersion_ps_nm: float | None = None
    frequency_offset: float | None = None
    polarizations: int | None = None
    wiring: Wiring = STRAIGHT
    options: dict[str, Any] = field(default_factory=dict)  # the receiver's other arguments
    frame: pilots | None = None

    def checked(self, inputs: int) -> "Settings":
        """Refuse bad values before any work is done, in the receiver's own words."""
        if not (math.isfinite(self.sample_rate) and self.sample_rate > 0):
            raise ValueError(f"sample_rate must be positive, not {self.sample_rate}")
        if self.polarizations not in (None, *range(1, inputs + 1)):
            raise ValueError(
                f"polarizations must be {'1 or 2' if inputs == 2 else '1 with one input'}, "
                f"not {self.polarizations!r}"
            )
        settings = self if self.format is None else replace(self, format=modulation(self.format))
        if self.frame is not None:
            if not isinstance(self.frame, pilots):
                raise ValueError(f"pilots must be a poltrack.pilots object, not {self.frame!r}")
            if inputs < 2 or self.polarizations == 1:
                raise ValueError("pilots and a data-aided receiver need two polarizations")
            settings = replace(settings, polarizations=2)
        if self.symbol_rate is not None and not 0 < self.symbol_rate < math.inf:
            raise ValueError(f"symbol_rate must be positive, not {self.symbol_rate}")
        settings.completed(inputs, symbol_rate=self.sample_rate / 2).receiver(inputs)
        return settings

    def completed(self, inputs: int, **estimates: Any) -> "Settings":
        """With the estimates where nothing was given, and usual values where neither is known."""
        values = {
            "format": modulation("pm-qpsk"),
            "rolloff": USUAL_ROLLOFF,
            "dispersion_ps_nm": 0.0,
            "polarizations": inputs,
            **estimates,
        }
        full = replace(self, **{k: v for k, v in values.items() if getattr(self, k) is None})
        if self.rolloff is None and full.rolloff is not None:
            room = math.floor(1000 * (full.samples_per_symbol - 1)) / 1000
            full = replace(full, rolloff=max(min(full.rolloff, room), LEAST_ROLLOFF))
        return full

    @property
    def samples_per_symbol(self) -> float:
        return self.sample_rate / (self.symbol_rate or math.nan)

    @property
    def at_symbol_rate(self) -> bool:
        return math.isclose(self.samples_per_symbol, 1, rel_tol=1e-4)

    @property
    def can_be_tracked(self) -> bool:
        """Whether nothing is asked for that only the waveform stages can do."""
        asked = self.dispersion_ps_nm or any(self.options.get("skews", ()))
        return self.polarizations == 2 and not asked and self.options.get("tracker") is None

    def delay_per_ps_nm(self, rate: float) -> float:
        """The delay in samples between two frequencies that are `rate` cycles a sample apart."""
        wavelength = float(self.options.get("wavelength", 1550e-9))
        return 1e-3 * wavelength**2 / SPEED_OF_LIGHT * rate * self.sample_rate**2

    def spread(self, dispersion_ps_nm: float) -> float:
        """Over how many symbols this much dispersion spreads a pulse."""
        rate = 1 / self.samples_per_symbol
        return abs(dispersion_ps_nm) * self.delay_per_ps_nm(rate) * rate

    @property
    def is_data_aided(self) -> bool:
        return self.frame is not None and self.frame.payload_length == 0

    @property
    def payload_share(self) -> float:
        """The share of the symbols that is put out."""
        frame = self.frame
        return payload_share(frame.payload_length, frame.frame_length) if frame else 1

    def receiver(self, inputs: int, partial_frame: bool = False) -> Any:
        """The settings must be complete. `partial_frame` is the pilot tracker's."""
        front = self._front(inputs)
        if self.frame is not None:
            return PilotReceiver(
                front, self.format, self.frame, self.symbol_rate or 0, partial_frame
            )
        correct_iq = self.options.get("correct_iq", True)
        return front or SymbolReceiver(self.format, self.sample_rate, correct_iq)

    def _front(self, inputs: int) -> Any:
        """The receiver of a waveform, or None at one sample a symbol."""
        assert self.symbol_rate is not None
        assert self.rolloff is not None
        assert self.dispersion_ps_nm is not None
        assert self.polarizations is not None
        options = dict(self.options)
        if "skews" in options and self.wiring != STRAIGHT:
            options["skews"] = [options["skews"][index] for index in self.wiring.order]
        if self.at_symbol_rate:
            if not self.can_be_tracked:
                raise ValueError(
                    "at one sample a symbol there must be two polarizations, and no dispersion, "
                    "skews or tracker can be set"
                )
            return None
        return receiver(
            self.format,
            self.symbol_rate,
            self.sample_rate,
            self.rolloff,
            self.dispersion_ps_nm,
            frequency_offset=self.frequency_offset,
            polarizations=self.polarizations,
            inputs=inputs,
            pilots=self.frame,
            **options,
        )
