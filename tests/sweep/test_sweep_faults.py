# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps over what moves in a channel, and over echoes, spurs, jitter and passbands."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack import _native
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._link import theory
from gnuradio.poltrack._link.paper import nominal_link
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink

SHORT = {"max_symbols": 131_072, "errors": 10**6}
# Mild ones, at 28 GBd.
FAULTS = [
    {"fade_db": 1, "fade_frequency": 3e6},
    {"agc_step_db": 1, "agc_interval": 1e-7},
    {"frequency_ramp": 1e14},
    {"xy_frequency_offset": 2e7},
    {"phase_tone": 0.2, "phase_tone_frequency": 2e8},
    {"dither": 0.1, "dither_frequency": 4e6},
]


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: next(iter(fault)))
def test_compiled_links_have_the_stream_of_the_block(fault):
    link = nominal_link("16qam", snr_db=17, **fault)
    tracker = poltrack.tracker("16qam", *link.drift, agc=False, reacquire=False)
    rows = _native.run_links(link.modulation, True, link.fibre, [tracker], True, 0, 16, 0, 4096, 0)
    for seed, compiled in enumerate(rows):
        sent = link.transmitter(seed).generate(4096)
        received = poltrack.channel(*link.drift, link.esn0_db, seed, **fault).process(sent)
        np.testing.assert_array_equal(link.channel(seed).process(sent), received)
        tracker.reset()
        by_hand = _native.score_link(
            link.modulation, True, tracker.process(received), sent, True, False, seed, 0, False
        )
        assert compiled["errors"] == by_hand["errors"]


@pytest.mark.parametrize("receiver", ["tracker", "auto_tracker"])
def test_a_slow_fade_gives_the_mean_error_rate_of_its_levels(receiver):
    link = {"snr_db": 17, "fade_frequency": 28e9 / 65_536, "linewidth": 1e4, "pol_linewidth": 10}
    job = {"receivers": receiver, "max_symbols": 2**20, "errors": 10**6}
    (point,) = poltrack.sweep("fade_db", [4], **job, **link)["points"]
    levels = 20.01 - 4 * np.sin(np.pi * np.arange(32) / 32) ** 2
    expected = np.mean([theory.ser("16qam", level) for level in levels])
    assert point["ser"] == pytest.approx(expected, rel=0.15)


@pytest.mark.slow
def test_a_frequency_can_be_the_axis_and_the_sweep_resumes(tmp_path, capsys):
    flags = "--over phase_tone_frequency --values 100kHz 1G --phase-tone 0.3rad --max-symbols 1e5"
    results = []
    for _ in range(2):
        assert main(["sweep", *flags.split(), "--output", str(tmp_path), "--json"]) == 0
        results.append(json.loads(capsys.readouterr().out))
    slow, fast = results[0]["points"]
    assert fast["ser"] > 10 * slow["ser"]
    assert results[0]["settings"]["links"]["pm-16qam"]["phase_tone"] == 0.3
    assert results[1] == results[0]


def test_the_tolerance_of_a_ramp_is_per_symbol_squared():
    (point,) = poltrack.sweep("frequency_ramp", tolerance=True, **SHORT)["points"]
    assert point["tolerance_per_symbol"] == pytest.approx(point["tolerance"] / 28e9**2)
    values = [point["tolerance"] / 2, point["tolerance"] * 2]
    below, above = poltrack.sweep("frequency_ramp", values, **SHORT)["points"]
    assert below["ser"] < theory.TARGET_SER < above["ser"]


def test_simulate_takes_the_flags(capsys):
    rates = []
    for flags in ("", "--dither 0.2 --dither-frequency 10M"):
        assert main(["simulate", "--symbols", "50000", *flags.split(), "--json"]) == 0
        rates.append(json.loads(capsys.readouterr().out)["ser"])
    assert rates[1] > 10 * rates[0]


def test_each_setting_of_a_waveform_reaches_its_link():
    common = {name: value for fault in FAULTS for name, value in fault.items()}
    common |= {"jitter": 1e-12, "jitter_frequency": 1e7, "passband": 3e10, "passband_order": 3}
    common |= {"passband_offset": 1e9, "passband_count": 2}
    ends = {"transmitter_echo_db": -20, "transmitter_echo_delay": 2**-28, "receiver_spur_db": -10}
    ends |= {"transmitter_echo_phase_deg": 180, "transmitter_echo_tributary": 3}
    ends |= {"receiver_spur_frequency": -(2**33), "receiver_q_bandwidth": 2**34}
    shared = {"symbol_rate": 2**35, "sps": 2, "rolloff": 0.2}
    ours = WaveformLink.of(nominal_link("qpsk", **shared, **common, **ends))
    assert ours == replace(
        WaveformLink.of(nominal_link("qpsk", **shared)),
        format=ours.format,
        transmitter=IqFaults(echoes=((128, -20, 180, "YI"),)),
        receiver=IqFaults(q_bandwidth=0.5, spurs=((-0.25, -10),)),
        **common,
    )


def test_a_users_receiver_gets_the_spur_and_knows_the_settings():
    seen = []

    def own(link):
        def process(samples):
            tone = np.exp(2j * np.pi * 3e9 / link.sample_rate * np.arange(samples.shape[1]))
            seen.append((abs(samples[0] @ tone.conj()) / len(tone), link.fade_db, link.passband))
            return samples

        return SimpleNamespace(process=process)

    job = {"receivers": own, "workers": 1, "max_symbols": 16_384, "receiver_spur_frequency": 3e9}
    poltrack.sweep("receiver_spur_db", [-6], **job)
    assert seen[0] == (pytest.approx(0.5, abs=0.02), 0, None)


@pytest.mark.parametrize(
    ("over", "value", "fixed", "message"),
    [
        ("fade_db", 3, {}, "fade_db needs fade_frequency"),
        ("agc_interval", 1e-6, {}, "agc_interval needs agc_step_db"),
        ("snr_db", 15, {"passband_count": 3}, "passband_count needs passband"),
        ("receiver_echo_db", -10, {}, "receiver_echo_db needs receiver_echo_delay"),
        ("dither_frequency", 1e12, {"dither": 0.1}, "dither_frequency must"),
        ("passband_count", 2.5, {"passband": 3e10}, "passband_count must"),
        ("receiver_spur_frequency", 1e12, {"receiver_spur_db": 0}, "spurs.*symbol rate of 1"),
        (
            "receiver_echo_tributary",
            5,
            {"receiver_echo_db": -10, "receiver_echo_delay": 1e-9},
            "receiver_echo_tributary must",
        ),
    ],
)
def test_half_a_fault_or_a_bad_one_is_refused_at_once(over, value, fixed, message):
    with pytest.raises(ValueError, match=message):
        poltrack.sweep(over, [value], receivers="receiver", **fixed)
