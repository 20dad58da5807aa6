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
from support import median_distance, run, shared, signal, tag

SETTLING = 20_000


def recover(link, **options):
    block = poltrack.auto_tracker(link.format, **options)
    return block, link.probe(block.process(link.received), SETTLING + block.delay())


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
    multiple = 1.4 if format == "ps-qpsk" else {"dp": 2.0, "dv": 1.6}[axis]
    link = signal(format, 2_000_000, **{axis: multiple * oracle.tolerance("tracker", axis, format)})
    assert recover(link)[1].ser() < 1e-3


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
    for seed in range(200):
        link = signal(format, by + 3000, seed, **settings)
        block.reset()
        early = block.process(link.received[:, :by])
        claimed = block.locked()
        recovered = np.hstack([early, block.process(link.received[:, by:])])
        assert not claimed or link.snr_db(recovered, by + block.delay()) > snr_db - 1
        locked += claimed
    assert locked >= 198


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


def test_smoothing_agrees_with_a_literal_backward_pass():
    link = signal("pm-16qam", 30_000, dv=1e-4, dp=1e-5)
    forward = poltrack.auto_tracker(link.format, link.start, False, delay=0).process(link.received)
    ours = poltrack.auto_tracker(link.format, link.start, False).process(link.received)[:, 25_512:]
    # Kalman's gains at 0.8, as steps.
    ratios = 4 * np.pi * np.array([1e-4, 1e-5]) * 10**2.227
    steps = 0.8 * (np.sqrt(ratios * (ratios + 4)) - ratios) / 2 / (2 * oracle.ES)
    points = poltrack.modulation(link.format).points
    end = np.linalg.lstsq(link.sent[:, -12:].T, link.received[:, -12:].T, rcond=None)[0].T
    u, _, vh = np.linalg.svd(end)
    backward = oracle.algorithm_1(link.received[:, :24_999:-1], points, *steps, u @ vh)[:, ::-1]
    both = (forward[:, 25_000:] + backward)[:, :4000] / 2
    # The tuned gains are only near those, so the two agree in most of the correction, not all.
    assert median_distance(ours[:, :4000], both) < 0.4 * median_distance(
        forward[:, 25_000:29_000], both
    )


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
