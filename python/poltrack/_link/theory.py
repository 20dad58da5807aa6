# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol error rates of the built-in formats in white noise alone."""

from functools import cache

import numpy as np
from scipy import integrate, optimize, special

from .._native import modulation

TARGET_SER = 1e-3


def ser(format: str, esn0_db: float, differential: bool = True) -> float:
    """The 4D symbol error rate, with minimum-distance decisions."""
    if esn0_db > 100:
        return 0.0
    name = modulation(format).name
    deviation = 10 ** (-esn0_db / 20)  # of each real dimension, at Es = 2
    if name == "ps-qpsk":
        return _switched_ser(deviation, differential)
    wrong = _qam_ser(name, deviation, differential)
    return wrong * (2 - wrong)


@cache
def required_esn0_db(format: str, differential: bool = True) -> float:
    """The Es/N0 that gives SER 1e-3."""
    return float(
        optimize.brentq(
            lambda esn0_db: ser(format, esn0_db, differential) - TARGET_SER, -10, 50, xtol=1e-4
        )
    )


def _switched_ser(deviation: float, differential: bool) -> float:
    # Eight biorthogonal signals: right if the sent axis outweighs the three others.
    amplitude = np.sqrt(2) / deviation

    def density(z: float) -> float:
        beaten = 1 - (1 - special.erfc(z / np.sqrt(2))) ** 3
        return float(np.exp(-((z - amplitude) ** 2) / 2) / np.sqrt(2 * np.pi) * beaten)

    wrong = special.ndtr(-amplitude) + integrate.quad(density, 0, amplitude + 8, epsabs=1e-14)[0]
    # To first order: of six neighbours, two spoil one later symbol, and four spoil the
    # next in each polarization three times in four.
    return float(1 - (1 - wrong) ** (7 / 3) if differential else wrong)


@cache
def _decision_grid(name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The 2D points, the edges of a grid that follows their boundaries, and each cell's point."""
    letters = np.unique(modulation(name).points[:, 0]).astype(complex)
    cell = np.abs(letters.real).min() / 4
    reach = round(letters.real.max() / cell) + 8
    edges = np.arange(-reach, reach + 1) * cell
    centres = edges[:-1] + cell / 2
    # The stretch shares out the cells on a cross's diagonals evenly.
    plane = centres[:, None] * (1 + 1e-4 * (-1) ** np.arange(centres.size))[:, None] + 1j * centres
    edges[[0, -1]] = -np.inf, np.inf
    return letters, edges, np.abs(plane[..., None] - letters).argmin(axis=-1)


def _qam_ser(name: str, deviation: float, differential: bool) -> float:
    letters, edges, decided = _decision_grid(name)
    quadrant = np.floor(np.angle(letters) / (np.pi / 2)).astype(int)
    quadrant_off = np.zeros(4)  # probability of each error in the quadrant
    wrong_given_off = np.zeros(4)  # of a wrong symbol, after such an error
    for index, sent in enumerate(letters):
        in_i, in_q = (
            np.diff(special.ndtr((edges - mean) / deviation)) for mean in (sent.real, sent.imag)
        )
        transitions = np.bincount(decided.ravel(), np.outer(in_i, in_q).ravel()) / letters.size
        quadrant_off += np.bincount((quadrant - quadrant[index]) % 4, transitions)
        for turns in range(4):
            wrong_given_off[turns] += transitions[np.abs(letters - sent * 1j**turns) > 1e-3].sum()
    return float(quadrant_off @ wrong_given_off if differential else wrong_given_off[0])
