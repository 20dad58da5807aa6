# SPDX-License-Identifier: GPL-3.0-or-later
"""What the pilots of a capture showed."""

from typing import Any, TypedDict

import numpy as np

from .._pilots import pilots


class PilotReport(TypedDict):
    frame_length: int
    payload_length: int
    frames: int
    lost_frames: int
    slips: int
    snr_db: list[float]
    scale: float
    y_delay: int | None


def payload_share(payload_length: int, frame_length: int) -> float:
    """The share of the symbols that is put out. A frame of pilots alone comes out whole."""
    return (payload_length or frame_length) / frame_length


def pilot_report(frame: pilots, shown: dict[str, Any]) -> PilotReport | None:
    """From the key "pilots" of a receiver's status. There is none if they were never found."""
    if None in shown["snr_db"]:
        return None
    report: Any = {"frame_length": frame.frame_length, "payload_length": frame.payload_length}
    return report | shown


def combined(found: list[PilotReport]) -> PilotReport | None:
    """The report on several stretches of a capture."""
    if not found:
        return None
    whole = max(found, key=lambda report: report["frames"] - report["lost_frames"]).copy()
    whole["frames"] = sum(report["frames"] for report in found)
    whole["lost_frames"] = sum(report["lost_frames"] for report in found)
    whole["slips"] = sum(report["slips"] for report in found)
    noise = np.average(
        [10 ** (-np.array(report["snr_db"]) / 10) for report in found],
        axis=0,
        weights=[report["frames"] - report["lost_frames"] + 0.5 for report in found],
    )
    whole["snr_db"] = (-10 * np.log10(noise)).tolist()
    return whole
