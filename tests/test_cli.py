# SPDX-License-Identifier: GPL-3.0-or-later
import json

import pytest
from gnuradio.poltrack._cli import main
from matplotlib.image import imread


def test_the_demo_is_close_to_theory_and_keeps_its_last_picture(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "poltrack-demo.png").write_text("mine")
    assert main(["demo", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["ser_theory"] < report["ser"] < 2 * report["ser_theory"]
    assert imread(tmp_path / "poltrack-demo-2.png").std() > 0.1
    assert (tmp_path / "poltrack-demo.png").read_text() == "mine"


def test_simulate_takes_the_channel_from_its_flags(capsys):
    flags = (
        "--format DP-QPSK --esn0-db 10 --linewidth 0 --frequency-offset -1e2 --symbols 2e5 --json"
    )
    assert main(["simulate", *flags.split()]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["format"], report["symbols"], report["frequency_offset"]) == (
        "pm-qpsk",
        200_000,
        -100,
    )
    assert report["ser"] == pytest.approx(report["ser_theory"], rel=0.1)


def test_a_link_without_lock_fails_and_gives_no_rate(capsys):
    assert main(["simulate", "--frequency-offset=3e9", "--symbols=1e5", "--json"]) == 1
    printed = capsys.readouterr()
    assert json.loads(printed.out)["ser"] is None
    assert "no lock" in printed.err


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--format=17qam", "format"),
        ("--linewidth=-1", "linewidth"),
        ("--symbols=3", "symbols"),
        ("--plot=a.txt", ".png"),
        ("--plot=missing/a.png", "does not exist"),
    ],
)
def test_bad_flags_are_explained(flag, cause, capsys):
    assert main(["simulate", flag]) == 2
    assert cause in capsys.readouterr().err
