# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF, as its specification allows it and as the sigmf package writes it."""

import hashlib
import json
import tarfile
import zipfile

import numpy as np
import pytest
import sigmf
from capture_files import SAMPLE_RATE, pairs
from gnuradio.poltrack._capture import storage
from gnuradio.poltrack._capture.selection import from_files

WAVE = pairs(np.random.default_rng(0).integers(-128, 128, (4, 500))).astype(np.complex64)


def core(**fields):
    return {f"core:{name}": value for name, value in fields.items()}


def recording(stem, rows, captures=(), **fields):
    if "dataset" not in fields:
        rows.T.tofile(f"{stem}.sigmf-data")
    usual = core(
        datatype="cf32_le", num_channels=len(rows), sample_rate=SAMPLE_RATE, version="1.2.0"
    )
    meta = stem.with_name(f"{stem.name}.sigmf-meta")
    document = {"global": usual | core(**fields), "captures": captures, "annotations": []}
    meta.write_text(json.dumps(document))
    return meta


def assert_whole(path, names=(), boundaries=()):
    capture = from_files([path], names)
    np.testing.assert_array_equal(np.hstack([capture.read(0, 99), capture.read(99, 500)]), WAVE)
    assert (capture.sample_rate, capture.boundaries) == (SAMPLE_RATE, boundaries)


def collection(folder):
    """X is named so that only the collection tells the order."""
    names = [recording(folder / name, WAVE[[k]]).name for k, name in enumerate(["b.1", "a"])]
    sigmf.SigMFCollection(names, base_path=folder).tofile(folder / "pair")
    return folder / "pair.sigmf-collection"


def archive(folder, suffix):
    files, path = sorted(folder.iterdir()), folder / f"all.sigmf{suffix}"
    if suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as zipped:
            for file in files:
                zipped.write(file, f"all/{file.name}")
    else:
        with tarfile.open(path, f"w:{suffix[1:]}") as tar:
            for file in files:
                tar.add(file, f"./all/{file.name}")
    return path


def test_a_collection(tmp_path):
    assert_whole(path := collection(tmp_path))
    path.write_text(json.dumps({"collection": core(streams=[["b.1", "0"], ["a", "0"]])}))
    assert_whole(path)
    (tmp_path / "a.sigmf-data").unlink()
    with pytest.raises(ValueError, match=r"a\.sigmf-data, is missing"):
        from_files([path])


@pytest.mark.parametrize("suffix", ["", ".gz", ".xz", ".zip"])
def test_an_archive_of_several_recordings(suffix, tmp_path, monkeypatch):
    collection(tmp_path)
    assert_whole(path := archive(tmp_path, suffix))
    if suffix:
        with monkeypatch.context() as patch:
            patch.setattr(storage, "WHOLE_READ_LIMIT", 5000)
            with pytest.raises(ValueError, match="limit"):
                from_files([path])
    whole = path.read_bytes()
    for size in (20, 1200, len(whole.rstrip(b"\0")) - 5):
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match="truncated"):
            from_files([path])


def test_one_of_an_archives_captures_is_chosen_by_name(tmp_path):
    recording(tmp_path / "first", WAVE[::-1], sample_rate=1e9)
    recording(tmp_path / "second", WAVE)
    with pytest.raises(ValueError, match=r"first\[0\].*second\[1\].*--channels"):
        from_files([path := archive(tmp_path, "")])
    assert_whole(path, ["second"])


def test_a_dataset_with_header_and_trailing_bytes(tmp_path):
    parts = [b"abc", WAVE[:, :150].T.tobytes(), b"12345", WAVE[:, 150:].T.tobytes(), b"end"]
    (tmp_path / "a.dat").write_bytes(b"".join(parts))
    captures = [core(sample_start=0, header_bytes=3), core(sample_start=150, header_bytes=5)]
    assert_whole(recording(tmp_path / "a", WAVE, captures, dataset="a.dat", trailing_bytes=3))
    assert_whole(archive(tmp_path, ".gz"))


def test_captures_are_segments_unless_they_say_that_nothing_was_lost(tmp_path):
    captures = [
        core(sample_start=1000),
        core(sample_start=1100, datetime="2024-01-01T00:00:00Z"),
        core(sample_start=1200, global_index=5000),
        core(sample_start=1300, global_index=5100),
        core(sample_start=1400, global_index=5200, frequency=1e9),
    ]
    assert_whole(recording(tmp_path / "a", WAVE, captures, offset=1000), (), (100, 200, 400))


def test_suffixes_in_capitals(tmp_path):
    recording(tmp_path / "a", WAVE)
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_suffix(path.suffix.upper()))
    assert_whole(tmp_path / "a.SIGMF-META")


def test_the_checksum_is_checked(tmp_path):
    path = recording(tmp_path / "a", WAVE, sha512=hashlib.sha512(WAVE.T.tobytes()).hexdigest())
    assert_whole(path.with_suffix(".sigmf-data"))
    WAVE.T[:-1].tofile(path.with_suffix(".sigmf-data"))
    with pytest.raises(ValueError, match="checksum"):
        from_files([path])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"dataset": "none.dat", "metadata_only": True}, "metadata only"),
        ({"dataset": "none.dat"}, r"none\.dat, is missing"),
        ({"num_channels": 10**12}, "num_channels"),
        ({"trailing_bytes": 10**18}, "truncated"),
        ({"trailing_bytes": -16}, "whole number"),
        ({"datatype": "cf8"}, "datatype"),
        ({"captures": [core(sample_start=10**15, header_bytes=16)]}, "truncated"),
    ],
)
def test_what_cannot_be_read_is_named(fields, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        from_files([recording(tmp_path / "a", WAVE, **fields)])
