# SPDX-License-Identifier: GPL-3.0-or-later
"""The pilot tracker gives the payload as it was sent: no test here forgives a swap or rotation."""

from dataclasses import dataclass

import numpy as np
import oracle
import pytest
from gnuradio import poltrack
from support import in_pieces, noise, run, tag

LAYOUTS = {
    "both": poltrack.pilots.periodic("qpsk", 4096),
    "no preamble": poltrack.pilots.periodic("qpsk", 2048, preamble=0),
    "preamble alone": poltrack.pilots.periodic("qpsk", 2000, spacing=0),
}
USUAL = LAYOUTS["both"]


@dataclass
class Link:
    format: object = "pm-16qam"
    snr_db: float = 16
    frame: object = USUAL
    linewidth: float = 1e-5
    count: int = 60_000
    seed: int = 0

    def __post_init__(self):
        self.payload = poltrack.transmitter(self.format, self.seed, False).generate(self.count)
        self.sent = poltrack.pilot_inserter(self.frame).process(self.payload)

    def received(self, sent=None, **channel):
        esn0_db = self.snr_db + 10 * np.log10(2)
        fibre = poltrack.channel(
            1, self.linewidth, oracle.NOMINAL_DP, esn0_db, self.seed, **channel
        )
        return fibre.process(np.asarray(self.sent if sent is None else sent))

    def track(self, received):
        self.tracker = poltrack.pilot_tracker(self.format, self.frame)
        return self.tracker.process(received, last=True)

    def penalty(self, tracked, first=0):
        """In dB, over the symbols that are not lost."""
        errors = abs(tracked - self.payload[:, first : first + tracked.shape[1]]) ** 2
        return self.snr_db + 10 * np.log10(errors[tracked != 0].mean())

    def assert_whole(self, received, missing=0):
        tracked = self.track(received)
        assert self.count - missing <= tracked.shape[1] <= self.count
        assert (self.tracker.locked(), self.tracker.lost_frames()) == (True, 0)
        assert self.penalty(tracked) < 0.3


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(
    ("format", "snr_db", "linewidth"),
    [
        ("pm-qpsk", 0, 1e-5),
        ("pm-16qam", 9, 1e-5),
        ("pm-256qam", 22, 2e-6),
        ("pcs-64qam-4.4", 11, 6e-6),
        ("pm-16qam", 12.7, 1e-4),
        ("pm-16qam", 20, 3e-6),
        ("ps-qpsk", 2, 1e-5),
        ("pm-32qam", 13, 1e-5),
    ],
)
def test_the_payload_has_the_channels_snr(format, snr_db, linewidth, seed):
    link = Link(format, snr_db, linewidth=linewidth, count=150_000, seed=seed)
    link.assert_whole(link.received(frequency_offset=0.02 * seed))
    assert link.tracker.slips() == 0
    assert link.tracker.snr_db() == pytest.approx(snr_db, abs=0.7)
    assert link.tracker.frequency_offset() == pytest.approx(0.02 * seed, abs=1e-4)
    assert link.tracker.pilot_scale() == 1


def late(row, symbols):
    return np.pad(row, (symbols, 0))[: len(row)]


FAULTS = {
    "offset": lambda link: link.received(frequency_offset=-0.11),
    "level": lambda link: 1e-9 * link.received(),
    "conjugate": lambda link: link.received(frequency_offset=0.02).conj(),
    "conjugate of sent X": lambda link: link.received([link.sent[0].conj(), link.sent[1]]),
    "conjugate of input Y": lambda link: [(r := link.received())[0], r[1].conj()],
    "Y sent late": lambda link: link.received([link.sent[0], late(link.sent[1], 300)]),
    "input X late": lambda link: [late((r := link.received())[0], 5), r[1]],
    "noise first": lambda link: np.hstack([noise((2, 30_001)), link.received()]),
    "silence first": lambda link: np.pad(link.received(), ((0, 0), (30_001, 0))),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("fault", FAULTS)
def test_the_frame_is_found(fault, layout):
    link = Link(frame=LAYOUTS[layout])
    link.assert_whole(FAULTS[fault](link), missing=300)


def test_the_output_starts_with_the_first_whole_frame():
    link = Link()
    tracked = link.track(link.received()[:, 1000:])
    assert tracked.shape[1] == link.count - USUAL.payload_length
    assert link.penalty(tracked, USUAL.payload_length) < 0.3


def chirps(length):
    """A Zadoff-Chu sequence, and the same shifted by half its length."""
    chirp = np.exp(-1j * np.pi * np.arange(length) ** 2 / length)
    return [chirp, np.roll(chirp, length // 2)]


@pytest.mark.parametrize(
    "frame",
    [
        poltrack.pilots(3001, np.random.default_rng(0).permutation(3001)[:150], noise((2, 150))),
        poltrack.pilots(1000, range(936, 1000), chirps(64)),
        poltrack.pilots(64, range(0, 64, 4), 2 * noise((2, 16))),
        poltrack.pilots.periodic("pm-bpsk", 1024, 64, 16),
        poltrack.pilots.periodic("pm-16qam", 50_000),
    ],
    ids=["scattered", "chirp at the end", "short and strong", "real", "long"],
)
def test_any_frame(frame):
    link = Link(frame=frame)
    link.assert_whole(link.received(frequency_offset=0.004))


def test_a_4d_format_that_is_sent_apart():
    link = Link("ps-qpsk", 6)
    link.assert_whole(link.received([link.sent[0], late(link.sent[1], 3)]), missing=3)


def test_the_same_pilots_in_x_and_y_need_a_delay():
    link = Link(frame=poltrack.pilots(4096, USUAL.positions, USUAL.values[[0, 0]]))
    link.assert_whole(link.received([link.sent[0], late(link.sent[1], 95)]), missing=95)
    assert link.track(link.received()).size == 0


@pytest.mark.parametrize("factor", [0.5, 1.1, 10**0.5])
def test_pilots_on_another_scale(factor):
    link = Link("pm-64qam", 24)
    received = link.received()
    link.frame = poltrack.pilots(4096, USUAL.positions, factor * USUAL.values)
    assert link.penalty(link.track(received)) < 0.5
    assert link.tracker.pilot_scale() == pytest.approx(1 / factor, rel=0.015)


def test_pdl_and_a_drifting_level_are_undone():
    link = Link("pm-64qam", 60, linewidth=0)
    received = link.received(pdl_db=3) * 10 ** np.linspace(0, 0.1, link.sent.shape[1])
    assert np.mean(abs(link.track(received) - link.payload) ** 2) < 1e-3


JUMPS = {
    "slip": 1j * np.eye(2),
    "slip of Y": np.diag([1, -1]),
    "phase": np.exp(0.8j) * np.eye(2),
    "swap": np.array([[0, 1], [1, 0]]),
    "rotation": np.array([[0.6, 0.8j], [0.8j, 0.6]]),
    "level": np.eye(2),
}


@pytest.mark.parametrize("jump", JUMPS)
def test_a_slip_ends_at_the_next_pilots(jump):
    link = Link(snr_db=22)
    sent, at = link.sent.copy(), 10 * 4096 + 1000
    sent[:, at:] = JUMPS[jump] @ sent[:, at:]
    received = link.received(sent)
    received[:, at:] *= 0.6 if jump == "level" else 1
    wrong = np.flatnonzero((abs(link.track(received) - link.payload) > 0.4).any(axis=0))
    place = 10 * USUAL.payload_length + np.searchsorted(USUAL.payload_positions, 1000)
    assert abs(wrong - place).max(initial=0) <= (32 if jump.startswith("slip") else 400)
    assert link.tracker.slips() >= 1
    assert link.tracker.lost_frames() == 0


def test_a_carrier_that_jumps_by_the_pilots_rate_is_found_again():
    link = Link(frame=LAYOUTS["no preamble"])
    received = link.received()
    received[:, 30_016:] *= np.exp(2j * np.pi * np.arange(received.shape[1] - 30_016) / 32)
    wrong = np.flatnonzero(abs(link.track(received) - link.payload).max(axis=0) > 0.7)
    assert np.ptp(wrong) < 1000
    assert link.tracker.lost_frames() == 1
    assert link.tracker.frequency_offset() == pytest.approx(1 / 32, abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_a_short_preamble_alone(seed):
    link = Link(
        frame=poltrack.pilots.periodic("qpsk", 1000, 16, 0, seed), linewidth=2e-6, seed=seed
    )
    link.assert_whole(link.received(frequency_offset=0.003))


def replaced(received, first, end, by):
    return np.hstack([received[:, :first], by, received[:, end:]])


BREAKS = {
    "one symbol dropped": (30_000, 30_001, noise((2, 0))),
    "dropped early": (9000, 9700, noise((2, 0))),
    "inserted": (30_000, 30_000, noise((2, 900))),
    "noise": (20_000, 45_000, noise((2, 25_000))),
    "NaN": (20_000, 35_000, np.full((2, 15_000), np.nan)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", BREAKS)
def test_later_frames_keep_their_place(kind, layout):
    link = Link(frame=LAYOUTS[layout])
    first, end, _ = BREAKS[kind]
    tracked = link.track(replaced(link.received(), *BREAKS[kind]))
    assert tracked.shape == link.payload.shape
    assert link.penalty(tracked) < 0.3
    (start, stop), (again, last) = link.tracker.segments()
    assert (start, last) == (0, link.count)
    assert np.flatnonzero(tracked[0] == 0).tolist() == list(range(stop, again))
    assert again - stop < end - first + (4000 if layout == "preamble alone" else 700)
    length = link.frame.payload_length
    assert link.tracker.lost_frames() == (again - 1) // length - stop // length + 1


@pytest.mark.parametrize(
    "signal", ["noise", "silence", "other pilots", "no pilots", "one frame cut", "one input"]
)
def test_without_the_pilots_nothing_comes_out(signal):
    link = Link()
    received = {
        "noise": noise((2, 60_000)),
        "silence": np.zeros((2, 60_000)),
        "other pilots": Link(frame=poltrack.pilots.periodic("qpsk", 4096, seed=1)).received(),
        "one input": poltrack.channel(1, 0, 0, 20, 1).process(link.sent) * [[1], [0]],
        "no pilots": link.received(link.payload),
        "one frame cut": link.received()[:, 300:4000],
    }[signal]
    assert link.track(received).size == 0
    assert not link.tracker.locked()
    assert np.isnan(link.tracker.snr_db())


def test_the_output_does_not_depend_on_the_cuts_and_frames_are_tagged():
    link = Link()
    received = replaced(link.received(), *BREAKS["noise"]).astype(np.complex64)
    whole = link.track(received)
    (_, stop), (again, _) = link.tracker.segments()
    tracker = poltrack.pilot_tracker(link.format, USUAL)
    pieces = np.hstack([in_pieces(tracker, received), tracker.process(received[:, :0], last=True)])
    np.testing.assert_array_equal(pieces, whole)

    tracker.reset()
    streams = run(tracker, received, cut=1000, messages="lock")
    np.testing.assert_array_equal(streams.data, whole)
    length = USUAL.payload_length
    expected = [
        *((start, "frame", start // length) for start in range(0, link.count, length)),
        *((max(n * length, stop), "lost", n) for n in range(stop // length, -(-again // length))),
        *((0, "lock", True), (stop, "lock", False), (again, "lock", True)),
    ]
    assert sorted(streams.tags[0]) == sorted(streams.tags[1]) == sorted(expected)
    assert [state for _, state in streams.messages] == [True, False, True]


def test_a_gap_that_a_tag_shows_can_be_most_of_a_frame():
    link = Link()
    received = replaced(link.received(), 30_000, 33_000, noise((2, 0))).astype(np.complex64)
    tracker = poltrack.pilot_tracker(link.format, USUAL)
    tracked = np.array(run(tracker, received, tags=[[tag(30_000, "rx_time")]]).data)
    assert tracked.shape == link.payload.shape
    assert link.penalty(tracked) < 0.3


def test_tags_stay_on_their_symbol_through_both_blocks():
    link = Link(count=20_000)
    places = [0, 30, 31, USUAL.payload_length - 1, USUAL.payload_length, 12_345]
    marks = [[tag(place, "x", place) for place in places], [tag(777, "y", 777)]]
    framed = run(poltrack.pilot_inserter(USUAL), link.payload, tags=marks, cut=100)
    for port, found in enumerate(framed.tags):
        assert len(found) == len(marks[port])
        assert all(link.sent[port, at] == link.payload[port, place] for at, _, place in found)
    tags = [[tag(*mark) for mark in found] for found in framed.tags]
    tracked = run(poltrack.pilot_tracker("16qam", USUAL), link.received(), tags=tags)
    assert [(at, value) for at, key, value in tracked.tags[0] if key == "x"] == [
        (place, place) for place in places
    ]
    assert (777, "y", 777) in tracked.tags[1]


def test_a_partial_first_frame_and_a_frame_of_pilots_alone():
    link = Link(snr_db=5)
    received = link.received()[:, 1000:]
    tracker = poltrack.pilot_tracker(link.format, USUAL, partial_frame=True)
    assert link.penalty(tracker.process(received, last=True)) < 0.3
    missing = np.searchsorted(USUAL.payload_positions, 1000)
    assert (tracker.frame_start(), tracker.segments()) == (-1000, [[missing, link.count]])
    assert tracker.mean_snr_db() == pytest.approx([4.9, 4.9], abs=0.25)

    link.payload, link.count = link.sent, link.sent.shape[1]
    known = poltrack.pilots(link.count, range(link.count), link.sent)
    tracker = poltrack.pilot_tracker(link.format, known, partial_frame=True)
    assert link.penalty(tracker.process(received, last=True)) < 0.1
    assert tracker.segments() == [[1000, link.count]]


def test_copies_of_a_pattern_are_not_lined_up_to_average_their_noise():
    link = Link()
    pattern = link.payload[0, :4096]
    sent = np.array([pattern, np.roll(pattern, 95)])
    link.frame = poltrack.pilots(4096, USUAL.positions, sent[:, USUAL.positions])
    link.payload = np.tile(sent[:, USUAL.payload_positions], 12)
    tracked = link.track(np.tile(sent, 12) + 10 ** (-link.snr_db / 20) * noise((2, 12 * 4096)))
    assert link.penalty(tracked) == pytest.approx(0, abs=0.06)
