# SPDX-License-Identifier: GPL-3.0-or-later
"""GMI, penalties and targets in sweeps, against theory that shares no code with them."""

import csv

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._link import noise_alone, theory
from gnuradio.poltrack._link.paper import nominal_link
from gnuradio.poltrack._sweep.figures import sweep_figure
from scipy import optimize, special

STILL = {"linewidth": 0, "pol_linewidth": 0}
# It starts from the true channel and stays there, so on a still link only the noise is left.
FROZEN = "tracker:phase_step=0,sop_step=0"
THREE_DB = 10 * np.log10(2)


def square_qam_gmi(format, snr_db):
    """Four Gray-labelled tributaries, each by a dense integral over the received value."""
    given = poltrack.modulation(format)
    levels, which = np.unique(given.points[:, 0].real.round(5), return_inverse=True)
    priors, deviation = np.bincount(which, given.probabilities), np.sqrt(10 ** (-snr_db / 10) / 2)
    received, step = np.linspace(-9, 9, 20_001, retstep=True)
    joint = np.exp(-(((received[:, None] - levels) / deviation) ** 2) / 2) * priors + 1e-300
    labels = np.arange(len(levels)) ^ np.arange(len(levels)) >> 1
    nats = sum(
        -(part * np.log(part / joint.sum(axis=1))).sum()
        for bit in range(int(np.log2(len(levels))))
        for part in (joint[:, labels >> bit & 1 == value].sum(axis=1) for value in (0, 1))
    )
    return (
        4 * (special.entr(priors).sum() - nats * step / deviation / np.sqrt(2 * np.pi)) / np.log(2)
    )


@pytest.mark.parametrize(
    ("format", "snr_db"), [("qpsk", 4.3), ("16qam", 18.1), ("64qam", 17.5), ("pcs-64qam-5", 13.2)]
)
def test_gmi_in_noise_alone_is_the_integral(format, snr_db):
    (point,) = poltrack.sweep(
        "snr_db", [snr_db], formats=format, receivers=FROZEN, metric="gmi", **STILL
    )["points"]
    given, expected = poltrack.modulation(format), square_qam_gmi(format, snr_db)
    assert point["gmi_theory"] == pytest.approx(expected, abs=1e-3)
    assert point["gmi"] == pytest.approx(expected, abs=0.012)
    assert point["gmi_low"] < point["gmi"] < point["gmi_high"] < point["gmi_low"] + 0.03
    entropy = special.entr(given.probabilities).sum() / np.log(2)
    assert point["ngmi"] == pytest.approx(1 - (entropy - point["gmi"]) / given.bits_per_symbol)
    assert abs(point["penalty_db"]) < 0.06


def test_auto_tracker_stays_within_0_15_bits_of_noise_alone():
    results = poltrack.sweep(
        "snr_db",
        [14, 17, 30],
        formats=["64qam", "pcs-64qam-5"],
        receivers="auto_tracker",
        metric="gmi",
        max_symbols=2e5,
    )
    for point in results["points"]:
        assert -0.03 < square_qam_gmi(point["format"], point["snr_db"]) - point["gmi"] < 0.15
    (axes,) = sweep_figure(results).axes
    drawn = [line.get_ydata().tolist() for line in axes.lines if line.get_linestyle() == "-"]
    assert np.ravel(drawn).tolist() == [point["gmi"] for point in results["points"]]
    dashed = [line for line in axes.lines if line.get_linestyle() == "--"]
    assert dashed[0].get_ydata()[0] == pytest.approx(square_qam_gmi("64qam", 14), abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("metric", "snr_db"), [(None, 12), (None, 19), ("gmi", 12)])
def test_the_interval_of_the_gmi_covers_the_truth(metric, snr_db):
    job = {"receivers": FROZEN, "metric": metric, "max_symbols": 2**18, **STILL}
    points = [
        poltrack.sweep("snr_db", [snr_db], seed=seed, **job)["points"][0] for seed in range(30)
    ]
    truth = square_qam_gmi("16qam", snr_db)
    assert sum(point["gmi_low"] <= truth <= point["gmi_high"] for point in points) >= 25


def test_a_gmi_near_the_entropy_does_not_wait_for_errors():
    (point,) = poltrack.sweep("snr_db", [25], metric="gmi")["points"]
    assert point["symbols"] == 2**20
    assert point["gmi_low"] > 7.998


@pytest.mark.parametrize(
    "format", ["bpsk", "8psk", "8qam", "16qam", "32qam", "pcs-64qam-5", "32apsk"]
)
@pytest.mark.parametrize("differential", [False, True])
def test_the_formula_of_the_ber_is_what_is_counted(format, differential):
    esn0_db = theory.required_esn0_db(format) - 4
    sent = poltrack.transmitter(format, differential=differential).generate(400_000)
    probe = poltrack.ser_probe(format, differential)
    probe.process(poltrack.channel(1, 0, 0, esn0_db, random_start=False).process(sent), sent)
    assert probe.ber() == pytest.approx(theory.ber(format, esn0_db, differential), rel=0.03)


@pytest.mark.parametrize("kind", ["ser", "ber", "equivocation"])
def test_a_simulated_curve_is_that_of_the_formula(kind):
    named = nominal_link("qpsk", esn0_db=0, differential=False)
    own = nominal_link(poltrack.modulation("qpsk").points, esn0_db=0, differential=False)
    loss = noise_alone.loss_at(named, kind, 10.4)
    assert noise_alone._simulated(own, kind, 10.4) == pytest.approx(loss, rel=0.04)
    assert noise_alone.esn0_db_for(own, kind, loss) == pytest.approx(10.4, abs=0.03)


class Noisy:
    """It adds so much noise that the SNR falls by a known amount."""

    def __init__(self, link, loss_db=0.7):
        self.power = 10 ** (-link.snr_db / 10) * (10 ** (loss_db / 10) - 1)

    def process(self, samples):
        noise = np.random.default_rng(samples[0, :2].view(np.uint32)).normal(
            size=(2, *samples.shape)
        )
        return samples + (noise[0] + 1j * noise[1]) * np.sqrt(self.power / 2)


@pytest.mark.parametrize("metric", ["penalty", "ber", "ngmi"])
def test_a_known_loss_of_snr_is_the_penalty(metric):
    job = {"receivers": Noisy, "metric": metric, "max_symbols": 3e5, "workers": 1, **STILL}
    (point,) = poltrack.sweep("snr_db", [14], **job)["points"]
    assert point["penalty_of"] == metric.replace("penalty", "ser")
    assert point["penalty_db_low"] - 0.02 < 0.7 < point["penalty_db_high"] + 0.02
    assert point["penalty_db_high"] - point["penalty_db_low"] < 0.1


def test_the_snr_that_a_ber_needs_is_the_textbooks():
    job = {"receivers": FROZEN, "formats": "qpsk", "differential": False, "max_symbols": 3e5}
    (point,) = poltrack.sweep("snr_db", required_snr=True, target="ber=2e-2", **job, **STILL)[
        "points"
    ]
    expected = 20 * np.log10(-special.ndtri(2e-2))
    assert point["required_snr_db"] == pytest.approx(expected, abs=0.04)
    assert point["required_snr_db_low"] < point["required_snr_db"] < point["required_snr_db_high"]
    assert point["required_osnr_db"] - point["required_snr_db"] == pytest.approx(3.5025, abs=1e-3)


@pytest.mark.slow
def test_the_snr_that_an_ngmi_needs_is_found_at_each_value():
    job = {"receivers": Noisy, "max_symbols": 1e5, "workers": 1, **STILL}
    results = poltrack.sweep("loss_db", [0, 2], required_snr=True, target="ngmi=0.85", **job)
    needed = optimize.brentq(lambda snr_db: square_qam_gmi("16qam", snr_db) - 0.85 * 8, 5, 20)
    found = [point["required_snr_db"] for point in results["points"]]
    assert found == pytest.approx([needed, needed + 2], abs=0.06)
    assert [point["penalty_db"] for point in results["points"]] == pytest.approx([0, 2], abs=0.06)


@pytest.mark.parametrize(("metric", "value"), [("ber", 2e-2), ("ngmi", 0.85)])
def test_at_a_tolerance_the_target_is_just_met(metric, value):
    job = {"target": f"{metric}={value}", "penalty_db": 0.5, "max_symbols": 5e5}
    (found,) = poltrack.sweep("linewidth", tolerance=True, **job)["points"]
    (point,) = poltrack.sweep("linewidth", [found["tolerance"]], seed=1, **job)["points"]
    assert point[metric] == pytest.approx(value, rel=0.03 if metric == "ber" else 0.003)
    assert point["penalty_db"] == pytest.approx(0.5, abs=0.04)


def test_the_three_measures_of_noise_give_one_link():
    job = {"symbol_rate": 25e9, "max_symbols": 1e5}
    levels = {"snr_db": 14, "esn0_db": 14 + THREE_DB, "osnr_db": 14 + THREE_DB}
    swept = [poltrack.sweep(name, [level], **job) for name, level in levels.items()]
    fixed = [
        poltrack.sweep("pdl_db", [0], **{name: level}, **job) for name, level in levels.items()
    ]
    assert len({results["points"][0]["errors"] for results in swept + fixed}) == 1


def test_entropy_shapes_the_format():
    job = {"snr_db": 17, "max_symbols": 1e5, "metric": "gmi"}
    swept = poltrack.sweep("entropy", [4.5, 6], formats="64qam", **job)
    named = poltrack.sweep("pdl_db", [0], formats=["pcs-64qam-4.5", "64qam"], **job)
    assert [p["gmi"] for p in swept["points"]] == [p["gmi"] for p in named["points"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "column"),
    [
        ("--over osnr-db --values 15 inf --metric ber", "ber_low"),
        ("--over entropy --values 3 3.5bits --snr-db 12 --metric penalty", "penalty_db_low"),
        ("--over kabsch:block-size --values 8 16 --metric ngmi", "ngmi_low"),
        ("--required-snr --target gmi=7 --format 16qam 32qam", "required_snr_db_low"),
        ("--over pdl_db --values 0 1 --required-snr --metric penalty", "penalty_db_low"),
        ("--over pdl_db --tolerance --target ber=1e-2 --snr-db 16", "tolerance_low"),
    ],
)
def test_the_command_prints_stores_and_draws(flags, column, tmp_path, capsys):
    assert main(["sweep", *flags.split(), "--max-symbols=5e4", f"--output={tmp_path}"]) == 0
    heading, first, *_ = (line.split() for line in capsys.readouterr().out.splitlines())
    with (tmp_path / "results.csv").open() as file:
        stored = float(next(csv.DictReader(file))[column])
    assert float(first[heading.index(column)]) == pytest.approx(stored, rel=1e-3)
    assert (tmp_path / "plot.png").stat().st_size > 5000


@pytest.mark.slow
@pytest.mark.parametrize("metric", ["ser", "penalty"])
def test_where_errors_say_nothing_of_the_snr_there_is_no_penalty(metric, tmp_path):
    results = poltrack.sweep("snr_db", [-50, 60], metric=metric, max_symbols=4096, output=tmp_path)
    assert [point["penalty_db"] for point in results["points"]] == [None, None]


@pytest.mark.slow
def test_a_sweep_without_any_error_is_drawn(tmp_path):
    results = poltrack.sweep("linewidth", [1e3, 1e6], snr_db=60, max_symbols=4096, output=tmp_path)
    low, high = sweep_figure(results).axes[0].get_xlim()
    assert 1e2 < low * 28e9 < 1e3 < 1e6 < high * 28e9 < 1e7


@pytest.mark.slow
@pytest.mark.parametrize("given", [{"osnr_db": 19}, {"snr_db": 15, "linewidth": 5e6}])
def test_a_point_over_the_symbol_rate_is_the_link_at_that_rate(given, tmp_path):
    job = {"max_symbols": 2e4, **given}
    results = poltrack.sweep("symbol_rate", [28e9, 64e9], output=tmp_path, **job)
    with (tmp_path / "results.csv").open() as file:
        rows = list(csv.DictReader(file))
    for rate, point, row in zip([28e9, 64e9], results["points"], rows, strict=True):
        snr_db = given.get("snr_db", 19 + 10 * np.log10(12.5e9 / rate))
        assert point["esn0_db"] == float(row["esn0_db"]) == pytest.approx(snr_db + THREE_DB)
        assert float(row["linewidth"]) == pytest.approx(given.get("linewidth", 3.6e-6 * rate))
        (fixed,) = poltrack.sweep("pdl_db", [0], symbol_rate=rate, **job)["points"]
        assert point["errors"] == fixed["errors"] > 100


def test_the_required_osnr_is_at_the_points_symbol_rate():
    job = {"required_snr": True, "max_symbols": 1e5}
    for point in poltrack.sweep("symbol_rate", [28e9, 64e9], **job)["points"]:
        above = point["required_osnr_db"] - point["required_snr_db"]
        assert above == pytest.approx(10 * np.log10(point["symbol_rate"] / 12.5e9))


def test_the_gmi_is_the_entropy_at_any_high_snr():
    results = poltrack.sweep("snr_db", [30, 60, 66, 90], metric="gmi", max_symbols=2e4)
    assert [point["gmi"] for point in results["points"]] == pytest.approx([8] * 4, abs=1e-3)
    assert results["points"][1]["gmi_theory"] == 8
    sweep_figure(results)


@pytest.mark.parametrize("over", ["snr_db", "osnr_db", "esn0_db"])
@pytest.mark.parametrize("value", [np.nan, -200])
def test_bad_noise_is_named_as_it_was_given(over, value):
    with pytest.raises(ValueError, match=f"^{over} must .*{value}"):
        poltrack.sweep(over, [value])
