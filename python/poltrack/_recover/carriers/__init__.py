# SPDX-License-Identifier: GPL-3.0-or-later
"""Every carrier of a capture: find them, run a receiver on each, and add up their figures."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import _native
from ..._capture.capture import Capture
from ..._workers import cores
from ..analysis import Analysis, Steps, Writer, steps_of
from ..impairments import one_blas_thread
from ..output.words import engineering
from ..part import check_length
from ..reference import Reference
from ..report import Report, on_bad_samples, report_without_lock
from ..settings import Settings
from ..source import Source
from ..stretches import Stretch, read_finite
from ..trace import Trace
from .folding import Folding
from .totals import Total, gmi_of, total_of

SURVEYED_SAMPLES = 1 << 21
WIDEST_BAND = 1.3  # symbol rates, at half of its height, that one carrier of any roll-off fills


@dataclass(frozen=True)
class Survey:
    """The carriers that a capture's spectrum shows, before any has been received."""

    source: Source
    given: Settings
    bands: list[_native.carrier_band]

    @classmethod
    def of(cls, capture: Capture, given: Settings) -> "Survey":
        if given.frequency_offset is not None:
            raise ValueError("frequency_offset picks one carrier, so it cannot go with all of them")
        if given.options.get("tracker") is not None:
            raise ValueError("a tracker follows one carrier, so it cannot go with all of them")
        check_length(capture.length, given.checked(capture.polarizations))
        source = Source.of(capture)
        start, stop = source.promising[0].start, source.promising[0].stop
        samples = read_finite(capture, start, min(stop, start + SURVEYED_SAMPLES))
        samples = samples / (abs(samples.view(np.float32)).max() or 1)
        bands = _native.find_carriers(samples, len(samples), given.sample_rate, given.wavelength)
        return cls(source, given, [] if given.at_symbol_rate else bands)

    @property
    def count(self) -> int:
        """A capture in which none was seen is still tried as one."""
        return max(len(self.bands), 1)


@dataclass(frozen=True)
class Carriers:
    each: list[Analysis]  # by frequency
    main: int  # the index of the one that `recover` would take alone
    total: Total

    def report(self) -> Report:
        """That of the main one, with `carriers` and `total`."""
        report = self.each[self.main].report.copy()
        report["carriers"], report["total"] = [found.report for found in self.each], self.total
        return report


def analyze_all(
    survey: Survey,
    reference: Reference | None,
    writers: Sequence[Writer] = (),
    progress: Callable[[int], object] = lambda samples: None,
    data_aided: bool = False,
) -> Carriers:
    """Each carrier's symbols go to one of the `writers`."""
    whole, count = survey.source.capture, survey.count
    folding = Folding(whole, survey.bands) if count > 1 else None
    source = replace(survey.source, spectrum=survey.source.spectrum_in(survey.source.promising[0]))
    tasks = []
    for index, write in enumerate(writers or [lambda symbols: None] * count):
        own = _band_of(source, survey, folding, index) if folding else (source, survey.given)
        choices = reference.choices(index, count) if reference else []
        tasks.append(steps_of(*own, choices, write, data_aided))

    def without_lock(error: Exception) -> Analysis:
        if count == 1:
            raise error
        given = survey.given.checked(whole.polarizations)
        report = report_without_lock(given, None, str(error) or type(error).__name__)
        return Analysis(report, Trace(source, source.promising[0], given.sample_rate))

    each = _run_together(tasks, without_lock, progress)
    reports = [found.report for found in each]
    for found, band in zip(each, survey.bands or [None], strict=True):
        _complete(found, band, survey, folding.bad_samples if folding else 0)
    locked = [index for index, report in enumerate(reports) if report["locked"]] or [0]
    chosen = _native.chosen_carrier([survey.bands[i] for i in locked], None) if folding else 0
    return Carriers(each, locked[chosen or 0], total_of(reports))


def _band_of(
    source: Source, survey: Survey, folding: Folding, index: int
) -> tuple[Source, Settings]:
    carrier, decimation = folding.carrier(index), folding.decimation

    def folded(stretches: list[Stretch]) -> list[Stretch]:
        scaled = (Stretch(int(s.start / decimation), int(s.stop / decimation)) for s in stretches)
        return [stretch for stretch in scaled if stretch.stop > stretch.start]

    band = replace(
        source,
        capture=carrier.capture,
        stretches=folded(source.stretches),
        promising=folded(source.promising),
        decimation=decimation,
        siblings=survey.count,
    )
    rate = survey.given.sample_rate / decimation
    return band, replace(survey.given, sample_rate=rate, fold=carrier.fold)


def _run_together(
    tasks: list[Steps],
    without_lock: Callable[[Exception], Analysis],
    progress: Callable[[int], object],
) -> list[Analysis]:
    """All take a step before any takes the next, so that they read the same part of the capture."""
    done: dict[int, Analysis] = {}

    def step(index: int) -> int:
        try:
            return next(tasks[index])
        except StopIteration as end:
            done[index] = end.value
        except Exception as error:  # Whatever one carrier does, it costs only its row.
            done[index] = without_lock(error)
        return 0

    with one_blas_thread(), ThreadPoolExecutor(min(cores(), len(tasks))) as pool:
        while running := [index for index in range(len(tasks)) if index not in done]:
            if samples := max(pool.map(step, running)):
                progress(samples)
    return [done[index] for index in range(len(tasks))]


def _complete(found: Analysis, band: Any, survey: Survey, bad_samples: int) -> None:
    """Adds what only the survey knows, and doubts a count that the lock speaks against."""
    report, rate = found.report, survey.given.sample_rate
    report["band"] = band and {"centre": band.centre * rate, "width": band.width * rate}
    report["gmi"] = gmi_of(report, found.trace.symbols, found.format)
    if bad_samples:
        report["bad_samples"] = bad_samples
        report["warnings"] += on_bad_samples(bad_samples)
    seen, report["carrier_count"] = report["carrier_count"] or 1, survey.count
    if seen > survey.count:
        report["warnings"].append(
            f"The receiver saw {seen} carriers, but only in another wiring of the channels. Give "
            "the channels in their right order and sign to receive them all."
        )
    elif band and band.width * rate > WIDEST_BAND * (report["symbol_rate"] or rate):
        report["warnings"].append(
            f"The band is {engineering(band.width * rate, 'Hz', 3)} wide, which is more than this "
            "symbol rate needs. It may hold further carriers with no gap between them."
        )
