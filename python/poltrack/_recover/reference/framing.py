# SPDX-License-Identifier: GPL-3.0-or-later
"""A reference and a frame: taking the pilots out of one, or taking all of one as pilots."""

from itertools import islice

import numpy as np

from ... import _native
from ..._pilots import pilots
from .given import Reference
from .plane import Plane
from .readings import readings_of
from .rows import HEAD, Row

LONGEST_FRAME = 1 << 22  # symbols, as `pilots` has it
PILOT_MATCH = 0.95  # the squared correlation coefficient of a frame's pilots with the reference
# The squared correlation coefficient of a pattern with itself, a period later.
PERIOD_MATCH = 0.999


def payload_of(reference: Reference, frame: pilots) -> Reference:
    """The reference without the pilots, if it is complex symbols that hold them."""
    found: list[Row] = []
    # Where X and Y have the same pilots, each takes its own row.
    orders = reference.channels, reference.channels[::-1]
    for values, rows in zip(frame.values, orders, strict=False):
        payloads = (_payload_in(row, frame, values) for row in rows)
        found += islice(filter(None, payloads), 1)
    return Reference(found) if found else reference


def _payload_in(row: Row, frame: pilots, values: np.ndarray) -> Row | None:
    length = frame.frame_length
    if row.length < length or not np.iscomplexobj(row.head):
        return None
    # A reference of whole frames may be a pattern that starts anywhere in one.
    is_whole = row.length % length == 0
    symbols = np.nan_to_num(row.cyclic(0, 2 * length)).astype(complex)
    known, mask = np.zeros((2, 2 * length), complex)
    known[frame.positions], mask[frame.positions] = values, 1

    def correlation(signal: np.ndarray, template: np.ndarray) -> np.ndarray:
        return np.fft.ifft(np.fft.fft(signal) * np.fft.fft(template).conj())[:length]

    energies = correlation(abs(symbols) ** 2, mask).real
    energies = np.maximum(energies, 1e-6 * energies.max() + 1e-300) * np.vdot(values, values).real
    matches = abs(correlation(symbols, known)) ** 2 / energies
    start = int(matches.argmax())
    if matches[start] < PILOT_MATCH:
        return None
    places, each = frame.payload_positions, frame.payload_length
    frames, rest = divmod(row.length - start * (not is_whole), length)

    def read(first: int, stop: int) -> np.ndarray:
        indices = np.arange(first, stop)
        indices = start + indices // each * length + places[indices % each]
        if not indices.size:
            return row.read(0, 0)
        return row.cyclic(indices[0], indices[-1] + 1 - indices[0])[indices - indices[0]]

    return Row(frames * each + int(np.searchsorted(places, rest)), read)


def format_of(reference: Reference) -> _native.modulation | None:
    """The format of a reference that is complex symbols, if all of them are its points."""
    rows = [row.head for row in reference.channels if np.iscomplexobj(row.head) and row.head.any()]
    if not rows or reference.flaw():
        return None
    symbols = np.array([np.resize(row / np.std(row), HEAD) for row in rows[:2]])
    # One row stands for both polarizations, which must then not be the same symbols.
    pair = [symbols[0], symbols[1] if len(symbols) == 2 else np.roll(symbols[0], HEAD // 3)]
    format = _native.modulation(_native.format_of(np.array(pair)))
    try:
        return format if readings_of(reference.channels, Plane(format)) else None
    except ValueError:  # Scoring names the cause.
        return None


def as_pilots(reference: Reference, format: _native.modulation, polarizations: int) -> pilots:
    """One period of the reference as a frame of pilots. A single row serves both X and Y."""
    if max((row.length for row in reference.channels), default=0) > 4 * LONGEST_FRAME:
        raise _too_long()
    symbols = reference.symbols(format)
    if polarizations != 1:
        symbols = symbols[[0, -1]]
    elif len(symbols) != 1:
        raise ValueError("a data-aided receiver of one polarization needs a reference of one")
    period = max(period_of(row) for row in symbols)
    if period > LONGEST_FRAME:
        raise _too_long()
    return pilots(period, np.arange(period), symbols[:, :period])


def _too_long() -> ValueError:
    return ValueError(f"a data-aided receiver takes a reference of up to {LONGEST_FRAME:,} symbols")


def period_of(row: np.ndarray) -> int:
    from scipy import signal  # slow to import

    half = len(row) // 2
    opening = row[:half].astype(complex)
    matches = (
        abs(signal.correlate(row, opening, "valid", "fft")[1:]) / np.vdot(opening, opening).real
    )
    repeats = (int(lag) + 1 for lag in np.flatnonzero(matches > PERIOD_MATCH)[:4])
    return next((n for n in repeats if np.allclose(row[n:], row[:-n], atol=1e-4)), len(row))
