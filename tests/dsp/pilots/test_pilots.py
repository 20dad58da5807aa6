# SPDX-License-Identifier: GPL-3.0-or-later
"""The description of a frame, its files, and the inserter."""

import pickle

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack import _pilot_files
from scipy import io
from support import ROOT, in_pieces, noise, run

VALUES = noise((2, 16)).astype(np.complex64)
POSITIONS = np.array([0, 1, 2, 3, 9, 20, 21, 33, 40, 47, 60, 71, 80, 97, 98, 99])
FRAME = poltrack.pilots(100, POSITIONS, VALUES)


def assert_same(ours, theirs):
    assert ours.frame_length == theirs.frame_length
    np.testing.assert_array_equal(ours.positions, theirs.positions)
    np.testing.assert_array_equal(ours.values, theirs.values)


def test_the_usual_layout():
    frame = poltrack.pilots.periodic("pm-qpsk", 1024, preamble=100, spacing=32, seed=3)
    assert frame.positions.tolist() == [*range(100), *range(100, 1024, 32)]
    assert sorted([*frame.positions, *frame.payload_positions]) == list(range(1024))
    assert frame.payload_length == len(frame.payload_positions)
    np.testing.assert_allclose(frame.values**4, -1, atol=1e-5)
    assert abs(np.mean(frame.values[0] * frame.values[1].conj())) < 0.3
    assert_same(frame, poltrack.pilots.periodic("pm-qpsk", 1024, 100, 32, 3))
    for other in (
        poltrack.pilots.periodic("pm-qpsk", 1024, 100, 32, 4).values,
        poltrack.transmitter("pm-qpsk", 3).generate(len(frame.positions)),
    ):
        assert np.mean(other == frame.values) < 0.4
    assert poltrack.pilots.periodic("16qam", 512, 0, 16).positions.tolist() == [*range(0, 512, 16)]
    assert poltrack.pilots.periodic("16qam", 512, 16, 0).positions.tolist() == [*range(16)]


def test_positions_come_in_any_order_and_type():
    order = np.random.default_rng(0).permutation(16)
    assert_same(poltrack.pilots(100, POSITIONS[order, None] * 1.0, VALUES[:, order]), FRAME)
    assert_same(pickle.loads(pickle.dumps(FRAME)), FRAME)


@pytest.mark.parametrize(
    ("length", "positions", "values", "message"),
    [
        (100, [*POSITIONS[:-1], 9], VALUES, "9 repeated"),
        (99, POSITIONS, VALUES, "99, which is outside"),
        (100, POSITIONS - 1, VALUES, "-1, which is outside"),
        (100, POSITIONS + 0.5, VALUES, "whole numbers"),
        (100, POSITIONS > 9, VALUES, "indices"),
        (100, [POSITIONS, POSITIONS], VALUES, "list of whole numbers"),
        (100, POSITIONS, VALUES[:, 1:], "2 x 16, a column for each position, not 2 x 15"),
        (100, POSITIONS, VALUES[0], "values must be a 2 x N array"),
        (100, POSITIONS, VALUES.T, "values must be a 2 x N array"),
        (100, POSITIONS, VALUES * np.nan, "finite"),
        (100, POSITIONS[:7], VALUES[:, :7], "too few .* there are 7,"),
        (100, [], np.zeros((2, 0)), "too few .* there are 0,"),
        (100, POSITIONS, VALUES * [[1], [0]], "too few .* not zero in Y"),
        (160, range(0, 160, 10), np.ones((2, 16)), "X repeat after 10 symbols"),
        (200, [*POSITIONS, *POSITIONS + 100], np.hstack([VALUES, 1j * VALUES]), "after 100 "),
        (0, POSITIONS, VALUES, "frame_length"),
        (2**22 + 1, POSITIONS, VALUES, "frame_length"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_pilots_say_what_is_wrong(length, positions, values, message):
    with pytest.raises(ValueError, match=message):
        poltrack.pilots(length, positions, values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((100, 101), "preamble"), ((100, 10, 1), "spacing"), ((100, 0, 32), "too few")],
)
def test_a_bad_usual_layout(arguments, message):
    with pytest.raises(ValueError, match=message):
        poltrack.pilots.periodic("qpsk", *arguments)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".csv"])
def test_files_keep_the_pilots_and_are_not_overwritten(tmp_path, suffix):
    path = tmp_path / f"pilots{suffix}"
    FRAME.save(path)
    assert_same(poltrack.pilots.load(path), FRAME)
    with pytest.raises(FileExistsError):
        FRAME.save(path)
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(ValueError, match=path.name):
        poltrack.pilots.load(path)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".csv"])
def test_files_of_format_version_1_open(suffix):
    k = np.arange(10)
    values = [k**2 % 7 / 2 - 1 + 0.5j * (k % 3 - 1), 1j * (k**3 % 11 / 4 - 1)]
    stored = poltrack.pilots.load(ROOT / "tests" / "stored" / "pilots-1" / f"pilots{suffix}")
    assert_same(stored, poltrack.pilots(40, 4 * k, values))


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".csv"])
def test_files_of_one_polarization_have_format_version_2(tmp_path, suffix):
    k = np.arange(10)
    frame = poltrack.pilots(40, 4 * k, [k**2 % 7 / 2 - 1 + 0.5j * (k % 3 - 1)])
    frame.save(tmp_path / f"pilots{suffix}")
    for folder in (tmp_path, ROOT / "tests" / "stored" / "pilots-2"):
        loaded = poltrack.pilots.load(folder / f"pilots{suffix}")
        assert loaded.polarizations == 1
        assert_same(loaded, frame)


def test_only_one_polarization_needs_the_later_version(tmp_path):
    for rows, version in ((2, 1), (1, 2)):
        poltrack.pilots(100, POSITIONS, VALUES[:rows]).save(tmp_path / "a.npz", overwrite=True)
        assert np.load(tmp_path / "a.npz")["format_version"] == version


def test_files_from_other_programs(tmp_path):
    io.savemat(
        tmp_path / "a.mat",
        {"frame_length": 100.0, "positions": POSITIONS * 1.0, "values": VALUES.T},
    )
    assert_same(poltrack.pilots.load(tmp_path / "a.mat"), FRAME)
    FRAME.save(tmp_path / "a.csv")
    european = (tmp_path / "a.csv").read_text().replace(",", ";").replace(".", ",").upper()
    (tmp_path / "b.csv").write_text(european, "utf-8-sig", newline="\r\n")
    assert_same(poltrack.pilots.load(tmp_path / "b.csv"), FRAME)
    (tmp_path / "c.csv").write_text("sep=;\nOur pilots\n" + european.rsplit("\n", 2)[0])
    with pytest.raises(ValueError, match="promises 16 pilots, but has 15"):
        poltrack.pilots.load(tmp_path / "c.csv")
    for variables, message in (
        ({"positions": POSITIONS, "values": VALUES}, "lacks frame_length"),
        ({"format_version": 3}, "later release"),
    ):
        np.savez(tmp_path / "a.npz", **variables)
        with pytest.raises(ValueError, match=message):
            poltrack.pilots.load(tmp_path / "a.npz")


def test_the_inserter_builds_the_frames():
    payload = noise((2, 5 * 84), 1).astype(np.complex64)
    frames = np.zeros((2, 5, 100), np.complex64)
    frames[:, :, POSITIONS] = VALUES[:, None]
    frames[:, :, np.setdiff1d(range(100), POSITIONS)] = payload.reshape(2, 5, 84)
    expected = frames.reshape(2, -1)
    inserter = poltrack.pilot_inserter(FRAME)
    np.testing.assert_array_equal(in_pieces(inserter, payload, longest=50), expected)
    np.testing.assert_array_equal(inserter.process(payload[:, :3], last=True), expected[:, :7])
    np.testing.assert_array_equal(run(inserter, payload, cut=17).data, expected)


def test_a_frame_without_payload_is_refused():
    with pytest.raises(ValueError, match="payload"):
        poltrack.pilot_inserter(poltrack.pilots(16, range(16), VALUES))


@pytest.mark.parametrize("name", ["a.csv", "a.npz", "a.mat"])
def test_a_file_of_pilots_has_a_size_limit(name, tmp_path, monkeypatch):
    variables = {
        "frame_length": 8,
        "positions": [0],
        "values": [[1j], [1j]],
        "more": np.zeros(9999),
    }
    io.savemat(tmp_path / "a.mat", variables, do_compression=True)
    np.savez_compressed(tmp_path / "a.npz", **variables)
    (tmp_path / "a.csv").write_text("#\n" * 9999)
    monkeypatch.setattr(_pilot_files, "SIZE_LIMIT", 10_000)
    with pytest.raises(ValueError, match="exceed the limit"):
        poltrack.pilots.load(tmp_path / name)
