# SPDX-License-Identifier: GPL-3.0-or-later
"""What `recover` names on links whose faults are known, and the costs that theory gives them."""

import csv
import sys
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink
from support import ROOT, command, noise
from testbed.random_links import WORLDS, draw
from testbed.true_costs import examine

RATE = 32e9
QUIET = WaveformLink(snr_db=24, linewidth=2e4, sps=4)
SYMBOLS = 40_000


def report_of(link, samples, **more):
    return poltrack.recover(samples, sample_rate=link.sample_rate, **more).report


def of_kind(report, kind):
    return [entry for entry in report["impairments"] if entry["kind"] == kind]


def bent(link, sent, curve, seed=0):
    """The capture of a transmitter whose field goes through a curve."""
    field = curve(poltrack.pulse_shaper(1, link.sps, link.rolloff).process(sent, last=True))
    esn0_db = link.snr_db + 10 * np.log10(2 / link.sps)
    channel = poltrack.channel(link.sample_rate, 2e4, 0, esn0_db, seed, frequency_offset=3e8)
    return channel.process(field / np.std(field))


def modulator(drive):
    return lambda field: np.sin(drive * field.real) + 1j * np.sin(drive * field.imag)


@pytest.mark.slow
@pytest.mark.parametrize("world", WORLDS)
def test_most_faults_of_random_links_are_named_with_their_cost(world):
    found = [examine(draw(world, seed, SYMBOLS), seed % 2) for seed in range(4000, 4008)]
    named, missed = (sum(len(getattr(one, n)) for one in found) for n in ("named", "missed"))
    assert named > 4 * missed, [one.missed for one in found]
    assert sum(bool(one.invented) for one in found) <= 1, [one.invented for one in found]


@pytest.mark.parametrize(
    ("format", "snr_db"),
    [
        ("pm-bpsk", 6),
        ("pm-qpsk", 30),
        ("pm-8psk", 12),
        ("pm-16qam", 13),
        ("pcs-64qam-4.6", 16),
        ("ps-qpsk", 9),
    ],
)
def test_a_link_without_faults_has_none(format, snr_db):
    link = replace(QUIET, format=format, snr_db=snr_db, linewidth=2e3, sps=2.5)
    report = report_of(link, link.capture(20_000, 1)[1], format=format)
    assert (report["impairments"], report["warnings"]) == ([], [])
    assert report["spectral_osnr_db"] == pytest.approx(
        snr_db + 10 * np.log10(RATE / 12.5e9), abs=0.2
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_an_echo_in_one_tributary_is_placed(seed):
    rng = np.random.default_rng(seed)
    delay, level_db = rng.choice([-1, 1]) * rng.uniform(15, 900), rng.uniform(-24, -15)
    name, end = ("XI", "XQ", "YI", "YQ")[seed], ("transmitter", "receiver")[seed // 3]
    link = replace(QUIET, **{end: IqFaults(echoes=((delay, level_db, 0, name),))})
    sent, samples = link.capture(SYMBOLS, seed)
    (echo,) = of_kind(report_of(link, samples, reference=sent), "echo")
    assert (echo["tributary"], echo["undone"]) == (name, True)
    assert echo["delay"] * RATE == pytest.approx(delay, abs=0.1)
    assert echo["level_db"] == pytest.approx(level_db, abs=1)


@pytest.mark.parametrize("seed", range(4))
def test_a_reference_gives_the_transmitters_figures_their_places_and_signs(seed):
    rng = np.random.default_rng(seed)
    skews, degrees, gain_db = rng.uniform(-0.06, 0.06, 4), rng.uniform(-4, 4), rng.uniform(-1, 1)
    link = replace(QUIET, transmitter=IqFaults(tuple(skews), degrees, gain_db), dgd=0.3)
    sent, samples = link.capture(20_000, seed)
    found = report_of(link, samples.conj() if seed % 2 else samples, reference=sent)["measurements"]
    assert np.multiply(found["transmitter_iq_skew"], RATE) == pytest.approx(
        np.diff(skews)[::2], abs=0.004
    )
    assert found["transmitter_quadrature_deg"] == pytest.approx([degrees] * 2, abs=0.3)
    assert found["transmitter_imbalance_db"] == pytest.approx([gain_db] * 2, abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(("drive", "with_reference"), [(0.6, False), (0.9, True), (1.1, True)])
def test_compression_costs_the_snr_that_is_missing(drive, with_reference):
    sent = poltrack.transmitter("16qam", 3).generate(SYMBOLS)
    samples, reference = bent(QUIET, sent, modulator(drive)), sent if with_reference else None
    result = poltrack.recover(samples, sample_rate=QUIET.sample_rate, reference=reference)
    (found,) = result.report["impairments"]
    assert (found["kind"], found["of"], found["undone"]) == ("compression", "tributaries", False)
    # An overdriven modulator also wastes power beside the band, which is no part of the cost.
    missing_db = QUIET.snr_db - np.mean(result.report["snr_db"])
    assert found["cost_db"] == pytest.approx(missing_db, abs=0.3 if drive < 1 else 1)
    assert result.report["rolloff"] == pytest.approx(QUIET.rolloff, abs=0.05)
    assert any("Give the roll-off" in one for one in result.report["warnings"]) == (drive > 1)
    if with_reference:
        sine = np.sin(drive * result.traces["drive"] / np.sqrt(2))
        for curve in result.traces["transfer"]:
            assert curve == pytest.approx(
                sine * (curve @ sine) / (sine @ sine), abs=0.05 if drive < 1 else 0.15
            )


def test_an_amplifier_compresses_the_envelope():
    sent = poltrack.transmitter("16qam", 4).generate(SYMBOLS)
    report = report_of(QUIET, bent(QUIET, sent, lambda x: x / (1 + abs(x) ** 4 / 4) ** 0.25))
    (found,) = report["impairments"]
    assert (found["kind"], found["of"]) == ("compression", "envelope")
    assert found["cost_db"] == pytest.approx(QUIET.snr_db - np.mean(report["snr_db"]), abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("format", "dispersion", "rail"),
    [("16qam", 3000, 1.4), ("16qam", 3000, 1.7), ("16qam", 0, 1.2), ("qpsk", 0, 1.15)],
)
def test_clipping_costs_the_snr_that_is_missing(format, dispersion, rail):
    link = replace(QUIET, format=format, dispersion_ps_nm=dispersion, sps=2.5)
    parts = link.capture(SYMBOLS, 5)[1].view(np.float32)
    report = report_of(link, np.clip(parts, -rail, rail).view(np.complex64))
    (found,) = of_kind(report, "clipping")
    assert found["share"] == pytest.approx(np.mean(abs(parts) > rail), rel=0.15)
    assert found["cost_db"] == pytest.approx(
        link.snr_db - np.mean(report["snr_db"]), rel=0.35 if found["share"] > 0.04 else 0.2
    )


def test_points_off_the_grid_are_warned_of():
    axis = np.array([-3.25, -0.9, 0.9, 3.25])
    points = (axis[:, None] + 1j * axis).ravel()
    sent = np.random.default_rng(6).choice(points / points.std(), (2, 20_000))
    report = report_of(QUIET, QUIET.transmit(sent), format="16qam")
    assert any("lie off the format" in warning for warning in report["warnings"])
    assert not of_kind(report, "compression")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frequency", "amplitude"),
    [(2e-4, 1.5), (2e-3, 0.3), (0.0078, 0.15), (0.0116, 0.15), (0.03, 0.05)],
)
def test_a_tone_on_the_laser_is_no_linewidth(frequency, amplitude):
    link = replace(
        QUIET, linewidth=1e5, phase_tone=amplitude, phase_tone_frequency=frequency * RATE
    )
    report = report_of(link, link.capture(60_000, 7)[1])
    (found,) = of_kind(report, "phase_modulation")
    assert found["frequency"] == pytest.approx(frequency * RATE, rel=0.02)
    assert found["amplitude"] == pytest.approx(amplitude, rel=0.15)
    assert report["measurements"]["linewidth"] == pytest.approx(1e5, rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("frequency", [1e-4, 3e-3, 1 / 160, 0.02])
def test_a_fade_has_its_depth_and_its_frequency(frequency):
    link = replace(QUIET, fade_db=1.5, fade_frequency=frequency * RATE)
    (found,) = report_of(link, link.capture(SYMBOLS, 12)[1])["impairments"]
    assert (found["kind"], found["depth_db"]) == ("fading", pytest.approx(1.5, abs=0.2))
    assert found["frequency"] == pytest.approx(frequency * RATE, rel=0.02)


@pytest.mark.slow
def test_a_part_of_the_reference_gives_the_signs_and_one_row_a_warning():
    link = replace(QUIET, transmitter=IqFaults((0, 0.06, 0.03, 0)))
    for seed in range(3):
        sent, samples = link.capture(20_000, seed)
        found = report_of(link, samples, reference=sent[:, 3000:4000])["measurements"]
        assert np.multiply(found["transmitter_iq_skew"], RATE) == pytest.approx(
            [0.06, -0.03], abs=0.004
        )
    assert "either sign" in report_of(link, samples, reference=sent[0])["warnings"][-1]


def test_the_receivers_imbalance_is_no_pdl():
    parts = QUIET.capture(20_000, 13)[1].view(np.float32).reshape(2, -1, 2)
    parts *= np.float32([[[1.09, 0.9]], [[0.9, 1.09]]])
    assert report_of(QUIET, parts.view(np.complex64)[..., 0])["measurements"]["pdl_db"] < 0.2


@pytest.mark.slow
def test_phase_noise_costs_the_snr_that_is_missing():
    link = replace(QUIET, format="pm-qpsk", linewidth=4e6)
    report = report_of(link, link.capture(SYMBOLS, 8)[1])
    (found,) = report["impairments"]
    assert found["kind"] == "phase_noise"
    assert found["cost_db"] == pytest.approx(link.snr_db - np.mean(report["snr_db"]), abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("change", [{"sop_rate": 3e5}, {"xy_frequency_offset": 1e8}])
def test_the_sop_rate_is_the_fibres_alone(change):
    link = replace(QUIET, dgd=0.3, **change)
    found = report_of(link, link.capture(SYMBOLS, 9)[1])["measurements"]["sop_rate"]
    assert found == pytest.approx(link.sop_rate, abs=4e4)


@pytest.mark.slow
def test_a_short_pattern_has_no_echo_of_its_own():
    sent = np.tile(poltrack.transmitter("16qam", 10).generate(511), 60)
    report = report_of(QUIET, bent(QUIET, sent, modulator(0.5)))
    assert report["locked"]
    assert [entry["kind"] for entry in report["impairments"]] == ["compression"]
    assert report["measurements"]["sop_rate"] < 4e4


@pytest.mark.slow
@pytest.mark.parametrize(("snr_db", "period"), [(150, 20_000), (31, 20_000), (24, 127)])
def test_the_receivers_own_errors_are_no_faults_of_a_link_without_an_offset(snr_db, period):
    link = replace(QUIET, snr_db=snr_db, frequency_offset=0, linewidth=0)
    sent = np.tile(poltrack.transmitter("16qam", 11).generate(period), 20_000 // period)
    report = report_of(link, link.transmit(sent), format="16qam", symbol_rate=RATE, rolloff=0.1)
    assert (report["locked"], report["impairments"]) == (True, [])


def test_a_result_that_an_earlier_release_pickled_opens():
    result = poltrack.recover(QUIET.capture(5000)[1], "16qam", RATE, QUIET.sample_rate)
    old = object.__new__(type(result))
    old.__setstate__({"symbols": result.symbols, "report": result.report, "_format": "16qam"})
    assert old.traces == {}
    assert np.array_equal(old.soft_bits(), result.soft_bits())


def test_a_brief_lock_says_that_it_was_not_examined():
    link = replace(QUIET, format="pm-qpsk")
    samples = np.pad(link.capture(1500)[1], ((0, 0), (8000, 8000)))
    report = report_of(link, samples + 0.02 * noise(samples.shape))
    assert (report["locked"], report["impairments"]) == (True, [])
    assert any("No impairments were looked for" in warning for warning in report["warnings"])


def test_the_text_and_the_table_name_the_costliest_first(tmp_path, capsys):
    faults = IqFaults(echoes=((40, -25),), spurs=((0.125, -15),))
    link = replace(QUIET, receiver=faults)
    np.save(tmp_path / "a.npy", link.capture(20_000)[1])
    table = tmp_path / "a.csv"
    main(
        ["recover", str(tmp_path / "a.npy"), "--sample-rate=128G", "--no-plot", f"--table={table}"]
    )
    (row,) = csv.DictReader(table.read_text().splitlines())
    spur, echo = row["impairments"].split("; ")
    assert spur.startswith("a spur at 4 GHz, -15 dB: costs 9.")
    assert echo.startswith("an echo at 1.25 ns, -25 dB: costs 2.")
    assert f"limits         {spur}\n               {echo}\n" in capsys.readouterr().out


@pytest.mark.slow
def test_one_round_of_predistortion_mends_the_example():
    lines = command(sys.executable, ROOT / "examples" / "predistort.py").splitlines()
    perfect, poor, mended = (float(line.split()[2]) for line in lines)
    assert poor < perfect - 1
    assert mended > perfect - 0.5
