# SPDX-License-Identifier: GPL-3.0-or-later
"""A link at the level of waveforms, from the emulator's blocks: what an oscilloscope would see."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _native
from . import Link

Skews = tuple[float, float, float, float]
NO_SKEWS = (0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class IqFaults:
    """As `iq_impairment` has them, but with times in symbols and frequencies in symbol rates."""

    skews: Skews = NO_SKEWS
    quadrature_deg: float = 0.0
    imbalance_db: float = 0.0
    carrier_leak_db: float | None = None
    bandwidth: float | None = None

    def apply(self, samples: np.ndarray, sps: float) -> np.ndarray:
        if self == IqFaults():
            return samples
        return _native.iq_impairment(
            sps,
            self.skews,
            self.quadrature_deg,
            self.imbalance_db,
            self.carrier_leak_db,
            self.bandwidth,
        ).process(samples, last=True)


@dataclass(frozen=True)
class WaveformLink:
    """Transmitter, fibre, amplifier noise, local oscillator and receiver, in that order.

    `snr_db` is per polarization, in a bandwidth of the symbol rate, at the receiver's input.
    `dgd` is in symbols, and all else in SI units unless the name says otherwise.
    """

    format: Any = "pm-16qam"
    snr_db: float = 16.0
    symbol_rate: float = 32e9
    sps: float = 2.5
    rolloff: float = 0.1
    polarizations: int = 2
    clock_ppm: float = 0.0
    transmitter: IqFaults = IqFaults()
    dgd: float = 0.0
    dispersion_ps_nm: float = 0.0
    pdl_db: float = 0.0
    sop_rate: float = 0.0  # between the fibre and the receiver
    linewidth: float = 200e3  # of both lasers together
    frequency_offset: float = 0.4e9
    receiver: IqFaults = IqFaults()
    pol_linewidth: float = 0.0  # where `sop_rate` acts

    @classmethod
    def of(cls, link: Link) -> "WaveformLink":
        """From the settings of a link that has those of a waveform."""
        given = dict(link.waveform)

        def faults(side: str) -> IqFaults:
            iq, xy = (
                given.get(f"{side}_{pair}_skew", 0) * link.symbol_rate for pair in ("iq", "xy")
            )
            bandwidth = given.get(f"{side}_bandwidth")
            return IqFaults(
                (0.0, iq, xy, iq + xy),
                given.get(f"{side}_quadrature_deg", 0.0),
                given.get(f"{side}_imbalance_db", 0.0),
                bandwidth=None if bandwidth is None else bandwidth / link.symbol_rate,
            )

        return cls(
            link.modulation,
            link.noise_level("snr_db"),
            link.symbol_rate,
            given["sps"],
            given["rolloff"],
            clock_ppm=given.get("clock_ppm", 0.0),
            transmitter=faults("transmitter"),
            dgd=given.get("dgd", 0.0) * link.symbol_rate,
            dispersion_ps_nm=given.get("dispersion_ps_nm", 0.0),
            pdl_db=link.pdl_db,
            sop_rate=link.sop_rate,
            linewidth=link.linewidth,
            frequency_offset=link.frequency_offset,
            receiver=faults("receiver"),
            pol_linewidth=link.pol_linewidth,
        )

    @property
    def sample_rate(self) -> float:
        return self.symbol_rate * self.sps

    def receiver_arguments(self) -> dict[str, Any]:
        """What a blind `receiver` is told of this link."""
        names = ("format", "symbol_rate", "sample_rate", "rolloff", "dispersion_ps_nm")
        return {name: getattr(self, name) for name in (*names, "polarizations")}

    def ideal(self) -> "WaveformLink":
        """The same link without what a receiver could undo at no cost, were it known."""
        return replace(
            self,
            clock_ppm=0.0,
            dispersion_ps_nm=0.0,
            sop_rate=0.0,
            linewidth=0.0,
            pol_linewidth=0.0,
            frequency_offset=0.0,
            receiver=IqFaults(),
        )

    def capture(self, symbols: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Random symbols, a row for each polarization, and the 2 x N samples that they become."""
        sent = _native.transmitter(self.format, seed, differential=False).generate(symbols)
        return sent[: self.polarizations], self.transmit(sent[: self.polarizations], seed)

    def transmit(self, sent: np.ndarray, seed: int = 0) -> np.ndarray:
        rate = self.sample_rate
        launch_seed, loss_seed, laser_seed = np.random.SeedSequence(seed).generate_state(3).tolist()
        shaper = _native.pulse_shaper(self.symbol_rate, rate, self.rolloff, self.clock_ppm)
        field = self.transmitter.apply(shaper.process(sent[[0, -1]], last=True), self.sps)
        field[len(sent) :] = 0
        field *= math.sqrt(len(sent) * field.shape[1] / np.vdot(field, field).real)

        field = _native.channel(rate, self.linewidth / 2, 0, math.inf, launch_seed).process(field)
        if self.dgd or self.dispersion_ps_nm:
            fibre = _native.dispersion(rate, self.dispersion_ps_nm, self.dgd / self.symbol_rate)
            field = fibre.process(field, last=True)
        if self.pdl_db:
            loss = _native.channel(rate, 0, 0, math.inf, loss_seed, pdl_db=self.pdl_db)
            field = loss.process(field)
        field = _native.channel(
            rate,
            self.linewidth / 2,
            self.pol_linewidth,
            self.snr_db + 10 * math.log10(2 / self.sps),
            laser_seed,
            frequency_offset=self.frequency_offset,
            sop_rate=self.sop_rate,
        ).process(field)
        return self.receiver.apply(field, self.sps)
