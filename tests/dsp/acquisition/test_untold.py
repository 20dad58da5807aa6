# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver when it is told little: what it finds, what it refuses, and what it says."""

import gc
import threading
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, poltrack
from gnuradio.poltrack import _native
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink
from support import noise, run
from testbed.setups import THRESHOLDS, limit_db, random_link, score

PLAIN = WaveformLink(snr_db=18)
BAUD, RATE = PLAIN.symbol_rate, PLAIN.sample_rate
NEAR_THE_THRESHOLD = {
    "pm-bpsk": 6,
    "pm-qpsk": 6,
    "ps-qpsk": 7,
    "pm-8psk": 13,
    "pm-8qam": 11,
    "pm-16qam": 11.2,
    "pm-32qam": 15,
    "pm-64qam": 16.5,
    "pm-128qam": 21.3,
    "pm-256qam": 24,
    "pm-1024qam": 31,
    "pm-16apsk": 14,
    "pm-16apsk-3.15": 14,
    "pm-32apsk": 17,
    "pm-32apsk-2.64-4.64": 17,
    "pcs-16qam-3.5": 12,
    "pcs-64qam-5.4": 17,
    "pcs-64qam-4.4": 14,
    "pcs-256qam-7": 22,
}


def untold(samples, rate=RATE, **told):
    """The status of a receiver that has had the samples, and its symbols."""
    receiver = poltrack.receiver(**{"sample_rate": rate, "dispersion_ps_nm": None, **told})
    symbols = receiver.process(samples, last=True)
    return receiver.status(), symbols[:, receiver.delay() :]


@pytest.mark.parametrize("name", NEAR_THE_THRESHOLD)
def test_symbols_show_their_format_and_its_shaping(name):
    symbols = poltrack.transmitter(name, differential=False).generate(30_000)
    power = 10 ** (-NEAR_THE_THRESHOLD[name] / 10)
    assert _native.format_of(3 * (symbols + noise(symbols.shape) * power**0.5), power) == name
    assert _native.format_of(symbols) == name


@pytest.mark.parametrize(("seed", "format"), list(enumerate(THRESHOLDS, 100)))
def test_every_format_is_found_with_every_mild_fault(seed, format):
    link = random_link(seed, format)
    sent, samples = link.capture(40_000, seed)
    status, symbols = untold(samples, link.sample_rate)
    assert status["entropy"] == pytest.approx(
        poltrack.receiver(format, sample_rate=1).status()["entropy"], abs=0.04
    )
    assert status["symbol_rate"] == pytest.approx(BAUD * (1 + 1e-6 * link.clock_ppm), rel=1e-5)
    assert status["dispersion_ps_nm"] == pytest.approx(link.dispersion_ps_nm, abs=40)
    assert status["estimated"] == ["format", "symbol_rate", "rolloff", "dispersion_ps_nm"]
    assert score(symbols, sent, 500, 39_000).snr_db > limit_db(link, seed) - 0.5


@pytest.mark.parametrize(
    ("format", "snr_db"),
    [("pm-16apsk", 15), ("pm-16apsk-2.6", 24), ("pm-32apsk", 18), ("pm-32apsk-2.64-4.64", 30)],
)
def test_apsk_is_found_with_its_rings(format, snr_db):
    link = replace(random_link(snr_db, "pm-32qam"), format=format, snr_db=snr_db)
    sent, samples = link.capture(40_000)
    status, symbols = untold(samples, link.sample_rate)
    assert status["format"] == format
    assert score(symbols, sent, 500, 39_000).snr_db > limit_db(link, 0) - 1


def test_other_rings_than_those_given_are_named():
    samples = replace(PLAIN, format="32apsk-2.64-4.64", snr_db=24).capture(20_000)[1]
    (warning,) = untold(samples, format="32apsk")[0]["warnings"]
    assert "rings are nearer to those of pm-32apsk-2.64-4.64" in warning


@pytest.mark.parametrize("seed", range(8))
def test_a_clock_within_two_percent_is_found_and_said(seed):
    link = random_link(300 + seed)
    sent, samples = link.capture(30_000, seed)
    true_rate = BAUD * (1 + 1e-6 * link.clock_ppm)
    share = (-1) ** seed * np.geomspace(1e-3, 0.02, 8)[seed]
    told = link.receiver_arguments() | {"symbol_rate": true_rate / (1 + share)}
    if seed % 4 > 1:
        told["rolloff"] = None
    status, symbols = untold(samples, **told)
    assert status["symbol_rate"] * (1 + 1e-6 * status["clock_ppm"]) == pytest.approx(
        true_rate, rel=1e-5
    )
    assert (
        f"{100 * abs(share):.2g} % {'faster' if share > 0 else 'slower'}" in status["warnings"][0]
    )
    assert score(symbols, sent, 500, 29_000).snr_db > limit_db(link, seed) - 0.5
    report = poltrack.recover(samples, **told).report
    assert report["symbol_rate"] == pytest.approx(true_rate, rel=1e-5)
    assert status["warnings"][0] in report["warnings"]
    assert "symbol_rate" in set(status["estimated"]) & set(report["estimated"])


def test_stages_have_the_rate_that_replaced_the_one_given():
    receiver = poltrack.receiver("16qam", 1.014 * BAUD, RATE, PLAIN.rolloff)
    receiver.process(PLAIN.capture(20_000)[1], last=True)
    assert receiver.stages["equalizer"].symbol_rate == pytest.approx(BAUD, rel=1e-5)


def test_a_rolloff_that_does_not_fit_at_the_true_rate_is_named():
    link = replace(PLAIN, format="qpsk", sps=1.107, rolloff=0.1)
    told = {"symbol_rate": 0.985 * BAUD, "rolloff": 0.12}
    status = untold(link.capture(30_000)[1], link.sample_rate, **told)[0]
    assert "no room for the roll-off" in status["cause"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_link_that_locks_does_so_with_less_noise_or_a_fault_less(seed):
    rng = np.random.default_rng(seed)
    link = random_link(200 + seed)
    link = replace(link, snr_db=link.snr_db + 2)
    faults = {
        "transmitter": IqFaults(),
        "receiver": IqFaults(),
        "dgd": 0,
        "dispersion_ps_nm": 0,
        "pdl_db": 0,
        "sop_rate": 0,
        "linewidth": 0,
        "frequency_offset": 0,
        "clock_ppm": 0,
    }
    easier = [
        replace(link, snr_db=link.snr_db + rng.uniform(3, 25)),
        replace(link, snr_db=np.inf),
        *(replace(link, **{name: faults[name]}) for name in rng.choice(list(faults), 2, False)),
    ]
    told = {} if seed % 2 else link.receiver_arguments()
    for case in [link, *easier]:
        told |= {"dispersion_ps_nm": case.dispersion_ps_nm} if told else {}
        status = untold(case.capture(20_000, seed)[1], link.sample_rate, **told)[0]
        assert status["locked"], (case, status["cause"])
        assert status["format"].split("-")[1] == link.format.split("-")[1]


@pytest.mark.parametrize("format", ["pm-bpsk", "pm-qpsk", "ps-qpsk", "pm-8psk", "pm-64qam"])
def test_a_signal_without_any_fault_is_found(format):
    samples = poltrack.pulse_shaper(1, 4, 0.35).process(
        poltrack.transmitter(format).generate(9000), True
    )
    status = untold(samples, 4)[0]
    assert (status["format"], status["warnings"]) == (format, [])
    assert min(status["snr_db"]) > 30


@pytest.mark.parametrize("snr_db", [18, 30, np.inf])
def test_a_tracker_locks_on_clean_bpsk(snr_db):
    sent = poltrack.transmitter("bpsk").generate(4000)
    tracker = poltrack.auto_tracker("bpsk", np.eye(2))
    tracker.process(poltrack.channel(BAUD, 1e5, 100, snr_db + 3, 0, False).process(sent))
    assert tracker.locked()


@pytest.mark.parametrize(
    ("sps", "rolloff", "offset"), [(1.3, 0.2, 0), (3.7, 1, -0.6), (48, 0.35, 9), (2, 0.02, 0.3)]
)
def test_rate_rolloff_and_carrier_are_found_on_one_input(sps, rolloff, offset):
    sent = poltrack.transmitter("qpsk").generate(12_000)
    samples = poltrack.pulse_shaper(1e4, sps * 1e4, rolloff).process(sent, True)[0]
    samples = samples * np.exp(2j * np.pi * offset / sps * np.arange(samples.size))
    samples += noise(samples.size) * (sps / 10**1.5) ** 0.5
    status = untold(samples, sps * 1e4, polarizations=1, inputs=1)[0]
    assert status["symbol_rate"] == pytest.approx(1e4, rel=2e-5)
    assert status["rolloff"] == pytest.approx(rolloff, rel=0.3)
    assert status["frequency_offset"] == pytest.approx(offset * 1e4, abs=2)
    assert status["snr_db"] == pytest.approx([15], abs=0.5)
    assert (status["dispersion_ps_nm"], status["measurements"]["dispersion_ps_nm"]) == (0, None)


@pytest.mark.parametrize("dgd", [3, 6, 7.5])
def test_a_dgd_of_whole_symbols_is_not_taken_for_a_denser_format(dgd):
    status = untold(replace(PLAIN, dgd=dgd).capture(20_000, 1)[1])[0]
    assert status["format"] == "pm-16qam"
    assert status["measurements"]["dgd"] * BAUD == pytest.approx(dgd, abs=0.2)


@pytest.mark.parametrize("lead_in", [100, 300, 3000])
@pytest.mark.parametrize("told", [{}, {"format": "qpsk", "symbol_rate": 1, "rolloff": 0.35}])
def test_lock_begins_where_the_noise_before_a_signal_ends(lead_in, told):
    sent = poltrack.transmitter("qpsk").generate(20_000)
    samples = np.r_[np.zeros(8 * lead_in), poltrack.pulse_shaper(1, 8, 0.35).process(sent, True)[0]]
    receiver = poltrack.receiver(sample_rate=8, polarizations=1, inputs=1, **told)
    receiver.process(samples + noise(samples.size) * 0.5, last=True)
    ((first, end),) = receiver._segments()
    assert (first, end) == (pytest.approx(lead_in, abs=40), pytest.approx(lead_in + 20_000, abs=5))


@pytest.mark.slow
def test_it_follows_when_the_signal_changes_to_another():
    receiver = poltrack.receiver(sample_rate=RATE, dispersion_ps_nm=None, polarizations=None)
    for link in (
        PLAIN,
        replace(PLAIN, format="pm-qpsk"),  # Its points are some of 16-QAM's, turned.
        replace(PLAIN, format="pm-8psk"),
        replace(PLAIN, format="pm-qpsk"),
        replace(PLAIN, format="pm-8qam", symbol_rate=20e9, sps=4, dispersion_ps_nm=5000),
        replace(PLAIN, polarizations=1),
    ):
        receiver.process(link.capture(120_000)[1])
        status = receiver.status()
        assert (status["format"], status["polarizations"]) == (link.format, link.polarizations)
        assert status["symbol_rate"] == pytest.approx(link.symbol_rate, rel=1e-5)


@pytest.mark.slow
def test_cuts_change_nothing_in_an_untold_receiver():
    samples = np.hstack([0.3 * noise((2, 150_000)), replace(PLAIN, sps=5).capture(40_000)[1]])
    receiver = poltrack.receiver(sample_rate=RATE)
    whole = receiver.process(samples, last=True)
    assert receiver.locked()
    np.testing.assert_array_equal(
        run(poltrack.receiver(sample_rate=RATE), samples, cut=777).data, whole
    )


@pytest.mark.parametrize(
    ("small", "large", "snr_db"), [("qpsk", "16qam", 14), ("16qam", "64qam", 24)]
)
def test_a_mixture_of_formats_is_refused_or_warned_of(small, large, snr_db):
    rows = [
        poltrack.transmitter(name, seed).generate(20_000)
        for seed, name in enumerate((small, large))
    ]
    status = untold(replace(PLAIN, snr_db=snr_db).transmit(np.where(np.arange(20_000) % 2, *rows)))[
        0
    ]
    assert not status["locked"] or "mix several formats" in " ".join(status["warnings"])


# The DGD lies between two whole symbols. From 27 on, the mixtures span two symbols.
@pytest.mark.parametrize("seed", [0, 1, 3, 9, 10, 27, 88, 156])
def test_a_mixture_of_x_and_y_on_a_finer_grid_is_not_taken_for_the_signal(seed):
    link = replace(PLAIN, format="pcs-64qam-4.5", snr_db=30, dgd=0.6)
    sent, samples = link.capture(12_000, seed)
    status, symbols = untold(samples)
    assert status["entropy"] == pytest.approx(4.5, abs=0.05)
    assert score(symbols, sent, 500, 11_000).snr_db > 29


def repeated(format, period, seed):
    """A capture of a random pattern, at two samples a symbol."""
    sent = np.tile(poltrack.transmitter(format, seed).generate(period), 24_000 // period)
    return replace(PLAIN, snr_db=28, sps=2).transmit(sent, seed)


@pytest.mark.parametrize(
    ("format", "period"), [("pm-qpsk", 600), ("pm-16qam", 1000), ("pm-64qam", 1200)]
)
def test_the_rate_of_a_pattern_is_found_whatever_its_length(format, period):
    status = untold(repeated(format, period, 0), 2 * BAUD)[0]
    assert (status["format"], status["warnings"]) == (format, [])
    assert status["symbol_rate"] == pytest.approx(BAUD, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 7, 8, 15])
def test_a_wrong_line_of_a_pattern_is_refused_or_warned_of(seed):
    status = untold(repeated("16qam", 1000, seed), 2 * BAUD, symbol_rate=1.024 * BAUD)[0]
    assert not status["locked"] or "on a short pattern" in " ".join(status["warnings"])


def test_twice_the_symbol_rate_is_refused_and_the_true_one_named():
    sent = np.repeat(poltrack.transmitter("qpsk").generate(10_000), 8, axis=1)
    status = untold(sent + 0.2 * noise(sent.shape), 8, symbol_rate=2, format="qpsk", rolloff=1)[0]
    assert not status["locked"]
    assert "a symbol rate of 1 Bd" in status["cause"]


def test_offset_qpsk_gets_no_false_rate():
    link = replace(PLAIN, format="qpsk", transmitter=IqFaults((0, 0.5, 0, 0.5)))
    status = untold(link.capture(20_000)[1])[0]
    if status["locked"]:  # It is QPSK, with half a symbol of skew at one end.
        skews = [status["measurements"][f"{end}_iq_skew"][0] for end in ("transmitter", "receiver")]
        assert status["symbol_rate"] == pytest.approx(BAUD, rel=1e-4)
        assert status["warnings"] or max(map(abs, skews)) * BAUD == pytest.approx(0.5, abs=0.15)
    else:
        assert "a signal" in status["cause"] or "32 GBd" in status["cause"]


def multicarrier(count):
    bins = poltrack.transmitter("qpsk").generate(count).reshape(2, -1, 256)
    return np.fft.ifft(bins * (abs(np.fft.fftfreq(256)) < 0.2)).reshape(2, -1) + 0.003 * noise(
        (2, count)
    )


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: noise((2, 60_000)), "probably noise"),
        (lambda: np.zeros((2, 60_000)), "no signal"),
        (lambda: PLAIN.capture(9000)[1] * 1e-12, "an amplitude"),
        (lambda: PLAIN.capture(9000)[1] * 1e12, "an amplitude"),
        (lambda: multicarrier(1 << 15), "wide around"),
        (lambda: PLAIN.capture(300)[1], "too few symbols"),
        (
            lambda: PLAIN.capture(9000)[1] * [[1], [0]] + PLAIN.capture(9000)[1].real * [[0], [1]],
            "no signal in YQ",
        ),
        (lambda: replace(PLAIN, format="256qam", snr_db=12).capture(9000)[1], "SNR of about 12 dB"),
    ],
)
def test_the_cause_is_true_of_the_signal(make, words):
    status = untold(make())[0]
    assert words in status["cause"]
    assert (status["locked"], status["format"], status["snr_db"]) == (False, None, None)
    assert status["measurements"]["dgd"] is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "wrong",
    [
        {"format": "qpsk"},
        {"symbol_rate": 20e9},
        {"dispersion_ps_nm": 9000},
        {"sample_rate": 100e9},
        {"frequency_offset": 30e9},
    ],
)
def test_a_setter_mends_a_wrong_setting(wrong):
    samples = PLAIN.capture(40_000)[1]
    right = PLAIN.receiver_arguments() | {"frequency_offset": None}
    receiver = poltrack.receiver(**right | wrong)
    receiver.process(samples, last=True)
    assert "what was given does not fit" in receiver.status()["cause"]
    for name in wrong:
        getattr(receiver, f"set_{name}")(right[name])
    receiver.process(samples, last=True)
    assert receiver.locked()


def test_lock_stays_while_the_settings_fit_and_a_conflict_is_a_cause():
    first, second = np.array_split(PLAIN.capture(90_000)[1], 2, axis=1)
    receiver = poltrack.receiver(**PLAIN.receiver_arguments())
    receiver.process(first)
    receiver.set_symbol_rate(BAUD * (1 + 1e-4))
    receiver.set_format(None)
    receiver.process(second)
    assert len(receiver._segments()) == 1
    assert receiver.status()["clock_ppm"] == pytest.approx(-100, abs=2)
    with pytest.raises(ValueError, match="rolloff"):
        receiver.set_rolloff(2)
    receiver.set_symbol_rate(0.99 * RATE)
    receiver.process(second)
    assert "do not go together" in receiver.status()["cause"]


@pytest.mark.slow
def test_a_wrong_format_that_is_set_does_not_keep_the_lock():
    first, second = np.array_split(replace(PLAIN, format="qpsk").capture(90_000)[1], 2, axis=1)
    receiver = poltrack.receiver(sample_rate=RATE)
    receiver.process(first)
    receiver.set_format("8psk")
    receiver.process(second, last=True)
    assert "pm-qpsk" in receiver.status()["cause"]


def test_a_warning_follows_the_setting_that_it_is_about():
    link = replace(PLAIN, dispersion_ps_nm=8000)
    receiver = poltrack.receiver(**link.receiver_arguments() | {"dispersion_ps_nm": -8000})
    receiver.process(link.capture(40_000)[1])
    assert "opposite sign" in receiver.status()["warnings"][0]
    receiver.set_dispersion_ps_nm(8000)
    assert (receiver.locked(), receiver.status()["warnings"]) == (True, [])


def test_a_told_channel_is_found_in_a_flat_spectrum():
    links = [
        replace(PLAIN, sps=3.09, rolloff=0.05, snr_db=26, frequency_offset=1.03 * i * BAUD)
        for i in (-1, 0, 1)
    ]
    samples = sum(link.capture(20_000, i)[1] for i, link in enumerate(links))
    assert untold(samples, **links[0].receiver_arguments(), frequency_offset=0)[0]["locked"]


@pytest.mark.slow
def test_bursts_that_cannot_lock_leave_work_for_one_that_can():
    bad = replace(PLAIN, format="256qam", snr_db=12).capture(6000)[1]
    receiver = poltrack.receiver(sample_rate=RATE)
    for samples in [bad] * 5 + [PLAIN.capture(6000)[1]]:
        assert not receiver.locked()
        receiver.process(samples)
        receiver._core.interrupt()
    assert receiver.locked()


@pytest.mark.slow
def test_a_getter_and_a_setter_return_while_a_search_runs():
    receiver = poltrack.receiver(sample_rate=RATE)
    work = threading.Thread(
        target=receiver.process,
        args=(replace(PLAIN, format="256qam", snr_db=12).capture(20_000)[1], True),
    )
    work.start()
    calls = 0
    while work.is_alive():
        receiver.set_frequency_offset(None)
        calls += "enough samples" in receiver.status()["cause"]
    assert calls > 1000  # One that waited would return once or twice.


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{"pilots": poltrack.pilots.periodic("qpsk", 4096)}, {"tracker": poltrack.kabsch("64qam")}],
)
def test_the_report_agrees_with_locked_and_gives_the_cause(options):
    receiver = poltrack.receiver(**PLAIN.receiver_arguments(), **options)
    graph, log = gr.top_block(), blocks.message_debug()
    for port, row in enumerate(PLAIN.capture(140_000)[1]):
        graph.connect(blocks.vector_source_c(row), (receiver, port))
        graph.connect((receiver, port), blocks.null_sink(gr.sizeof_gr_complex))
    graph.msg_connect(receiver, "report", log, "store")
    graph.run()
    reports = [pmt.to_python(log.get_message(index)) for index in range(log.num_messages())]
    assert [report["locked"] for report in reports] == [receiver.locked()] * 2 == [False] * 2
    assert next(iter(options)) in reports[-1]["cause"]


def test_short_outages_are_left_out():
    symbols = poltrack.channel(BAUD, 1e5, 1e3, 23).process(
        poltrack.transmitter("16qam").generate(50_000)
    )
    outages = (20_500, 30_750, 41_000)
    for first in outages:
        symbols[:, first : first + 450] = noise((2, 450), first)
    receiver = poltrack.receiver("16qam", BAUD, BAUD)
    receiver.process(symbols, last=True)
    edges = np.ravel(receiver._segments())[1:-1].reshape(-1, 2) - np.c_[list(outages)]
    assert all(-1500 < lost <= 0 and 420 < found < 2000 for lost, found in edges)


def test_a_receiver_that_is_dropped_is_freed():
    def blocks_alive():
        gc.collect()
        return gr.basic_block_ncurrently_allocated()

    before = blocks_alive()
    receivers = [poltrack.receiver(sample_rate=1, tracker=t) for t in (None, poltrack.kabsch("4"))]
    assert blocks_alive() > before
    del receivers
    assert blocks_alive() == before


@pytest.mark.parametrize("level", [1e-10, 1e-5, 1e7, 1e11])
def test_any_level_will_do(level):
    status = untold(PLAIN.capture(8000)[1] * np.float32(level))[0]
    assert (status["format"], status["snr_db"]) == ("pm-16qam", pytest.approx([18] * 2, abs=0.5))


@pytest.mark.parametrize("snr_db", [7, 12, None])
def test_bpsk_at_rest_keeps_the_noise_of_q(snr_db):
    sent = poltrack.transmitter("bpsk").generate(10_000)
    samples = poltrack.pulse_shaper(1, 4, 0.35).process(sent, True)[0].real.astype(complex)
    if snr_db:
        samples += noise(samples.size) * 2 * 10 ** (-snr_db / 20)
    report = poltrack.recover(samples, sample_rate=4).report
    assert report["format"] == "pm-bpsk"
    assert (
        report["snr_db"][0] == pytest.approx(snr_db, abs=0.25)
        if snr_db
        else report["snr_db"][0] > 40
    )


@pytest.mark.parametrize("format", ["bpsk", "qpsk", "16qam"])
def test_rectangular_pulses_keep_their_carrier(format):
    pulses = np.repeat(poltrack.transmitter(format).generate(8000), 8, axis=1)
    samples = poltrack.channel(8, 1e-6, 0, 19, frequency_offset=0.01).process(pulses)
    status = untold(samples, 8, rolloff=1)[0]
    assert (status["format"], status["frequency_offset"]) == (
        f"pm-{format}",
        pytest.approx(0.01, abs=1e-4),
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_one_polarization_does_not_lock_as_two(seed):
    link = replace(PLAIN, format="qpsk", snr_db=20, sps=4, rolloff=0.35, polarizations=1)
    assert "one polarization" in untold(link.capture(6000, seed)[1], link.sample_rate)[0]["cause"]


def test_it_follows_a_rate_that_halves_without_a_break():
    symbols = poltrack.transmitter("qpsk").generate(80_000)
    halves = [
        poltrack.pulse_shaper(rate, 4, 0.35).process(part, True)[0]
        for rate, part in zip((1, 0.5), np.hsplit(symbols, 2), strict=True)
    ]
    samples = np.concatenate(halves)
    status = untold(samples + 0.1 * noise(samples.size), 4, polarizations=1, inputs=1)[0]
    assert status["symbol_rate"] == pytest.approx(0.5, rel=1e-4)
