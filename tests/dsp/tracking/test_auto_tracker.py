# SPDX-License-Identifier: GPL-3.0-or-later
from functools import cache

import numpy as np
import oracle
import pmt
import pytest
from gnuradio import gr, poltrack
from gnuradio.poltrack._link import theory
from oracle import FORMATS
from scipy import optimize
from support import in_pieces, run, shared, signal, tag

SETTLING = 20_000


def recover(link, **options):
    block = poltrack.auto_tracker(link.format, **options)
    probe = link.probe(block.process(link.received), SETTLING + block.delay())
    # A probe counts no error until it has locked.
    assert probe.symbols() > link.sent.shape[1] - SETTLING - block.delay() - 5000
    return block, probe


def esn0_for(format, ser):
    return optimize.brentq(lambda esn0_db: theory.ser(format, esn0_db) - ser, 0, 45, xtol=0.01)


@cache
def fec_threshold(format):
    def excess(esn0_db):
        link = signal(format, 100_000, 0, esn0_db, 0, 0, differential=False, random_start=False)
        return link.probe(link.received).ber() - 2e-2

    return optimize.brentq(excess, 4, 32, xtol=0.01)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("axis", ["dp", "dv"])
def test_it_tolerates_a_multiple_of_the_papers_drift(format, axis):
    multiple = ({"dp": 1.8, "dv": 1.5} if format == "ps-qpsk" else {"dp": 3.0, "dv": 2.0})[axis]
    link = signal(format, 1_000_000, **{axis: multiple * oracle.tolerance("tracker", axis, format)})
    assert recover(link)[1].ser() < 1e-3


# The last figure is the penalty in dB of Algorithm 1 with soft decisions, run forwards and
# backwards in float64 from the true channel, with the best of five gains.
@pytest.mark.parametrize(
    ("format", "snr_db", "dv", "penalty_db"),
    [
        ("pm-16qam", 12.7, 1e-4, 0.20),
        ("pm-64qam", 18.4, 2e-5, 0.26),
        ("pm-64qam", 16.5, 6e-6, 0.14),
        ("pm-256qam", 24, 6e-6, 0.37),
        ("pm-256qam", 22, 2e-6, 0.22),
        ("pcs-64qam-5.4", 15, 6e-6, 0.09),
        ("pcs-256qam-7", 22, 6e-6, 0.15),
    ],
)
def test_at_the_fec_threshold_it_is_near_an_informed_smoother(format, snr_db, dv, penalty_db):
    link = signal(format, 250_000, 0, snr_db + 3.01, dv, differential=False)
    block = poltrack.auto_tracker(format)
    streams = run(block, link.received)
    assert [value for _, _, value in streams.tags[0]] == [True]
    probe = link.probe(np.array(streams.data), 50_000)
    assert probe.slips() == 0
    # A smoother that fitted each symbol's own noise would seem to beat the channel.
    assert 0 < snr_db - np.mean(probe.snr_db()) < penalty_db + 0.15


def two_rings():
    inner, outer = (np.exp(2j * np.pi * (np.arange(n) + 0.5) / n) for n in (4, 12))
    return poltrack.modulation(np.concatenate([inner, 2.7 * outer]))


def set_partitioned():
    """The half of PM-16-QAM's points that has even parity: a format in four dimensions."""
    levels = np.indices((4, 4, 4, 4)).reshape(4, -1).T
    return poltrack.modulation(
        np.ascontiguousarray(2.0 * levels[levels.sum(axis=1) % 2 == 0] - 3).view(complex)
    )


THRESHOLDS = [
    ("pm-bpsk", 2, 3.6e-5),
    ("pm-qpsk", 4.9, 3.6e-5),
    ("ps-qpsk", 3.5, 3.6e-5),
    ("pm-8psk", 11, 1e-5),
    ("pm-8qam", 9.5, 1e-5),
    ("pm-16qam", 11.2, 6e-6),
    ("pm-128qam", 21.3, 2e-6),
    ("pm-1024qam", 31, 4e-7),
    ("pcs-64qam-4.4", 14, 6e-6),
    pytest.param(two_rings(), 13, 1e-5, id="two rings"),
    pytest.param(set_partitioned(), 12, 6e-6, id="set partitioned"),
]


@pytest.mark.parametrize(("format", "snr_db", "dv"), THRESHOLDS)
def test_every_kind_of_format_locks_blind_in_much_noise(format, snr_db, dv):
    link = signal(format, 30_000, 1, snr_db + 3.01, dv, 1e-8, False, frequency_offset=1e-3)
    block = poltrack.auto_tracker(format)
    assert link.snr_db(block.process(link.received), 20_000) > snr_db - 0.4
    assert block.snr_db() == pytest.approx(snr_db, abs=0.4)


@pytest.mark.parametrize(("format", "snr_db", "dv"), THRESHOLDS)
def test_from_a_known_channel_the_first_symbols_are_good(format, snr_db, dv):
    errors = []
    for seed in range(4):
        link = signal(format, 1024, seed, snr_db + 3.01, dv, 1e-8, False)
        block = poltrack.auto_tracker(format, link.start, reacquire=False)
        errors.append(block.process(link.received)[:, 512:] - link.sent[:, :512])
    assert -10 * np.log10(np.mean(np.abs(errors) ** 2)) > snr_db - 0.5


@pytest.mark.parametrize(
    ("sent", "told", "snr_db"),
    [
        ("pm-qpsk", "pm-16qam", 30),  # two mixtures of X and Y are exactly 16-QAM
        ("pm-16qam", "pm-256qam", 30),
        ("ps-qpsk", "pm-qpsk", 18),  # a rotation puts it on half of the points
        ("pm-qpsk", "ps-qpsk", 18),
        ("pm-16qam", "pm-qpsk", 18),  # it resembles QPSK in much noise
        ("pm-8qam", "pm-qpsk", 12),
        ("pm-64qam", "pm-16qam", 30),
        ("pm-32qam", "pm-64qam", 30),
        ("pcs-64qam-4.4", "pm-16qam", 18),  # the spacing is nearly the same
        ("pm-16qam", "pcs-64qam-4.4", 18),
    ],
)
@pytest.mark.parametrize("agc", [True, False])
def test_a_wrong_format_never_locks(sent, told, snr_db, agc):
    link = signal(sent, 30_000, 0, snr_db + 3.01, 2e-6, differential=False)
    assert run(poltrack.auto_tracker(told, agc=agc), link.received).tags == [[], []]


@pytest.mark.parametrize("format", ["pm-qpsk", "pm-16qam", "pm-256qam"])
def test_a_short_pattern_locks(format):
    sent = np.tile(poltrack.transmitter(format).generate(127), 60)
    block = poltrack.auto_tracker(format)
    block.process(poltrack.channel(1, 1e-6, 1e-8, oracle.ESN0_DB[format]).process(sent))
    assert block.locked()


@pytest.mark.parametrize("delay", [0, 3, 70, 512])
@pytest.mark.parametrize("dv", [0, 3e-5, 2e-4])
def test_cuts_change_nothing_at_any_block_length(delay, dv):
    link = signal("pm-16qam", 12_000, dv=dv, frequency_offset=3e-3, sop_rate=2e-3)
    whole = poltrack.auto_tracker(link.format, delay=delay).process(link.received)
    assert link.snr_db(whole, 6000) > 17
    cut = in_pieces(poltrack.auto_tracker(link.format, delay=delay), link.received, longest=50)
    np.testing.assert_array_equal(cut, whole)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    ("noise_ser", "drift"),
    [
        (1e-4, 0),
        (1e-4, 0.03),
        (1e-4, 0.7),
        (1e-2, 0),
        (1e-2, 0.7),
        (0.1, 0.7),
        (0.3, 0),
        (0.3, 0.03),
    ],
)
def test_it_is_nowhere_worse_than_the_informed_tracker(format, noise_ser, drift):
    dv, dp = (drift * oracle.tolerance("tracker", axis, format) for axis in ("dv", "dp"))
    link = signal(format, 500_000, 1, esn0_for(format, noise_ser), dv, dp)
    informed = poltrack.tracker(format, *link.drift, link.start, reacquire=False)
    theirs = link.probe(informed.process(link.received), SETTLING)
    ours = recover(link, initial=link.start)[1]
    # Without drift both are ideal, and differ by the few samples that lie on a boundary.
    assert ours.errors() <= 1.003 * theirs.errors() + np.sqrt(theirs.errors())


CONDITIONS = {
    "the paper's": lambda format: (2500, {}),
    "FEC threshold": lambda format: (20_000, {"esn0_db": fec_threshold(format)}),
    "frequency offset": lambda format: (20_000, {"frequency_offset": 1e-3}),
}


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("condition", CONDITIONS)
def test_blind_starts_lock_in_time(format, condition):
    by, settings = CONDITIONS[condition](format)
    snr_db = settings.get("esn0_db", oracle.ESN0_DB[format] + 1) - 3
    block, locked = poltrack.auto_tracker(format), 0
    for seed in range(50):
        link = signal(format, by + 3000, seed, **settings)
        block.reset()
        early = block.process(link.received[:, :by])
        claimed = block.locked()
        recovered = np.hstack([early, block.process(link.received[:, by:])])
        assert not claimed or link.snr_db(recovered, by + block.delay()) > snr_db - 1
        locked += claimed
    assert locked == 50


def test_a_large_offset_is_found():
    block, probe = recover(signal("pm-64qam", 60_000, frequency_offset=0.02))
    assert probe.ser() < 1e-3
    assert block.frequency_offset() == pytest.approx(0.02, abs=1e-4)


def test_a_fast_sop_rotation_costs_next_to_nothing():
    link = signal(
        "pm-16qam", 2_000_000, esn0_db=oracle.ESN0_DB["pm-16qam"] + 0.3, sop_rate=200e6 / 28e9
    )
    block, probe = recover(link, symbol_rate=28e9)
    assert probe.ser() < 1e-3
    assert block.sop_rate() == pytest.approx(200e6, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("sop_rate", [0, 5e6 / 28e9])
def test_loss_costs_little_more_than_it_must(sop_rate):
    link = signal("pm-16qam", 1_000_000, esn0_db=21.3, pdl_db=2, sop_rate=sop_rate)
    block, probe = recover(link)
    # The same channel with 0.3 dB more noise, for a receiver that knows it.
    *received, jones = run(
        poltrack.channel(*link.drift, 21.0, pdl_db=2, sop_rate=sop_rate), link.sent, outputs=3
    ).data
    ideal = np.linalg.solve(jones.reshape(-1, 2, 2), np.transpose(received)[..., None])[..., 0].T
    assert probe.ser() < link.probe(ideal, SETTLING).ser()
    assert block.pdl_db() == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    ("noise_ser", "dv", "dp"),
    [(1e-3, 0.01, 0.01), (1e-3, 1, 0.02), (1e-3, 0.05, 1.2), (0.2, 0.03, 0.03)],
)
def test_its_estimates_are_the_channels(format, noise_ser, dv, dp):
    dv, dp = (
        dv * oracle.tolerance("tracker", "dv", format),
        dp * oracle.tolerance("tracker", "dp", format),
    )
    esn0_db = esn0_for(format, noise_ser)
    block, _ = recover(
        signal(format, 100_000, 2, esn0_db, dv, dp, frequency_offset=-2e-3), symbol_rate=28e9
    )
    assert block.snr_db() == pytest.approx(esn0_db - 3.01, abs=0.3)
    assert 1 / 1.5 < block.linewidth() / (dv * 28e9) < 1.5
    assert 1 / 1.5 < block.pol_linewidth() / (dp * 28e9) < 1.5
    assert block.frequency_offset() == pytest.approx(-56e6, rel=0.2)


def test_estimates_follow_a_change_and_are_reported():
    block, channel = (
        poltrack.auto_tracker("pm-16qam", symbol_rate=28e9),
        poltrack.channel(28e9, 5e4, 1e3, 25),
    )
    assert np.isnan(block.snr_db())
    sent = poltrack.transmitter("pm-16qam").generate(400_000)
    block.process(channel.process(sent))
    channel.set_linewidth(2e6)
    channel.set_esn0_db(22)
    report = run(block, channel.process(sent), messages="report").messages[-1]
    assert report["locked"]
    assert (report["linewidth"], report["snr_db"]) == (
        pytest.approx(2e6, rel=0.2),
        pytest.approx(19, abs=0.2),
    )


@pytest.mark.parametrize("delay", [0, 1, 2, 17, 128, 1024, 3000])
def test_the_delay_is_the_users(delay):
    link = signal("pm-16qam", 60_000, dv=5e-5)
    block, probe = recover(link, delay=delay)
    assert block.delay() == probe.delay() == delay
    assert probe.ser() < 1e-3


@pytest.mark.parametrize(("dv", "dp"), [(3e-6, 1e-7), (1e-4, 1e-5)])
def test_its_error_is_that_of_the_ideal_smoother(dv, dp):
    """For a random walk of variance q, measured with variance r, that is half of the
    variance that Kalman's filter predicts with."""
    link = signal("pm-qpsk", 200_000, 0, 23, dv, dp)
    clean = poltrack.channel(*link.drift, np.inf).process(link.sent)
    block = poltrack.auto_tracker(link.format, link.start, agc=False)
    jones = run(block, link.received, outputs=5).data[4].reshape(-1, 2, 2)[SETTLING + 512 :]
    recovered = np.linalg.solve(jones, clean.T[SETTLING:-512, :, None])[..., 0].T
    error = np.mean(np.abs(recovered - link.sent[:, SETTLING:-512]) ** 2)
    r = 1 / (2 * 10**2.3)
    q = 2 * np.pi * np.array([dv, dp, dp, dp])
    ideal = np.sum(q + np.sqrt(q * q + 4 * q * r)) / 4
    assert 0.9 < error / ideal < 1.3


def shaped(name, strength):
    points = poltrack.modulation(name).points.astype(complex)
    return poltrack.modulation(name, np.exp(-strength * (np.abs(points) ** 2).sum(axis=1)))


def test_shaped_symbols_have_their_probabilities_and_unit_power():
    format = shaped("pm-16qam", 1)
    sent = poltrack.transmitter(format).generate(1_000_000)
    assert np.mean(np.abs(sent) ** 2) == pytest.approx(1, abs=0.003)
    energies = (np.abs(format.points) ** 2).sum(axis=1).round(3)
    for energy in np.unique(energies):
        drawn = np.isclose((np.abs(sent) ** 2).sum(axis=0), energy, atol=0.01).mean()
        assert drawn == pytest.approx(format.probabilities[energies == energy].sum(), abs=0.002)


@pytest.mark.parametrize(
    "probabilities", [[1, 2], [-1] * 16, [0] * 16, [np.nan] * 16, np.eye(16).ravel()]
)
def test_bad_probabilities_are_named(probabilities):
    with pytest.raises(ValueError, match="probabilities"):
        poltrack.modulation("pm-16qam", probabilities)


@pytest.mark.parametrize(
    ("name", "strength", "esn0_db"),
    [("pm-16qam", 1, 16), ("pm-64qam", 2, 20), ("pm-256qam", 1, 27)],
)
def test_it_tracks_shaped_qam(name, strength, esn0_db):
    for seed in range(10):
        block, probe = recover(signal(shaped(name, strength), 120_000, seed, esn0_db, 1e-6))
        assert block.snr_db() == pytest.approx(esn0_db - 3, abs=0.4)
        assert probe.locked()


ELASTIC = {
    "tracker": lambda: poltrack.tracker("pm-qpsk", 1, 1e-6, 3e-8),
    "auto_tracker": lambda: poltrack.auto_tracker("pm-qpsk"),
}


@pytest.mark.parametrize("name", ELASTIC)
def test_a_tag_changes_the_format_on_its_symbol(name):
    formats, starts = (
        ["pm-qpsk", "pm-256qam", "ps-qpsk", "pm-32qam"],
        [0, 10_007, 20_000, 20_050, 30_000],
    )
    sent = np.hstack(
        [poltrack.transmitter(f).generate(n) for f, n in zip(formats, np.diff(starts), strict=True)]
    )
    received = poltrack.channel(1, 1e-6, 3e-8, 42, random_start=False).process(sent)
    tags = [
        [
            tag(start, "format", format)
            for format, start in zip(formats[1:], starts[1:], strict=False)
        ]
        + [tag(500, "format", "nonsense")]
    ]
    whole, cut = (run(ELASTIC[name](), received, 4, tags, size) for size in (None, 61))
    np.testing.assert_array_equal(whole.data, cut.data)
    delay = ELASTIC[name]().delay()
    np.testing.assert_allclose(
        np.array(whole.data[2:])[:, 3000 + delay :], sent[:, 3000 : 30_000 - delay], atol=1e-5
    )
    assert [value for _, key, value in whole.tags[0] if key == "lock"] == [True]


@pytest.mark.parametrize("name", ELASTIC)
def test_a_message_to_the_transmitter_changes_the_whole_link(name):
    source, channel, block = (
        poltrack.transmitter("pm-qpsk"),
        poltrack.channel(1, 1e-6, 3e-8, 25),
        ELASTIC[name](),
    )
    probe = poltrack.ser_probe("pm-qpsk", skip=3000)
    graph = gr.top_block()
    for port in range(2):
        graph.connect((source, port), (channel, port), (block, port), (probe, port))
        graph.connect((source, port), (probe, 2 + port))
    graph.start()
    for change in (
        lambda: source.to_basic_block()._post(pmt.intern("format"), pmt.intern("16-QAM")),
        lambda: source.set_format(shaped("pm-16qam", 0.5)),
        lambda: None,
    ):
        seen = probe.symbols()
        while probe.symbols() < seen + 200_000:
            pass
        change()
    graph.stop()
    graph.wait()
    assert probe.slips() == 0
    assert probe.ser() < 1e-4


@pytest.mark.parametrize("name", ELASTIC)
def test_a_message_changes_the_trackers_format(name):
    link = signal("pm-16qam", 200_000, dv=1e-6)
    block = ELASTIC[name]()
    for message in (pmt.from_long(3), pmt.cons(pmt.intern("format"), pmt.intern("pm-16qam"))):
        block.to_basic_block()._post(pmt.intern("format"), message)
    assert link.probe(run(block, link.received).data, 100_000).ser() < 1e-3


@pytest.mark.parametrize(
    ("name", "drift"), [("qpsk", (50e9, 100e3, 1e3)), ("64qam", (20e9, 10e3, 100))]
)
def test_measured_data_is_at_least_as_good_as_by_hand(name, drift):
    results = []
    with np.load(shared(f"captures/{name}-symbols.npz")) as capture:
        for block in (poltrack.auto_tracker(name), poltrack.tracker(name, *drift)):
            results.append(poltrack.ser_probe(name, differential=False))
            recovered = block.process(capture["received"])[:, block.delay() :]
            results[-1].process(recovered[:, 10_000:32_000], capture["sent"][:, 10_000:32_000])
            assert block.locked()
    ours, theirs = results
    assert ours.errors() <= theirs.errors()
    assert all(np.greater_equal(ours.snr_db(), theirs.snr_db()))


@pytest.mark.parametrize("name", ["delay", "symbol_rate"])
def test_bad_arguments_are_named(name):
    with pytest.raises(ValueError, match=f"^{name}"):
        poltrack.auto_tracker("pm-qpsk", **{name: -1})
