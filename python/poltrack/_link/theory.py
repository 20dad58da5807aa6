# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates of the built-in formats in white noise alone."""

from functools import cache

import numpy as np
from scipy import integrate, optimize, sparse, spatial, special

from .._native import modulation

TARGET_SER = 1e-3
LEAST_RATE = 1e-14  # below it, rounding shows in these formulas


def ser(format: str, esn0_db: float, differential: bool = True) -> float:
    """The 4D symbol error rate, with minimum-distance decisions."""
    if esn0_db > 100:
        return 0.0
    name = _name(format)
    deviation = 10 ** (-esn0_db / 20)  # of each real dimension, at Es = 2
    if name == "ps-qpsk":
        return _switched_ser(deviation, differential)
    wrong = _plane_ser(name, deviation, differential)
    return wrong * (2 - wrong)


def ber(format: str, esn0_db: float, differential: bool = True) -> float:
    """The bit error rate of a polarization-multiplexed format, with the labels of `mapper`."""
    name = _name(format)
    transitions = _transitions(name, 10 ** (-esn0_db / 20))
    labels = np.arange(len(transitions))
    bits = np.log2(len(labels))
    if not differential:
        return float((transitions * _distances(labels)).sum() / bits)
    # A label is the Gray code of the step between sectors, and the point's place in its sector.
    sector, place = _sectors(name)
    sectors = np.arange(sector.max() + 1)
    off = np.bincount(_sector_errors(name).ravel(), transitions.ravel())
    gray = _distances(sectors ^ sectors >> 1)
    step_cost = np.array([gray[sectors, np.roll(sectors, step)].mean() for step in sectors])
    in_step = off @ step_cost[sectors - sectors[:, None]] @ off
    return float((in_step + (transitions * _distances(place)).sum()) / bits)


@cache
def _name(format: str) -> str:
    return modulation(format).name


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
    if "apsk" in name:  # slanted boundaries between near points, followed in the finest steps
        cell, reach = 1 / 256, 640
    elif len(points) <= 8 and name != "pm-qpsk":  # slanted boundaries, followed in fine steps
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


@cache
def _runs(name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray, sparse.csr_matrix]:
    """The grid as runs of cells along Q: each one's column, first cell, end, and 2D point."""
    _, decided = _decision_grid(name)
    starts = np.flatnonzero(np.diff(decided, prepend=-1))
    column, first = np.divmod(starts, len(decided))
    end = first + np.diff(starts, append=decided.size)
    where = decided.ravel()[starts], np.arange(len(starts))
    return column, first, end, sparse.csr_matrix((np.ones(len(starts)), where))


def _transitions(name: str, deviation: float) -> np.ndarray:
    """The probability that the row's 2D point is sent and the column's is decided."""
    points, probabilities = _plane(name)
    edges, _ = _decision_grid(name)
    column, first, end, point_of_run = _runs(name)
    below_i, below_q = (
        special.ndtr((edges[:, None] - mean) / deviation) for mean in (points.real, points.imag)
    )
    in_runs = np.diff(below_i, axis=0)[column] * (below_q[end] - below_q[first])
    return np.asarray((point_of_run @ in_runs * probabilities).T)


@cache
def _sectors(name: str) -> tuple[np.ndarray, np.ndarray]:
    """Each 2D point's sector in differential coding, and its place among the points there."""
    points, _ = _plane(name)
    order = {"pm-bpsk": 2, "pm-8psk": 8}.get(name, 4)
    sector = np.floor(np.angle(points) / (2 * np.pi) * order + 1e-3).astype(int) % order
    rotated_back = points * np.exp(-2j * np.pi * sector / order)
    return sector, np.abs(rotated_back[:, None] - points[sector == 0]).argmin(axis=1)


def _sector_errors(name: str) -> np.ndarray:
    sector, _ = _sectors(name)
    return np.asarray((sector - sector[:, None]) & sector.max())


def _distances(labels: np.ndarray) -> np.ndarray:
    """The Hamming distance of each pair."""
    weights = np.array([number.bit_count() for number in range(labels.max() + 1)])
    return np.asarray(weights[labels ^ labels[:, None]])


def _plane_ser(name: str, deviation: float, differential: bool) -> float:
    """The error rate of one polarization."""
    transitions = _transitions(name, deviation)
    if not differential:
        np.fill_diagonal(transitions, 0)
        return float(transitions.sum())
    # A symbol is right if its place is, and its sector is off by as much as the last one's.
    _, place = _sectors(name)
    errors, misplaced = _sector_errors(name).ravel(), place != place[:, None]
    off = np.bincount(errors, transitions.ravel())
    off_and_misplaced = np.bincount(errors, (transitions * misplaced).ravel())
    return float(off @ ((1 - np.eye(len(off))) @ off + off_and_misplaced))
