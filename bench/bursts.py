# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver on random bursts, and on noise alone."""

import argparse
from collections import Counter

import numpy as np
from gnuradio import poltrack
from testbed.random_bursts import PROMISED, VERDICTS, Bursts

SPS = 2
PIECE = 1 << 20  # samples


def survey(streams: int) -> None:
    print(f"{'':24s}" + "".join(f"{verdict:>8s}" for verdict in VERDICTS))
    for format in PROMISED:
        for rows in (1, 2):
            counts: Counter[str] = Counter()
            for seed in range(1000, 1000 + streams):
                counts.update(Bursts(seed, format, rows=rows).received(zeros=seed % 2 == 1))
            print(
                f"{f'{format}, {rows} polarizations':24s}"
                + "".join(f"{counts[verdict]:8d}" for verdict in VERDICTS),
                flush=True,
            )


def listen_to_noise(symbols: float) -> None:
    receiver = poltrack.receiver("qpsk", 1, SPS, 0.35, polarizations=1, inputs=1)
    rng = np.random.default_rng(0)
    for _ in range(int(np.ceil(symbols * SPS / PIECE))):
        receiver.process(rng.standard_normal((1, 2 * PIECE), np.float32).view(np.complex64))
    print(f"Noise gave {len(receiver._segments())} bursts in {symbols:g} symbols.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--streams", type=int, default=20, help="of six bursts, for each row")
    parser.add_argument("--noise", type=float, default=1e8, help="how many symbols of noise")
    options = parser.parse_args()
    survey(options.streams)
    listen_to_noise(options.noise)


if __name__ == "__main__":
    main()
