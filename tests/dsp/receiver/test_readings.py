# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver shows to stock blocks, and what `recover` tells of a radio signal."""

import json
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, poltrack
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._recover.output import page
from support import noise, radio_signal


class LiveSource(gr.sync_block):
    """It gives 1,000 samples whenever the receiver has read the last."""

    def __init__(self, samples, receiver):
        super().__init__("live", None, [np.complex64])
        self.samples, self.reader = samples, receiver._core

    def work(self, _, outputs):
        done = self.nitems_written(0)
        while self.reader.nitems_read(0) < done:
            time.sleep(1e-4)
        piece = self.samples[done : done + min(1000, len(outputs[0]))]
        outputs[0][: len(piece)] = piece
        return len(piece) or -1


def readings_of(samples, symbol_rate):
    """The values of the messages, and the float output."""
    receiver = poltrack.receiver(
        "qpsk", symbol_rate, 2.5 * symbol_rate, 0.1, polarizations=1, inputs=1, snr_port=True
    )
    graph, log, floats = gr.top_block(), blocks.message_debug(), blocks.vector_sink_f()
    source = LiveSource(samples[0], receiver)
    graph.connect(source, receiver, blocks.null_sink(gr.sizeof_gr_complex))
    graph.connect((receiver, 1), floats)
    graph.msg_connect(receiver, "snr_db", log, "store")
    graph.run()
    messages = [pmt.to_python(log.get_message(i)) for i in range(log.num_messages())]
    assert {key for key, _ in messages} == {"snr_db"}
    return [value for _, value in messages], floats.data()


@pytest.mark.parametrize(("symbol_rate", "count"), [(10e3, 140), (1e6, 1), (28e9, 2), (1, 2)])
def test_the_snr_comes_ten_times_a_second_of_a_live_stream(symbol_rate, count):
    values, _ = readings_of(radio_signal("qpsk", 140_100, 14, symbol_rate), symbol_rate)
    assert len(values) == count
    assert values[-1] == pytest.approx(14, abs=0.5)


@pytest.mark.parametrize(("format", "lowest_db"), [("qpsk", 7), ("16qam", 14), ("64qam", 20)])
def test_the_snr_of_the_status_is_right_as_decisions_become_certain(format, lowest_db):
    sent = poltrack.transmitter(format).generate(120_000)
    for seed, snr_db in enumerate(lowest_db + np.arange(0, 6, 0.5)):
        receiver, readings = poltrack.receiver(format, 1e6, 1e6), []
        for piece in np.split(sent + 10 ** (-snr_db / 20) * noise(sent.shape, seed), 30, axis=1):
            receiver.process(piece)
            readings.append(receiver.status()["snr_db"])
        assert -0.1 < np.mean(readings[10:]) - snr_db < 0.3


def test_without_lock_the_message_is_zero_and_the_output_is_nan():
    samples = np.hstack([radio_signal("qpsk", 60_000, 14, 10e3), noise((1, 50_000))])
    values, floats = readings_of(samples, 10e3)
    assert (values[0], values[45], values[-1]) == (0, pytest.approx(14, abs=0.5), 0)
    # The flowgraph may end before the last readings have become items.
    np.testing.assert_allclose(floats[:60], [value or np.nan for value in values[:60]], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("polarizations", [1, 2])
def test_a_radio_signal_is_shown_without_optical_terms(
    polarizations, tmp_path, capsys, monkeypatch
):
    np.save(capture := tmp_path / "radio.npy", radio_signal("16qam", 8000, 18, 1e6, polarizations))
    drawn = []
    monkeypatch.setattr(page, "_draw_link", lambda *_: None)  # Its panels hold none of the words.
    monkeypatch.setattr("gnuradio.poltrack._plots.save", lambda figure, _: drawn.append(figure))
    flags = ["recover", str(capture), "--sample-rate=2.5M"]
    assert main(flags) == 0
    assert main([*flags, "--format=64qam", "--no-plot"]) == 1
    printed = "".join(capsys.readouterr()).replace(str(tmp_path), "")
    words = " ".join(text.get_text() for text in drawn[0].findobj(lambda x: hasattr(x, "get_text")))
    for shown in (printed, words):
        assert "16qam in" in shown
        assert not any(term in shown.lower() for term in ("osnr", "dispersion", "ps/nm", "pm-"))
    assert "the format 16qam" in printed

    assert main([*flags, "--json", "--no-plot"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["format"], report["dispersion_ps_nm"]) == ("pm-16qam", 0)
    assert report["osnr_db"] == pytest.approx(18 + 10 * np.log10(polarizations / 25e3), abs=0.5)
