# SPDX-License-Identifier: GPL-3.0-or-later
"""Every carrier of a capture: find them, run a receiver on each, and add up their figures."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from ... import _native
from ..._engineering import engineering
from ..analysis import Analysis, Steps, Writer, steps_of
from ..impairments import one_blas_thread
from ..reference import Reference
from ..report import Report, on_bad_samples, report_without_lock
from ..trace import Trace
from .survey import Survey
from .totals import Total, gmi_of, share_transmitters, total_of

__all__ = ["Carriers", "Survey", "analyze_all"]

WIDEST_BAND = 1.3  # symbol rates, at half of its height, that one carrier of any roll-off fills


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
    source, count = survey.source, survey.count
    tasks = []
    for index, write in enumerate(writers or [lambda symbols: None] * count):
        choices = reference.choices(index, count) if reference else []
        tasks.append(steps_of(*survey.task_for(index), choices, write, data_aided))

    def without_lock(error: Exception) -> Analysis:
        given = survey.given.checked(source.capture.polarizations)
        report = report_without_lock(given, None, str(error) or type(error).__name__)
        return Analysis(report, Trace(source, source.promising[0], given.sample_rate))

    results = _run_together(tasks, progress, survey.given.cores)
    # What stops them all lies in the arguments or the file, and is no carrier's fault.
    if all(errors := [result if isinstance(result, Exception) else None for result in results]):
        raise next(filter(None, errors))
    each = [without_lock(one) if isinstance(one, Exception) else one for one in results]
    reports = [found.report for found in each]
    for index, found in enumerate(each):
        _complete(found, survey.bands[index] if survey.bands else None, survey)
    locked = [index for index, report in enumerate(reports) if report["locked"]] or [0]
    chosen = _native.chosen_carrier([survey.bands[i] for i in locked], None) if count > 1 else 0
    return Carriers(each, locked[chosen or 0], total_of(reports, share_transmitters(reports)))


def _run_together(
    tasks: list[Steps], progress: Callable[[int], object], cores: int
) -> list[Analysis | Exception]:
    """All take a step before any takes the next, so that they read the same part of the capture."""
    done: dict[int, Analysis | Exception] = {}

    def step(index: int) -> int:
        try:
            return next(tasks[index])
        except StopIteration as end:
            done[index] = end.value
        except Exception as error:  # Whatever one carrier does, it costs only its row.
            done[index] = error
        return 0

    with one_blas_thread(), ThreadPoolExecutor(min(cores, len(tasks))) as pool:
        while running := [index for index in range(len(tasks)) if index not in done]:
            if samples := max(pool.map(step, running)):
                progress(samples)
    return [done[index] for index in range(len(tasks))]


def _complete(found: Analysis, band: _native.carrier_band | None, survey: Survey) -> None:
    """Adds what only the survey knows, and doubts a count that the lock speaks against."""
    report, rate = found.report, survey.given.sample_rate
    band = None if survey.count == 1 and report["carrier_count"] == 0 else band
    report["band"] = {"centre": band.centre * rate, "width": band.width * rate} if band else None
    report["gmi"] = gmi_of(report, found.trace.symbols, found.format)
    report["warnings"] += survey.cables.warnings()
    if left := report["measurements"]["receiver_iq_skew"]:
        pairs = zip(left, survey.cables.iq_skews, strict=False)
        report["measurements"]["receiver_iq_skew"] = [own and own + cable for own, cable in pairs]
    if bad_samples := survey.folding.bad_samples if survey.count > 1 else 0:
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
