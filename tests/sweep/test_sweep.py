# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import shutil
import signal as signals
import subprocess
import sys
import threading
import time

import numpy as np
import oracle
import pytest
from gnuradio import poltrack
from gnuradio.poltrack import _native
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._link import RECEIVERS, theory
from gnuradio.poltrack._link.paper import nominal_link
from gnuradio.poltrack._sweep import runner
from support import POLTRACK, ROOT

JOB = {
    "over": "esn0_db",
    "values": [19, 21, 22, 23],
    "receivers": ["tracker", "kabsch"],
    "errors": 3000,
    "max_symbols": 2e7,
    "seed": 5,
}
FLAGS = [
    "sweep",
    "--over=esn0_db",
    "--values",
    "19",
    "21:23:3",
    "--receiver",
    "tracker",
    "kabsch",
    "--errors=3000",
    "--max-symbols=2e7",
    "--seed=5",
]


@pytest.fixture(scope="module")
def reference():
    return poltrack.sweep(**JOB, workers=1)["points"]


@pytest.mark.parametrize("format", ["ps-qpsk", "pm-16qam", "pm-32qam"])
@pytest.mark.parametrize("blind", [False, True])
def test_lanes_count_what_the_blocks_count(format, blind, simd_target):
    link = nominal_link(format, esn0_db=theory.required_esn0_db(format) - 1)
    skip = 20_480 * blind
    rows = _native.run_links(
        link.modulation, link.differential, link.fibre, None, blind, 7, 16, skip, 8192, 0
    )
    same = 0
    for seed, row in enumerate(rows, 7):
        sent, channel = link.transmitter(seed).generate(skip + 8192), link.channel(seed)
        (tracker,) = link.receiver(
            "tracker", initial=None if blind else channel.jones(), agc=False, reacquire=False
        )
        probe = poltrack.ser_probe(format, skip=skip)
        probe.process(tracker.process(channel.process(sent)), sent)
        same += probe.errors() == row["errors"] > 0
    assert same >= 13  # rounding may send a blind start another way


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_every_receiver_comes_close_to_theory(receiver):
    (point,) = poltrack.sweep(
        "esn0_db", [20], receivers=receiver, linewidth=1e4, pol_linewidth=100
    )["points"]
    assert 0.9 < point["ser"] / theory.ser("pm-16qam", 20) < 2
    assert point["ser_low"] < point["ser"] < point["ser_high"]


@pytest.mark.slow
def test_a_point_stops_at_its_errors_or_at_its_limit(reference):
    for point in reference:
        assert point["errors"] >= 3000 or point["symbols"] >= 2e7
        assert point["symbols"] < 2.2e7
    assert reference[0]["symbols"] < reference[2]["symbols"] / 4


@pytest.mark.slow
def test_intervals_allow_for_bursts():
    # So much phase noise that the tracker is lost now and then, for many symbols.
    points = [
        poltrack.sweep(
            "linewidth", [4e5], formats="pm-256qam", max_symbols=1e6, errors=1e9, seed=seed
        )["points"][0]
        for seed in range(40)
    ]
    mean = np.mean([point["ser"] for point in points])
    assert np.std([point["errors"] for point in points]) > 2 * np.sqrt(mean * 1e6)
    assert sum(point["ser_low"] <= mean <= point["ser_high"] for point in points) >= 34


@pytest.mark.slow
@pytest.mark.parametrize(("over", "axis"), [("linewidth", "dv"), ("pol_linewidth", "dp")])
def test_the_trackers_tolerances_are_the_papers(over, axis):
    for point in poltrack.sweep(over, tolerance=True, formats=oracle.FORMATS, errors=4000)[
        "points"
    ]:
        assert point["tolerance_per_symbol"] == pytest.approx(
            oracle.tolerance("tracker", axis, point["format"]), rel=0.15
        )


@pytest.mark.slow
def test_a_receiver_that_never_reaches_the_target_has_no_tolerance(tmp_path):
    (point,) = poltrack.sweep("linewidth", tolerance=True, esn0_db=15, output=tmp_path)["points"]
    assert (point["tolerance"], point["remark"]) == (None, "not even met at 2.8")


def test_convergence_falls_from_chance_to_the_steady_rate():
    rates = [
        point["ser"]
        for point in poltrack.sweep("symbol_index", [4000], realizations=2000)["points"]
    ]
    assert rates[0] > 0.8
    assert np.mean(rates[50:]) == pytest.approx(2.1e-4, rel=0.25)


@pytest.mark.slow
def test_a_users_constellation_can_be_swept():
    own = poltrack.modulation(np.unique(poltrack.modulation("pm-qpsk").points))
    (point,) = poltrack.sweep("linewidth", tolerance=True, formats=own)["points"]
    assert point["esn0_db"] == pytest.approx(15.3, abs=0.1)
    assert point["tolerance_per_symbol"] == pytest.approx(9.06e-4, rel=0.25)


@pytest.mark.slow
def test_two_workers_give_the_same_counts_and_all_files(reference, tmp_path):
    assert main([*FLAGS, "--workers=2", f"--output={tmp_path}"]) == 0
    stored = json.loads((tmp_path / "results.json").read_text())
    assert (stored["format_version"], stored["settings"]["seed"], stored["points"]) == (
        2,
        5,
        reference,
    )
    with (tmp_path / "results.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(int(row["errors"]), row["seed"], row["format_version"]) for row in rows] == [
        (point["errors"], "5", "2") for point in reference
    ]
    assert (tmp_path / "plot.pdf").stat().st_size > 5000


def wait_for_lines(journal, count):
    deadline = time.monotonic() + 100
    while not (journal.exists() and journal.read_bytes().count(b"\n") >= count):
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signals.SIGKILL, signals.SIGINT])
def test_a_stopped_sweep_resumes_without_repeating_work(reference, tmp_path, stop):
    journal = tmp_path / "journal.jsonl"
    with subprocess.Popen([*POLTRACK, *FLAGS, "--workers=1", f"--output={tmp_path}"]) as process:
        wait_for_lines(journal, 6)
        process.send_signal(stop)
    assert process.returncode == (-stop if stop == signals.SIGKILL else 128 + stop)
    assert not (tmp_path / "results.json").exists()
    before = journal.read_bytes()
    journal.write_bytes(before + b'{"task": "cut sho')

    assert poltrack.sweep(**JOB, output=tmp_path)["points"] == reference
    assert journal.read_bytes().startswith(before)
    keys = [json.loads(line)["task"] for line in journal.read_text().splitlines()[1:]]
    assert len(keys) == len(set(keys))


@pytest.mark.slow
def test_dask_gives_the_same_counts_although_a_worker_dies(reference, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True
    ) as cluster:
        start = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--host=127.0.0.1",
            "--nthreads=1",
            "--no-nanny",
            "--no-dashboard",
        ]
        workers = [subprocess.Popen(start) for _ in range(2)]
        try:
            with distributed.Client(cluster) as client:
                client.wait_for_workers(2, timeout=100)
            killer = threading.Thread(
                target=lambda: (wait_for_lines(tmp_path / "journal.jsonl", 5), workers[0].kill())
            )
            killer.start()
            assert (
                poltrack.sweep(**JOB, output=tmp_path, scheduler=cluster.scheduler_address)[
                    "points"
                ]
                == reference
            )
            killer.join()
            assert workers[0].wait(10) == -signals.SIGKILL
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.slow
def test_a_dask_worker_without_the_module_is_an_error():
    distributed = pytest.importorskip("distributed")
    hidden = "import sys, runpy; sys.modules['gnuradio'] = None; "
    start = hidden + "runpy.run_module('distributed.cli.dask_worker', run_name='__main__')"
    flags = ["--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"]
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        with subprocess.Popen([sys.executable, "-c", start, address, *flags]) as worker:
            try:
                with pytest.raises(OSError, match=r"worker lacks a module.*gnuradio"):
                    poltrack.sweep("esn0_db", [15], scheduler=address)
            finally:
                worker.kill()


def resumed(name, folder, results="results.json"):
    """Puts a stored journal into the folder, and returns the points that it once gave."""
    shutil.copy(ROOT / "tests" / "stored" / name / "journal.jsonl", folder)
    return json.loads((ROOT / "tests" / "stored" / name / results).read_text())["points"]


def near(point, tolerance):
    return {
        name: pytest.approx(value, rel=tolerance) if isinstance(value, float) else value
        for name, value in point.items()
    }


def filled(point):
    return {name: value for name, value in point.items() if value is not None}


@pytest.mark.slow
def test_a_stored_sweep_of_format_version_1_opens_without_new_work(tmp_path, monkeypatch):
    stored = resumed("sweep-v1", tmp_path)
    monkeypatch.setattr(runner, "run_task", None)
    points = poltrack.sweep("esn0_db", [20, 22], output=tmp_path)["points"]
    assert list(map(filled, points)) == stored
    assert all(point[name] is None for point in points for name in ("gmi", "ngmi", "penalty_db"))
    with pytest.raises(ValueError, match="version 1, which has no metric but ser"):
        poltrack.sweep("esn0_db", [20, 22], metric="gmi", output=tmp_path)


@pytest.mark.slow
def test_an_unfinished_sweep_of_format_version_1_resumes_and_stays_one(tmp_path):
    stored = resumed("sweep-v1-unfinished", tmp_path, "finished.json")
    before = (tmp_path / "journal.jsonl").read_text()
    job = {"tolerance": True, "receivers": ["tracker", "kabsch"], "errors": 300, "seed": 3}
    points = poltrack.sweep("linewidth", **job, output=tmp_path)["points"]
    # Another instruction set rounds otherwise, and so counts a few errors more or less.
    assert list(map(filled, points)) == [near(point, 0.05) for point in stored]
    after = (tmp_path / "journal.jsonl").read_text()
    assert after.startswith(before)
    entries = [json.loads(line) for line in after.splitlines()[1:]]
    assert len({entry["task"] for entry in entries}) == len(entries) == 12
    assert {tuple(entry["counts"]) for entry in entries} == {tuple(entries[0]["counts"])}


def test_a_stored_sweep_of_format_version_2_opens_without_new_work(tmp_path, monkeypatch):
    stored = resumed("sweep-v2", tmp_path)
    monkeypatch.setattr(runner, "run_task", None)
    receivers = ["receiver", "receiver:taps=11"]
    job = {"snr_db": 15, "metric": "gmi", "max_symbols": 65_536, "receivers": receivers}
    points = poltrack.sweep("dgd", [1e-11], **job, output=tmp_path)["points"]
    assert points == [near(point, 1e-3) for point in stored]


@pytest.mark.slow
def test_other_settings_are_refused_by_name(tmp_path):
    poltrack.sweep("esn0_db", [15], output=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(
        ValueError, match=r"pdl_db was 0.0, and is now 1.0; seed was 0, and is now 3"
    ):
        poltrack.sweep("esn0_db", [15], output=tmp_path, seed=3, pdl_db=1)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("results.csv", "mine", "exists"),
        ("journal.jsonl", "mine", "not a sweep's"),
        ("journal.jsonl", "mine\n", "not a sweep's"),
        ("journal.jsonl", '{"format_version": 9, "settings": {}}\n', "version 9"),
    ],
)
def test_files_of_others_are_left_alone(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    with pytest.raises((ValueError, OSError), match=cause):
        poltrack.sweep("esn0_db", [15], output=tmp_path)
    assert (tmp_path / name).read_text() == content


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"over": "colour"}, "over"),
        ({"values": []}, "values"),
        ({"values": [np.nan]}, "esn0_db"),
        ({"errors": 0}, "errors"),
        ({"receivers": "x"}, "receiver"),
        ({"workers": 0}, "workers"),
        ({"tolerance": True}, "tolerance"),
        ({"linewdth": 1}, "linewdth"),
        ({"esn0_db": 3}, "both"),
        ({"snr_db": 3}, "both"),
        ({"blind": "no"}, "blind must be True or False"),
        ({"differential": "no"}, "differential must be True or False"),
        ({"linewidth": "wide"}, "linewidth must be a real number"),
        ({"values": "12"}, "values must be a sequence"),
        ({"metric": "evm"}, "metric must be one of"),
        ({"target": "ber"}, "target must be"),
        ({"penalty_db": 2}, "penalty_db sets the SNR"),
        ({"required_snr": True}, "takes no values"),
        ({"dgd": 1e-12}, "dgd makes the link a waveform, and tracker takes symbols"),
        ({"pilot_spacing": 16}, "pilot_spacing needs a receiver that uses pilots"),
        ({"over": "entropy", "values": [5]}, "entropy .* at most 4"),
        ({"over": "entropy", "values": [2.5], "formats": "ps-qpsk"}, "shapes a named QAM"),
        ({"over": "pdl_db", "snr_db": 10, "osnr_db": 12}, "give only one"),
        ({"over": "pdl_db", "target": "gmi=8.5"}, "must be below 8 for pm-16qam"),
        ({"over": "pdl_db", "values": [], "tolerance": True, "metric": "gmi"}, "by its target"),
        ({"values": [], "required_snr": True, "target": "ber=1e-12"}, "cannot show target"),
        ({"formats": [[1, -1, 2j]], "differential": False, "metric": "gmi"}, "power of two"),
    ],
)
def test_bad_arguments_are_named(change, cause):
    with pytest.raises(ValueError, match=cause):
        poltrack.sweep(**{**JOB, **change})


@pytest.mark.slow
def test_the_quick_reproduction_matches_the_paper(tmp_path, capsys):
    assert main(["reproduce", "--quick", "--json", f"--output={tmp_path}"]) == 0
    for row in json.loads(capsys.readouterr().out)["table"]:
        low, high = {"tracker": (0.8, 1.2), "kabsch": (0.7, 1.3), "cma+bps": (0.6, 4)}.get(
            row["receiver"], (1.3, 9)
        )
        assert all(
            low < row[f"{axis}_ratio"] < high for axis in ("dp", "dv") if row[f"{axis}_paper"]
        ), row
    assert {"performance.pdf", "tracking.png", "table.csv"} < {
        path.name for path in tmp_path.iterdir()
    }
