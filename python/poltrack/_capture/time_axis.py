# SPDX-License-Identifier: GPL-3.0-or-later
"""Telling a time axis from samples and from other rising vectors, and measuring it."""

from dataclasses import dataclass

import numpy as np

from .channel import Channel, rate_of
from .names import TIME, is_unnamed, meaning_of

PIECE = 1 << 18
GLANCE = 256  # samples within which a signal all but surely goes both up and down
RARE = 0.02  # the share of steps at which the time of a segmented record may start again

# Without a name to go by, a time axis is that of a fast converter, and begins near the trigger.
LONGEST_UNNAMED_STEP = 1e-3
FARTHEST_UNNAMED_START = 10  # times its span
SHORT_STEP = 1e-7  # seconds; only wavelengths in metres are as finely spaced
OPTICAL_WAVELENGTHS = (0.8e-6, 1.7e-6)

# Times that were printed with few digits jitter, or stand still and then jump by up to ten
# steps. A gap stands out from its neighbours, and shifts all the times after it.
GAP_IF_RISING, GAP_IF_STALLING = 1.6, 11
GAP_WINDOW = 256


@dataclass(frozen=True)
class TimeAxis:
    rate: float
    start: float
    boundaries: tuple[int, ...]


def is_axis(channel: Channel, name: str) -> bool:
    """Whether it runs one way, as times, frequencies and indices do, and no signal does."""
    if channel.is_complex:
        return False
    may_restart = meaning_of(name, {"time": TIME}) is not None
    for count in (GLANCE, PIECE):
        values = channel.read(0, min(channel.length, count)).astype(float)
        if not np.isfinite(values).all():
            return False
        steps = np.diff(values)
        up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        if up and down > may_restart * RARE * up:
            return False
    return bool(up or down)


def measure(axis: Channel, name: str) -> TimeAxis | None:
    """None for an axis of something else. `name` is its own, without what surrounds it."""
    named = meaning_of(name, {"time": TIME})
    if not named and not is_unnamed(name):
        return None
    opening = axis.read(0, min(axis.length, PIECE)).astype(float)
    restarts = np.flatnonzero(np.diff(opening) < 0)
    times = opening[: restarts[0] + 1] if restarts.size else opening
    if times[-1] <= times[0]:
        return None
    step = (times[-1] - times[0]) / (times.size - 1)
    if np.ptp(np.diff(times)):
        step = np.polyfit(np.arange(times.size), times - times[0], 1)[0]
    if not named and not _looks_like_time(times[0], step, axis.length):
        return None
    boundaries = _scan(axis)
    unit = named.unit if named else 1.0
    if abs(step * unit - 1) < 1e-9:  # it counts samples
        return None
    return TimeAxis(rate_of(step * unit), times[0] * unit, boundaries)


def _looks_like_time(first: float, step: float, length: int) -> bool:
    if step >= LONGEST_UNNAMED_STEP:
        return False
    if OPTICAL_WAVELENGTHS[0] < first < first + step * length < OPTICAL_WAVELENGTHS[1]:
        return False
    return step < SHORT_STEP or abs(first) < FARTHEST_UNNAMED_START * step * length


def _scan(axis: Channel) -> tuple[int, ...]:
    """The samples at which time starts again. A gap anywhere is an error."""
    boundaries: list[int] = []
    for start in range(0, axis.length - 1, PIECE):
        first = max(start - GAP_WINDOW, 0)
        times = axis.read(first, min(start + PIECE + 1, axis.length)).astype(float)
        steps = np.diff(times)
        boundaries += [int(at) for at in first + 1 + np.flatnonzero(steps < 0) if at > start]
        if (gap := _first_gap(times, steps)) is not None:
            raise ValueError(
                f"{axis.name} has a gap after sample {first + gap + 1}: samples must be evenly "
                "spaced"
            )
    return tuple(boundaries)


def _first_gap(times: np.ndarray, steps: np.ndarray) -> int | None:
    rising = steps[steps > 0]
    if not rising.size:
        return None
    if (steps == 0).any():
        longest = GAP_IF_STALLING * np.median(rising)
    else:
        longest = GAP_IF_RISING * np.quantile(rising, 1 - RARE, method="lower")
    step = steps[(steps >= 0) & (steps <= longest)].mean()
    shifts = times - step * np.arange(times.size)
    for at in np.flatnonzero(steps > longest):
        before = shifts[max(at + 1 - GAP_WINDOW, 0) : at + 1]
        if shifts[at + 1 : at + 1 + GAP_WINDOW].mean() - before.mean() > step / 2:
            return int(at)
    return None
