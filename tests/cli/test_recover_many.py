# SPDX-License-Identifier: GPL-3.0-or-later
"""Many captures: one table, and the curve of BER against OSNR."""

import csv
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._processes import separate_processes
from gnuradio.poltrack._recover.abscissa import values_from_names, variable_named
from gnuradio.poltrack._recover.output.curves import theoretical_ber
from gnuradio.poltrack._workers import WorkerError, result_of
from matplotlib.image import imread
from scipy import io, stats
from support import POLTRACK, need_proc, noise, waveform

FLAGS = ["--format=qpsk", "--symbol-rate=25G", "--rolloff=0.1", "--dispersion=0"]


@pytest.mark.slow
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


@pytest.mark.slow
def test_two_recordings_against_a_number_are_two_rows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = waveform("pm-qpsk", 4000, 15, symbol_rate=25e9)[0]
    for length, row in zip(
        (1, 2), poltrack.pulse_shaper(25e9, 50e9, 0.1).process(rows), strict=True
    ):
        np.save(f"span{length}.npy", row + 0.1 * noise(row.shape))
    words = ["recover", "span1.npy", "span2.npy", *FLAGS, "--sample-rate=50G", "--workers=1"]
    assert main([*words, "--against=span", "--no-plot"]) == 0
    assert capsys.readouterr().out.count(" qpsk in one polarization") == 2


def batch(folder, count):
    """The command's words, for links to one short capture."""
    np.save(folder / "0.npy", waveform("pm-qpsk", 4000, 15, symbol_rate=25e9)[1])
    for number in range(1, count):
        os.link(folder / "0.npy", folder / f"{number}.npy")
    return ["recover", str(folder), *FLAGS, "--sample-rate=50G", "--json"]


@pytest.mark.slow
def test_a_batch_runs_on_dask(tmp_path, monkeypatch, capsys):
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        monkeypatch.chdir(tmp_path)
        assert main([*batch(Path(), 2), f"--scheduler={cluster.scheduler_address}"]) == 0
    rows = json.loads(capsys.readouterr().out)["captures"]
    assert [(row["files"], row["locked"]) for row in rows] == [(["0.npy"], True), (["1.npy"], True)]


def test_a_death_costs_one_task_and_the_other_workers_go_on():
    with separate_processes(2) as submit:
        died = submit(os._exit, 1)
        others = [submit(eval, "__import__('os').getpid()") for _ in range(50)]
        with pytest.raises(WorkerError, match="died"):
            result_of(died)
        assert len(set(map(result_of, others))) <= 2


@pytest.mark.slow
def test_workers_end_with_a_batch_that_is_killed(tmp_path):
    """Each holds the pipe of its parent's output, which closes when the last has ended."""
    need_proc()
    words = [*POLTRACK, *batch(tmp_path, 300), "--workers=1"]
    with subprocess.Popen(words, stderr=subprocess.PIPE) as parent:
        children = []
        while len(children) < 2 and parent.poll() is None:  # a worker, and a resource tracker
            files = Path(f"/proc/{parent.pid}/task").glob("*/children")
            children = [pid for file in files for pid in file.read_text().split()]
            time.sleep(0.05)
        time.sleep(0.2)
        parent.kill()
        assert parent.communicate(timeout=100)
    assert parent.returncode == -signal.SIGKILL


def from_names(names, word):
    doubts = []
    paths = [Path(f"{name}.mat") for name in names.split()]
    return values_from_names(paths, word, doubts.append), " ".join(doubts)


@pytest.mark.parametrize(
    ("names", "word", "values"),
    [
        ("16qam_OSNR_12.5_run1 16qam_OSNR_14_run2", "osnr", [12.5, 14]),
        ("run1-12dB-osnr run2-14dB-osnr notes", "OSNR", [12, 14, None]),
        ("run1_osnr_12 run2_osnr_12", "osnr", [12, 12]),
        ("osnr20_run1 osnr20_run2", "osnr", [20, 20]),
        ("12dB_osnr_001 14dB_osnr_002", "osnr", [12, 14]),
        ("28G_osnr_9,5 28G_osnr_10p5", "osnr", [9.5, 10.5]),
        ("osnr-12a osnr-14b", "osnr", [12, 14]),
        ("P-4dBm P0dBm P3dBm", "dBm", [-4, 0, 3]),
        ("Pm4dBm P+3dBm", "dBm", [-4, 3]),
        ("-4dBm 2dBm", "dBm", [-4, 2]),
        ("power_-3 power_1 power_neg2", "power", [-3, 1, -2]),
        ("power--3 power-2", "power", [-3, 2]),
        ("lw_500 lw_100k lw_1M lw_1.5MHz", "lw", [500, 1e5, 1e6, 1.5e6]),
        ("lw5e5 lw1e6 lw2.5e-3", "lw", [5e5, 1e6, 2.5e-3]),
        ("span_80km span_160km", "span", [80, 160]),
        ("span_500m span_2km", "span", [500, 2000]),
        ("a_80km a_160km", "km", [80, 160]),
        ("P2dBm_1 P4dBm_2", "dBm", [2, 4]),
        ("0dBm_osnr_12 0dBm_osnr_14", "osnr", [12, 14]),
        ("P0dBm_osnr12 P2dBm_osnr14", "osnr", [12, 14]),
        ("qpsk_12dB_osnr_1 qpsk_14dB_osnr_2", "osnr", [12, 14]),
        ("osnr20dB_span_80km osnr20dB_span_160km", "span", [80, 160]),
        ("osnr_12dB_power_3 osnr_14dB_power_4", "power", [3, 4]),
        ("osnr_08 osnr_09 osnr_10", "osnr", [8, 9, 10]),
        ("run_001 run_002", "run", [1, 2]),
        ("dgd_0 dgd_5ps dgd_10ps", "dgd", [0, 5, 10]),
        ("span_0 span_500m span_2km", "span", [0, 500, 2000]),
        ("rate_1M5 rate_2M rate_2k25Hz rate_28G16qam", "rate", [1.5e6, 2e6, 2250, 28e9]),
        ("Pm4dBm Pm2dBm", "dBm", [-4, -2]),
        ("power_m4 power_m2", "power", [-4, -2]),
    ],
)
def test_numbers_in_file_names(names, word, values):
    assert from_names(names, word) == (values, "")


@pytest.mark.parametrize(
    ("names", "word", "values", "reason"),
    [
        ("16qam_80km 16qam_160km", "length", [80, 160], "only one that differs"),
        ("power_-3 power_1p5 power-2", "power", [-3, 1.5, 2], "could be a minus"),
        ("P-4dBm P-2dBm", "dBm", [None, None], "could be a minus"),
        ("a1_b1 a2_b2", "osnr", [None, None], "2 numbers differ"),
        ("a_run1 a_run2", "osnr", [None, None], "only counts"),
        ("1_osnr_12 2_osnr_14", "osnr", [12, 14], "before and after"),
        ("12_osnr_1 14_osnr_1", "osnr", [12, 14], "before and after"),
        ("osnr20dB_span_80km osnr22dB_span_80km", "span", [80, 80], "before and after"),
        ("osnr20dB_span osnr22dB_span", "span", [20, 22], "another word"),
        ("cap_08 cap_10", "osnr", [8, 10], "only one that differs"),
        ("m4 m16", "order", [4, 16], "as 4 in m4"),
        ("osnr_001 osnr_002 osnr_003", "osnr", [None] * 3, "only counts"),
        ("osnr_004 osnr_007", "osnr", [4, 7], "may only count"),
        ("pdl_01 pdl_02", "pdl", [1, 2], "may only count"),
        ("dgd_2 dgd_5ps", "dgd", [2, 5], "unit of the other"),
        ("dgd_2n5 dgd_3n", "dgd", [2e-9, 3e-9], "decimal point"),
        ("lw500k lw1m", "lw", [None, None], "capital M"),
        ("osnr12_5 osnr13_0", "osnr", [12, 13], "decimal point"),
    ],
)
def test_a_doubt_about_names_is_said(names, word, values, reason):
    found, doubts = from_names(names, word)
    assert found == values
    assert reason in doubts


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
