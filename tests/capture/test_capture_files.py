# SPDX-License-Identifier: GPL-3.0-or-later
import pickle
import textwrap
import zipfile

import numpy as np
import pytest
from capture_files import SAMPLE_RATE, WRITERS, pairs, text
from gnuradio.poltrack._capture import inspect, storage
from gnuradio.poltrack._capture.selection import from_files
from support import shared

LANES = np.random.default_rng(0).integers(-128, 128, (4, 500)).astype(np.int16)


def samples_of(*paths, **options):
    capture = from_files(paths, **options)
    values = np.hstack([capture.read(0, 123), capture.read(123, capture.length)])
    return values * np.abs(pairs(LANES)).max() / np.abs(values).max(), capture.sample_rate


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_samples_and_the_rate(name, tmp_path):
    has_rate, write = WRITERS[name]
    write(tmp_path / name, LANES)
    samples, rate = samples_of(tmp_path / name)
    np.testing.assert_allclose(samples, pairs(LANES), atol=1e-3)
    assert not inspect(tmp_path / name).warnings
    assert rate == (pytest.approx(SAMPLE_RATE, rel=1e-8) if has_rate else None)


def test_one_file_each(tmp_path):
    paths = [tmp_path / f"{name}.csv" for name in "dcba"]
    for path, lane in zip(paths, LANES, strict=True):
        path.write_text("\n".join(f"{value / 100:.2f}".replace(".", ",") for value in lane))
    np.testing.assert_allclose(samples_of(*paths)[0], pairs(LANES), atol=1e-3)

    paths = [tmp_path / f"{name}.bin" for name in "xy"]
    for path, row in zip(paths, pairs(LANES), strict=True):
        row.astype(np.complex64).tofile(path)
    np.testing.assert_allclose(samples_of(*paths, dtype="complex64")[0], pairs(LANES), atol=1e-3)
    with pytest.raises(ValueError, match="--dtype"):
        samples_of(*paths)


def test_numbered_columns_go_by_their_numbers(tmp_path):
    np.savetxt(tmp_path / "a.csv", LANES[::-1].T, "%d", ",", header="CH4,CH3,CH2,CH1")
    np.testing.assert_allclose(samples_of(tmp_path / "a.csv")[0], pairs(LANES), atol=1e-3)


def test_ambiguous_channels_are_listed_and_can_be_named(tmp_path):
    np.savez(tmp_path / "two.npz", received=pairs(LANES), sent=pairs(LANES)[:, ::-1])
    with pytest.raises(ValueError, match=r"received\[0\].*sent\[1\].*--channels"):
        samples_of(tmp_path / "two.npz")
    np.testing.assert_allclose(
        samples_of(tmp_path / "two.npz", names=["received"])[0], pairs(LANES), atol=1e-3
    )

    np.savez(tmp_path / "odd.npz", **dict(zip(["left", "up", "right", "down"], LANES, strict=True)))
    with pytest.raises(ValueError, match="--channels"):
        samples_of(tmp_path / "odd.npz")
    for names, cause in (
        (["left", "up", "right", "nothing"], "no channel 'nothing'"),
        (["left"] * 4, "distinct"),
    ):
        with pytest.raises(ValueError, match=cause):
            samples_of(tmp_path / "odd.npz", names=names)


@pytest.mark.parametrize(
    "name", [name for name in WRITERS if name not in ("marked.csv", "spaces.dat", "complex.csv")]
)
def test_a_truncated_file_is_named_so(name, tmp_path):
    path = tmp_path / name
    WRITERS[name][1](path, LANES)
    cut = path.with_suffix(".sigmf-data") if name.endswith("-meta") else path
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size // 4 * 2 - 2 + (name == "raw.cf32")])
    with pytest.raises(ValueError, match="truncated"):
        samples_of(path)


@pytest.mark.parametrize("name", WRITERS)
def test_an_empty_file_is_named_so(name, tmp_path):
    (tmp_path / name).touch()
    with pytest.raises(ValueError, match="empty"):
        inspect(tmp_path / name)


@pytest.mark.parametrize(
    ("written", "called", "cause"),
    [
        ("rows.npy", "a.mat", "NumPy"),
        ("real.mat", "a.csv", "MATLAB"),
        ("keysight.h5", "a.s16", "HDF5"),
        ("scope.csv", "a.npy", "no such data"),
        ("raw.s16", "a.csv", "binary"),
    ],
)
def test_a_mislabelled_file_is_named_so(written, called, cause, tmp_path):
    WRITERS[written][1](tmp_path / written, LANES)
    with pytest.raises(ValueError, match=cause):
        inspect((tmp_path / written).rename(tmp_path / called))


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda line: line.replace("e", "x", 2), "line 101 has '"),
        (lambda line: "", "gap after sample"),
        (lambda line: line + ",1", "line 101 has more"),
    ],
)
def test_a_bad_line_is_pointed_out(edit, cause, tmp_path):
    text(tmp_path / "a.csv", LANES, preamble=False)
    lines = (tmp_path / "a.csv").read_text().splitlines()
    lines[100] = edit(lines[100])
    (tmp_path / "a.csv").write_text("\n".join(lines))
    with pytest.raises(ValueError, match=cause):
        inspect(tmp_path / "a.csv")


def table_with(folder, edit):
    lines = ["XI,XQ,YI,YQ", *(",".join(map(str, row)) for row in LANES.T)]
    edit(lines)
    (folder / "a.csv").write_text("\n".join(lines))
    return from_files([folder / "a.csv"])


@pytest.mark.parametrize("index", [1, 2, 3, 250, 499])
@pytest.mark.parametrize(
    "row", ["1,,3,4", "1,2,3", "#VALUE!,2,3,4", "n/a,2,3,4", "1x,2,3,4", "1,2,3,x", "lost"]
)
def test_no_bad_row_is_dropped_in_silence(row, index, tmp_path):
    try:
        capture = table_with(tmp_path, lambda lines: lines.insert(index, row))
    except ValueError as error:
        said = str(error)
        assert f"line {index + 1} " in said
    else:  # only a line of the preamble, or with a word on the rows above it
        assert row == "lost"
        assert capture.length == 500 or "Line 2 " in capture.warnings[0]


@pytest.mark.parametrize(
    ("edit", "length", "warning"),
    [
        (lambda lines: lines.insert(200, ",,,"), 500, "Empty lines among the rows (1)"),
        (lambda lines: lines.insert(1, "about 1,2,3,4"), 500, "Line 2 holds numbers"),
        (lambda lines: lines.append("End of data"), 500, "from line 502 on"),
        (lambda lines: lines.append("1,,3,4"), 500, "differ in length"),
    ],
)
def test_what_is_left_out_of_a_table_is_said(edit, length, warning, tmp_path):
    capture = table_with(tmp_path, edit)
    np.testing.assert_array_equal(capture.read(0, 999), pairs(LANES)[:, :length])
    (said,) = capture.warnings
    assert warning in said


@pytest.mark.parametrize(
    ("name", "unit"), [("Time (ns)", 1e-9), ("time_ps", 1e-12), ("Time in us", 1e-6), ("Time", 1)]
)
def test_a_time_column_has_the_unit_in_its_name(name, unit, tmp_path):
    lanes = np.random.default_rng(0).normal(size=(2000, 4))
    table = np.column_stack([np.arange(2000) / SAMPLE_RATE / unit, lanes])
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header=f"{name},A,B,C,D", comments="")
    assert from_files([tmp_path / "a.csv"]).sample_rate == pytest.approx(SAMPLE_RATE)


def test_a_time_axis_is_followed_to_its_end(tmp_path):
    times = np.arange(300_000) / SAMPLE_RATE
    lanes = np.tile(LANES, 600).astype(np.int8)
    np.savez(tmp_path / "a.npz", lanes=lanes, t=times.astype(np.float32))
    assert from_files([tmp_path / "a.npz"]).sample_rate == pytest.approx(SAMPLE_RATE)
    np.savez(tmp_path / "a.npz", lanes=lanes, t=np.tile(times[:100_000], 3))
    assert from_files([tmp_path / "a.npz"]).boundaries == (100_000, 200_000)
    times[290_000:] += 1 / SAMPLE_RATE
    np.savez(tmp_path / "a.npz", lanes=lanes, t=times)
    with pytest.raises(ValueError, match="gap after sample 290000"):
        inspect(tmp_path / "a.npz")


@pytest.mark.parametrize("line", ["# fs = 70e9", "Sample Rate,70 GSa/s", "% dt (ps): 14.2857143"])
def test_the_rate_in_a_preamble(line, tmp_path):
    capture = table_with(tmp_path, lambda lines: lines.insert(0, line))
    assert capture.sample_rate == pytest.approx(SAMPLE_RATE)


def test_bits_without_separators(tmp_path):
    bits = LANES[0] & 1
    (tmp_path / "a.txt").write_text("\n".join(textwrap.wrap("".join(map(str, bits)), 64)))
    (channel,) = inspect(tmp_path / "a.txt").channels
    np.testing.assert_array_equal(channel.read(0, 500), bits)


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    objects = np.array([{"x": 1}] * 50, object)
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", notes=objects, lanes=LANES)
    monkeypatch.setattr(pickle, "load", None)
    with pytest.raises(ValueError, match="pickled"):
        inspect(tmp_path / "a.npy")
    assert len(inspect(tmp_path / "a.npz").channels) == 4


@pytest.mark.parametrize("name", ["struct.mat", "named.npz", "scope.csv"])
def test_what_must_be_read_whole_has_a_limit(name, tmp_path, monkeypatch):
    WRITERS[name][1](tmp_path / name, LANES)
    monkeypatch.setattr(storage, "WHOLE_READ_LIMIT", 1000)
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    with pytest.raises(ValueError, match="limit"):
        inspect(tmp_path / name)


def test_instruments_files():
    table, matlab, keysight, logo, other = (
        inspect(shared(f"scope-files/{name}"))
        for name in (
            "tektronix.csv",
            "tektronix.mat",
            "keysight.h5",
            "sigmf_logo.sigmf-meta",
            "matlab-v73.mat",
        )
    )
    np.testing.assert_allclose(
        table.channels[0].read(0, 50_000), matlab.channels[0].read(0, 50_000), atol=1e-8
    )
    assert [file.sample_rate for file in (table, matlab, keysight, logo)] == pytest.approx(
        [25e9, 25e9, 2e9, 48e3]
    )
    assert [
        [channel.length for channel in file.channels] for file in (table, keysight, logo, other)
    ] == [[50_000], [100_000], [288_000] * 2, []]
