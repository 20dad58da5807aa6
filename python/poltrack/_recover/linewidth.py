# SPDX-License-Identifier: GPL-3.0-or-later
"""The linewidth behind a long fibre, from the growth of the phase's variance with time.

The filter that undoes dispersion smooths the local oscillator's phase over the spread of a pulse.
The tracker looks at shorter times than that, and so misses up to half of the linewidth.
"""

import math

import numpy as np

LONG_SPREAD = 32  # symbols, from which the tracker's own estimate is more than 5 % low
FEWEST_STEPS = 30  # independent ones, which give about 25 %


def linewidth_from(phases: np.ndarray, spread: float, symbol_rate: float) -> float | None:
    """`phases` has rows of a symbol's index and the carrier phase there, evenly spaced in lock."""
    if len(phases) < FEWEST_STEPS:
        return None
    interval = float(np.median(np.diff(phases[:, 0])))
    lag = max(math.ceil(spread / interval), 2)
    variances = []
    for rows in (lag, 2 * lag):
        symbols, steps = (phases[rows:] - phases[:-rows]).T
        steps = steps[np.abs(symbols - rows * interval) < 1]  # not across a loss of lock
        if len(steps) < FEWEST_STEPS * rows:
            return None
        variances.append(float(np.var(steps)))
    growth = (variances[1] - variances[0]) * symbol_rate / (lag * interval)
    return growth / (2 * np.pi) if growth > 0 else None
