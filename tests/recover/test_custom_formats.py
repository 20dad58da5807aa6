# SPDX-License-Identifier: GPL-3.0-or-later
"""Points without a name: from a file, or learnt from a reference."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._cli.format import load_format
from gnuradio.poltrack._recover.output import curves
from gnuradio.poltrack._recover.reference import from_value
from gnuradio.poltrack._recover.reference.learnt_format import NAMED, learnt_format
from scipy import io
from shaped_links import RATES, TOLD, at_unit_power, capture_of, recover_command, uneven_grid
from support import noise


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plane_of(format):
    """The 2D points in the order of their labels, and their probabilities."""
    size = round(len(format.points) ** 0.5)
    return format.points[:size, 1], format.probabilities.reshape(size, size).sum(axis=0)


def text(name, *columns, **style):
    np.savetxt(name, np.column_stack(columns), **{"delimiter": ",", "comments": ""} | style)


PLAIN_FILES = {
    "complex.npy": lambda f, z, p: np.save(f, z),
    "columns.npy": lambda f, z, p: np.save(f, np.c_[z.real, z.imag]),
    "rows.npy": lambda f, z, p: np.save(f, [z.real, z.imag]),
    "any-name.npz": lambda f, z, p: np.savez(f, gs=z, order=len(z)),
    "struct.mat": lambda f, z, p: io.savemat(f, {"tx": {"constellation": z, "name": "gs"}}),
    "columns.csv": lambda f, z, p: text(f, z.real, z.imag),
    "complex.txt": lambda f, z, p: text(f, z),
    "counted.csv": lambda f, z, p: text(f, range(len(z)), z.imag, z.real, header="label,Q,I"),
}
WEIGHTED_FILES = {
    "complex.npy": lambda f, z, p: np.save(f, np.c_[z, p]),
    "named.npz": lambda f, z, p: np.savez(f, probabilities=7 * p, points=z),
    "parts.mat": lambda f, z, p: io.savemat(f, {"Q": z.imag, "I": z.real, "p": p}),
    "spaces.txt": lambda f, z, p: text(f, z.real, z.imag, p, delimiter=" "),
    "named.csv": lambda f, z, p: text(f, p, z.real, z.imag, header="# prob;re;im", delimiter=";"),
}


@pytest.mark.parametrize("size", [4, 16, 64])
@pytest.mark.parametrize(
    ("name", "files"), [(name, files) for files in (PLAIN_FILES, WEIGHTED_FILES) for name in files]
)
def test_each_layout_gives_the_points_in_their_order(name, files, size):
    rng = np.random.default_rng(size)
    half = noise(size // 2, size)
    points = np.sort(np.r_[half, -half])  # A rising column must not pass for a time axis.
    law = rng.dirichlet([200] * size) if files is WEIGHTED_FILES else np.full(size, 1 / size)
    files[name](name, 3 * points, law)
    found, probabilities = plane_of(load_format(name))
    np.testing.assert_allclose(found, points / np.sqrt(law @ abs(points) ** 2), atol=1e-5)
    np.testing.assert_allclose(probabilities, law, atol=1e-6)


def test_two_complex_columns_are_4d_points():
    points = poltrack.modulation("ps-qpsk").points
    np.save("a.npy", points)
    np.testing.assert_allclose(load_format("a.npy").points, points, atol=1e-6)


BAD_FILES = {
    "missing.npy": (lambda f, z: None, "does not exist"),
    "pm-16qan": (lambda f, z: None, "pm-16qam, .* a file of points ends in"),
    "a.json": (lambda f, z: Path(f).write_text("[]"), "a file of points ends in"),
    "empty.csv": (lambda f, z: Path(f).touch(), "is empty"),
    "nan.npy": (lambda f, z: np.save(f, np.r_[z, np.nan]), "NaN"),
    "twice.npy": (lambda f, z: np.save(f, np.r_[z, z]), "repeats"),
    "grid.npy": (lambda f, z: np.save(f, z.reshape(4, 4)), "4 x 4"),
    "two.npz": (lambda f, z: np.savez(f, a=z, b=1j * z), "it holds a, b"),
    "short.npz": (lambda f, z: np.savez(f, points=z, p=[0.5, 0.5]), "differ in length"),
    "labels.csv": (lambda f, z: text(f, z.real, z.imag, range(16)), "3 columns"),
    "mixed.csv": (lambda f, z: text(f, z.real, z.imag, np.arange(16) ^ 1, header="I,Q,n"), "order"),
    "unsigned.csv": (lambda f, z: text(f, z.real + 2, z.imag + 2), "around zero"),
    "footer.csv": (lambda f, z: text(f, z.real, z.imag, footer="1,x"), "line"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_a_bad_file_is_named(name):
    write, message = BAD_FILES[name]
    write(name, uneven_grid(np.random.default_rng(0)))
    with pytest.raises((ValueError, OSError), match=message) as error:
        load_format(name)
    assert name in str(error.value)


def saved_link(seed, snrs_db, count=12_000):
    """The points are in a random order, which is their labelling."""
    rng = np.random.default_rng(seed)
    points = rng.permutation(uneven_grid(rng))
    labels = rng.integers(0, 16, (2, count))
    np.save("points.npy", points)
    np.save("sent.npy", points[labels])
    for snr_db in snrs_db:
        np.save(f"snr{snr_db}.npy", capture_of(points[labels], snr_db, seed))
    return points


@pytest.mark.slow
def test_a_file_of_points_serves_all_the_results(capsys):
    points = saved_link(1, [22])
    words = "snr22.npy --sample-rate 75G --format points.npy --output out.npy --soft-bits soft.npy"
    status, report, _ = recover_command(capsys, f"{words} --table t.csv")
    assert (status, report["format"], "custom" in Path("t.csv").read_text()) == (0, "custom", True)
    assert report["snr_db"] == pytest.approx([22, 22], abs=0.3)
    inside = slice(*report["segments"][0])
    labels = abs(np.load("out.npy").T[inside, :, None] - points).argmin(axis=2)
    bits = (labels[..., None] >> np.arange(4)[::-1] & 1).reshape(-1, 8)
    assert np.mean((np.load("soft.npy")[inside] > 0) == bits) > 0.999


@pytest.mark.parametrize("captures", ["snr22.npy --output", "snr22.npy snr20.npy --table"])
def test_the_file_of_points_is_never_overwritten(captures, capsys):
    points = saved_link(2, [20, 22], 3000)
    text("points.csv", points.real, points.imag)
    name = "points.npy" if "output" in captures else "points.csv"
    status, _, error = recover_command(capsys, f"{captures} {name} {RATES} --format {name} --force")
    assert (status, "is an input" in error) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--format points.npy", ""])
def test_many_captures_get_the_theory_of_their_points(flag, capsys, monkeypatch):
    saved_link(3, [15, 17])
    if not flag:
        Path("points.npy").unlink()
    formats, theory = [], curves.theoretical_ber
    monkeypatch.setattr(curves, "theoretical_ber", lambda f, s: formats.append(f) or theory(f, s))
    words = f". {RATES} {flag} --reference sent.npy --against snr --workers 1"
    status, result, _ = recover_command(capsys, words)
    assert (status, [row["format"] for row in result["captures"]]) == (0, ["custom"] * 2)
    scored = result["captures"][0]["reference"]
    expected = theory(formats[0], np.array([np.mean(scored["snr_db"])]))
    assert scored["ber"] == pytest.approx(expected[0], rel=0.15)


def same_points(found, points):
    return len(found) == len(points) and abs(found[:, None] - points).min(axis=0).max() < 1e-3


def with_pilots(sent):
    framed = sent.copy()
    framed[:, 5::32] = 1.7 * 1j ** np.random.default_rng(0).integers(0, 4, framed[:, 5::32].shape)
    return framed


def levels_of(sent):
    return np.array([sent.real, sent.imag]).transpose(1, 0, 2).reshape(4, -1)


FORMS = {
    "symbols": lambda sent: sent,
    "one row": lambda sent: sent[0],
    "turned": lambda sent: 40 * np.exp(0.3j) * sent.T,
    "two scales": lambda sent: sent * [[1], [3]],
    "levels": levels_of,
    "interleaved levels": lambda sent: levels_of(sent).T.ravel(),
    "unsigned codes": lambda sent: np.round(levels_of(sent) * 20_000) + 32_768,
    "a repeated pattern": lambda sent: np.tile(sent[:, :1500], 9),
    "pilots": with_pilots,
    "padding": lambda sent: np.pad(sent, ((0, 0), (0, 900))),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("side", [4, 8])
def test_an_uneven_grid_is_learnt_with_gray_labels(form, side):
    rng = np.random.default_rng([side, len(form)])
    points = uneven_grid(rng, side)
    found, law = plane_of(learnt_format(from_value(FORMS[form](rng.choice(points, (2, 9000))))))
    assert (same_points(found, points), np.ptp(law) < 1e-9) == (True, True)
    labels = abs(points[:, None] - found).argmin(axis=1).reshape(side, side)
    changes = np.r_[labels[1:] ^ labels[:-1], labels.T[1:] ^ labels.T[:-1]]
    assert not (changes & (changes - 1)).any()


def test_a_choice_among_the_levels_of_a_fine_grid_is_learnt():
    levels = np.array([-11, -7, -3, -1, 1, 3, 7, 11])
    sent = np.random.default_rng(0).choice(levels, (4, 5000))
    points = at_unit_power((levels[:, None] + 1j * levels).ravel())
    assert same_points(plane_of(learnt_format(from_value(sent)))[0], points)


def test_probabilities_are_learnt_and_a_missing_corner_is_added():
    rng = np.random.default_rng(4)
    points = uneven_grid(rng, 8)
    law = np.exp(-2 * abs(points) ** 2) * (np.arange(64) > 0)
    law /= law.sum()
    found, learnt = plane_of(learnt_format(from_value(rng.choice(points, (2, 40_000), p=law))))
    found = at_unit_power(found)
    assert same_points(found, points)
    np.testing.assert_allclose(learnt[abs(points[:, None] - found).argmin(axis=1)], law, atol=4e-3)


@pytest.mark.parametrize(
    "name", [*NAMED, "ps-qpsk", "pcs-64qam-4.2", "pcs-256qam-6", "pcs-1024qam-7.5", "16apsk-2.57"]
)
def test_a_named_format_is_not_learnt(name):
    sent = poltrack.transmitter(name, 5).generate(20_000)
    forms = [sent, 3j * sent, sent.round(3 if "1024" in name else 2), levels_of(sent)]
    forms += [np.tile(sent[:, :511], 8), FORMS["padding"](sent[:, :1200])]
    forms += [with_pilots(sent)] * (name != "ps-qpsk")
    assert [learnt_format(from_value(form)) for form in forms] == [None] * len(forms)


def test_labels_and_waveforms_are_not_learnt():
    rng = np.random.default_rng(6)
    others = [rng.integers(0, size, (2, 9000)) for size in (2, 4, 6, 16, 256)]
    for reference in (*others, noise((2, 9000)), np.zeros(500), np.ones(9), "prbs15"):
        assert learnt_format(from_value(reference)) is None


@pytest.mark.slow
@pytest.mark.parametrize("data_aided", [False, True])
def test_the_receiver_uses_the_learnt_points(data_aided):
    rng = np.random.default_rng(7)
    sent = rng.choice(uneven_grid(rng), (2, 12_000))
    samples, reference = capture_of(sent, 23, 7), np.exp(0.4j) * sent
    samples = samples if data_aided else samples.conj()
    result = poltrack.recover(samples, **TOLD, reference=reference, data_aided=data_aided)
    report = result.report
    assert (report["format"], "format" in report["estimated"]) == ("custom", False)
    assert "took its 16 points, as equally likely" in report["warnings"][0]
    assert report["snr_db"] + report["reference"]["snr_db"] == pytest.approx([23] * 4, abs=0.4)
    assert result.soft_bits().shape == (result.symbols.shape[1], 8)


@pytest.mark.slow
def test_the_flags_to_repeat_need_no_name(capsys):
    saved_link(8, [22])
    words = ["recover", "snr22.npy", "--sample-rate=75G", "--reference=sent.npy", "--no-plot"]
    assert main(words) == 0
    line = next(line for line in capsys.readouterr().out.splitlines() if "to repeat" in line)
    assert main([*words, *line.split()[2:]]) == 0


@pytest.mark.slow
def test_points_that_do_not_lock_do_not_cost_the_blind_figures():
    samples = capture_of(poltrack.transmitter("64qam", 9).generate(12_000), 25, 9)
    other = np.exp(2j * np.pi * np.random.default_rng(9).integers(0, 3, (2, 3000)) / 3)
    report = poltrack.recover(samples, **TOLD, reference=other).report
    assert (report["format"], report["reference"]) == ("pm-64qam", None)
