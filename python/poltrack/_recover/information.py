# SPDX-License-Identifier: GPL-3.0-or-later
"""Generalized mutual information: what a bit-wise soft decoder can get."""

from typing import Any

import numpy as np
from scipy import stats


class BitInformation:
    """The decoder assumes circular Gaussian noise of the measured power."""

    def __init__(self, format: Any, separable: bool) -> None:
        self._separable = separable
        self._entropy = float(stats.entropy(format.probabilities, base=2))
        self._points, self._priors = format.points, format.probabilities
        if separable:  # each polarization is decoded alone
            side = round(len(self._points) ** 0.5)
            self._points, self._priors = (
                self._points[:side, 1:],
                self._priors.reshape(side, side).sum(axis=0),
            )
        self._ones = (
            np.arange(len(self._points))[:, None] >> np.arange(len(self._points).bit_length() - 1)
            & 1
        ).astype(np.float32)

    def total(self, symbols: np.ndarray, sent: np.ndarray, labels: np.ndarray) -> float:
        """In bits, summed over the 4D symbols."""
        noise = np.maximum(np.mean(np.abs(symbols - sent) ** 2, axis=1), 1e-6)
        if self._separable:
            letters = divmod(labels, len(self._points))
            lost = sum(self._lost(symbols[p, :, None], letters[p], noise[p]) for p in range(2))
        else:
            lost = self._lost(symbols.T, labels, noise.mean())
        return self._entropy * len(labels) - lost

    def _lost(self, samples: np.ndarray, labels: np.ndarray, noise: float) -> float:
        lost = 0.0
        rows = max(2**18 // len(self._points), 1)
        offsets = (
            np.log(np.maximum(self._priors, 1e-30))
            - (np.abs(self._points) ** 2).sum(axis=1) / noise
        ).astype(np.float32)
        for start in range(0, len(labels), rows):
            metric = (samples[start : start + rows, None] * self._points.conj()).real.sum(
                axis=2
            ) * np.float32(2 / noise) + offsets
            weights = np.exp(np.maximum(metric - metric.max(axis=1, keepdims=True), -60))
            right = np.where(
                self._ones[labels[start : start + rows]],
                weights @ self._ones,
                weights @ (1 - self._ones),
            )
            lost += float(np.log2(weights.sum(axis=1, keepdims=True) / right).sum())
        return lost
