# SPDX-License-Identifier: GPL-3.0-or-later
"""Workspaces as they are: which variables are the capture, and which settings are theirs."""

import struct
import zlib

import h5py
import numpy as np
import pytest
from capture_files import SAMPLE_RATE, cell, pairs
from gnuradio.poltrack._capture import inspect
from gnuradio.poltrack._capture.selection import from_array, from_files
from scipy import io

RANDOM = np.random.default_rng(0)
LANES = RANDOM.integers(-128, 128, (4, 3000)).astype(np.int16)
WAVE = pairs(LANES)
XY = {"X": WAVE[0], "Y": WAVE[1]}
DT = 1 / SAMPLE_RATE
TIME = np.arange(3000) * DT
GAINS = np.array([1, 1, 8, 8])


def records(**fields):
    return np.array(list(zip(*fields.values(), strict=True)), [(name, object) for name in fields])


def opened(folder, variables, names=(), **options):
    io.savemat(folder / "a.mat", variables, **options)
    return from_files([folder / "a.mat"], names, polarizations=(1, 2))


WORKSPACES = {
    "rising vectors": {**XY, "fs": SAMPLE_RATE, "km": np.r_[0:100:2, 900], "at": np.r_[:3000] ** 2},
    "frequency axis": {**XY, "f": np.linspace(-35e9, 35e9, 3000), "t": TIME},
    "time in ns": {**XY, "t_ns": TIME * 1e9},
    "time in an unstated unit": {**XY, "t": TIME * 1e9, "Fs": SAMPLE_RATE},
    "rate in GHz": {**XY, "fs_GHz": 70},
    "generator's struct": {"scope": {**XY, "fs": SAMPLE_RATE}, "tx": {"fs": 64e9}, "fs": 1e9},
    "generator's name": {**XY, "fsDAC": 64e9, "fsADC": SAMPLE_RATE},
    "parameters beside": {**XY, "params": {"sampleRate": SAMPLE_RATE, "spacing": 50e9}},
    "sent symbols beside": {"rx": WAVE, "txSymbols": WAVE[:, :2400], "h": WAVE[:, :41], "dt": DT},
    "text beside": {**XY, "dt": DT, "note": "n" * 40, "notes": cell("a", 1, np.zeros((0, 0)))},
    "cell": {"rx": cell(*WAVE), "fs": SAMPLE_RATE},
    "cell of tables": {"rx": cell(*(np.c_[TIME, lane] for lane in LANES))},
    "cell of structs": {"rx": cell(*({"v": lane, "info": {"dt": DT}} for lane in LANES))},
    "struct array": {"ch": records(Data=LANES * GAINS[:, None], YInc=1 / GAINS, XInc=[DT] * 4)},
    "a gain for each row": {"rx": LANES * GAINS[:, None] * 1.0, "yinc": 1 / GAINS, "dt": DT},
    "gains by name": {
        **{f"CH{k + 1}": LANES[k] * GAINS[k] for k in range(4)},
        **{f"CH{k + 1}_YInc": 1 / GAINS[k] for k in range(4)},
        "dt": DT,
    },
    "three dimensions": {"rx": WAVE[None], "dt": DT},
}


@pytest.mark.parametrize("name", WORKSPACES)
def test_the_capture_and_its_rate_are_found(name, tmp_path):
    capture = opened(tmp_path, WORKSPACES[name], do_compression=len(name) % 2)
    np.testing.assert_array_equal(capture.read(0, 3000), WAVE)
    assert (capture.sample_rate, capture.warnings) == (pytest.approx(SAMPLE_RATE), ())


def test_version_4(tmp_path):
    capture = opened(tmp_path, {**XY, "fs": SAMPLE_RATE, "note": "old"}, format="4")
    np.testing.assert_array_equal(capture.read(0, 3000), WAVE)
    assert capture.variables == {"fs": SAMPLE_RATE}


def test_volts_are_not_scaled_again(tmp_path):
    capture = opened(tmp_path, {"rx": LANES / 64, "YInc": 1 / 64})
    np.testing.assert_array_equal(capture.read(0, 3000), WAVE / 64)


@pytest.mark.parametrize(
    "beside",
    [
        {"spectrum": [np.linspace(1540, 1555, 3000), RANDOM.normal(size=3000)]},
        {"spectrum": [np.linspace(1540e-9, 1555e-9, 3000), RANDOM.normal(size=3000)]},
        {"x": np.linspace(193.1, 193.2, 3000)},
        {"distance": TIME},
        {"t": TIME[:500]},
        {"t": np.arange(3000)},
    ],
)
def test_other_axes_give_no_rate(beside, tmp_path):
    capture = opened(tmp_path, XY | beside)
    assert [channel.rates for channel in inspect(tmp_path / "a.mat").channels[::2]] in (
        [()],
        [(), ()],
    )
    with pytest.raises(ValueError, match="states no sample rate"):
        capture.require_sample_rate(None)


@pytest.mark.parametrize(
    ("beside", "question"),
    [
        ({"fs": 70e9, "dt": 1 / 80e9}, r"7e\+10 \(fs\) or 8e\+10 \(dt\)\?"),
        ({"fs": 80e9, "t": TIME}, r"8e\+10 \(fs\) or 7e\+10 \(t\)\?"),
        ({"a": {"fs": 70e9}, "b": {"fs": 80e9}}, r"\(a.fs\) or .*\(b.fs\)\?"),
        ({"fs": 70e9, "fs_new": 56e9}, r"\(fs\) or .*\(fs_new\)\?"),
        ({"awg": {"fs": 64e9}}, r"6.4e\+10 \(awg.fs\)\?"),
    ],
)
def test_a_rate_in_doubt_is_a_question(beside, question, tmp_path):
    capture = opened(tmp_path, XY | beside)
    with pytest.raises(ValueError, match=question):
        capture.require_sample_rate(None)
    assert capture.require_sample_rate(70e9) == 70e9


def test_the_rate_is_that_of_the_channels_chosen(tmp_path):
    variables = {"slow": {**XY, "fs": 50e9}, "fast": {**XY, "fs": 80e9}}
    assert [opened(tmp_path, variables, [name]).sample_rate for name in variables] == [50e9, 80e9]
    with pytest.raises(ValueError, match="different sample rates"):
        opened(tmp_path, variables, ["slow.X", "fast.Y"])


def test_channels_a_few_samples_apart(tmp_path):
    capture = opened(tmp_path, {f"CH{k + 1}": LANES[k, : 3000 - k] for k in range(4)})
    np.testing.assert_array_equal(capture.read(0, 3000), WAVE[:, :2997])
    assert "differ in length" in capture.warnings[0]

    late = [2, 0, 1, 0]
    data = [lane[k:] for lane, k in zip(LANES, late, strict=True)]
    for variables in (
        {"ch": records(y=data, t=[TIME[k:] for k in late])},
        {"ch": records(y=data, XOrg=TIME[late], XInc=[DT] * 4)},
        {f"v{n}": data[n] for n in range(4)} | {f"t{n}": TIME[late[n] :] for n in range(4)},
    ):
        capture = opened(tmp_path, variables)
        np.testing.assert_array_equal(capture.read(0, 3000), WAVE[:, 2:])
        assert "differ in start" in capture.warnings[0]


@pytest.mark.parametrize(
    ("variables", "expected", "is_real"),
    [
        ({"rx": WAVE[0], "taps": LANES[0, :50]}, WAVE[0], False),
        ({"Q": LANES[1], "I": LANES[0]}, WAVE[0], False),
        ({"rx": WAVE[0], "tx": WAVE[:, :2500]}, WAVE[0], False),
        ({"trace": LANES[0]}, LANES[0], True),
    ],
)
def test_one_polarization(variables, expected, is_real, tmp_path):
    capture = opened(tmp_path, variables)
    np.testing.assert_array_equal(capture.read(0, 3000), [expected])
    assert (capture.polarizations, capture.is_real) == (1, is_real)
    np.testing.assert_array_equal(from_array(expected, "a", (1, 2)).read(0, 3000), [expected])


@pytest.mark.parametrize(
    "variables",
    [{"rx": LANES[:3]}, {"XI": LANES[0], "YI": LANES[2]}, {"rx": WAVE[0], "tx": WAVE[1]}],
)
def test_what_is_no_evident_signal_is_a_question(variables, tmp_path):
    with pytest.raises(ValueError, match="--channels"):
        opened(tmp_path, variables)


def element(kind, *parts):
    body = b"".join(parts)
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)


def array(array_class, shape, name, *parts):
    dimensions = element(5, struct.pack("<2i", *shape)) if shape else b""
    flags = element(6, struct.pack("<II", array_class, 0))
    return element(14, flags, dimensions, element(1, name), *parts)


def appended(folder, *elements):
    io.savemat(folder / "a.mat", XY)
    with (folder / "a.mat").open("ab") as file:
        file.writelines(elements)
    return inspect(folder / "a.mat")


def test_strings_and_tables_are_passed_over(tmp_path):
    def opaque(name, class_name):
        handle = array(13, (6, 1), b"", element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1)))
        return array(17, None, name, element(1, b"MCOS"), element(1, class_name), handle)

    store = array(9, (1, 64), b"", element(2, bytes(range(0, 256, 4))))
    in_cell = array(1, (1, 1), b"notes", opaque(b"", b"datetime"))
    found = appended(tmp_path, opaque(b"note", b"string"), opaque(b"log", b"table"), in_cell, store)
    assert [channel.name for channel in found.channels] == ["X", "Y"]
    assert found.others == ["note (a MATLAB object)", "log (a MATLAB object)", "notes{1}"]


def compressed(body):
    body = zlib.compress(body)
    return struct.pack("<II", 15, len(body)) + body


@pytest.mark.parametrize(
    ("absurd", "cause"),
    [
        (array(1, (2**15, 2**15), b"cells"), "damaged"),
        (array(1, (1, 1), b"text", array(4, (2**15, 2**16), b"", element(16))), "damaged"),
        (compressed(array(6, (1, 1), b"type", element(200, bytes(8)))), "damaged"),
        (compressed(struct.pack("<II", 14, 2**31)), "damaged"),
        (compressed(struct.pack("<II", 14, 2**32 - 8)) * 2, "limit"),
    ],
    ids=range(5),
)
def test_an_absurd_header_is_refused(absurd, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        appended(tmp_path, absurd)


def version_73(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:

        def stored(name, values, matlab_class="double"):
            dataset = file.create_dataset(name, data=np.atleast_2d(values))
            if matlab_class:
                dataset.attrs["MATLAB_class"] = np.bytes_(matlab_class)
            return dataset

        def referred(name, items, matlab_class=None):
            targets = [stored(f"#refs#/{name}{k}", item).ref for k, item in enumerate(items)]
            return stored(name, np.array(targets, h5py.ref_dtype), matlab_class)

        fill(stored, referred)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return from_files([path])


def test_cells_and_struct_arrays_of_version_73(tmp_path):
    def cells(stored, referred):
        referred("rx", LANES, "cell")
        stored("fs", SAMPLE_RATE)
        stored("note", LANES[0], "string").attrs["MATLAB_object_decode"] = 3

    def structs(_, referred):
        referred("ch/Data", LANES * GAINS[:, None])
        referred("ch/YInc", 1 / GAINS)
        referred("ch/XInc", [DT] * 4)

    for fill in (cells, structs):
        capture = version_73(tmp_path / f"{fill.__name__}.mat", fill)
        np.testing.assert_array_equal(capture.read(0, 3000), WAVE)
        assert capture.sample_rate == SAMPLE_RATE


def test_hdf5_that_is_endless_is_refused(tmp_path):
    def loop(_, referred):
        cells = referred("rx", [1], "cell")
        cells[0, 0] = cells.ref

    with pytest.raises(ValueError, match="itself"):
        version_73(tmp_path / "loop.mat", loop)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("rx", (4, 2**50), np.int8, chunks=(4, 1024))
    with pytest.raises(ValueError, match="not written"):
        from_files([tmp_path / "a.h5"])
