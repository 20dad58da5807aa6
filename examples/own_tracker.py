#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's Algorithm 1 in plain NumPy, compared with `tracker` on the same links.

Run this file, or name the class to the command:

    poltrack sweep --over snr_db --values 15:18:4 --max-symbols 1e5 \\
        --receiver tracker examples/own_tracker.py:NumpyTracker
"""

from typing import Any

import numpy as np
from gnuradio import poltrack

PAULI = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]]])


class NumpyTracker:
    """A sweep makes one for each link. `gain` scales the paper's step sizes."""

    def __init__(self, link: Any, gain: float = 1.0) -> None:
        self.points = link.modulation.points
        rule = poltrack.tracker(
            link.modulation, link.symbol_rate, link.linewidth, link.pol_linewidth
        )
        self.phase_step, self.sop_step = gain * rule.phase_step(), gain * rule.sop_step()

    def process(self, samples: np.ndarray) -> np.ndarray:
        inverse = np.eye(2, dtype=complex)  # of the channel, which starts as the identity
        recovered = []
        for received in samples.T.copy():
            symbol = inverse @ received
            recovered.append(symbol)
            error = symbol - self.points[(abs(self.points - symbol) ** 2).sum(axis=1).argmin()]
            phi = -2 * self.phase_step * (1j * error.conj() @ symbol).real
            alpha = -2 * self.sop_step * (1j * (PAULI @ received) @ (error.conj() @ inverse)).real
            theta = np.sqrt(alpha @ alpha)
            axis = PAULI.transpose(1, 2, 0) @ alpha / (theta or 1)
            rotation = np.cos(theta) * np.eye(2) + 1j * np.sin(theta) * axis
            inverse = inverse @ rotation * np.exp(1j * phi)
        return np.transpose(recovered)


if __name__ == "__main__":
    results = poltrack.sweep(
        "snr_db",
        [15, 17],
        receivers={"tracker": "tracker", "NumPy": NumpyTracker},
        linewidth=1e6,
        max_symbols=32_768,
    )
    for point in results["points"]:
        line = "{receiver:8} at {snr_db} dB: SER {ser:.2e} ({ser_low:.2e} to {ser_high:.2e})"
        print(line.format(**point))
