# SPDX-License-Identifier: GPL-3.0-or-later
"""The carriers that a capture's spectrum shows, and what a receiver is given for each."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ... import _native
from ..._capture.capture import Capture
from ..first_lock import first_lock
from ..part import check_length
from ..settings import Settings
from ..source import Source
from ..stretches import Stretch, read_finite
from .cables import NO_SKEWS, Cables
from .folding import Folding

SURVEYED_SAMPLES = 1 << 21


@dataclass(frozen=True)
class Survey:
    source: Source
    given: Settings
    cables: Cables = field(default_factory=Cables)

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
        if capture.is_real:
            return plain
        unskewed = replace(given, options=given.options | {"skews": NO_SKEWS})
        survey = cls(source, unskewed, Cables(told)) if any(told) else plain
        if survey.count > 1 and not any(told) and (cables := survey._found_cables()) != Cables():
            survey = cls(source, unskewed, cables)
        return survey if survey.count > 1 else plain

    @cached_property
    def bands(self) -> list[_native.carrier_band]:
        if self.given.at_symbol_rate:
            return []
        start, stop = self.source.promising[0].start, self.source.promising[0].stop
        samples = read_finite(self.source.capture, start, min(stop, start + SURVEYED_SAMPLES))
        rate, wavelength = self.given.sample_rate, self.given.wavelength
        return _native.find_carriers(self._without_cables(samples), len(samples), rate, wavelength)

    @property
    def count(self) -> int:
        """A capture in which none was seen is still tried as one."""
        return max(len(self.bands), 1)

    @cached_property
    def folding(self) -> Folding:
        return Folding(self.source.capture, self.bands, self._without_cables)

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

    def _found_cables(self) -> Cables:
        distances = [abs(band.centre) for band in self.bands]
        band, given = self.task_for(int(np.argmin(distances)))
        innermost = first_lock(band, replace(given, frame=None))
        return Cables.shown_by(innermost, max(distances) * self.given.sample_rate)

    def _without_cables(self, samples: np.ndarray) -> np.ndarray:
        return self.cables.undo(samples, self.given.sample_rate)
