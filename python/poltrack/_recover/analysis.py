# SPDX-License-Identifier: GPL-3.0-or-later
"""The steps from a capture to its report: find the signal, run the receiver, score."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from .._capture.capture import Capture
from .._native import decider, modulation
from .explanation import explain
from .first_lock import FirstLock, first_lock, settings_in
from .part import check_length
from .pilot_report import combined
from .quality import DISAGREEMENT_DB, is_blurred
from .reference import Reference, ReferenceScore, SentSymbols, framing, from_value
from .reference.learnt_format import learnt_format
from .report import Report, report_with_lock, report_without_lock
from .run import Run
from .score import Score
from .settings import Settings
from .source import Source
from .trace import Trace

DEFAULT_TAPS = 41
MATCHED_SYMBOLS = 8192  # on which one of several references is chosen
Writer = Callable[[np.ndarray], object]


@dataclass(frozen=True)
class Analysis:
    report: Report
    trace: Trace
    format: modulation | None = None  # with lock; the report has only its name
    sent: SentSymbols | None = None  # if a reference was scored


Steps = Generator[int, None, Analysis]  # It yields the number of samples that are done.


def analyze(
    capture: Capture,
    given: Settings,
    reference: Any = None,
    *,
    write: Writer = lambda symbols: None,
    progress: Callable[[int], object] = lambda samples: None,
    data_aided: bool = False,
) -> Analysis:
    """`write` gets the symbols as they come, and `progress` the number of samples that are done."""
    choices = [] if reference is None else from_value(reference).choices(0, 1)
    check_length(capture.length, given.checked(capture.polarizations))
    steps = steps_of(Source.of(capture), given, choices, write, data_aided)
    while True:
        try:
            progress(next(steps))
        except StopIteration as end:
            found: Analysis = end.value
            return found


def steps_of(
    source: Source, given: Settings, choices: list[Reference], write: Writer, data_aided: bool
) -> Steps:
    """`choices` are the references of which one may be the signal's, the likeliest first."""
    asked, capture = given, source.capture
    blind_lock = cache(lambda: first_lock(source, asked.checked(capture.polarizations)))
    reference = (
        _matching(choices, blind_lock(), asked) if choices[1:] else next(iter(choices), None)
    )
    learnt = _learnt_from(reference, given) if data_aided else None
    if data_aided:
        given = replace(given, format=learnt or given.format)
        given = _trained_on(reference, given, min(given.polarizations or 2, capture.polarizations))
    is_as_asked = not data_aided
    given = given.checked(capture.polarizations)
    if given.frame and given.frame.payload_length and reference is not None:
        reference = framing.payload_of(reference, given.frame)
        if given.format is None:
            given, is_as_asked = replace(given, format=framing.format_of(reference)), False
    learnt = learnt if data_aided else _learnt_from(reference, asked)
    first = first_lock(source, replace(given, format=learnt)) if learnt else None
    if not first or not (data_aided or first.status["locked"]):
        # A reference of another signal must not cost the blind figures.
        learnt, first = None, blind_lock() if is_as_asked else first_lock(source, given)
    if learnt:
        asked, given = replace(asked, format=learnt), replace(given, format=learnt)
    sample_rate = given.sample_rate * source.decimation
    trace = Trace(source, first.stretch, sample_rate)
    format = sent = None
    if not first.status["locked"]:
        report = report_without_lock(given, None, first.status["cause"])
        trace.symbols = first.symbols
    else:
        used = given.as_found(first.status)
        score = Score(
            used.format,
            used.polarizations or 2,
            reference,
            capture.length / used.samples_per_symbol,
            used.options.get("taps", DEFAULT_TAPS) // 2,
        )
        run = Run(source, used, score, trace, write)
        yield from run.receive(partial(settings_in, source, given, first))
        report = _report_of(run, score, replace(given, format=asked.format), used, first.status)
        trace.snr_db = np.array([] if score.blurred else score.history).reshape(
            -1, 1 + (used.polarizations or 2)
        )
        if report["locked"]:
            format = used.format
            trace.curves = explain(report, run.excerpts.best, source.whole, used, score)
        sent = score.reference.sent_symbols if score.reference and report.get("reference") else None
    if reference is not None and not report["locked"]:
        report["reference"] = None
    report["sample_rate"], report["carrier_count"] = sample_rate, first.status["carrier_count"]
    report["warnings"][:0] = [*capture.warnings, *([_on_learnt(learnt)] if learnt else [])]
    return Analysis(report, trace, format, sent)


def _matching(choices: list[Reference], first: FirstLock, given: Settings) -> Reference:
    """The one that scores most of the first symbols' outputs, or else the likeliest."""
    if not first.status["locked"]:
        return choices[0]
    format, outputs = given.as_found(first.status).format, len(first.symbols)
    best, most = choices[0], 0
    for choice in choices:
        has_payload = given.frame and given.frame.payload_length
        sent = framing.payload_of(choice, given.frame) if given.frame and has_payload else choice
        score = ReferenceScore(modulation(format), sent, outputs)
        score.add(first.symbols[:, :MATCHED_SYMBOLS])
        if (scored := score.report()) and len(scored["polarizations"]) > most:
            best, most = choice, len(scored["polarizations"])
        if most == outputs:
            break
    return best


def _learnt_from(reference: Any, asked: Settings) -> modulation | None:
    return learnt_format(reference) if reference is not None and asked.format is None else None


def _on_learnt(format: modulation) -> str:
    points = decider(format)
    law = "as often as it has them" if points.probabilities else "as equally likely"
    return (
        f"The reference is of no named format, so the receiver took its {len(points.points_2d):,} "
        f"points, {law}. Their labels are a guess, on which BER, GMI and soft bits depend; a "
        "format that lists the points in the order of their labels settles that."
    )


def _report_of(
    run: Run, score: Score, given: Settings, used: Settings, first: dict[str, Any]
) -> Report:
    """`first` is the status of the lock that gave the settings."""
    if not run.segments:
        given = replace(given, format=None if given.format is None else used.format)
        return report_without_lock(given, run, run.cause)
    if pilots := combined(run.pilots):
        score.blurred = is_blurred(used.format, min(pilots["snr_db"]))
        shortfall = np.subtract(pilots["snr_db"], score.blind.report()["snr_db"]).max()
        score.misfits = not score.blurred and shortfall > DISAGREEMENT_DB
        score.y_delay = pilots["y_delay"] or 0
    report = report_with_lock(given, used, run, score)
    report["warnings"] += dict.fromkeys([*first["warnings"], *run.warnings])
    report["warnings"] += score.warnings()
    return report


def _trained_on(reference: Any, given: Settings, polarizations: int) -> Settings:
    """The settings with the whole reference as pilots."""
    if reference is None:
        raise ValueError("a data-aided receiver needs a reference")
    if given.frame is not None:
        raise ValueError("a data-aided receiver takes the reference as its pilots, and no others")
    sent = from_value(reference)
    format = framing.format_of(sent) if given.format is None else modulation(given.format)
    if format is None:
        raise ValueError(
            "a data-aided receiver needs the format, or a reference of its points alone"
        )
    return replace(given, format=format, frame=framing.as_pilots(sent, format, polarizations))
