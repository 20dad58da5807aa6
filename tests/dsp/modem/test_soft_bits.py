# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack import _native
from gnuradio.poltrack._link.paper import nominal_link
from scipy import special, stats
from support import in_pieces, noise, run, tag

NATURAL_16QAM = (np.arange(4)[:, None] + 1j * np.arange(4)).ravel() - 1.5 - 1.5j

GRAY_16QAM = poltrack.modulation("pm-16qam").points[:16, 1]
UNEVEN_16QAM = GRAY_16QAM + 0.02 * np.sign(GRAY_16QAM.real)

# Each with an SNR at which soft decoding has work to do.
FORMATS = {
    "bpsk": ("pm-bpsk", 2),
    "qpsk": ("pm-qpsk", 4),
    "8psk": ("pm-8psk", 10),
    "8qam": ("pm-8qam", 9),
    "16qam": ("pm-16qam", 11),
    "natural labels": (NATURAL_16QAM, 11),
    "shaped 16qam": ("pcs-16qam-3.2", 8),
    "uneven levels": (UNEVEN_16QAM, 11),
    "cross": ("pm-32qam", 14),
    "shaped": ("pcs-64qam-4.4", 11),
    "shaped cross": ("pcs-128qam-6", 17),
    "1024qam": ("pm-1024qam", 28),
    "switched": ("ps-qpsk", 2),
    "scattered 4D": (noise((64, 2), 2), 9),
}


def in_noise(name, count, imbalance_db=0):
    format, snr_db = poltrack.modulation(FORMATS[name][0]), FORMATS[name][1]
    snr_db = np.array([snr_db, snr_db + imbalance_db])
    sent = poltrack.transmitter(format, 1, False).generate(count)
    return format, snr_db, sent, sent + noise(sent.shape) * 10 ** (-snr_db[:, None] / 20)


def exact(format, snr_db, received, sent):
    """The ratios by their definition in double precision, and the bits that were sent."""
    side = round(len(format.points) ** 0.5)
    parts = [([0, 1], format.points, format.probabilities)]
    if side**2 == len(format.points) == len(np.unique(format.points[:, 0])) ** 2:
        plane, priors = format.points[:side, 1:], format.probabilities.reshape(side, -1).sum(0)
        parts = [([0], plane, priors), ([1], plane, priors)]
    ratios, bits = [], []
    for rows, points, priors in parts:
        squares = abs(received[rows].T[:, None].astype(complex) - points) ** 2
        metrics = np.log(priors) - squares @ 10 ** (snr_db[rows] / 10)
        labels = abs(sent[rows].T[:, None] - points).sum(axis=2).argmin(axis=1)
        for place in reversed(range(len(points).bit_length() - 1)):
            ones = np.arange(len(points)) >> place & 1 == 1
            ratios.append(
                special.logsumexp(metrics[:, ones], 1) - special.logsumexp(metrics[:, ~ones], 1)
            )
            bits.append(ones[labels])
    return np.transpose(ratios).ravel(), np.transpose(bits).ravel()


def gmi_of(format, ratios, bits):
    lost = np.logaddexp(0, np.where(bits, -ratios, ratios).astype(float)).mean() / np.log(2)
    return stats.entropy(format.probabilities, base=2) - format.bits_per_symbol * lost


@pytest.mark.parametrize("name", FORMATS)
def test_ratios_are_exact(name, simd_target):
    format, snr_db, sent, received = in_noise(name, 141, imbalance_db=2)
    expected = np.clip(exact(format, snr_db, received, sent)[0], -40, 40)
    demapper = poltrack.soft_demapper(format, snr_db, limit=40)
    np.testing.assert_allclose(demapper.process(received), expected, atol=2e-3)
    np.testing.assert_allclose(in_pieces(demapper, received, longest=18), expected, atol=2e-3)


@pytest.mark.parametrize("snr_db", [-30, 0, 12, 18, 24, 35, 60])
@pytest.mark.parametrize("outer_odds", [1, 1e-6, 50])
def test_the_closed_form_of_16qam_holds_for_any_sample(snr_db, outer_odds, simd_target):
    priors = outer_odds ** ((abs(GRAY_16QAM.real) > 0.5) * 1.0 + (abs(GRAY_16QAM.imag) > 0.5))
    format = poltrack.modulation(GRAY_16QAM, priors / priors.sum())
    values = np.r_[np.linspace(-2, 2, 401), np.geomspace(1e-8, 1e3, 100)]
    received = np.array([values + 1j * values[::-1], 0.3 - 1j * values], np.complex64)
    expected = exact(format, np.array([snr_db, snr_db]), received, received)[0]
    np.testing.assert_allclose(
        poltrack.soft_demapper(format, snr_db, limit=60).process(received),
        np.clip(expected, -60, 60),
        atol=2e-3 + 2e-7 * 10 ** (snr_db / 10),  # the metrics' rounding
    )


@pytest.mark.parametrize("name", ["16qam", "cross"])
@pytest.mark.parametrize("bad", [0, 1e-30, 1e9, -np.inf, np.nan, complex(1, -np.nan)])
def test_an_erasure_gives_zeros_and_spares_its_neighbours(name, bad, simd_target):
    format, snr_db, _, received = in_noise(name, 200)
    demapper = poltrack.soft_demapper(format, snr_db)
    expected = demapper.process(received).reshape(200, 2, -1)
    for symbol, row in ((3, 0), (100, 1), (199, 0)):
        received[row, symbol], expected[symbol, row] = bad, 0
    np.testing.assert_array_equal(demapper.process(received), expected.ravel())


def test_a_long_array_gives_the_same_as_its_pieces():
    format, snr_db, _, received = in_noise("16qam", 300_001)
    demapper = poltrack.soft_demapper(format, snr_db)
    np.testing.assert_array_equal(
        demapper.process(received), in_pieces(demapper, received, longest=50_000)
    )


@pytest.mark.parametrize("name", [name for name in FORMATS if name != "1024qam"])
def test_gmi_is_that_of_exact_ratios(name):
    format, snr_db, sent, received = in_noise(name, 6000, imbalance_db=2)
    ratios, bits = exact(format, snr_db, received, sent)
    expected = gmi_of(format, ratios, bits)
    demapper, probe = poltrack.soft_demapper(format), poltrack.ser_probe(format, False)
    assert gmi_of(format, demapper.process(received), bits) == pytest.approx(expected, abs=0.02)
    assert demapper.snr_db() == pytest.approx(snr_db, abs=0.6)
    probe.process(received, sent)
    assert probe.gmi() == pytest.approx(expected, abs=0.015)


def test_gmi_of_qpsk_is_the_binary_channels_capacity(simd_target):
    format, snr_db, sent, received = in_noise("qpsk", 100_003)
    snr = 10 ** (snr_db[0] / 10)
    lost = stats.norm(2 * snr, 2 * np.sqrt(snr)).expect(lambda ratio: np.logaddexp(0, -ratio))
    probe = poltrack.ser_probe(format)
    probe.process(1j * received[::-1], sent)
    assert probe.gmi() == pytest.approx(4 * (1 - lost / np.log(2)), abs=0.015)


def test_gmi_stays_within_the_entropy_of_what_was_sent():
    points = poltrack.modulation("pm-64qam").points
    law = poltrack.modulation("pcs-64qam-5.8").probabilities
    sent = points[np.random.default_rng(0).choice(len(law), 50_000, p=law)].T
    probe = poltrack.ser_probe("pm-64qam")
    probe.process(sent, sent)
    assert probe.gmi() == pytest.approx(11.6, abs=0.02)


def test_an_outage_carries_no_information():
    sent = poltrack.transmitter("pm-16qam").generate(30_000)
    probe = poltrack.ser_probe("pm-16qam")
    assert np.isnan(probe.gmi())
    probe.process(np.hstack([sent[:, :10_000], noise((2, 10_000)), sent[:, 20_000:]]), sent)
    assert probe.gmi() == pytest.approx(8 * 2 / 3, abs=0.1)


@pytest.mark.parametrize("name", ["16qam", "cross"])
def test_simulated_links_give_the_gmi_of_noise_alone(name):
    format, snr_db, sent, received = in_noise(name, 100_000)
    probe = poltrack.ser_probe(format)
    probe.process(received, sent)
    link = nominal_link(format, esn0_db=snr_db[0] + 3.01, linewidth=0, pol_linewidth=0)
    rows = _native.run_links(format, True, link.fibre, None, False, 0, 16, 0, 32_768, 0, True)
    bits, symbols = (
        sum(row[key] for row in rows) for key in ("information", "information_symbols")
    )
    assert bits / symbols == pytest.approx(probe.gmi(), abs=0.05)


def test_signs_are_the_bits_that_the_mapper_took():
    data = np.random.default_rng(0).integers(0, 256, 3000, np.uint8)
    for format in ("ps-qpsk", "pm-8qam", "pm-64qam"):
        symbols = run(poltrack.mapper(format, False), [data]).data
        ratios = poltrack.soft_demapper(format).process(symbols)
        np.testing.assert_array_equal(np.packbits(ratios > 0), data)


def test_a_stream_gives_the_same_however_it_is_cut():
    format, _, _, received = in_noise("16qam", 5000)
    whole = poltrack.soft_demapper(format).process(received)
    demapper = poltrack.soft_demapper(format)
    np.testing.assert_array_equal(in_pieces(demapper, received), whole)
    demapper.reset()
    streams = run(demapper, received.astype(np.complex64), 1, [[tag(30, "here")]], cut=8 * 13)
    np.testing.assert_array_equal(streams.data[0], whole)
    assert streams.tags == [[(240, "here", None)]]


def test_the_estimate_follows_the_noise_and_passes_over_erasures():
    format, snr_db, sent, received = in_noise("16qam", 40_000)
    demapper = poltrack.soft_demapper(format)
    spoilt = sent + 0.03 * noise(sent.shape)
    spoilt[:, :3000], spoilt[0, 5000:9000], spoilt[1, 9000:9100] = 0, np.nan, 1e30
    ratios = demapper.process(spoilt).reshape(-1, 2, 4).transpose(1, 0, 2)
    assert demapper.snr_db() == pytest.approx((30.5, 30.5), abs=0.4)
    np.testing.assert_array_equal(ratios.any(axis=2), (abs(spoilt) > 0) & (abs(spoilt) < 2))
    assert abs(ratios).max() == 20
    demapper.process(received)
    assert demapper.snr_db() == pytest.approx(snr_db, abs=0.5)
    demapper.set_snr_db(7)
    assert demapper.snr_db() == pytest.approx((7, 7))


@pytest.mark.parametrize(
    "bad",
    [
        {"format": [1, 1j, -1]},
        *({"snr_db": value} for value in (np.nan, np.inf, "12", [], [1, 2, 3], 1j)),
        *({"limit": value} for value in (0, np.nan, 61)),
    ],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        poltrack.soft_demapper(**{"format": "pm-qpsk", **bad})
