# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
import sys

import numpy as np
import pytest
from gnuradio import blocks, gr, poltrack
from support import ROOT, command, noise, run, tag

PERIOD, HEADER = 512, 52
DATA = np.random.default_rng(0).integers(0, 256, 20_001, np.uint8)


def framed(format, differential=True, data=DATA, **options):
    return np.array(
        run(poltrack.framer(format, differential, PERIOD, 1000), [data], **options).data
    )


def deframed(symbols, format, differential=True, **options):
    block = poltrack.deframer(format, differential, PERIOD)
    return block, run(block, symbols.astype(np.complex64), 1, **options)


# Every ambiguity is tried. The long runs are swapped or not, with either coding.
CROSSINGS = [(500_000, *case) for case in itertools.product((1, -1), range(4), range(4))]
CROSSINGS += [
    pytest.param(10_000_000, order, 1, y, marks=pytest.mark.slow)
    for order, y in itertools.product((1, -1), (2, 3))
]


@pytest.mark.parametrize(("size", "order", "x", "y"), CROSSINGS)
def test_a_file_crosses_the_drifting_channel(size, order, x, y, tmp_path):
    (tmp_path / "sent").write_bytes(np.random.default_rng(1).bytes(size))
    differential = (x + y) % 2 == 0
    framer, deframer = (
        poltrack.framer("64qam", differential),
        poltrack.deframer("64qam", differential),
    )
    channel = poltrack.channel(28e9, 50e3, 1e3, 38, seed=4 * x + y)
    # A start from this matrix locks with just that swap and those rotations.
    ambiguity = np.diag([1j**x, 1j**y])[::order]
    tracker = poltrack.tracker("64qam", 28e9, 50e3, 1e3, channel.jones() @ np.linalg.inv(ambiguity))
    graph = gr.top_block()
    graph.connect(blocks.file_source(1, str(tmp_path / "sent")), framer)
    for port in range(2):
        graph.connect((framer, port), (channel, port), (tracker, port), (deframer, port))
    graph.connect(deframer, blocks.file_sink(1, str(tmp_path / "received")))
    graph.run()
    assert (tmp_path / "received").read_bytes() == (tmp_path / "sent").read_bytes()
    np.testing.assert_allclose(
        np.linalg.inv(tracker.jones()) @ channel.jones(), ambiguity, atol=0.05
    )
    for path in tmp_path.iterdir():
        path.unlink()


@pytest.mark.parametrize("format", ["ps-qpsk", "qpsk", "32qam", "256qam"])
@pytest.mark.parametrize("differential", [False, True])
@pytest.mark.parametrize("size", [1, 20_001])
def test_every_byte_comes_back_however_the_streams_are_cut(format, differential, size):
    symbols = framed(format, differential, DATA[:size], cut=97)
    np.testing.assert_array_equal(symbols, framed(format, differential, DATA[:size]))
    np.testing.assert_array_equal(
        deframed(symbols[::-1] * [[1j], [-1]], format, differential, cut=31)[1].data[0], DATA[:size]
    )


SLIPS = {
    "rotation": lambda rest: rest * [[1j], [1]],
    "swap": lambda rest: rest[::-1],
    "dropped symbols": lambda rest: rest[:, 7:],
    "extra symbols": lambda rest: np.hstack([rest[:, :3], rest]),
}


@pytest.mark.parametrize("slip", SLIPS)
@pytest.mark.parametrize("offset", [0, 10, 16, 31, 40, HEADER, 300, 560])
@pytest.mark.parametrize("differential", [False, True])
def test_a_slip_costs_at_most_one_period(slip, offset, differential):
    symbols = framed("16qam", differential)
    at = 1000 + 9 * (PERIOD + HEADER) + offset
    block, streams = deframed(
        np.hstack([symbols[:, :at], SLIPS[slip](symbols[:, at:])]), "16qam", differential
    )
    assert streams.data[0].size == DATA.size
    wrong = np.flatnonzero(streams.data[0] != DATA)
    assert len(set(wrong // PERIOD)) <= 1
    assert block.slips() >= 1


def skewed(symbols, skew):
    return np.array([symbols[0], np.roll(symbols[1], skew)])


@pytest.mark.parametrize("skew", [-20, -3, 1, 20])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("format", ["qpsk", "64qam"])
def test_x_and_y_may_be_some_symbols_apart(format, order, skew):
    symbols = skewed(framed(format)[::order] * [[1j], [-1]], skew)
    at = 1000 + HEADER + 100
    tags = [[tag(at, "x")], [tag(at + skew, "y")]]
    block, streams = deframed(symbols, format, tags=tags, cut=37)
    np.testing.assert_array_equal(streams.data[0], DATA)
    byte = 100 * poltrack.modulation(format).bits_per_symbol // 8
    assert streams.tags[0] == [(byte, "x", None), (byte, "y", None)]
    assert (block.slips(), block.lost_frames()) == (0, 0)


def test_a_change_of_skew_is_a_slip():
    symbols, at = framed("16qam"), 1000 + 9 * (PERIOD + HEADER) + 300
    block, streams = deframed(np.hstack([symbols[:, :at], skewed(symbols, 2)[:, at:]]), "16qam")
    assert set(np.flatnonzero(streams.data[0] != DATA) // PERIOD) == {9}
    assert block.slips() == 1


def test_lost_frames_are_filled_and_tagged():
    symbols = framed("16qam")
    start = 1000 + 4 * (PERIOD + HEADER)
    symbols[:, start : start + 2 * (PERIOD + HEADER)] = np.nan
    block, streams = deframed(symbols, "16qam")
    expected = DATA.copy()
    expected[4 * PERIOD : 6 * PERIOD] = 0
    np.testing.assert_array_equal(streams.data[0], expected)
    assert (block.lost_frames(), streams.tags[0]) == (2, [(4 * PERIOD, "lost", 2)])


def test_noise_gives_no_bytes():
    block, streams = deframed(noise((2, 300_000)), "qpsk")
    assert (streams.data[0].size, block.locked()) == (0, False)


def test_tags_stay_on_their_byte():
    sent = run(poltrack.framer("16qam", period=PERIOD), [DATA], tags=[[tag(1234, "here")]])
    back = deframed(np.array(sent.data), "16qam", tags=[[tag(*found) for found in sent.tags[0]]])[1]
    assert back.tags[0] == [(1234, "here", None)]


@pytest.mark.parametrize(("name", "value"), [("period", 100), ("period", 0), ("preamble", -1)])
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        poltrack.framer("qpsk", **{name: value})


def test_the_example_sends_a_file_of_zeros_blind(tmp_path):
    (tmp_path / "zeros").write_bytes(bytes(1_000_003))
    assert command(
        sys.executable, ROOT / "examples" / "send_file.py", tmp_path / "zeros", tmp_path / "copy"
    ).startswith("identical")
