# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol error rates of the built-in formats in white noise alone."""

from functools import cache

import numpy as np
from scipy import integrate, optimize, spatial, special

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
    wrong = _plane_ser(name, deviation, differential)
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
def _plane(name: str) -> tuple[np.ndarray, np.ndarray]:
    """The 2D points of one polarization, and their probabilities."""
    format = modulation(name)
    size = 2 ** (format.bits_per_symbol // 2)
    return format.points[:size, 1].astype(complex), format.probabilities.reshape(size, -1).sum(0)


@cache
def _decision_grid(name: str) -> tuple[np.ndarray, np.ndarray]:
    """The edges of a grid that follows the decision boundaries, and each cell's 2D point."""
    points, _ = _plane(name)
    if len(points) <= 8 and name != "pm-qpsk":  # slanted boundaries, followed in fine steps
        cell, reach = 1 / 64, 256
    elif np.log2(len(points)) % 2:  # a cross, with a diagonal in each corner
        cell = np.abs(points.real).min() / 4
        reach = round(points.real.max() / cell) + 8
    else:
        cell, reach = 2 * np.abs(points.real).min(), round(len(points) ** 0.5) // 2
    edges = np.arange(-reach, reach + 1) * cell
    centres = edges[:-1] + cell / 2
    # The stretch shares out the cells on a cross's diagonals evenly.
    stretched = centres * (1 + 1e-4 * (-1) ** np.arange(centres.size))
    plane = np.stack(np.meshgrid(stretched, centres, indexing="ij"), axis=-1)
    edges[[0, -1]] = -np.inf, np.inf
    return edges, spatial.KDTree(np.c_[points.real, points.imag]).query(plane)[1]


def _plane_ser(name: str, deviation: float, differential: bool) -> float:
    """The error rate of one polarization."""
    points, probabilities = _plane(name)
    edges, decided = _decision_grid(name)
    order = {"pm-bpsk": 2, "pm-8psk": 8}.get(name, 4)  # the sectors of differential coding
    sector = np.floor(np.angle(points) / (2 * np.pi) * order + 1e-3).astype(int)
    rotations = np.exp(2j * np.pi * np.arange(order) / order)
    sector_off = np.zeros(order)  # probability of each error in the sector
    wrong_given_off = np.zeros(order)  # of a wrong symbol, after such an error
    for sent, its_sector, probability in zip(points, sector, probabilities, strict=True):
        in_i, in_q = (
            np.diff(special.ndtr((edges - mean) / deviation)) for mean in (sent.real, sent.imag)
        )
        transitions = probability * np.bincount(decided.ravel(), np.outer(in_i, in_q).ravel())
        sector_off += np.bincount((sector - its_sector) % order, transitions)
        wrong_given_off += (np.abs(points - sent * rotations[:, None]) > 1e-3) @ transitions
    return float(sector_off @ wrong_given_off if differential else wrong_given_off[0])
