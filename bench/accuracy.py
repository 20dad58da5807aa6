# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind starts and penalties: the figures of the docs that are not about speed."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import poltrack
from gnuradio.poltrack._link import Link, theory
from gnuradio.poltrack._link.paper import NOMINAL_PHASE_DRIFT, NOMINAL_SOP_DRIFT, nominal_link
from scipy import optimize
from yardstick import start, through

# Format, SNR in dB, and linewidth x symbol time.
THRESHOLD_LINKS = [
    ("pm-qpsk", 4.9, 3.6e-5),
    ("pm-16qam", 11.2, 6e-6),
    ("pm-16qam", 12.7, 1e-4),
    ("pm-64qam", 16.5, 6e-6),
    ("pm-64qam", 18.4, 2e-5),
    ("pm-128qam", 21.3, 2e-6),
    ("pm-256qam", 22, 2e-6),
    ("pm-256qam", 24, 6e-6),
    ("pm-1024qam", 31, 4e-7),
    ("pcs-64qam-4.4", 14, 6e-6),
    ("pcs-64qam-5.4", 15, 6e-6),
    ("pcs-256qam-7", 22, 6e-6),
]


def score(link: Link, recovered: np.ndarray, sent: np.ndarray, skip: int) -> Any:
    probe = poltrack.ser_probe(link.modulation, link.differential, skip)
    probe.process(recovered, sent)
    return probe


def locked_starts(link: Link, receiver: str, by: int, starts: int) -> int:
    """Those that report lock in time, and then decode to within 1.5 dB of the channel's SNR."""
    (block,), count = link.receiver(receiver), 0
    for seed in range(starts):
        sent = link.transmitter(seed).generate(by + 3000)
        received = link.channel(seed).process(sent) * 10 ** (6 * seed / starts - 3)
        block.reset()
        early, claimed = block.process(received[:, :by]), block.locked()
        recovered = np.hstack([early, block.process(received[:, by:])])
        count += (
            claimed
            and min(score(link, recovered, sent, by + block.delay()).snr_db()) > link.esn0_db - 4.5
        )
    return count


def at_fec_threshold(link: Link) -> Link:
    plain = replace(link, linewidth=0, pol_linewidth=0, differential=False)
    sent = plain.transmitter(0).generate(200_000)

    def excess(esn0_db: float) -> float:
        noisy = poltrack.channel(1, 0, 0, esn0_db, random_start=False).process(sent)
        return float(score(plain, noisy, sent, 0).ber() - 2e-2)

    return replace(link, esn0_db=optimize.brentq(excess, 2, 40, xtol=0.01))


def penalty_db(ser_at: Callable[[float], float]) -> float:
    """Against noise alone, for PM-16-QAM at SER 1e-3."""
    needed = theory.required_esn0_db("pm-16qam")
    low, high = (np.log(ser_at(needed + extra) / 1e-3) for extra in (0, 1))
    return float(low / (low - high))


def tracking_penalty(**channel: Any) -> float:
    def ser_at(esn0_db: float) -> float:
        link = nominal_link("pm-16qam", esn0_db=esn0_db, **channel)
        sent = link.transmitter(0).generate(10_000_000)
        return float(
            score(
                link, through([link.channel(0), *link.receiver("auto_tracker")], sent), sent, 21_000
            ).ser()
        )

    return penalty_db(ser_at)


def known_loss_penalty(pdl_db: float) -> float:
    """Of a receiver that inverts the true channel, over 2,000 states of it."""

    def ser_at(esn0_db: float) -> float:
        link = nominal_link(
            "pm-16qam", esn0_db=esn0_db, pdl_db=pdl_db, linewidth=0, pol_linewidth=0
        )
        probe = poltrack.ser_probe("pm-16qam")
        for seed in range(2000):
            channel, sent = link.channel(seed), link.transmitter(seed).generate(5120)
            probe.process(np.linalg.solve(channel.jones(), channel.process(sent)), sent)
        return float(probe.ser())

    return penalty_db(ser_at)


def receiver_penalty(rotation_first: bool) -> float:
    def ser_at(esn0_db: float) -> float:
        link, rate = nominal_link("pm-16qam"), 56e9
        sent = link.transmitter(0).generate(10_000_000)
        samples = poltrack.pulse_shaper(28e9, rate, 0.1, clock_ppm=50).process(sent, last=True)
        rotation, fibre = (
            poltrack.channel(rate, 0, 1e3, np.inf, 1, sop_rate=5e6),
            poltrack.dispersion(rate, 2400, 28e-12),
        )
        samples = (
            fibre.process(rotation.process(samples), True)
            if rotation_first
            else rotation.process(fibre.process(samples, True))
        )
        samples = poltrack.channel(
            rate, 100e3, 0, esn0_db - 3.01, 2, frequency_offset=1.8e9
        ).process(samples)
        symbols = poltrack.receiver("pm-16qam", 28e9, rate, 0.1, 2400).process(samples, last=True)
        return float(score(link, symbols[:, :9_999_000], sent[:, :9_999_000], 0).ser())

    return penalty_db(ser_at)


def threshold_run(format: str, snr_db: float, drift: float, seed: int) -> tuple[float, float, int]:
    """From a blind start: the symbols until lock, then the penalty in dB and the slips."""
    sent = poltrack.transmitter(format, seed, differential=False).generate(250_000)
    received = poltrack.channel(1, drift, NOMINAL_SOP_DRIFT, snr_db + 3.01, seed).process(sent)
    block, pieces, locked_at = poltrack.auto_tracker(format), [], np.inf
    for first in range(0, 50_000, 400):
        pieces.append(block.process(received[:, first : first + 400]))
        locked_at = min(locked_at, first + 400) if block.locked() else np.inf
    probe = poltrack.ser_probe(format, differential=False, skip=50_000)
    probe.process(np.hstack([*pieces, block.process(received[:, 50_000:])]), sent)
    return locked_at, snr_db - float(np.mean(probe.snr_db())), probe.slips()


def report_threshold() -> None:
    print("At the FEC threshold, of five blind starts:")
    for format, snr_db, drift in THRESHOLD_LINKS:
        lock, penalty, slips = np.transpose(
            [threshold_run(format, snr_db, drift, seed) for seed in range(5)]
        )
        print(
            f"{format:14s}{snr_db:5.1f} dB {drift:7.1e}: locked by {lock.max():6.0f}, penalty "
            f"{np.median(penalty):.2f} dB (at most {penalty.max():.2f}), {slips.sum():.0f} slips",
            flush=True,
        )


def report_starts(starts: int) -> None:
    links = [nominal_link(format) for format in NOMINAL_PHASE_DRIFT]
    print(f"Locked, of {starts} blind starts:", *(link.format for link in links))
    for name, receiver, by, changed in (
        ("the paper's conditions", "tracker", 2500, links),
        ("the paper's conditions", "auto_tracker", 2500, links),
        ("BER 2e-2", "auto_tracker", 20_000, [at_fec_threshold(link) for link in links]),
        (
            "offset 1e-3",
            "auto_tracker",
            20_000,
            [replace(link, frequency_offset=28e6) for link in links],
        ),
    ):
        print(
            f"{receiver}, {name}, by {by}:",
            *(locked_starts(link, receiver, by, starts) for link in changed),
            flush=True,
        )


def report_penalties() -> None:
    link = nominal_link("pm-256qam")
    sent = link.transmitter(0).generate(2_000_000)
    snr_db = [
        np.mean(
            score(
                link,
                through([link.channel(0), *link.receiver("tracker", agc=agc)], sent),
                sent,
                2500,
            ).snr_db()
        )
        for agc in (False, True)
    ]
    print(f"AGC on {link.format}: {snr_db[0] - snr_db[1]:.3f} dB")
    print(f"auto_tracker, nominal drift: {tracking_penalty():.2f} dB")
    print(f"auto_tracker, 200 Mrad/s: {tracking_penalty(sop_rate=200e6):.2f} dB")
    print(
        f"auto_tracker, 2 dB of PDL: {tracking_penalty(pdl_db=2):.2f} dB; known channel "
        f"{known_loss_penalty(2):.2f} dB"
    )


def report_receiver() -> None:
    print(
        f"receiver, rotation before the DGD: {receiver_penalty(True):.2f} dB; after it: "
        f"{receiver_penalty(False):.2f} dB"
    )


def main() -> None:
    parts = ["threshold", "starts", "penalties", "receiver"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="the parts to run")
    parser.add_argument("--starts", type=int, default=200, help="blind starts for each figure")
    options = start(__doc__, parser)
    if "threshold" in options.only:
        report_threshold()
    if "starts" in options.only:
        report_starts(options.starts)
    if "penalties" in options.only:
        report_penalties()
    if "receiver" in options.only:
        report_receiver()


if __name__ == "__main__":
    main()
