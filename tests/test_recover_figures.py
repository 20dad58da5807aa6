# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever was done to a capture, each figure of `recover` is right or flagged."""

import json
import shlex

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._recover import writers
from scipy import stats
from support import noise, waveform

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
