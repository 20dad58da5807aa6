# SPDX-License-Identifier: GPL-3.0-or-later
"""The sent symbols beside the recovered ones."""

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._recover.reference import ReferenceScore
from scipy.signal import max_len_seq
from shaped_links import TOLD, capture_of
from support import noise

COUNT = 20_000
QAM = poltrack.modulation("16qam")
POINTS = QAM.points[:16, 1]


def link(seed, count=COUNT):
    """The generator, the labels, the sent symbols, and those of a perfect receiver."""
    rng = np.random.default_rng(seed)
    labels = rng.integers(0, 16, (2, count))
    return (
        rng,
        labels,
        POINTS[labels],
        (POINTS[labels] + 0.05 * noise((2, count), seed)).astype("F"),
    )


def scrambled(rng, symbols):
    return symbols[:: rng.choice([-1, 1])] * (1j ** rng.integers(0, 4, (2, 1))).astype("F")


def scored(reference, output, segments=None):
    score = ReferenceScore(QAM, reference, len(output))
    for first, end in segments or [(0, output.shape[1])]:
        score.new_segment()
        for start in range(first, end, 7001):
            score.add(output[:, start : min(start + 7001, end)], start)
    assert score.report()
    return score


@pytest.mark.parametrize("seed", range(8))
def test_swap_conjugation_rotation_and_slips_are_undone(seed):
    rng, _, sent, received = link(seed)
    slips = np.array([5000, 10_000, 15_000]) + rng.integers(0, 3000, 3)
    output = np.hstack([scrambled(rng, part) for part in np.hsplit(received, slips)])
    output = output.conj() if seed % 2 else output
    turns = np.exp(2j * np.pi * rng.random((2, 1)))
    score = scored(np.roll(5 * turns * sent, rng.integers(COUNT), axis=1), output)
    ours, theirs = score.sent_symbols.aligned(output)
    np.testing.assert_allclose(theirs, turns * sent, atol=1e-5)
    # Next to a slip, both sides' rotations may lead to the right point.
    differing = np.flatnonzero(abs(ours - turns * received).max(axis=0) > 1e-5)
    assert all(abs(slips - place).min() <= 3 for place in differing)
    assert abs(ours - theirs).max() < 0.25
    np.testing.assert_allclose(score.sent(0, COUNT), turns * sent, atol=1e-5)
    assert score.is_oriented


@pytest.mark.parametrize("seed", range(4))
def test_each_segment_is_put_in_the_references_order(seed):
    rng, _, sent, received = link(seed)
    lost = int(rng.integers(1, 500))
    output = np.hstack([received[:, :9000], received[::-1, 9000 + lost :].conj()])
    levels = np.array([sent[0].real, sent[0].imag, sent[1].real, sent[1].imag])
    score = scored(levels, output, [(100, 8000), (9000, 19_000)])
    expected = np.full((2, 19_600), np.nan, complex)
    expected[:, 200:8100] = sent[:, 100:8000]
    expected[:, 9100:19_100] = sent[:, 9000 + lost : 19_000 + lost]
    for start, stop in [(0, 19_600), (50, 50), *np.sort(rng.integers(0, 19_600, (9, 2)))]:
        np.testing.assert_allclose(
            score.sent(start - 100, stop - 100), expected[:, start:stop], 1e-5
        )
    assert abs(np.subtract(*score.sent_symbols.aligned(output))).max() < 0.25


def test_one_row_scores_the_output_that_carries_it():
    _, _, sent, received = link(1)
    output = 1j * received
    ours, theirs = scored(sent[1], output).sent_symbols.aligned(output)
    np.testing.assert_allclose([ours, theirs], [received[1:], sent[1:]], atol=1e-5)


@pytest.mark.parametrize("order", [1, -1])
def test_a_delayed_copy_is_the_second_row(order):
    _, _, sent, received = link(2)
    output = np.array([received[0], np.roll(received[0], 300)])[::order]
    found = scored(sent[0], output).sent(1000, 9000)
    np.testing.assert_allclose(found, [sent[0, 1000:9000], sent[0, 700:8700]], atol=1e-5)


def test_pilots_are_known_but_not_scored():
    _, _, sent, received = link(3)
    sent[:, ::50] = received[:, ::50] = 1.5
    score = scored(sent, received)
    np.testing.assert_allclose(score.sent(0, COUNT), sent, atol=1e-5)
    ours, _ = score.sent_symbols.aligned(received)
    np.testing.assert_allclose(ours, np.delete(received, np.s_[::50], axis=1), atol=1e-5)


def test_regular_frames_take_no_memory():
    _, _, sent, _ = link(4, 60 * 2000)
    frames = sent.reshape(2, 60, 2000)
    frames[:, :, 500:] = payload = frames[:, 0, None, 500:].copy()
    output = (sent + 0.05 * noise(sent.shape)).astype("F")
    score = scored(payload[:, 0], output)
    assert len(score.sent_symbols.spans) <= 4
    frames[:, :, :500] = np.nan
    np.testing.assert_allclose(score.sent(33_333, 99_999), sent[:, 33_333:99_999], atol=1e-5)
    assert score.sent_symbols.aligned(output)[0].shape == (2, score.report()["symbols"])


def test_labels_keep_their_order_but_have_no_orientation():
    _, labels, _, received = link(5)
    output = 1j * received[::-1]
    score = scored(labels, output)
    ours, theirs = score.sent_symbols.aligned(output)
    np.testing.assert_allclose(abs(ours), abs(received), atol=1e-5)
    assert (abs(ours - theirs).max() < 0.25, score.is_oriented) == (True, False)


def test_a_prbs_has_no_orientation():
    bits = max_len_seq(15, length=8 * COUNT)[0].reshape(2, COUNT, 4)
    output = (POINTS[bits @ [8, 4, 2, 1]] + 0.05 * noise((2, COUNT))).astype("F")
    score = scored("prbs15", output)
    assert abs(np.subtract(*score.sent_symbols.aligned(output))).max() < 0.25
    assert not score.is_oriented


@pytest.mark.parametrize("name", ["16qam", "8psk", "ps-qpsk"])
def test_a_recovered_capture_is_aligned(name):
    sent = poltrack.transmitter(name, 6).generate(9000)
    result = poltrack.recover(capture_of(sent, 20, 6).conj(), name, **TOLD, reference=sent)
    ours, theirs = result.aligned()
    count = result.report["reference"]["symbols"]
    assert ours.shape == theirs.shape == (2, count)
    assert any(np.allclose(theirs, sent[:, k : k + count], atol=1e-5) for k in range(9001 - count))
    assert -10 * np.log10(np.mean(abs(ours - theirs) ** 2)) == pytest.approx(20, abs=0.4)


def test_the_cause_is_named_where_nothing_is_aligned():
    sent, other = (poltrack.transmitter("qpsk", seed).generate(5000) for seed in (1, 2))
    for samples, reference, message in (
        (capture_of(sent, 20, 1), None, "without a reference: give"),
        (capture_of(sent, 20, 1), other, "not found"),
        (noise((2, 9000)), sent, "without lock"),
    ):
        result = poltrack.recover(samples, "qpsk", **TOLD, dispersion_ps_nm=0, reference=reference)
        with pytest.raises(ValueError, match=message):
            result.aligned()
