# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks across lock() and unlock(), stop() and start(), and a second run()."""

import time
from itertools import pairwise

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, poltrack
from support import SINKS, run, signal, tag, waveform

LINK = signal("pm-16qam", 16_000, esn0_db=26)
WAVE = waveform("pm-16qam", 45_000, 26)[1]
BYTES = np.random.default_rng(0).integers(0, 256, (1, 6000), np.uint8)
PERIOD = 512
FRAME = PERIOD + 52
RATES = 28e9, 56e9
PILOTS = poltrack.pilots.periodic("qpsk", 500, 50, 8)
ONE_ROW = poltrack.pilots(500, PILOTS.positions, PILOTS.values[:1])


def framer(format="16qam"):
    return poltrack.framer(format, period=PERIOD, preamble=1000)


def deframer(format="16qam"):
    return poltrack.deframer(format, period=PERIOD)


def symbols_of(block):
    return np.array(run(block, BYTES).data, np.complex64)


class Valve(gr.sync_block):
    """A source that waits for more, and ends only when it is told to."""

    def __init__(self, dtype):
        super().__init__("valve", None, [dtype])
        self.jobs, self.rest, self.last = [], [], False

    def feed(self, row, tags, last=False):
        self.jobs.append((row, tags, last))

    def work(self, _, outputs):
        if not len(self.rest) and self.jobs:
            self.rest, tags, self.last = self.jobs.pop(0)
            for offset, key in tags:
                self.add_item_tag(0, self.nitems_written(0) + offset, pmt.intern(key), pmt.PMT_T)
        count = min(len(self.rest), len(outputs[0]))
        outputs[0][:count], self.rest = self.rest[:count], self.rest[count:]
        if count == 0 and not self.last:
            time.sleep(0.002)
        return -1 if self.last and count == 0 else count


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def lock_and_unlock(graph):
    graph.lock()
    graph.unlock()


def stop_and_start(graph):
    graph.stop()
    graph.wait()
    graph.start()


@pytest.fixture(params=[lock_and_unlock, stop_and_start])
def restart(request):
    return request.param


def play(block, inputs, outputs, pause, marks, restart=None, out_by_then=None):
    """Data and tags of a block whose flowgraph restarts once it has read `pause` items."""
    graph, valves = gr.top_block(), [Valve(inputs.dtype) for _ in inputs]
    sinks = [SINKS[block.output_signature().sizeof_stream_item(0)]() for _ in range(outputs)]
    for port, valve in enumerate(valves):
        graph.connect(valve, (block, port))
        valve.feed(inputs[port, :pause], [(at, f"{port} {at}") for at in marks if at < pause])
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    graph.start()
    earlier = [0] * outputs
    if restart:
        # The scheduler drops what is in its buffers, so they must be empty.
        wait_until(lambda: all(block.nitems_read(port) == pause for port in range(len(inputs))))
        wait_until(lambda: all(sink.nitems_read(0) == out_by_then for sink in sinks))
        earlier = [len(sink.tags()) for sink in sinks]
        restart(graph)
    for port, valve in enumerate(valves):
        later = [(at - pause, f"{port} {at}") for at in marks if at >= pause]
        valve.feed(inputs[port, pause:], later, last=True)
    graph.wait()
    tags = [
        (port, found.offset + (out_by_then if restart and index >= earlier[port] else 0), found.key)
        for port, sink in enumerate(sinks)
        for index, found in enumerate(sink.tags())
    ]
    return [sink.data() for sink in sinks], sorted((*where, str(key)) for *where, key in tags)


TRACKERS = {
    "channel": lambda: poltrack.channel(*LINK.drift, 20),
    "tracker": lambda: poltrack.tracker("16qam", *LINK.drift),
    "real4d_tracker": lambda: poltrack.real4d_tracker("16qam", *LINK.drift),
    "stokes_tracker": lambda: poltrack.stokes_tracker("16qam", *LINK.drift),
    "auto_tracker": lambda: poltrack.auto_tracker("16qam"),
    "kabsch": lambda: poltrack.kabsch("16qam", redecide=True),
    "cma": lambda: poltrack.cma("16qam"),
    "bps": lambda: poltrack.bps("16qam"),
}
STAGES = {
    "pulse_shaper": lambda: poltrack.pulse_shaper(*RATES, 0.1),
    "dispersion": lambda: poltrack.dispersion(RATES[1], 100),
    "deskew": lambda: poltrack.deskew(RATES[1], [0, 1e-12, 0, 0]),
    "iq_impairment": lambda: poltrack.iq_impairment(RATES[1], quadrature_deg=3),
    "front_end": poltrack.front_end,
    "frequency_corrector": lambda: poltrack.frequency_corrector(*RATES),
    "matched_filter": lambda: poltrack.matched_filter(*RATES, 0.1),
    "clock_recovery": lambda: poltrack.clock_recovery(*RATES, 0.1),
    "equalizer": lambda: poltrack.equalizer("16qam"),
    "iq_corrector": lambda: poltrack.iq_corrector("16qam"),
}
# The block, its input, its outputs, the pause, and how many items are out by then.
CASES = {
    **{name: (make, lambda: LINK.received, 2, 12_001, 12_001) for name, make in TRACKERS.items()},
    **{name: (make, lambda: WAVE, 2, 80_001, None) for name, make in STAGES.items()},
    "mapper": (lambda: poltrack.mapper("64qam"), lambda: BYTES, 2, 3002, 2000),
    "demapper": (
        lambda: poltrack.demapper("64qam"),
        lambda: symbols_of(poltrack.mapper("64qam")),
        *(1, 2000, 3000),
    ),
    "soft_demapper": (
        lambda: poltrack.soft_demapper("64qam"),
        lambda: symbols_of(poltrack.mapper("64qam")),
        *(1, 2000, 24_000),
    ),
    "pilot_inserter": (lambda: poltrack.pilot_inserter(PILOTS), lambda: LINK.sent, 2, 12_001, None),
    "pilot_tracker": (
        lambda: poltrack.pilot_tracker("16qam", PILOTS),
        lambda: poltrack.pilot_inserter(PILOTS).process(LINK.sent),
        *(2, 14_001, None),
    ),
    "framer": (framer, lambda: BYTES, 2, 3000, 1000 + 5 * FRAME),
    "deframer": (deframer, lambda: symbols_of(framer()), 1, 1200 + 5 * FRAME, 5 * PERIOD),
    "auto_tracker of one": (
        lambda: poltrack.auto_tracker("16qam", polarizations=1),
        lambda: LINK.sent[:1],
        *(1, 12_001, 12_001),
    ),
    "pilot_tracker of one": (
        lambda: poltrack.pilot_tracker("16qam", ONE_ROW),
        lambda: poltrack.pilot_inserter(ONE_ROW).process(LINK.sent[:1]),
        *(1, 14_001, None),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_restart_with_empty_buffers_changes_nothing(name, restart):
    make, source, outputs, pause, out_by_then = CASES[name]
    inputs = source()
    if out_by_then is None:
        out_by_then = make().process(inputs[:, :pause]).shape[1]
    marks = [pause - 900, pause - 1, pause, pause + 700]
    data, tags = play(make(), inputs, outputs, pause, marks)
    assert len({key for *_, key in tags} - {"lock", "frame"}) == len(marks) * len(inputs)
    again = play(make(), inputs, outputs, pause, marks, restart, out_by_then)
    np.testing.assert_array_equal(again[0], data)
    assert again[1] == tags


def link(source, *chain):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(source, chain[0])
    graph.connect(chain[-1], sink)
    for upstream, downstream in pairwise(chain):
        for port in range(2):
            graph.connect((upstream, port), (downstream, port))
    return graph, sink


LINKS = {
    "frames": lambda: [framer(), deframer()],
    "tracked frames": lambda: [
        poltrack.framer("16qam", period=PERIOD),
        poltrack.channel(*LINK.drift, 28),
        poltrack.auto_tracker("16qam"),
        deframer(),
    ],
    "12 bits a symbol": lambda: [poltrack.mapper("64qam"), poltrack.demapper("64qam")],
    "3 bits a symbol": lambda: [poltrack.mapper("ps-qpsk"), poltrack.demapper("ps-qpsk")],
}


@pytest.mark.parametrize("name", LINKS)
def test_each_run_gives_its_own_bytes_and_tags(name):
    source, chain = blocks.vector_source_b([0]), LINKS[name]()
    graph, sink = link(source, *chain)
    for size in (4000, 4 * PERIOD + 2, 1000):  # the last symbol is not full
        source.set_data(BYTES[0, -size:].tolist(), [tag(900, "mine")])
        sink.reset()
        graph.run()
        np.testing.assert_array_equal(sink.data(), BYTES[0, -size:])
        assert {(t.offset, str(t.key)) for t in sink.tags()} == {(900, "mine")}


def waveform_link(source):
    chain = [
        poltrack.framer("16qam", period=PERIOD),
        poltrack.pulse_shaper(*RATES, 0.1),
        poltrack.channel(RATES[1], 1e4, 1e2, 26, frequency_offset=3e8),
        poltrack.receiver("16qam", *RATES, 0.1),
        deframer(),
    ]
    return *link(source, *chain), chain


def test_the_receiver_gives_every_byte_of_each_run():
    source = blocks.vector_source_b([0])
    graph, sink, chain = waveform_link(source)
    for size in (6000, 5000):
        source.set_data(BYTES[0, -size:].tolist(), [tag(900, "mine")])
        sink.reset()
        graph.run()
        np.testing.assert_array_equal(sink.data(), BYTES[0, -size:])
        assert [found.offset for found in sink.tags()] == [pytest.approx(900, abs=1)]
    assert chain[-1].lost_frames() == 0


def endless_count():
    """Its 251 bytes divide no buffer, frame or word."""
    return blocks.vector_source_b(list(range(251)), True, 1, [tag(100, "mine")])


def tagged_after_restarts(graph, sink, restart, times):
    """Checks that a running link's count goes on, and returns the bytes under its last tags."""
    try:
        for _ in range(times):
            wait_until(lambda: sink.nitems_read(0) > 30_000)
            restart(graph)
        # Zeros stand in for the frames that the last restart cost, and those must be past.
        wait_until(lambda: sink.nitems_read(0) > 120_000)
    finally:
        graph.stop()
        graph.wait()
    data = np.array(sink.data()[-sink.nitems_read(0) :])
    np.testing.assert_array_equal(np.diff(data[-20_000:]) % 251, 1)
    return set(data[[found.offset for found in sink.tags()[-70:]]])


def test_a_busy_receiver_locks_again(restart):
    graph, sink, _chain = waveform_link(endless_count())
    graph.start()
    assert tagged_after_restarts(graph, sink, restart, 1) <= {99, 100, 101}


@pytest.mark.parametrize("name", STAGES)
def test_a_stage_starts_afresh_in_a_second_run(name):
    block, samples, tags = STAGES[name](), WAVE[:, :20_001], [[tag(9000, "x")], [tag(19_000, "y")]]
    first, second = (run(block, samples, tags=tags) for _ in range(2))
    np.testing.assert_array_equal(second.data, first.data)
    assert second.tags == first.tags
    assert [len(found) for found in first.tags] == [1, 1]


def test_a_second_run_begins_with_the_delayed_symbols_and_their_tags():
    block = poltrack.auto_tracker("16qam", delay=512)
    run(block, LINK.received[:, :12_000], tags=[[tag(11_900, "old")]])
    second = run(block, LINK.received[:, 12_000:], tags=[[tag(5, "new")]])
    assert second.tags[0] == [(412, "old", None), (517, "new", None)]


def test_a_frame_that_a_restart_has_spliced_is_lost(restart):
    pause = 1200 + 5 * FRAME
    inputs = np.delete(symbols_of(framer()), np.s_[pause : pause + 77], axis=1)
    block = deframer()
    (data,), tags = play(block, inputs, 1, pause, [], restart, 5 * PERIOD)
    expected = BYTES[0].copy()
    expected[5 * PERIOD : 6 * PERIOD] = 0
    np.testing.assert_array_equal(data, expected)
    assert (block.lost_frames(), tags) == (1, [(0, 5 * PERIOD, "lost")])


@pytest.mark.parametrize("name", LINKS)
def test_a_busy_link_goes_on_with_whole_bytes_and_their_tags(name, restart):
    graph, sink = link(endless_count(), *LINKS[name]())
    graph.start(97)
    # Across other symbols than bytes, a tag is rounded to a symbol, and then to a byte.
    assert tagged_after_restarts(graph, sink, restart, 4) <= {100, 101}
    assert sink.tags()[-1].offset > sink.nitems_read(0) - 2 * 251


def test_a_change_of_format_is_announced_again(restart):
    source, graph, sink = poltrack.transmitter("16qam"), gr.top_block(), blocks.tag_debug(8, "")
    sink.set_display(False)
    sink.set_save_all(True)
    source.set_format("qpsk")
    graph.connect(source, blocks.throttle(8, 1e6), sink)
    graph.connect((source, 1), blocks.null_sink(8))
    graph.start()
    try:
        wait_until(lambda: len(sink.current_tags()) == 1)
        restart(graph)
        wait_until(lambda: len(sink.current_tags()) == 2)
    finally:
        graph.stop()
        graph.wait()
    assert [(found.offset, str(found.value)) for found in sink.current_tags()] == [
        (0, "pm-qpsk")
    ] * 2


def test_a_probe_counts_no_errors_across_busy_restarts():
    graph, source = gr.top_block(), poltrack.transmitter("16qam")
    channel, tracker = poltrack.channel(28e9, 1e5, 1e3, 30), poltrack.auto_tracker("16qam")
    probe = poltrack.ser_probe("16qam", skip=20_000)
    for port in range(2):
        graph.connect((source, port), (channel, port), (tracker, port), (probe, port))
        graph.connect((source, port), (probe, 2 + port))
    graph.start()
    try:
        for _ in range(4):
            counted, deadline = probe.symbols(), time.monotonic() + 20
            while probe.symbols() < counted + 200_000:
                assert time.monotonic() < deadline
                time.sleep(0.01)
            # The tracker may need a few thousand symbols to find the channel again.
            assert probe.locked()
            assert probe.errors() < 0.02 * probe.symbols()
            graph.lock()
            graph.unlock()
    finally:
        graph.stop()
        graph.wait()
