# SPDX-License-Identifier: GPL-3.0-or-later
"""What samples show of their layout, where a file does not say it."""

import numpy as np

from .channel import Channel

FEWEST_SAMPLES = 2048  # a channel; fewer are too few for a receiver, and show nothing
MOST_BINS = 2048  # a signal of 256 samples a symbol still fills eight
FEWEST_FRAMES, MOST_FRAMES = 64, 192
TONE_BINS = 7  # a median over these passes over a tone

LEAST_COHERENCE = 0.3  # of neighbouring values in a band; one stream has it from an SNR of 0 dB
STRONG_BAND = 3  # times the median of the spectrum, which is then its noise
FULL_COHERENCE = 0.8  # of that which the noise allows in such a band
LEAST_SHARE = 0.55  # of that coherence, which must have the phase of one stream
FULL_BAND = 0.95  # the share of the frequencies
RIVAL_MARGIN = 0.995  # a narrow band fits both explanations alike, and is then one stream

BAND_LEVEL = 0.5  # of the spectrum's peak
NEAR_ZERO = 1 / 16  # of the frequency of the band's centre
EMPTY_LEVEL = 0.1  # of the peak; pre-emphasis leaves more than this at zero frequency
NOISE_MARGIN = 2  # over the level just above the band, which reaches to this times its edge:
ABOVE_BAND = 1.3
ONE_SIDED = 0.7  # the difference of the sidebands' powers over their sum, which I and Q exceed


def is_one_stream(first: Channel, second: Channel) -> bool:
    """Whether these are the even and the odd samples of one signal, rather than two signals.

    An oversampled signal makes them coherent, with equal powers and half a sample between them.
    Two polarizations are incoherent. One polarization on two inputs is coherent without a delay.
    """
    frequencies, stokes = _spectra(first, second)
    turned = (stokes[2] + 1j * stokes[3]) * np.exp(1j * np.pi * frequencies)
    simultaneous = _without_tones(stokes[1:] / stokes[0])
    staggered = _without_tones(turned.real / stokes[0])
    band = np.linalg.norm(simultaneous, axis=0) > LEAST_COHERENCE
    # One stream is incoherent by its noise alone, and two polarizations with PDL by much more.
    power = _without_tones(stokes[0])
    strong = power > STRONG_BAND * np.median(power)
    allowed = 1 - np.median(power) / power[strong]
    if not band.any() or np.abs(staggered[strong]).sum() < FULL_COHERENCE * allowed.sum():
        return False
    simultaneous, explained = simultaneous[:, band], np.sum(staggered[band] ** 2)
    # At two samples a symbol, the halves of one stream fill their band, and no two inputs do.
    by_one_state = np.linalg.norm(simultaneous, 2) ** 2 * (band.mean() < FULL_BAND)
    return bool(explained > max(LEAST_SHARE * np.sum(simultaneous**2), RIVAL_MARGIN * by_one_state))


def lie_at_nyquist(first: Channel, second: Channel) -> bool:
    """Whether the band of two real channels covers half their rate, and not zero frequency.

    No I and Q do. The even and odd samples of a carrier near a quarter of its sample rate do.
    """
    power = _without_tones(_spectra(first, second)[1][0])
    return bool(power[0] < BAND_LEVEL * power.max() < power[-1])


def are_on_a_carrier(first: Channel, second: Channel) -> bool:
    """Whether two real channels are X and Y on a carrier, rather than I and Q.

    The band of I and Q either covers zero frequency or, as I + jQ, lies on one side of it.
    """
    frequencies, stokes = _spectra(first, second)
    power, quadrature = _without_tones(stokes[[0, 3]])
    band = power > BAND_LEVEL * power.max()
    edge, centre = frequencies[band].max(), frequencies[band].mean()
    at_zero = np.median(power[frequencies <= NEAR_ZERO * centre])
    noise = power[(edge <= frequencies) & (frequencies <= ABOVE_BAND * edge)].min()
    empty = min(max(EMPTY_LEVEL * power.max(), NOISE_MARGIN * noise), BAND_LEVEL * power.max())
    signal = np.sum(power[band] - min(noise, at_zero))
    return bool(at_zero < empty and np.abs(quadrature[band]).sum() < ONE_SIDED * signal)


def _spectra(first: Channel, second: Channel) -> tuple[np.ndarray, np.ndarray]:
    """Rising frequencies in cycles a sample, and the pair's four Stokes parameters at each."""
    size = min(MOST_BINS, 1 << (first.length // FEWEST_FRAMES).bit_length() - 1)
    with np.errstate(all="ignore"):
        frames = np.array([channel.excerpts(MOST_FRAMES, size) for channel in (first, second)])
        frames = np.where(np.isfinite(frames), frames, 0).astype(complex)
        frames /= np.abs(frames.view(float)).max() or 1
    frames -= frames.mean(axis=(1, 2), keepdims=True)
    frequencies = np.arange(size) / size - 0.5
    kept = first.is_complex | (frequencies >= 0)
    a, b = np.fft.fftshift(np.fft.fft(frames * np.hanning(size)), axes=-1)[..., kept]
    in_a, in_b = np.mean(np.abs([a, b]) ** 2, axis=1)
    cross = 2 * np.mean(a * b.conj(), axis=0)
    total = in_a + in_b + np.finfo(float).tiny
    return frequencies[kept], np.array([total, in_a - in_b, cross.real, cross.imag])


def _without_tones(spectra: np.ndarray) -> np.ndarray:
    padding = [(0, 0)] * (spectra.ndim - 1) + [(TONE_BINS // 2, TONE_BINS // 2)]
    padded = np.pad(spectra, padding, "reflect")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, TONE_BINS, -1), axis=-1)
