# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the signal: cutting a capture where its spectrum changes abruptly.

Silence, noise, a tone and another record all differ from the signal in shape, or far in level.
Only a bounded number of probes is read, so that this costs the same for any length. What falls
between two probes is left to the receiver, which notices a loss of lock by itself.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._capture.capture import Capture

OVERRANGE = 1e12  # the receiver takes no larger value
BANDS = 32  # of a probe's spectrum; a change is also placed to this many samples
PROBE = 2048  # samples, which give each band to 0.5 dB
FIRST_PROBES, MOST_PROBES = 48, 384
LEAST_CHANGE_DB = 2.0  # root mean square over the bands
CHANGE_OVER_SCATTER = 3.0  # a narrow signal has few symbols in a probe, and scatters more
DEPTH = 1e-3  # bands below this share of the highest do not count
FOLLOWED_DB = 20.0  # a change of level alone, up to which a stretch goes on
FLAT_DB = 1.0  # the deviation between bands up to which a stretch may be white noise
TONE_BANDS = 4  # the main lobe of the window
ENOUGH = 1 << 17  # samples; a longer stretch is no better to estimate from


@dataclass(frozen=True)
class Stretch:
    start: int
    stop: int


def are_usable(samples: np.ndarray) -> bool:
    """Whether none is NaN, or the huge number by which an instrument marks an overrange."""
    parts = samples.view(np.float32)
    return not parts.size or bool(parts.min() > -OVERRANGE and parts.max() < OVERRANGE)


def count_unusable(samples: np.ndarray) -> int:
    """The number of instants at which any part of any row is such."""
    if are_usable(samples):
        return 0
    parts = abs(samples.view(np.float32)).reshape(len(samples), -1, 2)
    return int(np.count_nonzero(~(parts < OVERRANGE).all(axis=(0, 2))))


def without_unusable(samples: np.ndarray) -> np.ndarray:
    """With zeros for the parts that the receiver takes as zero."""
    if are_usable(samples):
        return samples
    parts = samples.view(np.float32)
    return np.where(abs(parts) < OVERRANGE, parts, np.float32(0)).view(np.complex64)


def read_finite(capture: Capture, start: int, stop: int) -> np.ndarray:
    return without_unusable(capture.read(start, stop))


def find_stretches(capture: Capture) -> list[Stretch]:
    """They cover the capture, in order. A record that the file declares begins a new one."""
    cuts = {0, capture.length, *capture.boundaries}
    count = min(capture.length // PROBE, MOST_PROBES)
    if count >= 2 and not (count == MOST_PROBES and _is_steady_signal(capture)):
        starts = np.linspace(0, capture.length - PROBE, count).astype(int).tolist()
        probes = [_probe(capture, start) for start in starts]
        changes = [_change_db(*pair) for pair in pairwise(probes)]
        threshold = max(LEAST_CHANGE_DB, CHANGE_OVER_SCATTER * float(np.quantile(changes, 0.4)))
        for i in np.flatnonzero(np.greater(changes, threshold)):
            cut = _locate(capture, starts[i], starts[i + 1], probes[i], probes[i + 1])
            sides = (_probe(capture, start) for start in (cut - PROBE, cut))
            if min(abs(cut - other) for other in cuts) > 8 * BANDS and (
                _change_db(*sides) > threshold
            ):
                cuts.add(cut)
    return [Stretch(*ends) for ends in pairwise(sorted(cuts))]


def by_promise(capture: Capture, stretches: list[Stretch]) -> list[Stretch]:
    """Those most likely to hold a signal first: shaped in frequency, strong and long."""

    def promise(stretch: Stretch) -> tuple[bool, bool, float]:
        length = stretch.stop - stretch.start
        levels = np.sort(_probe(capture, stretch.start + (length - PROBE) // 2))
        # The root lets a long signal outweigh a short, loud burst. A tone does not count.
        strength = np.sqrt(levels[:-TONE_BANDS].sum())
        return length >= 2 * PROBE, _is_shaped(levels), float(strength * min(length, ENOUGH))

    longest = sorted(stretches, key=lambda stretch: stretch.start - stretch.stop)[:MOST_PROBES]
    return sorted(longest, key=promise, reverse=True)


def _is_steady_signal(capture: Capture) -> bool:
    """A quick look, which spares most long captures the close one."""
    starts = np.linspace(0, capture.length - PROBE, FIRST_PROBES).astype(int).tolist()
    probes = [_probe(capture, start) for start in starts]
    steady = all(_change_db(*pair) < LEAST_CHANGE_DB for pair in pairwise(probes))
    return steady and _is_shaped(probes[0])


def _is_shaped(levels: np.ndarray) -> bool:
    return bool(np.std(_decibels(levels, levels.max())) > FLAT_DB)


def _cells(capture: Capture, start: int, stop: int) -> np.ndarray:
    """The power in each band, for every BANDS samples."""
    samples = read_finite(capture, start, stop - (stop - start) % BANDS).astype(complex)
    samples -= samples.mean(axis=1, keepdims=True)
    spectra = np.fft.fft(samples.reshape(len(samples), -1, BANDS) * np.hanning(BANDS))
    return np.asarray((spectra.real**2 + spectra.imag**2).sum(axis=0))


def _probe(capture: Capture, start: int) -> np.ndarray:
    start = max(start, 0)
    stop = min(start + PROBE, capture.length)
    return _cells(capture, min(start, stop - BANDS), stop).mean(axis=0)


def _decibels(levels: np.ndarray, highest: float) -> np.ndarray:
    return np.asarray(10 * np.log10(levels + DEPTH * highest + 1e-300))


def _change_db(before: np.ndarray, after: np.ndarray) -> float:
    """The receiver follows a fade or an AGC, so a signal that keeps its shape has not changed."""
    highest = max(before.max(), after.max())
    change = _root_mean_square(_decibels(before, highest) - _decibels(after, highest))
    gain_db = 10 * np.log10((after.sum() + 1e-300) / (before.sum() + 1e-300))
    if abs(gain_db) < FOLLOWED_DB and _is_shaped(before) and _is_shaped(after):
        shapes = [_decibels(levels / levels.sum(), 1) for levels in (before, after)]
        return min(change, _root_mean_square(shapes[0] - shapes[1]))
    return change


def _root_mean_square(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _locate(capture: Capture, left: int, right: int, before: np.ndarray, after: np.ndarray) -> int:
    """Where one spectrum gives way to the other: by bisection, then by Whittle's likelihood."""
    while right - left > 4 * PROBE:
        middle = (left + right) // 2
        probe = _probe(capture, middle)
        if _change_db(before, probe) < _change_db(probe, after):
            left = middle
        else:
            right = middle
    floor = DEPTH * max(before.max(), after.max())
    before, after = before + floor, after + floor
    cells = _cells(capture, left, right + PROBE) + floor
    evidence = cells @ (1 / before - 1 / after) + np.log(before / after).sum()
    return left + BANDS * int(np.concatenate([[0], np.cumsum(evidence)]).argmin())
