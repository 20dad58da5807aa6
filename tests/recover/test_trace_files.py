# SPDX-License-Identifier: GPL-3.0-or-later
"""Handing over the traces and the two pages, in Python and as files."""

import gc
import pickle
import re
import weakref
from pathlib import Path

import numpy as np
import pytest
from gnuradio import poltrack
from matplotlib.figure import Figure
from scipy import io
from shaped_links import RATES, TOLD, capture_of, recover_command, uneven_grid
from support import noise

WORDS = f"a.npy {RATES} --format qpsk"


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", made := capture_of(poltrack.transmitter("qpsk", 1).generate(8000), 18, 1))
    return made


def files():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.parametrize(("name", "load"), [("t.npz", np.load), ("t.mat", io.loadmat)])
def test_the_file_holds_the_traces(name, load, samples, capsys):
    status, report, _ = recover_command(capsys, f"{WORDS} --no-plot --traces {name}")
    assert (status, report["traces"], report["diagnosis"]) == (0, name, None)
    traces = poltrack.recover(samples, "qpsk", **TOLD, dispersion_ps_nm=0).traces
    stored = load(name)
    assert (stored["format_version"], len(traces["time"]) > 0) == (1, True)
    for key, values in traces.items():
        np.testing.assert_array_equal(np.squeeze(stored[key]), np.squeeze(values))
    assert len(stored["time"]) == len(stored["jones"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--traces t.csv", "must end in .npz or .mat"),
        ("--traces old.npz", "old.npz exists"),
        ("--traces missing/t.npz", "does not exist"),
        ("--traces t.mat --output t.mat", "must be two files"),
        ("--traces old.npz --reference old.npz --force", "is an input"),
        ("--traces t.npz --against snr", "of one capture"),
        ("--plot old.png", "old-diagnosis.png exists"),
    ],
)
def test_a_bad_target_is_refused_before_the_work(flags, message, capsys):
    np.savez("old.npz", sent=noise(100))
    Path("old-diagnosis.png").write_text("mine")
    before = files()
    status, report, error = recover_command(capsys, f"{WORDS} {flags}")
    assert (status, report, message in error, files()) == (2, "", True, before)


def test_a_failed_write_leaves_the_old_file_and_the_figures(capsys, monkeypatch):
    def fill_the_disk(file, **variables):
        file.write(b"half")
        raise OSError("No space left on device")

    Path("t.npz").write_text("mine")
    monkeypatch.setattr(np, "savez", fill_the_disk)
    status, report, error = recover_command(capsys, f"{WORDS} --no-plot --traces t.npz --force")
    assert (status, report["locked"], report["traces"], "t.npz" in error) == (2, True, None, True)
    assert (Path("t.npz").read_text(), files()) == ("mine", ["a.npy", "t.npz"])


def test_without_lock_there_is_only_the_first_page(capsys):
    np.save("a.npy", noise((2, 9000)))
    status, report, _ = recover_command(capsys, f"{WORDS} --traces t.npz")
    assert (status, report["traces"], report["diagnosis"]) == (1, None, None)
    assert files() == ["a-recovered.png", "a.npy"]
    result = pickle.loads(pickle.dumps(poltrack.recover(noise((2, 9000)), "qpsk", **TOLD)))
    assert (result.traces, type(result.plot())) == ({}, Figure)
    with pytest.raises(ValueError, match="without lock"):
        result.plot(2)


@pytest.mark.slow
def test_a_pdf_has_both_pages(capsys):
    _, report, _ = recover_command(capsys, f"{WORDS} --plot p.pdf")
    assert (report["picture"], report["diagnosis"]) == ("p.pdf", "p.pdf")
    assert len(re.findall(rb"/Type /Page\b", Path("p.pdf").read_bytes())) == 2
    assert files() == ["a.npy", "p.pdf"]


@pytest.mark.slow
def test_the_pages_that_come_unasked_overwrite_nothing(capsys):
    Path("a-recovered-diagnosis.png").write_text("mine")
    _, report, _ = recover_command(capsys, WORDS)
    pages = report["picture"], report["diagnosis"]
    assert pages == ("a-recovered-2.png", "a-recovered-2-diagnosis.png")
    assert all(Path(page).read_bytes().startswith(b"\x89PNG") for page in pages)
    assert Path("a-recovered-diagnosis.png").read_text() == "mine"


@pytest.mark.slow
def test_a_result_lets_go_of_the_capture_and_can_be_pickled():
    rng = np.random.default_rng(2)
    sent = rng.choice(uneven_grid(rng), (2, 8000))
    samples = capture_of(sent, 22, 2).copy()
    result, alive = poltrack.recover(samples, **TOLD, reference=sent), weakref.ref(samples)
    del samples
    gc.collect()
    assert alive() is None
    copy = pickle.loads(pickle.dumps(result))
    np.testing.assert_array_equal(copy.aligned(), result.aligned())
    np.testing.assert_array_equal(copy.soft_bits(), result.soft_bits())
    assert (copy.report, list(copy.traces)) == (result.report, list(result.traces))
    assert all(isinstance(copy.plot(page), Figure) for page in (1, 2))
    with pytest.raises(ValueError, match="page must be 1 or 2"):
        copy.plot(3)
