# SPDX-License-Identifier: GPL-3.0-or-later
"""Undoing the swap and the rotations that a blind receiver leaves, also where they change."""

import numpy as np

from .alignment import BLOCK

LEAST_MATCH = 0.15  # the squared correlation coefficient of a block, as the error counter has it


def without_slips(ours: np.ndarray, sent: np.ndarray, ambiguity: int) -> np.ndarray:
    """`ours` with its rows ordered as `sent`, and turned by steps of 2 pi / `ambiguity`.

    Each block shows its own order and rotations. One that matches nothing keeps the last.
    """
    starts = np.arange(max(ours.shape[1] // BLOCK, 1)) * BLOCK
    states = _states_of(ours, sent, starts, ambiguity)

    def undone(state: np.ndarray, part: slice) -> np.ndarray:
        turns = np.exp(-2j * np.pi * state[1:, None] / ambiguity).astype(np.complex64)
        return np.asarray(ours[:: -1 if state[0] else 1, part] * turns)

    result, done, state = np.empty_like(ours), 0, states[0]
    for block in np.flatnonzero(np.diff(states, axis=0).any(axis=1)) + 1:
        # The slip lies in one of two blocks, where it leaves the least error.
        near = slice(max(starts[block - 1], done), starts[block] + BLOCK)
        old, new = (abs(undone(s, near) - sent[:, near]) ** 2 for s in (state, states[block]))
        slip = near.start + int(np.r_[0, np.cumsum((old - new).sum(axis=0))].argmin())
        result[:, done:slip] = undone(state, slice(done, slip))
        done, state = slip, states[block]
    result[:, done:] = undone(state, slice(done, None))
    return result


def _states_of(
    ours: np.ndarray, sent: np.ndarray, starts: np.ndarray, ambiguity: int
) -> np.ndarray:
    """For each block, whether the rows are swapped, and then the steps of each one's rotation."""

    def sums(values: np.ndarray) -> np.ndarray:
        return np.asarray(np.add.reduceat(values, starts, axis=1))

    powers, sent_powers = sums(abs(ours) ** 2), sums(abs(sent) ** 2)
    correlations = np.array([sums(rows * sent.conj()) for rows in (ours, ours[::-1])])
    energies = np.array([powers, powers[::-1]]) * sent_powers
    matches = (abs(correlations) ** 2 / np.maximum(energies, np.finfo(np.float32).tiny)).min(axis=1)
    swapped, blocks = matches.argmax(axis=0), np.arange(len(starts))
    angles = np.angle(correlations[swapped, :, blocks])
    steps = np.rint(angles * ambiguity / (2 * np.pi)).astype(int) % ambiguity
    matching = matches.max(axis=0) > LEAST_MATCH
    latest = np.maximum.accumulate(np.where(matching, blocks, matching.argmax()))
    return np.asarray(np.column_stack([swapped, steps])[latest])
