# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures against a reference, for programs and for people."""

from math import log10
from statistics import NormalDist
from typing import TypedDict


class ReferenceReport(TypedDict):
    """A list has an entry for each of `polarizations`, unless it is an interval."""

    polarizations: list[int]
    kind: str
    labelling: str
    conjugated: list[bool]
    repeats: bool
    symbols: int
    unscored: int
    errors: int
    slips: int
    ser: float
    ser_interval: list[float]
    ser_per_polarization: list[float]
    snr_db: list[float]
    entropy: float
    # These are None for a format that has no whole number of bits.
    bits: int | None
    bit_errors: int | None
    ber: float | None
    ber_interval: list[float] | None
    q_db: float | None
    gmi: float | None
    ngmi: float | None


def q_factor_db(ber: float) -> float | None:
    """20 log Q, where a decision in Gaussian noise fails with this probability."""
    return 20 * log10(-NormalDist().inv_cdf(ber)) if 0 < ber < 0.5 else None


def describe(report: ReferenceReport) -> list[tuple[str, str]]:
    """The rows of a table."""
    single = len(report["polarizations"]) == 1

    def each(values: list[float], style: str, unit: str = "") -> str:
        pairs = zip(values, report["polarizations"], strict=True)
        return ", ".join(f"{value:{style}}{unit} in {'XY'[p]}" for value, p in pairs)

    notes = ", conjugated" * any(report["conjugated"]) + ", repeating" * report["repeats"]
    per_polarization = each(report["ser_per_polarization"], ".3g")
    rows = {
        "reference": "{errors:,} errors and {slips:,} slips in {symbols:,} symbols".format(**report)
        + notes,
        "SNR": each(report["snr_db"], ".2f", " dB"),
        "SER": per_polarization if single else f"{report['ser']:.3g} in 4D; {per_polarization}",
    }
    if interval := report["ber_interval"]:
        rows["BER"] = f"{report['ber']:.3g} (95 %: {interval[0]:.3g} to {interval[1]:.3g})"
        rows["labelling"] = f"{report['labelling']}, from {report['kind']}"
    if report["q_db"] is not None:
        rows["Q factor"] = f"{report['q_db']:.2f} dB, from the BER"
    if report["gmi"] is not None:
        rows["GMI"] = (
            f"{report['gmi']:.3f} of {report['entropy']:.3f} bits per {2 if single else 4}D "
            f"symbol; NGMI {report['ngmi']:.4f}"
        )
    return list(rows.items())
