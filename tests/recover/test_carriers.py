# SPDX-License-Identifier: GPL-3.0-or-later
"""Carriers side by side: finding them, cancelling a subcarrier's mirror, and receiving them all."""

import csv
import json
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack import _native
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink
from support import in_pieces, noise
from testbed.random_carriers import Subcarrier, SubcarrierLink, draw, limits_db, skewed, snr_of

FORMATS = ["pm-qpsk", "pcs-64qam-5", "pm-64qam", "pm-16qam"]
SKEWS = np.array([1.5e-12, 0.8e-12])
FOUR = SubcarrierLink.even(
    FORMATS,
    snr_db=22,
    transmitter=skewed(SKEWS, quadrature_deg=3, imbalance_db=0.4),
    receiver=skewed(-1e-12, quadrature_deg=2),
    dispersion_ps_nm=4000,
    clock_ppm=30,
    linewidth=40e3,
    sop_rate=1e5,
)


def found_in(samples, sample_rate):
    bands = _native.find_carriers(samples, len(samples), sample_rate, 1550e-9)
    return np.array([(band.centre, band.width) for band in bands]) * sample_rate


def recover_all(link, samples, **more):
    return poltrack.recover(samples, sample_rate=link.sample_rate, carriers="all", **more)


def assert_faults(skews, quadratures, imbalances):
    """X and Y may be swapped, and only the signs of the last two together are known."""
    assert sorted(skews) == pytest.approx(sorted(SKEWS), abs=0.15e-12)
    assert np.abs(quadratures) == pytest.approx([3, 3], abs=0.8)
    assert np.abs(imbalances) == pytest.approx([0.4, 0.4], abs=0.12)


@pytest.fixture(scope="module")
def four():
    sent, samples = FOUR.capture(20_000)
    return sent, samples, recover_all(FOUR, samples, reference=sent[::-1])


@pytest.mark.parametrize("seed", range(6))
def test_carriers_of_any_rate_and_power_are_found_where_they_touch(seed):
    rng = np.random.default_rng(seed)
    count = [2, 3, 5, 9, 17, 32][seed]
    rates, rolloffs = rng.uniform(1, 2, count), rng.choice([0.03, 0.1, 0.3, 0.6], count)
    widths = rates * (1 + rolloffs) + rng.choice([0, 0, 0.3], count)
    scale = rng.uniform(60e9, 120e9) / widths.sum()
    centres = scale * (np.cumsum(widths) - widths / 2 - widths.sum() / 2)
    parts = zip(scale * rates, centres, rolloffs, rng.uniform(-3, 3, count), strict=True)
    link = SubcarrierLink(
        snr_db=rng.uniform(12, 25),
        symbol_rate=64e9,
        sps=2,
        frequency_offset=1e9,
        subcarriers=tuple(Subcarrier("pm-16qam", *part) for part in parts),
    )
    found = found_in(link.capture(6000, seed)[1], link.sample_rate)
    assert len(found) == count
    assert abs((found[:, 0] - 1e9 - centres) / (scale * rates)).max() < 0.04
    assert found[:, 1] == pytest.approx(scale * rates, rel=0.12)


@pytest.mark.parametrize(
    "fault",
    [
        {"transmitter": IqFaults(echoes=((3.3, -6, 40),))},
        {"transmitter": IqFaults(echoes=((60, -12, 0),))},
        {"receiver": IqFaults(spurs=((0.2, -5), (-0.3, -5), (0.9, 5)))},
        {"frequency_offset": 22e9, "snr_db": 35, "receiver": IqFaults(quadrature_deg=8)},
    ],
    ids=["notches", "ripple", "tones", "image"],
)
def test_one_carrier_stays_one(fault):
    link = WaveformLink(**{"snr_db": 25} | fault)
    assert len(found_in(link.capture(40_000)[1], link.sample_rate)) == 1


@pytest.mark.parametrize("period", [127, 255, 511, 1023])
def test_the_lines_of_a_short_pattern_are_no_carriers(period):
    link = WaveformLink(snr_db=25, linewidth=1e5)
    sent = np.tile(poltrack.transmitter("pm-16qam").generate(period), 40_000 // period)
    assert len(found_in(link.transmit(sent), link.sample_rate)) <= 1


@pytest.mark.slow
def test_a_weak_carrier_opposite_a_strong_one_is_neither_its_image_nor_its_data():
    parts = Subcarrier("pm-qpsk", 16e9, -20e9, 0.1, -13), Subcarrier("pm-16qam", 16e9, 20e9, 0.1)
    link = SubcarrierLink(snr_db=26, sps=2.5, subcarriers=parts, frequency_offset=0)
    sent, samples = link.capture(8000)
    result = recover_all(link, samples)
    snrs = [snr_of(*pair) for pair in zip(result.carriers, sent, strict=True)]
    assert snrs == pytest.approx([15.8, 28.8], abs=0.7)


@pytest.mark.slow
def test_subcarriers_of_unequal_power_keep_their_data_and_give_no_false_quadrature():
    link = SubcarrierLink.even(["pm-16qam"] * 4, 0.02, 0, snr_db=22, transmitter=skewed(2e-12))
    powers = zip(link.subcarriers, (-3, -1, 0, 0), strict=True)
    parts = tuple(replace(part, power_db=db) for part, db in powers)
    link = replace(link, subcarriers=parts, frequency_offset=1e6, linewidth=50e3)
    sent, samples = link.capture(10_000)
    result = recover_all(link, samples)
    snrs = [snr_of(*pair) for pair in zip(result.carriers, sent, strict=True)]
    assert snrs == pytest.approx(limits_db(link), abs=0.5)
    (laser,) = result.report["total"]["transmitters"]
    assert laser["iq_skew"] == pytest.approx([2e-12] * 2, rel=0.1)
    assert max(abs(degrees or 0) for degrees in laser["quadrature_deg"]) < 1.5


@pytest.mark.parametrize("case", ["same data", "no mirror"])
def test_a_transmitter_that_cannot_be_measured_has_no_figures(case):
    link = SubcarrierLink.even(["pm-16qam"] * 2, snr_db=22, transmitter=skewed(2e-12))
    if case == "no mirror":
        parts = Subcarrier("pm-qpsk", 16e9, -20e9), Subcarrier("pm-qpsk", 24e9, 18e9)
        link = replace(link, subcarriers=parts)
    sent, samples = link.capture(8000)
    if case == "same data":
        samples = link.transmit([[row, row] for row in sent[0]])
    report = poltrack.recover(samples, sample_rate=link.sample_rate).report
    assert report["locked"]
    assert report["measurements"]["transmitter_iq_skew"] == [None, None]
    assert any("same data" in text for text in report["warnings"]) == (case == "same data")


@pytest.mark.slow
def test_a_prompt_receiver_waits_for_the_mirror(four):
    settings = ("pm-16qam", 16e9, FOUR.sample_rate, 0.05, 4000)
    receiver = poltrack.receiver(*settings, frequency_offset=25.8e9, max_latency=2000)
    receiver.process(np.tile(four[1], 2)[:, :160_000], last=True)
    assert receiver.status()["carrier_count"] == 4
    assert np.mean(receiver.status()["snr_db"]) == pytest.approx(22, abs=0.6)


@pytest.mark.slow
def test_pilots_on_every_subcarrier_give_each_its_payload():
    frame = poltrack.pilots.periodic("pm-16qam", 1024, 32, 64)
    link = SubcarrierLink.even(["pm-16qam"] * 2, snr_db=22, transmitter=skewed(2e-12))
    payloads = link.capture(12 * frame.payload_length)[0]
    sent = [poltrack.pilot_inserter(frame).process(own, last=True) for own in payloads]
    samples = link.transmit([[own[p] for own in sent] for p in range(2)])
    result = recover_all(link, samples, pilots=frame, reference=payloads)
    for carrier in result.carriers:
        assert min(carrier.report["reference"]["snr_db"]) > 21.4
    share = frame.payload_length / frame.frame_length
    assert result.report["total"]["bit_rate"] == pytest.approx(512e9 * share, rel=1e-3)


def test_a_fold_moves_both_sides_towards_zero_without_a_jump():
    folder, size = _native.band_folder(4096, 1024, [0, 1200]), 4096
    times = np.arange(-folder.margin, 5 * folder.hop + folder.margin)
    tones = {1450.3: 1, -1500.7: 0.5j, 200.2: 2}
    samples = sum(a * np.exp(2j * np.pi * bin / size * times) for bin, a in tones.items())
    low, high = folder.fold(samples[None])[:, 0]
    turns = 2j * np.pi * np.arange(len(low)) / 1024
    assert abs(low - 2 * np.exp(200.2 * turns)).max() < 0.01
    assert abs(high - np.exp(250.3 * turns) - 0.5j * np.exp(-300.7 * turns)).max() < 0.01
    with pytest.raises(ValueError, match="do not fit"):
        _native.band_folder(4096, 1024, [1600])


@pytest.mark.parametrize("jitter", [0, 0.2])
def test_the_shaper_makes_a_subcarrier_on_the_transmitters_clock(jitter):
    sent = poltrack.transmitter("pm-qpsk").generate(3000)
    timing = {"clock_ppm": 200, "jitter": jitter, "jitter_frequency": 0.01}
    plain = poltrack.pulse_shaper(1, 8, 0.2, **timing).process(sent, last=True)
    moved = poltrack.pulse_shaper(1, 8, 0.2, frequency_offset=-2.3, **timing).process(sent, True)
    times = np.arange(plain.shape[1]) / 8
    clock = 1.0002 * (times - jitter * np.sin(2 * np.pi * 0.01 * times))
    assert abs(moved - plain * np.exp(-2j * np.pi * 2.3 * clock)).max() < 2e-3
    with pytest.raises(ValueError, match="frequency_offset"):
        poltrack.pulse_shaper(1, 8, 0.2, frequency_offset=3.5)


def test_each_subcarrier_comes_near_a_data_aided_receiver(four):
    sent, _, result = four
    assert [carrier.report["format"][:9] for carrier in result.carriers] == [f[:9] for f in FORMATS]
    snrs = [snr_of(*pair) for pair in zip(result.carriers, sent, strict=True)]
    assert snrs == pytest.approx(limits_db(FOUR), abs=0.35)
    for carrier, part, snr_db in zip(result.carriers, FOUR.subcarriers, snrs, strict=True):
        report = carrier.report
        place = part.frequency_offset * (1 + 30e-6) + FOUR.frequency_offset
        assert report["frequency_offset"] == pytest.approx(place, abs=2e6)
        assert carrier.traces["frequency_offset"] == pytest.approx(place, abs=2e6)
        assert report["mirror"]["frequency_offset"] == pytest.approx(0.8e9 - place, abs=2e6)
        assert np.mean(report["reference"]["snr_db"]) == pytest.approx(snr_db, abs=0.1)
        assert (report["sample_rate"], report["carrier_count"]) == (FOUR.sample_rate, 4)
        assert report["dispersion_ps_nm"] == pytest.approx(4000, abs=60)
        assert {entry["kind"] for entry in report["impairments"]} == {"iq_mismatch"}


def test_the_total_and_the_transmitters_faults(four):
    result = four[2]
    total, reports = result.report["total"], result.report["carriers"]
    assert total["bit_rate"] == pytest.approx(16e9 * (4 + 10 + 12 + 8), rel=0.01)
    assert total["gmi"] == pytest.approx(sum(report["reference"]["gmi"] for report in reports))
    assert total["gmi_bit_rate"] == pytest.approx(16e9 * total["gmi"], rel=1e-3)
    assert total["osnr_db"] == pytest.approx(22 + 10 * np.log10(64 / 12.5), abs=0.4)
    assert not total["gmi_is_blind"]
    (laser,) = total["transmitters"]
    assert laser["frequency_offset"] == pytest.approx(FOUR.frequency_offset, abs=2e6)
    assert_faults(laser["iq_skew"], laser["quadrature_deg"], laser["imbalance_db"])
    # With a reference, X is the transmitter's own.
    for report in reports:
        assert report["measurements"]["transmitter_iq_skew"] == pytest.approx(SKEWS, abs=0.15e-12)


def test_the_result_is_that_of_the_central_carrier_and_can_be_stored_and_drawn(four):
    result = pickle.loads(pickle.dumps(four[2]))
    assert result.report["format"] == FORMATS[1][:9] + result.report["format"][9:]
    assert np.array_equal(result.symbols, result.carriers[1].symbols)
    assert result.carriers[3].carriers == [result.carriers[3]]
    received, sent = result.carriers[3].aligned()
    assert np.mean(abs(received - sent) ** 2) < 0.01
    titles = [axes.get_title() for axes in result.plot().axes[1:]]
    assert [title[:5] for title in titles] == ["1: 21", "2: 21", "3: 21", "4: 21"]


def test_one_subcarrier_in_the_block_whatever_the_cuts_and_after_a_gap(four):
    samples = four[1]
    arguments = {"sample_rate": FOUR.sample_rate, "dispersion_ps_nm": None}
    receiver = poltrack.receiver(**arguments, frequency_offset=25e9)
    symbols = receiver.process(samples, last=True)
    status = receiver.status()
    assert (status["format"], status["carrier_count"]) == ("pm-16qam", 4)
    assert np.mean(status["snr_db"]) == pytest.approx(22, abs=0.5)
    names = ("iq_skew", "quadrature_deg", "imbalance_db")
    assert_faults(*(status["measurements"][f"transmitter_{name}"] for name in names))

    again = poltrack.receiver(**arguments, frequency_offset=25e9)
    pieces = in_pieces(again, samples, longest=5000)
    again._core.interrupt()
    pieces = np.hstack([pieces, again.process(samples[:, :0])])
    assert np.array_equal(pieces[:, :15_000], symbols[:, :15_000])
    again.process(samples[:, 33_333:], last=True)
    assert np.mean(again.status()["snr_db"]) == pytest.approx(22, abs=0.5)


@pytest.mark.slow
def test_the_mirror_is_followed_while_the_clock_wanders_and_the_sop_turns():
    link = SubcarrierLink.even(
        ["pm-16qam"] * 2, snr_db=24, transmitter=skewed([3e-12, -1e-12]), sop_rate=4e5, dgd=0.5
    )
    link = replace(link, jitter=8e-12, jitter_frequency=3e5, linewidth=50e3)
    result = poltrack.recover(link.capture(90_000)[1], sample_rate=link.sample_rate)
    assert result.report["carrier_count"] == 2
    assert result.traces["snr_db"][400:].mean(axis=1).min() > 23.3


@pytest.mark.slow
def test_the_wiring_and_the_skew_of_the_cables_are_found_on_the_innermost_carrier():
    link = SubcarrierLink.even(["pm-qpsk"] * 5, snr_db=15, receiver=skewed([22e-12, -17e-12]))
    sent, samples = link.capture(8000)
    samples[1] = samples[1].conj()
    result = recover_all(link, samples)
    assert min(snr_of(*pair) for pair in zip(result.carriers, sent, strict=True)) > 14.5
    assert result.report["total"]["transmitters"] == []


@pytest.mark.slow
def test_one_that_fails_costs_only_its_row_and_the_blind_gmi_is_the_true_one():
    parts = Subcarrier("pm-16qam", 10e9, -20e9, 0.2), Subcarrier("pm-64qam", 20e9, 18e9, 0.1, 3)
    link = SubcarrierLink(snr_db=15, symbol_rate=30e9, sps=3, subcarriers=parts, linewidth=50e3)
    sent, samples = link.capture(10_000)
    hiss = np.fft.fft(noise(samples.shape))
    samples = samples + np.fft.ifft(hiss * (abs(np.fft.fftfreq(hiss.shape[1]) + 0.04) < 0.05))
    samples[0, 5000:5003] = np.nan
    blind, scored = (recover_all(link, samples, reference=one).report for one in (None, sent))
    assert [report["locked"] for report in blind["carriers"]] == [True, False, True]
    assert "no symbol clock" in blind["carriers"][1]["cause"]
    assert blind["carriers"][1]["band"]["centre"] == pytest.approx(-3.6e9, abs=0.2e9)
    assert blind["bad_samples"] == 3
    assert (blind["total"]["gmi_is_blind"], scored["total"]["gmi_is_blind"]) == (True, False)
    assert blind["total"]["gmi"] == pytest.approx(scored["total"]["gmi"], abs=0.15)
    assert scored["total"]["gmi"] < 19


def test_one_carrier_is_all_that_a_plain_capture_has():
    link = WaveformLink()
    samples = link.capture(8000)[1]
    plain = poltrack.recover(samples, sample_rate=link.sample_rate)
    (only,) = recover_all(link, samples).carriers
    assert np.array_equal(only.symbols, plain.symbols)
    assert (plain.report["carrier_count"], plain.report["mirror"]) == (1, None)
    assert only.report["warnings"] == plain.report["warnings"]


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ({"carriers": "both"}, "carriers must be"),
        ({"carriers": "all", "frequency_offset": 1e9}, "frequency_offset"),
        ({"carriers": "all", "tracker": poltrack.auto_tracker("pm-qpsk")}, "tracker"),
        ({"carriers": "all", "rolloff": 7}, "rolloff"),
        ({"carriers": "all", "data_aided": True}, "needs a reference"),
    ],
)
def test_what_cannot_go_with_all_carriers_is_refused(arguments, word):
    with pytest.raises(ValueError, match=word):
        poltrack.recover(noise((2, 9000)), sample_rate=8e10, **arguments)


@pytest.mark.slow
def test_the_command_gives_each_its_row_and_its_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    link = SubcarrierLink.even(["pm-qpsk", "pm-16qam"], snr_db=17, transmitter=skewed(2e-12))
    sent, samples = link.capture(8000)
    np.save("two.npy", samples)
    np.save("sent.npy", sent)
    flags = ["recover", "two.npy", "--sample-rate=128G", "--carriers=all", "--reference=sent.npy"]
    assert main([*flags, "--output=out.npy", "--table=table.csv"]) == 0
    text = capsys.readouterr().out
    assert "384 Gbit/s" in text
    assert "older" not in text
    assert [np.load(f"out-{number}.npy").shape[0] for number in (1, 2)] == [2, 2]
    assert (tmp_path / "two-recovered.png").exists()
    with (tmp_path / "table.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["carrier"], row["format"]) for row in rows] == [
        ("1", "pm-qpsk"),
        ("2", "pm-16qam"),
    ]
    assert max(float(row["reference.ber"]) for row in rows) < 2e-3

    (tmp_path / "out-1.npy").unlink()
    assert main([*flags, "--output=out.npy"]) == 2
    assert "out-2.npy exists" in capsys.readouterr().err
    assert main([*flags[:3], "--no-plot", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["carrier_count"] == 2


@pytest.mark.slow
def test_the_numbered_files_of_an_earlier_capture_are_named_and_kept(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("two.npy", SubcarrierLink.even(["pm-qpsk"] * 2, snr_db=17).capture(8000, 0)[1])
    older = ["out-01.npy", "out-3.npy", "traces-3.npz"]
    kept = [*older, "out-3.mat", "out-3b.npy", "layout-3.npy"]
    for name in [*kept, "out-2.npy"]:
        (tmp_path / name).write_text("earlier")
    flags = "--sample-rate=128G --carriers=all --output=out.npy --traces=traces.npz --force"
    assert main(["recover", "two.npy", *flags.split(), "--no-plot"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert re.findall(r"older, and not of this capture: (.*?)\.(?: |$)", text) == [", ".join(older)]
    assert {(tmp_path / name).read_text() for name in kept} == {"earlier"}
    assert len(np.load("out-2.npy")) == 2


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "index"), [(1006, 7), (1044, 6)])
def test_the_mirror_is_sought_although_a_step_of_the_front_end_goes_astray(seed, index):
    link = draw(seed)
    samples = link.capture(24_000, seed)[1]
    carriers = poltrack.recover(samples, sample_rate=link.sample_rate, carriers="all").carriers
    assert carriers[index].report["mirror"] is not None
