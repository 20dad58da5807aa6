# SPDX-License-Identifier: GPL-3.0-or-later
"""No input is ever overwritten, and a picture that cannot be written does not cost the figures."""

import errno
import json
import os
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from gnuradio.poltrack._capture.batches import split_captures
from gnuradio.poltrack._cli import main, recover_many
from gnuradio.poltrack._workers import WorkerError
from support import waveform

SAMPLES = waveform("pm-qpsk", 4000, 15, symbol_rate=25e9)[1]
FLAGS = "--sample-rate=50G --symbol-rate=25G --format=qpsk --rolloff=0.1 --dispersion=0"


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def recording(stem, rows, dataset=None):
    fields = {"core:datatype": "cf32_le", "core:num_channels": len(rows)}
    fields |= {"core:dataset": dataset} if dataset else {}
    Path(f"{stem}.sigmf-meta").write_text(json.dumps({"global": fields}))
    rows.T.copy().tofile(dataset or f"{stem}.sigmf-data")


@pytest.mark.parametrize(
    "words",
    [
        "both.sigmf-collection --output x.sigmf-meta",
        "both.sigmf-collection --output link.npy",
        "raw.sigmf-meta --soft-bits raw.f32",
        "a.npy --reference raw.sigmf-meta --soft-bits raw.f32",
        "outside.h5 --soft-bits raw.f32",
        "a.npy odd.sigmf-meta --table odd.csv --workers 1",
        "a.npy damaged.sigmf-collection --table odd.csv --workers 1",
    ],
)
def test_a_file_that_an_input_refers_to_is_never_overwritten(words, capsys):
    np.save("a.npy", SAMPLES)
    recording("x", SAMPLES[:1])
    recording("y", SAMPLES[1:])
    streams = {"core:streams": [{"name": "x"}, {"name": "y"}]}
    Path("both.sigmf-collection").write_text(json.dumps({"collection": streams}))
    Path("bad.sigmf-meta").write_text("{")
    streams = {"core:streams": [{"name": "bad"}, {"name": "odd"}]}
    Path("damaged.sigmf-collection").write_text(json.dumps({"collection": streams}))
    os.link("y.sigmf-data", "link.npy")
    recording("raw", SAMPLES, "raw.f32")
    recording("odd", SAMPLES, "odd.csv")
    with h5py.File("outside.h5", "w") as file:
        file.create_dataset("rx", SAMPLES.T.shape, "c8", external=[("raw.f32", 0, SAMPLES.nbytes)])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["recover", *words.split(), *FLAGS.split(), "--force", "--no-plot"]) == 2
    assert "is an input" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.slow
def test_after_a_workers_death_only_an_earlier_table_is_overwritten(monkeypatch, capsys):
    def die(_):
        raise WorkerError("its worker died")

    monkeypatch.setattr(recover_many, "result_of", die)
    recording("odd", SAMPLES, "odd.csv")
    Path("old.json").write_text(json.dumps({"format_version": 1}, indent=1))
    words = ["recover", "odd.sigmf-meta", "--against=a", "--no-plot", "--force"]
    assert main([*words, "--table=odd.csv"]) == 2
    assert "may refer to it" in capsys.readouterr().err
    assert Path("odd.csv").stat().st_size == SAMPLES.nbytes
    main([*words, "--table=old.json"])
    assert "died" in Path("old.json").read_text()


def test_a_dataset_is_no_capture_beside_its_metadata():
    recording("a", SAMPLES, "samples.f32")
    assert split_captures([Path()]) == [[Path("a.sigmf-meta")]]


@pytest.mark.slow
def test_a_read_only_folder_costs_only_the_picture(monkeypatch, capsys):
    """Permissions do not bind the superuser, so their effects are imitated."""

    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    np.save("a.npy", SAMPLES)
    access = os.access
    monkeypatch.setattr(os, "access", lambda path, mode: path != Path() and access(path, mode))
    monkeypatch.setattr(tempfile, "TemporaryDirectory", refuse)
    assert main(["recover", "a.npy", *FLAGS.split()]) == 2
    printed = capsys.readouterr()
    assert "SNR" in printed.out
    assert "a-recovered.png could not be written: Permission denied" in printed.err
    assert main(["recover", "a.npy", *FLAGS.split(), "--plot=b.png"]) == 2
    assert "b.png cannot be written" in capsys.readouterr().err
