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
from .budget import Budget, decibels
from .decisions import Decisions, power_of
from .excerpt import Excerpt
from .lines import Periodogram
from .path import MEDIAN_SQUARE, Path, Tone, fast_tones, in_blocks
from .response import FREQUENCY, Response, raised_cosine, to_frequency

# Undoing a spread of s symbols turns a linewidth w into an error of the power pi w s / 12, as far
# as the receiver leaves it, and into a timing variance of 1.2 w s / pi at most.
LASER_ERROR, LASER_JITTER = np.pi / 12, 1.2 / np.pi
FADE_QUANTILES = 0.02, 0.98
DEEPEST_FADE_DB = 60
# A faster tone on the phase or level is not sought in the blocks.
SLOW = 0.4 / BLOCK  # symbol rates
TONE_SHARE = 0.5  # of a movement's power, from which on it has that tone's frequency
# These cosine coefficients give the SOP's noise. Kerr noise has hardly begun to fall there.
SOP_NOISE_BAND = slice(12, 100)
SOP_SIGNIFICANCE = 12  # times that noise, in the three axes together


class Motion:
    def __init__(self, excerpt: Excerpt, decisions: Decisions, response: Response | None) -> None:
        self._excerpt, self._decisions, self._response = excerpt, decisions, response
        self._errors = decisions.without_pattern(decisions.errors)
        self._spread = abs(excerpt.inputs["spread"])
        # The real parts are errors of the level, and the imaginary ones of the phase. The tracker
        # has missed the first. The second is all that its log lacks, which is coarser than itself.
        self._missed = self._unlogged = np.mean(self._errors * decisions.sent.conj(), axis=0)
        if response:
            products = np.mean((response.residual * response.model.conj())[:, ::2], axis=0)
            self._unlogged = decisions.without_pattern(products) / power_of(response.model[:, ::2])
            self._unlogged += (1 - decisions.slope) * self._missed

        phase = excerpt.at_symbols(excerpt.tracked_phase) + self._unlogged.imag
        trend = np.linspace(phase[0], phase[-1], len(phase))
        blocks = in_blocks(phase - trend) + 2 * np.pi * excerpt.records["cycles"]
        slow, walk = Path(blocks, 2, self._spread).tones_and_walk()
        self._slow_tones = [tone for tone in slow if tone.frequency <= SLOW]
        self._fast_tones = fast_tones(phase - trend, SLOW)
        self.has_phase_tones = bool(slow or self._fast_tones)
        # The tracker knows the linewidth best, unless a tone has misled it.
        tracked = None if self.has_phase_tones else excerpt.status["measurements"]["linewidth"]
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
        errors, sent = (rows.reshape(2, -1, BLOCK) for rows in (self._errors, decisions.sent))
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
        assert self._response
        rolloff = self._response.sent_rolloff or self._response.rolloff
        assert rolloff
        return _slopes_of(self._decisions.sent, rolloff)

    @cached_property
    def _missed_timing(self) -> np.ndarray:
        along = np.mean((self._errors * self._slopes.conj()).real, axis=0)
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
        early = self._decisions.without_pattern(products[::2] + products[1::2]) / (2 * scale)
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
        variance = path.movement()[0]
        if not budget.matters(sensitivity * variance):
            return
        tone = path.strongest_tone()
        steady = min(float(np.var(tone.values)), variance)
        if variance - steady < LASER_JITTER * self.linewidth * self._spread:
            variance = steady if steady > TONE_SHARE * variance else 0
        left = Path(in_blocks(self._missed_timing), 1).movement()[0]
        budget.add(
            "jitter",
            sensitivity * variance,
            sensitivity * left,
            rms=np.sqrt(variance) / rate,
            frequency=self._frequency_of(tone, variance),
        )

    def _add_phase_tones(self, budget: Budget) -> None:
        rate, missed = self._excerpt.symbol_rate, in_blocks(self._missed.imag)
        for tone in self._slow_tones:
            power = power_of(np.exp(1j * (tone.values - tone.values.mean())) - 1)
            left = (missed @ tone.values) ** 2 / (tone.values @ tone.values) / len(missed)
            details = {"frequency": tone.frequency * rate, "amplitude": tone.amplitude}
            if not self._comes_from_jitter(tone):
                budget.add("phase_modulation", power, left, **details)
        for tone in self._fast_tones:
            details = {"frequency": tone.frequency * rate, "amplitude": tone.amplitude}
            left = _power_in(self._missed.imag, tone)
            budget.add("phase_modulation", tone.amplitude**2 / 2, left, **details)

    def _comes_from_jitter(self, tone: Tone) -> bool:
        """A converter whose clock jitters also moves the phase of a carrier that has an offset."""
        if not self._timing:
            return False
        lateness = self._timing[0].values @ tone.values / (tone.values @ tone.values)
        offset = self._excerpt.carrier / self._excerpt.symbol_rate
        return bool(abs(2 * np.pi * offset * lateness) > 0.5)

    def _add_phase_noise(self, budget: Budget) -> None:
        """What the best smoother leaves, and what dispersion makes of the phase noise."""
        walk = 2 * np.pi * self.linewidth
        tracking = np.sqrt(walk * budget.noise / (2 * self._excerpt.polarizations)) / 2
        linewidth = self.linewidth * self._excerpt.symbol_rate
        budget.add_loss(
            "phase_noise",
            tracking + LASER_ERROR * self.linewidth * self._spread,
            linewidth=linewidth,
        )

    def _add_fading(self, budget: Budget) -> None:
        level = (1 + self._unlogged.real) / self._excerpt.at_symbols(
            1 / self._excerpt.channel.level
        )
        level /= level.mean()
        fast = fast_tones(level - 1, SLOW)
        for tone in fast:
            budget.add(
                "fading",
                tone.amplitude**2 / 2,
                _power_in(self._missed.real, tone),
                depth_db=_depth_db(1 - tone.amplitude, 1 + tone.amplitude),
                frequency=tone.frequency * self._excerpt.symbol_rate,
            )
        path = Path(in_blocks(level), 0)
        variance, values = path.movement()
        # A tone at the edge of what the blocks can show is in both.
        variance -= sum(tone.amplitude**2 / 2 for tone in fast if tone.frequency < 1 / BLOCK - SLOW)
        if budget.matters(variance):
            budget.add(
                "fading",
                variance,
                Path(in_blocks(self._missed.real), 0).movement()[0],
                depth_db=_depth_db(*(1 + np.quantile(values, FADE_QUANTILES))),
                frequency=self._frequency_of(path.strongest_tone(), variance),
            )

    def _frequency_of(self, tone: Tone, variance: float) -> float | None:
        """In Hz, if the movement is mostly that tone, of which a whole cycle was seen."""
        is_plain = tone.cycles >= 1 and np.var(tone.values) > TONE_SHARE * variance
        return tone.frequency * self._excerpt.symbol_rate if is_plain else None


def _depth_db(trough: float, crest: float) -> float:
    return min(2 * decibels(crest) - 2 * decibels(trough), DEEPEST_FADE_DB)


def _power_in(series: np.ndarray, tone: Tone) -> float:
    return 2 * Periodogram.of(series[None]).power_at(tone.frequency)


def _slopes_of(symbols: np.ndarray, rolloff: float) -> np.ndarray:
    """Of the raised-cosine waveform, at the symbols' own instants."""
    aliases = fft.fftfreq(symbols.shape[1]) + np.array([[-1], [0], [1]])
    folded = np.sum(2 * np.pi * aliases * raised_cosine(aliases, rolloff), axis=0)
    return np.asarray(fft.ifft(fft.fft(symbols) * (1j * folded).astype(np.complex64)))
