# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts, each with its own level, phase, timing and carrier, on waveforms made by formula."""

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr, poltrack
from scipy.signal import correlate
from scipy.stats import unitary_group
from support import in_pieces, noise, root_raised_cosine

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

    def check(self, output, segments, slack=8):
        """Each segment is one burst, whole, with little else and within 1.5 dB of its SNR."""
        assert len(segments) == len(self.sent), segments
        for (first, end), sent, gain_db in zip(segments, self.sent, self.gains_db, strict=True):
            assert 0 <= end - first - sent.shape[1] <= 2 * slack, (first, end, sent.shape)
            for wanted in sent:
                fits = np.array([correlate(row, wanted, "valid") for row in output[:, first:end]])
                row, lag = np.unravel_index(abs(fits).argmax(), fits.shape)
                ours = output[row, first + lag :][: len(wanted)]
                error = ours * np.exp(-1j * np.angle(fits[row, lag])) - wanted
                assert -10 * np.log10(np.mean(abs(error) ** 2)) > self.snr_db + gain_db - 1.5, (
                    first,
                    end,
                )


@pytest.mark.parametrize("zeros", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_each_burst_comes_out_whole(seed, zeros):
    bursts = Bursts(seed)
    receiver = bursts.receiver()
    bursts.check(
        receiver.process(bursts.stream(zeros), last=True)[:, receiver.delay() :],
        receiver._segments(),
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_format_of_a_burst_is_found(seed):
    bursts = Bursts(20 + seed)
    receiver = bursts.receiver(format=None, rolloff=None)
    bursts.check(
        receiver.process(bursts.stream(), last=True)[:, receiver.delay() :], receiver._segments()
    )


@pytest.mark.parametrize("max_latency", [None, 256])
@pytest.mark.parametrize("seed", range(3))
def test_a_burst_does_not_wait_for_the_next(seed, max_latency):
    bursts = Bursts(30 + seed, count=1)
    receiver = bursts.receiver(max_latency=max_latency)
    pause = bursts.noisy(np.zeros((bursts.rows, int(450 * bursts.sps))), 99)
    output = receiver.process(np.hstack([bursts.stream(), pause]))
    bursts.check(
        output[:, receiver.delay() :], receiver._segments(), slack=8 if max_latency is None else 100
    )
    assert "signal ended" in receiver.status()["cause"]


def test_a_long_run_of_bursts_uses_up_no_work():
    bursts = Bursts(40, "qpsk", count=400, longest=300, sps=3, rows=1, snr_db=16)
    receiver = bursts.receiver()
    receiver.process(bursts.stream(), last=True)
    assert len(receiver._segments()) == 400


@pytest.mark.parametrize("max_latency", [None, 300])
def test_cuts_change_no_burst(max_latency):
    bursts = Bursts(41, rows=2)
    samples = bursts.stream()
    whole = bursts.receiver(max_latency=max_latency).process(samples)
    assert np.count_nonzero(whole[0]) > 1000
    assert np.array_equal(in_pieces(bursts.receiver(max_latency=max_latency), samples), whole)


@pytest.mark.parametrize("gate", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_bursts_behind_a_squelch_are_tagged_at_both_ends(seed, gate):
    bursts = Bursts(50 + seed, "qpsk", rows=1, sps=4, snr_db=22)
    samples = np.hstack([bursts.stream(), bursts.noisy(np.zeros((1, 2000)), 99)])
    top, sink, receiver = gr.top_block(), blocks.vector_sink_c(), bursts.receiver()
    squelch = analog.pwr_squelch_cc(-11, 0.05, 0, gate)
    top.connect(blocks.vector_source_c(samples[0]), squelch, receiver, sink)
    top.run()
    locks = [
        (tag.offset, pmt.to_python(tag.value)) for tag in sink.tags() if str(tag.key) == "lock"
    ]
    assert [value for _, value in locks] == [True, False] * len(bursts.sent)
    bursts.check(np.array([sink.data()]), np.reshape([offset for offset, _ in locks], (-1, 2)))


@pytest.mark.parametrize("told", ["qpsk", "16qam", None])
def test_bursts_of_noise_do_not_lock(told):
    bursts = Bursts(60, "qpsk", count=30, longest=1500, rows=1, snr_db=20)
    bursts.waves = [bursts.wave(noise(sent.shape, i)) for i, sent in enumerate(bursts.sent)]
    receiver = bursts.receiver(format=told)
    receiver.process(bursts.stream(), last=True)
    assert receiver._segments() == []


@pytest.mark.parametrize(("sent", "told"), [("bpsk", "qpsk"), ("16qam", "qpsk"), ("qpsk", "16qam")])
def test_bursts_of_another_format_do_not_lock(sent, told):
    bursts = Bursts(61, sent, count=10, rows=1, snr_db=20)
    bursts.waves = [bursts.wave(symbols[:, :250]) for symbols in bursts.sent]
    receiver = bursts.receiver(format=told)
    receiver.process(bursts.stream(), last=True)
    assert receiver._segments() == []
