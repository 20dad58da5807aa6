# SPDX-License-Identifier: GPL-3.0-or-later
"""What recovered symbols show by themselves."""

from typing import Any

import numpy as np
from scipy import stats

from .. import _native


class BlindQuality:
    def __init__(self, format: Any) -> None:
        self._format = format
        self._points = format.points
        self._decider = _native.decider(format)
        self._uses = np.zeros(len(self._points))
        self._error = np.zeros(2)
        self._fourth = 0.0

    def add(self, symbols: np.ndarray) -> None:
        labels = self._decider.labels(symbols)
        squares = np.ascontiguousarray(symbols - self._points[labels].T).view(np.float32) ** 2
        self._uses += np.bincount(labels, minlength=self._uses.size)
        self._error += squares.sum(axis=1)
        self._fourth += float((squares**2).sum())

    def report(self) -> dict[str, Any]:
        """EVM is against the decisions. The SNR allows for those that are wrong."""
        error = self._error / max(self._uses.sum(), 1)
        return {
            "snr_db": [
                float(-10 * np.log10(max(self._decider.noise_power(value), 1e-15)))
                for value in error
            ],
            "evm_percent": (100 * np.sqrt(error)).tolist(),
        }

    def objection(self) -> str:
        """A signal can lock onto part of a larger format, or be taken for noisy QPSK."""
        count = self._uses.sum()
        expected = min(stats.entropy(self._format.probabilities, base=2), np.log2(count) - 1)
        if stats.entropy(self._uses, base=2) < expected - 0.8:
            return (
                f"the signal uses only some points of {self._format.name}: its format is probably "
                "a smaller one"
            )
        kurtosis = self._fourth * 4 * count / max(self._error.sum() ** 2, 1e-30)
        if self._format.name == "pm-qpsk" and kurtosis < 2.15 and self._error.mean() > 0.1 * count:
            return "each point of pm-qpsk is a group of points: the format is probably a larger one"
        return ""
