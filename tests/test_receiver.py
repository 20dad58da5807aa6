# SPDX-License-Identifier: GPL-3.0-or-later
"""The waveform stages, alone and as the receiver."""

import numpy as np
import oracle
import pytest
from gnuradio import blocks, gr, poltrack
from gnuradio.poltrack._link import theory
from support import noise, run, tag, waveform

RATE = 28e9


def filtered(samples, response):
    """By one FFT of the whole. `response` takes cycles a sample."""
    return np.fft.ifft(np.fft.fft(samples) * response(np.fft.fftfreq(samples.shape[-1])))


def root_raised_cosine(f, rolloff):
    edge = np.clip(np.abs(f) - (1 - rolloff) / 2, 0, rolloff)
    return np.sqrt((1 + np.cos(np.pi * edge / rolloff)) / 2)


def error_db(ours, theirs, margin=3000):
    return 10 * np.log10(
        np.mean(np.abs(ours - theirs)[..., margin:-margin] ** 2) / np.mean(np.abs(theirs) ** 2)
    )


def test_pulses_are_root_raised_cosines_on_time():
    sent = poltrack.transmitter("pm-16qam").generate(10_000)
    impulses = np.kron(sent, [3, 0, 0])
    ours = poltrack.pulse_shaper(1, 3, 0.1).process(sent, last=True)
    assert (
        error_db(ours[:, :30_000], filtered(impulses, lambda f: root_raised_cosine(3 * f, 0.1)))
        < -45
    )


def test_dispersion_is_the_textbooks():
    samples = filtered(noise((2, 20_000)), lambda f: np.abs(f) < 0.4)
    omega = lambda f: 2 * np.pi * f * 56e9  # noqa: E731
    expected = filtered(
        samples, lambda f: np.exp(-1j * 2.4 * 1550e-9**2 * omega(f) ** 2 / (4 * np.pi * 299792458))
    )
    slow, fast = (
        filtered(
            expected[0] + sign * expected[1],
            lambda f, sign=sign: np.exp(-1j * sign * omega(f) * 14e-12),
        )
        for sign in (1, -1)
    )
    ours = poltrack.dispersion(56e9, 2400, 28e-12).process(samples, last=True)
    assert error_db(ours, np.array([slow + fast, slow - fast]) / 2) < -50


def test_the_matched_filter_undoes_dispersion():
    sent = poltrack.transmitter("pm-qpsk").generate(20_000)
    samples = poltrack.pulse_shaper(RATE, 2 * RATE, 0.05).process(sent, last=True)
    spread = poltrack.dispersion(2 * RATE, 30_000).process(samples, last=True)
    assert (
        error_db(
            poltrack.matched_filter(RATE, 2 * RATE, 0.05, 30_000).process(spread, last=True)[
                :, ::2
            ],
            sent,
        )
        < -42
    )


def test_skews_are_undone(simd_target):
    lanes = filtered(noise((4, 10_000)).real, lambda f: np.abs(f) < 0.4).real
    skews = [0.3, -1.6, 0, 7.25]
    late = np.array(
        [
            filtered(lane, lambda f, skew=skew: np.exp(-2j * np.pi * f * skew)).real
            for lane, skew in zip(lanes, skews, strict=True)
        ]
    )
    ours = poltrack.deskew(1, skews).process(late[::2] + 1j * late[1::2], last=True)
    assert error_db(ours, lanes[::2] + 1j * lanes[1::2]) < -55


def test_dc_and_imbalance_are_removed():
    clean = noise((2, 300_000))
    seen = (
        clean.real + 1.3j * (clean.imag * np.cos(0.2) + clean.real * np.sin(0.2)) + [[0.5], [-2j]]
    )
    assert error_db(poltrack.front_end().process(seen, last=True), clean) < -42


@pytest.mark.parametrize("offset", [-0.1, 0.0, 0.033, 0.1])
def test_the_offset_is_found_in_the_spectrum(offset):
    stage = poltrack.frequency_corrector(RATE, 2.5 * RATE)
    stage.process(
        waveform("pm-16qam", 60_000, 15, sps=2.5, frequency_offset=offset * RATE)[1], last=True
    )
    assert stage.frequency_offset() / RATE == pytest.approx(offset, abs=0.004)


@pytest.mark.parametrize("ppm", [-400, -100, 0, 100, 400])
@pytest.mark.parametrize("dgd", [0, 0.5 / RATE])
def test_the_clock_survives_any_sop_and_half_a_symbol_of_dgd(ppm, dgd):
    for seed in range(4):
        _, samples = waveform(
            "pm-16qam", 100_000, 15, seed, sps=2.3, rolloff=0.05, ppm=ppm, dgd=dgd, sop_rate=5e6
        )
        clock = poltrack.clock_recovery(RATE, 2.3 * RATE, 0.05)
        out = clock.process(
            poltrack.matched_filter(RATE, 2.3 * RATE, 0.05).process(samples, True), True
        )
        assert clock.locked()
        assert clock.clock_ppm() == pytest.approx(ppm, abs=3)
        assert out.shape[1] == pytest.approx(200_000, abs=3)


def test_the_transmitters_distortion_is_corrected():
    sent = poltrack.transmitter("pm-16qam").generate(50_000)
    late_q = filtered(sent.imag, lambda f: np.exp(-2j * np.pi * f * 0.04)).real
    seen = sent.real + 1.1j * (late_q + 0.08 * sent.real) + 0.05 + 0.03 * noise(sent.shape)
    assert error_db(seen, sent) > -20
    assert error_db(poltrack.iq_corrector("pm-16qam").process(seen, last=True), sent, 10) < -29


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


STAGES = {
    "pulse_shaper": lambda: poltrack.pulse_shaper(1, 2.3, 0.2, 30),
    "dispersion": lambda: poltrack.dispersion(56e9, 500, 1e-11),
    "deskew": lambda: poltrack.deskew(1, [0, 0.1, 0.2, 0.3]),
    "front_end": poltrack.front_end,
    "frequency_corrector": lambda: poltrack.frequency_corrector(1, 2),
    "matched_filter": lambda: poltrack.matched_filter(1, 2, 0.1),
    "clock_recovery": lambda: poltrack.clock_recovery(1, 2, 0.1),
    "equalizer": lambda: poltrack.equalizer("pm-qpsk"),
    "iq_corrector": lambda: poltrack.iq_corrector("pm-qpsk"),
}


@pytest.mark.parametrize("name", STAGES)
def test_cuts_change_nothing_and_tags_keep_their_place(name):
    samples = waveform("pm-qpsk", 80_000, 20)[1]
    samples[:, 100_000:100_050] = [[np.nan], [np.inf]]
    stage = STAGES[name]()
    whole = stage.process(samples, last=True)
    assert np.isfinite(whole).all()
    stage.reset()
    pieces = np.array_split(samples, 997, axis=1)
    np.testing.assert_allclose(
        np.hstack([stage.process(piece, piece is pieces[-1]) for piece in pieces]), whole, atol=1e-6
    )

    tags = [[tag(1000, "x")], [tag(150_000, "y")]]
    plain, cut = (run(STAGES[name](), samples, tags=tags, cut=size) for size in (None, 333))
    np.testing.assert_allclose(plain.data, whole, atol=1e-6)
    np.testing.assert_array_equal(cut.data, plain.data)
    assert cut.tags == plain.tags
    ratio = whole.shape[1] / samples.shape[1]
    assert [
        [(pytest.approx(at * ratio, abs=2), key, None)] for at, key in ((1000, "x"), (150_000, "y"))
    ] == plain.tags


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
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        poltrack.receiver(
            **{"format": "qpsk", "symbol_rate": 1, "sample_rate": 2, "rolloff": 0.1, name: value}
        )
