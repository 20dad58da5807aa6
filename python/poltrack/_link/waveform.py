# SPDX-License-Identifier: GPL-3.0-or-later
"""A link at the level of waveforms, from the emulator's blocks: what an oscilloscope would see."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _native
from . import Link
from .quantities import DISTURBANCES, WAVEFORM, with_absent

Skews = tuple[float, float, float, float]
NO_SKEWS = (0.0, 0.0, 0.0, 0.0)
# By their numbers in a sweep, where zero is the whole field.
TRIBUTARIES = (None, "XI", "XQ", "YI", "YQ")
LONGEST_CASCADE = 100


@dataclass(frozen=True)
class IqFaults:
    """As `iq_impairment` has them, but with times in symbols and frequencies in symbol rates."""

    skews: Skews = NO_SKEWS
    quadrature_deg: float = 0.0
    imbalance_db: float = 0.0
    carrier_leak_db: float | None = None
    bandwidth: float | None = None
    q_bandwidth: float | None = None
    echoes: tuple[tuple[Any, ...], ...] = ()
    spurs: tuple[tuple[float, float], ...] = ()

    @classmethod
    def of(cls, link: Link, side: str) -> "IqFaults":
        """Those of the link's "transmitter" or "receiver"."""
        rate, settings = link.symbol_rate, with_absent(WAVEFORM, link.waveform)
        given = {name.removeprefix(f"{side}_"): value for name, value in settings.items()}
        if (tributary := given["echo_tributary"]) not in range(len(TRIBUTARIES)):
            raise ValueError(f"{side}_echo_tributary must be 0, 1, 2, 3 or 4, not {tributary:g}")
        iq, xy = given["iq_skew"] * rate, given["xy_skew"] * rate
        echo = given["echo_delay"] * rate, given["echo_db"], given["echo_phase_deg"]
        spur = given["spur_frequency"] / rate, given["spur_db"]
        return cls(
            (0.0, iq, xy, iq + xy),
            given["quadrature_deg"],
            given["imbalance_db"],
            bandwidth=given["bandwidth"] and given["bandwidth"] / rate,
            q_bandwidth=given["q_bandwidth"] and given["q_bandwidth"] / rate,
            echoes=() if given["echo_db"] is None else ((*echo, TRIBUTARIES[int(tributary)]),),
            spurs=() if given["spur_db"] is None else (spur,),
        )

    def apply(self, samples: np.ndarray, sps: float) -> np.ndarray:
        if self == IqFaults():
            return samples
        return _native.iq_impairment(sps, **vars(self)).process(samples, last=True)


@dataclass(frozen=True)
class WaveformLink:
    """Transmitter, fibre, amplifier noise, local oscillator and receiver, in that order.

    `snr_db` is per polarization, in a bandwidth of the symbol rate, at the receiver's input. It
    holds at the crests of a fade, and spurs and dither do not count as signal. `dgd` is in
    symbols, and all else in SI units unless the name says otherwise.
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
    inputs: int = 2  # 1 is one antenna, with one polarization that nothing rotates
    # At the transmitter.
    jitter: float = 0.0
    jitter_frequency: float = 0.0
    dither: float = 0.0
    dither_frequency: float = 0.0
    phase_tone: float = 0.0
    phase_tone_frequency: float = 0.0
    xy_frequency_offset: float = 0.0
    # In the fibre. Amplifiers make up for what the filters take.
    passband: float | None = None
    passband_order: float = 4.0
    passband_offset: float = 0.0
    passband_count: float = 1
    # At the receiver's input.
    fade_db: float = 0.0
    fade_frequency: float = 0.0
    frequency_ramp: float = 0.0
    agc_step_db: float = 0.0
    agc_interval: float = 0.0

    def __post_init__(self) -> None:
        if self.inputs not in (self.polarizations, 2):
            raise ValueError(f"inputs must be 2, or 1 for one polarization, not {self.inputs}")
        for name in ("dgd", "pdl_db", "sop_rate", "pol_linewidth", "xy_frequency_offset"):
            if self.inputs == 1 and getattr(self, name):
                raise ValueError(f"{name} needs two inputs")
        if self.passband_count not in range(1, LONGEST_CASCADE + 1):
            raise ValueError(
                f"passband_count must be a whole number from 1 to {LONGEST_CASCADE}, "
                f"not {self.passband_count}"
            )

    @classmethod
    def of(cls, link: Link) -> "WaveformLink":
        """From the settings of a link that has those of a waveform."""
        given = with_absent(WAVEFORM, link.waveform) | with_absent(DISTURBANCES, link.disturbances)
        given["dgd"] *= link.symbol_rate
        ends = ("transmitter", "receiver")
        return cls(
            link.modulation,
            link.noise_level("snr_db"),
            link.symbol_rate,
            pdl_db=link.pdl_db,
            sop_rate=link.sop_rate,
            linewidth=link.linewidth,
            frequency_offset=link.frequency_offset,
            pol_linewidth=link.pol_linewidth,
            transmitter=IqFaults.of(link, "transmitter"),
            receiver=IqFaults.of(link, "receiver"),
            **{name: value for name, value in given.items() if not name.startswith(ends)},
        )

    @property
    def sample_rate(self) -> float:
        return self.symbol_rate * self.sps

    def receiver_arguments(self) -> dict[str, Any]:
        """What a blind `receiver` is told of this link."""
        told = self._named("format", "symbol_rate", "sample_rate", "rolloff", "dispersion_ps_nm")
        return told | self._named("polarizations", *["inputs"] * (self.inputs == 1))

    def ideal(self, symbols: int | None = None) -> "WaveformLink":
        """The same link without what a receiver could undo at no cost, were it known.

        That is all that moves, every tone, and all behind the noise, such as the receiver's own
        echoes and filters. Echoes and filters before the noise stay. A fade becomes the loss of
        SNR that is left once it is undone, over the first `symbols` or else in the long run.
        """
        return replace(
            self,
            snr_db=self.snr_db - self._fade_cost_db(symbols),
            clock_ppm=0.0,
            transmitter=replace(self.transmitter, spurs=()),
            dispersion_ps_nm=0.0,
            sop_rate=0.0,
            linewidth=0.0,
            pol_linewidth=0.0,
            frequency_offset=0.0,
            receiver=IqFaults(),
            jitter=0.0,
            jitter_frequency=0.0,
            **with_absent(DISTURBANCES, ()),
        )

    def capture(self, symbols: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Random symbols, a row for each polarization, and their samples, a row for each input."""
        sent = _native.transmitter(self.format, seed, differential=False).generate(symbols)
        return sent[: self.polarizations], self.transmit(sent[: self.polarizations], seed)

    def transmit(self, sent: np.ndarray, seed: int = 0) -> np.ndarray:
        rate, rotates = self.sample_rate, self.inputs == 2
        launch_seed, loss_seed, laser_seed = np.random.SeedSequence(seed).generate_state(3).tolist()
        field = _native.channel(
            rate,
            self.linewidth / 2,
            0,
            math.inf,
            launch_seed,
            rotates,
            **self._named("xy_frequency_offset", "phase_tone", "phase_tone_frequency"),
        ).process(self._modulated(sent))
        if not rotates:  # The carrier still starts at any phase.
            field *= np.exp(2j * np.pi * np.random.default_rng(launch_seed).random())
        if self.dgd or self.dispersion_ps_nm:
            fibre = _native.dispersion(rate, self.dispersion_ps_nm, self.dgd / self.symbol_rate)
            field = fibre.process(field, last=True)
        if self.passband is not None:
            field = self._filtered(field)
        if self.pdl_db:
            loss = _native.channel(rate, 0, 0, math.inf, loss_seed, pdl_db=self.pdl_db)
            field = loss.process(field)
        field = _native.channel(
            rate,
            self.linewidth / 2,
            self.pol_linewidth,
            self.snr_db + 10 * math.log10(2 / self.sps),
            laser_seed,
            rotates,
            **self._named("frequency_offset", "frequency_ramp", "sop_rate"),
            **self._named("fade_db", "fade_frequency", "agc_step_db", "agc_interval"),
        ).process(field)
        return self.receiver.apply(field, self.sps)[: self.inputs]

    def _named(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}

    def _pulses(self, sent: np.ndarray) -> np.ndarray:
        timing = self._named("clock_ppm", "jitter", "jitter_frequency")
        shaper = _native.pulse_shaper(self.symbol_rate, self.sample_rate, self.rolloff, **timing)
        return shaper.process(sent[[0, -1]], last=True)

    def _modulated(self, sent: np.ndarray) -> np.ndarray:
        """The transmitter's field, with a signal of unit power in each polarization sent."""
        rate = self.sample_rate
        field = replace(self.transmitter, spurs=()).apply(self._pulses(sent), self.sps)
        field[len(sent) :] = 0
        field *= math.sqrt(len(sent) * field.shape[1] / _energy(field))

        field = IqFaults(spurs=self.transmitter.spurs).apply(field, self.sps)
        if self.dither:
            dither = self._named("dither", "dither_frequency")
            field = _native.channel(rate, 0, 0, math.inf, 0, False, **dither).process(field)
        field[len(sent) :] = 0
        return field

    def _filtered(self, field: np.ndarray) -> np.ndarray:
        """The field behind the cascade of passbands, at the power that it had before."""
        shape = self._named("passband", "passband_order", "passband_offset")
        passband, before = _native.dispersion(self.sample_rate, **shape), _energy(field)
        for _ in range(int(self.passband_count)):
            field = passband.process(field, last=True)
            if not (left := _energy(field)):
                raise ValueError("passband must let some of the signal through")
            field *= math.sqrt(before / float(left))
        return field

    def _fade_cost_db(self, symbols: int | None) -> float:
        """By how much the mean power of the noise rises when the fade is undone."""
        # The noise gains exp(half (1 - cos(2 pi f t))), whose mean is a Bessel function.
        half = self.fade_db * math.log(10) / 20
        if symbols is None:
            return 10 * math.log10(math.exp(half) * np.i0(half))
        angles = 2 * np.pi * self.fade_frequency / self.symbol_rate * np.arange(symbols)
        return 10 * math.log10(np.exp(half * (1 - np.cos(angles))).mean())


def _energy(field: np.ndarray) -> float:
    return np.vdot(field, field).real
