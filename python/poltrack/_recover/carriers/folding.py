# SPDX-License-Identifier: GPL-3.0-or-later
"""A slower stream for each carrier of a capture, all from one forward transform.

A stream holds a carrier's band, its mirror's, and the negatives of both. So its receiver can still
cancel the I/Q faults of either end, and two subcarriers of a pair share one stream. Frequencies
are in cycles a sample.
"""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ... import _native
from ..._capture.capture import Capture
from ..._capture.channel import Channel
from ..reception import BATCH
from ..stretches import are_usable, count_unusable, without_unusable

GUARD = 0.1  # of a band's width, beyond its pulses
BIN_STEP = 16  # The folder takes multiples of this.
SHORTEST_TRANSFORM, SHORTEST_FOLDED = 1 << 14, 1 << 11  # The filter then errs by -50 dB.
CHUNK = 1 << 15  # folded samples that are made at once, or somewhat more
KEPT_CHUNKS = 3 * BATCH // CHUNK  # The receivers read the same batch, or the one next to it.


@dataclass(frozen=True)
class FoldedCarrier:
    capture: Capture
    fold: _native.band_fold


class Folding:
    def __init__(
        self,
        whole: Capture,
        bands: Sequence[_native.carrier_band],
        prepared: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        """`prepared` is a filter on the capture's samples, shorter than a transform's margin."""
        self._whole, self._bands, self._prepared = whole, bands, prepared
        self._mirrors = [_native.mirrors_of(bands, band.centre) for band in bands]
        spans = [
            _span_of([band, *mirrors[:1]], bands)
            for band, mirrors in zip(bands, self._mirrors, strict=True)
        ]
        self._size, folded = _sizes_for(2 * max(high - low for low, high in spans))
        self._folded_size, self.decimation = folded, self._size / folded
        # Each band lies in the middle of the room that its stream has for it.
        most = (self._size - folded) / 2
        self._omitted = [
            BIN_STEP * int(np.clip(self._size * (low + high) / 2 - folded / 4, 0, most) / BIN_STEP)
            for low, high in spans
        ]
        self._streams = sorted(set(self._omitted))
        self._folder = _native.band_folder(self._size, folded, self._streams)
        self._hops = math.ceil(CHUNK / self._folder.folded_hop)
        self._chunks: OrderedDict[int, Future[np.ndarray]] = OrderedDict()
        self._unusable: dict[int, int] = {}
        self._lock = threading.Lock()

    @property
    def bad_samples(self) -> int:
        """Of those that have been read. The streams have zeros for them."""
        return sum(self._unusable.values())

    def carrier(self, index: int) -> FoldedCarrier:
        omitted = self._omitted[index] / self._size

        def folded(band: _native.band) -> _native.band:
            centre = band.centre - math.copysign(omitted, band.centre)
            return _native.band(centre * self.decimation, band.width * self.decimation)

        def is_inside(band: _native.band) -> bool:
            lowest = abs(band.centre) - band.width / 2
            highest = lowest + band.width
            return (lowest > omitted or not omitted) and highest < omitted + 0.5 / self.decimation

        mirrors = [folded(mirror) for mirror in self._mirrors[index] if is_inside(mirror)]
        wanted, opposite = folded(self._bands[index]), _native.opposite_level(self._bands, index)
        fold = _native.band_fold(omitted * self.decimation, wanted, mirrors, opposite)
        stream = self._streams.index(self._omitted[index])
        length = int(self._whole.length / self.decimation)
        dtype = np.dtype(np.float32 if self._whole.is_real else np.complex64)
        channels = tuple(
            Channel("XY"[row], "band", length, dtype, partial(self._read, stream, row))
            for row in range(self._whole.polarizations)
        )
        return FoldedCarrier(replace(self._whole, channels=channels, boundaries=()), fold)

    def _read(self, stream: int, row: int, start: int, stop: int) -> np.ndarray:
        size = self._hops * self._folder.folded_hop
        indices = range(start // size, max(stop - 1, start) // size + 1)
        # The streams' readers come together, and each then makes another chunk first.
        chunks = {i: self._chunk(i) for i in np.roll(indices, -stream).tolist()}
        samples = np.concatenate(
            [chunks[i][stream, row, max(start - i * size, 0) : stop - i * size] for i in indices]
        )
        return samples.real if self._whole.is_real else samples

    def _chunk(self, index: int) -> np.ndarray:
        with self._lock:
            is_new = index not in self._chunks
            chunk = self._chunks.setdefault(index, Future())
            self._chunks.move_to_end(index)
            if len(self._chunks) > KEPT_CHUNKS:
                self._chunks.popitem(last=False)
        if is_new:
            try:
                chunk.set_result(self._fold(index))
            except BaseException as error:  # The others who wait for it must learn of that.
                chunk.set_exception(error)
        return chunk.result()

    def _fold(self, index: int) -> np.ndarray:
        margin, size = self._folder.margin, self._hops * self._folder.hop
        first, length = index * size - margin, size + 2 * margin
        samples = self._whole.read(max(first, 0), first + length)
        if (after := length - samples.shape[1] - max(-first, 0)) or first < 0:
            samples = np.pad(samples, ((0, 0), (max(-first, 0), after)))
        if self._whole.may_be_unusable and not are_usable(samples):
            self._unusable[index] = count_unusable(samples[:, margin:-margin])
            samples = without_unusable(samples)
        return self._folder.fold(self._prepared(samples))


def _span_of(
    kept: Sequence[_native.band], bands: Sequence[_native.carrier_band]
) -> tuple[float, float]:
    """The least and the greatest distance from zero that the kept bands reach."""
    lows, highs = [], []
    for band in kept:
        # A pulse ends where its neighbour begins, and at a roll-off of 1 at the latest.
        others = [(b.centre - band.centre, b.width) for b in bands if b.centre != band.centre]
        below, above = (
            GUARD * band.width
            + min([band.width, *(side * at - width / 2 for at, width in others if side * at > 0)])
            for side in (-1, 1)
        )
        low, high = band.centre - below, band.centre + above
        lows.append(max(low, -high, 0))
        highs.append(min(max(high, -low), 0.5))
    return min(lows), max(highs)


def _sizes_for(share: float) -> tuple[int, int]:
    """The transforms of the capture and of a stream that has at least this share of its rate."""
    size = SHORTEST_TRANSFORM
    while size * share < SHORTEST_FOLDED:
        size *= 2
    least = size * share + 4 * BIN_STEP
    power = 1 << int(math.log2(least) - 2)
    return size, min(size, *(factor * power for factor in (5, 6, 8) if factor * power >= least))
