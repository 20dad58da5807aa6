# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver makes of a link from `random_links`, judged against that link's limit."""

import math
from dataclasses import dataclass

from gnuradio import poltrack

from .setups import score

GOOD, POOR, SILENT, NO_LOCK = VERDICTS = ("good", "poor", "silent", "no lock")
GOOD_DB = 0.5
SILENT_DB = 1.5
GOOD_SHARE = 0.95  # of the symbols, in one locked stretch
SHORTEST_STRETCH = 2100  # symbols; a score needs two of its blocks, to see a slip


@dataclass(frozen=True)
class Reception:
    symbols: object  # a row for each polarization
    segments: list
    status: dict  # or the report, which has the same keys


@dataclass(frozen=True)
class Judgement:
    verdict: str
    penalty_db: float = math.inf  # of the longest locked stretch
    slips: int = 0
    locked_share: float = 0.0  # of the symbols, in that stretch
    remarks: tuple[str, ...] = ()  # the receiver's cause and warnings
    standard: str | None = None  # that `recover` took it for, which none of the links is


def by_block(link, samples, told):
    untold = {"sample_rate": link.sample_rate, "dispersion_ps_nm": None, "polarizations": None}
    settings = link.receiver_arguments() if told else untold
    receiver = poltrack.receiver(**settings | {"inputs": link.inputs})
    symbols = receiver.process(samples, last=True)[:, receiver.delay() :]
    return Reception(symbols, receiver._segments(), receiver.status())


def by_recover(link, samples, told):
    settings = link.receiver_arguments() if told else {"sample_rate": link.sample_rate}
    settings.pop("inputs", None)  # The samples show it.
    recovered = poltrack.recover(samples, **settings)
    return Reception(recovered.symbols, recovered.report["segments"], recovered.report)


def judge(reception, sent, limit_db):
    """A link is good only if it is locked nearly throughout, and has no slip."""
    cause, warnings = reception.status["cause"], reception.status["warnings"]
    remarks = tuple(filter(None, [cause, *warnings]))
    first, end = max(reception.segments or [(0, 0)], key=lambda segment: segment[1] - segment[0])
    end = min(end, sent.shape[1])
    if end - first < SHORTEST_STRETCH:
        return Judgement(NO_LOCK, remarks=remarks)
    result = score(reception.symbols, sent, first, end)
    penalty_db, share = limit_db - result.snr_db, (end - first) / sent.shape[1]
    if penalty_db <= GOOD_DB and share >= GOOD_SHARE and not result.slips:
        verdict = GOOD
    else:
        verdict = POOR if penalty_db <= SILENT_DB or remarks else SILENT
    return Judgement(
        verdict, penalty_db, result.slips, share, remarks, reception.status.get("standard")
    )


def examine(drawn, told=True, receive=by_block):
    sent, samples = drawn.capture()
    return judge(receive(drawn.link, samples, told), sent, drawn.limit_db)
