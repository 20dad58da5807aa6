# SPDX-License-Identifier: GPL-3.0-or-later
"""The report of a run, which text, JSON, CSV and the picture render. docs/report.md explains it."""

import math
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np

from .pilot_report import PilotReport, combined
from .reference import ReferenceReport
from .run import CAPTURE_EDGE, SEGMENT_EDGE, Run
from .score import Score
from .settings import ESTIMABLE, Settings
from .standard import name_of

OSNR_BANDWIDTH = 12.5e9
# An equalizer can fit noise to a strongly shaped format for about 3,000 symbols.
BRIEF_LOCK = 5000
EachPolarization = list[float | None] | None


class Measurements(TypedDict):
    dispersion_ps_nm: float | None
    dgd: float | None
    pdl_db: float | None
    sop_rate: float | None
    linewidth: float | None
    transmitter_iq_skew: EachPolarization
    transmitter_quadrature_deg: EachPolarization
    transmitter_imbalance_db: EachPolarization
    carrier_leak_db: EachPolarization
    receiver_iq_skew: EachPolarization
    receiver_quadrature_deg: EachPolarization
    receiver_imbalance_db: EachPolarization


class Mirror(TypedDict):
    frequency_offset: float
    image_db: list[float]


class Findings(TypedDict):
    """The keys that every report has."""

    locked: bool
    cause: str | None
    warnings: list[str]
    format: str | None
    entropy: float | None
    polarizations: int | None
    symbol_rate: float | None
    sample_rate: float
    rolloff: float | None
    dispersion_ps_nm: float | None
    estimated: list[str]
    symbols: int
    lead_in: int
    bad_samples: int
    segments: list[list[int]]
    locked_share: float
    frequency_offset: float | None
    clock_ppm: float | None
    snr_db: list[float] | None
    evm_percent: list[float] | None
    osnr_db: float | None
    spectral_osnr_db: float | None
    impairments: list[dict[str, Any]]
    measurements: Measurements
    data_aided: bool
    pilots: PilotReport | None
    standard: str | None
    standard_snr_db: list[float] | None
    carrier_count: int | None
    mirror: Mirror | None


class Report(Findings, total=False):
    reference: ReferenceReport | None  # if one was given
    reference_cause: str  # if it gave no figures in spite of lock
    band: dict[str, float] | None  # this and the next if all carriers were asked for
    gmi: float | None
    carriers: list["Report"]  # this and the next in the report on them all
    total: Any
    channels: list[str]  # this and the rest come from the command
    output: str | None
    picture: str | None
    diagnosis: str | None
    traces: str | None
    soft_bits: str | None


def report_without_lock(settings: Settings, run: Run | None, cause: str) -> Report:
    """It holds what was given, and no figure."""
    format = settings.format
    return Report(
        locked=False,
        cause=cause,
        warnings=[],
        format=None if format is None else format.name,
        entropy=None if format is None else entropy_of(format),
        polarizations=settings.polarizations,
        symbol_rate=settings.symbol_rate,
        sample_rate=settings.sample_rate,
        rolloff=None if settings.at_symbol_rate else settings.rolloff,
        dispersion_ps_nm=settings.dispersion_ps_nm,
        estimated=[],
        symbols=run.symbols if run else 0,
        lead_in=run.lead_in if run else 0,
        bad_samples=run.bad_samples if run else 0,
        segments=[],
        locked_share=0.0,
        frequency_offset=None,
        clock_ppm=None,
        snr_db=None,
        evm_percent=None,
        osnr_db=None,
        spectral_osnr_db=None,
        impairments=[],
        measurements=_measurements({}),
        data_aided=settings.is_data_aided,
        pilots=None,
        standard=None,
        standard_snr_db=None,
        carrier_count=None,
        mirror=None,
    )


def report_with_lock(given: Settings, used: Settings, run: Run, score: Score) -> Report:
    assert run.reading
    report = report_without_lock(used, run, "")
    blind = score.blind.report()
    covered = sum(end - first for first, end in run.segments)
    estimable = ("format", "symbol_rate") if used.at_symbol_rate else ESTIMABLE
    report["locked"], report["cause"] = True, None
    if given.symbol_rate != used.symbol_rate:
        given = replace(given, symbol_rate=None)
    report["estimated"] = [name for name in estimable if getattr(given, name) is None]
    report["segments"] = run.segments
    report["locked_share"] = min((covered + 2 * CAPTURE_EDGE) / (run.symbols - run.lead_in), 1.0)
    report["frequency_offset"] = run.reading.status["frequency_offset"]
    report["clock_ppm"] = run.reading.status["clock_ppm"]
    report["mirror"] = run.reading.status["mirror"]
    report["snr_db"], report["evm_percent"] = blind["snr_db"], blind["evm_percent"]
    report["pilots"] = pilots = combined(run.pilots)
    if pilots and score.blurred:
        report["snr_db"] = pilots["snr_db"]
        report["evm_percent"] = [100 * 10 ** (-snr_db / 20) for snr_db in pilots["snr_db"]]
    report["standard"], report["standard_snr_db"] = _standard(used, pilots, score) or (None, None)
    report["measurements"] = _measurements(run.reading.status["measurements"])
    if score.reference:
        report["reference"] = score.reference.report()
        if not report["reference"]:
            report["reference_cause"] = score.reference.cause()
    snr_db = best_snr_db(report)
    report["osnr_db"] = mean_snr_db(snr_db) + osnr_over_snr_db(used.symbol_rate or 0, len(snr_db))
    report["warnings"] = _left_out(used, run, covered) + _brief_lock(run, covered)
    report["warnings"] += on_bad_samples(run.bad_samples) + _on_pilots(report, used, score)
    return report


def entropy_of(format: Any) -> float:
    """In bits a polarization."""
    law = format.probabilities
    law = law[law > 0]
    return round(float(-law @ np.log2(law)) / 2, 4)


def best_snr_db(report: Report) -> list[float]:
    """Against the reference where that scored each polarization, and else blind."""
    blind = report["snr_db"] or []
    scored = report.get("reference")
    return scored["snr_db"] if scored and len(scored["snr_db"]) == len(blind) else blind


def mean_snr_db(snr_db: list[float]) -> float:
    """The signal over the mean of the polarizations' noise."""
    return float(-10 * np.log10(np.mean(10 ** (-np.array(snr_db) / 10))))


def osnr_over_snr_db(symbol_rate: float, polarizations: int) -> float:
    """OSNR counts the noise of both polarizations, also where the signal is in one."""
    return 10 * math.log10(polarizations * symbol_rate / (2 * OSNR_BANDWIDTH))


def _standard(
    used: Settings, pilots: PilotReport | None, score: Score
) -> tuple[str, list[float]] | None:
    """Pilots that were given are no longer among the symbols."""
    if not used.frame or used.is_data_aided:
        return score.frames.recognized()
    name = name_of(used.frame)
    return (name, list(pilots["snr_db"])) if name and pilots else None


def _measurements(values: dict[str, Any]) -> Measurements:
    known: Any = {name: values.get(name) for name in Measurements.__annotations__}
    return known


def _left_out(used: Settings, run: Run, covered: int) -> list[str]:
    """The ends of a capture are always lost, and more so where dispersion has spread them."""
    missing, count = run.symbols - covered, len(run.segments)
    if count == 1 and missing <= 4 * SEGMENT_EDGE + 2 * used.spread:
        return []
    where = f"{count:,} segments, each acquired anew" if count > 1 else "one segment"
    return [
        f"The figures cover {covered:,} symbols in {where}. They leave out {missing:,} that have "
        "no lock or no signal, or lie next to a break."
    ]


def _brief_lock(run: Run, covered: int) -> list[str]:
    longest = max(end - first for first, end in run.segments)
    if longest >= BRIEF_LOCK or 2 * covered >= run.symbols:
        return []
    return [
        f"Lock never lasted more than {longest:,} symbols. Unless the signal comes in bursts "
        "that short, the lock may be false and every figure wrong. Check it with a reference."
    ]


def _on_pilots(report: Report, used: Settings, score: Score) -> list[str]:
    if not (pilots := report["pilots"]):
        return []
    warnings = []
    if report["data_aided"]:
        warnings.append(
            "The receiver was data-aided: it knew every sent symbol. A blind one may do worse."
        )
    elif score.blurred:
        guess = " The format is a guess." * (
            "format" in report["estimated"] and not report.get("reference")
        )
        warnings.append(
            "The noise hides the format's points, so SNR and EVM are those of the pilots. The "
            f"receiver has trained on those, which flatters them by up to about 1 dB.{guess}"
        )
    if score.misfits:
        warnings.append(
            f"The payload fits {report['format']} worse than the pilots' noise explains. Its "
            "format may be another, and its SNR, EVM and soft bits are then wrong."
        )
    if used.frame and used.frame.positions[0] == 1:
        warnings.append(
            "The first pilot is at position 1. Positions count from 0: if these count from 1, the "
            "payload is a symbol off."
        )
    if pilots["scale"] != 1:
        warnings.append(
            f"The pilots were multiplied by {pilots['scale']:.3g}, to suit the payload's scale."
        )
    if pilots["slips"]:
        warnings.append(
            f"The pilots ended {pilots['slips']:,} slips or jumps. Payload between each and the "
            "pilots on either side of it may be wrong."
        )
    return warnings


def on_bad_samples(count: int) -> list[str]:
    if not count:
        return []
    return [f"{count:,} samples are not finite or mark an overrange, and were taken as zero."]
