# SPDX-License-Identifier: GPL-3.0-or-later
"""What a stream does to a block: time stamps, messages and symbol maps."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, gr, poltrack
from support import run, signal, tag, waveform

RATE = 2e6
LINK = signal("pm-16qam", 24_000, esn0_db=26)
WAVE = waveform("pm-16qam", 60_000, 26)[1]  # two samples a symbol, at any rate
DATA = np.random.default_rng(0).integers(0, 256, 6001, np.uint8)
PERIOD = 512
FRAME = PERIOD + 52


def stamp(offset, seconds, epoch=1_700_000_000):
    value = pmt.make_tuple(pmt.from_uint64(epoch + int(seconds)), pmt.from_double(seconds % 1))
    return gr.tag_utils.python_to_tag((offset, pmt.intern("rx_time"), value, pmt.PMT_F))


def stamps(*offsets, lost=0, rate=RATE):
    """A recording's tags, with `lost` samples missing before the last."""
    times = [0.995 + (at + (lost if at == offsets[-1] else 0)) / RATE for at in offsets]
    rates = [tag(at, "rx_rate", rate) for at in offsets] if rate else []
    return [stamp(at, seconds) for at, seconds in zip(offsets, times, strict=True)] + rates


def tunings(*frequencies, rate=RATE):
    """What gr-soapy sends without a hardware clock, at the start and then from sample 15,000 on."""
    offsets = 0, 15_000, 20_000
    return [
        tag(at, key, value)
        for at, frequency in zip(offsets, frequencies, strict=False)
        for key, value in (("rx_rate", rate if at else RATE), ("rx_freq", frequency))
    ]


def locks(streams):
    return [(offset, value) for offset, key, value in streams.tags[0] if key == "lock"]


def losses_of_lock(streams):
    return [offset for offset, locked in locks(streams) if not locked]


NO_GAPS = {
    "repeated stamps": stamps(0, 9000, 15_000),
    "less than half a sample": stamps(0, 15_000, lost=0.3),
    "no rate": stamps(0, 15_000, lost=5000, rate=None),
    "a rate of zero": stamps(0, 15_000, lost=5000, rate=0.0),
    "the first stamp comes late": stamps(15_000, lost=5000),
    "a change of rate": [
        *stamps(0),
        tag(9000, "rx_rate", 3 * RATE),
        stamp(15_000, 0.995 + (9000 + 6000 / 3) / RATE),
    ],
    "seconds as one number": [
        tag(0, "rx_rate", 1e9),
        *[tag(at, "rx_time", 1.7e9 + at / 1e9) for at in (0, 15_001)],
    ],
    "no time": [*stamps(0), tag(15_000, "rx_time", "noon"), tag(15_001, "rx_rate", "fast")],
    "a retune, and back": tunings(1e8, 2e8, 1e8),
    "a new rate on the same frequency": tunings(1e8, 1e8, rate=2 * RATE),
    "a retune in two copies": tunings(1e8, 2e8) * 2,
    "a repeated tuning with its time": tunings(1e8, 1e8) + stamps(0, 15_000),
    "repeats on different samples": [
        *tunings(1e8),
        tag(9000, "rx_rate", RATE),
        tag(15_000, "rx_freq", 1e8),
    ],
}
GAPS = {
    "one sample": stamps(0, 9000, 15_000, lost=1),
    "a whole second": stamps(0, 15_000, lost=RATE),
    "backwards": stamps(0, 15_000, lost=-15_000),
    "a mark by hand": [tag(15_000, "rx_time")],
    "gr-soapy's overflow": tunings(1e8, 1e8),
    "the same in the other order": tunings(1e8, 1e8)[::-1],
}


@pytest.mark.parametrize("case", [*NO_GAPS, *GAPS])
def test_a_time_stamp_is_a_gap_only_if_its_value_says_so(case):
    tags = [{**NO_GAPS, **GAPS}[case]] * 2
    block = poltrack.tracker("pm-16qam", *LINK.drift)
    streams = run(block, LINK.received, tags=tags, cut=1000)
    assert losses_of_lock(streams) == ([15_000] if case in GAPS else [])
    assert block.locked()

    marked, plain = (run(poltrack.front_end(), WAVE[:, :24_000], tags=t).data for t in (tags, []))
    assert np.array_equal(marked, plain) == (case in NO_GAPS)


@pytest.mark.parametrize(("lost", "losses"), [(0, []), (1, [40_000])])
def test_the_verdict_on_a_stamp_holds_behind_a_change_of_rate(lost, losses):
    # The tracker counts half as many samples as "rx_rate" says, and knows no rate of its own.
    tracker = poltrack.auto_tracker("pm-16qam", delay=0)
    block = poltrack.receiver("pm-16qam", RATE / 2, RATE, 0.1, tracker=tracker)
    streams = run(block, WAVE, tags=[stamps(0, 40_001, 80_000, lost=lost)] * 2)
    assert losses_of_lock(streams) == pytest.approx(losses, abs=50)
    assert block.locked()


def test_a_stock_decimator_makes_no_gap():
    block = poltrack.tracker("pm-16qam", RATE, 100, 10)
    streams = run(block, LINK.received, tags=[stamps(0, 9000, 15_000, rate=4 * RATE)] * 2)
    assert [locked for _, locked in locks(streams)] == [True]


def framed(data=DATA):
    return np.array(run(poltrack.framer("16qam", period=PERIOD, preamble=1000), [data]).data, "F")


def test_a_recording_in_segments_gives_every_byte(tmp_path):
    sent = np.array(run(poltrack.framer("16qam", period=PERIOD), [np.tile(DATA, 5)]).data)
    graph = gr.top_block()
    recorders = [
        blocks.file_meta_sink(8, str(tmp_path / name), RATE, max_segment_size=7000) for name in "xy"
    ]
    received = poltrack.channel(RATE, 10, 1, 28).process(sent)
    for row, recorder in zip(received, recorders, strict=True):
        graph.connect(blocks.vector_source_c(row), recorder)
    graph.run()
    for recorder in recorders:
        recorder.close()

    graph, sink = gr.top_block(), blocks.vector_sink_b()
    tracker, deframer = poltrack.auto_tracker("16qam"), poltrack.deframer("16qam", period=PERIOD)
    for port, name in enumerate("xy"):
        source = blocks.file_meta_source(str(tmp_path / name))
        graph.connect(source, (tracker, port), (deframer, port))
    graph.connect(deframer, sink)
    graph.run()
    np.testing.assert_array_equal(sink.data(), np.tile(DATA, 5))
    assert sum(str(found.key) == "rx_time" for found in sink.tags()) >= 8


def without_frames(*frames):
    expected = DATA.copy()
    for frame in frames:
        expected[frame * PERIOD : (frame + 1) * PERIOD] = 0
    return expected


INSIDE = 1000 + 3 * FRAME + 200  # a symbol of frame 3


@pytest.mark.parametrize(
    ("missing", "tags", "lost"),
    [
        (7, stamps(0, INSIDE, lost=7), [3]),
        (0, [tag(INSIDE, "lock", False), tag(INSIDE + FRAME, "lock", True)], [3, 4]),
        (0, stamps(0, INSIDE), []),
    ],
)
@pytest.mark.parametrize("cut", [None, 31])
def test_a_frame_that_tags_show_to_be_damaged_is_lost(missing, tags, lost, cut):
    symbols = np.delete(framed(), np.s_[INSIDE : INSIDE + missing], axis=1)
    block = poltrack.deframer("16qam", period=PERIOD)
    streams = run(block, symbols, 1, [tags], cut)
    np.testing.assert_array_equal(streams.data[0], without_frames(*lost))
    assert block.lost_frames() == len(lost)
    assert ((3 * PERIOD, "lost", len(lost)) in streams.tags[0]) == bool(lost)


QPSK = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
SQUARE = np.array([[x, y] for x in QPSK for y in QPSK]).ravel()
RINGS = np.r_[QPSK, 3 * QPSK]
SHAPE = [4, 4, 4, 4, 1, 1, 1, 1]
SHAPED = poltrack.modulation(RINGS, SHAPE)


def pdu(payload, **metadata):
    return pmt.cons(pmt.to_pmt(metadata) if metadata else pmt.PMT_NIL, pmt.to_pmt(payload))


def text(name):
    return np.frombuffer(name.encode(), np.uint8)


FORMAT_MESSAGES = {
    "a pair": (pmt.cons(pmt.intern("format"), pmt.intern("qpsk")), "qpsk"),
    "a PDU": (pdu(QPSK.astype("F")), QPSK),
    "a PDU with metadata": (pdu(QPSK, sender="test", number=3), QPSK),
    "a PDU with probabilities": (pdu(RINGS, probabilities=SHAPE), SHAPED),
    "a PDU with a line of text": (pdu(text("64qam\r\n"), sender="test"), "64qam"),
    "double precision": (pmt.to_pmt(QPSK), QPSK),
    "real points": (pmt.to_pmt(np.array([-3.0, -1, 1, 3])), [-3, -1, 1, 3]),
    "a list": (pmt.to_pmt(QPSK.tolist()), QPSK),
    "a tuple": (pmt.to_pmt((1, 1j, -1, -1j)), [1, 1j, -1, -1j]),
    "a dictionary": (pmt.to_pmt({"points": SQUARE}), QPSK),
    "a pair with a dictionary": (pmt.cons(pmt.intern("f"), pmt.to_pmt({"points": SQUARE})), QPSK),
    **{
        f"probabilities as {name}": (
            pmt.to_pmt({"probabilities": kind(np.outer(SHAPE, SHAPE).ravel()), "points": points}),
            SHAPED,
        )
        for points in [SHAPED.points.ravel()]
        for name, kind in {"a list": np.ndarray.tolist, "floats": np.float32}.items()
    },
}
BAD_MESSAGES = {
    "nothing": pmt.PMT_NIL,
    "a number": pmt.from_long(16),
    "an empty PDU": pdu(np.zeros(0, np.uint8), sender="test"),
    "a PDU of bytes": pdu(np.arange(256, dtype=np.uint8)),
    "a list of words": pmt.to_pmt(["a", "b"]),
    "an odd number of coordinates": pmt.to_pmt({"points": SQUARE[1:]}),
    "probabilities as a word": pmt.to_pmt({"points": SQUARE, "probabilities": "equal"}),
    "complex probabilities": pdu(QPSK, probabilities=QPSK),
}


def sent_after(message):
    """What a 16-QAM transmitter sends once it has had a message."""
    source, graph = poltrack.transmitter("16qam", differential=False), gr.top_block()
    source.to_basic_block()._post(pmt.intern("format"), message)
    sinks = [blocks.vector_sink_c() for _ in range(2)]
    for port, sink in enumerate(sinks):
        graph.connect((source, port), blocks.head(8, 4000), sink)
    graph.run()
    return np.array([sink.data() for sink in sinks])


@pytest.mark.parametrize("case", [*FORMAT_MESSAGES, *BAD_MESSAGES])
def test_a_format_message_is_followed_or_else_ignored(case):
    message, format = FORMAT_MESSAGES.get(case) or (BAD_MESSAGES[case], "16qam")
    expected = poltrack.transmitter(format, differential=False).generate(4000)
    np.testing.assert_allclose(sent_after(message), expected, atol=1e-6)


@pytest.mark.parametrize("applied", [True, False])
def test_a_symbol_map_sets_the_labels_as_in_the_stock_modulator(applied):
    points, code = np.exp(2j * np.pi * np.arange(8) / 8), [3, 0, 6, 1, 7, 5, 2, 4]
    stock = digital.constellation_calcdist(points, code, 8, 1)
    stock.set_pre_diff_code(applied)
    by_label = points[code] if applied else points
    data = DATA[:300]
    labels = np.unpackbits(data).reshape(-1, 2, 3) @ [4, 2, 1]
    symbols = run(poltrack.mapper(stock, differential=False), [data]).data
    np.testing.assert_allclose(symbols, by_label[labels.T], atol=1e-6)
    back = run(poltrack.demapper(stock, differential=False), symbols, 1).data[0]
    np.testing.assert_array_equal(back, data)


@pytest.mark.parametrize("probabilities", [SHAPE, np.outer(SHAPE, SHAPE).ravel()])
def test_probabilities_stay_with_their_points_under_a_symbol_map(probabilities):
    code = [3, 0, 6, 1, 7, 5, 2, 4]
    mapped = poltrack.modulation(digital.constellation_calcdist(RINGS, code, 4, 1), probabilities)
    expected = poltrack.modulation(RINGS[code], np.array(SHAPE)[code])
    np.testing.assert_allclose(mapped.points, expected.points, atol=1e-6)
    np.testing.assert_allclose(mapped.probabilities, expected.probabilities)


def test_a_symbol_map_of_4d_points():
    code = np.random.default_rng(0).permutation(16).tolist()
    stock = digital.constellation_calcdist(SQUARE, code * 2, 4, 2)
    expected = SQUARE.reshape(-1, 2)[code] / np.sqrt(2)
    np.testing.assert_allclose(poltrack.modulation(stock).points, expected, atol=1e-6)


@pytest.mark.parametrize("code", [[0, 1, 1, 2], [0, 1, 2, 4], [0, 1, 2, -1]])
def test_a_symbol_map_that_is_no_permutation_is_refused(code):
    with pytest.raises(ValueError, match="symbol map of format"):
        poltrack.modulation(digital.constellation_calcdist(QPSK, code, 4, 1))
