# SPDX-License-Identifier: GPL-3.0-or-later
"""The steps from a capture to its report: find the signal, estimate, receive, score."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._capture.capture import Capture
from .._native import modulation
from .diagnosis import copied_channel, dead_channel, likely_cause
from .estimate import Estimator
from .linewidth import LONG_SPREAD, linewidth_from
from .pilot_receiver import combined
from .quality import DISAGREEMENT_DB, is_blurred
from .reference import framing, from_value
from .report import Report, report_with_lock, report_without_lock
from .run import Run
from .score import Score
from .settings import Settings
from .stretches import by_promise, find_stretches
from .trace import Trace

FEWEST_SYMBOLS = 2500
LONGEST_HOPELESS_RUN = 1 << 21  # samples without lock, where the trials found none either
DEFAULT_TAPS = 41


def analyze(
    capture: Capture,
    given: Settings,
    reference: Any = None,
    *,
    write: Callable[[np.ndarray], object] = lambda symbols: None,
    progress: Callable[[int], object] = lambda samples: None,
    for_picture: bool = False,
    data_aided: bool = False,
) -> tuple[Report, Trace]:
    """`write` gets the symbols as they come, and `progress` the number of samples that are done."""
    asked = given
    if data_aided:
        given = _trained_on(reference, given)
    given = given.checked(capture.polarizations)
    if given.frame and given.frame.payload_length and reference is not None:
        reference = framing.payload_of(from_value(reference), given.frame)
        if given.format is None:
            given = replace(given, format=framing.format_of(reference))
    count = capture.length / (given.samples_per_symbol if given.symbol_rate else 1)
    if count < FEWEST_SYMBOLS:
        raise ValueError(
            f"the capture has {count:.0f} {'symbols' if given.symbol_rate else 'samples'}; a blind "
            f"receiver needs {FEWEST_SYMBOLS} symbols"
        )
    stretches = find_stretches(capture)
    finding = Estimator(given).search(capture, by_promise(capture, stretches))
    used, trace = finding.settings, Trace(finding.excerpt.spectrum)

    # The receiver can lock on three channels of four, but its figures then say nothing of the link.
    finding.objection = dead_channel(finding.excerpt.samples) or finding.objection

    run = score = None
    # Settings that were given may lock on a part of the capture that no trial saw.
    if finding.locked or None not in (given.format, given.symbol_rate):
        used = used.completed(capture.polarizations)
        score = Score(
            used.format,
            used.polarizations or 2,
            reference,
            capture.length / used.samples_per_symbol,
            used.options.get("taps", DEFAULT_TAPS) // 2,
        )
        spread = used.spread(used.dispersion_ps_nm or 0)
        is_long = spread > LONG_SPREAD
        run = Run(capture, used, score, trace if for_picture or is_long else None, write)
        for done in run.receive(stretches):
            progress(done)
            hopeless = finding.objection or not (finding.locked or run.segments)
            if hopeless and done >= LONGEST_HOPELESS_RUN:
                break

    if run and score and (pilots := combined(run.pilots)):
        score.blurred = is_blurred(used.format, min(pilots["snr_db"]))
        shortfall = np.subtract(pilots["snr_db"], score.blind.report()["snr_db"]).max()
        score.misfits = not score.blurred and shortfall > DISAGREEMENT_DB
        score.y_delay = pilots["y_delay"] or 0
    if run and score and run.segments and not (finding.objection or score.objection()):
        report = report_with_lock(replace(given, format=asked.format), used, run, score)
        if is_long:
            share = used.payload_share
            linewidth = linewidth_from(
                trace.phases, spread * share, (used.symbol_rate or 0) * share
            )
            report["measurements"]["linewidth"] = linewidth
        report["warnings"] += finding.warnings
        report["warnings"] += score.warnings()
        if "polarizations" in report["estimated"] and used.polarizations != capture.polarizations:
            report["warnings"].append("The two inputs carry one polarization, and were combined.")
        if copies := copied_channel(finding.excerpt.samples):
            report["warnings"].append(f"Check the cables: {copies}.")
        trace.snr_db = np.array([] if score.blurred else score.history).reshape(
            -1, 1 + (used.polarizations or 2)
        )
    else:
        if run and score and run.segments:
            finding.objection = finding.objection or score.objection()
        report = report_without_lock(given, run, likely_cause(finding, given))
        trace.symbols = finding.symbols
        if reference is not None:
            report["reference"] = None
    report["warnings"][:0] = capture.warnings
    return report, trace


def _trained_on(reference: Any, given: Settings) -> Settings:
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
    return replace(given, format=format, frame=framing.as_pilots(sent, format))
