# SPDX-License-Identifier: GPL-3.0-or-later
"""The frames of ZR modules: their tables, and recognizing them in a capture."""

import json
import pickle
import sys

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._recover import standard as search
from gnuradio.poltrack._standards import STANDARDS
from support import COMPANION_PLATFORM, command, find_grcc

# The length, the spacing, the seeds, and the register's mask, whose bit 0 is 10 bits back.
LAYOUTS = {
    "400zr": (3712, 32, (0x19E, 0x0D0), 0b01_0001_1001),
    "800zr": (7296, 64, (0x34E, 0x084), 0b00_1000_1011),
}
FIRST_PILOTS = {
    "400zr": ["-+ ++ +- -+ +- +- -- ++", "-- -- +- ++ -- ++ -+ -+"],
    "800zr": ["-+ ++ -- +- ++ -+ +- ++", "-- +- -- -+ -- ++ ++ -+"],
}
TRAINING = ["-+ ++ -+ ++ -- ++ -- -- ++ +- +-", "-- -- +- -+ -+ ++ -- -+ +- ++ +-"]
UNIT = 10**-0.5
SYMBOL_RATE, SAMPLE_RATE = 60e9, 150e9
each_standard = pytest.mark.parametrize("name", LAYOUTS)


def corners(rows):
    pairs = [[complex(f"{i}3{q}3j") for i, q in row.split()] for row in rows]
    return UNIT * np.array(pairs)


def shifted_out(register, mask, count):
    """The signs of so many symbols, from a shift register."""
    signs = ""
    for index in range(2 * count):
        signs += "-+"[register & 1] + " " * (index % 2)
        register = register >> 1 | (register & mask).bit_count() % 2 << 9
    return signs


def known(name):
    """One sub-frame, with zeros for the payload."""
    length, spacing, seeds, mask = LAYOUTS[name]
    frame = np.zeros((2, length), complex)
    frame[:, ::spacing] = corners(shifted_out(seed, mask, length // spacing) for seed in seeds)
    frame[:, :11] = corners(TRAINING)
    return frame


def random_symbols(count, seed=0):
    i, q = np.random.default_rng(seed).choice([-3, -1, 1, 3], (2, 2, count))
    return UNIT * (i + 1j * q)


def framed(name, frames, seed=0):
    pattern = np.tile(known(name), frames)
    return np.where(pattern == 0, random_symbols(pattern.shape[1], seed), pattern)


def noisy(symbols, snr_db):
    i, q = np.random.default_rng(1).normal(size=(2, *symbols.shape)) / np.sqrt(2)
    return symbols + (i + 1j * q) * 10 ** (-np.reshape(snr_db, (-1, 1)) / 20)


def captured(symbols, snr_db):
    samples = poltrack.pulse_shaper(SYMBOL_RATE, SAMPLE_RATE, 0.2).process(symbols, last=True)
    esn0_db = snr_db + 10 * np.log10(2 * SYMBOL_RATE / SAMPLE_RATE)
    link = poltrack.channel(SAMPLE_RATE, 1e5, 100, esn0_db, frequency_offset=0.7e9)
    return link.process(samples)[:, 2500:]


def recognized(*segments, format="pm-16qam"):
    frames = search.FrameSearch(poltrack.modulation(format), len(segments[0]))
    for segment in segments:
        for start in range(0, segment.shape[1], 3000):
            frames.add(segment[:, start : start + 3000].astype(np.complex64), start == 0)
    return frames.recognized()


@each_standard
def test_the_tables(name):
    frame, expected = poltrack.pilots.standard(name), known(name)
    np.testing.assert_allclose(expected[:, :: LAYOUTS[name][1]][:, :8], corners(FIRST_PILOTS[name]))
    assert frame.frame_length == expected.shape[1]
    np.testing.assert_array_equal(frame.positions, np.flatnonzero(expected[0]))
    np.testing.assert_allclose(frame.values, expected[:, frame.positions], atol=1e-6)
    assert search.name_of(pickle.loads(pickle.dumps(frame))) == name
    assert search.name_of(poltrack.pilots.standard(name.upper())) == name


@pytest.mark.parametrize("name", ["1600zr", "", None, 400])
def test_other_names_are_refused(name):
    with pytest.raises(ValueError, match=r"name must be ('400zr' or '800zr'|a string), not"):
        poltrack.pilots.standard(name)


def test_a_frame_is_named_by_its_content():
    frame = poltrack.pilots.standard("400zr")
    values = frame.values
    for length, rows, name in [
        (3712, values * 10**0.5, "400zr"),
        (3713, values, None),
        (3712, values[::-1], None),
        (3712, values[:1], None),
    ]:
        assert search.name_of(poltrack.pilots(length, frame.positions, rows)) == name


@each_standard
@pytest.mark.parametrize("seed", range(8))
def test_no_ambiguity_of_a_blind_receiver_hides_the_frames(name, seed):
    rng = np.random.default_rng(seed)
    rows = noisy(framed(name, 16, seed), [12, 22])
    for row, bit in zip(rows, (1, 2), strict=True):
        slips = np.cumsum(rng.random(row.size) < 1 / 1500) + rng.integers(4)
        row[:] = np.roll(row.conj() if seed & bit else row, rng.integers(20_000)) * 1j ** (
            slips % 4
        )
    order = -1 if seed & 4 else 1
    found = recognized(rows[::order])
    assert found.name == name
    assert found.snr_db[::order] == pytest.approx([12, 22], abs=0.4)


@each_standard
def test_lost_symbols_do_not_count_as_noise(name):
    rows = np.delete(noisy(framed(name, 12), 30), [6500, 21_000, 35_500], axis=1)
    assert recognized(rows).snr_db == pytest.approx([30, 30], abs=0.4)


@each_standard
def test_one_sub_frame_of_unbroken_lock_is_enough(name):
    length, rows = LAYOUTS[name][0], framed(name, 2)[:, 1001:]
    brief = [rows[:, :3000]] * 50
    assert recognized(*brief, rows[:, :length]).name == name
    assert recognized(*brief, rows[:, : length - 1]) is None


def test_only_so_many_symbols_of_16qam_in_two_polarizations_are_searched():
    rows = framed("400zr", 2)
    assert recognized(np.hstack([random_symbols(search.KEPT_SYMBOLS), rows])) is None
    assert recognized(rows[:1]) is None
    for format in ("pm-qpsk", "pm-16apsk", "pm-64qam"):
        assert recognized(rows, format=format) is None


@each_standard
def test_both_polarizations_must_have_their_own_pilots(name):
    x = framed(name, 3)[0]
    assert recognized(np.array([x, np.roll(x, 500)])) is None
    assert recognized(np.array([x, random_symbols(x.size)[0]])) is None


@pytest.mark.slow
@each_standard
def test_random_symbols_pass_a_threshold_no_more_often_than_it_allows(name):
    standard, trials = STANDARDS[name], 10_000
    rows = random_symbols(trials * standard.length // standard.spacing)[0].reshape(trials, -1)
    best = np.array([search.agreements(row, standard).max() for row in rows])
    for chance in (1, 0.1, 0.01):
        assert chance / 50 < np.mean(best >= search.least_agreement(standard, chance)) < chance
    assert best.max() < 0.8 * search.least_agreement(standard)


@pytest.mark.parametrize("period", [1, 64, 127, 928, 3712, 4096, 7296, 1 << 17])
def test_random_patterns_and_other_pilots_are_not_called_zr(period):
    for seed in range(4):
        rows = random_symbols(period, seed)[:, np.arange(1 << 17) % period]
        assert recognized(noisy(rows, 15)) is None
        rows[:, ::32] = 3 * UNIT * (np.sign(rows.real) + 1j * np.sign(rows.imag))[:, ::32]
        assert recognized(noisy(rows, 15)) is None


@pytest.mark.slow
@each_standard
@pytest.mark.parametrize("snr_db", [13, 24])
def test_recover_names_the_frames_and_finds_no_fault_in_them(name, snr_db):
    samples = captured(framed(name, 10), snr_db)
    for told in (None, poltrack.pilots.standard(name)):
        report = poltrack.recover(samples, sample_rate=SAMPLE_RATE, pilots=told).report
        assert (report["standard"], report["format"]) == (name, "pm-16qam")
        assert (report["warnings"], report["impairments"]) == ([], [])
        assert report["standard_snr_db"] == pytest.approx([snr_db] * 2, abs=0.5)


@pytest.mark.slow
def test_other_reports_have_null_keys():
    samples, wrong = captured(random_symbols(20_000), 18), poltrack.pilots.standard("400zr")
    for told in (None, wrong):
        report = poltrack.recover(samples, "pm-16qam", SYMBOL_RATE, SAMPLE_RATE, pilots=told).report
        assert report["locked"] == (told is None)
        assert (report["standard"], report["standard_snr_db"]) == (None, None)


@pytest.mark.slow
def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for path in ("a.npy", "b.npy"):
        np.save(path, captured(framed("400zr", 8), 18))
    poltrack.pilots.standard("400zr").save("400zr.csv")
    flags = ["--sample-rate=150G", "--no-plot"]
    for told in ([], ["--pilots=400zr"], ["--pilots=400zr.csv"]):
        assert main(["recover", "a.npy", *flags, *told]) == 0
        text = capsys.readouterr().out
        assert (text.count("400ZR, by its pilots"), text.count("SNR, pilots")) == (1, 1)
    many = ["a.npy", "b.npy", "--separate", "--workers=1", "--json", "--pilots=400ZR"]
    assert main(["recover", *many, *flags]) == 0
    rows = json.loads(capsys.readouterr().out)["captures"]
    assert [(row["standard"], row["pilots"]["frame_length"]) for row in rows] == [
        ("400zr", 3712)
    ] * 2
    with pytest.raises(SystemExit, match="2"):
        main(["recover", "a.npy", "--pilots=1600zr"])
    assert "must be 400zr, 800zr or a file" in capsys.readouterr().err


@pytest.mark.slow
def test_companion_offers_the_standards(companion_environment):
    find_grcc()
    script = COMPANION_PLATFORM
    script += """
from gnuradio import poltrack
for chosen in ({}, {"source": "standard"}, {"source": "standard", "standard": "800zr"}):
    graph = platform.make_flow_graph()
    block = graph.new_block("poltrack_pilots")
    block.import_data("frame", {}, chosen)
    graph.rewrite()
    graph.validate()
    assert block.is_valid(), list(block.iter_error_messages())
    self = block
    exec(block.templates.render("var_make"))
    print(frame.frame_length, graph.namespace["frame"].frame_length, end=" ")
"""
    output = command(sys.executable, "-c", script, env=companion_environment)
    assert output.split()[-6:] == ["4096", "4096", "3712", "3712", "7296", "7296"]
