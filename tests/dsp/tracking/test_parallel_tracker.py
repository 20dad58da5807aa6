# SPDX-License-Identifier: GPL-3.0-or-later
"""`tracker` with a block size and a feedback delay."""

import numpy as np
import oracle
import pytest
from gnuradio import poltrack
from support import clear_signal, greatest_distance, in_pieces, run, signal

# Blocks alone, a delay alone, whole clock cycles, and a delay that ends inside a block.
SHAPES = [(16, 0), (1, 5), (16, 32), (7, 10), (100, 90)]


def parallel(link, size, delay, **options):
    return poltrack.tracker(
        link.format, *link.drift, block_size=size, feedback_delay=delay, **options
    )


@pytest.mark.parametrize(("size", "delay"), SHAPES)
@pytest.mark.parametrize(
    ("format", "period"), [("ps-qpsk", 1), ("pm-16qam", 1), ("pm-16qam", 3), ("pm-8psk", 1)]
)
def test_it_follows_the_literal_version(format, period, size, delay, simd_target):
    link = signal(format, 700, esn0_db=32, dv=3e-6, dp=1e-6)
    block = parallel(link, size, delay, initial=link.start, agc=False, sop_period=period)
    theirs = oracle.parallel_algorithm_1(
        link.received,
        poltrack.modulation(format).points,
        block.phase_step(),
        block.sop_step(),
        link.start,
        size,
        delay,
        period,
    )
    assert greatest_distance(block.process(link.received), theirs) < 2e-5


def test_the_defaults_are_algorithm_1():
    link = clear_signal("pm-16qam", 1000)
    arguments = link.received, poltrack.modulation(link.format).points, 0.02, 0.01, link.start
    np.testing.assert_allclose(
        oracle.parallel_algorithm_1(*arguments, 1, 0), oracle.algorithm_1(*arguments), atol=1e-12
    )
    np.testing.assert_array_equal(
        parallel(link, 1, 0).process(link.received),
        poltrack.tracker(link.format, *link.drift).process(link.received),
    )


@pytest.mark.parametrize(("size", "delay"), SHAPES)
def test_cuts_change_nothing(size, delay, simd_target):
    link = signal("pm-16qam", 12_000)
    link.received[:, 8000:8400] = np.nan
    block = parallel(link, size, delay)
    whole = block.process(link.received)
    block.reset()
    np.testing.assert_array_equal(in_pieces(block, link.received, longest=40), whole)
    block.reset()
    np.testing.assert_array_equal(run(block, link.received, cut=53).data, whole)


def test_the_matrix_changes_once_a_block_and_late():
    link = signal("pm-16qam", 79)  # Rounding errors are taken out of it every 80 symbols.
    streams = run(parallel(link, 16, 20, initial=link.start, agc=False), link.received, 5)
    channel = streams.data[4].reshape(-1, 2, 2)
    assert list(np.flatnonzero(np.diff(channel, axis=0).any(axis=(1, 2))) + 1) == [36, 52, 68]
    rebuilt = np.einsum("kab,bk->ak", channel, streams.data[:2])
    assert greatest_distance(rebuilt, link.received) < 1e-5


def test_the_rule_lengthens_the_time_constant_by_the_latency():
    def time_constants(**options):
        block = poltrack.tracker("pm-16qam", 1, 1e-5, 1e-6, sop_period=4, **options)
        return np.array([1 / block.phase_step(), 4 / block.sop_step()]) / (2 * oracle.ES)

    assert time_constants(block_size=16, feedback_delay=32) == pytest.approx(time_constants() + 42)
    assert time_constants(block_size=16, phase_step=0.25, sop_step=0.25) == pytest.approx([1, 4])


@pytest.mark.parametrize(("size", "delay"), [(2, 0), (1, 1), (64, 0), (1, 64), (32, 128)])
@pytest.mark.parametrize("format", ["ps-qpsk", "pm-64qam"])
def test_the_rules_largest_steps_are_stable(format, size, delay):
    link = signal(format, 50_000, esn0_db=45, dv=1e-8, dp=1e-9)
    link.drift = (1, 1, 1)
    block = parallel(link, size, delay, initial=link.start, reacquire=False)
    assert link.snr_db(block.process(link.received), 5000) > 37


@pytest.mark.parametrize("format", oracle.FORMATS)
def test_blind_starts_lock(format):
    for seed in range(20):
        link = signal(format, 30_000, seed, oracle.ESN0_DB[format] + 3)
        block = parallel(link, 16, 32)
        assert link.probe(block.process(link.received), skip=20_000).ser() < 2e-3
        assert block.locked()


@pytest.mark.parametrize(
    ("name", "value"),
    [("block_size", 0), ("block_size", 2**62), ("feedback_delay", -1), ("feedback_delay", 65537)],
)
def test_bad_values_are_named(name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        poltrack.tracker("pm-qpsk", 1, 0, 0, phase_step=0.1, sop_step=0.1, **{name: value})
