# SPDX-License-Identifier: GPL-3.0-or-later
"""What is kept of a run for its traces and its pages, in bounded memory."""

import math

import numpy as np

from .._capture.capture import Capture
from .channel import BLOCK, Channel, locked_runs
from .output.panels import spectrum_of
from .stretches import Stretch, read_finite

KEPT_SYMBOLS = 200_000
KEPT_TIMES = 1 << 14  # A longer capture's blocks are averaged.
BATCH = 1 << 14  # records that are worked on at once
SPECTRUM_SAMPLES = 1 << 18


class Trace:
    def __init__(self, capture: Capture, stretch: Stretch, sample_rate: float) -> None:
        """The spectrum is that of the stretch."""
        stop = min(stretch.start + SPECTRUM_SAMPLES, stretch.stop)
        self.spectrum = spectrum_of(read_finite(capture, stretch.start, stop))
        self.span = (capture.first_sample + np.array([0, capture.length])) / sample_rate
        self.symbols: np.ndarray = np.zeros((0, 0), np.complex64)
        self.snr_db: np.ndarray = np.zeros((0, 3))  # symbol index, then each polarization
        self.curves: dict[str, np.ndarray] = {}  # of the diagnosis
        self.history: ChannelHistory | None = None
        self._sample_rate = sample_rate

    def add_symbols(self, symbols: np.ndarray) -> None:
        if not self.symbols.size:
            self.symbols = symbols
        elif self.symbols.shape[1] < KEPT_SYMBOLS:
            self.symbols = np.hstack([self.symbols, symbols])

    def arrays(self) -> dict[str, np.ndarray]:
        """As docs/impairments.md lists them."""
        if not (self.history and self.history.rows):
            return {}
        symbol, position, phase, run, jones = map(
            np.concatenate, zip(*self.history.rows, strict=True)
        )
        time = self.span[0] + position / self._sample_rate
        # Each run has a phase of its own, but all have one offset.
        _, firsts, runs = np.unique(run, return_index=True, return_inverse=True)
        elapsed, phase = time - time[firsts][runs], phase - phase[firsts][runs]
        centred = elapsed - (np.bincount(runs, elapsed) / np.bincount(runs))[runs]
        slope = centred @ phase / (centred @ centred) if centred.any() else 0.0
        places, *levels = self.snr_db.T
        snr_db = [np.interp(symbol, places, row) if row.size else symbol * np.nan for row in levels]
        return {
            "time": time,
            "segment": runs,
            "phase": phase - slope * elapsed,
            "frequency_offset": np.array(slope / (2 * np.pi)),
            "jones": jones / np.sqrt(np.mean(abs(jones) ** 2) * 2),
            "snr_db": np.transpose(snr_db),
            "capture_frequency": self.spectrum[0] * self._sample_rate,
            "capture_spectrum": self.spectrum[1] / self.spectrum[1].sum(axis=0).max(),
            **self.curves,
        }


class ChannelHistory:
    """The channel in the locked blocks, averaged so that about KEPT_TIMES are left."""

    def __init__(self, polarizations: int, symbols: float) -> None:
        """`symbols` is about how many will come."""
        self.rows: list[tuple[np.ndarray, ...]] = []  # symbol, position, phase, run, Jones matrix
        self._polarizations = polarizations
        self._stride = math.ceil(symbols / BLOCK / KEPT_TIMES)
        self._waiting: list[np.ndarray] = []
        self._count = self._run = 0
        # Of the first waiting record, if it continues a run: the phase, and Channel.apart.
        self._carried: tuple[float, float, np.ndarray] | None = None

    def add(self, records: np.ndarray, segments: list[list[int]], settled: float) -> None:
        """The segments are final up to the symbol `settled`."""
        self._waiting.append(records)
        self._count += len(records)
        if self._count < max(BATCH, 2 * self._stride) and math.isfinite(settled):
            return
        records = np.concatenate(self._waiting)
        ready = int(np.searchsorted(records["symbol"] + BLOCK, settled))
        carried, self._carried, rest = self._carried, None, ready
        for run in locked_runs(records[:ready], segments):
            goes_on = run.stop == ready and math.isfinite(settled)
            taken = self._add_run(records[run], carried if run.start == 0 else None, goes_on)
            rest = run.start + taken if goes_on else rest
        self._waiting, self._count = [records[rest:]], len(records) - rest

    def _add_run(
        self, records: np.ndarray, carried: tuple[float, float, np.ndarray] | None, goes_on: bool
    ) -> int:
        """Returns how many records it has used. A run that goes on keeps some for the next call."""
        channel = Channel.of(records, self._polarizations, carried[1] if carried else 0)
        phase, jones = channel.phase, channel.jones
        if carried:
            jones = jones * np.exp(1j * np.angle(np.vdot(jones[0], carried[2])))
            phase = phase + carried[0] - phase[0]
        self._run += not carried
        count = len(records)
        if goes_on:
            count = (count - 1) // self._stride * self._stride
            self._carried = phase[count], channel.apart[count], jones[count]
        starts = np.arange(0, count, self._stride)
        sizes = np.diff(starts, append=count)
        if count:
            columns = records["symbol"] + BLOCK / 2, records["position"], phase
            means = [np.add.reduceat(column[:count], starts) / sizes for column in columns]
            jones = np.add.reduceat(jones[:count], starts) / sizes[:, None, None]
            self.rows.append((*means, np.full(len(starts), self._run), jones))
        return count
