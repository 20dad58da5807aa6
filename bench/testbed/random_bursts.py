# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts made by formula, each with its own level, timing and carrier, and their verdicts."""

import numpy as np
from gnuradio import poltrack
from scipy.signal import correlate
from scipy.stats import unitary_group

from .formulas import noise, root_raised_cosine

MISSED, POOR, GOOD = VERDICTS = ("missed", "poor", "good")
RATE = 1e5
# The fewest symbols, and the least SNR in dB, that the docs promise.
PROMISED = {"bpsk": (200, 8), "qpsk": (200, 11), "8psk": (500, 16), "16qam": (1000, 17)}
ROOM = 32  # symbols on either side of a burst, for its pulses


class Bursts:
    def __init__(self, seed, format=None, count=6, longest=6000, **fixed):
        rng = self.rng = np.random.default_rng(seed)
        self.format = format or list(PROMISED)[seed % len(PROMISED)]
        shortest, least_snr_db = PROMISED[self.format]
        self.sps, self.rolloff = rng.uniform(2, 8), rng.uniform(0.2, 0.5)
        self.snr_db, self.rows = rng.uniform(least_snr_db, 22), int(rng.integers(1, 3))
        vars(self).update(fixed)
        source = poltrack.transmitter(self.format, seed)
        lengths = shortest * (longest / shortest) ** (rng.random(count) ** 2)
        self.sent = [source.generate(int(length))[: self.rows] for length in lengths]
        self.gains_db = rng.uniform(0, 4, count)
        self.waves = [
            self.wave(sent) * 10 ** (gain / 20)
            for sent, gain in zip(self.sent, self.gains_db, strict=True)
        ]
        self.pauses = (rng.uniform(300, 3000, count) * self.sps).astype(int)

    def wave(self, sent):
        symbols = np.pad(sent, ((0, 0), (ROOM, ROOM)))
        count, size = symbols.shape[1], round(symbols.shape[1] * self.sps)
        bins = np.fft.fftfreq(size, 1 / size).round().astype(int)
        # The clock differs from the nominal one by less than half a sample in the burst.
        delay = np.exp(-2j * np.pi * bins / count * self.rng.random())
        spectrum = np.fft.fft(symbols)[:, bins % count] * root_raised_cosine(
            bins / count, self.rolloff
        )
        wave = np.fft.ifft(spectrum * delay) * size / count
        carrier = self.rng.uniform(-0.1, 0.1) * np.arange(size) / self.sps + self.rng.random()
        mixing = unitary_group.rvs(2, random_state=self.rng) if self.rows == 2 else np.eye(1)
        return mixing @ wave * np.exp(2j * np.pi * carrier)

    def noisy(self, samples, seed=0):
        return (
            samples + noise(samples.shape, seed) * (self.sps / 10 ** (self.snr_db / 10)) ** 0.5
        ).astype("c8")

    def stream(self, zeros=False):
        parts = [
            part
            for i, (pause, wave) in enumerate(zip(self.pauses, self.waves, strict=True))
            for part in (
                self.noisy(np.zeros((self.rows, pause)), 2 * i) * (not zeros),
                self.noisy(wave, 2 * i + 1),
            )
        ]
        return np.hstack(parts)

    def receiver(self, **changes):
        told = {"format": self.format, "symbol_rate": RATE, "rolloff": self.rolloff}
        rows = {"polarizations": self.rows, "inputs": self.rows}
        return poltrack.receiver(sample_rate=RATE * self.sps, **told | rows | changes)

    def verdicts(self, output, segments, slack=8):
        """For each burst. A good one is whole in a segment with at most `slack` symbols more at
        either end, and within 1.5 dB of its SNR."""
        return [
            max(
                (
                    _verdict(output[:, first:end], sent, self.snr_db + gain_db, slack)
                    for first, end in segments
                    if sent.shape[1] <= end - first < sent.shape[1] + 300
                ),
                key=VERDICTS.index,
                default=MISSED,
            )
            for sent, gain_db in zip(self.sent, self.gains_db, strict=True)
        ]

    def received(self, zeros=False, **changes):
        """With `zeros`, the noise before and after each burst may be taken for a part of it."""
        receiver = self.receiver(**changes)
        output = receiver.process(self.stream(zeros), last=True)[:, receiver.delay() :]
        return self.verdicts(output, receiver._segments(), ROOM if zeros else 8)


def _verdict(segment, sent, snr_db, slack):
    least_db = np.inf
    for wanted in sent:
        fits = np.array([correlate(row, wanted, "valid") for row in segment])
        row, lag = np.unravel_index(abs(fits).argmax(), fits.shape)
        error = segment[row, lag:][: len(wanted)] * np.exp(-1j * np.angle(fits[row, lag])) - wanted
        least_db = min(least_db, -10 * np.log10(np.mean(abs(error) ** 2)))
    if least_db < 3:
        return MISSED
    is_tight = segment.shape[1] - sent.shape[1] <= 2 * slack
    return GOOD if least_db > snr_db - 1.5 and is_tight else POOR
