# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver on bursts, with noise, zeros or a squelch's tags between them."""

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr, poltrack
from support import in_pieces, noise, run, tag
from testbed.random_bursts import GOOD, MISSED, PROMISED, Bursts


@pytest.mark.slow
@pytest.mark.parametrize("zeros", [False, True])
@pytest.mark.parametrize("format", PROMISED)
def test_bursts_come_out_whole_and_most_at_their_snr(format, zeros):
    verdicts = [each for seed in range(5) for each in Bursts(seed, format).received(zeros)]
    assert verdicts.count(MISSED) <= 0.1 * len(verdicts), verdicts
    assert verdicts.count(GOOD) >= 0.8 * len(verdicts), verdicts


@pytest.mark.parametrize("format", PROMISED)
def test_the_format_of_a_burst_is_found(format):
    verdicts = Bursts(20, format, count=10, rows=1).received(format=None, rolloff=None)
    assert verdicts.count(GOOD) >= 9, verdicts


@pytest.mark.parametrize("max_latency", [None, 256])
@pytest.mark.parametrize("seed", range(3))
def test_a_burst_does_not_wait_for_the_next(seed, max_latency):
    bursts = Bursts(30 + seed, count=1)
    receiver = bursts.receiver(max_latency=max_latency)
    pause = bursts.noisy(np.zeros((bursts.rows, int(450 * bursts.sps))), 99)
    output = receiver.process(np.hstack([bursts.stream(), pause]))
    slack = 8 if max_latency is None else 100
    assert bursts.verdicts(output[:, receiver.delay() :], receiver._segments(), slack) == [GOOD]
    assert "signal ended" in receiver.status()["cause"]


@pytest.mark.slow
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
    segments = np.reshape([offset for offset, _ in locks], (-1, 2))
    # The squelch opens late, and cuts the first pulse.
    assert MISSED not in bursts.verdicts(np.array([sink.data()]), segments)
    assert np.diff(segments).ravel() == pytest.approx(
        [sent.shape[1] for sent in bursts.sent], abs=2
    )


@pytest.mark.slow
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


@pytest.mark.parametrize("length", [100, 190, 700, 3000])
@pytest.mark.parametrize("seed", range(4))
def test_a_preamble_gives_the_payload_of_each_burst_as_it_was_sent(seed, length):
    bursts = Bursts(70 + seed, ["qpsk", "16qam"][seed % 2], rows=1 + seed // 2)
    spaced = np.arange(64, length, 32) if length > 200 else []
    positions = np.r_[np.arange(32), spaced].astype(int)
    values = poltrack.transmitter("qpsk", 7).generate(len(positions))[: bursts.rows]
    frame = poltrack.pilots(length, positions, values)
    source = poltrack.transmitter(bursts.format, seed)
    payloads = [source.generate(frame.payload_length)[: bursts.rows] for _ in bursts.waves]
    bursts.waves = [
        bursts.wave(poltrack.pilot_inserter(frame).process(each)[:, :length]) for each in payloads
    ]
    pause = bursts.noisy(np.zeros((bursts.rows, int(450 * bursts.sps))), 99)
    output = bursts.receiver(pilots=frame).process(np.hstack([bursts.stream(), pause]))
    assert output.shape == np.hstack(payloads).shape
    assert -10 * np.log10(np.mean(abs(output - np.hstack(payloads)) ** 2)) > bursts.snr_db - 1.5


def test_a_setting_that_a_burst_cannot_show_is_warned_of():
    bursts = Bursts(80, "qpsk", count=1, longest=1000)
    receiver = bursts.receiver(rolloff=None)
    receiver.process(bursts.stream(), last=True)
    assert any("roll-off" in warning for warning in receiver._core.last_lock()["warnings"])


def test_a_signal_between_pulses_of_interference_is_received():
    bursts = Bursts(81, "qpsk", count=1, rows=1, sps=4, snr_db=15)
    samples = bursts.noisy(bursts.wave(poltrack.transmitter("qpsk").generate(40_000)[:1]))
    pulsed = (np.arange(samples.shape[1]) // 4 - 300) % 3800 < 200
    receiver = bursts.receiver()
    receiver.process(samples + 6 * pulsed * noise(samples.shape, 5), last=True)
    assert np.diff(receiver._segments()).sum() > 35_000


def test_tags_stay_on_their_symbols_after_noise_of_an_unknown_rate():
    bursts = Bursts(82, "qpsk", count=1, rows=1, sps=4, snr_db=15)
    wave = bursts.wave(poltrack.transmitter("qpsk").generate(20_000)[:1])
    samples = bursts.noisy(np.pad(wave, ((0, 0), (20_000, 0))))
    receiver, places = bursts.receiver(symbol_rate=None), [5100, 5300, 9000]
    tags = [[tag(4 * place, "mark") for place in places]]
    found = [at for at, key, _ in run(receiver, samples, 1, tags).tags[0] if key == "mark"]
    assert found == pytest.approx(np.add(places, receiver.delay()), abs=3)


@pytest.mark.parametrize("seed", range(3))
def test_the_noise_after_a_burst_is_not_taken_for_its_next_preamble(seed):
    bursts = Bursts(90 + seed, "qpsk", count=20, rows=1, snr_db=12)
    frame = poltrack.pilots(132, range(32), poltrack.transmitter("qpsk", 7).generate(32)[:1])
    payloads = np.hsplit(poltrack.transmitter("qpsk", seed).generate(20 * 300)[:1], 20)
    bursts.waves = [
        bursts.wave(poltrack.pilot_inserter(frame).process(each)[:, :396]) for each in payloads
    ]
    output = bursts.receiver(pilots=frame).process(bursts.stream(), last=True)[:, : 20 * 300]
    errors = abs(output - np.hstack(payloads)) ** 2 * (output != 0)
    assert errors.reshape(-1, 50).mean(axis=1).max() < 0.25
    assert np.mean(output != 0) > 0.8


@pytest.mark.parametrize("length", [500, 1200])
def test_a_short_burst_of_a_dense_format_is_not_taken_for_a_coarser_one(length):
    for seed in range(8):
        bursts = Bursts(100 + seed, "qpsk", count=1, rows=1, snr_db=28)
        bursts.waves = [bursts.wave(poltrack.transmitter("64qam", seed).generate(length)[:1])]
        receiver = bursts.receiver(format=None)
        receiver.process(bursts.stream(), last=True)
        assert (receiver._core.last_lock() or {"format": "pm-64qam"})["format"] == "pm-64qam"
