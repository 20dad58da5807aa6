# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import poltrack
from oracle import PAULI
from scipy import stats
from support import in_pieces, noise, run, tag


def matrices(count, *arguments, **options):
    """H_k, from the responses to X alone and to Y alone."""
    columns = [
        poltrack.channel(*arguments, np.inf, **options).process(np.outer(unit, np.ones(count)))
        for unit in np.eye(2)
    ]
    return np.array(columns, complex).T


def innovations(h):
    """The phi and alpha of equation (14)."""
    step = h[1:] @ h[:-1].conj().transpose(0, 2, 1)
    phi = -np.angle(np.linalg.det(step)) / 2
    axis = -np.einsum("iab,kba->ki", PAULI, step * np.exp(1j * phi)[:, None, None]).imag / 2
    sine = np.linalg.norm(axis, axis=1, keepdims=True)
    return phi, axis / np.sinc(np.arcsin(sine) / np.pi)


@pytest.mark.parametrize(("linewidth", "pol_linewidth"), [(1e4, 1e2), (1e6, 1e5), (1e8, 1e8)])
def test_drift_follows_the_model(linewidth, pol_linewidth, simd_target):
    h = matrices(200_000, 28e9, linewidth, pol_linewidth, seed=3)
    phi, alpha = innovations(h)
    unit = np.column_stack([phi, alpha]) / np.sqrt(
        2 * np.pi / 28e9 * np.array([linewidth, *[pol_linewidth] * 3])
    )
    np.testing.assert_allclose(np.cov(unit.T), np.eye(4), atol=0.015)
    for lag in (1, 16, 256):
        assert np.abs(unit[lag:].T @ unit[:-lag]).max() / len(unit) < 0.01
    assert np.abs(h @ h.conj().transpose(0, 2, 1) - np.eye(2)).max() < 1e-4


@pytest.mark.slow
def test_noise_is_white_circular_and_gaussian(simd_target):
    n = poltrack.channel(1, 0, 0, 13.0).process(np.zeros((2, 1_000_000))).astype(complex)
    unit = np.vstack([n.real, n.imag]) / np.sqrt(2 / 10**1.3 / 2)  # N0 / 2 in each dimension
    np.testing.assert_allclose(np.cov(unit), np.eye(4), atol=0.005)
    assert stats.kstest(unit.ravel(), "norm").pvalue > 0.01
    assert np.mean(np.abs(unit) > 4) == pytest.approx(2 * stats.norm.sf(4), rel=0.2)
    for series in (unit[0], unit[0] ** 2 - 1):
        correlation = np.fft.irfft(np.abs(np.fft.rfft(series)) ** 2)
        assert np.abs(correlation[1:2000]).max() < 0.005 * correlation[0]


def test_the_start_is_uniform():
    starts = np.array([poltrack.channel(1, 0, 0, 10, seed).jones() for seed in range(3000)])
    stokes = np.einsum("ka,iab,kb->ik", starts[:, :, 0].conj(), PAULI, starts[:, :, 0]).real
    for uniform in (*stokes, np.angle(np.linalg.det(starts)) / np.pi):
        assert stats.kstest(uniform, stats.uniform(-1, 2).cdf).pvalue > 0.005
    np.testing.assert_array_equal(
        poltrack.channel(1, 0, 0, 10, random_start=False).jones(), np.eye(2)
    )


def test_steady_impairments():
    phi, alpha = innovations(matrices(3000, 28e9, 0, 0, frequency_offset=1e8, sop_rate=2e8))
    np.testing.assert_allclose(-phi * 28e9 / (2 * np.pi), 1e8, rtol=1e-3)
    np.testing.assert_allclose(2 * np.linalg.norm(alpha, axis=1) * 28e9, 2e8, rtol=1e-3)
    gains = np.linalg.svd(matrices(1000, 1, 1e-3, 1e-3, pdl_db=3), compute_uv=False) ** 2
    np.testing.assert_allclose(10 * np.log10(gains[:, 0] / gains[:, 1]), 3, atol=1e-3)
    np.testing.assert_allclose(gains.sum(axis=1), 2, atol=1e-3)


def test_the_jones_output_is_what_was_applied():
    sent = noise((2, 1000))
    x, y, jones = run(poltrack.channel(1, 1e-3, 1e-3, np.inf, pdl_db=2), sent, outputs=3).data
    np.testing.assert_allclose(
        np.einsum("kab,bk->ak", jones.reshape(-1, 2, 2), sent), [x, y], atol=1e-4
    )


def test_cuts_and_reset_change_nothing(simd_target):
    sent = noise((2, 5000))
    channel = poltrack.channel(1, 1e-4, 1e-5, 15, frequency_offset=0.01)
    whole = channel.process(sent)
    channel.reset()
    np.testing.assert_array_equal(in_pieces(channel, sent), whole)
    channel.reset()
    streamed = run(channel, sent, tags=[[tag(7, "x")], [tag(4000, "y")]], cut=37)
    np.testing.assert_array_equal(streamed.data, whole)
    assert streamed.tags == [[(7, "x", None)], [(4000, "y", None)]]


BAD = {
    "symbol_rate": 0,
    "linewidth": -1,
    "pol_linewidth": np.nan,
    "esn0_db": np.nan,
    "frequency_offset": np.inf,
    "sop_rate": 1e3,
    "pdl_db": -1,
}


@pytest.mark.parametrize("name", BAD)
def test_bad_values_are_named_and_change_nothing(name):
    good = {"symbol_rate": 1, "linewidth": 0, "pol_linewidth": 0, "esn0_db": 10}
    with pytest.raises(ValueError, match=f"^{name}"):
        poltrack.channel(**{**good, name: BAD[name]})
    channel, samples = poltrack.channel(**good), noise((2, 300))
    with pytest.raises(ValueError, match=f"^{name}"):
        getattr(channel, f"set_{name}")(BAD[name])
    np.testing.assert_array_equal(
        channel.process(samples), poltrack.channel(**good).process(samples)
    )


def test_a_setter_acts_on_the_running_stream():
    channel, silence = poltrack.channel(1, 0, 0, 10), np.zeros((2, 50_001))
    before = np.var(channel.process(silence))
    channel.set_esn0_db(20)
    assert before / np.var(channel.process(silence)) == pytest.approx(10, rel=0.03)
