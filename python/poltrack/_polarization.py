# SPDX-License-Identifier: GPL-3.0-or-later
"""Jones matrices as angles and as points on the Poincare sphere."""

import numpy as np

POLARIZATION_COLOURS = ("#0072b2", "#d55e00")  # of X and Y, in every picture
PAULI = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]]])


def rotation_angles(matrices: np.ndarray) -> np.ndarray:
    """The running sums of phi and the three alpha, from each matrix to the next: (N - 1) x 4."""
    steps = matrices[1:] @ np.linalg.inv(matrices[:-1])
    phi = -np.angle(np.linalg.det(steps)) / 2
    alpha = -np.einsum("iab,kba,k->ki", PAULI, steps, np.exp(1j * phi)).imag / 2
    return np.cumsum(np.column_stack([phi, alpha]), axis=0)


def launched_sop(matrices: np.ndarray) -> np.ndarray:
    """Where light sent in X arrives on the unit sphere: N x 3."""
    field = matrices[:, :, 0]
    stokes = np.einsum("ka,iab,kb->ki", field.conj(), PAULI, field).real
    return np.asarray(stokes / np.maximum(np.linalg.norm(stokes, axis=1, keepdims=True), 1e-30))
