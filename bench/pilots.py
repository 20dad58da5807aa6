# SPDX-License-Identifier: GPL-3.0-or-later
"""The pilot tracker's speed, its penalty far below the FEC threshold, and its cycle slips."""

import argparse
import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np
from gnuradio import poltrack
from yardstick import (
    ESN0_DB,
    FORMAT,
    LINEWIDTH,
    POL_LINEWIDTH,
    SYMBOL_RATE,
    rate,
    report,
    start,
    stock_pair,
)

FRAME = poltrack.pilots.periodic("pm-qpsk", 8192, preamble=256, spacing=32)
FRAMES_A_PIECE = 128
SOP_DRIFT = POL_LINEWIDTH / SYMBOL_RATE
ESN0_OVER_SNR_DB = 10 * np.log10(2)
LINKS = [  # format, SNR in dB, linewidth x T
    ("pm-qpsk", 0, 1e-5),
    ("pm-16qam", 9, 1e-5),
    ("pm-16qam", 12.7, 1e-4),
    ("pcs-64qam-4.4", 11, 6e-6),
    ("pm-256qam", 22, 2e-6),
]
# A slip is a run of this many symbols that is rotated by more than an eighth of a turn.
SLIP_RUN = 32


def pieces(
    format: str, snr_db: float, linewidth: float, seed: int, frames: int = FRAMES_A_PIECE
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The payload and the received frames of one endless link, at a random carrier offset."""
    source = poltrack.transmitter(format, seed, differential=False)
    inserter = poltrack.pilot_inserter(FRAME)
    offset = np.random.default_rng(seed).uniform(-0.05, 0.05) if seed else 0
    esn0_db = snr_db + ESN0_OVER_SNR_DB
    fibre = poltrack.channel(1, linewidth, SOP_DRIFT, esn0_db, seed, frequency_offset=offset)
    while True:
        payload = source.generate(frames * FRAME.payload_length)
        yield payload, fibre.process(inserter.process(payload))


def speed() -> None:
    stock = stock_pair()
    calm = FORMAT, ESN0_DB - ESN0_OVER_SNR_DB, LINEWIDTH / SYMBOL_RATE
    for format, snr_db, linewidth in (calm, *LINKS[1:3]):
        _, received = next(pieces(format, snr_db, linewidth, seed=0))
        tracker = poltrack.pilot_tracker(format, FRAME)
        # Each run is a whole stream, with its acquisition.
        job = partial(tracker.process, received, last=True)
        name = f"pilot_tracker, {snr_db:.1f} dB, {linewidth:.1e}"
        report(name, rate(job, received.shape[1]), stock)


def penalties(starts: int) -> None:
    for format, snr_db, linewidth in LINKS:
        found = []
        for seed in range(1, starts + 1):
            payload, received = next(pieces(format, snr_db, linewidth, seed, frames=32))
            tracked = poltrack.pilot_tracker(format, FRAME).process(received, last=True)
            whole = tracked.shape == payload.shape
            noise = np.mean(abs(tracked - payload) ** 2) if whole else np.inf
            found.append(snr_db + 10 * np.log10(noise))
        print(
            f"{format:14s}{snr_db:5.1f} dB {linewidth:7.0e}  penalty: median "
            f"{statistics.median(found):.2f} dB, worst of {starts} {max(found):.2f} dB",
            flush=True,
        )


def slips(symbols: float) -> None:
    format, snr_db, linewidth = LINKS[2]
    tracker = poltrack.pilot_tracker(format, FRAME)
    waiting = np.zeros((2, 0), np.complex64)
    count = rotated = 0
    for payload, received in pieces(format, snr_db, linewidth, seed=1):
        tracked = tracker.process(received)
        sent, waiting = np.hsplit(np.hstack([waiting, payload]), [tracked.shape[1]])
        products = np.cumsum(tracked * sent.conj(), axis=1, dtype=complex)
        runs = products[:, SLIP_RUN::8] - products[:, :-SLIP_RUN:8]
        rotated += np.count_nonzero(abs(runs.imag) >= runs.real)
        count += tracked.shape[1]
        if count >= symbols:
            break
    print(
        f"{format} at {snr_db} dB and {linewidth:.0e}, {count:,} symbols: {rotated} rotated runs, "
        f"{tracker.slips()} jumps undone, {tracker.lost_frames()} frames lost"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=100, help="blind starts on each link")
    parser.add_argument("--symbols", type=float, default=1e8, help="in the search for slips")
    options = start(__doc__, parser)
    speed()
    if options.starts:
        penalties(options.starts)
    if options.symbols:
        slips(options.symbols)


if __name__ == "__main__":
    main()
