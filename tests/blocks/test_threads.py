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
    symbols, _ = in_a_flowgraph(receiver, samples, [tag(gap, "rx_time")])
    np.testing.assert_array_equal(symbols, expected)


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
    samples = poltrack.pulse_shaper(1e6, 2e6, 0.2).process(noise((2, 750_000)), last=True)
    receiver = poltrack.receiver(sample_rate=2e6)
    graph, source = gr.top_block(), Onlooker(samples, receiver)
    for port in range(2):
        graph.connect((source, port), (receiver, port))
        graph.connect((receiver, port), blocks.null_sink(ITEM))
    graph.run()
    assert source.read_in_search > 1_000_000
    assert receiver._core.nitems_read(0) == samples.shape[1]
