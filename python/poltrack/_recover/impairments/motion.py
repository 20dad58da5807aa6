# SPDX-License-Identifier: GPL-3.0-or-later
"""What moves: the timing, the carrier's phase, the level and the SOP.

Each path is what the receiver followed, plus what the error shows that it missed. Its noise is then
white, whatever the bandwidth of the receiver's loops.
"""

from functools import cached_property

import numpy as np
from scipy import fft

from ..._polarization import PAULI, rotation_angles
from ..channel import BLOCK
from .budget import Budget
from .decisions import Decisions, power_of
from .excerpt import Excerpt
from .lines import Periodogram
from .path import MEDIAN_SQUARE, Path, Tone, fast_tones, in_blocks
from .response import FREQUENCY, Response, raised_cosine, to_frequency

TONE_SHARE = 0.5  # of a movement's power, from which on it has that tone's frequency
# These cosine coefficients give the SOP's noise. Kerr noise has hardly begun to fall there.
SOP_NOISE_BAND = slice(12, 100)
SOP_SIGNIFICANCE = 12  # times that noise, in the three axes together


class Motion:
    def __init__(self, excerpt: Excerpt, decisions: Decisions, response: Response | None) -> None:
        self._excerpt, self._decisions, self._response = excerpt, decisions, response
        # Its real part is an error of the level, and its imaginary part one of the phase.
        self._along = np.mean(decisions.errors * decisions.sent.conj(), axis=0)
        self._spread = abs(excerpt.inputs["spread"])
        self._missed_phase = in_blocks(self._along.imag)
        phase = Path(excerpt.channel.phase + self._missed_phase, 2, self._spread)
        self.phase_tones, walk = phase.tones_and_walk()
        # The tracker knows the linewidth best, unless a tone has misled it.
        tracked = None if self.phase_tones else excerpt.status["measurements"]["linewidth"]
        self.linewidth = tracked / excerpt.symbol_rate if tracked else walk / (2 * np.pi)

    def add_to(self, budget: Budget) -> None:
        self._add_jitter(budget)
        self._add_phase_tones(budget)
        self._add_phase_noise(budget)
        self._add_fading(budget)

    def sop_rate(self) -> float:
        """The root-mean-square speed on the Poincare sphere, in radians a symbol."""
        jones, decisions = self._excerpt.channel.jones, self._decisions
        # The angles are about the transmitter's axes.
        angles = np.vstack([np.zeros(3), -rotation_angles(np.linalg.inv(jones))[:, 1:]])
        errors, sent = (rows.reshape(2, -1, BLOCK) for rows in (decisions.errors, decisions.sent))
        missed = errors.transpose(1, 0, 2) @ sent.transpose(1, 2, 0).conj() / BLOCK
        apart = np.exp(1j * np.outer(self._excerpt.channel.apart, [1, -1]))
        missed = missed * apart[:, :, None] / apart[:, None]
        angles -= np.einsum("iab,kba->ki", PAULI, missed).imag / 2
        if self._excerpt.channel.apart.any():  # A turn of X against Y is then their carriers'.
            angles = angles[:, 1:]

        times = np.arange(len(angles))
        slopes, starts = np.polyfit(times, angles, 1)
        coefficients = fft.dct(angles - starts - np.outer(times, slopes), axis=0, norm="ortho")
        noise = np.sum(np.median(coefficients[SOP_NOISE_BAND] ** 2, axis=0)) / MEDIAN_SQUARE
        coefficients[np.sum(coefficients**2, axis=1) < SOP_SIGNIFICANCE * noise] = 0
        steps = slopes + np.diff(fft.idct(coefficients, axis=0, norm="ortho"), axis=0)
        return float(2 * np.sqrt(np.mean(np.sum(steps**2, axis=1))) / BLOCK)

    @cached_property
    def _slopes(self) -> np.ndarray:
        return _slopes_of(self._decisions.sent, self._excerpt.rolloff or 0)

    @cached_property
    def _missed_timing(self) -> np.ndarray:
        along = np.mean((self._decisions.errors * self._slopes.conj()).real, axis=0)
        return np.asarray(along / power_of(self._slopes))

    @cached_property
    def _timing(self) -> tuple[Path, list[Tone]] | None:
        """By how many symbols the signal is late, and the tones that are too fast for that path."""
        response, records = self._response, self._excerpt.records
        if response is None or response.rolloff is None:
            return None
        # A difference over one symbol stands in for the slope, and the spectrum gives its scale.
        slopes = np.roll(response.model, -1, axis=1) - np.roll(response.model, 1, axis=1)
        spectrum = np.sum(abs(to_frequency(response.taps)) ** 2, axis=(0, 1))
        scale = 2 * np.mean(spectrum * 4 * np.pi * FREQUENCY * np.sin(np.pi * FREQUENCY))
        products = np.sum((response.residual * slopes.conj()).real, axis=0)
        early = (products[::2] + products[1::2]) / (2 * scale)
        # Wrong decisions hide a part of what the receiver has left.
        early += (1 - self._decisions.slope) * self._missed_timing
        sampled = records["position"] * self._excerpt.symbol_rate
        sampled /= self._excerpt.status["sample_rate"]
        return Path(sampled - in_blocks(early), 1), fast_tones(early)

    def _add_jitter(self, budget: Budget) -> None:
        if not self._timing:
            return
        (path, fast), rate = self._timing, self._excerpt.symbol_rate
        sensitivity = power_of(self._slopes)
        for tone in fast:
            power = sensitivity * tone.amplitude**2 / 2
            rms = tone.amplitude / np.sqrt(2) / rate
            budget.add_loss("jitter", power, rms=rms, frequency=tone.frequency * rate)
        variance = path.moving_power()
        if not budget.matters(sensitivity * variance):
            return
        tones = path.tones_and_walk()[0]
        steady = min(float(np.var(sum(tone.values for tone in tones))), variance)
        # Undoing dispersion turns the local oscillator's phase noise into this much jitter at most.
        from_laser = 0.6 * self.linewidth * self._spread / np.pi
        if variance - steady < 2 * from_laser:
            variance = steady
        left = Path(in_blocks(self._missed_timing), 1).moving_power()
        budget.add(
            "jitter",
            sensitivity * variance,
            sensitivity * left,
            rms=np.sqrt(variance) / rate,
            frequency=self._frequency_of(tones, variance),
        )

    def _add_phase_tones(self, budget: Budget) -> None:
        rate = self._excerpt.symbol_rate
        for tone in self.phase_tones:
            power = power_of(np.exp(1j * (tone.values - tone.values.mean())) - 1)
            left = (self._missed_phase @ tone.values) ** 2 / (tone.values @ tone.values)
            details = {"frequency": tone.frequency * rate, "amplitude": tone.amplitude}
            if not self._comes_from_jitter(tone):
                budget.add("phase_modulation", power, left / len(tone.values), **details)
        # The tracker can follow a tone that is too fast for its log, which the waveform then shows.
        whole = self._along.imag
        if response := self._response:
            whole = np.mean((response.residual * response.model.conj())[:, ::2].imag, axis=0)
            whole /= power_of(response.model[:, ::2])
        missed = Periodogram.of(self._along.imag[None])
        for tone in fast_tones(whole):
            left = 2 * missed.power_at(tone.frequency)
            details = {"frequency": tone.frequency * rate, "amplitude": tone.amplitude}
            budget.add("phase_modulation", tone.amplitude**2 / 2, left, **details)

    def _comes_from_jitter(self, tone: Tone) -> bool:
        """A converter whose clock jitters also moves the phase of a carrier that has an offset."""
        if not self._timing:
            return False
        lateness = self._timing[0].values @ tone.values / (tone.values @ tone.values)
        offset = self._excerpt.carrier / self._excerpt.symbol_rate
        return bool(abs(2 * np.pi * offset * lateness) > 0.5)

    def _add_phase_noise(self, budget: Budget) -> None:
        """What the best smoother leaves, and what dispersion makes of half of the linewidth."""
        walk = 2 * np.pi * self.linewidth
        tracking = np.sqrt(walk * budget.noise / (2 * self._excerpt.polarizations)) / 2
        linewidth = self.linewidth * self._excerpt.symbol_rate
        budget.add_loss("phase_noise", tracking + walk * self._spread / 24, linewidth=linewidth)

    def _add_fading(self, budget: Budget) -> None:
        missed = in_blocks(self._along.real)
        level = self._excerpt.channel.level * (1 + missed)
        path = Path(level / level.mean(), 0)
        if budget.matters(variance := path.moving_power()):
            smooth = np.convolve(level, np.ones(4) / 4, "valid")
            lowest, highest = np.quantile(np.maximum(smooth, 1e-3 * smooth.max()), [0.02, 0.98])
            budget.add(
                "fading",
                variance,
                Path(missed, 0).moving_power(),
                depth_db=min(20 * np.log10(highest / lowest), 8.7 * 6 * np.sqrt(variance)),
                frequency=self._frequency_of(path.tones_and_walk()[0], variance),
            )

    def _frequency_of(self, tones: list[Tone], variance: float) -> float | None:
        """In Hz, if the movement is mostly one tone, of which a whole cycle was seen."""
        for tone in tones:
            if tone.cycles >= 1 and np.var(tone.values) > TONE_SHARE * variance:
                return tone.frequency * self._excerpt.symbol_rate
        return None


def _slopes_of(symbols: np.ndarray, rolloff: float) -> np.ndarray:
    """Of the raised-cosine waveform, at the symbols' own instants."""
    aliases = fft.fftfreq(symbols.shape[1]) + np.array([[-1], [0], [1]])
    folded = np.sum(2 * np.pi * aliases * raised_cosine(aliases, rolloff), axis=0)
    return np.asarray(fft.ifft(fft.fft(symbols) * (1j * folded).astype(np.complex64)))
