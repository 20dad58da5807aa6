# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulator's faults against their formulas, with random values from all over their ranges."""

import numpy as np
import pytest
from gnuradio import poltrack
from support import error_db, filtered, in_pieces, noise, root_raised_cosine, run

SEEDS = range(6)
TRIBUTARIES = ["XI", "XQ", "YI", "YQ"]


def log_uniform(rng, lowest, highest):
    return lowest * (highest / lowest) ** rng.random()


def band_limited(count, seed):
    """Delays by a fraction of a sample are exact only away from the band's ends."""
    return filtered(noise((2, count), seed), lambda f: abs(f) < 0.4)


def random_disturbances(rng, rate):
    """The arguments of each fault of `channel`."""

    def frequency():
        return rate * log_uniform(rng, 1e-4, 0.5)

    return {
        "fade": {"fade_db": rng.uniform(1, 60), "fade_frequency": frequency()},
        "agc": {
            "agc_step_db": rng.uniform(-60, 60),
            "agc_interval": log_uniform(rng, 1, 3000) / rate,
        },
        "ramp": {"frequency_ramp": rng.choice([-1, 1]) * log_uniform(rng, 1e-9, 1e-3) * rate**2},
        "two carriers": {"xy_frequency_offset": rng.choice([-1, 1]) * frequency()},
        "tone": {"phase_tone": log_uniform(rng, 0.01, 1000), "phase_tone_frequency": frequency()},
        "dither": {"dither": log_uniform(rng, 0.01, 10), "dither_frequency": frequency()},
    }


def all_disturbances(rng, rate):
    faults = random_disturbances(rng, rate).values()
    return {name: value for fault in faults for name, value in fault.items()}


def launched(sent, rate, faults):
    """What enters the rotation, and the gain behind the noise."""
    k = np.arange(sent.shape[1])
    t = k / rate

    def sine(name):
        return faults.get(name, 0) * np.sin(2 * np.pi * faults.get(f"{name}_frequency", 0) * t)

    loss_db = faults.get("fade_db", 0) * np.sin(np.pi * faults.get("fade_frequency", 0) * t) ** 2
    phase = np.pi * faults.get("frequency_ramp", 0) * t**2 + sine("phase_tone")
    apart = np.pi * faults.get("xy_frequency_offset", 0) * np.outer([-1, 1], t)
    stepped = k // round(faults.get("agc_interval", 1 / rate) * rate) % 2
    field = (sent + sine("dither")) * 10 ** (-loss_db / 20) * np.exp(1j * (phase + apart))
    return field, 10 ** (stepped * faults.get("agc_step_db", 0) / 20)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ["fade", "agc", "ramp", "two carriers", "tone", "dither", "all"])
def test_a_disturbance_has_its_law_and_its_place(name, seed):
    rng = np.random.default_rng(seed)
    rate, sent = log_uniform(rng, 1e3, 1e11), noise((2, 10_000), seed)
    faults = all_disturbances(rng, rate) if name == "all" else random_disturbances(rng, rate)[name]
    plain = (rate, 1e-5 * rate, 1e-5 * rate, 20, seed, True, 0.01 * rate, 1e-3 * rate, 3)
    field, agc = launched(sent, rate, faults)
    ours = poltrack.channel(*plain, **faults).process(sent)
    np.testing.assert_allclose(ours / agc, poltrack.channel(*plain).process(field), 2e-4, 2e-4)


@pytest.mark.slow
def test_the_laws_hold_in_a_long_stream():
    faults = {"frequency_ramp": 1e-7 / 3, "xy_frequency_offset": 0.01 / 7}
    sent = np.ones((2, 2_000_000), np.complex64)
    ours = poltrack.channel(1, 0, 0, np.inf, random_start=False, **faults).process(sent)
    assert abs(ours - launched(sent, 1, faults)[0]).max() < 1e-4


def test_the_jones_matrix_holds_all_but_the_dither():
    faults = all_disturbances(np.random.default_rng(1), 1) | {"dither": 0}
    sent = noise((2, 1000))
    channel = poltrack.channel(1, 1e-3, 1e-3, np.inf, pdl_db=2, **faults)
    *received, jones = run(channel, sent, outputs=3).data
    jones = jones.reshape(-1, 2, 2)
    sizes = np.linalg.norm(jones, axis=(1, 2))
    assert (abs(np.einsum("kab,bk->ak", jones, sent) - received) / sizes).max() < 1e-4
    channel.reset()
    channel.process(sent[:, :777])
    np.testing.assert_allclose(channel.jones(), jones[777], atol=1e-5 * sizes[777])


def test_neither_cuts_nor_setters_move_a_disturbance(simd_target):
    sent = noise((2, 5000))
    channel = poltrack.channel(1, 1e-4, 1e-5, 15, **all_disturbances(np.random.default_rng(2), 1))
    whole = channel.process(sent)
    channel.reset()
    np.testing.assert_array_equal(in_pieces(channel, sent), whole)
    channel.reset()
    np.testing.assert_array_equal(run(channel, sent, cut=37).data, whole)
    channel.reset()
    channel.process(sent[:, :1234])
    channel.set_esn0_db(15)
    np.testing.assert_array_equal(channel.process(sent[:, 1234:]), whole[:, 1234:])


def test_a_new_symbol_rate_keeps_the_phase_and_the_frequency_in_hz():
    ones = np.ones((2, 110))
    channel = poltrack.channel(100, 0, 0, np.inf, random_start=False, xy_frequency_offset=2)
    channel.process(ones)
    with pytest.raises(ValueError, match=r"^xy_frequency_offset"):
        channel.set_symbol_rate(3)
    channel.set_symbol_rate(400)
    expected = np.exp(2j * np.pi * (1.1 + np.arange(110) / 400))
    np.testing.assert_allclose(channel.process(ones)[1], expected, atol=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_jitter_is_the_waveform_at_other_times(seed):
    rng = np.random.default_rng(seed)
    baud, rolloff = log_uniform(rng, 1e3, 1e11), log_uniform(rng, 0.01, 1)
    ppm = rng.uniform(-5e3, 5e3)
    rate = baud * (1 + rolloff) * log_uniform(rng, 1.001, 8)
    jitter, frequency = log_uniform(rng, 0.02, 1000) / baud, rate * log_uniform(rng, 1e-4, 0.5)
    sent = noise((2, 4000), seed)
    shaper = poltrack.pulse_shaper(baud, rate, rolloff, ppm, jitter, frequency)
    ours = shaper.process(sent, last=True)
    baud *= 1 + 1e-6 * ppm
    assert ours.shape[1] == np.ceil(4000 * rate / baud)

    # The waveform is the Fourier series of the symbols, weighted by the pulse's spectrum.
    at = rng.integers(0.35 * ours.shape[1], 0.65 * ours.shape[1], 300)
    times = (at / rate - jitter * np.sin(2 * np.pi * frequency * at / rate)) * baud
    f = np.arange(-4000, 4000) / 4000
    spectrum = np.tile(np.fft.fft(sent), 2) / 4000 * root_raised_cosine(f, rolloff)
    assert error_db(ours[:, at], spectrum @ np.exp(2j * np.pi * np.outer(f, times)), 1) < -45


@pytest.mark.parametrize("seed", SEEDS)
def test_echoes_are_late_and_early_copies(seed):
    rng = np.random.default_rng(seed)
    rate, samples = log_uniform(rng, 1e3, 1e11), band_limited(40_000, seed)
    places = [None, None, TRIBUTARIES[seed % 4], str(rng.choice(TRIBUTARIES))]
    echoes = [
        (
            rng.choice([-1, 1]) * log_uniform(rng, 0.1, 5000) / rate,
            rng.uniform(-20, 6),
            rng.choice([0, 180]) if place else rng.uniform(-360, 360),
            place,
        )
        for place in places
    ]

    def with_echoes(signal, place):
        return signal + sum(
            10 ** (level / 20)
            * np.exp(1j * np.radians(phase))
            * filtered(signal, lambda f, delay=delay: np.exp(-2j * np.pi * f * rate * delay))
            for delay, level, phase, where in echoes
            if where == place
        )

    lanes = samples[0].real, samples[0].imag, samples[1].real, samples[1].imag
    lanes = np.array(list(map(with_echoes, lanes, TRIBUTARIES))).real
    ours = poltrack.iq_impairment(rate, echoes=echoes).process(samples, last=True)
    assert error_db(ours, with_echoes(lanes[::2] + 1j * lanes[1::2], None), 11_000) < -55


@pytest.mark.slow
def test_an_echo_reaches_1000_symbols_at_the_highest_sample_rate():
    pulse = np.zeros((2, 600_000))
    pulse[:, 300_000] = 1
    stage = poltrack.iq_impairment(256, echoes=[(-1000, -20), (1000, -40, 90)])
    expected = pulse + 0.1 * np.roll(pulse, -256_000) + 0.01j * np.roll(pulse, 256_000)
    assert abs(stage.process(pulse, last=True) - expected).max() < 1e-5


@pytest.mark.parametrize("seed", SEEDS)
def test_i_and_q_have_their_own_bandwidths(seed):
    rng = np.random.default_rng(seed)
    samples, (of_i, of_q) = band_limited(20_000, seed), [log_uniform(rng, 2e-3, 1) for _ in "IQ"]
    of_i = of_i if seed else np.inf
    stage = poltrack.iq_impairment(
        1e9, bandwidth=1e9 * of_i if seed else None, q_bandwidth=1e9 * of_q
    )
    ours = stage.process(samples, last=True)
    for part, cutoff in ((np.real, of_i), (np.imag, of_q)):
        expected = filtered(part(samples), lambda f, cutoff=cutoff: 0.5 ** ((f / cutoff) ** 2 / 2))
        assert error_db(part(ours), expected) < -55


@pytest.mark.parametrize("seed", SEEDS)
def test_spurs_are_added_behind_the_filter(seed):
    rng = np.random.default_rng(seed)
    rate, samples = log_uniform(rng, 1e3, 1e11), noise((2, 50_000), seed)
    frequencies = rate * np.r_[rng.uniform(-0.5, 0.5, seed), 0.5 * (-1) ** seed]
    levels = rng.uniform(-20, 80) + rng.uniform(-20, 20, seed + 1)
    ours, plain = (
        poltrack.iq_impairment(rate, bandwidth=0.1 * rate, spurs=spurs).process(samples, last=True)
        for spurs in (np.c_[frequencies, levels], [])
    )
    tones = np.exp(2j * np.pi * np.outer(frequencies / rate, np.arange(50_000)))
    assert error_db(ours - plain, 10 ** (levels / 20) @ tones, 1) < -90


@pytest.mark.parametrize("seed", SEEDS)
def test_the_passband_is_a_super_gaussian(seed):
    rng = np.random.default_rng(seed)
    width, order = log_uniform(rng, 0.01, 0.7), log_uniform(rng, 1, 20)
    offset = rng.uniform(-0.3, 0.3)
    samples = band_limited(60_000, seed)
    shape = {"passband": 56e9 * width, "passband_order": order, "passband_offset": 56e9 * offset}
    ours = poltrack.dispersion(56e9, 800, 5e-12, **shape).process(samples, last=True)
    expected = filtered(
        poltrack.dispersion(56e9, 800, 5e-12).process(samples, last=True),
        lambda f: np.sqrt(0.5 ** (abs((f - offset) / (width / 2)) ** (2 * order))),
    )
    assert error_db(ours, expected, 12_000) < -55


NEEDED = {
    poltrack.channel: (10, 0, 0, 20),
    poltrack.pulse_shaper: (10, 20, 0.1),
    poltrack.dispersion: (10,),
    poltrack.iq_impairment: (10,),
}
# For each block, arguments with values that are out of range.
BAD = {
    poltrack.channel: {
        "fade_db": [-1, 61],
        "fade_frequency": [-1, 5.1],
        "agc_step_db": [-61, 61],
        "agc_interval": [-1],
        "frequency_ramp": [-0.11, 0.11],
        "xy_frequency_offset": [-5.1, 5.1],
        "phase_tone": [-1, 1001],
        "phase_tone_frequency": [-1, 5.1],
        "dither": [-1, 11],
        "dither_frequency": [-1, 5.1],
    },
    poltrack.pulse_shaper: {"jitter": [-1, 101], "jitter_frequency": [-1, 10.1]},
    poltrack.dispersion: {
        "passband": [0, 0.019],
        "passband_order": [0.9, 21],
        "passband_offset": [-5.1, 5.1],
    },
    poltrack.iq_impairment: {"q_bandwidth": [0, 0.019]},
}


@pytest.mark.parametrize("block", BAD, ids=lambda block: block.__name__)
def test_a_value_out_of_range_is_named(block):
    for name, values in BAD[block].items():
        for value in (*values, np.nan, -np.inf):
            with pytest.raises(ValueError, match=f"^{name} must"):
                block(*NEEDED[block], **{name: value})


@pytest.mark.parametrize(
    ("block", "given", "missing"),
    [
        (poltrack.channel, "fade_db", "fade_frequency"),
        (poltrack.channel, "agc_step_db", "agc_interval"),
        (poltrack.channel, "phase_tone", "phase_tone_frequency"),
        (poltrack.channel, "dither", "dither_frequency"),
        (poltrack.pulse_shaper, "jitter", "jitter_frequency"),
    ],
)
def test_a_fault_that_would_stand_still_is_refused(block, given, missing):
    with pytest.raises(ValueError, match=f"^{missing} must"):
        block(*NEEDED[block], **{given: 1})


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("echoes", (1, -10), "echoes must be a list of"),
        ("echoes", [(1,)], "echoes must be a list of"),
        ("echoes", [(1, -10, 0, "XI", 0)], "echoes must be a list of"),
        ("echoes", [(1, -10, "XI")], "echoes must be a list of"),
        ("echoes", [(1, np.complex64(0.1j))], "echoes must be a list of"),
        ("echoes", [(25_601, -10)], "each delay in echoes"),
        ("echoes", [(1, 21)], "each level in echoes"),
        ("echoes", [(1, -10, np.nan)], "each phase in echoes"),
        ("echoes", [(1, -10, 90, "XI")], "each phase in echoes must be 0 or 180"),
        ("echoes", [(1, -10, 0, "X")], "each tributary in echoes"),
        ("spurs", None, "spurs must be a list of"),
        ("spurs", [(1, -10, 0)], "spurs must be a list of"),
        ("spurs", [(5.1, -10)], "each frequency in spurs"),
        ("spurs", [(1, np.inf)], "each level in spurs"),
    ],
)
def test_a_bad_echo_or_spur_is_named(name, value, message):
    with pytest.raises(ValueError, match=f"^{message}"):
        poltrack.iq_impairment(10, **{name: value})
