# SPDX-License-Identifier: GPL-3.0-or-later
"""What other systems than Debian lack, and the advice that their users get."""

import importlib
import io
import json
import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack import _environment, _remedies, _workers
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._link.waveform import WaveformLink
from gnuradio.poltrack._sweep import journal
from support import ROOT, command

WITHOUT_LINUX = """
import multiprocessing, os, signal, sys
for name in ("fork", "sched_getaffinity", "pread", "preadv"):
    vars(os).pop(name, None)
vars(signal).pop("SIGHUP", None)
sys.modules["fcntl"] = None
"""
OWN_SWEEP = """
import json
from gnuradio import poltrack

def kabsch(link):
    assert multiprocessing.parent_process()
    return poltrack.kabsch(link.modulation)

if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    job = dict(receivers={"mine": lambda link: kabsch(link)}, max_symbols=16384, workers=2)
    print(json.dumps(poltrack.sweep("snr_db", [12, 14], **job)["points"]))
"""


@pytest.mark.slow
def test_spawned_workers_count_as_the_sweeps_own_process_does(tmp_path):
    (script := tmp_path / "script.py").write_text(WITHOUT_LINUX + OWN_SWEEP)
    spawned = json.loads(command(sys.executable, script))
    receivers = {"mine": lambda link: poltrack.kabsch(link.modulation)}
    here = poltrack.sweep("snr_db", [12, 14], receivers=receivers, max_symbols=16384, workers=1)
    counts = [point["errors"] for point in spawned]
    assert counts == [point["errors"] for point in here["points"]]
    assert min(counts) > 0


def test_a_receiver_that_cannot_reach_a_spawned_worker_is_named(monkeypatch):
    monkeypatch.setattr("multiprocessing.get_start_method", lambda allow_none: "spawn")
    unfit = (number for number in range(3))
    with pytest.raises(ValueError, match="receiver mine cannot be sent to a worker"):
        poltrack.sweep("snr_db", [12], receivers={"mine": lambda link: unfit}, workers=2)


@pytest.mark.parametrize("platform", ["darwin", "win32"])
def test_only_linux_forks(platform, monkeypatch):
    monkeypatch.setattr(_workers, "sys", SimpleNamespace(platform=platform))
    assert not _workers.may_fork()


def test_the_command_decodes_a_capture_without_the_calls_of_linux(tmp_path):
    np.save(tmp_path / "capture.npy", WaveformLink(symbol_rate=1e9, sps=2).capture(9000)[1])
    script = WITHOUT_LINUX + (
        "from gnuradio.poltrack import _cli, _workers\n"
        "assert _workers.cores() == os.cpu_count()\n"
        "sys.exit(_cli.main())"
    )
    words = "recover capture.npy --sample-rate 2G --no-plot --output symbols.npy"
    assert "16qam" in command(sys.executable, "-c", script, *words.split(), cwd=tmp_path)
    assert np.load(tmp_path / "symbols.npy").size > 17_000


def test_the_journal_is_locked_in_the_way_of_windows(tmp_path, monkeypatch):
    """The stand-in for msvcrt locks from the file's position, and refuses as that does."""
    held = set()

    def locking(descriptor, mode, size):
        if (place := os.lseek(descriptor, 0, os.SEEK_CUR)) in held:
            raise PermissionError
        held.add(place)

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setattr(journal, "sys", SimpleNamespace(platform="win32"))
    with (
        journal.open_journal(tmp_path, {}, ["results.json"]),
        pytest.raises(OSError, match="another sweep is running"),
        journal.open_journal(tmp_path, {}, ["results.json"]),
    ):
        pass
    assert json.loads((tmp_path / journal.NAME).read_text())["settings"] == {}
    assert min(held) > (tmp_path / journal.NAME).stat().st_size


def test_a_greek_letter_does_not_end_a_command_whose_output_lacks_it(monkeypatch):
    outcome = SimpleNamespace(text="Δν·T", failure=None)
    monkeypatch.setattr("gnuradio.poltrack._cli.info.run_info", lambda options: outcome)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252"))
    assert main(["info", "any.npy"]) == 0
    assert written.getvalue().decode("cp1252").strip() == "??·T"


@pytest.mark.parametrize(
    ("source", "own", "foreign"),
    [
        ("conda", "conda install -c conda-forge", ("apt ", "pip ", "venv ")),
        ("apt", "apt install", ("conda ",)),
        ("other", "pip install", ("apt ", "conda ")),
    ],
)
def test_a_remedy_suits_the_system(source, own, foreign, monkeypatch):
    monkeypatch.setattr(_remedies, "PACKAGE_SOURCE", source)
    assert own in _remedies.install_module("scipy.io")
    assert "-m pip install sigmf" in _remedies.install_module("sigmf")
    remedies = [_remedies.for_companion(), _remedies.for_python(), _remedies.for_pybind11()]
    assert not [word for word in foreign if word in " ".join(remedies)]


@pytest.mark.parametrize(
    ("prefix", "module", "remedy"),
    [
        ("/usr", "distributed", "`sudo apt install python3-distributed`"),
        ("/usr", "sigmf", "`env/bin/python -m pip install sigmf`"),
        ("env", "distributed", "`python -m pip install distributed`"),
    ],
)
def test_debian_s_own_python_is_not_sent_to_pip(prefix, module, remedy, monkeypatch):
    python = SimpleNamespace(prefix=prefix, base_prefix="/usr", executable="python")
    monkeypatch.setattr(_remedies, "PACKAGE_SOURCE", "apt")
    monkeypatch.setattr(_remedies, "sys", python)
    assert remedy in _remedies.install_module(module)


def test_a_command_that_cannot_be_imported_says_what_to_install():
    script = (
        "import sys; sys.modules['matplotlib'] = None\n"
        "from gnuradio.poltrack import _cli; sys.exit(_cli.main(['demo']))"
    )
    with pytest.raises(subprocess.CalledProcessError) as caught:
        command(sys.executable, "-c", script)
    assert caught.value.stderr.startswith("poltrack: this needs the Python package matplotlib; run")


def test_a_package_that_is_too_old_is_not_called_missing():
    with pytest.raises(ModuleNotFoundError) as caught:
        importlib.import_module("numpy.of_a_later_release")
    advice = _remedies.described(caught.value)
    assert "another version of numpy" in advice
    assert "pip uninstall numpy scipy" in advice


@pytest.mark.parametrize(
    ("has_gnuradio", "message"), [(False, "cannot import GNU Radio"), (True, "built for NumPy 1")]
)
def test_a_newer_numpy_is_blamed_only_beside_gnu_radio(has_gnuradio, message, monkeypatch):
    monkeypatch.setattr(_environment, "PACKAGE_SOURCE", "apt")
    monkeypatch.setattr(_environment, "GNURADIO_NUMPY", 1)
    monkeypatch.setattr(np, "__version__", "2.2.0")
    if not has_gnuradio:
        monkeypatch.setitem(sys.modules, "gnuradio.gr", None)
    with pytest.raises(ImportError, match=message):
        _environment.load()


def test_the_command_has_the_project_s_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    version = capsys.readouterr().out.split()[-1]
    assert f'\nversion = "{version}"\n' in (ROOT / "pyproject.toml").read_text()


def pybind11_definitions(folder, offered, tag):
    """What the build makes of a pybind11 with these internals, and of this tag in GNU Radio."""
    (header := folder / "pybind11/detail/internals.h").parent.mkdir(parents=True)
    header.write_text(f"#    define PYBIND11_INTERNALS_VERSION {offered}\n")
    (folder / "pybind11Config.cmake").write_text(f'set(pybind11_INCLUDE_DIR "{folder}")')
    (script := folder / "script.cmake").write_text(
        f'cmake_minimum_required(VERSION 3.20)\ninclude("{ROOT}/cmake/Remedy.cmake")\n'
        f'include("{ROOT}/cmake/Pybind11.cmake")\nmessage(STATUS "${{pybind11_tag_definitions}}")'
    )
    printed = command("cmake", f"-Dpybind11_DIR={folder}", f"-Dgnuradio_tag={tag}", "-P", script)
    return dict(word.split("=") for word in printed.split()[-1].split(";"))


@pytest.mark.parametrize(("version", "suffix"), [(4, ""), (5, "_gcc_libstdcpp_cxxabi1018")])
def test_the_module_takes_gnu_radio_s_pybind11_tag(version, suffix, tmp_path):
    defined = pybind11_definitions(tmp_path, version, f"v{version}{suffix}")
    parts = ("INTERNALS_VERSION", "COMPILER_TYPE", "STDLIB", "BUILD_ABI")
    assert "".join(defined[f"PYBIND11_{part}"].strip('"') for part in parts) == f"{version}{suffix}"


@pytest.mark.parametrize("offered", [5, 11, 41])
def test_a_pybind11_with_other_internals_is_refused(offered, tmp_path):
    with pytest.raises(subprocess.CalledProcessError) as caught:
        pybind11_definitions(tmp_path, offered, "v4")
    assert "internals have version 4" in " ".join(caught.value.stderr.split())


def test_cmake_gives_the_remedy_of_an_active_conda_environment(tmp_path):
    (tmp_path / "conda-meta").mkdir()
    (script := tmp_path / "script.cmake").write_text(
        f'cmake_minimum_required(VERSION 3.20)\ninclude("{ROOT}/cmake/Remedy.cmake")\n'
        'stop_with_remedy("No Highway." libhwy-dev libhwy)'
    )
    with pytest.raises(subprocess.CalledProcessError) as caught:
        command("cmake", "-P", script, env={**os.environ, "CONDA_PREFIX": str(tmp_path)})
    assert "`conda install -c conda-forge libhwy`" in " ".join(caught.value.stderr.split())
