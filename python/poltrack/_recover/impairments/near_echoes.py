# SPDX-License-Identifier: GPL-3.0-or-later
"""Echoes that overlap the main pulse, from the ripple that they give the response.

The response's logarithm is fitted as a filter's polynomial plus log(1 + the echoes). Misfits are
chi-squares.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .response import EVEN_REACH, FREQUENCY, MAIN_REACH, Response

STEP = 32  # Of so many frequencies, one is fitted.
MOST_ECHOES = 3
NEAREST = 0.25  # symbols, and also the step of the delays that are tried
RESOLVED = 2.0  # symbols; a filter's own terms can mimic a nearer echo
PRICE = 40  # of an echo
FILTER_PRICE = 28  # of a filter's terms
NOISE_MARGIN = 3  # times the misfit that noise leaves
UNEXPLAINED = 0.25  # of the ripple that a filter leaves, or else it is more than a few echoes
NEWTON_STEPS, LONGEST_STEP = 12, 0.2


@dataclass(frozen=True)
class Fit:
    misfit: float
    delays: np.ndarray
    amplitudes: np.ndarray  # for each polarization and delay

    def is_sound(self, nearest: float) -> bool:
        apart = np.diff(np.sort(self.delays)).min(initial=np.inf)
        is_resolved = abs(self.delays).min() >= nearest and apart > NEAREST
        return bool(is_resolved and abs(self.amplitudes).max() < 1)


def near_echoes(response: Response, variance: float) -> Fit:
    """`variance` is that of a tap. The polarizations share the delays."""
    ripple = _Ripple(response, variance)
    filtered = ripple.fit(ripple.filter, np.zeros(0), np.zeros((response.polarizations, 0)))
    noise = NOISE_MARGIN * ripple.degrees_of_freedom
    scored = [(filtered.misfit + FILTER_PRICE, filtered)]
    if filtered.misfit > ripple.degrees_of_freedom / 4:
        # Echoes that explain all by themselves may be nearer than a filter could mimic.
        for terms, nearest, price, allowed in (
            (ripple.plain, NEAREST, 0, noise),
            (ripple.filter, RESOLVED, FILTER_PRICE, noise + UNEXPLAINED * filtered.misfit),
        ):
            scored += [
                (fit.misfit + price + PRICE * len(fit.delays), fit)
                for fit in ripple.with_ever_more(terms, nearest, filtered)
                if fit.misfit < allowed and fit.is_sound(nearest)
            ]
    return min(scored, key=lambda pair: pair[0])[1]


class _Ripple:
    def __init__(self, response: Response, variance: float) -> None:
        used = np.flatnonzero(abs(FREQUENCY) < EVEN_REACH)[STEP // 2 :: STEP]
        near, self._frequencies = response.near[0][:, used], FREQUENCY[used]
        self._logs = np.log(abs(near) + 1e-9) + 1j * np.unwrap(np.angle(near))
        each_part = variance * len(used) / (4 * EVEN_REACH)
        self._weights = np.sqrt(np.mean(abs(near) ** 2, axis=0) / each_part)
        self.degrees_of_freedom = 2 * near.size
        powers = np.polynomial.legendre.legvander(self._frequencies / EVEN_REACH, 12).T
        plain = np.array([powers[0], 1j * powers[0], 1j * powers[1]])  # a gain and a delay
        self.plain = self._basis_of(plain)
        self.filter = self._basis_of(
            np.vstack([plain, powers[1:6], powers[6::2], 1j * powers[2:4]])
        )

    def with_ever_more(self, terms: np.ndarray, nearest: float, fit: Fit) -> Iterator[Fit]:
        """Each time it adds the echo that gains most, and fits all again."""
        tried = np.arange(nearest, 2 * MAIN_REACH, NEAREST)
        tried = np.concatenate([-tried, tried])
        pairs = self._without(terms, np.multiply.outer([1, 1j], self._turns(tried)))
        normal = np.einsum("atf,btf->tab", pairs, pairs) + 1e-6 * np.eye(2)
        for _ in range(MOST_ECHOES):
            echoed = 1 + fit.amplitudes @ self._turns(fit.delays)
            left = self._without(terms, self._logs - np.log(echoed))
            crossed = np.einsum("atf,pf->tap", pairs, left)
            best = np.sum(crossed * np.linalg.solve(normal, crossed), axis=(1, 2)).argmax()
            amplitudes = np.pad(fit.amplitudes.astype(complex), ((0, 0), (0, 1)))
            fit = self.fit(terms, np.append(fit.delays, tried[best]), amplitudes)
            yield fit
            if fit.misfit < self.degrees_of_freedom:
                return

    def fit(self, terms: np.ndarray, delays: np.ndarray, amplitudes: np.ndarray) -> Fit:
        """By Gauss and Newton's method."""
        rows, count = amplitudes.shape
        for _ in range(NEWTON_STEPS if count else 0):
            turns = self._turns(delays)
            echoed = 1 + amplitudes @ turns
            own = np.einsum("qp,kf->qkpf", np.eye(rows), turns).reshape(-1, *echoed.shape)
            moved = -2j * np.pi * self._frequencies * amplitudes.T[..., None] * turns[:, None]
            slopes = self._without(terms, np.vstack([own, 1j * own, moved]) / echoed)
            left = self._without(terms, self._logs - np.log(echoed))
            change = np.linalg.lstsq(slopes.reshape(len(slopes), -1).T, left.ravel(), rcond=1e-6)[0]
            change /= max(abs(change).max() / LONGEST_STEP, 1)
            real, imaginary = change[:-count].reshape(2, rows, count)
            delays, amplitudes = delays + change[-count:], amplitudes + real + 1j * imaginary
        left = self._without(terms, self._logs - np.log(1 + amplitudes @ self._turns(delays)))
        return Fit(float(np.sum(left**2)), delays, amplitudes)

    def _turns(self, delays: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(-2j * np.pi * np.outer(delays, self._frequencies)))

    def _weighted(self, values: np.ndarray) -> np.ndarray:
        """As real numbers."""
        return np.ascontiguousarray(values * self._weights, complex).view(float)

    def _basis_of(self, terms: np.ndarray) -> np.ndarray:
        return np.asarray(np.linalg.qr(self._weighted(terms).T)[0])

    def _without(self, terms: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Weighted, and less what the terms can make."""
        weighted = self._weighted(values)
        return np.asarray(weighted - weighted @ terms @ terms.T)
