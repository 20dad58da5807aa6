# SPDX-License-Identifier: GPL-3.0-or-later
"""What is kept of a run for its picture, in bounded memory."""

from functools import cached_property

import numpy as np
from scipy import signal

from .._polarization import launched_sop

KEPT_SYMBOLS = 16_000
KEPT_STATES = 4000
SPAN = 128  # symbols behind one estimate of the channel


class Trace:
    def __init__(self, opening: np.ndarray, sample_rate: float, symbol_rate: float) -> None:
        self.opening = opening
        self.sample_rate, self.symbol_rate = sample_rate, symbol_rate
        self.symbols: np.ndarray = np.zeros((2, 0), np.complex64)
        self.states: np.ndarray = np.zeros((0, 5))  # symbol index, phase, S1, S2, S3
        self._position = self._seen = 0
        self._stride = 1
        self._phase = 0.0

    @cached_property
    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """Ascending frequencies, and the density in X and Y."""
        size = min(int(200 * self.sample_rate / self.symbol_rate), self.opening.shape[1])
        frequencies, density = signal.welch(
            self.opening.astype(complex),
            self.sample_rate,
            nperseg=size,
            return_onesided=False,
            detrend=False,
        )
        return np.fft.fftshift(frequencies), np.fft.fftshift(density, axes=1)

    def add_symbols(self, symbols: np.ndarray) -> None:
        if self.symbols.shape[1] < KEPT_SYMBOLS:
            self.symbols = np.hstack([self.symbols, symbols])

    def add_tracking(self, before: np.ndarray, after: np.ndarray) -> None:
        """The tracker's input and output give the channel that it undid."""
        spans = after.shape[1] // SPAN
        ins, outs = (
            rows[:, : spans * SPAN].reshape(2, spans, SPAN).swapaxes(0, 1)
            for rows in (before, after)
        )
        cross, own = (np.einsum("sak,sbk->sab", rows, outs.conj()) for rows in (ins, outs))
        live = np.flatnonzero(np.abs(np.linalg.det(own)) > 0.05 * SPAN**2)
        jones = cross[live] @ np.linalg.inv(own[live])
        phases = np.unwrap([2 * self._phase, *np.angle(np.linalg.det(jones))]) / 2
        states = np.column_stack(
            [self._position + (live + 0.5) * SPAN, phases[1:], launched_sop(jones)]
        )
        self.states = np.vstack([self.states, states[-self._seen % self._stride :: self._stride]])
        if len(self.states) > KEPT_STATES:
            self.states, self._stride = self.states[::2], 2 * self._stride
        self._phase = phases[-1]
        self._seen += len(states)
        self._position += after.shape[1]
