# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of the data path with one polarization, against theory and the sent data."""

import numpy as np
import pytest
from gnuradio import digital, poltrack
from scipy.special import erfc, logsumexp
from support import filtered, in_pieces, noise, root_raised_cosine, run, tag

ONE = {"polarizations": 1}
FORMATS = ["bpsk", "qpsk", "8psk", "8qam", "16qam", "32qam", "32apsk", "64qam", "1024qam"]
FRAME = poltrack.pilots.periodic("qpsk", 2048, 128, 32, **ONE)


def points_of(format):
    """The 2D points, by label."""
    points = poltrack.modulation(format).points
    return points[: round(len(points) ** 0.5), 1]


def symbols(format, count, seed=0):
    return np.random.default_rng(seed).choice(points_of(format), (1, count)).astype(np.complex64)


def radio(sent, snr_db, seed=0, offset=0.0, linewidth=0.0):
    """A channel in NumPy. Rates are per sample."""
    rng = np.random.default_rng(seed)
    steps = 2 * np.pi * offset + rng.normal(0, np.sqrt(2 * np.pi * linewidth), sent.shape[1])
    carrier = np.exp(1j * (np.cumsum(steps) + rng.uniform(0, 2 * np.pi)))
    return (sent * carrier + 10 ** (-snr_db / 20) * noise(sent.shape, seed + 1)).astype("c8")


def shaped(sent, sps=4, rolloff=0.35):
    impulses = np.kron(sent, np.eye(sps)[0])
    return sps * filtered(impulses, lambda f: root_raised_cosine(sps * f, rolloff))


def framed(format, frames, frame=FRAME, seed=0):
    """A payload, and the frames that hold it."""
    payload = symbols(format, frames * frame.payload_length, seed)
    sent = np.zeros((frames, frame.frame_length), np.complex64)
    sent[:, frame.positions] = frame.values
    sent[:, frame.payload_positions] = payload.reshape(frames, -1)
    return payload, sent.reshape(1, -1)


def snr_db(received, sent):
    """With no delay, gain or rotation forgiven."""
    assert received.shape == sent.shape
    return -10 * np.log10(np.mean(abs(received - sent) ** 2))


@pytest.mark.parametrize("format", ["16qam", "pcs-64qam-4.5"])
def test_the_transmitter_sends_the_x_of_two(format):
    expected = poltrack.transmitter(format, 5).generate(1001)[:1]
    source = poltrack.transmitter(format, 5, **ONE)
    np.testing.assert_array_equal(np.hstack([source.generate(n) for n in (1, 0, 1000)]), expected)


@pytest.mark.parametrize("format", FORMATS)
def test_bytes_are_mapped_by_label_and_come_back_under_a_rotation(format):
    points = points_of(format)
    bits = len(points).bit_length() - 1
    data = np.random.default_rng(bits).integers(0, 256, 30 * bits, np.uint8)
    labels = np.unpackbits(data).reshape(-1, bits) @ 2 ** np.arange(bits)[::-1]
    (plain,) = run(poltrack.mapper(format, False, **ONE), [data], 1, cut=7).data
    np.testing.assert_allclose(plain, points[labels], atol=1e-6)
    (coded,) = run(poltrack.mapper(format, **ONE), [data], 1).data
    (back,) = run(poltrack.demapper(format, **ONE), [-coded], 1, cut=5).data
    np.testing.assert_array_equal(back[1:], data[1:])


def test_the_stock_decoder_reads_the_mapper():
    stock = digital.constellation_16qam().base()
    data = np.arange(256, dtype=np.uint8)
    sent = run(poltrack.mapper(stock, False, **ONE), [data], 1).data[0]
    scale = np.sqrt(np.mean(np.abs(stock.points()) ** 2))
    (labels,) = run(digital.constellation_decoder_cb(stock), [scale * sent], 1).data
    np.testing.assert_array_equal(16 * labels[::2] + labels[1::2], data)


@pytest.mark.parametrize(("format", "snr"), [("bpsk", 13), ("8psk", 24), ("64qam", 30)])
def test_frames_carry_bytes_through_noise_a_slip_and_a_loss(format, snr):
    settings = {"format": format, "differential": False, "period": 256, **ONE}
    each = 32 * (len(points_of(format)).bit_length() - 1)
    data = np.random.default_rng(snr).integers(1, 256, 6 * each - 5, np.uint8)
    (sent,) = run(poltrack.framer(**settings, preamble=3000), [data], 1, cut=333).data
    frames = sent[3000:-3000].reshape(6, 104 + 256)
    frames[2:] *= -1
    frames[4, :64] = 0
    deframer = poltrack.deframer(**settings)
    received = run(deframer, [sent + 10 ** (-snr / 20) * noise(len(sent))], 1, cut=50)
    data[4 * each : 5 * each] = 0
    np.testing.assert_array_equal(received.data[0], data)
    assert (received.tags[0], deframer.slips()) == ([(4 * each, "lost", 1)], 1)


def test_random_bpsk_is_never_taken_for_a_sync_word():
    """A sync word of 32 symbols would be found about five times."""
    deframer = poltrack.deframer("bpsk", **ONE)
    assert run(deframer, symbols("bpsk", 2_000_000), 1).data[0].size == 0


def test_the_channel_has_its_noise_its_offset_and_its_linewidth():
    ones = np.ones((1, 100_000), np.complex64)
    noisy = poltrack.channel(1, 0, 0, 7, random_start=False, **ONE).process(ones)
    assert snr_db(noisy, ones) == pytest.approx(7, abs=0.05)
    link = poltrack.channel(1e6, 100, 0, np.inf, 3, frequency_offset=2e4, **ONE)
    carrier = in_pieces(link, ones)
    np.testing.assert_allclose(abs(carrier), 1, atol=1e-4)
    steps = np.diff(np.unwrap(np.angle(carrier[0])))
    assert (steps.mean(), steps.var()) == pytest.approx(2 * np.pi * np.r_[0.02, 1e-4], rel=0.02)
    link.reset()
    streamed, matrices = run(link, ones[:, :500], 2, [[tag(7, "mark")]]).data
    np.testing.assert_array_equal(streamed, carrier[0, :500])
    np.testing.assert_allclose(matrices.reshape(-1, 4), np.outer(streamed, [1, 0, 0, 1]), atol=1e-4)


@pytest.mark.parametrize(
    ("stage", "settings"),
    [
        (poltrack.pulse_shaper, (1, 2.7, 0.2, 30, 0.1, 0.01)),
        (poltrack.dispersion, (56e9, 500, 0, 0.3, 1550e-9, 30e9)),
        (poltrack.iq_impairment, (1, [0, 0.3, 0, 0], 5, 1, -20, 0.4, 0.3, [(9, -9)], [(0.1, -9)])),
    ],
)
def test_a_stage_gives_the_x_of_two(stage, settings):
    samples = noise((2, 3000)).astype(np.complex64)
    expected = stage(*settings).process(samples, last=True)[:1]
    ours = stage(*settings, **ONE).process(samples[0], last=True)
    np.testing.assert_allclose(ours, expected, atol=1e-5)
    np.testing.assert_array_equal(run(stage(*settings, **ONE), samples[:1], 1, cut=99).data, ours)


@pytest.mark.parametrize("format", FORMATS)
def test_soft_bits_are_the_sums_over_the_points(format):
    points = points_of(format)
    bits = len(points).bit_length() - 1
    snr = 3.0 * bits
    received = symbols(format, 1301) + 10 ** (-snr / 20) * noise((1, 1301))
    metrics = -(abs(received.T - points) ** 2) * 10 ** (snr / 10)
    ones = np.arange(len(points)) >> np.arange(bits)[::-1, None] & 1 == 1
    ratios = [logsumexp(metrics[:, one], 1) - logsumexp(metrics[:, ~one], 1) for one in ones]
    expected = np.clip(np.transpose(ratios), -20, 20).ravel()
    demapper = poltrack.soft_demapper(format, snr, **ONE)
    np.testing.assert_allclose(demapper.process(received), expected, atol=0.01)
    streamed = run(demapper, received, 1, [[tag(100, "mark")]], cut=70)
    np.testing.assert_allclose(streamed.data[0], expected, atol=0.01)
    assert streamed.tags == [[(100 * bits, "mark", None)]]


def test_the_soft_demapper_estimates_the_noise():
    demapper = poltrack.soft_demapper("16qam", **ONE)
    demapper.process(symbols("16qam", 50_000) + 10 ** (-11 / 20) * noise((1, 50_000)))
    assert demapper.snr_db() == pytest.approx((11,), abs=0.5)


def test_the_probe_counts_what_theory_says():
    sent = symbols("qpsk", 100_000)
    received = 1j * np.roll(sent + 0.5 * noise(sent.shape), 37)
    probe = poltrack.ser_probe("qpsk", False, window=50_000, **ONE)
    report = run(probe, [received[0], 3 * sent[0]], 0, messages="report").messages[-1]
    ber = erfc(np.sqrt(2)) / 2
    assert (probe.ber(), probe.ser()) == pytest.approx((ber, 2 * ber - ber**2), rel=0.05)
    assert probe.bit_errors() == round(2 * probe.ber() * probe.symbols())
    assert probe.snr_db() + report["snr_db"] == pytest.approx((6.02, 6.02), abs=0.05)
    ratios = np.random.default_rng(0).normal(8, 4, 1_000_000)
    assert probe.gmi() == pytest.approx(2 - 2 * np.log2(1 + np.exp(-ratios)).mean(), abs=0.01)
    on_arrays = poltrack.ser_probe("qpsk", False, **ONE)
    on_arrays.process(received, sent)
    assert (on_arrays.errors(), on_arrays.delay()) == (probe.errors(), 37)


@pytest.mark.parametrize(
    ("format", "snr"), [("bpsk", 7), ("qpsk", 9), ("8psk", 15), ("16qam", 16), ("64qam", 23)]
)
def test_the_auto_tracker_follows_the_carrier(format, snr):
    offset = np.random.default_rng(snr).uniform(-0.05, 0.05)
    sent = symbols(format, 60_000, snr)
    received = 0.01 * radio(sent, snr, snr, offset, 1e-5)
    tracker = poltrack.auto_tracker(format, **ONE)
    tracked = tracker.process(received)
    probe = poltrack.ser_probe(format, skip=15_000, **ONE)
    probe.process(tracked, sent)
    assert (tracker.locked(), probe.slips()) == (True, 0)
    assert probe.snr_db()[0] == pytest.approx(snr - 0.15, abs=0.25)
    assert tracker.snr_db() == pytest.approx(snr, abs=0.7)
    assert tracker.frequency_offset() == pytest.approx(offset, abs=1e-4)
    assert tracker.linewidth() == pytest.approx(1e-5, rel=0.5)
    assert np.isnan([tracker.pdl_db(), tracker.sop_rate(), tracker.pol_linewidth()]).all()
    tracker.reset()
    np.testing.assert_array_equal(run(tracker, received, 1, cut=777).data, tracked)


def test_noise_gives_the_search_no_carrier_offset():
    """The fourth power of 32-APSK shows no tone, and its rings also fit at false offsets."""
    sent = symbols("32apsk", 60_000, 4)
    offset = np.random.default_rng(4).uniform(-0.005, 0.005)
    tracker = poltrack.auto_tracker("32apsk", **ONE)
    tracker.process(radio(sent, 19, 4, offset, 3e-6))
    assert tracker.frequency_offset() == pytest.approx(offset, abs=1e-4)


@pytest.mark.parametrize("format", ["bpsk", "qpsk", "16qam"])
def test_no_tracker_locks_on_noise(format):
    for tracker in poltrack.auto_tracker(format, **ONE), poltrack.pilot_tracker(format, FRAME):
        assert run(tracker, noise((1, 100_000)), 1, messages="lock").messages == []


def test_the_phase_search_has_one_port():
    sent = symbols("16qam", 3000)
    search = poltrack.bps("16qam", **ONE)
    (tracked,) = run(search, sent * np.exp(0.3j), 1).data
    assert snr_db(tracked[1000:], np.roll(sent[0], search.delay())[1000:]) > 25
    assert search.input_signature().max_streams() == 1


def test_the_inserter_builds_the_frames():
    payload, sent = framed("16qam", 3)
    np.testing.assert_array_equal(run(poltrack.pilot_inserter(FRAME), payload, 1).data, sent)


@pytest.mark.parametrize(("format", "snr"), [("qpsk", 2), ("16qam", 9), ("256qam", 24)])
@pytest.mark.parametrize("seed", range(4))
def test_the_pilot_tracker_gives_the_payload_as_it_was_sent(format, snr, seed):
    rng = np.random.default_rng(seed)
    length, preamble, spacing = rng.integers([1000, 64, 8], [5000, 256, 33]).tolist()
    frame = poltrack.pilots.periodic("qpsk", length, preamble, spacing, seed, **ONE)
    payload, sent = framed(format, 60_000 // length, frame, seed)
    offset, late = rng.uniform(-0.2, 0.2), rng.integers(preamble + 300, length)
    received = 10 ** rng.uniform(-6, 6) * radio(sent, snr, seed, offset, 2e-6)[:, late:]
    tracker = poltrack.pilot_tracker(format, frame)
    tracked = tracker.process(received.conj() if seed % 2 else received, last=True)
    assert snr_db(tracked, payload[:, frame.payload_length :]) > snr - 0.4
    assert tracker.mean_snr_db() == pytest.approx([snr], abs=0.5)
    assert tracker.frequency_offset() == pytest.approx(offset * (-1) ** seed, abs=1e-4)


def test_the_pilots_undo_a_slip_and_keep_the_frames_across_an_outage():
    payload, sent = framed("16qam", 20)
    sent[:, 15_000:] *= 1j
    sent[:, 12 * 2048 : 14 * 2048] = 0
    received = radio(sent, 18, offset=0.01)
    tracker = poltrack.pilot_tracker("16qam", FRAME)
    streamed = run(tracker, received, 1, cut=501)
    errors = (abs(streamed.data[0] - payload[0]) ** 2).reshape(20, -1).mean(axis=1)
    assert errors[np.r_[:7, 8:11, 15:20]].max() < 0.02
    assert (errors[7] < 0.06, tracker.slips()) == (True, 1)
    frames = [(offset, value) for offset, key, value in streamed.tags[0] if key == "frame"]
    assert frames == [(k * FRAME.payload_length, k) for k in range(20)]
    assert {12, 13} <= {value for _, key, value in streamed.tags[0] if key == "lost"}
    tracker.reset()
    np.testing.assert_array_equal(tracker.process(received, last=True), streamed.data)


@pytest.mark.parametrize(
    ("format", "snr", "inputs"), [("qpsk", 3, 1), ("16qam", 10, 1), ("64qam", 17, 2)]
)
def test_the_receiver_gives_the_payload(format, snr, inputs):
    payload, sent = framed(format, 25)
    wave = np.array([[[1]], [[0.6], [0.8j]]][inputs - 1]) * shaped(sent)
    received = radio(wave, snr - 10 * np.log10(4), snr, 0.01, 5e-7)
    receiver = poltrack.receiver(format, 1, 4, 0.35, inputs=inputs, pilots=FRAME, **ONE)
    streamed = run(receiver, received, 1)
    count = 24 * FRAME.payload_length
    achieved = snr_db(streamed.data[0][:count], payload[0, :count])
    assert achieved > snr - 0.5
    assert (FRAME.payload_length, "frame", 1) in streamed.tags[0]
    assert receiver.status()["pilots"]["snr_db"] == pytest.approx([achieved], abs=0.4)


@pytest.mark.parametrize(("seed", "length"), [(56, 2678), (144, 2229), (1, 3761), (2, 2537)])
def test_pilots_whose_grid_moves_with_each_frame_leave_no_alias(seed, length):
    frame = poltrack.pilots.periodic("qpsk", length, 0, 50, seed, **ONE)
    payload, sent = framed("8psk", 20, frame, seed)
    received = radio(sent, 20, seed, np.random.default_rng(seed).uniform(-0.05, 0.05), 1e-5)
    tracked = poltrack.pilot_tracker("8psk", frame).process(received, last=True)
    assert snr_db(tracked, payload) > 19.5


@pytest.mark.parametrize("seed", range(1, 4))
def test_blocks_of_pilots_that_are_far_apart_give_the_offset(seed):
    """The layout is that of DVB-S2."""
    places = np.r_[:90, np.add.outer(1530 + 1476 * np.arange(14), np.arange(36)).ravel()]
    frame = poltrack.pilots(22_194, places, symbols("qpsk", len(places), 50 + seed))
    payload, sent = framed("16apsk", 3, frame, seed)
    received = radio(sent, 11, seed, np.random.default_rng(seed).uniform(-0.05, 0.05), 1e-6)
    tracked = poltrack.pilot_tracker("16apsk", frame).process(received, last=True)
    assert snr_db(tracked, payload) > 10.7


@pytest.mark.slow
def test_the_pilots_hold_no_wrong_format():
    """8-PSK lies near the middle ring of 16-QAM, at which the search first looks."""
    frame = poltrack.pilots.periodic("qpsk", 1859, 0, 32, 120, **ONE)
    payload, sent = framed("8psk", 20, frame, 120)
    result = poltrack.recover(radio(shaped(sent, 2), 21, 120), sample_rate=2e6, pilots=frame)
    assert result.report["format"] == "pm-8psk"
    assert snr_db(result.symbols[:, :20_000], payload[:, :20_000]) > 23.5


@pytest.mark.parametrize("data_aided", [False, True])
def test_recover_with_pilots_or_with_all_symbols(data_aided):
    payload, sent = framed("16qam", 12)
    wave = radio(shaped(sent), 12 - 10 * np.log10(4), offset=-0.02)[0]
    told = {"data_aided": True} if data_aided else {"pilots": FRAME}
    result = poltrack.recover(wave, "16qam", sample_rate=4e6, reference=sent, **told)
    expected = (sent if data_aided else payload)[:, :20_000]
    assert snr_db(result.symbols[:, :20_000], expected) > 11.6
    x = np.sqrt(10**1.2 / 10)
    ber = (3 * erfc(x) + 2 * erfc(3 * x) - erfc(5 * x)) / 8
    assert result.report["reference"]["ber"] == pytest.approx(ber, rel=0.15)
    assert result.soft_bits().shape == (result.symbols.shape[1], 4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: poltrack.mapper("qpsk", polarizations=3), "polarizations must be 1 or 2, not 3"),
        (lambda: poltrack.pulse_shaper(1, 2, 0.1, polarizations=0), "must be 1 or 2, not 0"),
        (lambda: poltrack.transmitter("ps-qpsk", **ONE), "spans X and Y"),
        (lambda: poltrack.transmitter("qpsk", **ONE).set_format("ps-qpsk"), "spans X and Y"),
        (lambda: poltrack.auto_tracker("qpsk", **ONE).set_format("ps-qpsk"), "spans X and Y"),
        (lambda: poltrack.framer("ps-qpsk", **ONE), "spans X and Y"),
        (lambda: poltrack.pilot_tracker("ps-qpsk", FRAME), "spans X and Y"),
        (lambda: poltrack.channel(1, 0, 1e-6, 9, **ONE), "pol_linewidth must be 0 with one"),
        (lambda: poltrack.channel(1, 0, 0, 9, **ONE).set_pdl_db(1), "pdl_db must be 0 with one"),
        (lambda: poltrack.dispersion(1, dgd=1, **ONE), "dgd must be 0 with one"),
        (lambda: poltrack.iq_impairment(1, [0, 0, 1, 0], **ONE), "skews of Y must be 0"),
        (lambda: poltrack.iq_impairment(1, echoes=[(1, -9, 0, "YI")], **ONE), "XI or XQ"),
        (lambda: poltrack.soft_demapper("qpsk", [3, 4], **ONE), "snr_db must be from 0 to 1"),
        (lambda: poltrack.soft_demapper("qpsk", **ONE).process(noise((2, 9))), "a 1 x N array"),
        (lambda: poltrack.pilot_inserter(FRAME, 2), "1 for pilots of one polarization"),
        (lambda: poltrack.receiver(sample_rate=1, pilots=FRAME), "1 for pilots of one"),
    ],
)
def test_what_one_polarization_cannot_have(make, message):
    with pytest.raises(ValueError, match=message):
        make()
