# SPDX-License-Identifier: GPL-3.0-or-later
"""What one receiver runs on: a capture, or one band of it."""

from dataclasses import dataclass

import numpy as np

from .._capture.capture import Capture
from .spectrum import spectrum_of
from .stretches import Stretch, by_promise, find_stretches, read_finite

SPECTRUM_SAMPLES = 1 << 18


@dataclass(frozen=True)
class Source:
    """The stretches are counted in `capture`. All that is reported is counted in `whole`."""

    capture: Capture
    stretches: list[Stretch]  # in order
    promising: list[Stretch]  # the likeliest to hold a signal first
    whole: Capture
    decimation: float = 1.0  # samples of the whole to one of the capture
    siblings: int = 1  # the bands that share the work for a diagnosis
    spectrum: tuple[np.ndarray, np.ndarray] | None = None  # of the whole, if it is known

    @classmethod
    def of(cls, capture: Capture) -> "Source":
        stretches = find_stretches(capture)
        return cls(capture, stretches, by_promise(capture, stretches), capture)

    def spectrum_in(self, stretch: Stretch) -> tuple[np.ndarray, np.ndarray]:
        stop = min(stretch.start + SPECTRUM_SAMPLES, stretch.stop)
        return self.spectrum or spectrum_of(read_finite(self.capture, stretch.start, stop))
