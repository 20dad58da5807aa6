# SPDX-License-Identifier: GPL-3.0-or-later
"""Echoes: far ones as peaks of the impulse response, and near ones as ripple that no filter has."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..channel import BLOCK
from .budget import Budget, decibels
from .decisions import Decisions, Orientation
from .excerpt import FREQUENCIES, Excerpt
from .near_echoes import RESOLVED, near_echoes
from .response import FREQUENCY, IN_NYQUIST, MAIN_REACH, Response, window_to

NYQUIST = FREQUENCY[IN_NYQUIST]
TAPER = np.cos(np.pi * NYQUIST) ** 2 * 2 / FREQUENCIES  # It keeps a peak's side lobes low.
OVERSAMPLING = 16  # of the delays that are tried
FAR = 12.0  # symbols
MOST_ECHOES = 12
SIGNIFICANCE = 25  # times the median power of a delay
SAME_DELAY = 1.0  # symbols
WEAKEST_MAIN = 0.01  # of its mean power; a weaker part of the response is not divided by
# An echo in one tributary has an image within this ratio of itself, and most of its power there.
IMAGE_RATIO, OWN_SHARE = 2, 0.8


@dataclass(frozen=True)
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
    inverse = main.conj() / (abs(main) ** 2 + WEAKEST_MAIN * np.mean(abs(main) ** 2))
    direct, image = (rows[:, IN_NYQUIST] * inverse for rows in response.whole)
    # Where the data repeats itself, as in a frame's header, so does any distortion of it.
    found = [echo for echo in _far_echoes(direct, image) if not response.repeats_at(echo.delay)]
    near = near_echoes(response, noise / (BLOCK * len(excerpt.blocks)))
    for delay, amplitudes in zip(near.delays, near.amplitudes.T, strict=True):
        images = image @ (TAPER * np.exp(2j * np.pi * NYQUIST * delay))
        if abs(delay) <= FAR:
            found.append(Echo(delay, amplitudes, images if abs(delay) > RESOLVED else 0 * images))

    # An echo that the receiver undoes only in part shows at both ends, and the stronger counts.
    kept: list[Echo] = []
    for echo in sorted([*found, *_at_the_inputs(excerpt)], key=lambda echo: -echo.power()):
        others = (other for other in kept if other.at_receiver != echo.at_receiver)
        if all(abs(other.delay - echo.delay) > SAME_DELAY for other in others):
            kept.append(echo)
    return kept


def _at_the_inputs(excerpt: Excerpt) -> list[Echo]:
    """Those that the receiver's corrections undo. The logarithm makes one peak of each."""
    direct, image = excerpt.inputs["direct"], excerpt.inputs["image"]
    if not direct.size:
        return []
    found = _far_echoes(-np.log(direct / (direct @ TAPER)[:, None]), -image / direct)
    return [replace(echo, at_receiver=True) for echo in found]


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
    if not 1 / IMAGE_RATIO < abs(ratio) < IMAGE_RATIO or powers[row] < OWN_SHARE * powers.sum():
        return float(np.mean(powers)), None
    own = [Orientation(p) for p in range(len(powers))]
    orientations = own if echo.at_receiver else decisions.rows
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
