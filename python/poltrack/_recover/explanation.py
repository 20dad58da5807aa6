# SPDX-License-Identifier: GPL-3.0-or-later
"""Adding to a report what limits the link."""

from typing import Any

import numpy as np

from .._capture.capture import Capture
from .channel import BLOCK
from .impairments import diagnose
from .impairments.excerpt import FEWEST_BLOCKS, Excerpt
from .report import Report, osnr_over_snr_db
from .score import Score
from .settings import Settings
from .stretches import read_finite

MOST_SAMPLES = 1 << 18  # that are searched for clipping and for the noise floor


def explain(
    report: Report, excerpt: Excerpt | None, capture: Capture, used: Settings, score: Score
) -> dict[str, np.ndarray]:
    """Returns the curves behind what it has added."""
    has_payload = bool(used.frame and used.frame.payload_length)
    if excerpt is None or (score.blurred and has_payload):
        lack = (
            "points that stand out of the noise"
            if excerpt
            else f"{FEWEST_BLOCKS * BLOCK:,} symbols of unbroken lock"
        )
        report["warnings"].append(f"No impairments were looked for, since that needs {lack}.")
        return {}
    start, stop = excerpt.records["position"][[0, -1]].astype(int).tolist()
    samples = read_finite(capture, start, min(stop, start + MOST_SAMPLES))
    sent, is_oriented = None, False
    if score.reference and report.get("reference") and not has_payload:
        first = int(excerpt.records["symbol"][0])
        sent = score.reference.sent(first, first + BLOCK * len(excerpt.blocks))
        is_oriented = score.reference.is_oriented
    found = diagnose(excerpt, used.format, samples, sent, is_oriented)

    measurements: Any = report["measurements"]
    measurements |= found.measurements
    report["impairments"] = found.impairments
    report["warnings"] += found.warnings
    if found.spectral_snr_db is not None:
        offset = osnr_over_snr_db(excerpt.symbol_rate, excerpt.polarizations)
        report["spectral_osnr_db"] = found.spectral_snr_db + offset
    if is_oriented and found.curves and "transfer" not in found.curves:
        report["warnings"].append(
            "The reference does not show the transmitter's own X, Y, I and Q where the impairments "
            "were looked for. So its figures are for the output's rows, and may have either sign."
        )
    if is_oriented and report["mirror"]:
        report["warnings"].append(
            "A subcarrier cannot show the sign of its transmitter's skew, even with a reference. "
            "It is given as positive, and the quadrature error and the imbalance go with that."
        )
    if found.rolloff and "rolloff" in report["estimated"]:
        report["rolloff"] = found.rolloff
        report["warnings"].append(
            "Distortion has widened the spectrum, and so the matched filter. The compression's "
            f"cost and curves are then too mild. Give the roll-off, about {found.rolloff:g}."
        )
    return found.curves
