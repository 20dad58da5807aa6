# SPDX-License-Identifier: GPL-3.0-or-later
"""Scoring against references as people keep them. The symbols are those of a perfect receiver."""

import argparse

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._cli.reference import add_reference_flags, load_reference
from gnuradio.poltrack._recover.reference import Reference, ReferenceScore, Row, describe, rows
from scipy import io, stats
from scipy.signal import max_len_seq
from support import noise

COUNT = 20_000
SNR_DB = 14
LEVELS = np.random.default_rng(0).integers(0, 4, (2, 2, COUNT))  # X or Y, I or Q, symbol
NATURAL = np.arange(16)
GRAY = 4 * np.array([0, 1, 3, 2])[NATURAL // 4] + np.array([0, 1, 3, 2])[NATURAL % 4]
SHAPED = [0.03, 0.17, 0.3, 0.3, 0.17, 0.03]  # of six levels
SCRAMBLED = np.random.default_rng(1).permutation(16)


def points_at(levels, side=4):
    odd = 2 * levels - (side - 1)
    return (odd[..., 0, :] + 1j * odd[..., 1, :]) / np.sqrt(2 * (side**2 - 1) / 3)


def noisy(sent, snr_db=SNR_DB):
    return (sent + noise(sent.shape, 5) * 10 ** (-snr_db / 20)).astype(np.complex64)


def places_of(symbols):
    """4 I + Q, in the levels of 16-QAM's nearest point."""
    i, q = (np.digitize(part * 10**0.5, [-2, 0, 2]) for part in (symbols.real, symbols.imag))
    return 4 * i + q


def bits_of(labels, count=4):
    return labels[..., None] >> np.arange(count)[::-1] & 1


def bit_errors(received, sent, labelling=GRAY):
    return bits_of(labelling[places_of(received)] ^ labelling[places_of(sent)]).sum()


SENT = points_at(LEVELS)
RECEIVED = noisy(SENT)
PLACES = places_of(SENT)


def scored(received, reference, format="pm-16qam", piece=7001):
    score = ReferenceScore(poltrack.modulation(format), reference, len(received))
    for start in range(0, received.shape[1], piece):
        score.add(received[:, start : start + piece], start)
    return score.report(), " ".join(score.warnings())


def ambiguous(symbols):
    """As a blind receiver may leave them."""
    return symbols[::-1] * [[1j], [-1]]


@pytest.mark.parametrize(
    "slip", [lambda s: s, lambda s: s[::-1], lambda s: s * [[1j], [1]], lambda s: noise(s.shape)]
)
def test_the_probe_and_the_report_agree(slip):
    received = RECEIVED.copy()
    received[:, 9100:15_000] = slip(received[:, 9100:15_000])
    probe = poltrack.ser_probe("pm-16qam", differential=False)
    probe.process(received, SENT)
    report, _ = scored(received, SENT)
    assert report["symbols"] == probe.symbols() == COUNT
    for name in ("errors", "bit_errors", "slips", "snr_db", "gmi", "ser_interval"):
        assert report[name] == pytest.approx(getattr(probe, name)(), rel=1e-5)


SYMBOL_FORMS = {
    "rows": SENT,
    "columns at another scale and angle": 7 * np.exp(0.3j) * SENT.T,
    "two decimals": SENT.round(2),
    "odd levels": 2 * LEVELS.reshape(4, -1) - 3,
    "levels from 0": LEVELS.reshape(4, -1).astype(np.uint8),
    "levels from 1, both I first": LEVELS.transpose(1, 0, 2).reshape(4, -1) + 1,
    "interleaved levels": LEVELS.transpose(2, 0, 1).ravel(),
    "rolled": np.roll(SENT, 12_345, axis=1),
    "longer": np.hstack([points_at(np.random.default_rng(2).integers(0, 4, (2, 2, 90_000))), SENT]),
}


@pytest.mark.parametrize("form", SYMBOL_FORMS)
def test_symbols_and_levels(form):
    report, warnings = scored(ambiguous(RECEIVED), SYMBOL_FORMS[form])
    wrong = places_of(RECEIVED) != PLACES
    assert (report["symbols"], report["errors"]) == (COUNT, wrong.any(axis=0).sum())
    assert report["bit_errors"] == bit_errors(RECEIVED, SENT)
    assert report["ser_per_polarization"] == pytest.approx(wrong.mean(axis=1)[::-1])
    assert report["snr_db"] == pytest.approx([SNR_DB] * 2, abs=0.1)
    assert (report["labelling"], warnings) == ("Gray (assumed)", "")


LABEL_FORMS = {
    "indices": lambda labels: labels,
    "indices from 1": lambda labels: labels.T + 1.0,
    "4D indices": lambda labels: 16 * labels[0] + labels[1],
    "indices in turn": lambda labels: labels.T.ravel(),
    "a row of bits each": lambda labels: bits_of(labels).reshape(2, -1).astype(bool),
    "one row of bits": lambda labels: bits_of(labels.T).ravel(),
    "a column for each bit": lambda labels: bits_of(labels.T).reshape(-1, 8),
    "bits of each tributary": lambda labels: (
        bits_of(labels).reshape(2, -1, 2, 2).transpose(0, 2, 1, 3).reshape(4, -1)
    ),
    "bytes": lambda labels: np.packbits(bits_of(labels).reshape(2, -1), axis=1),
}


@pytest.mark.parametrize(
    ("form", "labelling", "name"),
    [
        *((form, NATURAL, "natural binary") for form in LABEL_FORMS if "tributary" not in form),
        ("bits of each tributary", GRAY, "Gray"),
        ("indices", SCRAMBLED, "custom"),
    ],
)
def test_the_labelling_is_learnt_and_counted_in(form, labelling, name):
    report, warnings = scored(ambiguous(RECEIVED), LABEL_FORMS[form](labelling[PLACES]))
    assert (report["symbols"], warnings) == (COUNT, "")
    assert report["bit_errors"] == bit_errors(RECEIVED, SENT, labelling)
    assert name in report["labelling"]
    assert name in dict(describe(report))["labelling"]


def test_gray_coded_levels_are_not_taken_for_amplitudes():
    report, warnings = scored(RECEIVED, (LEVELS ^ LEVELS >> 1).reshape(4, -1))
    assert (report["bit_errors"], warnings) == (bit_errors(RECEIVED, SENT), "")


@pytest.mark.parametrize(
    ("format", "snr_db"),
    [("ps-qpsk", 6), ("pm-bpsk", 4), ("pm-8psk", 14), ("pm-32qam", 17), ("pcs-256qam-6.2", 20)],
)
def test_the_bits_of_every_kind_of_format(format, snr_db):
    modulation = poltrack.modulation(format)
    labels = np.random.default_rng(0).choice(
        len(modulation.points), COUNT, p=modulation.probabilities
    )
    sent = modulation.points[labels].T
    received = ambiguous(noisy(sent, snr_db))
    probe = poltrack.ser_probe(format, differential=False)
    probe.process(received, sent)
    for reference in (3 * sent, bits_of(labels, modulation.bits_per_symbol).ravel()):
        report, _ = scored(received, reference, format)
        # A shaped format's outermost labels may never be sent, and so cannot be learnt.
        unlearnt = 2 * (report["kind"] == "bits" and "pcs" in format)
        assert report["symbols"] == COUNT
        assert report["bit_errors"] == pytest.approx(probe.bit_errors(), abs=unlearnt)
        assert report["gmi"] == pytest.approx(probe.gmi(), abs=1e-3)


def prbs(order, count, start=0):
    state = np.random.default_rng(order).integers(0, 2, order) | (np.arange(order) == 0)
    return max_len_seq(order, state, start + count)[0][start:].astype(int)


@pytest.mark.parametrize(
    ("order", "wiring"),
    [
        *((order, "serial") for order in (7, 20, 31)),
        *((order, "serial for both") for order in (9, 15)),
        *((order, "tributaries") for order in (7, 11, 23)),
    ],
)
def test_a_prbs_needs_only_its_name(order, wiring):
    count, weights = 6000, [8, 4, 2, 1]
    if wiring == "serial":
        labels = np.array([prbs(order, 4 * count, s).reshape(-1, 4) @ weights for s in (0, 250)])
    elif wiring == "serial for both":
        labels = (1 - prbs(order, 8 * count)).reshape(-1, 2, 4).transpose(1, 0, 2) @ weights
    else:
        delays = [[0, 17, 40, 59], [5, 77, 93, 111]]
        labels = np.array([weights @ np.array([prbs(order, count, d) for d in p]) for p in delays])
    labelling = GRAY if wiring == "tributaries" else NATURAL
    sent = points_at(np.array(divmod(np.argsort(labelling)[labels], 4)).transpose(1, 0, 2))
    received = noisy(sent, 12.7)
    report, _ = scored(ambiguous(received), f"PRBS{order}")
    assert (report["symbols"], report["slips"]) == (count, 0)
    assert report["bit_errors"] == bit_errors(received, sent, labelling)
    assert report["labelling"] == ("Gray (assumed)" if labelling is GRAY else "natural binary")


def padded_prbs(order, count, start, place):
    bits = prbs(order, 2**order - 1)
    zeros = "".join(map(str, np.tile(bits, 2))).index("0" * (order - 1)) % len(bits)
    return np.resize(np.roll(np.insert(bits, place or zeros, 0), -start), count)


@pytest.mark.parametrize(
    ("order", "count", "wiring", "place"),
    [
        (7, 6000, "Gray", None),
        (9, 20_000, "natural", 77),
        (11, 20_000, "serial", None),
        (15, 20_000, "Gray", None),
        (15, 100_000, "serial", 5000),
        (17, 300_000, "Gray", None),
    ],
)
def test_a_prbs_that_is_padded_to_a_power_of_two(order, count, wiring, place):
    if wiring == "serial":
        bits = [padded_prbs(order, 4 * count, s, place).reshape(-1, 4).T for s in (0, 250)]
    else:
        starts = np.array([[0, 17, 40, 59], [5, 77, 93, 111]]) * 2**order // 128
        bits = [[padded_prbs(order, count, start, place) for start in row] for row in starts]
    labelling = GRAY if wiring == "Gray" else NATURAL
    places = np.argsort(labelling)[np.array([8, 4, 2, 1]) @ np.array(bits)]
    sent = points_at(np.array(divmod(places, 4)).transpose(1, 0, 2))
    received = noisy(sent, 16)
    report, _ = scored(ambiguous(received), f"prbs{order}")
    assert (report["symbols"], report["slips"]) == (count, 0)
    expected = bit_errors(received, sent, NATURAL if wiring == "serial" else GRAY)
    assert report["bit_errors"] == pytest.approx(expected, rel=0.005)


def test_a_reference_that_later_fits_only_in_part_is_flagged():
    late = np.where(np.arange(COUNT) < 12_000, SENT.imag, np.roll(SENT.imag, 1, axis=1))
    report = poltrack.recover(noisy(SENT, 20), "16qam", 1e9, 1e9, reference=SENT.real + 1j * late)
    assert "later only in part" in " ".join(report.report["warnings"])


@pytest.mark.parametrize("size", [0.5, 1.0, 1.7])
@pytest.mark.parametrize(("count", "preamble"), [(9000, 0), (COUNT, 1024)])
def test_pilots_of_another_format_are_left_out(size, count, preamble):
    is_pilot = (np.arange(count) % 32 == 0) | (np.arange(count) < preamble)
    pilots = size * points_at(LEVELS[:, :, :count] // 2, 2)
    sent = np.where(is_pilot, pilots, SENT[:, :count])
    received = noisy(sent)
    report, warnings = scored(ambiguous(received), 3 * sent)
    assert (report["symbols"], report["unscored"]) == (count - is_pilot.sum(), is_pilot.sum())
    assert report["bit_errors"] == bit_errors(received[:, ~is_pilot], sent[:, ~is_pilot])
    assert "pilots" in warnings


def test_a_late_nan_costs_only_its_symbol():
    report, warnings = scored(RECEIVED, np.where(np.arange(COUNT) == 19_000, np.nan, SENT))
    kept = np.arange(COUNT) != 19_000
    assert report["bit_errors"] == bit_errors(RECEIVED[:, kept], SENT[:, kept])
    assert "NaN" in warnings


@pytest.mark.parametrize("half", [0, 1])
def test_a_long_reference_that_covers_half_is_not_read_for_each_search(half):
    count, amounts = 600_000, []
    sent = poltrack.transmitter("pm-16qam", differential=False).generate(2 * count)

    def counting(row):
        return Row(len(row), lambda start, stop: amounts.append(stop - start) or row[start:stop])

    part = np.split(sent, 2, axis=1)[half]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rows, "HELD_WHOLE", 0)
        report, _ = scored(sent, Reference(list(map(counting, part))), piece=1 << 16)
    assert report["errors"] == 0
    assert report["symbols"] >= count / (1 + half)
    assert sum(amounts) < 5 * part.size


def test_a_prbs_in_a_format_whose_rotations_scramble_the_labels():
    labels = prbs(15, 6 * 5000).reshape(-1, 6) @ (1 << np.arange(6)[::-1])
    sent = poltrack.modulation("pm-8psk").points[labels].T
    received = noisy(sent, 25) * np.exp(0.25j * np.pi * np.array([[1], [6]]))
    report, _ = scored(received.conj(), "prbs15", "pm-8psk")
    assert (report["symbols"], report["errors"], report["labelling"]) == (5000, 0, "Gray")


@pytest.mark.parametrize("length", [127, 1023, 9000])
def test_a_repeating_pattern_shared_by_x_and_y(length):
    pattern = SENT[0, :length]
    sent = np.array([np.resize(np.roll(pattern, shift), 70_000) for shift in (5, 65)])
    received = noisy(sent)
    report, _ = scored(received, pattern)
    assert (report["repeats"], report["slips"], report["polarizations"]) == (True, 0, [0, 1])
    assert report["symbols"] > 70_000 - 130
    assert report["bit_errors"] == pytest.approx(bit_errors(received, sent), rel=0.005)
    assert report["gmi"] <= 2 * stats.entropy(np.bincount(PLACES[0, :length]), base=2)


@pytest.mark.parametrize(("start", "length"), [(0, 100), (8100, 200), (7000, 1000), (15_000, 5000)])
def test_a_short_part_is_scored_over_its_own_length(start, length):
    part = np.s_[:, start : start + length]
    report, warnings = scored(RECEIVED, SENT[part])
    assert (report["symbols"], report["unscored"]) == (length, COUNT - length)
    assert report["bit_errors"] == bit_errors(RECEIVED[part], SENT[part])
    assert "not found in the reference" in warnings


@pytest.mark.parametrize(("header", "payload"), [(16, 3000), (2000, 10_000), (9000, 700)])
def test_headers_are_left_out(header, payload):
    frame = np.hstack([SENT[:, -header:], SENT[:, :payload]])
    sent = np.resize(frame.T, (75_000 + header + 300, 2)).T[:, header + 300 :]
    received = noisy(sent)
    inside = (np.arange(75_000) + 300) % (header + payload) < payload
    report, _ = scored(received, SENT[:, :payload])
    assert (report["symbols"], report["slips"], report["repeats"]) == (inside.sum(), 0, False)
    assert report["bit_errors"] == bit_errors(received[:, inside], sent[:, inside])


@pytest.mark.parametrize("lost", [1, 3000])
def test_lost_symbols_are_a_slip_and_no_errors(lost):
    kept = np.delete(np.arange(COUNT), np.s_[9000 : 9000 + lost])
    report, warnings = scored(RECEIVED[:, kept], SENT)
    assert (report["symbols"], report["slips"]) == (len(kept), 1)
    assert report["bit_errors"] == pytest.approx(
        bit_errors(RECEIVED[:, kept], SENT[:, kept]), abs=4
    )
    assert "slips" in warnings


@pytest.mark.parametrize("differing", [(2500, 5500), (12_000, 14_000)])
def test_a_reference_that_resembles_itself(differing):
    """The capture is of its last third, which the others repeat but for one stretch."""
    likeness = SENT.copy()
    likeness[:, slice(*differing)] = SENT[:, ::-1][:, slice(*differing)]
    report, warnings = scored(RECEIVED, np.hstack([likeness, likeness, SENT]))
    assert (report["bit_errors"], warnings) == (bit_errors(RECEIVED, SENT), "")


def test_an_outage_counts_against_the_link():
    received = RECEIVED.copy()
    received[:, 3000:15_000] = noise((2, 12_000))
    report, warnings = scored(received, SENT)
    assert report["symbols"] == COUNT
    assert report["ber"] == pytest.approx(0.6 * 0.5, abs=0.01)
    assert "do not match" in warnings


def test_segments_are_aligned_each_by_itself():
    score = ReferenceScore(poltrack.modulation("pm-16qam"), SENT)
    score.add(RECEIVED[:, 12_000:], 100)
    score.new_segment()
    score.add(ambiguous(RECEIVED[:, :12_000]), 8100)
    report = score.report()
    assert (report["bit_errors"], report["slips"]) == (bit_errors(RECEIVED, SENT), 0)


@pytest.mark.parametrize("reference", [SENT[0], GRAY[PLACES[0]]])
@pytest.mark.parametrize("outputs", [[0], [1, 0], [0, 0]])
def test_one_polarization(reference, outputs):
    report, warnings = scored(RECEIVED[outputs], reference)
    assert report["polarizations"] == [outputs.index(0)]
    assert (report["bits"], report["bit_errors"]) == (4 * COUNT, bit_errors(RECEIVED[0], SENT[0]))
    assert report["gmi"] == pytest.approx(scored(RECEIVED, SENT)[0]["gmi"] / 2, abs=0.02)
    assert ("Only the output" in warnings) == (len(outputs) == 2)


@pytest.mark.parametrize("fault", [np.conj, lambda y: -y.conj(), lambda y: y.imag + 1j * y.real])
@pytest.mark.parametrize("reference", [SENT, SCRAMBLED[PLACES]])
def test_exchanged_or_inverted_tributaries_are_found(fault, reference):
    report, warnings = scored(np.array([RECEIVED[0], fault(RECEIVED[1])]), reference)
    assert report["conjugated"] == [False, True]
    assert report["bit_errors"] == scored(RECEIVED, reference)[0]["bit_errors"]
    assert "I and Q are exchanged" in warnings


@pytest.mark.parametrize(("delay", "warned"), [(10, True), (-32, True), (95, False)])
@pytest.mark.parametrize("rows", [1, 2])
def test_y_as_a_copy_of_x_within_reach_is_flagged(delay, warned, rows):
    sent = np.array([SENT[0], np.roll(SENT[0], delay)])
    report, warnings = scored(noisy(sent), sent[:rows])
    assert report["polarizations"] == [0, 1]
    assert (f"delay of {abs(delay)} symbols" in warnings) == warned


def test_a_reference_that_is_right_in_i_alone_is_flagged():
    _, warnings = scored(RECEIVED, SENT.real + 1j * np.roll(SENT.imag, 1, axis=1))
    assert "only in part" in warnings


def test_gmi_stays_within_the_entropy_of_a_shaped_reference():
    levels = np.random.default_rng(0).choice(4, (2, 2, COUNT), p=[0.15, 0.35, 0.35, 0.15])
    report, warnings = scored(noisy(points_at(levels), 30), points_at(levels))
    entropy = 4 * stats.entropy([0.15, 0.35, 0.35, 0.15], base=2)
    assert (report["gmi"], report["ngmi"]) == pytest.approx((entropy, 1), abs=0.02)
    assert report["gmi"] <= report["entropy"]
    assert "entropy of 3.76 bits" in warnings


def test_the_interval_of_the_ber_covers_the_truth():
    truth, format = stats.norm.sf(10 ** (7 / 20)), poltrack.modulation("pm-qpsk")
    sent = poltrack.transmitter(format).generate(200 * 4096)
    received, covered = noisy(sent, 7), []
    for piece in np.split(np.arange(200 * 4096), 200):
        counter = poltrack._native.error_counter(format, False)
        counter.add(received[:, piece], sent[:, piece])
        low, high = counter.totals()["ber_interval"]
        covered.append(low <= truth <= high)
    assert 0.92 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("reference", [SENT[:, ::-1], GRAY[PLACES[:, ::-1]], "prbs15"])
def test_another_sequence_is_not_found(reference):
    report, warnings = scored(RECEIVED, reference)
    assert report is None
    assert "not found" in warnings


@pytest.mark.parametrize(
    ("reference", "cause"),
    [
        (noise((2, 500)), "points of pm-16qam"),
        (np.arange(500) % 1000, "points of pm-16qam"),
        (np.where(np.arange(COUNT) == 700, np.nan, SENT), "a NaN at index 700"),
        (points_at(np.random.default_rng(0).choice(6, (2, COUNT), p=SHAPED), 6), "points of"),
        (np.zeros(500), "points of pm-16qam"),
        (SENT[:, :30], "at least 64"),
        (np.vstack([SENT, SENT]), "4 sequences"),
    ],
)
def test_a_reference_that_cannot_be_used_is_a_warning(reference, cause):
    report, warnings = scored(RECEIVED, reference)
    assert report is None
    assert cause in warnings


def test_the_blind_figures_come_in_spite_of_the_reference():
    report = poltrack.recover(RECEIVED, "16qam", 1e9, 1e9, reference=SENT * np.nan).report
    assert (report["locked"], report["reference"]) == (True, None)
    assert "NaN" in " ".join(report["warnings"])


@pytest.mark.parametrize(
    ("reference", "cause"),
    [
        (np.ones((40, 40)), "rows or columns"),
        ([], "rows or columns"),
        ("prbs32", "prbs7 to prbs31"),
        ("sent.npy", "such as 'prbs15'"),
    ],
)
def test_bad_references_are_explained(reference, cause):
    with pytest.raises(ValueError, match=cause):
        scored(RECEIVED, reference)


FILES = {
    "a.cf32 --dtype int8": {"a.cf32": SENT.T.astype(np.complex64)},
    "a.raw --dtype float32": {"a.raw": SENT.T.astype(np.complex64)},
    "a.raw --dtype int8 --reference-dtype uint8": {"a.raw": GRAY[PLACES].T.astype(np.uint8)},
    "x.cf32 y.cf32": {"x.cf32": SENT[0].astype("c8"), "y.cf32": SENT[1].astype("c8")},
    "0.txt 1.txt 2.txt 3.txt": {f"{i}.txt": row for i, row in enumerate(LEVELS.reshape(4, -1))},
    "bits.txt": {"bits.txt": bits_of(GRAY[PLACES]).reshape(2, -1).T},
    "a.mat": {"a.mat": {"taps": noise(99), "old": SENT[:, ::-2], "a": SENT}},
    "b.mat": {"b.mat": {"decided": points_at(LEVELS[:, ::-1]), "tx": SENT}},
    "a.mat --reference-channels b": {"a.mat": {"a": SCRAMBLED[PLACES], "b": GRAY[PLACES]}},
}


@pytest.mark.parametrize("words", FILES)
def test_references_in_files(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, values in FILES[words].items():
        if name.endswith(".mat"):
            io.savemat(name, values)
        elif name.endswith(".txt"):
            np.savetxt(name, values[: 4000 * len(values) // COUNT], "%d")
        else:
            values.tofile(name)
    parser = argparse.ArgumentParser()
    parser.add_argument("--dtype")
    parser.add_argument("--carriers")
    add_reference_flags(parser)
    reference = load_reference(parser.parse_args(["--reference", *words.split()]))
    report, _ = scored(RECEIVED[:, :4000], reference)
    assert report["bit_errors"] == bit_errors(RECEIVED[:, :4000], SENT[:, :4000])


def test_the_capture_may_follow_the_reference(tmp_path, capsys):
    np.save(tmp_path / "sent.npy", GRAY[PLACES])
    np.save(tmp_path / "a.npy", RECEIVED)
    words = ["recover", "--format=16", "--symbol-rate=1G", "--sample-rate=1G", "--no-plot"]
    assert main([*words, "--reference", f"{tmp_path}/sent.npy", f"{tmp_path}/a.npy"]) == 0
    assert "Gray, from indices" in capsys.readouterr().out
    assert main([*words, "--reference", f"{tmp_path}/sent.npy"]) == 2


def test_the_advice_on_a_raw_reference_names_its_own_flag(tmp_path, capsys):
    GRAY[PLACES].T.astype(np.uint8).tofile(tmp_path / "sent.raw")
    np.save(tmp_path / "a.npy", RECEIVED)
    words = ["recover", f"{tmp_path}/a.npy", "--sample-rate=1G", f"--reference={tmp_path}/sent.raw"]
    assert main(words) == 2
    assert "give --reference-dtype" in capsys.readouterr().err
