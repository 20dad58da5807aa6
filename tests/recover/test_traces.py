# SPDX-License-Identifier: GPL-3.0-or-later
"""The traces of `recover` against the emulator's true channel, and the pages drawn from them."""

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._recover import channel_history
from matplotlib.backends.backend_agg import FigureCanvasAgg
from support import noise

RATE, SPS = 1e6, 2.5


def waveform(symbols, rows=2, seed=0):
    sent = poltrack.transmitter("qpsk", seed).generate(symbols)
    return sent, poltrack.pulse_shaper(1, SPS, 0.3).process(sent, last=True)[:rows]


def recovered(field, **more):
    samples = field + 0.15 * noise(field.shape, 1)
    return poltrack.recover(samples, "qpsk", RATE, SPS * RATE, 0.3, **more)


def phase_at(times):
    """A swing on a carrier that drifts by 0.02 symbol rates."""
    return 3 * np.sin(2 * np.pi * 120 * times) + 2 * np.pi * (3e4 + 1e5 * times) * times


@pytest.mark.parametrize("rows", [1, 2])
@pytest.mark.parametrize("kept", [1 << 14, 500])
def test_the_phase_is_the_carriers_at_true_times(monkeypatch, rows, kept):
    monkeypatch.setattr(channel_history, "KEPT_TIMES", kept)
    monkeypatch.setattr(channel_history, "BATCH", 100)
    field = waveform(110_000, rows)[1]
    field = field * np.exp(1j * phase_at(np.arange(field.shape[1]) / (SPS * RATE)))
    traces = recovered(field, start=0.01).traces
    times = traces["time"]
    assert len(times) <= min(kept, 1250)
    assert (times[0], times[-1]) == pytest.approx((0.01, 0.11), abs=3e-4)
    whole = traces["phase"] + 2 * np.pi * traces["frequency_offset"] * times
    assert np.ptp(whole - phase_at(times)) < 0.25
    assert abs(np.diff(traces["jones"], axis=0)).max() < 0.1


def test_the_jones_matrices_and_the_sop_rate_follow_a_swing():
    field = waveform(80_000)[1]
    swing = 0.4 * np.sin(2 * np.pi * 60 * np.arange(field.shape[1]) / (SPS * RATE))
    result = recovered(np.cos(swing / 2) * field + np.sin(swing / 2) * field[::-1] * [[1], [-1]])
    jones, times = result.traces["jones"], result.traces["time"]
    turned = jones @ np.linalg.inv(jones[0])
    angles = 2 * np.arctan((turned[:, 0, 1] / turned[:, 0, 0]).real)
    assert np.std(angles - 0.4 * np.sin(2 * np.pi * 60 * times)) < 0.03
    rate = 0.4 * 2 * np.pi * 60 / np.sqrt(2)
    assert result.report["measurements"]["sop_rate"] == pytest.approx(rate, rel=0.15)


def test_a_pause_keeps_its_time_and_begins_a_segment():
    pause = np.zeros((2, 50_000))
    traces = recovered(np.hstack([waveform(20_000)[1], pause, waveform(10_000, seed=1)[1]])).traces
    spans = [traces["time"][traces["segment"] == segment][[0, -1]] for segment in (0, 1)]
    assert np.ravel(spans) == pytest.approx([0, 0.02, 0.04, 0.05], abs=5e-4)
    assert traces["snr_db"] == pytest.approx(10 * np.log10(SPS / 0.15**2), abs=0.5)


@pytest.mark.parametrize(("rows", "page"), [(1, 2), (2, 1), (2, 2)])
def test_no_legend_covers_a_plot(rows, page):
    sent, field = waveform(10_000, rows)
    figure = recovered(field, reference=sent[:rows]).plot(page)
    FigureCanvasAgg(figure).draw()
    legends = [axes.get_legend() for axes in figure.axes if axes.get_legend()]
    assert len(legends) >= 3
    for legend in legends:
        assert not any(legend.get_window_extent().overlaps(axes.bbox) for axes in figure.axes)
