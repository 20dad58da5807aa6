# SPDX-License-Identifier: GPL-3.0-or-later
"""The survey's own parts: its limit against theory, its links, its verdicts and its command."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink
from support import ROOT, command, noise, root_raised_cosine
from testbed.linear_limit import linear_limit_db
from testbed.random_links import HIGHEST_SNR_DB, THRESHOLDS_DB, WORLDS, Drawn, draw
from testbed.setups import limit_db, random_link
from testbed.verdicts import Reception, by_block, by_recover, examine, judge

FAULT_FREE = {
    "bpsk": WaveformLink("pm-bpsk", 5, 1e6, 4, 0.35, 1, inputs=1),
    "apsk": WaveformLink("pm-32apsk", 18, 1e6, 7.3, 0.2, 1),
    "shaped": WaveformLink("pcs-64qam-4.4", 15, 1e6, 2.5, 0.1),
    "dense": WaveformLink("pm-256qam", 34, 1e6, 2, 0.05),
}
FAULT_FREE = {
    name: replace(link, linewidth=0, frequency_offset=3e4) for name, link in FAULT_FREE.items()
}


@pytest.mark.parametrize("name", FAULT_FREE)
def test_without_faults_the_limit_is_the_snr_and_the_receiver_is_near_it(name):
    link = FAULT_FREE[name]
    limit = linear_limit_db(link)
    assert limit == pytest.approx(link.snr_db, abs=0.07)
    for told, receive in ((True, by_block), (False, by_block), (False, by_recover)):
        found = examine(Drawn(link, (), limit, 0, 65_000), told, receive)
        assert (found.verdict, found.penalty_db) == ("good", pytest.approx(0.05, abs=0.15))


def wiener_snr_db(link, response):
    """Of the unbiased linear equalizer of least mean-square error, from the folded spectrum."""
    f = np.arange(-(2**16), 2**16) / 2**16
    spectrum = abs(root_raised_cosine(f, link.rolloff) * response(f)) ** 2
    folded = spectrum.reshape(2, -1).sum(axis=0)
    error = np.mean(1 / (1 + 10 ** (link.snr_db / 10) * folded / folded.mean()))
    return 10 * np.log10(1 / error - 1)


@pytest.mark.parametrize("seed", range(6))
def test_the_limit_behind_echoes_and_a_passband_is_wieners(seed):
    rng = np.random.default_rng(seed)
    delays = [rng.uniform(-2, 6), (-1) ** seed * rng.uniform(100, 1000)]
    echoes = tuple((delay, rng.uniform(-14, -7), rng.uniform(-180, 180)) for delay in delays)
    width = rng.uniform(0.8, 1.1)
    link = WaveformLink(
        snr_db=rng.uniform(10, 34),
        polarizations=1 + seed % 2,
        transmitter=IqFaults(echoes=echoes),
        passband=32e9 * width,
    )

    def response(f):
        paths = (
            10 ** (level / 20) * np.exp(1j * (np.radians(phase) - 2 * np.pi * f * delay))
            for delay, level, phase in echoes
        )
        return (1 + sum(paths)) * 0.5 ** ((2 * f / width) ** 8 / 2)

    expected = wiener_snr_db(link, response)
    assert expected < link.snr_db - 0.3
    assert linear_limit_db(link, seed=seed) == pytest.approx(expected, abs=0.08)


def test_the_limit_is_widely_linear():
    """An echo in one tributary costs in that one alone."""
    link = WaveformLink(
        snr_db=30, polarizations=1, transmitter=IqFaults(echoes=((700, -6, 0, "XQ"),))
    )
    gain = 10 ** (-6 / 10)
    noise_gain = (1 + gain / 2) * (1 + 1 / (1 - gain)) / 2
    assert linear_limit_db(link) == pytest.approx(30 - 10 * np.log10(noise_gain), abs=0.07)


@pytest.mark.parametrize("seed", range(3))
def test_a_short_filter_has_the_same_limit_where_it_reaches(seed):
    link = random_link(seed)
    assert linear_limit_db(link) == pytest.approx(limit_db(link, symbols=30_000), abs=0.12)


@pytest.mark.slow
@pytest.mark.parametrize("world", WORLDS)
def test_a_seed_gives_one_link_that_could_be_decoded(world):
    drawn = [draw(world, seed, 3000) for seed in range(10)]
    assert draw(world, 3, 3000) == drawn[3] != drawn[4]
    assert {name for each in drawn for name in each.faults} == set(WORLDS[world][1])
    for each in drawn:
        assert THRESHOLDS_DB[each.link.format] <= each.limit_db < HIGHEST_SNR_DB + 0.1
        sent, samples = each.capture()
        assert (len(sent), len(samples)) == (each.link.polarizations, each.link.inputs)


@pytest.mark.parametrize("world", WORLDS)
def test_each_rare_fault_changes_the_samples(world):
    plain, rare = WORLDS[world]
    rng = np.random.default_rng(0)
    link = plain(rng)
    before = link.capture(31_000)[1][0, :-100]
    for name, add in rare.items():
        after = add(link, rng).capture(31_000)[1][0]
        assert abs(after[: len(before)] - before).max() > 0.01, name


def test_a_fault_of_another_world_is_refused():
    with pytest.raises(ValueError, match=r"^faults must.*not fade"):
        draw("optical", 0, faults=["fade"])


@pytest.mark.parametrize(
    ("snr_db", "segments", "warnings", "slip", "verdict"),
    [
        (19.7, [[0, 20_000]], [], False, "good"),
        (19.3, [[0, 20_000]], [], False, "poor"),
        (20, [[0, 20_000]], [], True, "poor"),
        (20, [[0, 5000], [7000, 20_000]], [], False, "poor"),
        (18.3, [[0, 20_000]], ["Doubt it."], False, "poor"),
        (18.3, [[0, 20_000]], [], False, "silent"),
        (20, [], [], False, "no lock"),
    ],
)
def test_the_verdicts(snr_db, segments, warnings, slip, verdict):
    sent = poltrack.transmitter("16qam").generate(20_000)
    symbols = sent[::-1] + 10 ** (-snr_db / 20) * noise(sent.shape)
    symbols[:, 4030:] *= 1j if slip else 1
    found = judge(Reception(symbols, segments, {"cause": None, "warnings": warnings}), sent, 20)
    assert found.verdict == verdict


@pytest.mark.slow
def test_the_command_counts_every_link():
    printed = command(sys.executable, ROOT / "bench" / "survey.py", "--count=2", "--symbols=8000")
    rows = [line.split()[1:] for line in printed.splitlines() if line.startswith("all ")]
    assert [sum(map(int, row)) for row in rows] == [2, 2]
