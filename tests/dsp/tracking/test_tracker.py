# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import oracle
import pytest
from gnuradio import digital, poltrack
from oracle import FORMATS
from support import clear_signal, greatest_distance, noise, run, shared, signal


def paper_steps(link):
    return [np.sqrt(drift * oracle.C[link.format]) / oracle.ES for drift in link.drift[1:]]


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("axis", ["dp", "dv"])
def test_it_follows_algorithm_1(format, axis, simd_target):
    link = clear_signal(format, 2000, **{axis: 0.2 * oracle.tolerance("tracker", axis, format)})
    ours = poltrack.tracker(format, *link.drift, link.start, agc=False).process(link.received)
    theirs = oracle.algorithm_1(
        link.received, poltrack.modulation(format).points, *paper_steps(link), link.start
    )
    assert greatest_distance(ours, theirs) < 1e-3


def test_a_blind_start_follows_algorithm_1():
    link = clear_signal("pm-qpsk", 4000)
    ours = poltrack.tracker(link.format, *link.drift, agc=False).process(link.received)
    theirs = oracle.algorithm_1(
        link.received, poltrack.modulation(link.format).points, *paper_steps(link)
    )
    # The kernel's rotation is a second-order series, which shows at the large first steps.
    assert greatest_distance(ours[:, :2000], theirs[:, :2000]) < 5e-3
    assert greatest_distance(ours[:, 2100:], theirs[:, 2100:]) < 1e-3


def test_given_steps_and_a_sop_period_follow_algorithm_1():
    link = clear_signal("pm-16qam", 3000, dp=2e-6)
    block = poltrack.tracker(
        link.format, 1, 0, 0, link.start, False, sop_period=7, phase_step=0.03, sop_step=0.05
    )
    theirs = oracle.algorithm_1(
        link.received, poltrack.modulation(link.format).points, 0.03, 0.05, link.start, 7
    )
    assert greatest_distance(block.process(link.received), theirs) < 1e-4


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("axis", ["dp", "dv"])
def test_it_meets_the_papers_tolerances(format, axis):
    link = signal(format, 2_000_000, **{axis: 0.8 * oracle.tolerance("tracker", axis, format)})
    assert (
        link.probe(poltrack.tracker(format, *link.drift, link.start).process(link.received)).ser()
        < 1e-3
    )


@pytest.mark.parametrize("format", FORMATS)
def test_blind_starts_lock_by_symbol_2500_at_any_level(format):
    locked = 0
    for seed, level in enumerate(np.logspace(-3, 3, 500)):
        link = signal(format, 3500, seed)
        block = poltrack.tracker(format, *link.drift)
        early = block.process(level * link.received[:, :2500])
        claimed = block.locked()
        recovered = np.hstack([early, block.process(level * link.received[:, 2500:])])
        decodes = link.probe(recovered, skip=2500).ser() < 0.02
        assert decodes or not claimed
        locked += claimed
    assert locked >= 495


def test_the_agc_costs_next_to_nothing():
    link = signal("pm-256qam", 500_000)
    trusting = poltrack.tracker(link.format, *link.drift, link.start, agc=False)
    levelling = poltrack.tracker(link.format, *link.drift, link.start)
    loss = link.snr_db(trusting.process(link.received), 3000) - link.snr_db(
        levelling.process(37 * link.received), 3000
    )
    assert loss < 0.02
    assert levelling.gain() == pytest.approx(1 / 37, rel=3e-3)


def test_the_estimate_stays_unitary():
    source, channel = poltrack.transmitter("pm-qpsk"), poltrack.channel(1, 5e-4, 5e-5, 15)
    block = poltrack.tracker("pm-qpsk", 1, 5e-4, 5e-5)
    for _ in range(10):
        block.process(channel.process(source.generate(300_001)))
    applied = (
        run(block, channel.process(source.generate(2000)), outputs=5).data[4].reshape(-1, 2, 2)
    )
    assert np.abs(np.linalg.svd(applied, compute_uv=False) - 1).max() < 5e-3
    # The getter projects onto the unitary matrices, so it is held against what was applied.
    np.testing.assert_allclose(block.jones(), applied[-1], atol=5e-3)
    assert block.locked()


def test_zero_linewidths_do_not_freeze_the_loop():
    link = signal("pm-16qam", 200_000, dv=1e-9, dp=1e-9)
    assert (
        link.probe(poltrack.tracker(link.format, 1, 0, 0).process(link.received), 2500).ser() < 1e-3
    )


def test_setters_move_the_steps():
    block = poltrack.tracker("pm-16qam", 28e9, 1e5, 1e3)
    block.set_linewidth(1e6)
    block.set_pol_linewidth(1e4)
    block.set_symbol_rate(14e9)
    assert (block.phase_step(), block.sop_step()) == pytest.approx(
        np.sqrt(400 * np.array([1e6, 1e4]) / 14e9) / 2
    )
    block.set_phase_step(0.01)
    assert block.phase_step() == pytest.approx(0.01)


OTHER_FORMATS = {
    "cross 32": ("pm-32qam", 25.5),
    "cross 128": ("pm-128qam", 31.5),
    "stock 16-QAM": (digital.constellation_16qam(), 22.5),
    "8-PSK": (digital.constellation_8psk(), 20),
    "BPSK": ([1, -1], 12),
    "scattered 4D": (noise((8, 2), 5), 24),
}


@pytest.mark.parametrize("name", OTHER_FORMATS)
def test_it_locks_on_formats_that_the_paper_lacks(name):
    format, esn0_db = OTHER_FORMATS[name]
    for seed in range(10):
        link = signal(format, 80_000, seed, esn0_db, 1e-6, differential=False)
        block = poltrack.tracker(format, *link.drift)
        assert link.probe(block.process(link.received), skip=60_000).ser() < 2e-3
        assert block.locked()


@pytest.mark.parametrize("format", FORMATS)
def test_no_jump_of_the_channel_leaves_a_false_lock(format):
    rng = np.random.default_rng(0)
    for seed in range(60):
        link = signal(format, 24_000, seed)
        jump = oracle.rotation(rng.uniform(0, 7), rng.normal(size=3) * [seed % 2, seed % 3 == 0, 0])
        link.received[:, 4000:] = jump @ link.received[:, 4000:]
        recovered = poltrack.tracker(format, *link.drift).process(link.received)
        assert link.probe(recovered, skip=20_000).ser() < 0.01


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("symbol_rate", 0),
        ("linewidth", -1),
        ("pol_linewidth", np.inf),
        ("sop_period", 0),
        ("phase_step", np.nan),
        ("sop_step", 2),
    ],
)
def test_bad_steps_are_named(name, value):
    good = {"symbol_rate": 1, "linewidth": 0, "pol_linewidth": 0}
    with pytest.raises(ValueError, match=f"^{name}"):
        poltrack.tracker("pm-qpsk", **{**good, name: value})
    with pytest.raises(ValueError, match=f"^{name}"):
        getattr(poltrack.tracker("pm-qpsk", **good), f"set_{name}")(value)


def measured(name, block, format):
    with np.load(shared(f"captures/{name}-symbols.npz")) as capture:
        probe = poltrack.ser_probe(format, differential=False, skip=10_000)
        streams = run(block, capture["received"])
        probe.process(streams.data, capture["sent"])
    assert [value for _, _, value in streams.tags[0]] == [True]
    return probe


def test_measured_qpsk_has_no_error():
    probe = measured("qpsk", poltrack.tracker("pm-qpsk", 50e9, 100e3, 1e3), "pm-qpsk")
    assert (probe.locked(), probe.errors()) == (True, 0)


def test_measured_64qam_is_locked_at_a_high_error_rate():
    probe = measured("64qam", poltrack.tracker("pm-64qam", 20e9, 10e3, 100), "pm-64qam")
    assert min(probe.snr_db()) >= 19.2
    assert probe.ser() == pytest.approx(0.14, abs=0.01)
