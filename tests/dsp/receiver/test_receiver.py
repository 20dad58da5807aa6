# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver as a block: its channels, its stream and its interface."""

import numpy as np
import oracle
import pmt
import pytest
from gnuradio import blocks, gr, poltrack
from gnuradio.poltrack._link import theory
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink
from support import noise, run, tag, waveform
from testbed.setups import score

RATE = 28e9


def received(chain, samples, sent, format):
    probe = poltrack.ser_probe(format)
    symbols = chain.process(samples, last=True)[:, chain.delay() :]
    length = min(symbols.shape[1], sent.shape[1]) - 10
    probe.process(symbols[:, :length], sent[:, :length])
    return probe


@pytest.mark.parametrize(
    ("format", "esn0_db"),
    [*oracle.ESN0_DB.items(), ("pm-32qam", 24), ("pm-128qam", 30), ("pm-64qam", 22)],
)
def test_every_format_comes_through_a_hard_channel(format, esn0_db):
    for seed in range(3):
        sent, samples = waveform(
            format,
            80_000,
            esn0_db,
            seed,
            sps=2.857,
            rolloff=0.05,
            ppm=-100,
            dgd=15e-12,
            frequency_offset=-2.8e9,
            linewidth=2e4,
        )
        chain = poltrack.receiver(format, RATE, 2.857 * RATE, 0.05)
        probe = received(chain, samples, sent, format)
        assert min(probe.snr_db()) > esn0_db - 3.01 - 0.6
        assert probe.symbols() > 79_000
        assert chain.frequency_offset() == pytest.approx(-2.8e9, abs=2e6)


@pytest.mark.parametrize(("sps", "rolloff"), [(1.25, 0.1), (2, 0.01), (8, 1.0)])
def test_any_sample_rate_and_rolloff(sps, rolloff, simd_target):
    sent, samples = waveform("pm-16qam", 40_000, 22, sps=sps, rolloff=rolloff, ppm=20)
    assert (
        min(
            received(
                poltrack.receiver("pm-16qam", RATE, sps * RATE, rolloff), samples, sent, "pm-16qam"
            ).snr_db()
        )
        > 18.6
    )


@pytest.mark.slow
def test_a_drifting_carrier_is_followed():
    sent, samples = waveform("pm-16qam", 2_000_000, 22)
    turns = np.cumsum(np.linspace(0, 0.02 / 2, samples.shape[1]))
    chain = poltrack.receiver("pm-16qam", RATE, 2 * RATE, 0.1)
    probe = received(chain, samples * np.exp(2j * np.pi * turns), sent, "pm-16qam")
    assert (probe.slips(), min(probe.snr_db()) > 18.6) == (0, True)
    assert chain.stages["frequency_corrector"].frequency_offset() == pytest.approx(
        0.02 * RATE, abs=0.005 * RATE
    )


@pytest.mark.parametrize("name", ["tracker", "kabsch", "cma+bps"])
def test_any_tracker_can_take_the_place(name):
    tracker = {
        "tracker": poltrack.tracker("16qam", RATE, 1e5, 1e3, np.eye(2)),
        "kabsch": poltrack.kabsch("16qam", np.eye(2)),
        "cma+bps": [poltrack.cma("16qam", np.eye(2)), poltrack.bps("16qam")],
    }[name]
    sent, samples = waveform("pm-16qam", 100_000, 23, frequency_offset=1e9)
    assert (
        received(
            poltrack.receiver("16qam", RATE, 2 * RATE, 0.1, tracker=tracker), samples, sent, "16qam"
        ).ser()
        < 1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize(("dgd_first", "count"), [(False, 10_000_000), (True, 3_000_000)])
def test_the_streaming_block_is_within_1_db_on_a_long_fibre(dgd_first, count):
    rate, esn0_db = 2 * RATE, theory.required_esn0_db("pm-16qam") + 1
    source, probe = poltrack.transmitter("pm-16qam"), poltrack.ser_probe("pm-16qam")
    fibre = [
        poltrack.channel(rate, 0, 1e3, np.inf, 1, sop_rate=5e6),
        poltrack.dispersion(rate, 2400, 28e-12),
    ]
    chain = [
        poltrack.pulse_shaper(RATE, rate, 0.1, clock_ppm=50),
        *fibre[:: -1 if dgd_first else 1],
        poltrack.channel(rate, 100e3, 0, esn0_db - 3.01, 2, frequency_offset=1.8e9),
        poltrack.receiver("pm-16qam", RATE, rate, 0.1, 2400),
        probe,
    ]
    graph = gr.top_block()
    for port in range(2):
        head = blocks.head(gr.sizeof_gr_complex, count)
        graph.connect((source, port), head, *((block, port) for block in chain))
        graph.connect(head, (probe, 2 + port))
    graph.run()
    assert probe.symbols() > count - 2000
    assert probe.ser() < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("announced", [False, True])
def test_the_receiver_locks_again_after_a_gap(announced):
    (_, first), (sent, second) = (
        waveform(
            "pm-16qam",
            400_000 if seed else 50_000,
            24,
            seed,
            ppm=80 * seed,
            frequency_offset=-1e9 * seed,
        )
        for seed in (0, 1)
    )
    tags = [[tag(first.shape[1], "rx_time")]] if announced else []
    chain = poltrack.receiver("pm-16qam", RATE, 2 * RATE, 0.1)
    streams = run(chain, np.hstack([first, second]), tags=tags)
    changes = [value for _, key, value in streams.tags[0] if key == "lock"]
    assert (changes[:2], changes[-1]) == ([True, False], True)
    probe = poltrack.ser_probe("pm-16qam")
    tail = 395_000 if announced else 100_000
    probe.process(np.array(streams.data)[:, -tail:], sent[:, -tail:])
    assert probe.ser() < 1e-4


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("symbol_rate", 0),
        ("sample_rate", 1.01),
        ("rolloff", 0),
        ("dispersion_ps_nm", np.nan),
        ("wavelength", 1550),
        ("skews", [1, 2]),
        ("taps", 40),
        ("tracker", "cma"),
        ("frequency_offset", 1.5),
        ("polarizations", 3),
        ("inputs", 1),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        poltrack.receiver(
            **{"format": "qpsk", "symbol_rate": 1, "sample_rate": 2, "rolloff": 0.1, name: value}
        )


FAULTY = WaveformLink(
    snr_db=18,
    clock_ppm=30,
    transmitter=IqFaults((0, 0.1, 0, 0), 4, carrier_leak_db=-20),
    dgd=0.3,
    sop_rate=1e6,
    receiver=IqFaults((0, 0.2, 0, -0.1)),
)


@pytest.mark.slow
@pytest.mark.parametrize(("polarizations", "inputs"), [(2, 2), (1, 2), (1, 1)])
def test_cuts_change_nothing_across_a_break(polarizations, inputs):
    link = FAULTY if polarizations == 2 else WaveformLink(polarizations=1, snr_db=22)
    samples = np.delete(link.capture(90_000)[1], np.s_[100_000:100_001], axis=1)
    samples = samples[np.argsort(-abs(samples).sum(axis=1))[:inputs]]
    receiver = poltrack.receiver(**link.receiver_arguments(), inputs=inputs)
    whole = receiver.process(samples, last=True)
    (_, lost), (found, end) = receiver._segments()
    assert 38_500 < lost <= 40_000 < found < 43_000 < 89_900 < end
    assert whole.shape == (polarizations, pytest.approx(90_000 + receiver.delay(), abs=3))

    receiver.reset()
    pieces = np.array_split(samples, 211, axis=1)
    cut = np.hstack([receiver.process(piece, piece is pieces[-1]) for piece in pieces])
    np.testing.assert_array_equal(cut, whole)

    receiver.reset()
    streams = run(receiver, samples, polarizations, [[tag(50_000, "mine")]], 333, "lock")
    np.testing.assert_array_equal(streams.data, whole)
    delay = receiver.delay()
    assert streams.tags[0] == [
        (delay, "lock", True),
        (pytest.approx(20_000 + delay, abs=2), "mine", None),
        (lost + delay, "lock", False),
        (found + delay, "lock", True),
    ]
    assert [locked for _, locked in streams.messages] == [True, False, True]


@pytest.mark.parametrize("lost", [1, 332, 333])
def test_a_break_does_not_harm_what_came_before_it(lost):
    link = WaveformLink()
    sent, samples = link.capture(28_000)
    snrs = []
    for given in (samples, np.delete(samples, np.s_[30_000 : 30_000 + lost], axis=1)):
        receiver = poltrack.receiver(**link.receiver_arguments())
        symbols = receiver.process(given, last=True)[:, receiver.delay() :]
        snrs.append(score(symbols, sent, 0, 11_000).snr_db)
    # The two runs fit their taps on different stretches. Taps fitted across the break cost 0.4 dB.
    assert snrs[1] == pytest.approx(snrs[0], abs=0.1)


def test_a_stream_that_overflows_again_and_again_keeps_its_symbols():
    sent, samples = FAULTY.capture(120_000)
    firsts = range(0, 270_000, 22_505)  # The gaps are not whole symbols.
    broken = np.hstack([samples[:, first : first + 20_000] for first in firsts])
    gaps = [tag(20_000 * index, "rx_time") for index in range(len(firsts))]
    receiver = poltrack.receiver(**FAULTY.receiver_arguments())
    symbols = np.array(run(receiver, broken, tags=[gaps]).data)[:, receiver.delay() :]
    assert len(receiver._segments()) == len(firsts)
    for first, (start, end) in zip(firsts, receiver._segments(), strict=True):
        assert end - start > 7950
        result = score(symbols[:, start:end], sent[:, round(first / 2.5) :])
        assert (result.snr_db > 17.2, result.slips) == (True, 0)


@pytest.mark.parametrize("level", [0, 0.05, "tone"])
def test_what_comes_before_the_data_comes_out_as_zeros(level):
    link = WaveformLink(snr_db=18, sps=2)
    sent, samples = link.capture(20_000)
    before = np.exp(0.08j * np.arange(150_001)) if level == "tone" else level * noise(150_001)
    receiver = poltrack.receiver(**link.receiver_arguments())
    symbols = receiver.process(np.hstack([[before, before], samples]), True)[:, receiver.delay() :]
    ((first, end),) = receiver._segments()
    assert (first, end) == (pytest.approx(75_000, abs=20), pytest.approx(95_000, abs=3))
    assert score(symbols[:, 75_000:], sent).snr_db > 17.7
    assert not symbols[:, :first].any() or level == 0.05


@pytest.mark.slow
def test_wild_and_missing_samples_cost_only_their_own_symbols():
    link = WaveformLink(snr_db=18)
    sent, samples = link.capture(60_000)
    samples[0, [5_000, 70_000]] = 1e4
    samples[1, 30_000:30_010] = np.nan
    receiver = poltrack.receiver(**link.receiver_arguments())
    symbols = receiver.process(samples, last=True)[:, receiver.delay() :]
    assert np.isfinite(symbols).all()
    assert score(symbols, sent, 13_000, 27_000).snr_db > 17.7
    assert score(symbols, sent, 31_000).snr_db > 17.7


def test_the_stages_show_the_receiver_and_still_run_by_themselves():
    link = WaveformLink(snr_db=18, clock_ppm=30, frequency_offset=2e9)
    sent, samples = link.capture(40_000)
    for by_hand in (False, True):
        receiver = poltrack.receiver(**link.receiver_arguments())
        stages = receiver.stages
        assert not any(
            block.locked() for block in (receiver, stages["equalizer"], stages["tracker"])
        )
        symbols = samples
        for name, block in stages.items() if by_hand else [("all", receiver)]:
            symbols = block.process(symbols, *([] if name == "tracker" else [True]))
        assert score(symbols[:, receiver.delay() :], sent).snr_db > 17.7
        assert isinstance(stages["tracker"], poltrack.auto_tracker)
        assert receiver.locked()
        assert stages["clock_recovery"].locked()
        assert stages["tracker"].snr_db() == pytest.approx(18, abs=0.3)
        assert stages["frequency_corrector"].frequency_offset() == pytest.approx(2e9, rel=0.1)
        assert receiver.frequency_offset() == pytest.approx(2e9, rel=1e-3)
        assert receiver.clock_ppm() == pytest.approx(30, abs=3)


@pytest.mark.parametrize("source", ["receiver", "tracker"])
def test_a_flowgraph_gets_the_measurements_as_messages(source):
    receiver = poltrack.receiver(**FAULTY.receiver_arguments())
    graph, log = gr.top_block(), blocks.message_debug()
    for port, row in enumerate(FAULTY.capture(150_000)[1]):
        graph.connect(blocks.vector_source_c(row), (receiver, port))
        graph.connect((receiver, port), blocks.null_sink(gr.sizeof_gr_complex))
    sender = receiver if source == "receiver" else receiver.stages["tracker"]
    graph.msg_connect(sender, "report", log, "store")
    graph.run()
    report = pmt.to_python(log.get_message(0))
    assert report["locked"]
    assert report["snr_db"] == pytest.approx(18, abs=0.5)
    assert report["receiver_iq_skew"] * 32e9 == pytest.approx([0.2, -0.1], abs=0.01)
