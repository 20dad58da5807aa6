# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import signal
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from gnuradio.poltrack import _plots
from gnuradio.poltrack._capture.selection import from_files
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._output import WriteError, replacing
from gnuradio.poltrack._recover.output.writers import write_symbols
from gnuradio.poltrack._units import parse_quantity
from matplotlib.image import imread
from support import command, noise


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


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("28G", "Bd", 28e9),
        ("28 GBd", "Bd", 28e9),
        ("31.5gbaud", "Bd", 31.5e9),
        ("80GSa/s", "Sa/s", 80e9),
        ("2.4MS/s", "Sa/s", 2.4e6),
        ("2.4Msps", "Sa/s", 2.4e6),
        ("1550nm", "m", 1550e-9),
        ("1.55\u00b5m", "m", 1.55e-6),
        ("1.55e-6m", "m", 1.55e-6),
        ("\u22122ps", "s", -2e-12),
        ("2ms", "s", 2e-3),
        ("100kHz", "Hz", 1e5),
        ("5Mrad/s", "rad/s", 5e6),
        ("17dB", "dB", 17),
        ("2400ps/nm", "ps/nm", 2400),
        ("17ns/nm", "ps/nm", 17_000),
        ("10%", "", 0.1),
    ],
)
def test_numbers_as_people_type_them(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit"),
    [("28nm", "Bd"), ("28Gb/s", "Bd"), ("500mBd", "Bd"), ("1mhz", "Hz"), ("1,5G", "Hz"), ("", "s")],
)
def test_a_wrong_or_doubtful_unit_is_refused(text, unit):
    with pytest.raises(ValueError, match=repr(text)):
        parse_quantity(text, unit)


def test_flags_take_units_and_a_bare_small_rate_draws_a_word(capsys):
    assert main(["simulate", "--symbol-rate=32GBd", "--symbols=10k", "--json"]) == 0
    printed = capsys.readouterr()
    report = json.loads(printed.out)
    assert (report["symbol_rate"], report["symbols"], printed.err) == (32e9, 10_000, "")
    main(["simulate", "--symbol-rate=28", "--symbols=10k"])
    assert "28GBd" in capsys.readouterr().err


def test_a_radio_link_is_printed_in_its_own_units(capsys):
    assert main(["simulate", "--symbol-rate=1M", "--linewidth=10", "--symbols=10k"]) == 0
    assert ", 1 MBd linewidth 10 Hz SOP drift 35.7 mHz" in " ".join(capsys.readouterr().out.split())


@contextmanager
def full_disk():
    """Writes fail beyond 4,000 bytes. Python ignores the signal that comes with that."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_failed_write_names_the_file_and_the_figures_are_printed(tmp_path, monkeypatch, capsys):
    def save(_, path):
        with replacing(path) as scratch, full_disk():
            scratch.write_bytes(bytes(10_000))

    monkeypatch.setattr(_plots, "save", save)
    assert main(["simulate", "--symbols=10k", f"--plot={tmp_path}/a.png"]) == 2
    printed = capsys.readouterr()
    assert "SER" in printed.out
    assert f"{tmp_path}/a.png could not be written: File too large" in printed.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("rows", [1, 2])
@pytest.mark.parametrize("name", ["a.npy", "a.mat", "a.sigmf", "a.sigmf-meta"])
def test_symbols_are_written_whole_or_not_at_all(name, rows, tmp_path):
    symbols = noise((rows, 1000)).astype(np.complex64)
    report = {"polarizations": rows, "symbol_rate": 28e9, "format": "pm-qpsk"}
    (tmp_path / "scratch").mkdir()
    scratch = tmp_path / "scratch" / "symbols"
    if name != "a.sigmf-meta":  # whose samples are only renamed
        symbols.T.tofile(scratch)
        with pytest.raises(WriteError, match=f"{name} could not be"), full_disk():
            write_symbols(tmp_path / name, scratch, report)
        assert [path.name for path in tmp_path.iterdir()] == ["scratch"]
    symbols.T.tofile(scratch)
    write_symbols(tmp_path / name, scratch, report)
    stored = from_files([tmp_path / name], polarizations=(1, 2))
    np.testing.assert_array_equal(stored.read(0, 1000), symbols)


def test_sigterm_cleans_up_as_ctrl_c_does(tmp_path, monkeypatch, capsys):
    def save(_, path):
        with replacing(path) as scratch:
            scratch.write_text("half")
            assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
            os.kill(os.getpid(), signal.SIGTERM)

    monkeypatch.setattr(_plots, "save", save)
    assert main(["simulate", "--symbols=10k", f"--plot={tmp_path}/a.png"]) == 143
    assert "interrupted" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_info_lists_a_file_without_loading_the_slow_libraries(tmp_path):
    np.save(tmp_path / "a.npy", np.tile([3, -3], (4, 50)).astype(np.int8))
    program = (
        "import sys; from gnuradio.poltrack._cli import main; main(sys.argv[1:]); "
        "print(sorted({'scipy', 'h5py', 'matplotlib', 'sigmf', 'RigolWFM'} & set(sys.modules)))"
    )
    lines = command(sys.executable, "-c", program, "info", tmp_path / "a.npy").splitlines()
    assert lines[-2:] == ["  data[3]  100 x int8  rms 3", "[]"]


def test_a_sweep_takes_units_and_prints_what_it_cannot_store(tmp_path, capsys):
    (tmp_path / "journal.jsonl").touch()
    (tmp_path / "results.json").mkdir()
    flags = "--over linewidth --values 10kHz:1MHz:3:log 2M --max-symbols 4k --json"
    assert main(["sweep", *flags.split(), f"--output={tmp_path}"]) == 2
    printed = capsys.readouterr()
    points = json.loads(printed.out)["points"]
    assert [point["linewidth"] for point in points] == [1e4, 1e5, 1e6, 2e6]
    assert "results.json could not be written" in printed.err
    assert main(["sweep", "--over=linewidth", "--values=3ps"]) == 2
    assert "not a number in Hz" in capsys.readouterr().err
