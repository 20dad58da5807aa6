# SPDX-License-Identifier: GPL-3.0-or-later
"""Echoes: far ones as peaks of the impulse response, and near ones as ripple that no filter has."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .budget import Budget, decibels
from .decisions import Decisions, Orientation
from .excerpt import FREQUENCIES, Excerpt
from .response import EVEN_REACH, FREQUENCY, IN_NYQUIST, MAIN_REACH, Response, window_to

NYQUIST = FREQUENCY[IN_NYQUIST]
TAPER = np.cos(np.pi * NYQUIST) ** 2 * 2 / FREQUENCIES  # It keeps a peak's side lobes low.
OVERSAMPLING = 16  # of the delays that are tried
NEAREST, FAR = 0.25, 12.0  # symbols
MOST_ECHOES, MOST_NEAR_ECHOES = 12, 3
SIGNIFICANCE = 25  # times the median power of a delay
NEAR_SIGNIFICANCE = 40  # the chi-square of a near echo
NEAR_STEP = 32  # Of so many frequencies, one is fitted.
RESOLVED = 2.0  # symbols; a filter's own terms can mimic a nearer echo
EXPLAINED = 0.75  # of the ripple that those terms leave, or else it is more than a few echoes
SAME_DELAY = 1.0  # symbols


@dataclass
class Echo:
    """Its amplitudes have an entry for each polarization, or for each input."""

    delay: float
    direct: np.ndarray
    image: np.ndarray
    at_receiver: bool = False

    def factor(self) -> np.ndarray:
        """What it adds to the response, for each polarization and FREQUENCY."""
        return np.outer(self.direct, np.exp(-2j * np.pi * FREQUENCY * self.delay))

    def power(self) -> float:
        """Without the part that a gain and a delay take up."""
        if abs(self.delay) > MAIN_REACH / 2:
            return float(np.mean(abs(self.direct) ** 2 + abs(self.image) ** 2))
        responses = 1 + self.factor()[:, IN_NYQUIST]
        turns = np.exp(2j * np.pi * np.outer(NYQUIST, np.linspace(-0.5, 0.5, 41)))
        main = np.max(abs(responses @ turns / FREQUENCIES) ** 2, axis=1)
        return float(
            np.mean(np.mean(abs(responses) ** 2, axis=1) / main - 1 + abs(self.image) ** 2)
        )


def echoes_of(excerpt: Excerpt, response: Response, noise: float) -> list[Echo]:
    main = response.within(window_to(MAIN_REACH))[0][:, IN_NYQUIST]
    inverse = main.conj() / (abs(main) ** 2 + 0.01 * np.mean(abs(main) ** 2))
    direct, image = (rows[:, IN_NYQUIST] * inverse for rows in response.within())
    # Where the data repeats itself, as in a frame's header, so does any distortion of it.
    found = [echo for echo in _far_echoes(direct, image) if not response.repeats_at(echo.delay)]
    for echo in _near_echoes(
        response, noise / (len(excerpt.blocks) * excerpt.blocks["symbols"].shape[-1])
    ):
        turns = TAPER * np.exp(2j * np.pi * NYQUIST * echo.delay)
        echo.image = image @ turns * (abs(echo.delay) > RESOLVED)
        found.append(echo)

    corrections, images = excerpt.inputs["direct"], excerpt.inputs["image"]
    for echo in (
        _far_echoes(-np.log(corrections / (corrections @ TAPER)[:, None]), -images / corrections)
        if corrections.size
        else []
    ):
        echo.at_receiver = True
        # The rest of it shows behind the receiver's correction.
        found = [
            other
            for other in found
            if abs(other.delay - echo.delay) > SAME_DELAY or other.power() > echo.power()
        ]
        if all(abs(other.delay - echo.delay) > SAME_DELAY for other in found):
            found.append(echo)
    return found


def add_echoes(budget: Budget, echoes: list[Echo], excerpt: Excerpt, decisions: Decisions) -> None:
    for echo in echoes:
        if not budget.matters(power := echo.power()):
            continue
        level, tributary = _place_of(echo, decisions)
        delay = echo.delay / excerpt.symbol_rate
        left = _left_at(round(echo.delay), decisions)
        budget.add("echo", power, left, delay=delay, level_db=decibels(level), tributary=tributary)


def _place_of(echo: Echo, decisions: Decisions) -> tuple[float, str | None]:
    """Its power where it is, and the tributary if it is in one. There its image is as strong."""
    powers = abs(echo.direct) ** 2
    row = int(powers.argmax())
    ratio = echo.image[row] / echo.direct[row]
    if not 0.5 < abs(ratio) < 2 or powers.sum() > 1.25 * powers[row]:
        return float(np.mean(powers)), None
    own = [Orientation(p) for p in range(len(powers))]
    orientations = own if echo.at_receiver else decisions.orientations or own
    p = [one.row for one in orientations].index(row)
    name = "XY"[p] + "IQ"[int((ratio / orientations[p].turn ** 2).real < 0)]
    return float(abs(echo.direct[row]) + abs(echo.image[row])) ** 2, name


def _left_at(delay: int, decisions: Decisions) -> float:
    """The power of the error that is the sent symbols, about so many earlier."""
    errors, sent, count = decisions.errors, decisions.sent, decisions.sent.shape[1]
    products = [
        (np.vdot(shifted, error), shifted @ error)
        for lag in range(delay - 2, delay + 3)
        for shifted, error in zip(np.roll(sent, lag, axis=1), errors, strict=True)
        if lag
    ]
    chance = decisions.noise / decisions.slope**2 / count
    return float(np.sum(abs(np.array(products) / count) ** 2 - chance) / len(sent))


def _far_echoes(direct: np.ndarray, image: np.ndarray) -> list[Echo]:
    size = OVERSAMPLING * FREQUENCIES
    delays = fft.fftfreq(size, 1 / FREQUENCIES)
    turns = size * np.exp(-1j * np.pi * delays)  # The frequencies begin at -1/2.
    directs, images = (fft.ifft(rows * TAPER, size) * turns for rows in (direct, image))
    powers = np.sum(abs(directs) ** 2, axis=0)
    # A short pattern leaves most delays empty, so the noise is that of the nearer ones.
    chance = np.median(powers[(abs(delays) > FAR) & (abs(delays) < 8 * FAR)])
    is_peak = (powers > np.roll(powers, 1)) & (powers >= np.roll(powers, -1))
    peaks = np.flatnonzero(is_peak & (abs(delays) > FAR) & (powers > SIGNIFICANCE * chance))
    kept: list[int] = []
    for peak in peaks[np.argsort(-powers[peaks])][: 4 * MOST_ECHOES]:
        # The taper's side lobes are 31 dB down, and fall with the cube of the distance.
        lobes = [powers[k] / max(abs(delays[k] - delays[peak]) - 1, 1) ** 6 / 10 for k in kept]
        if powers[peak] > max(lobes, default=0):
            kept.append(peak)
    return [Echo(delays[k], directs[:, k], images[:, k]) for k in kept[:MOST_ECHOES]]


def _near_echoes(response: Response, variance: float) -> list[Echo]:
    """`variance` is that of a tap. Echoes that the polarizations share are fitted as one."""
    used = np.flatnonzero(abs(FREQUENCY) < EVEN_REACH)[NEAR_STEP // 2 :: NEAR_STEP]
    near = response.near[0][:, used]
    ripple = _Ripple(FREQUENCY[used], near, variance * len(used) / EVEN_REACH / 2)
    delays, amplitudes = ripple.echoes()
    return [
        Echo(delay, amplitude, np.zeros(len(near)))
        for delay, amplitude in zip(delays, amplitudes.T, strict=True)
        if abs(delay) <= FAR
    ]


class _Ripple:
    """The logarithm of a response, as a filter's polynomial plus log(1 + the echoes)."""

    def __init__(self, frequencies: np.ndarray, responses: np.ndarray, variance: float) -> None:
        self._frequencies, self._variance = frequencies, variance
        self._logs = np.log(abs(responses)) + 1j * np.unwrap(np.angle(responses))
        self._weights = np.sqrt(np.mean(abs(responses) ** 2, axis=0))
        powers = np.polynomial.legendre.legvander(frequencies / EVEN_REACH, 12).T
        self._plain = np.array([powers[0], 1j * powers[0], 1j * powers[1]])  # a gain and a delay
        self._filter = np.vstack([self._plain, powers[1:6], powers[6::2], 1j * powers[2:4]])

    def echoes(self) -> tuple[np.ndarray, np.ndarray]:
        """Their delays, and an amplitude for each polarization and delay."""
        nothing = np.zeros(0), np.zeros((len(self._logs), 0), complex)
        filtered = self._fit(self._filter, *nothing)[0]
        chance = self._variance * self._logs.size
        best, least = nothing, filtered - NEAR_SIGNIFICANCE * self._variance / 2
        # Echoes alone need no filter beside them, and then may be nearer than one could mimic.
        for terms, nearest in ((self._plain, NEAREST), (self._filter, RESOLVED)):
            found = nothing
            for count in range(1, MOST_NEAR_ECHOES + 1):
                misfit, *fitted = self._with_one_more(terms, nearest, *found)
                found = fitted[0], fitted[1]
                price = (count + len(terms) / len(self._filter) - 1) * NEAR_SIGNIFICANCE / 2
                is_sound = abs(found[0]).min() >= nearest and abs(found[1]).max() < 1
                is_sound &= count == 1 or np.diff(np.sort([0, *found[0]])).min() > NEAREST
                if terms is self._plain:
                    is_sound &= misfit < 3 * chance and filtered > chance / 4
                else:
                    is_sound &= misfit < 3 * chance + (1 - EXPLAINED) * filtered
                if (
                    is_sound
                    and misfit + price * self._variance
                    < least + (terms is self._plain) * NEAR_SIGNIFICANCE * self._variance / 2
                ):
                    best, least = found, misfit + price * self._variance
                if misfit < chance:
                    break
        return best

    def _with_one_more(
        self, terms: np.ndarray, nearest: float, delays: np.ndarray, amplitudes: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray]:
        tried = np.arange(nearest, 2 * MAIN_REACH, 0.25)
        tried = np.concatenate([-tried, tried])
        echoed = 1 + amplitudes @ self._turns(delays)
        left = self._without(terms, self._logs - np.log(echoed))
        pairs = self._without(terms, np.multiply.outer([1, 1j], self._turns(tried)))
        normal = np.einsum("atf,btf->tab", pairs, pairs) + 1e-9 * np.eye(2)
        crossed = np.einsum("atf,pf->tap", pairs, left)
        best = np.sum(crossed * np.linalg.solve(normal, crossed), axis=(1, 2)).argmax()
        amplitudes = np.column_stack([amplitudes, np.full(len(amplitudes), 1e-3)])
        return self._fit(terms, np.append(delays, tried[best]), amplitudes)

    def _fit(
        self, terms: np.ndarray, delays: np.ndarray, amplitudes: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """By Gauss and Newton's method. Returns the squared misfit too."""
        rows, count = amplitudes.shape
        for step in range(12 * bool(count) + 1):
            turns = self._turns(delays)
            echoed = 1 + amplitudes @ turns
            left = self._without(terms, self._logs - np.log(echoed))
            if step == 12 * bool(count):
                break
            own = np.einsum("qp,kf->qkpf", np.eye(rows), turns).reshape(-1, *echoed.shape) / echoed
            moved = (
                -2j * np.pi * self._frequencies * amplitudes.T[..., None] * turns[:, None] / echoed
            )
            slopes = self._without(terms, np.vstack([own, 1j * own, moved * (step > 0)]))
            change = np.linalg.lstsq(slopes.reshape(len(slopes), -1).T, left.ravel(), rcond=1e-6)[0]
            change /= max(abs(change).max() / 0.2, 1)
            real, imaginary = change[:-count].reshape(2, rows, count)
            delays, amplitudes = delays + change[-count:], amplitudes + real + 1j * imaginary
        return float(np.sum(left**2)), delays, amplitudes

    def _turns(self, delays: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(-2j * np.pi * np.outer(delays, self._frequencies)))

    def _without(self, terms: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Weighted, as real numbers, and less what the terms can make."""
        basis = np.linalg.qr(np.ascontiguousarray(terms * self._weights).view(float).T)[0]
        weighted = np.ascontiguousarray(values * self._weights, complex).view(float)
        return np.asarray(weighted - weighted @ basis @ basis.T)
