# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed of soft bits, of the scoring in `recover`, and of the GMI in simulated links."""

from functools import partial
from typing import Any

import numpy as np
from gnuradio import poltrack
from gnuradio.poltrack import _native
from gnuradio.poltrack._link.paper import nominal_link
from gnuradio.poltrack._recover.quality import BlindQuality
from gnuradio.poltrack._recover.reference import ReferenceScore
from yardstick import ESN0_DB, FORMAT, rate, report, start, stock_pair

COUNT = 1 << 20
LONG = 10_000_000
PIECE = 1 << 16
THRESHOLD_DB = 15.7  # the Es/N0 at which PM-16-QAM has a BER of 2e-2


def in_noise(format: str, esn0_db: float, count: int = COUNT) -> tuple[np.ndarray, np.ndarray]:
    sent = poltrack.transmitter(format).generate(count)
    return sent, poltrack.channel(1, 0, 0, esn0_db, random_start=False).process(sent)


def score(received: np.ndarray, reference: Any) -> None:
    format = poltrack.modulation(FORMAT)
    blind, aided = BlindQuality(format), ReferenceScore(format, reference)
    for first in range(0, received.shape[1], PIECE):
        blind.add(received[:, first : first + PIECE])
        aided.add(received[:, first : first + PIECE], first)
    assert aided.report()


def main() -> None:
    start(__doc__)
    stock = stock_pair()
    for format, esn0_db in (
        (FORMAT, THRESHOLD_DB),
        ("pcs-64qam-5.4", 18),
        ("pm-32qam", 19),
        ("ps-qpsk", 6),
    ):
        job = partial(poltrack.soft_demapper(format).process, in_noise(format, esn0_db)[1])
        report(f"soft_demapper, {format}, process()", rate(job, COUNT), stock)

    for name, esn0_db in (("BER 3e-5", ESN0_DB), ("BER 2e-2", THRESHOLD_DB)):
        sent, received = in_noise(FORMAT, esn0_db, LONG)
        report(f"scoring in recover, {name}", rate(partial(score, received, sent), LONG), stock)

    link = nominal_link(FORMAT)
    links = partial(_native.run_links, link.modulation, True, link.fibre, None, False, 0, 16, 0)
    for name, information in (("a sweep's links", False), ("a sweep's links, with GMI", True)):
        report(name, rate(partial(links, COUNT // 4, 0, information), 4 * COUNT), stock)


if __name__ == "__main__":
    main()
