# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver for a capture with pilots, whose output is the payload as it was sent."""

import math
from typing import Any, TypedDict

import numpy as np

from .. import _native
from .._receiver import receiver

LONGEST_CUT_END = 1 << 13  # symbols that dispersion can spread beyond a capture's end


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


class PilotReceiver:
    """It has the methods of `receiver` that `recover` uses.

    `front` is the receiver for a waveform, and None for a capture at one sample a symbol.
    """

    def __init__(
        self,
        front: receiver | None,
        format: Any,
        frame: _native._pilots,
        symbol_rate: float,
        partial_frame: bool,
    ) -> None:
        self._front, self._frame = front, frame
        # The reference need not be aligned to a frame, so none of the capture is left out.
        self._from_first_symbol = frame.payload_length == 0
        self._tracker = _native.pilot_tracker(
            format, frame, symbol_rate, partial_frame or self._from_first_symbol
        )
        self._share = payload_share(frame.payload_length, frame.frame_length)
        self._inputs = self._outputs = self._dropped = self._cut_end = 0
        self._early_rows: np.ndarray = np.zeros((0, 5), complex)

    def process(self, samples: np.ndarray, last: bool = False) -> np.ndarray:
        frames = samples if self._front is None else self._front._frames(samples, last)
        self._inputs += frames.shape[1]
        payload = self._tracker.process(frames, last)
        first, self._outputs = self._outputs, self._outputs + payload.shape[1]
        if self._from_first_symbol:
            self._dropped = min([self._outputs, *(start for start, _ in self._tracker.segments())])
        if last and self._front and (locked := self._front._segments()):
            cut = self._inputs - self._front._core.delay() - locked[-1][1]
            self._cut_end = cut if cut < LONGEST_CUT_END else 0
        return np.asarray(payload[:, max(self._dropped - first, 0) :])

    def report(self) -> PilotReport:
        tracker = self._tracker
        return PilotReport(
            frame_length=self._frame.frame_length,
            payload_length=self._frame.payload_length,
            frames=tracker.frames(),
            lost_frames=tracker.lost_frames() - bool(self._dropped),
            slips=tracker.slips(),
            snr_db=tracker.mean_snr_db(),
            scale=tracker.pilot_scale(),
            y_delay=tracker.y_delay(),
        )

    def locks_blindly(self) -> bool:
        """Whether the waveform's receiver has had lock without finding the pilots."""
        return bool(self._front and self._front._segments() and not self._front._aided())

    def delay(self) -> int:
        return 0

    def frequency_offset(self) -> float:
        return (self._front or self._tracker).frequency_offset()

    def clock_ppm(self) -> float | None:
        return self._front and self._front.clock_ppm()

    def measurements(self) -> dict[str, Any]:
        return (
            self._front.measurements() if self._front else {"linewidth": self._tracker.linewidth()}
        )

    def _segments(self) -> list[list[int]]:
        whole = self._outputs - self._cut_end
        return [
            [first - self._dropped, min(end, whole) - self._dropped]
            for first, end in self._tracker.segments()
            if first < whole
        ]

    def _diagnosis(self) -> str:
        if self._tracker.segments():
            return ""
        return (self._front and self._front._diagnosis()) or "no constellation"

    def _record_trace(self, wanted: bool) -> None:
        if self._front:
            self._front._record_trace(wanted)

    def _trace(self) -> np.ndarray:
        """Its symbols are counted as the payload's, but evenly."""
        start = self._tracker.frame_start()
        if self._front is None or start is None:
            return np.zeros((0, 5), complex)
        rows = self._front._trace()
        rows[:, 0] = (rows[:, 0] + self._front._core.delay() - start) * self._share
        # The tracker is behind the receiver, and has yet to say which of the last rows are locked.
        rows = np.vstack([self._early_rows, rows])
        due = rows[:, 0].real < self._outputs
        rows, self._early_rows = rows[due], rows[~due]
        rows[:, 0] -= self._dropped
        return rows

    def _response(self, frequencies: np.ndarray) -> np.ndarray | None:
        return self._front and self._front._response(frequencies)


def combined(reports: list[PilotReport]) -> PilotReport | None:
    """The report on several stretches of a capture."""
    found = [report for report in reports if math.isfinite(report["snr_db"][0])]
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
