# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import oracle
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._link import theory
from scipy import stats
from support import noise, run, signal


def in_noise(format, count, esn0_db, differential=True, seed=0):
    return signal(format, count, seed, esn0_db, 0, 0, differential, random_start=False)


@pytest.mark.parametrize("format", oracle.FORMATS)
def test_ser_in_noise_is_the_published_one(format):
    link = in_noise(format, 4_000_000, oracle.ESN0_DB[format])
    assert link.probe(link.received).ser() == pytest.approx(1e-3, rel=0.1)
    assert theory.required_esn0_db(format) == pytest.approx(oracle.ESN0_DB[format], abs=0.04)


def test_rates_match_the_textbook(simd_target):
    link = in_noise("pm-16qam", 1_000_000, 18, differential=False)
    probe = link.probe(link.received)
    per_rail = 1.5 * stats.norm.sf(np.sqrt(10**1.8 / 10))
    assert probe.ser() == pytest.approx(1 - (1 - per_rail) ** 4, rel=0.02)
    assert probe.ber() == pytest.approx(per_rail / 2, rel=0.02)
    assert probe.snr_db() == pytest.approx((14.99, 14.99), abs=0.02)
    assert (probe.symbols(), probe.slips()) == (1_000_000, 0)


@pytest.mark.parametrize(
    ("format", "esn0_db"), [("ps-qpsk", 9), ("pm-qpsk", 9), ("pm-32qam", 21), ("pm-128qam", 26)]
)
@pytest.mark.parametrize("differential", [False, True])
def test_theory_agrees_with_the_count(format, esn0_db, differential):
    link = in_noise(format, 500_000, esn0_db, differential)
    assert link.probe(link.received).ser() == pytest.approx(
        theory.ser(format, esn0_db, differential), rel=0.04
    )


@pytest.mark.slow
@pytest.mark.parametrize(("format", "esn0_db"), [("ps-qpsk", 8), ("pm-16qam", 17)])
def test_errors_equal_a_literal_differential_count(format, esn0_db):
    link = in_noise(format, 20_000, esn0_db)
    decide = oracle.decider(poltrack.modulation(format).points)

    def decode(samples):
        data, last = [], np.zeros(2)
        for y in samples.T:
            u = decide(y)
            data.append(u * 1j**-last)
            last = np.where(u != 0, np.floor(np.angle(u) / (np.pi / 2)), last)
        return np.array(data)

    expected = (np.abs(decode(link.received) - decode(link.sent)).max(axis=1) > 1e-3).sum()
    assert link.probe(link.received).errors() == expected > 200


@pytest.mark.parametrize("differential", [False, True])
def test_every_swap_and_rotation_is_undone(differential):
    link = in_noise("pm-16qam", 5000, 18, differential)
    expected = link.probe(link.received).errors()
    assert expected > 50
    for order, x, y in itertools.product((1, -1), range(4), range(4)):
        probe = link.probe(link.received[::order] * [[1j**x], [1j**y]])
        assert (probe.errors(), probe.slips()) == (expected, 0)


@pytest.mark.parametrize("delay", [1, 9, 1024, 4096, -300])
def test_the_delay_is_found(delay):
    link = in_noise("pm-64qam", 30_000, 40)
    probe = poltrack.ser_probe("pm-64qam")
    probe.process(np.roll(link.received, delay, axis=1), 6.48 * link.sent)
    assert (probe.locked(), probe.delay(), probe.errors()) == (True, delay, 0)
    assert probe.symbols() > 28_000 - 1.2 * abs(delay)


@pytest.mark.parametrize("delays", [(0, 1), (700, 695), (-300, 4000)])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("format", "esn0_db"), [("pm-16qam", 17), ("ps-qpsk", 8)])
def test_each_polarization_has_its_own_delay(delays, order, format, esn0_db):
    link = in_noise(format, 30_000, esn0_db)
    probe = link.probe(np.array(list(map(np.roll, link.received[::order], delays))))
    assert (probe.delay(), probe.slips(), probe.symbols() > 24_000) == (delays[0], 0, True)
    assert probe.ser() == pytest.approx(link.probe(link.received).ser(), rel=0.05)


def test_one_output_twice_is_no_lock_although_y_was_x_delayed():
    x = poltrack.transmitter("pm-qpsk").generate(5000)[0]
    probe = poltrack.ser_probe("pm-qpsk")
    probe.process([x, x], [x, np.roll(x, 95)])
    assert (probe.locked(), probe.symbols()) == (False, 0)


SLIPS = {
    "quarter turn": lambda s: s * [[1j], [1]],
    "half turn": lambda s: -s,
    "swap": lambda s: s[::-1],
    "delay": lambda s: np.roll(s, 3, axis=1),
}


@pytest.mark.parametrize("slip", SLIPS)
@pytest.mark.parametrize("at", [10_000, 10_112, 10_230])
@pytest.mark.parametrize("differential", [False, True])
def test_a_slip_is_counted_and_followed(slip, at, differential):
    link = in_noise("pm-16qam", 20_000, 40, differential)
    probe = link.probe(np.hstack([link.received[:, :at], SLIPS[slip](link.received)[:, at:]]))
    assert (probe.locked(), probe.slips(), probe.symbols()) == (True, 1, 20_000)
    assert (
        1
        <= probe.errors()
        <= (1 if differential and "turn" in slip else 512 if slip == "delay" else 256)
    )


@pytest.mark.parametrize(
    "case", ["unrelated", "zero", "nan", "one dead", "both X", "all dead", "other format"]
)
def test_no_lock_gives_no_rate(case):
    sent = poltrack.transmitter("pm-16qam" if case == "other format" else "pm-qpsk").generate(
        20_000
    )
    received = {
        "unrelated": noise(sent.shape),
        "nan": sent * np.nan,
        "one dead": sent * [[1], [0]],
        "both X": sent[[0, 0]],
        "other format": sent,
    }.get(case, 0 * sent)
    probe = poltrack.ser_probe("pm-qpsk")
    probe.process(received, sent * (case != "all dead"))
    assert not probe.locked()
    assert np.isnan(
        [probe.ser(), probe.ber(), probe.gmi(), *probe.snr_db(), *probe.ser_interval()]
    ).all()


def test_small_pieces_count_as_the_whole_does():
    link = in_noise("pm-16qam", 10_001, 17)
    probe = poltrack.ser_probe("pm-16qam")
    for piece in np.array_split(np.arange(10_001), 300):
        probe.process(link.received[:, piece], link.sent[:, piece])
        probe.ser()
    whole = link.probe(link.received)
    assert (probe.symbols(), probe.errors(), probe.gmi()) == (10_001, whole.errors(), whole.gmi())
    assert probe.errors() > 200


def test_an_outage_counts_against_the_link():
    link = in_noise("pm-qpsk", 30_000, 30)
    link.received[:, 10_000:20_000] = link.sent[:, 10_000:20_000] = 0
    assert link.probe(link.received).ser() == pytest.approx(1 / 3, abs=0.02)


@pytest.mark.slow
def test_the_interval_covers_the_truth_although_errors_come_in_pairs():
    truth = theory.ser("pm-qpsk", 12)
    links = (in_noise("pm-qpsk", 20_000, 12, seed=seed) for seed in range(400))
    intervals = np.array([link.probe(link.received).ser_interval() for link in links])
    assert 0.92 <= np.mean((intervals[:, 0] <= truth) & (truth <= intervals[:, 1])) <= 0.98


def test_streams_and_messages_report_however_the_stream_is_cut():
    link = in_noise("pm-qpsk", 50_000, 10)
    results = []
    for cut in (None, 77):
        probe = poltrack.ser_probe("pm-qpsk", window=10_000)
        results.append(run(probe, [*link.received, *link.sent], 3, cut=cut, messages="report"))
        assert probe.symbols() == 50_000
    np.testing.assert_array_equal(results[0].data, results[1].data)
    ser, ber, snr_db = (stream[-1] for stream in results[0].data)
    assert (ser, ber, snr_db) == pytest.approx((probe.ser(), probe.ber(), 6.99), rel=0.1)
    assert results[0].messages[-1]["ser"] == pytest.approx(probe.ser(), rel=0.1)
    probe.reset()
    assert (probe.symbols(), probe.errors()) == (0, 0)


@pytest.mark.parametrize(("given", "shown"), [(None, np.nan), (1, 1)])
def test_the_streams_show_no_low_rate_without_lock(given, shown):
    sent, other = (in_noise("pm-qpsk", 5000, 20, seed=seed).sent for seed in (0, 1))
    streams = run(poltrack.ser_probe("pm-qpsk", unlocked_rate=given), [*other, *sent], 2)
    np.testing.assert_array_equal(streams.data, np.full((2, 5000), shown))


@pytest.mark.parametrize("name", ["skip", "window", "max_delay"])
def test_bad_arguments_are_named(name):
    with pytest.raises(ValueError, match=name):
        poltrack.ser_probe("pm-qpsk", **{name: -1})
