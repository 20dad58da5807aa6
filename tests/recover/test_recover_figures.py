# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever was done to a capture, each figure of `recover` is right or flagged."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._link.waveform import WaveformLink
from gnuradio.poltrack._recover.output import writers
from gnuradio.poltrack._recover.report import Report
from scipy import stats
from support import ROOT, noise, shared, waveform

RATE = 28e9
TOLD = {"format": "16qam", "symbol_rate": RATE, "sample_rate": 2 * RATE, "rolloff": 0.1}
SNR_DB = 16
BER = 0.75 * stats.norm.sf(np.sqrt(10 ** (SNR_DB / 10) / 5))


@pytest.fixture(scope="module")
def link():
    return waveform("pm-16qam", 40_000, SNR_DB + 3.01, frequency_offset=0.7e9)


def test_silence_and_noise_around_the_data_are_left_out(link):
    sent, samples = link
    padded = np.hstack([0.2 * noise((2, 50_000)), samples, np.zeros((2, 9000))])
    report = poltrack.recover(padded, **TOLD, reference=sent).report
    np.testing.assert_allclose(report["segments"], [[25_000, 65_000]], atol=150)
    assert report["reference"]["ber"] == pytest.approx(BER, rel=0.25)
    assert report["snr_db"] == pytest.approx([SNR_DB] * 2, abs=0.25)
    assert "leave out" in report["warnings"][0]


@pytest.mark.parametrize(("burst", "doubted"), [(4000, True), (8000, False)])
def test_a_lock_that_never_lasts_is_doubted(link, burst, doubted):
    padded = np.hstack([link[1][:, : 2 * burst], np.zeros((2, 40_000))])
    report = poltrack.recover(padded, **TOLD).report
    assert report["locked"]
    assert any("may be false" in warning for warning in report["warnings"]) == doubted


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_cut_padded_and_joined_captures_give_right_or_flagged_figures(seed, link):
    sent, samples = link
    rng = np.random.default_rng(seed)
    pieces, data, start = [], 0, 0
    for _ in range(rng.integers(2, 4)):
        length = rng.integers(9000, 22_000)
        record = samples[:, start : start + length]
        if rng.random() < 0.4:  # from another acquisition
            record = rng.uniform(0.5, 2) * np.exp(6j * rng.random()) * record[::-1]
        filler = noise((2, rng.choice([0, 0, 300, 9000])), seed) * rng.choice([0, 0.2, 1, 8])
        pieces += [filler, record] if rng.random() < 0.5 else [record, filler]
        data += length // 2
        start += length + rng.choice([1, 3, 3633])
    report = poltrack.recover(np.hstack(pieces), **TOLD, reference=sent).report
    scored = report["reference"]
    assert report["warnings"]
    assert 0.7 * data < scored["symbols"] <= data
    assert scored["ber"] == pytest.approx(BER, rel=0.4)
    assert scored["snr_db"] + report["snr_db"] == pytest.approx([SNR_DB] * 4, abs=0.4)


def moved(samples, symbol_rates):
    sps = TOLD["sample_rate"] / RATE
    return samples * np.exp(2j * np.pi * symbol_rates / sps * np.arange(samples.shape[1]))


@pytest.mark.parametrize("seed", range(4))
def test_the_carrier_may_lie_anywhere_after_a_break(seed, link):
    sent, samples = link
    rng = np.random.default_rng(seed)
    offsets = rng.choice([-1, 1]) * rng.uniform(0.2, 0.4, 2) * [-1, 1]
    before, after = map(moved, np.hsplit(samples, [40_000]), offsets)
    joined = np.hstack([before, 0.1 * noise((2, 5000), seed), after])
    report = poltrack.recover(joined, sample_rate=2 * RATE, reference=sent).report
    assert report["reference"]["symbols"] > 39_000
    assert report["reference"]["snr_db"] == pytest.approx([SNR_DB] * 2, abs=0.3)


def test_a_stronger_neighbour_that_comes_later_is_not_taken_for_the_signal():
    link = WaveformLink(snr_db=20, sps=4, frequency_offset=-0.8 * RATE, symbol_rate=RATE)
    sent, samples = link.capture(50_000)
    neighbour = replace(link, snr_db=40, frequency_offset=0.5 * RATE).capture(10_000, 1)[1]
    samples[:, -neighbour.shape[1] :] += 1.2 * neighbour
    report = poltrack.recover(samples, sample_rate=link.sample_rate, reference=sent).report
    assert len(report["segments"]) == 2
    assert report["reference"]["symbols"] > 49_000


def test_a_lost_sample_splits_the_capture(link):
    sent, samples = link
    report = poltrack.recover(np.delete(samples, 50_000, axis=1), **TOLD, reference=sent).report
    (first, end), (again, last) = report["segments"]
    assert (first, last) == pytest.approx((0, 40_000), abs=10)
    assert 23_000 < end <= 25_000 <= again < 27_000
    assert report["reference"]["ber"] == pytest.approx(BER, rel=0.25)
    assert "2 segments" in report["warnings"][0]


@pytest.mark.parametrize(("delay", "flagged"), [(8, True), (200, False)])
def test_y_as_a_near_copy_of_x_is_flagged(delay, flagged):
    x = poltrack.transmitter("pm-qpsk").generate(12_000)[0]
    samples = WaveformLink("pm-qpsk", 12, RATE, 2).transmit(np.array([x, np.roll(x, delay)]))
    report = poltrack.recover(samples, **TOLD | {"format": "qpsk"}).report
    assert any("copy of X" in sentence for sentence in report["warnings"]) == flagged
    assert flagged or report["snr_db"] == pytest.approx([12, 12], abs=0.3)


@pytest.mark.parametrize("kind", ["two inputs", "one input", "on a carrier"])
def test_one_polarization_is_told_apart(kind):
    sent, samples = WaveformLink(
        "pm-16qam", 20, 1e6, 8, polarizations=1, linewidth=5, frequency_offset=2e6
    ).capture(12_000)
    if kind != "two inputs":
        samples = np.linalg.svd(samples[:, :5000], full_matrices=False)[0][:, 0].conj() @ samples
    report = (
        result := poltrack.recover(
            samples.real if kind == "on a carrier" else samples, sample_rate=8e6, reference=sent
        )
    ).report
    assert (report["format"], report["polarizations"], len(result.symbols)) == ("pm-16qam", 1, 1)
    assert report["frequency_offset"] == pytest.approx(2e6, abs=500)
    # The real part folds the noise of the negative frequencies onto the signal.
    expected = 17 if kind == "on a carrier" else 20
    assert report["reference"]["snr_db"] == pytest.approx([expected], abs=0.4)
    assert bool(report["warnings"]) == (kind == "two inputs")


@pytest.mark.slow
def test_shaping_is_found_from_the_waveform():
    link = WaveformLink("pcs-64qam-5.4", 18, dgd=0.3, dispersion_ps_nm=20_000, clock_ppm=80)
    report = poltrack.recover(link.capture(40_000)[1], sample_rate=link.sample_rate).report
    assert (report["format"], report["entropy"]) == ("pcs-64qam-5.4", 5.4)
    assert report["symbol_rate"] == pytest.approx(32e9 * (1 + 80e-6), rel=1e-5)
    assert report["dispersion_ps_nm"] == pytest.approx(20_000, abs=60)
    assert report["snr_db"] == pytest.approx([18, 18], abs=0.4)


@pytest.mark.slow
def test_the_linewidth_is_right_behind_a_long_fibre():
    link = WaveformLink("pm-qpsk", 15, sps=2, dispersion_ps_nm=30_000, linewidth=250e3)
    report = poltrack.recover(link.capture(200_000)[1], **link.receiver_arguments()).report
    assert report["measurements"]["linewidth"] == pytest.approx(250e3, rel=0.2)


def test_the_reference_page_explains_every_key(link):
    sent, samples = link
    report = poltrack.recover(samples[:, :12_000], **TOLD, reference=sent).report
    page = "".join((ROOT / "docs" / name).read_text() for name in ("report.md", "references.md"))
    keys = [*Report.__annotations__, *report["measurements"], *report["reference"]]
    assert [key for key in keys if f"`{key}`" not in page] == []


def test_each_declared_record_is_acquired_anew(link, tmp_path, capsys):
    sent, samples = link
    np.hstack([samples[:, :30_000], samples[::-1, 41_001:]]).T.tofile(tmp_path / "a.sigmf-data")
    head = {"core:datatype": "cf32_le", "core:num_channels": 2, "core:sample_rate": 2 * RATE}
    records = [{"core:sample_start": start} for start in (0, 30_000)]
    meta = {"global": head | {"core:version": "1.2.0"}, "captures": records, "annotations": []}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(meta))
    np.save(tmp_path / "sent.npy", sent)
    flags = f"--format=16qam --symbol-rate=28G --reference={tmp_path}/sent.npy --no-plot --json"
    assert main(["recover", f"{tmp_path}/a.sigmf-meta", *flags.split()]) == 0
    report = json.loads(capsys.readouterr().out)
    np.testing.assert_allclose(report["segments"], [[0, 15_000], [15_000, 34_500]], atol=70)
    assert report["reference"]["ber"] == pytest.approx(BER, rel=0.25)


@pytest.mark.parametrize(
    ("order", "signs", "words"),
    [
        ((0, 1, 3, 2), (1, 1, 1, 1), "conjugated"),
        ((0, 1, 2, 3), (-1, 1, 1, 1), "conjugated"),
        ((0, 2, 1, 3), (1, 1, 1, 1), "out of order"),
    ],
)
@pytest.mark.parametrize(("offset", "dispersion"), [(1e9, 0), (0, 3000)])
def test_mixed_up_cables_are_found_and_named(order, signs, words, offset, dispersion):
    sent, (x, y) = waveform("pm-qpsk", 8000, 17, seed=3, cd=dispersion, frequency_offset=offset)
    rows = np.array([x.real, x.imag, y.real, y.imag])[list(order)] * np.c_[list(signs)]
    told = TOLD | {"format": "qpsk", "dispersion_ps_nm": dispersion}
    report = poltrack.recover(rows, **told, reference=sent).report
    assert report["reference"]["snr_db"] == pytest.approx([14, 14], abs=0.4)
    assert report["dispersion_ps_nm"] == dispersion
    assert [words in sentence for sentence in report["warnings"]] == [True]


def test_the_printed_flags_repeat_the_run(tmp_path, capsys):
    _, samples = waveform("pm-qpsk", 12_000, 16, sps=2.5, rolloff=0.3, cd=9000)
    np.save(tmp_path / "a.npy", samples)
    words = ["recover", f"{tmp_path}/a.npy", "--sample-rate=70G", "--no-plot"]

    def rows(*flags):
        assert main([*words, *flags]) == 0
        lines = capsys.readouterr().out.splitlines()
        return dict(map(str.strip, line.split("  ", 1)) for line in lines)

    untold = rows()
    told = rows(*shlex.split(untold["to repeat"]))
    assert untold["format"] == "pm-qpsk (estimated)"
    assert (told["format"], told["SNR, blind"]) == ("pm-qpsk", untold["SNR, blind"])
    assert "to repeat" not in told


def test_symbols_are_only_tracked():
    sent = poltrack.transmitter("pm-16qam").generate(30_000)
    received = 40 * poltrack.channel(RATE, 100e3, 1e3, SNR_DB + 3.01).process(sent)
    report = poltrack.recover(received, sample_rate=RATE, reference=sent).report
    assert (report["format"], report["symbol_rate"]) == ("pm-16qam", RATE)
    assert (report["rolloff"], report["clock_ppm"], report["warnings"]) == (None, None, [])
    assert report["reference"]["ber"] == pytest.approx(BER, rel=0.25)
    assert report["measurements"]["linewidth"] == pytest.approx(100e3, rel=0.5)


def test_figures_are_printed_although_the_disk_is_full(link, tmp_path, capsys, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(writers.shutil, "copyfileobj", fail)
    np.save(tmp_path / "a.npy", link[1][:, :12_000])
    flags = f"--format=16qam --symbol-rate=28G --sample-rate=56G --output={tmp_path}/out.npy"
    assert main(["recover", f"{tmp_path}/a.npy", *flags.split(), "--no-plot", "--json"]) == 2
    printed = capsys.readouterr()
    report = json.loads(printed.out)
    assert (report["snr_db"], report["output"]) == (pytest.approx([SNR_DB] * 2, abs=0.4), None)
    assert "out.npy could not be written" in printed.err
    assert [path.name for path in tmp_path.iterdir()] == ["a.npy"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rate", "found", "least_db"),
    [
        ("qpsk-one-polarization", "12.5G", ("pm-qpsk", 2.5e9), 17.5),
        ("16qam-on-a-carrier", "50G", ("pm-16qam", 3.125e9), 22.3),
    ],
)
def test_measured_captures_of_one_polarization(name, rate, found, least_db, capsys):
    path = shared(f"captures/{name}.mat")
    sent = path.with_stem(f"{name}-sent")
    flags = [f"--reference={sent}"] * sent.exists()
    assert main(["recover", str(path), f"--sample-rate={rate}", "--no-plot", "--json", *flags]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["format"], report["symbol_rate"]) == (
        found[0],
        pytest.approx(found[1], rel=5e-5),
    )
    assert report.get("reference", report)["snr_db"][0] > least_db
    assert not flags or report["reference"]["errors"] == 0
