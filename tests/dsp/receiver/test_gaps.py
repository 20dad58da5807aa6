# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver across announced gaps, after which the link may or may not be as it was."""

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._link.waveform import WaveformLink
from support import noise, run, tag
from testbed.setups import score

PIECE = 20_000  # samples between two gaps
FIRSTS = range(0, 135_000, 22_505)  # The gaps are not whole symbols.


def through_gaps(link, change=lambda piece: piece, cut=None):
    """The receiver, its output and the sent symbols. Every second piece is changed."""
    sent, samples = link.capture(60_000)
    pieces = [samples[:, first : first + PIECE] for first in FIRSTS]
    pieces[1::2] = map(change, pieces[1::2])
    gaps = [tag(PIECE * index, "rx_time") for index in range(len(pieces))]
    receiver = poltrack.receiver(**link.receiver_arguments())
    streams = run(receiver, np.hstack(pieces).astype("F"), tags=[gaps], cut=cut)
    return receiver, np.array(streams.data)[:, receiver.delay() :], sent


def retuned(cycles_a_sample):
    return lambda piece: piece * np.exp(2j * np.pi * cycles_a_sample * np.arange(PIECE))


@pytest.mark.parametrize(
    ("sop_rate", "change"),
    [
        (0, retuned(5e-5)),
        (0, retuned(1.5e-4)),
        (0, retuned(1e-3)),
        (0, lambda piece: 1.3 * piece),
        (0, lambda piece: piece * np.linspace(1, 1.3, PIECE)),
        (5e6, lambda piece: piece),
    ],
)
def test_the_symbols_just_after_a_gap_are_good(sop_rate, change):
    link = WaveformLink("pm-64qam", 22, linewidth=1e5, sop_rate=sop_rate)
    receiver, symbols, sent = through_gaps(link, change)
    for first, (start, end) in zip(FIRSTS, receiver._segments(), strict=True):
        assert end - start > 7950
        result = score(symbols[:, start:end], sent[:, round(first / 2.5) :], 0, 1100)
        assert result.snr_db > 21.3


def test_silence_after_a_gap_is_not_called_locked():
    receiver, _, _ = through_gaps(WaveformLink(), lambda piece: piece * (np.arange(PIECE) >= 500))
    starts = [start for start, _ in receiver._segments()]
    assert starts == pytest.approx([8000 * i + 200 * (i % 2) for i in range(6)], abs=10)


def test_cuts_change_nothing_across_gaps():
    whole, cut = (through_gaps(WaveformLink(), cut=cut)[1] for cut in (None, 333))
    assert np.array_equal(whole, cut)


@pytest.mark.slow
def test_lock_outlasts_the_searches_where_the_sop_jumps_at_every_gap():
    link, count = WaveformLink(snr_db=19), 26
    _, samples = link.capture(count * 9002)
    rotations = np.linalg.qr(noise((count, 2, 2)))[0]
    pieces = [u @ samples[:, 22_505 * i :][:, :PIECE] for i, u in enumerate(rotations)]
    gaps = [tag(PIECE * index, "rx_time") for index in range(count)]
    receiver = poltrack.receiver(**link.receiver_arguments())
    run(receiver, np.hstack(pieces).astype("F"), tags=[gaps])
    assert sum(end - start for start, end in receiver._segments()) > 0.9 * 8000 * count
