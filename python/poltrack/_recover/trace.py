# SPDX-License-Identifier: GPL-3.0-or-later
"""What is kept of a run for its picture, in bounded memory."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._capture.capture import Capture
from .._polarization import launched_sop
from .output.panels import spectrum_of
from .stretches import Stretch, read_finite

KEPT_SYMBOLS = 200_000
KEPT_STATES = 4000
KEPT_PHASES = 1 << 14
SPECTRUM_SAMPLES = 1 << 18
RESPONSE_FREQUENCIES = np.linspace(-0.5, 0.5, 101)  # in symbol rates


class Trace:
    def __init__(self, capture: Capture, stretch: Stretch) -> None:
        """The spectrum is that of the stretch."""
        self._capture, self._stretch = capture, stretch
        self.symbols: np.ndarray = np.zeros((0, 0), np.complex64)
        self.snr_db: np.ndarray = np.zeros((0, 3))  # symbol index, then each polarization
        self.states: np.ndarray = np.zeros((0, 5))  # symbol index, phase, S1, S2, S3; thinned out
        self.phases: np.ndarray = np.zeros((0, 2))  # symbol index and phase; not thinned out
        self.response: np.ndarray | None = None  # the equalizer's, at RESPONSE_FREQUENCIES
        self._seen = 0
        self._stride = 1
        self._phase = 0.0

    @cached_property
    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        start, stop = self._stretch.start, self._stretch.stop
        return spectrum_of(read_finite(self._capture, start, min(start + SPECTRUM_SAMPLES, stop)))

    def add_symbols(self, symbols: np.ndarray) -> None:
        if not self.symbols.size:
            self.symbols = symbols
        elif self.symbols.shape[1] < KEPT_SYMBOLS:
            self.symbols = np.hstack([self.symbols, symbols])

    def add_response(self, response: Callable[[float], list[complex]]) -> None:
        self.response = np.reshape([response(at) for at in RESPONSE_FREQUENCIES], (-1, 2, 2))

    def add_channel(
        self, records: list[tuple[int, list[complex]]], origin: int, locked: list[tuple[int, int]]
    ) -> None:
        """Each record is a symbol's index from `origin`, and the Jones matrix undone there."""
        rows = np.array([[symbol, *channel] for symbol, channel in records], complex).reshape(-1, 5)
        positions = origin + rows[:, 0].real
        inside = np.searchsorted(np.ravel(locked), positions, side="right") % 2 == 1
        inside &= np.isfinite(rows).all(axis=1)
        if not inside.any():
            return
        jones = rows[inside, 1:].reshape(-1, 2, 2)
        phases = np.unwrap([2 * self._phase, *np.angle(np.linalg.det(jones))])[1:] / 2
        states = np.column_stack([positions[inside], phases, launched_sop(jones)])
        if len(self.phases) < KEPT_PHASES:
            self.phases = np.vstack([self.phases, states[:, :2]])
        self.states = np.vstack([self.states, states[-self._seen % self._stride :: self._stride]])
        if len(self.states) > KEPT_STATES:
            self.states, self._stride = self.states[::2], 2 * self._stride
        self._phase = phases[-1]
        self._seen += len(states)
