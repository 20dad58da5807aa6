# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's linear response: the regression of the waveform on what was sent.

Frequencies are in symbol rates from the carrier, and delays in symbols. A polarization u comes out
as `direct` * u + `image` * conj(u), apart from what the fibre does between the two.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from .decisions import Decisions, Orientation
from .excerpt import FREQUENCIES, Excerpt

FREQUENCY = np.arange(-FREQUENCIES, FREQUENCIES) / FREQUENCIES
DELAY = np.arange(-FREQUENCIES, FREQUENCIES) / 2
IN_NYQUIST = slice(FREQUENCIES // 2, 3 * FREQUENCIES // 2)
REACH = 24  # of the taps that are fitted exactly; the others are found by correlation
MAIN_REACH = 8  # of the response without its far echoes
WEAKEST_PULSE = 0.1  # The response is known where the pulses' spectrum is above this.
INDEPENDENCE = 0.03  # the least eigenvalue of the sent symbols' covariance
REPEAT = 0.5  # the correlation coefficient of a pattern with its next pass
REPEAT_SIGNIFICANCE = 5
SIGNIFICANT_TAPS = 5  # times the usual power of a tap's neighbourhood
EVEN_REACH = 0.44  # Up to this frequency, cutting the response in time leaves it as it is.


def raised_cosine(frequency: np.ndarray, rolloff: float) -> np.ndarray:
    return np.asarray(
        np.cos(np.pi / 2 * np.clip((abs(frequency) - 0.5) / rolloff + 0.5, 0, 1)) ** 2
    )


def to_frequency(taps: np.ndarray) -> np.ndarray:
    return np.asarray(fft.fftshift(fft.fft(fft.ifftshift(taps, -1)), -1) / 2)


def to_delay(response: np.ndarray) -> np.ndarray:
    return np.asarray(2 * fft.fftshift(fft.ifft(fft.ifftshift(response, -1)), -1))


def mirrored(response: np.ndarray) -> np.ndarray:
    """What acts on a signal's conjugate."""
    return np.roll(response[..., ::-1], 1, axis=-1).conj()


def window_to(reach: float) -> np.ndarray:
    """It is 1 up to three quarters of the reach, and 0 from five quarters on."""
    return raised_cosine(DELAY / (2 * reach), 0.25)


@dataclass(frozen=True)
class Response:
    taps: np.ndarray  # output, regressor, DELAY; the regressors are u, and then conj(u)
    model: np.ndarray  # the waveform that the near taps explain
    residual: np.ndarray
    rolloff: float | None
    dgd: float
    likeness: np.ndarray  # of the sent symbols with those so many earlier, over its median
    sent_rolloff: float | None = None  # if it is not the matched filter's

    def repeats_at(self, delay: float) -> bool:
        lag = abs(round(delay))
        return bool(self.likeness[lag - 1 : lag + 2].max() > REPEAT_SIGNIFICANCE)

    @property
    def polarizations(self) -> int:
        return len(self.taps)

    @cached_property
    def pulse(self) -> np.ndarray:
        if self.rolloff is None:  # The receiver puts a zero after each symbol.
            return np.where(abs(FREQUENCY) <= 0.5, 0.5, 0)
        sent = raised_cosine(FREQUENCY, self.sent_rolloff or self.rolloff)
        return np.asarray(np.sqrt(sent * raised_cosine(FREQUENCY, self.rolloff)))

    @cached_property
    def band(self) -> np.ndarray:
        return self.pulse > WEAKEST_PULSE

    @cached_property
    def unmixing(self) -> np.ndarray:
        """A matrix for each frequency, which undoes the fibre's PMD and PDL but has no loss."""
        if self.polarizations == 1:
            return np.ones((len(FREQUENCY), 1, 1))
        near = to_frequency(self.taps[:, :2] * window_to(2 * MAIN_REACH))[..., self.band]
        (a, b), (c, d) = near
        determinant = a * d - b * c
        root = np.sqrt(abs(determinant)) * np.exp(0.5j * np.unwrap(np.angle(determinant)))
        # The fibre turns by pi times the DGD across a symbol rate, which a low degree follows.
        degree = 2 + min(int(3 * self.dgd + 0.5), 4 * MAIN_REACH)
        edge = FREQUENCY[self.band].max()
        basis = np.polynomial.chebyshev.chebvander(np.clip(FREQUENCY / edge, -1, 1), degree)
        weighted = basis[self.band] * root[:, None]
        fibre = basis @ np.linalg.lstsq(weighted, near.reshape(4, -1).T, rcond=None)[0]
        fibre = fibre.reshape(-1, 2, 2)
        return np.linalg.inv(fibre / np.linalg.norm(fibre, axis=1, keepdims=True))

    def within(self, window: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """`direct` and `image` of the taps under a window, over the pulses' own spectrum."""
        pulse = to_frequency(to_delay(self.pulse) * window).real
        if self.rolloff is None:
            pulse = self.pulse
        matrices = to_frequency(self.taps * window) * self.band / np.maximum(pulse, WEAKEST_PULSE)
        parts = matrices.reshape(self.polarizations, 2, self.polarizations, -1)
        direct, image = np.einsum("fpr,rkpf->kpf", self.unmixing, parts)
        return direct, image

    @cached_property
    def whole(self) -> tuple[np.ndarray, np.ndarray]:
        return self.within(1)

    @cached_property
    def near(self) -> tuple[np.ndarray, np.ndarray]:
        return self.within(window_to(2 * MAIN_REACH))

    @cached_property
    def levelling(self) -> np.ndarray:
        """The factor that takes the gain, the phase and the delay out of each polarization."""
        even, factors = abs(FREQUENCY) < EVEN_REACH, []
        for near in self.near[0][:, even]:
            line = np.polyfit(FREQUENCY[even], np.unwrap(np.angle(near)), 1, w=abs(near))
            gain = np.sqrt(np.mean(abs(near) ** 2))
            factors.append(np.exp(-1j * np.polyval(line, FREQUENCY)) / gain)
        return np.array(factors)

    @cached_property
    def significant(self) -> tuple[np.ndarray, np.ndarray]:
        """With the far taps that stand out of the noise, and levelled."""
        power = np.convolve(np.sum(abs(self.taps) ** 2, axis=(0, 1)), np.hanning(11), "same")
        stands_out = power > SIGNIFICANT_TAPS * np.median(power[power > 0])
        kept = np.convolve(stands_out, np.ones(4 * MAIN_REACH + 1), "same") > 0
        direct, image = self.within(kept | (abs(DELAY) <= REACH))
        return direct * self.levelling, image * self.levelling

    @property
    def has_image(self) -> bool:
        return bool(self.taps[:, self.polarizations :].any())

    @staticmethod
    def tributaries(orientation: Orientation, parts: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """What the transmitter's I becomes, and what its Q becomes after the factor i."""
        direct, image = (rows[orientation.row] for rows in parts)
        image = image / orientation.turn**2
        pair = np.array([direct + image, direct - image])
        return mirrored(pair) if orientation.conjugated else pair


def response_of(excerpt: Excerpt, decisions: Decisions) -> Response | None:
    """There is none if the sent symbols repeat one another within the reach."""
    sent, (rows, count) = decisions.sent, decisions.sent.shape
    # The image of symbols on a line is the same symbols.
    is_circular = abs(np.mean(sent**2, axis=1)).max() < REPEAT
    size = fft.next_fast_len(count + FREQUENCIES)
    phases = excerpt.waveform.reshape(rows, -1, 2).transpose(0, 2, 1)
    # The carrier's leak is no part of the response.
    phases = phases - phases.mean(axis=2, keepdims=True)
    sent = sent - sent.mean(axis=1, keepdims=True)
    regressors = fft.fft(np.vstack([sent, sent.conj()] if is_circular else [sent]), size)

    def correlations(spectra: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """The last two axes are the regressor and the lag."""
        each = [fft.ifft(spectra * regressor.conj())[..., lags] for regressor in regressors]
        return np.stack(each, axis=-2) / count

    lags, near = np.arange(-FREQUENCIES // 2, FREQUENCIES // 2), np.arange(-REACH, REACH + 1)
    own = correlations(regressors, np.arange(-FREQUENCIES, FREQUENCIES))
    normal = own[..., FREQUENCIES + near[:, None] - near].transpose(1, 2, 0, 3).astype(complex)
    normal = normal.reshape(len(regressors) * len(near), -1)
    try:
        np.linalg.cholesky(normal - INDEPENDENCE * np.eye(len(normal)))
    except np.linalg.LinAlgError:
        return None
    crossed = correlations(fft.fft(phases, size), near).reshape(2 * rows, -1)
    fitted = np.linalg.solve(normal, crossed.T).T.reshape(rows, 2, -1, len(near))
    model = _filtered(sent, fitted, is_circular)
    residual = phases - model
    residual[..., :REACH] = residual[..., -REACH:] = 0

    taps = correlations(fft.fft(residual, size), lags) * count / (count - abs(lags))
    taps /= np.mean(abs(sent) ** 2)
    # A pattern shows each echo again in every pass.
    repeats = np.flatnonzero(abs(own[0, 0, FREQUENCIES + 1 :]) > REPEAT)
    taps *= 2 * abs(lags) <= min([count // 2, *repeats])
    taps[..., FREQUENCIES // 2 + near] += fitted
    taps = taps.transpose(0, 2, 3, 1).reshape(rows, len(regressors), -1)
    taps = np.pad(taps, ((0, 0), (0, 2 * rows - len(regressors)), (0, 0)))
    dgd = (excerpt.status["measurements"]["dgd"] or 0) * excerpt.symbol_rate
    model, residual = (part.transpose(0, 2, 1).reshape(rows, -1) for part in (model, residual))
    likeness = abs(own[range(rows), range(rows), FREQUENCIES:]).max(axis=0)
    likeness /= np.median(likeness)
    return Response(taps, model, residual, excerpt.rolloff, dgd, likeness)


def _filtered(sent: np.ndarray, taps: np.ndarray, with_image: bool) -> np.ndarray:
    """By overlapping transforms, which are quicker than one long one."""
    hop, count = 1024 - 2 * REACH, sent.shape[1]
    padded = np.pad(sent, ((0, 0), (REACH, REACH + -count % hop)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, hop + 2 * REACH, axis=1)[:, ::hop]
    spectra = fft.fft(np.vstack([frames, frames.conj()] if with_image else [frames]))
    responses = fft.fft(taps.astype(np.complex64), hop + 2 * REACH)
    summed = sum(responses[:, :, r, None] * spectrum for r, spectrum in enumerate(spectra))
    return np.asarray(fft.ifft(summed)[..., 2 * REACH :].reshape(len(sent), 2, -1)[..., :count])
