# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver on links with echoes, tones, jitter, fades and ramps, against their limits."""

import json
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink
from support import POLTRACK, command, in_pieces, shared
from testbed.random_links import WORLDS, draw
from testbed.setups import receive, score
from testbed.verdicts import GOOD, by_block, by_recover, examine

RATE = 32e9
QUIET = WaveformLink(snr_db=22, linewidth=3e4)
RADIO = WaveformLink("pm-qpsk", 15, 1e6, 4, 0.35, 1, inputs=1, linewidth=1, frequency_offset=2e4)
FAULTS = {
    "ramp": {"frequency_ramp": 1e-6 * RATE**2},
    "two carriers": {"xy_frequency_offset": 0.01 * RATE},
    "jitter": {"jitter": 0.05 / RATE, "jitter_frequency": 1e-4 * RATE},
    "dither": {"dither": 0.1, "dither_frequency": 5e-5 * RATE},
    "echoes": {"transmitter": IqFaults(echoes=((300.5, -16), (-90.2, -20)))},
    "echo in XQ": {"receiver": IqFaults(echoes=((41.3, -18, 0, "XQ"),))},
    "spur": {"receiver": IqFaults(spurs=((0.2, -10),))},
}
# A step of an AGC spoils the symbols next to it, so it has a test of its own.
RARE = [(world, name) for world in WORLDS for name in WORLDS[world][1] if name != "agc_steps"]


@pytest.mark.slow
@pytest.mark.parametrize(("world", "fault"), RARE)
def test_each_fault_alone_is_undone_untold(world, fault):
    for seed in (2000, 2001):
        found = examine(draw(world, seed, 40_000, [fault]), told=False)
        # The strongest dither costs 0.5 dB at an SNR of 30 dB, where it would cost 10.
        assert found.penalty_db < 0.7, (seed, found)
        assert (found.slips, found.locked_share > 0.95) == (0, True), (seed, found)


@pytest.mark.slow
@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize("way", [by_block, by_recover])
def test_a_part_of_the_survey_is_good(world, way):
    first, told = (3000, True) if way is by_block else (3010, False)
    found = [examine(draw(world, first + i, 40_000), told, way) for i in range(10)]
    assert sum(each.verdict == GOOD for each in found) >= 8, found


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_pilots_hold_from_the_first_frame_under_each_fault(fault):
    link, frame = replace(QUIET, **FAULTS[fault]), poltrack.pilots.periodic("qpsk", 4096)
    for seed in range(3):
        payload = poltrack.transmitter("16qam", seed, False).generate(10 * frame.payload_length)
        samples = link.transmit(poltrack.pilot_inserter(frame).process(payload), seed)
        receiver = poltrack.receiver(**link.receiver_arguments(), pilots=frame)
        errors = receiver.process(samples, last=True)[:, :35_000] - payload[:, :35_000]
        assert -10 * np.log10(np.mean(abs(errors) ** 2)) > link.snr_db - 0.7, seed


def test_pilots_follow_a_fade_in_which_decisions_are_poor():
    link = replace(QUIET, snr_db=9, fade_db=3, fade_frequency=2e-5 * RATE)
    frame = poltrack.pilots.periodic("qpsk", 4096)
    payload = poltrack.transmitter("16qam", 5, False).generate(16 * frame.payload_length)
    samples = link.transmit(poltrack.pilot_inserter(frame).process(payload), 5)
    recovered = poltrack.receiver(**link.receiver_arguments(), pilots=frame).process(samples, True)
    ours, sent = (symbols[0, :56_000].reshape(-1, 4000) for symbols in (recovered, payload))
    gains = np.sum(ours * sent.conj(), axis=1) / np.sum(abs(sent) ** 2, axis=1)
    assert abs(gains - 1).max() < 0.08


@pytest.mark.parametrize(
    "fault",
    [
        {"receiver": IqFaults(spurs=((-0.31, -20),))},
        {"transmitter": IqFaults(echoes=((212.4, -20, 70),))},
        {"transmitter": IqFaults(echoes=((700.0, -17, 0, "YI"),))},
    ],
)
def test_a_fault_that_comes_in_lock_is_undone(fault):
    link = replace(QUIET, format="pm-qpsk", snr_db=25)
    (sent, before), (_, after) = (each.capture(150_000) for each in (link, replace(link, **fault)))
    samples = np.hstack([before[:, :125_000], after[:, 125_000:]])
    receiver = poltrack.receiver(**link.receiver_arguments())
    recovered = receiver.process(samples, last=True)[:, receiver.delay() :]
    assert len(receiver._segments()) == 1
    assert score(recovered, sent, 50_000, 53_000).snr_db < link.snr_db - 2
    assert score(recovered, sent, 120_000, 149_000).snr_db > link.snr_db - 0.5


@pytest.mark.parametrize("end", ["transmitter", "receiver"])
def test_an_echo_of_symbols_before_the_capture_does_not_prevent_lock(end):
    link = replace(QUIET, format="pm-256qam", snr_db=33, linewidth=3e3)
    link = replace(link, **{end: IqFaults(echoes=((400.3, -20, 50),))})
    sent, samples = link.capture(32_000)
    receiver = poltrack.receiver(**link.receiver_arguments())
    recovered = receiver.process(samples[:, 5000:], last=True)[:, receiver.delay() :]
    assert score(recovered, sent[:, 2000:], 1500).snr_db > link.snr_db - 0.5


@pytest.mark.parametrize("ramp", [1e-8, 1e-7, -5e-7])
def test_an_echo_behind_a_ramp_stays_cancelled(ramp):
    link = replace(RADIO, format="pm-16qam", snr_db=25, linewidth=0.1, frequency_ramp=ramp * 1e12)
    link = replace(link, receiver=IqFaults(echoes=((412.3, -20, 60),)))
    assert receive(link, 100_000)[1].snr_db > link.snr_db - 0.5


@pytest.mark.slow
def test_a_tone_that_keeps_hopping_is_cancelled_each_time():
    link, dwell, hops = replace(QUIET, format="pm-qpsk", snr_db=25, sps=2), 45_000, 19
    sent, samples = link.capture(hops * dwell)
    time = np.arange(samples.shape[1])
    samples += 0.1 * np.exp(2j * np.pi * (0.0171 * (time // (2 * dwell)) - 0.16) * time)
    receiver = poltrack.receiver(**link.receiver_arguments())
    recovered = receiver.process(samples, last=True)[:, receiver.delay() :]
    for end in np.arange(hops - 2, hops + 1) * dwell - 500:
        assert score(recovered, sent, end - 4000, end).snr_db > link.snr_db - 0.5


@pytest.mark.slow
def test_cuts_change_nothing_under_many_faults():
    faults = {name: value for each in FAULTS.values() for name, value in each.items()}
    link = replace(QUIET, format="pm-qpsk", fade_db=2, fade_frequency=3e6, **faults)
    samples = link.capture(50_000)[1]
    receivers = [poltrack.receiver(**link.receiver_arguments()) for _ in range(2)]
    whole = receivers[0].process(samples)
    assert receivers[0].locked()
    assert np.array_equal(in_pieces(receivers[1], samples, longest=3000), whole)


@pytest.mark.parametrize("seed", range(4))
def test_the_steps_of_an_agc_cost_no_lock_and_few_symbols(seed):
    rng = np.random.default_rng(seed)
    link = replace(RADIO, format="pm-16qam", snr_db=22, agc_interval=rng.uniform(0.01, 0.02))
    link = replace(link, agc_step_db=(-1) ** seed * rng.uniform(2, 10))
    sent, samples = link.capture(60_000, seed)
    result = poltrack.recover(samples, sample_rate=link.sample_rate, reference=sent).report
    steps = 60_000 / link.symbol_rate // link.agc_interval
    assert len(result["segments"]) == 1
    assert result["reference"]["ser"] * 60_000 < 80 * steps


@pytest.mark.parametrize("seed", range(3))
def test_the_offset_of_a_ramp_is_that_of_now(seed):
    ramp = np.random.default_rng(seed).uniform(-1e-6, 1e-6) * RADIO.symbol_rate**2
    link = replace(RADIO, frequency_ramp=ramp)
    receiver, result = receive(link, 200_000, seed)
    assert result.snr_db > link.snr_db - 0.2
    expected = link.frequency_offset + ramp * 0.2
    assert receiver.frequency_offset() == pytest.approx(expected, abs=1e-3 * link.symbol_rate)


@pytest.mark.parametrize(("period", "lost"), [(20_000, 1021), (9000, 363), (30_011, 2)])
def test_each_dropped_packet_changes_the_lock(period, lost):
    samples = RADIO.capture(100_000)[1]
    receiver = poltrack.receiver(**RADIO.receiver_arguments())
    kept = np.arange(samples.shape[1]) % period < period - lost
    kept[:80_000] = True
    receiver.process(samples[:, kept], last=True)
    drops = np.count_nonzero(np.diff(kept.astype(int)) < 0)
    assert 0.9 * drops <= len(receiver._segments()) <= drops + 1


def test_overrange_markers_are_counted_and_mislead_nothing():
    samples = RADIO.capture(30_000)[1]
    samples[0, np.random.default_rng(0).integers(0, samples.shape[1], 5)] = 9.9e37
    report = poltrack.recover(samples, sample_rate=RADIO.sample_rate).report
    assert report["format"] == "pm-qpsk"
    assert report["snr_db"][0] == pytest.approx(RADIO.snr_db, abs=0.3)
    assert any(warning.startswith("5 ") for warning in report["warnings"]), report["warnings"]


@pytest.mark.parametrize("levels", [4, 8])
def test_points_on_a_line_are_received(levels):
    points = np.arange(1 - levels, levels, 2) + 0j
    link = replace(RADIO, format=points, snr_db=27)
    sent, samples = link.capture(30_000, levels)
    report = poltrack.recover(samples, points, 1e6, 4e6, reference=sent).report
    assert report["reference"]["ser"] < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("format", ["pcs-1024qam-8.5", "pcs-1024qam-9.5"])
def test_shaped_1024_qam_is_found_untold(format):
    link = replace(QUIET, format=format, snr_db=33, linewidth=5e3)
    report = poltrack.recover(link.capture(40_000)[1], sample_rate=link.sample_rate).report
    assert report["format"] == format
    assert np.mean(report["snr_db"]) > 32.5


@pytest.mark.parametrize("seed", range(3))
def test_a_leak_of_over_half_a_spacing_shifts_no_decision(seed):
    leaky = IqFaults(carrier_leak_db=np.random.default_rng(seed).uniform(-25, -21))
    link = replace(QUIET, format="pm-1024qam", snr_db=33, linewidth=5e3, transmitter=leaky)
    assert receive(link, 30_000, seed)[1].snr_db > 32.5


def test_a_tributary_that_shows_no_levels_is_warned_of():
    link = replace(QUIET, format="pm-256qam", snr_db=40, linewidth=5e3)
    sent = poltrack.transmitter(link.format).generate(30_000)
    sent[0] += 1j * np.random.default_rng(0).normal(0, 0.07, sent.shape[1])
    receiver = poltrack.receiver(**link.receiver_arguments())
    receiver.process(link.transmit(sent, 0), last=True)
    assert any("One tributary" in warning for warning in receiver.status()["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rate", "format", "symbol_rate", "snr_db"),
    [
        ("qo100-32apsk.cf32", 8000, "pm-32apsk", 2570, 15.8),
        ("amsat-pwsat2.wav", None, "pm-bpsk", 1196.6, 25),
        ("amsat-duchifat_3.wav", None, "pm-bpsk", 9570, 22),
    ],
)
def test_a_recording_is_received_untold(name, rate, format, symbol_rate, snr_db, tmp_path):
    flags = ["--sample-rate", str(rate)] if rate else []
    report = json.loads(
        command(*POLTRACK, "recover", shared(f"recordings/{name}"), "--json", *flags, cwd=tmp_path)
    )
    assert report["format"].startswith(format)
    assert report["symbol_rate"] == pytest.approx(symbol_rate, rel=1e-3)
    assert report["snr_db"][0] > snr_db


@pytest.mark.parametrize(
    ("format", "snr_db", "degrees"), [("32apsk", 16.5, 22.5), ("16apsk", 14, 30)]
)
def test_a_turn_that_fits_one_ring_does_not_pass_for_lock(format, snr_db, degrees):
    link = replace(RADIO, format=format, snr_db=snr_db)
    sent, samples = link.capture(70_000)
    samples[:, 4 * 40_000 :] *= np.exp(1j * np.radians(degrees))
    receiver = poltrack.receiver(**link.receiver_arguments())
    recovered = receiver.process(samples, last=True)[:, receiver.delay() :]
    assert receiver._segments()[0][1] > 38_000
    assert score(recovered, sent, 46_000, 69_000).snr_db > snr_db - 0.5


@pytest.mark.parametrize(("frequency", "level_db"), [(0.21, -10), (1.2, 20)])
@pytest.mark.parametrize(("first", "end"), [(0, 15_000), (10_000, 20_000)])
def test_a_tone_that_is_switched_within_the_opening_leaves_no_trace(
    frequency, level_db, first, end
):
    link = replace(RADIO, format="pm-16qam", snr_db=22)
    sent, samples = link.capture(60_000)
    times = np.arange(samples.shape[1]) / link.sps
    is_on = (times >= first) & (times < end)
    samples += is_on * 10 ** (level_db / 20) * np.exp(2j * np.pi * frequency * times)
    receiver = poltrack.receiver(sample_rate=link.sample_rate, polarizations=1, inputs=1)
    recovered = receiver.process(samples, last=True)[:, receiver.delay() :]
    for span in ((500, 9000), (35_000, 59_000)):
        assert score(recovered, sent, *span).snr_db > link.snr_db - 0.5, span
