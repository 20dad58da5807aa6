# SPDX-License-Identifier: GPL-3.0-or-later
"""Digital subcarriers, untold: random captures against a data-aided receiver, and the CPU time."""

import argparse
import statistics
import sys
import time
from collections import Counter

import numpy as np
from gnuradio import poltrack
from testbed.random_carriers import SubcarrierLink, draw, limits_db, skewed, snr_of

GOOD_DB = 0.5
SYMBOLS = 24_000  # in each subcarrier of the survey
PERIOD = 1 << 18  # symbols in all


def examine(seed: int, symbols: int, penalties: list[float]) -> str:
    link = draw(seed)
    sent, samples = link.capture(symbols, seed)
    carriers = poltrack.recover(samples, sample_rate=link.sample_rate, carriers="all").carriers
    remarks = {c.report["cause"] for c in carriers if c.report["cause"]}
    remarks |= {text for c in carriers for text in c.report["warnings"] if "carriers" in text}
    heading = f"{seed}: {len(sent)} subcarriers at {link.snr_db:.1f} dB"
    if len(carriers) != len(sent):
        print(f"{heading}; {len(carriers)} were found", *remarks, sep="; ", flush=True)
        return "wrong count, with a remark" if remarks else "wrong count in silence"
    limits = limits_db(link, seed)
    own = [limit - snr_of(*pair) for limit, *pair in zip(limits, carriers, sent, strict=True)]
    penalties += own
    if max(own) <= GOOD_DB:
        return "good"
    poor = (
        f"{part.format} at {part.frequency_offset / 1e9:.1f} GHz is {penalty:.2f} dB off"
        for part, penalty in zip(link.subcarriers, own, strict=True)
        if penalty > GOOD_DB
    )
    print(heading, *poor, *remarks, sep="; ", flush=True)
    return "not all good"


def survey(options: argparse.Namespace) -> None:
    penalties: list[float] = []
    seeds = range(options.first, options.first + options.count)
    verdicts = Counter(examine(seed, SYMBOLS, penalties) for seed in seeds)
    print(", ".join(f"{name}: {count}" for name, count in verdicts.most_common()))
    print(f"The median penalty of {len(penalties)} is {statistics.median(penalties):.2f} dB.")


def seconds_for(count: int, repeats: int) -> float:
    """Of CPU time, for a capture that is so many times one period of the signal."""
    # Every frequency has whole cycles in a period, so that it repeats without a jump.
    link = SubcarrierLink.even(
        ["pm-16qam"] * count,
        rolloff=1 / 16,
        gap=0,
        snr_db=18,
        transmitter=skewed(1.5e-12),
        dispersion_ps_nm=1360,
        linewidth=0,
        frequency_offset=0.5e9,
    )
    period = [own[:, : PERIOD // count] for own in link.capture(PERIOD // count)[0]]
    rows = [[np.tile(own[p], 3) for own in period] for p in range(2)]
    middle = link.transmit(rows)[:, 2 * PERIOD : 4 * PERIOD]
    samples = np.round(30 * np.vstack([middle.real, middle.imag])[[0, 2, 1, 3]])
    samples = np.tile(samples.clip(-128, 127).astype(np.int8), repeats)
    start = time.process_time()
    report = poltrack.recover(samples, sample_rate=link.sample_rate, carriers="all").report
    seconds = time.process_time() - start
    if report["total"]["locked"] != count or report["locked_share"] < 0.99:
        sys.exit(f"{count} carriers did not keep their lock")
    return seconds


def speed(options: argparse.Namespace) -> None:
    for repeats in options.repeats:
        one, eight = (min(seconds_for(count, repeats) for _ in range(2)) for count in (1, 8))
        print(
            f"{repeats * PERIOD:>11,} symbols: one carrier takes {one:.2f} s, and eight "
            f"{eight:.2f} s, which is {eight / one:.2f} times that"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    random = commands.add_parser("survey", help="2 to 16 subcarriers, with every mild fault")
    random.add_argument("--first", type=int, default=0, help="the first seed")
    random.add_argument("--count", type=int, default=50, help="how many captures")
    random.set_defaults(run=survey)
    timed = commands.add_parser("speed", help="eight subcarriers against one carrier")
    timed.add_argument(
        "--repeats", type=int, nargs="+", default=[1, 16, 256], help=f"of {PERIOD:,} symbols"
    )
    timed.set_defaults(run=speed)
    options = parser.parse_args()
    options.run(options)


if __name__ == "__main__":
    main()
