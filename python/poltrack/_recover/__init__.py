# SPDX-License-Identifier: GPL-3.0-or-later
"""From a capture to symbols and figures, a piece at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._capture.selection import Capture, from_array
from .._help import documented
from .._native import modulation
from .._receiver import receiver
from .diagnosis import likely_cause
from .quality import BlindQuality
from .reference import ReferenceScore
from .run import Run
from .trace import Trace

PIECE = 1 << 16  # samples read at once
FEWEST_SYMBOLS = 2500


@dataclass(frozen=True)
class Recovered:
    """`symbols` is 2 x N at unit power. `report` is what `poltrack recover --json` prints."""

    symbols: np.ndarray
    report: dict[str, Any]


@documented
def recover(
    samples: Any,
    format: Any,
    symbol_rate: float,
    sample_rate: float,
    rolloff: float = 0.1,
    reference: Any = None,
    **options: Any,
) -> Recovered:
    """Recover the symbols of a recorded waveform, blindly, and measure their quality.

    Args:
        samples: Two complex channels (X, Y) or four real ones (XI, XQ, YI, YQ), in rows or
            columns.
        reference: The sent symbols, in one or two complex channels, for SER, BER and GMI. They
            only score the result.
        options: Further arguments of `receiver`, by keyword.

    Returns:
        An object with `symbols`, 2 x N at unit power, and `report`, the dictionary that
        `poltrack recover --json` prints.

    Example:
        >>> sent = poltrack.transmitter("pm-qpsk").generate(30_000)
        >>> samples = poltrack.pulse_shaper(28e9, 56e9, 0.1).process(sent, last=True)
        >>> samples = poltrack.channel(56e9, 100e3, 100, esn0_db=18).process(samples)
        >>> poltrack.recover(samples, "pm-qpsk", 28e9, 56e9).report["locked"]
        True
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
    run = Run(chain, trace, [quality.add, *([score.add] if score else [])], write)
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
