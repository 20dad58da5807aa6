# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers with arguments, and users' own."""

import pytest
from gnuradio import poltrack
from gnuradio.poltrack._link.paper import nominal_link

SHORT = {"max_symbols": 16 * 4096, "esn0_db": 20, "linewidth": 5e5}


def errors(results):
    return [point["errors"] for point in results["points"]]


def by_hand(make):
    """The errors on the links of SHORT, from the public blocks."""
    link, total = nominal_link("pm-16qam", esn0_db=20, linewidth=5e5), 0
    for seed in range(16):
        sent, channel = link.transmitter(seed).generate(4096), link.channel(seed)
        block = make(initial=channel.jones(), agc=False, reacquire=False)
        probe = poltrack.ser_probe("pm-16qam")
        probe.process(block.process(channel.process(sent)), sent)
        total += probe.errors()
    return total


def test_arguments_reach_the_block():
    names = ["kabsch:block_size=48", "tracker:sop_period=4,phase_step=20m"]
    expected = [
        by_hand(lambda **start: poltrack.kabsch("pm-16qam", block_size=48, **start)),
        by_hand(
            lambda **start: poltrack.tracker(
                "pm-16qam", 28e9, 5e5, 999.6, sop_period=4, phase_step=0.02, **start
            )
        ),
    ]
    found = errors(poltrack.sweep("pdl_db", [0], receivers=[*names, "kabsch", "tracker"], **SHORT))
    assert found[:2] == pytest.approx(expected, rel=0.01)
    assert found[2:] != pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("over", ["block_size", "kabsch:block_size"])
def test_an_argument_is_an_axis(over):
    swept = poltrack.sweep(over, [8, 48], receivers=["kabsch", "cma+bps"], **SHORT)
    names = ["kabsch:block_size=8", "kabsch:block_size=48", "cma+bps"]
    first, second, flat = errors(poltrack.sweep("pdl_db", [0], receivers=names, **SHORT))
    assert errors(swept) == [first, second, flat, flat]
    assert first != second


@pytest.mark.parametrize(
    ("over", "receiver", "cause"),
    [
        ("pdl_db", "kabsch:size=3", "no argument size; it takes .*block_size"),
        ("pdl_db", "kabsch:block_size", "as in NAME"),
        ("pdl_db", "kabsch:block_size=8,block_size=9", "once"),
        ("pdl_db", "kabsch:block_size=4.5", "kabsch.*block_size must be an integer"),
        ("block_size", "kabsch", "kabsch.*block_size"),
        ("block_size", "kabsch:block_size=8", "both swept and fixed"),
        ("block_size", "cma+bps", "over must be"),
    ],
)
def test_a_bad_argument_is_named(over, receiver, cause):
    with pytest.raises(ValueError, match=cause):
        poltrack.sweep(over, [1], receivers=receiver)
