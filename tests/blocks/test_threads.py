# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's other threads: one searches, and one runs the front end's filter ahead."""

import numpy as np
import pytest
from gnuradio import blocks, gr, poltrack
from gnuradio.poltrack._link.waveform import WaveformLink
from support import noise, tag

ITEM = gr.sizeof_gr_complex


def in_a_flowgraph(receiver, samples, tags=()):
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in samples]
    for port, (row, sink) in enumerate(zip(samples, sinks, strict=True)):
        source = blocks.vector_source_c(row, tags=list(tags) if port == 0 else [])
        graph.connect(source, (receiver, port))
        graph.connect((receiver, port), sink)
    graph.run()
    return np.array([sink.data() for sink in sinks], np.complex64), sinks[0].tags()


@pytest.mark.parametrize("seed", range(4))
def test_a_flowgraph_gives_the_very_symbols_that_arrays_do(seed):
    """The DC, the ramp, the bad samples and the gap each change what the filter must do."""
    draw = np.random.default_rng(seed)
    link = WaveformLink(snr_db=20, clock_ppm=30, dispersion_ps_nm=draw.choice([0, 1400, 20_000]))
    samples = link.capture(200_000)[1].astype(np.complex64)
    length = samples.shape[1]
    samples *= np.exp(1j * np.pi * 0.006 / length * np.arange(length) ** 2)
    samples += 0.05 * np.linspace(0, 1j, length)
    samples[0, draw.integers(length, size=5)] = np.nan
    gap = int(draw.integers(length // 3, 2 * length // 3))
    samples = np.delete(samples, np.s_[gap : gap + 1001], axis=1)

    alone = poltrack.receiver(**link.receiver_arguments())
    early = alone.process(samples[:, :gap])
    alone._core.interrupt()
    expected = np.hstack([early, alone.process(samples[:, gap:], last=True)])
    assert sum(end - first for first, end in alone._segments()) > 190_000

    receiver = poltrack.receiver(**link.receiver_arguments())
    places = np.sort(draw.integers(10_000, gap - 10_000, 20))
    marks = [tag(int(place), "mark") for place in places]
    symbols, tags = in_a_flowgraph(receiver, samples, [*marks, tag(gap, "rx_time")])
    np.testing.assert_array_equal(symbols, expected)
    found = [one.offset - receiver.delay() for one in tags if str(one.key) == "mark"]
    np.testing.assert_allclose(found, places / link.sps * (1 + 30e-6), atol=8)


class Onlooker(gr.sync_block):
    """A source that notes how far the receiver's input has got while its first search runs."""

    def __init__(self, samples, receiver):
        super().__init__("onlooker", None, [np.complex64] * 2)
        self.samples, self.receiver, self.read_in_search = samples, receiver, 0
        self.waiting = receiver.status()["cause"]

    def work(self, _, outputs):
        read = self.receiver._core.nitems_read(0)
        if self.receiver.status()["cause"] == self.waiting:
            self.read_in_search = read
        done = self.nitems_written(0)
        piece = self.samples[:, done : done + len(outputs[0])]
        for output, row in zip(outputs, piece, strict=True):
            output[: len(row)] = row
        return piece.shape[1] or -1


def test_the_input_goes_on_during_a_search():
    """Pulses of noise have a clock and no format, which makes for a long search."""
    samples = poltrack.pulse_shaper(1e10, 2e10, 0.2).process(noise((2, 750_000)), last=True)
    receiver = poltrack.receiver(sample_rate=2e10)
    graph, source = gr.top_block(), Onlooker(samples, receiver)
    for port in range(2):
        graph.connect((source, port), (receiver, port))
        graph.connect((receiver, port), blocks.null_sink(ITEM))
    graph.run()
    assert source.read_in_search > 1_000_000
    assert receiver._core.nitems_read(0) == samples.shape[1]


def stopped_early(link, samples):
    """A receiver whose flowgraph has ended with its first symbols, and how much it has read."""
    receiver, graph = poltrack.receiver(link.format, sample_rate=link.sample_rate), gr.top_block()
    for port, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row), (receiver, port))
        graph.connect((receiver, port), blocks.head(ITEM, 1000), blocks.null_sink(ITEM))
    graph.run()
    return receiver, receiver._core.nitems_read(0)


def test_a_stopped_receiver_keeps_its_backlog_until_it_is_reset():
    link = WaveformLink(snr_db=20)
    samples = link.capture(600_000)[1]
    expected = poltrack.receiver(link.format, sample_rate=link.sample_rate).process(samples, True)
    receiver, read = stopped_early(link, samples)
    rest = receiver.process(samples[:, read:], last=True)
    assert rest.shape[1] > 300_000
    np.testing.assert_array_equal(rest, expected[:, -rest.shape[1] :])

    receiver, _ = stopped_early(link, samples)
    receiver.reset()
    np.testing.assert_array_equal(receiver.process(samples, last=True), expected)


def test_a_file_at_a_live_rate_is_not_read_far_ahead():
    link = WaveformLink(snr_db=20, symbol_rate=2e3, linewidth=0.01, frequency_offset=0)
    assert stopped_early(link, link.capture(600_000)[1])[1] < 750_000
