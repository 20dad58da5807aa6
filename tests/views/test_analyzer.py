# SPDX-License-Identifier: GPL-3.0-or-later
"""The analyzer: its tap, its analysis and its recordings. test_examples.py runs it in a window."""

import json
import sys
import time
from contextlib import closing

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack import _native
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._recover.output.writers import write_samples
from gnuradio.poltrack._views import analysis as module
from gnuradio.poltrack._views.analysis import Analysis, Ring
from support import command, noise, radio_signal, run, tag

RATE = 250e3


def radio(format, count, seed=0):
    return radio_signal(format, count, 20, RATE / 2.5, seed=seed)


def until_ended(analysis):
    while not analysis.ended and analysis._thread.is_alive():
        time.sleep(0.005)
    return analysis.status()


def test_the_tap_skips_what_it_has_no_room_for_and_marks_each_gap():
    tap, samples = _native._sample_tap(2, 1000, RATE), noise((2, 2500)).astype("F")
    run(tap, samples, 0, tags=[[tag(300, "rx_time"), tag(1500, "rx_time")]] * 2, cut=170)
    taken, *rest = tap.take()
    assert np.array_equal(taken, samples[:, :1000])
    assert rest == [[300], 1500, True]
    assert tap.take()[1:] == ([0], 0, False)


def test_the_taps_newest_samples_include_those_that_it_skipped():
    tap, samples = _native._sample_tap(1, 1000, RATE), noise((1, 140_000)).astype("F")
    run(tap, samples, 0)
    assert np.array_equal(tap.newest(10**6), samples[:, -32_768:])


def test_a_ring_gives_the_last_columns():
    ring, stream = Ring(2, 50), noise((2, 400)).astype("F")
    for end, size in zip([0, 7, 50, 51, 190, 239, 400], [0, 7, 43, 1, 139, 49, 161], strict=True):
        ring.add(stream[:, end - size : end])
        for count in (0, 20, 50, 99):
            assert np.array_equal(ring.last(count), stream[:, end - min(count, end, 50) : end])


@pytest.mark.slow
def test_it_shows_only_the_symbols_of_the_present_format():
    samples = np.hstack([radio("16qam", 70_000), radio("qpsk", 70_000, 1)])
    with closing(Analysis(RATE, 1)) as analysis:
        run(analysis.tap, samples, 0)
        status = until_ended(analysis)
        symbols = analysis.symbols(20_000)[0, :-100]
    assert (status["format"], status["warnings"], status["analyzed_share"]) == ("pm-qpsk", [], 1)
    assert status["snr_db"] == pytest.approx([20], abs=0.5)
    assert np.std(abs(symbols)) == pytest.approx(0.07, abs=0.01)


def test_the_stream_does_not_wait_for_the_analysis_which_says_what_it_skipped(monkeypatch):
    monkeypatch.setattr(module, "STRETCH", 100_000)
    with closing(Analysis(RATE, 1)) as analysis:
        with analysis._lock:  # This holds the analysis up, after at most one batch.
            run(analysis.tap, radio("qpsk", 200_000), 0)
        status = until_ended(analysis)
    assert status["locked"]
    assert 0.19 < status["analyzed_share"] < 0.41
    assert "stretches" in status["warnings"][0]


@pytest.mark.slow
def test_searches_begin_anew_by_the_clock(monkeypatch):
    monkeypatch.setattr(module, "RETRY_SECONDS", 0)
    monkeypatch.setattr(module, "RETRY_SHARE", np.inf)
    # The spectrum does not show where the noise ends, and the receiver's own wait has grown long.
    symbols = np.hstack([noise((1, 450_000)), poltrack.transmitter("qpsk").generate(130_000)[:1]])
    with closing(Analysis(RATE, 1, format="qpsk", symbol_rate=RATE)) as analysis:
        run(analysis.tap, (symbols + 0.1 * noise(symbols.shape, 1)).astype("F"), 0)
        assert until_ended(analysis)["locked"]


def test_a_failure_ends_the_lock_and_is_the_cause(monkeypatch):
    def fail(self, symbols, ended=False):
        assert self.receiver.locked()
        raise MemoryError

    with closing(Analysis(RATE, 1, format="qpsk", symbol_rate=RATE)) as analysis:
        monkeypatch.setattr(Analysis, "_keep", fail)
        with analysis._lock:
            sent = poltrack.transmitter("qpsk").generate(module.PIECE)
            analysis.receiver.process(sent[:1] + 0.1 * noise(module.PIECE))
            run(analysis.tap, sent[:1], 0)
        status = until_ended(analysis)
    assert (status["locked"], status["snr_db"]) == (False, None)
    assert status["cause"] == "the analysis has failed: MemoryError"


@pytest.mark.slow
def test_a_recording_keeps_its_gaps_for_recover_and_overwrites_nothing(tmp_path, capsys):
    samples = np.delete(radio_signal("qpsk", 24_000, 15, RATE / 2.5, 2), 30_000, 1)
    with closing(Analysis(RATE, 2)) as analysis:
        run(analysis.tap, samples, 0, tags=[[tag(30_000, "rx_time")]])
        until_ended(analysis)
        recording = analysis.recording()
    assert np.array_equal(recording.samples, samples)
    assert recording.gaps == [30_000]

    path = write_samples(tmp_path / "run 1.5", recording.samples, RATE, recording.gaps)
    assert main(["recover", str(path), "--json", "--no-plot"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["format"], len(report["segments"])) == ("pm-qpsk", 2)
    assert report["symbol_rate"] == pytest.approx(RATE / 2.5, rel=1e-4)
    path.unlink()
    with pytest.raises(FileExistsError, match=r"run 1\.5\.sigmf-data exists"):
        write_samples(path, recording.samples[:, :10], RATE, [])
    assert [file.stat().st_size for file in tmp_path.iterdir()] == [recording.samples.nbytes]


@pytest.mark.slow
def test_the_window_gives_the_cause_and_survives_any_samples(tmp_path):
    script = """
import json, time, warnings
import numpy as np
from PyQt5 import Qt
from gnuradio import blocks, gr, poltrack
warnings.simplefilter("error", RuntimeWarning)
application = Qt.QApplication([])
sink = poltrack.analyzer_sink(1e6, 1, "<b>bench</b>", format="pm-qpsk")
view = sink.widget
view.show()
hiss = np.random.default_rng(0).normal(size=(20_000, 2)) @ [1, 1j]
for samples in ([1], [np.nan, np.inf, 3e38, 0] * 500, np.zeros(9000), hiss):
    sink._analysis.ended = False
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(samples), sink)
    graph.run()
    while not sink._analysis.ended:
        time.sleep(0.005)
    view.redraw()
    application.processEvents()
Qt.QFileDialog.getSaveFileName = lambda *arguments, **options: ("saved", "")
notes = []
for _ in range(2):
    view.button.click()
    while not view.button.isEnabled():
        view.redraw()
        time.sleep(0.02)
    notes.append(view.note.text())
plain = view.headline.textFormat() == Qt.Qt.PlainText
print(json.dumps([view.headline.text(), plain, view.text.text(), *notes]))
"""
    output = command("xvfb-run", "-a", sys.executable, "-c", script, cwd=tmp_path)
    headline, plain, text, saved, refused = json.loads(output.splitlines()[-1])
    assert (headline, plain) == ("No lock (the stream has ended) \u2014 <b>bench</b>", True)
    assert "probably noise" in text
    assert saved.startswith("Saved 31,001 samples")
    assert refused == "Not saved: saved.sigmf-meta exists; choose another name"


@pytest.mark.slow
def test_it_names_what_limits_the_stream():
    samples = radio("qpsk", 90_000)
    samples = samples + 0.2 * np.roll(samples, 250)
    with closing(Analysis(RATE, 1)) as analysis:
        run(analysis.tap, samples, 0)
        costliest = until_ended(analysis)["impairments"][0]
    assert (costliest["kind"], costliest["undone"]) == ("echo", True)
    assert costliest["delay"] == pytest.approx(250 / RATE, rel=1e-3)
    assert costliest["cost_db"] == pytest.approx(10 * np.log10(1 + 4), abs=0.5)


def test_a_burst_is_shown_after_its_end():
    samples = np.pad(radio("qpsk", 3000), ((0, 0), (9000, 30_000)))
    with closing(Analysis(RATE, 1)) as analysis:
        run(analysis.tap, (samples + 0.02 * noise(samples.shape)).astype("F"), 0)
        status = until_ended(analysis)
        shown = analysis.symbols(10_000).shape[1]
    assert (status["locked"], status["last_burst"]["format"]) == (False, "pm-qpsk")
    assert shown == pytest.approx(3000, abs=20)
