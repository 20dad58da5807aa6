# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper, transcribed literally in float64. It shares no code with the product."""

import numpy as np

PAULI = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]]])
ES = 2.0

FORMATS = ("ps-qpsk", "pm-qpsk", "pm-16qam", "pm-64qam", "pm-256qam")
# Es/N0 for SER 1e-3 in noise alone, nominal dv T, and c.
ESN0_DB = dict(zip(FORMATS, (11.56, 14.30, 21.27, 27.52, 33.59), strict=True))
NOMINAL_DV = dict(zip(FORMATS, (3.6e-5, 3.6e-5, 3.6e-6, 1.8e-6, 4e-7), strict=True))
NOMINAL_DP = 3.57e-8
C = dict(zip(FORMATS, (27, 64, 400, 2352, 6084), strict=True))

# Table I, for the formats in order.
TOLERANCES = {
    ("tracker", "dp"): (3.20e-4, 1.17e-4, 2.48e-5, 4.59e-6, 1.22e-6),
    ("tracker", "dv"): (1.15e-3, 9.06e-4, 1.35e-4, 2.54e-5, 6.30e-6),
    ("kabsch", "dp"): (3.4e-5, 1.7e-5, 4.4e-6, 6.6e-7, 1.9e-7),
    ("kabsch", "dv"): (9.1e-5, 7.9e-5, 1.5e-5, 3.2e-6, 7.4e-7),
    ("cma+bps", "dp"): (3.3e-5, 3.7e-5, 1.4e-6, 1.1e-7, 8.42e-9),
    ("cma+bps", "dv"): (6.67e-4, 6.98e-4, 1.48e-4, 3.06e-5, None),
}


def tolerance(receiver, axis, format):
    return TOLERANCES[receiver, axis][FORMATS.index(format)]


def rotation(phi, alpha):
    """Equation (16)."""
    theta = np.linalg.norm(alpha)
    axis = np.tensordot(alpha, PAULI, 1) * np.sinc(theta / np.pi)
    return np.exp(-1j * phi) * (np.eye(2) * np.cos(theta) - 1j * axis)


def decider(points):
    """Equation (17). Where the points are a product set, each factor is searched alone."""
    points = np.asarray(points, complex)
    letters = np.unique(points[:, 0])
    if len(points) == len(letters) ** 2 and set(points[:, 1]) == set(letters):
        return lambda y: letters[np.abs(y[:, None] - letters).argmin(axis=1)]
    return lambda y: points[(np.abs(points - y) ** 2).sum(axis=1).argmin()]


def algorithm_1(received, points, mu_phase, mu_sop, channel=None, period=1):
    """G_k r_k for every k. A known channel skips the convergence stage."""
    decide = decider(points)
    g = np.eye(2) if channel is None else np.linalg.inv(np.asarray(channel, complex))
    out = []
    for k, r in enumerate(received.T.astype(complex)):
        out.append(g @ r)
        error = g @ r - decide(g @ r)
        steps = (0.1 / ES, 0.1 / ES) if channel is None and k < 2000 else (mu_phase, mu_sop)
        phi = -2 * steps[0] * np.real(1j * error.conj() @ g @ r)
        alpha = -2 * steps[1] * np.real(1j * (PAULI @ r) @ (error.conj() @ g))
        g = g @ rotation(-phi, -alpha * (k % period == 0))
    return np.array(out).T
