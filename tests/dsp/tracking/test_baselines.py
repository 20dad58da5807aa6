# SPDX-License-Identifier: GPL-3.0-or-later
"""Kabsch, CMA and BPS."""

import numpy as np
import oracle
import pytest
from gnuradio import poltrack
from oracle import FORMATS
from support import clear_signal, greatest_distance, noise, run, signal, through

CMA_STEP = dict(
    zip(FORMATS, np.array([0.04, 0.16, 0.04, 0.035, 0.017]) / oracle.ES**2, strict=True)
)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("redecide", [False, True])
def test_kabsch_agrees_with_the_literal_version(format, redecide):
    link = clear_signal(format, 1984)
    block = poltrack.kabsch(format, link.start, agc=False, redecide=redecide)
    ours = block.process(link.received)[:, block.delay() :]
    theirs = oracle.kabsch(
        link.received,
        poltrack.modulation(format).points,
        31 if format == "ps-qpsk" else 16,
        link.start,
        redecide,
    )
    assert greatest_distance(ours, theirs[:, : ours.shape[1]]) < 1e-5


@pytest.mark.parametrize("format", FORMATS)
def test_cma_agrees_with_the_literal_version(format):
    link = clear_signal(format, 2000, dp=5e-9)
    theirs = oracle.cma(
        link.received, poltrack.modulation(format).points, CMA_STEP[format], link.start
    )
    assert (
        greatest_distance(
            poltrack.cma(format, link.start, agc=False).process(link.received), theirs
        )
        < 1e-4
    )


@pytest.mark.parametrize("format", FORMATS)
def test_bps_agrees_with_the_literal_version(format, simd_target):
    link = signal(format, 1500, dp=0, random_start=False, frequency_offset=5e-4)
    window, phases = 13 if format == "ps-qpsk" else 19, 64 if format in FORMATS[3:] else 32
    ours = poltrack.bps(format, agc=False).process(link.received)[:, window // 2 :]
    letters = np.unique(poltrack.modulation(format).points)
    theirs = np.array([oracle.bps(row, letters, window, phases) for row in link.received])
    # The first, partial windows may have unwrapped by 90 degrees.
    ours, theirs = ours[:, window:], theirs[:, window : ours.shape[1]]
    quadrants = np.round(
        np.angle(np.sum(theirs * ours.conj(), axis=1, keepdims=True)) / (np.pi / 2)
    )
    errors = np.abs(ours * 1j**quadrants / theirs - 1)
    # At a near tie, rounding may choose the next test phase.
    assert errors.max() < 1.01 * np.pi / 2 / phases
    assert np.mean(errors < 1e-5) > 0.998


CELLS = [
    (receiver, axis, format)
    for receiver in ("kabsch", "cma+bps")
    for axis in ("dp", "dv")
    for format in FORMATS
    if oracle.tolerance(receiver, axis, format)
]


@pytest.mark.parametrize(("receiver", "axis", "format"), CELLS)
def test_they_meet_the_papers_tolerances(receiver, axis, format):
    link = signal(format, 2_000_000, **{axis: 0.75 * oracle.tolerance(receiver, axis, format)})
    chain = (
        [poltrack.kabsch(format, link.start)]
        if receiver == "kabsch"
        else [poltrack.cma(format, link.start), poltrack.bps(format)]
    )
    assert link.probe(through(chain, link.received)).ser() < 1e-3


def test_deciding_again_doubles_kabschs_tolerance():
    link = signal("pm-16qam", 1_000_000, dv=2 * oracle.tolerance("kabsch", "dv", "pm-16qam"))
    assert (
        link.probe(
            poltrack.kabsch(link.format, link.start, redecide=True).process(link.received)
        ).ser()
        < 1e-3
    )


@pytest.mark.parametrize("format", [*FORMATS, "pm-32qam"])
def test_kabsch_starts_blind(format):
    for seed in range(20):
        link = signal(
            format, 20_000, seed, **({} if format in FORMATS else {"esn0_db": 25.5, "dv": 1e-6})
        )
        assert link.probe(poltrack.kabsch(format).process(link.received), skip=10_000).ser() < 3e-3


@pytest.mark.parametrize("format", FORMATS[:4])
def test_cma_never_stays_singular(format):
    loss = np.diag([1, 10 ** (-3 / 20)])
    half_turn = oracle.rotation(0, [0, 0, np.pi / 4])
    for seed in range(1000 if format == "pm-16qam" else 200):
        link = signal(
            format, 12_000, seed, esn0_db=oracle.ESN0_DB[format] + 4, random_start=seed % 2 == 0
        )
        fibre = [np.eye(2), half_turn @ loss, loss, loss @ half_turn][seed % 4]
        x, y = poltrack.cma(format).process(fibre @ link.received)[:, 10_000:]
        assert abs(np.vdot(x, y)) < 0.15 * np.linalg.norm(x) * np.linalg.norm(y)


def test_cma_leaves_a_singular_start():
    link = signal("pm-qpsk", 20_000, random_start=False)
    nearly_singular = np.linalg.inv([[1, 0], [1, 0.01]])
    recovered = through(
        [poltrack.cma(link.format, nearly_singular), poltrack.bps(link.format)], link.received
    )
    assert link.probe(recovered, skip=10_000).ser() < 2e-3


def test_bps_works_on_one_polarization():
    link = signal("pm-16qam", 20_000, dp=0, dv=5e-5, random_start=False)
    rows = [poltrack.bps("16qam").process(9 * row) for row in link.received]
    assert link.probe(rows, skip=1000).ser() < 1e-3
    streamed = run(poltrack.bps("16qam"), 9 * link.received[:1], outputs=1)
    np.testing.assert_array_equal(streamed.data[0], rows[0])
    assert [value for _, _, value in streamed.tags[0]] == [True]


@pytest.mark.slow
def test_bps_sums_do_not_drift():
    link = signal("pm-64qam", 2000, dp=0, random_start=False)
    worn = poltrack.bps(link.format, agc=False)
    worn.process(2 * noise((2, 3_000_000)))
    fresh = poltrack.bps(link.format, agc=False)
    ours, theirs = (block.process(link.received)[:, 30:] ** 4 for block in (worn, fresh))
    np.testing.assert_allclose(ours, theirs, atol=1e-4)
    delayed = link.received[:, 30 - worn.delay() : -worn.delay()]
    np.testing.assert_allclose(np.abs(ours), np.abs(delayed) ** 4, rtol=1e-4)


@pytest.mark.parametrize(
    ("block", "name"),
    [
        (poltrack.kabsch, "block_size"),
        (poltrack.cma, "step"),
        (poltrack.bps, "window"),
        (poltrack.bps, "test_phases"),
    ],
)
def test_bad_arguments_are_named(block, name):
    with pytest.raises(ValueError, match=f"^{name}"):
        block("pm-qpsk", **{name: -1})
