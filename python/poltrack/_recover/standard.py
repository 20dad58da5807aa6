# SPDX-License-Identifier: GPL-3.0-or-later
"""Recognizing the frames of ZR modules in recovered symbols, and the SNR on their pilots.

The *step* from one pilot's quadrant to the next one's is free of the rotation, and a cycle slip
spoils only one. Each sub-frame's worth of each row is searched by itself for the known steps, so
neither a delay between the rows nor a lost symbol matters.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .._native import decider
from .._pilots import pilots
from .._standards import CORNER, STANDARDS, Standard

KEPT_SYMBOLS = 1 << 17  # whose pilots give the SNR to about 0.1 dB
FALSE_ALARM = 1e-9  # the chance, at most, that one row of a random sub-frame passes
SURE_STEPS = 4  # on either side of a pilot, which must be right for it to count in the SNR
SAME_VALUE = 1e-3  # Points and pilots from a file may be rounded by so much.
LEAST_NOISE = 1e-15  # Single precision cannot show more than 150 dB.
SEQUENCES = 4  # X, its conjugate, Y and its conjugate


class Recognized(NamedTuple):
    name: str
    snr_db: list[float]


class FrameSearch:
    """Keeps the first locked symbols, if they are of the format that ZR modules send."""

    def __init__(self, format: Any, polarizations: int) -> None:
        self._room = KEPT_SYMBOLS if polarizations == 2 and _is_16qam(format) else 0
        self._runs: list[np.ndarray] = []  # of unbroken lock

    def add(self, symbols: np.ndarray, new_segment: bool) -> None:
        shortest = min(standard.length for standard in STANDARDS.values())
        if new_segment and self._runs and self._runs[-1].shape[1] < shortest:
            self._room += self._runs.pop().shape[1]
        if not self._room:
            return
        before = [self._runs.pop()] if self._runs and not new_segment else []
        self._runs.append(np.hstack([*before, symbols[:, : self._room]]))
        self._room = max(self._room - symbols.shape[1], 0)

    def recognized(self) -> Recognized | None:
        for standard in STANDARDS.values():
            if snr_db := _snr_on_pilots(self._runs, standard):
                return Recognized(standard.name, snr_db)
        return None


def name_of(frame: pilots) -> str | None:
    """The standard whose known symbols these are, on whatever scale."""
    for standard in STANDARDS.values():
        positions, values = standard.known_symbols()
        layout = (frame.frame_length, frame.polarizations)
        if layout == (standard.length, 2) and np.array_equal(frame.positions, positions):
            scale = abs(values).mean() / abs(frame.values).mean()
            if np.allclose(scale * frame.values, values, atol=SAME_VALUE):
                return standard.name
    return None


def least_agreement(standard: Standard, false_alarm: float = FALSE_ALARM) -> float:
    """The threshold for `agreements`, which random symbols reach with at most this probability.

    Their steps are independent, and each adds 1, 0, 0 or -1 with equal chances. That is the sum
    of two fair coins of +-1/2, so n steps reach s with at most exp(-s**2 / n), by Hoeffding's
    inequality. Each sequence has that chance at each shift.
    """
    count = standard.length // standard.spacing
    return math.sqrt((count - 1) * math.log(SEQUENCES * count / false_alarm))


def agreements(received: np.ndarray, standard: Standard) -> np.ndarray:
    """The sums of the cosines between a sub-frame's steps and the known ones.

    There is a row for each sequence, and a column for each shift.
    """
    steps = _steps(received)
    steps[-1] = 0  # The step from the last back to the first follows from the others.
    return np.fft.ifft(np.fft.fft(steps) * np.fft.fft(_known_steps(standard)).conj()).real


def _snr_on_pilots(runs: list[np.ndarray], standard: Standard) -> list[float]:
    """It is empty if no sub-frame has them."""
    pieces = (
        run[:, end - standard.length : end]
        for run in runs
        for end in range(standard.length, run.shape[1] + 1, standard.length)
    )
    found = filter(None, (_pilots_in(piece, standard) for piece in pieces))
    return [_snr_db(np.concatenate(row)) for row in zip(*found, strict=True)]


def _pilots_in(piece: np.ndarray, standard: Standard) -> list[np.ndarray] | None:
    """The received pilots of each row, if one row has those of X and the other those of Y."""
    rows, polarizations = [], set()
    for symbols in piece:
        # Pilots are corners, so their place has the most power, which says nothing of quadrants.
        places = symbols.reshape(-1, standard.spacing)
        received = places[:, (abs(places) ** 2).sum(axis=0).argmax()]
        scores = agreements(received, standard)
        if scores.max() < least_agreement(standard):
            return None
        sequence, shift = np.unravel_index(scores.argmax(), scores.shape)
        polarizations.add(sequence // 2)
        rows.append(_sure(received, np.roll(_known_steps(standard)[sequence], shift)))
    return rows if len(polarizations) == 2 and all(map(len, rows)) else None


def _sure(received: np.ndarray, known_steps: np.ndarray) -> np.ndarray:
    """Payload lies in the pilots' places after a lost symbol, and must not count as noise."""
    is_right = _steps(received) == known_steps
    around = [np.roll(is_right, shift) for shift in range(1 - SURE_STEPS, 1 + SURE_STEPS)]
    return received[np.all(around, axis=0)]


def _snr_db(received: np.ndarray) -> float:
    """The pilots' noise, against the mean power of the payload."""
    gains = received / (CORNER * _quadrants(received))
    noise = 2 * CORNER**2 * gains.var() / abs(gains.mean()) ** 2
    return -10 * math.log10(max(noise, LEAST_NOISE))


@functools.cache
def _known_steps(standard: Standard) -> np.ndarray:
    x, y = _steps(standard.periodic_pilots())
    return np.array([x, x.conj(), y, y.conj()])


def _steps(symbols: np.ndarray) -> np.ndarray:
    """The turn from each symbol's quadrant to the next one's, as 1, 1j, -1 or -1j."""
    quadrants = _quadrants(symbols)
    return np.roll(quadrants, -1, axis=-1) * quadrants.conj() / 2


def _quadrants(symbols: np.ndarray) -> np.ndarray:
    return np.copysign(1, symbols.real) + 1j * np.copysign(1, symbols.imag)


def _is_16qam(format: Any) -> bool:
    """The points count, and neither the name nor the labels nor any shaping."""
    points = np.asarray(decider(format).points_2d)
    levels = abs(np.array([points.real, points.imag]))
    levels /= levels.max()
    return len(points) == 16 and bool(np.all(abs(abs(levels - 2 / 3) - 1 / 3) < SAME_VALUE))
