# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper, transcribed literally in float64. It shares no code with the product."""

import numpy as np
from scipy.linalg import expm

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


def symbols_of(signal):
    """Contiguous rows, since OpenBLAS 0.3.21 reads past the end of a strided complex vector."""
    return np.ascontiguousarray(signal.T, complex)


def algorithm_1(received, points, mu_phase, mu_sop, channel=None, period=1):
    """G_k r_k for every k. A known channel skips the convergence stage."""
    decide = decider(points)
    g = np.eye(2) if channel is None else np.linalg.inv(np.asarray(channel, complex))
    out = []
    for k, r in enumerate(symbols_of(received)):
        out.append(g @ r)
        error = g @ r - decide(g @ r)
        steps = (0.1 / ES, 0.1 / ES) if channel is None and k < 2000 else (mu_phase, mu_sop)
        phi = -2 * steps[0] * np.real(1j * error.conj() @ g @ r)
        alpha = -2 * steps[1] * np.real(1j * (PAULI @ r) @ (error.conj() @ g))
        g = g @ rotation(-phi, -alpha * (k % period == 0))
    return np.array(out).T


def parallel_algorithm_1(received, points, mu_phase, mu_sop, channel, size, delay, period=1):
    """The same with the angles of `size` symbols summed, and applied `delay` symbols late."""
    decide = decider(points)
    g = np.linalg.inv(np.asarray(channel, complex))
    out, phi, alpha = [], [], []
    for k, r in enumerate(symbols_of(received)):
        if k > delay and (k - delay) % size == 0:
            block = slice(k - delay - size, k - delay)
            g = g @ rotation(-sum(phi[block]), -sum(alpha[block]))
        out.append(g @ r)
        error = g @ r - decide(g @ r)
        phi.append(-2 * mu_phase * np.real(1j * error.conj() @ g @ r))
        alpha.append(-2 * mu_sop * np.real(1j * (PAULI @ r) @ (error.conj() @ g)))
        alpha[-1] *= k % period == 0
    return np.array(out).T


def stokes(fields):
    return np.einsum("ak,iab,bk->ik", fields.conj(), PAULI, fields).real


def stokes_tracking(received, points, mu, channel):
    """Equations (26) to (30): the Stokes vector of every sample, turned back."""

    def cross(a):
        return np.array([[0, -a[2], a[1]], [a[2], 0, -a[0]], [-a[1], a[0], 0]])

    targets = stokes(np.asarray(points, complex).T).T
    mueller = np.einsum("iab,bc,jcd,ad->ij", PAULI, channel, PAULI, channel.conj()).real / 2
    out = []
    for s in stokes(received.astype(complex)).T:
        out.append(mueller.T @ s)
        error = out[-1] - targets[((targets - out[-1]) ** 2).sum(axis=1).argmin()]
        alpha = [4 * mu * error @ mueller.T @ cross(e) @ s for e in np.eye(3)]
        mueller = expm(2 * cross(alpha)) @ mueller
    return np.array(out).T


def kabsch(received, points, size, channel, redecide):
    decide = decider(points)
    inverse = np.linalg.inv(channel)
    turn = np.kron(inverse.real, np.eye(2)) + np.kron(inverse.imag, [[0, -1], [1, 0]])
    out = []
    for block in np.ascontiguousarray(received.T, complex).view(float).reshape(-1, size, 4):
        first = (block @ turn.T).view(complex)
        u, _, vt = np.linalg.svd(np.array([decide(y) for y in first]).view(float).T @ block)
        turn = u @ np.diag([1, 1, 1, np.linalg.det(u @ vt)]) @ vt
        out.append((block @ turn.T).view(complex) if redecide else first)
    return np.vstack(out).T


def cma(received, points, mu, channel):
    radii = np.unique(np.abs(np.asarray(points, complex)).round(6))
    taps = np.linalg.inv(np.asarray(channel, complex))
    out = []
    for r in received.T:
        out.append(taps @ r)
        power = np.abs(out[-1]) ** 2
        if radii[0] == 0:  # PS-QPSK
            error = ES - power - 2 * power[::-1]
        else:
            error = radii[np.abs(np.sqrt(power)[:, None] - radii).argmin(axis=1)] ** 2 - power
        taps = taps + mu * np.outer(error * out[-1], r.conj())
    return np.array(out).T


def bps(samples, letters, window, phases):
    angles = np.arange(phases) / phases * np.pi / 2
    distances = [
        (np.abs(samples[:, None] * np.exp(1j * angle) - letters) ** 2).min(axis=1)
        for angle in angles
    ]
    best = np.argmin([np.convolve(row, np.ones(window), "same") for row in distances], axis=0)
    return samples * np.exp(1j * np.unwrap(angles[best], period=np.pi / 2))
