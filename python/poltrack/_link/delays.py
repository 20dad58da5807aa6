# SPDX-License-Identifier: GPL-3.0-or-later
"""Lines up a receiver's output with the sent symbols, where its delay is unknown and may change."""

import numpy as np
from scipy import fft

BLOCK = 256
LEAST_MATCH = 0.15  # the squared correlation coefficient that the error counter also asks for
PROBE_BLOCKS = 4  # a search takes so many blocks, which is short against a drifting phase
MOST_SEARCHES = 12  # for each row; one costs about as much as scoring the row


def lined_up(output: np.ndarray, sent: np.ndarray, first: int) -> tuple[np.ndarray, int]:
    """The output at the sent symbols from `first` on, and how often its delay changes there.

    Each row has its own delay, as X and Y of a blind receiver may. A block that matches nowhere
    keeps the delay before it, and what the output lacks is zero.
    """
    wanted = sent[:, first:].reshape(2, -1, BLOCK)
    starts = np.array([_block_starts(row, wanted, first) for row in output])
    rows = [_blocks_at(row, at).ravel() for row, at in zip(output, starts, strict=True)]
    return np.array(rows), int((np.diff(starts) != BLOCK).any(axis=0).sum())


def _blocks_at(row: np.ndarray, starts: np.ndarray) -> np.ndarray:
    padded = np.pad(row, BLOCK)
    windows = np.lib.stride_tricks.sliding_window_view(padded, BLOCK)
    return np.asarray(windows[np.clip(starts + BLOCK, 0, len(windows) - 1)])


def _block_starts(row: np.ndarray, wanted: np.ndarray, first: int) -> np.ndarray:
    """Where in the row each block of the sent symbols begins."""
    count = wanted.shape[1]
    places = BLOCK * np.arange(count)
    origins = np.full(count, first)  # where the first block would begin, at each block's delay
    matched = _matching(row, wanted, first + places)
    settled = matched.copy()
    for _ in range(MOST_SEARCHES):
        if settled.all() or not row.size:
            break
        probe = _middle_of_longest_gap(settled)
        origin = _best_start(row, wanted[:, probe].reshape(2, -1)) - places[probe.start]
        found = _matching(row, wanted, origin + places) & ~matched
        origins[found] = origin
        matched |= found
        settled |= found
        settled[probe] = True
    earliest = matched.argmax()
    latest_match = np.maximum.accumulate(np.where(matched, np.arange(count), earliest))
    return np.asarray(origins[latest_match] + places)


def _matching(row: np.ndarray, wanted: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Whether each block of the row is a rotated copy of X or of Y."""
    blocks = _blocks_at(row, starts)
    correlations = abs((blocks * wanted.conj()).sum(axis=2)) ** 2
    energies = (abs(blocks) ** 2).sum(axis=1) * (abs(wanted) ** 2).sum(axis=2)
    return np.asarray((correlations > LEAST_MATCH * energies).any(axis=0))


def _middle_of_longest_gap(settled: np.ndarray) -> slice:
    starts, ends = np.flatnonzero(np.diff(settled, prepend=True, append=True)).reshape(-1, 2).T
    longest = (ends - starts).argmax()
    start = max(starts[longest], (starts[longest] + ends[longest] - PROBE_BLOCKS) // 2)
    return slice(start, min(start + PROBE_BLOCKS, ends[longest]))


def _best_start(row: np.ndarray, probe: np.ndarray) -> int:
    """Where the row correlates most with X or Y of the probe."""
    size = fft.next_fast_len(len(row) + probe.shape[1])
    correlation = abs(fft.ifft(fft.fft(row, size) * fft.fft(probe, size).conj())).max(axis=0)
    peak = int(correlation.argmax())
    return peak if peak < len(row) else peak - size
