# SPDX-License-Identifier: GPL-3.0-or-later
"""What the carriers of a capture come to together."""

from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np

from ..output.soft_bits import soft_bits_of
from ..report import Report

BLIND_SYMBOLS = 20_000  # which give the GMI to about 0.02 bits
SAME_LASER = 0.05  # symbol rates
FAULTS = ("transmitter_iq_skew", "transmitter_quadrature_deg", "transmitter_imbalance_db")


class Transmitter(TypedDict):
    """The lists are in the order of the outputs of its outermost subcarrier."""

    frequency_offset: float  # of its laser
    carriers: list[int]  # the indices of those whose mirror was found
    iq_skew: list[float | None]
    quadrature_deg: list[float | None]
    imbalance_db: list[float | None]


class Total(TypedDict):
    """The figures are sums over the carriers that have lock."""

    carriers: int
    locked: int
    symbol_rate: float
    osnr_db: float | None
    bit_rate: float
    gmi: float | None
    gmi_bit_rate: float | None
    gmi_is_blind: bool
    transmitters: list[Transmitter]


def gmi_of(report: Report, symbols: np.ndarray, format: Any) -> float | None:
    """Against the reference if that scored every output, and else from the soft bits alone."""
    if _is_scored(report):
        return (report["reference"] or {"gmi": None})["gmi"]
    symbols = symbols[:, :BLIND_SYMBOLS]
    if not report["locked"] or not symbols.size or not format.bits_per_symbol:
        return None
    whole: Any = {"segments": [[0, symbols.shape[1]]]}
    ratios = abs(np.vstack(list(soft_bits_of(symbols, format, whole))).astype(float))
    # This is the entropy of a bit that has such a ratio, in nats.
    doubts = np.log1p(np.exp(-ratios)) + ratios * np.exp(-ratios) / (1 + np.exp(-ratios))
    return max(_entropy_of(report) - float(doubts.sum(axis=1).mean() / np.log(2)), 0.0)


def total_of(reports: Sequence[Report], transmitters: list[Transmitter]) -> Total:
    locked: list[Any] = [report for report in reports if report["locked"]]
    rates = np.array([report["symbol_rate"] * _payload_share(report) for report in locked])
    gmis = [report["gmi"] for report in locked]
    has_gmi = bool(locked) and None not in gmis
    osnr = sum(10 ** (report["osnr_db"] / 10) for report in locked)
    return Total(
        carriers=len(reports),
        locked=len(locked),
        symbol_rate=float(sum(report["symbol_rate"] for report in locked)),
        osnr_db=float(10 * np.log10(osnr)) if locked else None,
        bit_rate=float(rates @ [_entropy_of(report) for report in locked]),
        gmi=float(sum(gmis)) if has_gmi else None,
        gmi_bit_rate=float(rates @ gmis) if has_gmi else None,
        gmi_is_blind=not all(map(_is_scored, locked)),
        transmitters=transmitters,
    )


def share_transmitters(reports: Sequence[Any]) -> list[Transmitter]:
    """Gives all subcarriers of a laser the I/Q faults that they show together."""
    lasers: dict[float, list[int]] = {}
    for index, report in enumerate(reports):
        if mirror := report["mirror"]:
            own = (report["frequency_offset"] + mirror["frequency_offset"]) / 2
            near = (at for at in lasers if abs(at - own) < SAME_LASER * report["symbol_rate"])
            lasers.setdefault(next(near, own), []).append(index)

    return [_shared(laser, indices, reports) for laser, indices in lasers.items()]


def _shared(laser: float, indices: list[int], reports: Sequence[Any]) -> Transmitter:
    members = [reports[index] for index in indices]
    distances = np.array([abs(report["frequency_offset"] - laser) for report in members])
    figures = [np.array([r["measurements"][name] for name in FAULTS], float) for r in members]
    outermost = figures[distances.argmax()]
    # Each receiver may have swapped X and Y. The differences count as the images that they make.
    orders = []
    for own, distance in zip(figures, distances, strict=True):
        images = np.array([[np.pi * distance], [np.pi / 360], [np.log(10) / 40]])
        misfits = [np.nansum((images * (own[:, ::way] - outermost)) ** 2) for way in (1, -1)]
        orders.append(-1 if misfits[1] < misfits[0] else 1)
    aligned = np.array([own[:, ::order] for own, order in zip(figures, orders, strict=True)])
    # A skew's image grows with the distance, and it is what the other two are measured against.
    weights = distances[:, None, None] ** 2 * np.isfinite(aligned)
    with np.errstate(invalid="ignore"):
        mean = np.nansum(weights * aligned, axis=0) / weights.sum(axis=0)
    rows = [[None if np.isnan(value) else float(value) for value in row] for row in mean]
    for report, order in zip(members, orders, strict=True):
        report["measurements"] |= {
            name: row[::order] for name, row in zip(FAULTS, rows, strict=True)
        }
    return Transmitter(
        frequency_offset=laser,
        carriers=indices,
        iq_skew=rows[0],
        quadrature_deg=rows[1],
        imbalance_db=rows[2],
    )


def _is_scored(report: Report) -> bool:
    scored = report.get("reference")
    return bool(scored and len(scored["polarizations"]) == report["polarizations"])


def _entropy_of(report: Any) -> float:
    """In bits a symbol of all its polarizations."""
    return float(report["entropy"] * report["polarizations"])


def _payload_share(report: Report) -> float:
    pilots = None if report["data_aided"] else report["pilots"]
    return pilots["payload_length"] / pilots["frame_length"] if pilots else 1.0
