# SPDX-License-Identifier: GPL-3.0-or-later
"""`max_latency`: the lag that it bounds, the early start, and what both cost."""

import re
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink
from support import in_pieces
from testbed.setups import score

COUNT = 30_000
FIRST_OUTPUT = {"pm-qpsk": 1500, "pm-16qam": 3000}
LEAST_SNR_DB = {"pm-qpsk": 10, "pm-16qam": 17}


def drawn(seed):
    rng = np.random.default_rng(seed)
    format, rows = list(FIRST_OUTPUT)[seed % 2], int(rng.integers(1, 3))
    return WaveformLink(
        format,
        rng.uniform(LEAST_SNR_DB[format], 25),
        1e6,
        sps=rng.uniform(2, 10),
        rolloff=rng.uniform(0.1, 0.5),
        polarizations=rows,
        inputs=rows,
        clock_ppm=rng.uniform(-50, 50),
        transmitter=IqFaults((0, rng.uniform(-0.05, 0.05), 0, 0), rng.uniform(-2, 2)),
        linewidth=rng.uniform(0, 2),
        frequency_offset=rng.uniform(-0.1, 0.1) * 1e6,
    )


def lags_and_output(receiver, link, samples):
    """The lag in symbols after each piece of about 13, and where those end."""
    step = int(13 * link.sps)
    pieces = [receiver.process(samples[:, k : k + step]) for k in range(0, samples.shape[1], step)]
    ends = np.minimum(step * np.arange(1, len(pieces) + 1), samples.shape[1])
    sent = ends / link.sps * (1 + link.clock_ppm * 1e-6)
    lags = sent - np.cumsum([piece.shape[1] for piece in pieces]) + receiver.delay()
    return sent, lags, np.hstack(pieces)


@pytest.mark.parametrize("seed", range(12))
def test_256_symbols_are_kept_from_an_early_start_at_little_cost(seed):
    link = drawn(seed)
    sent, samples = link.capture(COUNT, seed)
    receiver = poltrack.receiver(**link.receiver_arguments(), max_latency=256)
    times, lags, output = lags_and_output(receiver, link, samples)
    assert lags[times >= FIRST_OUTPUT[link.format]].max() <= 256
    usual = poltrack.receiver(**link.receiver_arguments())
    best = score(usual.process(samples, last=True)[:, usual.delay() :], sent, 0, COUNT - 500)
    ours = score(output, sent, 0, COUNT - 500)
    assert (ours.snr_db > best.snr_db - 0.3, ours.slips) == (True, 0), (ours, best)


@pytest.mark.parametrize(
    "changes",
    [{}, {"rolloff": 0.02}, {"symbol_rate": 32e9, "dispersion_ps_nm": 3000}, {"sps": 1}],
)
def test_the_least_bound_is_named_and_is_kept(changes):
    link = replace(drawn(0), snr_db=20, **changes)
    if link.sps == 1:
        link = replace(link, clock_ppm=0)
        samples = poltrack.transmitter(link.format).generate(COUNT)[: link.inputs]
    else:
        samples = link.capture(COUNT)[1]
    with pytest.raises(ValueError, match="max_latency must be at least") as error:
        poltrack.receiver(**link.receiver_arguments(), max_latency=100)
    least = int(re.search(r"\d+", str(error.value)).group())
    with pytest.raises(ValueError, match="max_latency"):
        poltrack.receiver(**link.receiver_arguments(), max_latency=least - 1)
    receiver = poltrack.receiver(**link.receiver_arguments(), max_latency=least)
    times, lags, _ = lags_and_output(receiver, link, samples)
    assert lags[times > COUNT / 2].max() <= least
    assert receiver.status()["snr_db"][0] > link.snr_db - 0.7


@pytest.mark.parametrize("bound", [400, 2000])
@pytest.mark.parametrize("seed", range(2))
def test_the_bound_holds_untold(seed, bound):
    link = drawn(20 + seed)
    rows = {"polarizations": link.polarizations, "inputs": link.inputs}
    receiver = poltrack.receiver(sample_rate=link.sample_rate, **rows, max_latency=bound)
    times, lags, _ = lags_and_output(receiver, link, link.capture(COUNT, seed)[1])
    assert receiver.status()["format"] == link.format
    assert lags[times > 12_000].max() <= bound


def test_a_bound_that_the_signal_rules_out_is_warned_of():
    link = replace(drawn(0), rolloff=0.02, snr_db=20)
    receiver = poltrack.receiver(**link.receiver_arguments() | {"rolloff": None}, max_latency=240)
    receiver.process(link.capture(60_000)[1])
    assert any("max_latency" in warning for warning in receiver.status()["warnings"])


def test_the_bound_holds_again_after_dropped_samples():
    link = drawn(2)
    samples = link.capture(COUNT)[1]
    samples = np.delete(samples, np.arange(int(10_000 * link.sps), int(10_100.5 * link.sps)), 1)
    receiver = poltrack.receiver(**link.receiver_arguments(), max_latency=256)
    times, lags, _ = lags_and_output(receiver, link, samples)
    assert (len(receiver._segments()), receiver.locked()) == (2, True)
    assert lags[times > 13_000].max() <= 257


def test_cuts_change_nothing():
    link = replace(drawn(1), polarizations=2, inputs=2)
    samples = link.capture(COUNT)[1]
    receivers = [poltrack.receiver(**link.receiver_arguments(), max_latency=256) for _ in "ab"]
    whole = receivers[0].process(samples)
    assert receivers[0].locked()
    assert np.array_equal(in_pieces(receivers[1], samples), whole)


@pytest.mark.parametrize("bound", [240, 400])
@pytest.mark.parametrize("seed", range(2))
def test_a_payload_keeps_the_bound(seed, bound):
    link = replace(drawn(seed), rolloff=0.35)
    frame = poltrack.pilots.periodic("qpsk", 2048, 128, 32, polarizations=link.polarizations)
    payload = poltrack.transmitter(link.format, seed).generate(14 * frame.payload_length)
    payload = payload[: link.polarizations]
    sent = np.resize(poltrack.pilot_inserter(frame).process(payload), (2, 14 * 2048))
    receiver = poltrack.receiver(**link.receiver_arguments(), pilots=frame, max_latency=bound)
    times, _, output = lags_and_output(receiver, link, link.transmit(sent, seed))
    assert output.shape[1] >= payload.shape[1] - bound - (14 * 2048 - times[-1])
    errors = output - payload[:, : output.shape[1]]
    assert -10 * np.log10(np.mean(abs(errors) ** 2)) > link.snr_db - 0.5
