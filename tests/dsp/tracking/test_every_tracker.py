# SPDX-License-Identifier: GPL-3.0-or-later
"""What all tracking blocks promise alike."""

import numpy as np
import pytest
from gnuradio import poltrack
from support import in_pieces, noise, run, signal, tag

FORMAT = "pm-16qam"
DRIFT = (1, 3.6e-6, 3.57e-8)
TRACKERS = {
    "tracker": lambda **options: poltrack.tracker(FORMAT, *DRIFT, **options),
    "auto": lambda **options: poltrack.auto_tracker(FORMAT, **options),
    "real4d": lambda **options: poltrack.real4d_tracker(FORMAT, *DRIFT, **options),
    "real4d with six": lambda **options: poltrack.real4d_tracker(
        FORMAT, *DRIFT, degrees_of_freedom=6, **options
    ),
    "stokes": lambda **options: poltrack.stokes_tracker(FORMAT, *DRIFT, **options),
    "cma": lambda **options: poltrack.cma(FORMAT, **options),
    "kabsch": lambda **options: poltrack.kabsch(FORMAT, **options),
    "kabsch deciding again": lambda **options: poltrack.kabsch(FORMAT, redecide=True, **options),
    "bps": lambda **options: poltrack.bps(FORMAT, **options),
}
SETTLED = 20_000


@pytest.fixture(params=TRACKERS)
def name(request):
    return request.param


def link_for(name, count, seed=0):
    unmixed = {"dp": 0, "random_start": False} if name == "bps" else {}
    return signal(FORMAT, count, seed, esn0_db=24, **unmixed)


def ser(name, link, recovered, skip):
    if name in ("stokes", "cma"):
        recovered = poltrack.bps(FORMAT, agc=False).process(recovered)
    probe = link.probe(recovered, skip)
    assert probe.symbols() > link.sent.shape[1] - skip - 2000  # none count before its lock
    return probe.ser()


@pytest.mark.parametrize("bad", [np.nan, np.inf, 0, 1e-24, 1e30])
@pytest.mark.parametrize("agc", [True, False])
@pytest.mark.parametrize("at", [0, SETTLED + 13])
def test_it_recovers_from_bad_samples(name, bad, agc, at):
    link = link_for(name, 3 * SETTLED)
    link.received[:, at : at + 5000] = bad
    streams = run(TRACKERS[name](agc=agc), link.received, outputs=5)
    assert all(np.isfinite(stream).all() for stream in streams.data)
    assert [value for _, _, value in streams.tags[0]] == ([True, False, True] if at else [True])
    assert ser(name, link, streams.data[:2], 2 * SETTLED + 5000) < 1e-3


@pytest.mark.parametrize("factor", [1e-4, 0.5, 1.5, 4, 1e4])
def test_it_follows_a_jump_in_level(name, factor):
    link = link_for(name, 3 * SETTLED)
    link.received[:, SETTLED:] *= factor
    block = TRACKERS[name]()
    assert ser(name, link, block.process(link.received), 2 * SETTLED + 5000) < 1e-3
    assert block.locked()


def test_single_wild_samples_do_not_break_lock(name):
    link = link_for(name, 2 * SETTLED)
    link.received[0, SETTLED::1000] = 1e6
    link.received[1, SETTLED + 500 :: 1000] = np.nan
    streams = run(TRACKERS[name](), link.received)
    assert len(streams.tags[0]) == 1
    assert ser(name, link, streams.data, SETTLED) < 6e-3


def test_a_gap_ends_the_lock_at_once(name):
    link = link_for(name, 2 * SETTLED)
    block = TRACKERS[name]()
    gaps = [tag(0, "rx_time"), tag(SETTLED + 33, "rx_time")]
    streams = run(block, link.received, tags=[gaps, gaps])
    locks = [(offset, value) for offset, key, value in streams.tags[0] if key == "lock"]
    assert [value for _, value in locks] == [True, False, True]
    assert locks[1][0] == SETTLED + 33 + block.delay()
    assert ser(name, link, streams.data, SETTLED + 12_000) < 1e-3


def test_noise_never_locks(name):
    assert run(TRACKERS[name](), noise((2, 500_000))).tags == [[], []]


@pytest.mark.parametrize("fault", ["copy", "conjugate copy", "dark"])
@pytest.mark.parametrize("onset", [0, SETTLED])
def test_one_polarization_is_no_lock(name, fault, onset):
    link = link_for(name, 2 * SETTLED)
    x = link.sent[0, onset:]
    link.sent[1, onset:] = {"copy": x, "conjugate copy": x.conj(), "dark": 0}[fault]
    fibre = poltrack.channel(*link.drift, 24, random_start=name != "bps")
    tags = run(TRACKERS[name](), fibre.process(link.sent)).tags[0]
    assert [value for _, _, value in tags] == ([True, False] if onset else [])


@pytest.mark.parametrize("name", [name for name in TRACKERS if name != "bps"])
def test_a_doubt_does_not_cost_the_estimate(name):
    """Y fades, so lock is lost. When it returns, X and Y are where they were."""
    link = link_for(name, 2 * SETTLED)
    link.sent[1, SETTLED : SETTLED + 800] *= 0.01
    block = TRACKERS[name](agc=False)
    streams = run(block, poltrack.channel(*link.drift, 24).process(link.sent))
    assert [value for _, _, value in streams.tags[0]] == [True, False, True]
    recovered = np.abs(np.array(streams.data)[:, block.delay() :])

    def likeness(first):
        span = slice(first, first + 500)
        return np.corrcoef(recovered[:, span], np.abs(link.sent[:, span]))[:2, 2:]

    np.testing.assert_allclose(likeness(SETTLED + 1200), likeness(SETTLED - 500), atol=0.25)


def test_cuts_change_nothing(name, simd_target):
    link = link_for(name, 2 * SETTLED)
    link.received[:, SETTLED : SETTLED + 400] = np.nan
    block = TRACKERS[name]()
    whole = block.process(link.received)
    block.reset()
    np.testing.assert_array_equal(in_pieces(block, link.received), whole)

    tags = [[tag(5, "x", 1), tag(9000, "x", 2)], [tag(77, "y", 3)]]
    plain, cut = (
        run(TRACKERS[name](), link.received, 5, tags, size, "lock") for size in (None, 53)
    )
    np.testing.assert_array_equal(plain.data[:2], whole)
    for ours, theirs in zip(plain.data, cut.data, strict=True):
        np.testing.assert_array_equal(ours, theirs)
    assert plain.tags == cut.tags
    assert plain.messages == cut.messages == [("lock", True), ("lock", False), ("lock", True)]
    delay = block.delay()
    assert [t for t in plain.tags[0] if t[1] != "lock"] == [
        (5 + delay, "x", 1),
        (9000 + delay, "x", 2),
    ]
    assert [t for t in plain.tags[1] if t[1] != "lock"] == [(77 + delay, "y", 3)]


def test_the_jones_output_explains_the_samples(name):
    link = link_for(name, 5000)
    block = TRACKERS[name](agc=False)
    x, y, _, _, jones = run(block, link.received, outputs=5).data
    rebuilt = np.einsum("kab,bk->ak", jones.reshape(-1, 2, 2), [x, y])
    delay = block.delay()
    # Six degrees of freedom leave a part that no Jones matrix shows.
    limit = 0.25 if "kabsch" in name or "six" in name else 0.01
    assert np.abs(rebuilt[:, delay:] - link.received[:, : 5000 - delay])[:, 3000:].max() < limit


@pytest.mark.parametrize(
    "initial", [np.zeros((2, 2)), np.ones((2, 2)), np.eye(3), np.eye(2) * np.nan, "identity"]
)
@pytest.mark.parametrize("name", [name for name in TRACKERS if name != "bps"])
def test_a_bad_initial_matrix_is_named(name, initial):
    with pytest.raises(ValueError, match="initial"):
        TRACKERS[name](initial=initial)


@pytest.mark.parametrize("samples", [np.zeros((3, 10)), np.zeros((10, 2)), None, "text"])
def test_bad_samples_are_named(name, samples):
    with pytest.raises(ValueError, match="samples"):
        TRACKERS[name]().process(samples)
