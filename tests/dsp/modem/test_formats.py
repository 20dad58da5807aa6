# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, digital, dtv, gr, poltrack
from gnuradio.poltrack._link import theory
from support import noise, run, tag

BITS = {
    "ps-qpsk": 3,
    "pm-bpsk": 2,
    "pm-qpsk": 4,
    "pm-8psk": 6,
    "pm-8qam": 6,
    "pm-16qam": 8,
    "pm-16apsk": 8,
    "pm-32qam": 10,
    "pm-32apsk": 10,
    "pm-64qam": 12,
    "pm-128qam": 14,
    "pm-256qam": 16,
}
PSK8 = np.exp(2j * np.pi * np.arange(8) / 8)
CUSTOM = {"8psk": PSK8, "scattered 2D": noise(16, 1), "scattered 4D": noise((64, 2), 2)}


def plane_of(name):
    points = poltrack.modulation(name).points
    return points[: round(len(points) ** 0.5), 1]


@pytest.mark.parametrize("name", BITS)
def test_built_in_formats_have_unit_power(name):
    format = poltrack.modulation(name)
    assert format.bits_per_symbol == BITS[name]
    assert format.points.shape == (2 ** BITS[name], 2)
    np.testing.assert_allclose(
        np.mean(np.abs(format.points.astype(complex)) ** 2, axis=0), 1, atol=1e-6
    )


@pytest.mark.parametrize(
    ("name", "penalty"),
    [
        *((f"pm-{name}", 1) for name in ("bpsk", "8psk", "16qam", "64qam", "256qam", "1024qam")),
        ("pm-8qam", 4 / 3),
        ("pm-32qam", 1.17),
        ("pm-128qam", 1.1),
    ],
)
def test_neighbours_differ_in_one_bit_where_they_can(name, penalty):
    plane = plane_of(name)
    distance = np.abs(plane[:, None] - plane)
    pairs = np.argwhere(np.isclose(distance, distance[distance > 0].min(), rtol=1e-3))
    assert np.mean([int(a ^ b).bit_count() for a, b in pairs]) <= penalty


@pytest.mark.parametrize(
    ("name", "code_rate"),
    [
        ("16apsk", dtv.C3_4),
        ("16-APSK 3.15", dtv.C2_3),
        ("DP_16APSK_2.57", dtv.C9_10),
        ("32apsk", dtv.C3_4),
        ("32apsk-2.72-4.87", dtv.C4_5),
        ("32apsk-2.53-4.3", dtv.C9_10),
    ],
)
def test_apsk_has_the_points_and_labels_of_the_stock_modulator(name, code_rate):
    plane = plane_of(name)
    kind = {16: dtv.MOD_16APSK, 32: dtv.MOD_32APSK}[len(plane)]
    stock = dtv.dvbs2_modulator_bc(dtv.FECFRAME_NORMAL, code_rate, kind, dtv.INTERPOLATION_OFF)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_b(list(range(len(plane)))), stock, sink)
    top.run()
    points = np.array(sink.data())
    np.testing.assert_allclose(plane, points / np.mean(abs(points) ** 2) ** 0.5, atol=1e-5)
    canonical = poltrack.modulation(name).name
    np.testing.assert_array_equal(plane_of(canonical), plane)


@pytest.mark.parametrize("name", ["DP-16QAM", "16-QAM", "PM 16 qam", "pdm_16qam", "QAM16", "16"])
def test_names_as_people_write_them(name):
    assert poltrack.modulation(name).name == "pm-16qam"


@pytest.mark.parametrize(
    ("order", "entropy"), [(8, 2.5), (16, 3.25), (32, 4.5), (64, 5.4), (256, 7), (1024, 9.1)]
)
def test_shaped_names_give_maxwell_boltzmann(order, entropy):
    format = poltrack.modulation(f"PCS {order}-QAM {entropy:.3f}")
    assert format.name == f"pcs-{order}qam-{entropy}"
    law, energy = format.probabilities.reshape(order, -1).sum(0), abs(plane_of(format.name)) ** 2
    assert -law @ np.log2(law) == pytest.approx(entropy, abs=1e-6)
    assert law @ energy == pytest.approx(1, abs=1e-5)
    assert np.corrcoef(energy, np.log(law))[0, 1] == pytest.approx(-1, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "esn0_db"),
    [
        ("pm-bpsk", 7),
        ("pm-8psk", 17),
        ("pm-8qam", 15),
        ("pm-1024qam", 36),
        ("pcs-64qam-5.4", 21),
        ("pm-16apsk", 18),
        ("pm-32apsk-2.54-4.33", 21),
    ],
)
@pytest.mark.parametrize("differential", [False, True])
def test_theory_agrees_with_counted_errors(name, esn0_db, differential):
    sent = poltrack.transmitter(name).generate(300_000)
    probe = poltrack.ser_probe(name, differential)
    probe.process(poltrack.channel(1, 0, 0, esn0_db, random_start=False).process(sent), sent)
    assert probe.ser() == pytest.approx(theory.ser(name, esn0_db, differential), rel=0.07)


def test_any_scale_and_any_container_give_the_same_format():
    expected = poltrack.modulation(PSK8).points
    stock_2d = digital.constellation_calcdist(3 * PSK8, [], 8, 1)
    stock_4d = digital.constellation_calcdist(expected.ravel(), [], 8, 2)
    for format in (1e-4 * PSK8, list(PSK8), 50 * expected, stock_2d, stock_4d):
        np.testing.assert_allclose(poltrack.modulation(format).points, expected, atol=1e-6)
    assert poltrack.modulation(stock_4d).bits_per_symbol == 6


@pytest.mark.parametrize(
    "format",
    [
        "17qam",
        "8",
        "pcs-64qam",
        "pcs-64qam-6.1",
        "pcs-64qam-2",
        "pcs-64qam-5.4x",
        "pcs-64qam-nan",
        "pcs-8psk-2.5",
        "pcs-16apsk-3.5",
        "16apsk-1",
        "16apsk-2.8-5",
        "16apsk-2.8x",
        "16apsk-nan",
        "32apsk-2.8",
        "32apsk-5-2.8",
        "",
        None,
        16,
        [],
        [1],
        [1, 1],
        [0, 0],
        [1, np.nan],
        [1, np.inf],
        np.ones((4, 3)),
        ["a", "b"],
    ],
)
def test_bad_formats_are_named(format):
    with pytest.raises(ValueError, match="format"):
        poltrack.modulation(format)


@pytest.mark.parametrize(
    "block", [poltrack.transmitter, poltrack.mapper, poltrack.demapper, poltrack.ser_probe]
)
@pytest.mark.parametrize("format", [[1, -1], np.outer([1, 1j, -1, -1j], [1, 1])])
def test_differential_coding_needs_the_symmetry(block, format):
    with pytest.raises(ValueError, match="differential"):
        block(format)
    block(format, differential=False)


def test_bytes_need_a_power_of_two():
    with pytest.raises(ValueError, match="power of two"):
        poltrack.mapper([1, 1j, -1], differential=False)


@pytest.mark.parametrize("name", [*BITS, *CUSTOM])
def test_decisions_are_the_nearest_points(name, simd_target):
    format = poltrack.modulation(CUSTOM.get(name, name))
    samples = 1.2 * noise((2, 403))
    still = poltrack.tracker(
        format, 1, 0, 0, np.eye(2), agc=False, phase_step=0, sop_step=0, reacquire=False
    )
    x, y, *decisions = run(still, samples, outputs=4).data
    points = format.points
    nearest = [
        points[(np.abs(points - pair) ** 2).sum(axis=1).argmin()] for pair in np.array([x, y]).T
    ]
    np.testing.assert_allclose(np.array(decisions).T, nearest, atol=1e-5)


def test_a_large_2d_constellation_is_decided_without_its_square():
    plane = poltrack.modulation(noise(1024))
    data = np.random.default_rng(0).integers(0, 256, 5000, np.uint8)
    symbols = run(poltrack.mapper(plane, False), [data]).data
    np.testing.assert_array_equal(run(poltrack.demapper(plane, False), symbols, 1).data[0], data)


def test_a_label_is_a_row_of_the_points():
    data = np.arange(256, dtype=np.uint8)
    symbols = run(poltrack.mapper("pm-16qam", differential=False), [data]).data
    np.testing.assert_array_equal(np.array(symbols).T, poltrack.modulation("pm-16qam").points)


@pytest.mark.parametrize("name", [*BITS, "8psk"])
@pytest.mark.parametrize("differential", [False, True])
def test_bytes_come_back(name, differential):
    format = CUSTOM.get(name, name)
    data = np.random.default_rng(1).integers(0, 256, 1680, np.uint8)
    x, y = run(poltrack.mapper(format, differential), [data], cut=7).data
    step = {"pm-bpsk": -1, "pm-8psk": PSK8[1]}.get(name, 1j)
    turned = [step * x, -y] if differential else [x, y]
    back = run(poltrack.demapper(format, differential), turned, 1, cut=5).data[0]
    # Only the first symbol in each polarization lacks a sector to refer to.
    first = 3 if differential else 0
    np.testing.assert_array_equal(back[first:], data[first:])


def test_tags_follow_their_bits():
    mapped = run(
        poltrack.mapper("pm-qpsk"), [np.zeros(100, np.uint8)], tags=[[tag(30, "here")]], cut=9
    )
    assert mapped.tags == [[(60, "here", None)]] * 2


@pytest.mark.parametrize("name", ["ps-qpsk", "pm-16qam"])
def test_transmitter_draws_all_points_alike(name):
    points = poltrack.modulation(name).points
    sent = poltrack.transmitter(name).generate(1000 * len(points))
    drawn, counts = np.unique(sent.T, axis=0, return_counts=True)
    np.testing.assert_array_equal(drawn, np.unique(points, axis=0))
    assert np.abs(counts - 1000).max() < 140


def test_a_seed_gives_one_stream():
    whole = poltrack.transmitter("pm-64qam", seed=0).generate(1000)
    source = poltrack.transmitter("pm-64qam", seed=np.int64(0))
    np.testing.assert_array_equal(np.hstack([source.generate(n) for n in (1, 0, 333, 666)]), whole)
    assert np.mean(poltrack.transmitter("pm-64qam", seed=1).generate(1000) == whole) < 0.05
    with pytest.raises(ValueError, match="seed"):
        poltrack.transmitter("pm-qpsk", seed=-1)
