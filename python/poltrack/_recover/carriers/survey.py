# SPDX-License-Identifier: GPL-3.0-or-later
"""The carriers that a capture's spectrum shows, and what a receiver is given for each."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ... import _native
from ..._capture.capture import Capture
from ..first_lock import first_lock
from ..part import check_length
from ..settings import Settings
from ..source import Source
from ..stretches import Stretch, read_finite
from .folding import Folding

SURVEYED_SAMPLES = 1 << 21
NOTABLE_TURN = 0.1  # cycles, by which a skew turns Q in the outermost carrier
PAIR = 2  # carriers, of which neither lies further in
NO_SKEWS = (0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Survey:
    source: Source
    given: Settings
    skews: tuple[float, ...] = NO_SKEWS  # that are undone before the carriers are parted

    @classmethod
    def of(cls, capture: Capture, given: Settings) -> "Survey":
        if given.frequency_offset is not None:
            raise ValueError("frequency_offset picks one carrier, so it cannot go with all of them")
        if given.options.get("tracker") is not None:
            raise ValueError("a tracker follows one carrier, so it cannot go with all of them")
        check_length(capture.length, given.checked(capture.polarizations))
        source = Source.of(capture)
        source = replace(source, spectrum=source.spectrum_in(source.promising[0]))
        plain, told = cls(source, given), tuple(given.options.get("skews", NO_SKEWS))
        skews = told if any(told) else plain._cable_skews()
        if capture.is_real or not any(skews):
            return plain
        deskewed = cls(source, replace(given, options=given.options | {"skews": NO_SKEWS}), skews)
        return deskewed if deskewed.count > 1 else plain

    @cached_property
    def bands(self) -> list[_native.carrier_band]:
        if self.given.at_symbol_rate:
            return []
        start, stop = self.source.promising[0].start, self.source.promising[0].stop
        samples = read_finite(self.source.capture, start, min(stop, start + SURVEYED_SAMPLES))
        rate, wavelength = self.given.sample_rate, self.given.wavelength
        return _native.find_carriers(self._deskewed(samples), len(samples), rate, wavelength)

    @property
    def count(self) -> int:
        """A capture in which none was seen is still tried as one."""
        return max(len(self.bands), 1)

    @cached_property
    def folding(self) -> Folding:
        return Folding(self.source.capture, self.bands, self._deskewed)

    def task_for(self, index: int) -> tuple[Source, Settings]:
        if self.count == 1:
            return self.source, self.given
        carrier, decimation = self.folding.carrier(index), self.folding.decimation

        def folded(stretches: list[Stretch]) -> list[Stretch]:
            ends = (Stretch(int(s.start / decimation), int(s.stop / decimation)) for s in stretches)
            return [stretch for stretch in ends if stretch.stop > stretch.start]

        band = replace(
            self.source,
            capture=carrier.capture,
            stretches=folded(self.source.stretches),
            promising=folded(self.source.promising),
            decimation=decimation,
            siblings=self.count,
        )
        rate = self.given.sample_rate / decimation
        return band, replace(self.given, sample_rate=rate, fold=carrier.fold)

    def _cable_skews(self) -> tuple[float, ...]:
        """Far from zero, a receiver finds only a small skew. The innermost carrier shows any."""
        distances = [abs(band.centre) for band in self.bands]
        if len(distances) <= PAIR or self.source.capture.is_real:
            return NO_SKEWS
        band, given = self.task_for(int(np.argmin(distances)))
        status = first_lock(band, replace(given, frame=None)).status
        x, y, *_ = (skew or 0 for skew in [*status["measurements"]["receiver_iq_skew"], 0])
        turn = max(abs(x), abs(y)) * max(distances) * self.given.sample_rate
        return (-x / 2, x / 2, -y / 2, y / 2) if turn > NOTABLE_TURN else NO_SKEWS

    def _deskewed(self, samples: np.ndarray) -> np.ndarray:
        if not any(self.skews):
            return samples
        stage = _native.deskew(self.given.sample_rate, self.skews)
        return stage.process(samples[[0, -1]], last=True)[: len(samples)]
