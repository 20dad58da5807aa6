# SPDX-License-Identifier: GPL-3.0-or-later
"""Many captures: one table, and the curve of BER against OSNR."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._recover.abscissa import values_from_names, variable_named
from gnuradio.poltrack._recover.output.curves import theoretical_ber
from matplotlib.image import imread
from scipy import io, stats
from support import noise, waveform

FLAGS = ["--format=qpsk", "--symbol-rate=25G", "--rolloff=0.1", "--dispersion=0"]


def test_a_folder_gives_a_table_and_a_curve(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("runs").mkdir()
    # At 25 GBd the OSNR in 12.5 GHz equals the Es/N0 of the 4D symbol.
    for name, osnr in (("=1+1 $\\x$ osnr11", 11), ("b osnr12p5", 12.5)):
        sent, samples = waveform("pm-qpsk", 12_000, osnr, symbol_rate=25e9)
        io.savemat(f"runs/{name}.mat", {"wave": samples, "fs": 50e9})
    np.save("runs/sent.npy", sent)
    Path("runs/c osnr14.mat").write_bytes(b"MATLAB 5 and no more")
    monkeypatch.chdir("runs")
    words = ["recover", ".", *FLAGS, "--reference=sent.npy", "--against=osnr", "--table=all.csv"]

    assert main([*words, "--plot=../curve.png", "--json"]) == 1
    printed = capsys.readouterr()
    assert "1 of 3 captures failed" in printed.err
    rows = {row["against"]: row for row in json.loads(printed.out)["captures"]}
    assert "c osnr14.mat" in rows.pop(14)["error"]
    assert sorted(rows) == [11, 12.5]
    for osnr, row in rows.items():
        assert row["osnr_db"] == pytest.approx(osnr, abs=0.4)
        expected = stats.norm.sf(np.sqrt(10 ** (osnr / 10) / 2))
        assert expected * 0.7 < row["reference"]["ber"] < expected * 1.6

    with open("all.csv", newline="") as file:
        table = {row["files"]: row for row in csv.DictReader(file)}
    first = table["'=1+1 $\\x$ osnr11.mat"]
    assert float(first["reference.ber"]) == rows[11]["reference"]["ber"]
    assert float(first["snr_db.y"]) == rows[11]["snr_db"][1]
    assert (len(table), first["format_version"]) == (3, "1")
    assert imread("../curve.png").std() > 0.05

    assert main(words) == 2
    assert "all.csv exists" in capsys.readouterr().err
    assert main([*words[:-1], "--table=sent.npy", "--force"]) == 2
    assert "is an input" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("names", "word", "values"),
    [
        (["16qam_OSNR_12.5_run1", "16qam_OSNR_14_run2"], "osnr", [12.5, 14]),
        (["run1-12dB-osnr", "run2-14dB-osnr", "notes"], "OSNR", [12, 14, None]),
        (["28G_power_-3", "28G_power_1p5", "28G_power-2"], "power", [-3, 1.5, 2]),
        (["16qam_80km", "16qam_160km"], "length", [80, 160]),
        (["a1_b1", "a2_b2"], "osnr", [None, None]),
    ],
)
def test_numbers_in_file_names(names, word, values):
    assert values_from_names([Path(f"{name}.mat") for name in names], word) == values


def test_a_variable_must_be_unambiguous():
    variables = {"setup.OSNR": 12.0, "tx.power": 1.0, "rx.power": -9.0}
    found = [variable_named(variables, name) for name in ("osnr", "power", "rx.power")]
    assert found == [12, None, -9]


def test_theoretical_ber_matches_the_closed_forms_and_a_count():
    snr = 10 ** (np.array([6.0, 12, 16]) / 10)
    tail = stats.norm.sf
    step = np.sqrt(snr / 5)
    for name, ber in {
        "pm-bpsk": tail(np.sqrt(2 * snr)),
        "pm-qpsk": tail(np.sqrt(snr)),
        "pm-16qam": (3 * tail(step) + 2 * tail(3 * step) - tail(5 * step)) / 4,
    }.items():
        np.testing.assert_allclose(theoretical_ber(name, 10 * np.log10(snr)), ber, rtol=1e-3)
    assert theoretical_ber("ps-qpsk", snr) is None

    sent = poltrack.transmitter("pm-32qam", differential=False).generate(50_000)
    probe = poltrack.ser_probe("pm-32qam", differential=False)
    probe.process(sent + noise(sent.shape) * 10 ** (-16 / 20), sent)
    assert theoretical_ber("pm-32qam", np.array([16.0])) == pytest.approx(probe.ber(), rel=0.04)
