# SPDX-License-Identifier: GPL-3.0-or-later
"""From a capture to symbols and figures, a piece at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._capture.selection import Capture, from_array
from .._native import modulation
from .._receiver import receiver, run_stage
from .diagnosis import likely_cause
from .quality import BlindQuality
from .reference import ReferenceScore
from .trace import Trace

PIECE = 1 << 16  # samples read at once
WINDOW = 4096  # symbols judged at once
EDGE = 8  # symbols at either end whose pulses the capture cuts
FEWEST_SYMBOLS = 2500


@dataclass(frozen=True)
class Recovered:
    """`symbols` is 2 x N at unit power. `report` is what `poltrack recover --json` prints."""

    symbols: np.ndarray
    report: dict[str, Any]


def recover(
    samples: Any,
    format: Any,
    symbol_rate: float,
    sample_rate: float,
    rolloff: float = 0.1,
    reference: Any = None,
    **options: Any,
) -> Recovered:
    """Recover the symbols of a waveform, blindly.

    Args:
        samples: two complex or four real channels, in rows or columns.
        format, symbol_rate, sample_rate, rolloff, options: as for `receiver`.
        reference: the sent symbols, in one or two complex channels, for SER, BER and GMI.
    """
    pieces: list[np.ndarray] = []
    sent = None if reference is None else from_array(reference, "reference", (1, 2))
    settings = {
        "format": format,
        "symbol_rate": symbol_rate,
        "sample_rate": sample_rate,
        "rolloff": rolloff,
        **options,
    }
    report, _ = recover_capture(from_array(samples, "samples"), settings, sent, pieces.append)
    return Recovered(np.hstack(pieces), report)


def recover_capture(
    capture: Capture,
    settings: dict[str, Any],
    reference: Capture | None,
    write: Callable[[np.ndarray], object],
) -> tuple[dict[str, Any], Trace]:
    """`settings` are the receiver's arguments, and `write` gets the symbols as they come."""
    chain = receiver(**settings)
    format = modulation(settings["format"])
    sps = settings["sample_rate"] / settings["symbol_rate"]
    if capture.length / sps < FEWEST_SYMBOLS:
        raise ValueError(
            f"the capture has {capture.length / sps:.0f} symbols; a blind receiver needs "
            f"{FEWEST_SYMBOLS}"
        )
    score = ReferenceScore(format, reference.read(0, reference.length)) if reference else None
    opening = capture.read(0, min(capture.length, int(40_000 * sps)))
    dispersion = settings.get("dispersion_ps_nm", 0.0)
    if (
        dispersion
        and not _trains(settings, opening)
        and _trains({**settings, "dispersion_ps_nm": -dispersion}, opening)
    ):
        dispersion = -dispersion  # as in a capture whose I and Q are exchanged
        chain = receiver(**{**settings, "dispersion_ps_nm": dispersion})

    quality, trace = (
        BlindQuality(format),
        Trace(
            np.nan_to_num(opening, posinf=0, neginf=0),
            settings["sample_rate"],
            settings["symbol_rate"],
        ),
    )
    run = _Run(chain, trace, [quality.add, *([score.add] if score else [])], write)
    for start in range(0, capture.length, PIECE):
        run.feed(
            capture.read(start, min(start + PIECE, capture.length)),
            last=start + PIECE >= capture.length,
        )

    report = {
        "format": format.name,
        "symbol_rate": settings["symbol_rate"],
        "sample_rate": settings["sample_rate"],
        "dispersion_ps_nm": dispersion,
        "symbols": run.symbols,
        "lead_in": run.lead_in,
        "bad_samples": run.bad_samples,
        "locked_share": run.locked_symbols / max(run.tracked_symbols, 1),
        **run.offsets,
        **quality.report(),
    }
    cause = (
        quality.objection()
        if report["locked_share"] > 0.5
        else likely_cause(trace, run.clock_locked)
    )
    report |= {"locked": not cause, "cause": cause or None}
    if cause:
        report |= dict.fromkeys([*run.offsets, *quality.report()])
    if score:
        report["reference"] = score.report()
    return report, trace


def _trains(settings: dict[str, Any], opening: np.ndarray) -> bool:
    """Whether the equalizer locks on the opening."""
    stages = receiver(**{name: settings[name] for name in settings if name != "tracker"}).stages
    for name in list(stages)[: list(stages).index("equalizer") + 1]:
        opening = stages[name].process(opening, last=True)
    return bool(stages["equalizer"].locked())


class _Run:
    """Drives a receiver's stages, to see the tracker's input and its lock on the way."""

    def __init__(
        self,
        chain: receiver,
        trace: Trace,
        judges: Sequence[Callable[[np.ndarray], None]],
        write: Callable[[np.ndarray], object],
    ) -> None:
        names, blocks = list(chain.stages), list(chain.stages.values())
        first, end = names.index("equalizer") + 1, names.index("tracker") + 1
        self._front, self._trackers, self._back = blocks[:first], blocks[first:end], blocks[end:]
        self._chain, self._trace, self._judges, self._write = chain, trace, judges, write
        self._to_drop = chain.delay()
        self._waiting = self._unjudged = np.zeros(
            (2, 0), np.complex64
        )  # in the tracker; for a whole window
        self._begun = False
        self.symbols = self.lead_in = self.bad_samples = self.tracked_symbols = (
            self.locked_symbols
        ) = 0
        self.clock_locked = False
        self.offsets: dict[str, float] = {}

    def feed(self, samples: np.ndarray, last: bool) -> None:
        self.bad_samples += int(np.count_nonzero(~np.isfinite(samples).all(axis=0)))
        for block in self._front:
            samples = block.process(samples, last)
        self.clock_locked = self._chain.stages["clock_recovery"].locked()
        self.offsets = {
            "frequency_offset": self._chain.frequency_offset(),
            "clock_ppm": self._chain.clock_ppm(),
        }
        for start in range(0, samples.shape[1], WINDOW):
            piece = samples[:, start : start + WINDOW]
            self._track(piece, last=False)
            self.tracked_symbols += piece.shape[1]
            self.locked_symbols += piece.shape[1] * self._chain.locked()
        if last:
            self._track(samples[:, :0], last=True)

    def _track(self, equalized: np.ndarray, last: bool) -> None:
        symbols = equalized
        for block in self._trackers:
            symbols = run_stage(block, symbols, last)
        dropped = min(self._to_drop, symbols.shape[1])
        self._to_drop -= dropped
        symbols = symbols[:, dropped:]
        before, self._waiting = np.hsplit(np.hstack([self._waiting, equalized]), [symbols.shape[1]])
        self._trace.add_tracking(before, symbols)
        for block in self._back:
            symbols = block.process(symbols, last)
        self._write(symbols)
        self.symbols += symbols.shape[1]
        self._judge(symbols, last)

    def _judge(self, symbols: np.ndarray, last: bool) -> None:
        pending = np.hstack([self._unjudged, symbols])
        if not self._begun:
            data = np.flatnonzero(pending.any(axis=0))
            silent = int(data[0]) if data.size else pending.shape[1]
            self.lead_in += silent
            self._begun = data.size > EDGE
            pending = pending[:, silent + EDGE * self._begun :]
        # The last window takes the rest with it, so that none is short.
        while pending.shape[1] >= 2 * WINDOW or (last and pending.shape[1] > EDGE):
            size = WINDOW if pending.shape[1] >= 2 * WINDOW else pending.shape[1] - EDGE
            window, pending = np.hsplit(pending, [size])
            self._trace.add_symbols(window)
            for judge in self._judges:
                judge(window)
        self._unjudged = pending
