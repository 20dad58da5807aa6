# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver locks on, how near it comes to the linear limit, and what it refuses."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink
from scipy import io
from support import noise, shared
from testbed.setups import THRESHOLDS, limit_db, random_link, receive, score

BAUD = WaveformLink.symbol_rate
PLAIN = WaveformLink()
SHAPED = replace(PLAIN, transmitter=IqFaults(bandwidth=0.5), dgd=0.4, linewidth=100e3)
LINKS = {
    "16-QAM below the threshold": replace(PLAIN, snr_db=11.3),
    "64-QAM below the threshold": replace(PLAIN, format="64qam", snr_db=16.7),
    "Gaussian 64-QAM": replace(SHAPED, format="pcs-64qam-4.2", snr_db=13.5),
    "cables": replace(PLAIN, receiver=IqFaults((0.4, -3.2, 0, 1.7))),
    "cables behind a fibre": replace(
        PLAIN, receiver=IqFaults((0, 2.45, 1, -0.3)), dispersion_ps_nm=30_000
    ),
    "transmitter's skew": replace(PLAIN, transmitter=IqFaults((0, 0.35, 0.1, -0.25))),
    "leak": replace(PLAIN, transmitter=IqFaults(carrier_leak_db=-15)),
    "quadrature": replace(
        PLAIN,
        transmitter=IqFaults(quadrature_deg=-10, imbalance_db=1),
        receiver=IqFaults(quadrature_deg=12, imbalance_db=-2),
    ),
    "no offset": replace(
        PLAIN,
        frequency_offset=0,
        linewidth=1e3,
        transmitter=IqFaults((0, 0.1, 0, 0), 3),
        receiver=IqFaults((0, 0.1, 0, -0.1), 3),
    ),
    "a quarter off": replace(PLAIN, format="qpsk", sps=4, frequency_offset=0.25 * BAUD),
    "far off": replace(
        PLAIN, sps=5, frequency_offset=-1.8 * BAUD, receiver=IqFaults((0, 0.1, 0, 0))
    ),
    "a skew that moves the power to the image": replace(
        PLAIN, frequency_offset=0.25 * BAUD, receiver=IqFaults((0, 1, 0, 1))
    ),
    "the same, shaped": replace(
        PLAIN,
        format="pcs-64qam-4.4",
        frequency_offset=-0.5 * BAUD,
        receiver=IqFaults((0, 1, 2.3, 0)),
    ),
    "roll-off 0.01": replace(PLAIN, rolloff=0.01, clock_ppm=-200),
    "DGD": replace(PLAIN, dgd=2.6),
    "PDL": replace(PLAIN, pdl_db=6, snr_db=18),
    "rotation after DGD": replace(PLAIN, dgd=0.4, sop_rate=5e6),
    "one polarization": replace(PLAIN, polarizations=1, sop_rate=1e6, dgd=0.2),
}


@pytest.mark.parametrize("name", LINKS)
def test_each_fault_costs_little_more_than_it_must(name):
    link = LINKS[name]
    receiver, result = receive(link)
    assert (result.snr_db > limit_db(link) - 0.5, result.slips) == (True, 0)
    assert receiver.frequency_offset() == pytest.approx(link.frequency_offset, abs=1e-4 * BAUD)


@pytest.mark.parametrize(("seed", "format"), list(enumerate(THRESHOLDS)))
def test_every_format_with_every_mild_fault(seed, format):
    link = random_link(seed, format)
    result = receive(link, seed=seed)[1]
    assert (result.snr_db > limit_db(link, seed) - 0.5, result.slips) == (True, 0)


@pytest.mark.parametrize("name", ["64-QAM below the threshold", "Gaussian 64-QAM", "leak"])
def test_the_start_is_as_good_as_the_end(name):
    sent, samples = LINKS[name].capture(40_000)
    receiver = poltrack.receiver(**LINKS[name].receiver_arguments())
    symbols = receiver.process(samples, last=True)[:, receiver.delay() :]
    assert receiver._segments()[0][0] == 0
    assert score(symbols, sent, 0, 2100).snr_db > score(symbols, sent, 20_000).snr_db - 0.3


@pytest.mark.parametrize("dgd", [0.45, 0.8, 1.3, 2.6])
def test_x_and_y_come_out_on_the_same_symbol(dgd):
    for seed in range(2):
        first, second = receive(replace(PLAIN, dgd=dgd), 20_000, seed)[1].delays
        assert first == second


@pytest.mark.parametrize("seed", range(4))
def test_short_pulses_are_not_taken_for_a_skew(seed):
    sent = poltrack.transmitter("qpsk", seed).generate(20_000)
    pulses = np.kron(sent, [1.41, 1.41, 0, 0])  # return-to-zero, at half duty
    samples = poltrack.channel(4, 5e-6, 0, 9, seed, frequency_offset=0.02).process(pulses)
    receiver = poltrack.receiver("qpsk", 1, 4, rolloff=1)
    symbols = receiver.process(samples, last=True)[:, receiver.delay() :]
    assert receiver.measurements()["receiver_iq_skew"] == pytest.approx([0, 0], abs=0.03)
    assert score(symbols, sent).snr_db > 10.5


def prbs7(count):
    bits = [1] * 7
    while len(bits) < count:
        bits.append(bits[-7] ^ bits[-6])
    return np.array(bits)


@pytest.mark.parametrize(("format", "bits"), [("qpsk", 1), ("16qam", 2)])
def test_a_pattern_of_127_symbols(format, bits):
    levels = 2 * prbs7(127 * bits).reshape(-1, bits) @ 2 ** np.arange(bits) - (2**bits - 1)
    rows = np.array([np.roll(levels, delay) for delay in (0, 16, 32, 48)])
    sent = np.tile(rows[::2] + 1j * rows[1::2], 300)
    receiver = poltrack.receiver(format, BAUD, 2.5 * BAUD, 0.1)
    symbols = receiver.process(PLAIN.transmit(sent), last=True)[:, receiver.delay() :]
    assert receiver._segments() == [[0, pytest.approx(sent.shape[1], abs=2)]]
    result = score(symbols, sent)
    assert (result.snr_db > 15.6, result.slips) == (True, 0)


@pytest.mark.parametrize(("told", "channel"), [(None, 1), (1.3 * BAUD, 2), (-1.1 * BAUD, 0)])
def test_one_channel_of_three_is_picked(told, channel):
    links = [
        replace(PLAIN, sps=4, snr_db=22, frequency_offset=(0.02 + 1.17 * place) * BAUD)
        for place in (-1, 0, 1)
    ]
    sents, captures = zip(*(link.capture(20_000, i) for i, link in enumerate(links)), strict=True)
    receiver = poltrack.receiver(**links[0].receiver_arguments(), frequency_offset=told)
    symbols = receiver.process(sum(captures), last=True)[:, receiver.delay() :]
    assert score(symbols, sents[channel]).snr_db > 22 - 10 * np.log10(3) - 0.3


@pytest.mark.parametrize("real", [False, True])
def test_one_polarization_on_one_input(real):
    sent = poltrack.transmitter("64qam").generate(30_000)
    samples = poltrack.pulse_shaper(1, 4, 0.2, 40).process(sent, last=True)[0]
    turns = 0.22 * np.arange(samples.size)
    samples = (samples + noise(samples.size) * 2 * 10 ** (-22 / 20)) * np.exp(2j * np.pi * turns)
    receiver = poltrack.receiver("64qam", 1, 4, 0.2, polarizations=1, inputs=1)
    symbols = receiver.process(samples.real if real else samples, True)[:, receiver.delay() :]
    # Taking the real part folds the noise of the other sideband onto the signal.
    assert score(symbols, sent[:1]).snr_db == pytest.approx(22 - 3.01 * real, abs=0.25)
    assert receiver.frequency_offset() == pytest.approx(0.88, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sent", "told"),
    [
        ("16qam", "qpsk"),
        ("16qam", "ps-qpsk"),
        ("16qam", "8qam"),
        ("16qam", "32qam"),
        ("16qam", "256qam"),
        ("16qam", "pcs-64qam-4.4"),
        ("64qam", "16qam"),
        ("256qam", "16qam"),
        ("qpsk", "16qam"),
        ("qpsk", "8psk"),
    ],
)
def test_there_is_no_lock_on_another_format(sent, told):
    receiver = receive(
        replace(PLAIN, format=sent, snr_db={"256qam": 25, "64qam": 20}.get(sent, 18)),
        16_000,
        format=told,
    )[0]
    assert receiver._segments() == []
    assert f"locks with the format pm-{sent}" in receiver.status()["cause"]


WRONG = {
    "silence": (lambda samples: 0 * samples, "no signal"),
    "noise": (lambda samples: noise(samples.shape), "probably noise"),
    "copies": (lambda samples: samples[[0, 0]], "XI and YI are copies"),
    "one polarization": (
        lambda _: replace(PLAIN, polarizations=1).capture(16_000)[1],
        "locks with one polarization",
    ),
}


@pytest.mark.parametrize("name", WRONG)
def test_there_is_no_lock_on_what_is_not_two_signals(name):
    spoil, cause = WRONG[name]
    receiver = poltrack.receiver(**PLAIN.receiver_arguments())
    receiver.process(spoil(PLAIN.capture(16_000)[1]), last=True)
    assert (receiver.locked(), receiver._segments()) == (False, [])
    assert cause in receiver.status()["cause"]
    assert receiver.measurements()["dgd"] is None


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("skew", "told", "locks"), [(1, 1, True), (9, 0, False), (1, 0, False)])
def test_there_is_no_lock_on_i_and_q_of_different_symbols(skew, told, locks, seed):
    # Unmixed polarizations are the worst case, as each tributary then is one of the sent.
    sent = poltrack.transmitter("pcs-64qam-4.4", seed).generate(16_000)
    samples = poltrack.pulse_shaper(1, 2.5, 0.1).process(sent, last=True)
    samples = poltrack.channel(2.5, 3e-6, 0, 15, seed, False, 0.02).process(samples)
    samples = IqFaults((0, skew, 0, skew)).apply(samples, 2.5)
    receiver = poltrack.receiver("pcs-64qam-4.4", 1, 2.5, 0.1, skews=[0, told, 0, told])
    symbols = receiver.process(samples, last=True)[:, receiver.delay() :]
    assert bool(receiver._segments()) == locks
    assert (score(symbols, sent).snr_db > 15.5) == locks


def test_a_channel_is_picked_between_stronger_ones():
    links = [replace(PLAIN, sps=4, snr_db=30, frequency_offset=1.12 * i * BAUD) for i in (-1, 0, 1)]
    sents, captures = zip(*(link.capture(20_000, i) for i, link in enumerate(links)), strict=True)
    receiver = poltrack.receiver(**links[0].receiver_arguments(), frequency_offset=0.1 * BAUD)
    symbols = receiver.process(2 * captures[0] + captures[1] + 3 * captures[2], last=True)
    assert score(symbols[:, receiver.delay() :], sents[1]).snr_db > 30 - 10 * np.log10(14) - 0.4


@pytest.mark.slow
def test_the_lock_ends_when_the_format_changes():
    sent = np.hstack([poltrack.transmitter(name).generate(40_000) for name in ("16qam", "64qam")])
    receiver = poltrack.receiver(**PLAIN.receiver_arguments())
    receiver.process(replace(PLAIN, snr_db=22).transmit(sent), last=True)
    assert receiver._segments() == [[0, pytest.approx(39_300, abs=800)]]


def test_the_two_ends_and_the_fibre_are_measured_apart():
    link = replace(
        PLAIN,
        snr_db=18,
        transmitter=IqFaults((0, 0.08, 0, 0.08), -3, 0.6, -24),
        dgd=0.35,
        dispersion_ps_nm=1500,
        pdl_db=1.2,
        receiver=IqFaults((0.1, -0.1, 0, 0.15), 5, -0.8),
    )
    found = receive(link, dispersion_ps_nm=1360)[0].measurements()
    assert np.multiply(found["receiver_iq_skew"], BAUD) == pytest.approx([-0.2, 0.15], abs=0.005)
    assert found["receiver_quadrature_deg"] == pytest.approx([5, 5], abs=0.4)
    assert found["receiver_imbalance_db"] == pytest.approx([-0.8, -0.8], abs=0.08)
    # A rotation by 90 degrees exchanges I and Q, which changes the sign of all three.
    signs = np.sign(found["transmitter_iq_skew"])
    assert signs * found["transmitter_iq_skew"] * BAUD == pytest.approx([0.08, 0.08], abs=0.008)
    assert signs * found["transmitter_quadrature_deg"] == pytest.approx([-3, -3], abs=0.5)
    assert signs * found["transmitter_imbalance_db"] == pytest.approx([0.6, 0.6], abs=0.1)
    assert found["carrier_leak_db"] == pytest.approx([-24.3, -24.3], abs=0.5)
    assert found["dgd"] * BAUD == pytest.approx(0.35, abs=0.05)
    assert found["pdl_db"] == pytest.approx(1.2, abs=0.2)
    assert found["dispersion_ps_nm"] == pytest.approx(1500, abs=15)


def test_without_an_offset_the_two_ends_cannot_be_told_apart():
    found = receive(LINKS["no offset"], 20_000)[0].measurements()
    assert found["receiver_iq_skew"] == found["transmitter_iq_skew"] == [None, None]
    assert found["dgd"] is not None


@pytest.mark.slow
def test_a_measured_signal_on_a_carrier():
    samples = io.loadmat(shared("captures/16qam-on-a-carrier.mat"))["rsig"].ravel()
    receiver = poltrack.receiver("16qam", 3.125e9, 50e9, 0.1, polarizations=1, inputs=1)
    receiver.process(samples, last=True)
    assert receiver._segments() == [[0, 62_500]]
    assert receiver.measurements()["snr_db"] > 22.3
