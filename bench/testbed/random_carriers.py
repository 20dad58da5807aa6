# SPDX-License-Identifier: GPL-3.0-or-later
"""Links with digital subcarriers, and the best that a data-aided receiver could make of each."""

import math
from dataclasses import dataclass, replace

import numpy as np
from gnuradio import poltrack
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink
from scipy import signal

from .random_links import DOUBLING_PS_NM, PHASE_NOISE_BUDGET
from .setups import THRESHOLDS, random_link, score

FORMATS = ["pm-qpsk", "pm-8qam", "pm-16qam", "pm-32qam", "pm-64qam"]
FORMATS += ["pcs-16qam-3.6", "pcs-64qam-4.4", "pcs-64qam-5.4", "pcs-256qam-7"]
LIMIT_SYMBOLS, LIMIT_REACH, PULSE_TAILS = 6000, 12, 200


@dataclass(frozen=True)
class Subcarrier:
    format: str
    symbol_rate: float
    frequency_offset: float
    rolloff: float = 0.05
    power_db: float = 0.0  # of its density


@dataclass(frozen=True)
class SubcarrierLink(WaveformLink):
    """Its own symbol rate is the unit of its faults, and the bandwidth of its SNR."""

    subcarriers: tuple[Subcarrier, ...] = ()

    @classmethod
    def even(cls, formats, rolloff=0.05, gap=0.01, **link):
        """Subcarriers of one rate, with a gap of so many symbol rates between their bands."""
        rate = link.setdefault("symbol_rate", 64e9) / len(formats)
        places = (np.arange(len(formats)) - (len(formats) - 1) / 2) * (1 + rolloff + gap) * rate
        parts = (Subcarrier(f, rate, at, rolloff) for f, at in zip(formats, places, strict=True))
        return cls(subcarriers=tuple(parts), **{"sps": 2} | link)

    def capture(self, symbols, seed=0):
        """Each subcarrier's symbols, and the samples. The slowest has so many."""
        slowest = min(part.symbol_rate for part in self.subcarriers)
        sent = [
            poltrack.transmitter(part.format, 100 * seed + index, differential=False).generate(
                round(symbols * part.symbol_rate / slowest)
            )[: self.polarizations]
            for index, part in enumerate(self.subcarriers)
        ]
        # `transmit` takes a row for each polarization.
        rows = [[own[p] for own in sent] for p in range(self.polarizations)]
        return sent, self.transmit(rows, seed)

    def _pulses(self, sent):
        timing, fields = self._named("clock_ppm", "jitter", "jitter_frequency"), []
        for part, *rows in zip(self.subcarriers, sent[0], sent[-1], strict=True):
            shaper = poltrack.pulse_shaper(
                part.symbol_rate,
                self.sample_rate,
                part.rolloff,
                frequency_offset=part.frequency_offset,
                **timing,
            )
            gain = math.sqrt(10 ** (part.power_db / 10) * part.symbol_rate / self.symbol_rate)
            fields.append(gain * shaper.process(np.array(rows), last=True))
        length = min(field.shape[1] for field in fields)
        return sum(field[:, :length] for field in fields)


def limits_db(link, seed=0):
    """For each, the SNR of a filter on its band and its mirror's, fitted to the ideal twin."""
    sent, samples = link.ideal().capture(LIMIT_SYMBOLS + 2 * PULSE_TAILS, seed)
    samples = samples - samples.mean(axis=1, keepdims=True)
    times, limits = np.arange(samples.shape[1]) / link.sample_rate, []
    at = np.arange(PULSE_TAILS, PULSE_TAILS + LIMIT_SYMBOLS)
    taps = 2 * at[:, None] + np.arange(-LIMIT_REACH, LIMIT_REACH + 1)
    for part, own in zip(link.subcarriers, sent, strict=True):
        ratio = round(link.sample_rate / part.symbol_rate * 1000)
        bands = np.vstack([samples, samples.conj()])
        bands = bands * np.exp(-2j * np.pi * part.frequency_offset * times).astype(np.complex64)
        count = bands.shape[1] // (step := ratio // math.gcd(ratio, 2000)) * step
        bands = signal.resample(bands[:, :count], count * 2000 // ratio, axis=1)
        matched = poltrack.matched_filter(1, 2, part.rolloff)
        rows = [*matched.process(bands[[0, len(samples) - 1]], last=True)[: len(samples)]]
        matched.reset()
        rows += [*matched.process(bands[[len(samples), -1]], last=True)[: len(samples)]]
        inputs, wanted = np.hstack([row[taps] for row in rows]), own[:, at].T
        normal = (inputs.conj().T @ inputs).astype(complex)
        normal += 1e-5 * normal[0, 0] * np.eye(len(normal))
        weights = np.linalg.solve(normal, inputs.conj().T @ wanted)
        # About six in ten of the taps lie in the band, and so fit some of the noise.
        errors = (abs(inputs @ weights - wanted) ** 2).sum(axis=0) / (len(at) - 0.6 * len(normal))
        limits.append(float(np.mean(10 * np.log10(np.mean(abs(wanted) ** 2, axis=0) / errors - 1))))
    return limits


def draw(seed):
    """2 to 16 subcarriers with the mild faults of `random_link`, all above the FEC threshold."""
    rng = np.random.default_rng([7, seed])
    count = int(rng.integers(2, 17))
    formats = list(rng.choice(FORMATS, count if rng.random() < 0.3 else 1))
    formats = [str(name) for name in np.resize(formats, count)]
    mild = vars(random_link(rng.integers(2**32)))
    mild |= {"symbol_rate": 64e9, "sps": float(rng.choice([2, 2.5, 3.125]))}
    mild["dispersion_ps_nm"] = float(rng.choice([0, 1360, 8000]))
    mild["frequency_offset"] = rng.uniform(-0.05, 0.05) * mild["symbol_rate"]
    mild["rolloff"] = float(rng.choice([0.02, 0.05, 0.05, 0.1, 0.2]))
    gap = float(rng.choice([0, 0.01, rng.uniform(0, 0.15)]))
    thresholds = np.array([THRESHOLDS[name][0] for name in formats])
    link = SubcarrierLink.even(formats, gap=gap, **mild | {"snr_db": thresholds.max()})
    # The transmitter's filter costs the outer subcarriers several decibels.
    shortfall = float(np.max(thresholds - limits_db(link, seed)))
    snr_db = link.snr_db + max(shortfall, 0) + 1 + rng.uniform(0, rng.choice([3, 10]))
    widest = PHASE_NOISE_BUDGET * link.symbol_rate / count / 10 ** (snr_db / 10)
    widest /= 1 + link.dispersion_ps_nm / DOUBLING_PS_NM
    return replace(link, snr_db=snr_db, linewidth=min(link.linewidth, widest))


def snr_of(carrier, sent):
    """Against the sent symbols, if it was locked nearly throughout and has no slip."""
    first, end = max(carrier.report["segments"] or [(0, 0)], key=lambda ends: ends[1] - ends[0])
    if end - first < 0.9 * sent.shape[1]:
        return -math.inf
    # Dispersion delays each subcarrier by whole symbols more than `score` looks for.
    middle = (first + end) // 2
    probe = carrier.symbols[0, middle : middle + 2000]
    match = sum(abs(signal.correlate(row, probe, "valid")) for row in sent)
    aligned = np.roll(sent, middle - int(match.argmax()), axis=1)
    edge = abs(middle - int(match.argmax()))
    found = score(carrier.symbols, aligned, first + edge, min(end, sent.shape[1]) - edge)
    return -math.inf if found.slips else found.snr_db


def skewed(seconds, symbol_rate=64e9, **more):
    """A transmitter or a receiver whose Q is so much later in X and in Y."""
    x, y = np.broadcast_to(seconds, 2) * symbol_rate
    return IqFaults((0.0, float(x), 0.0, float(y)), **more)
