# SPDX-License-Identifier: GPL-3.0-or-later
"""Random captures with 2 to 16 subcarriers, untold, each against a data-aided receiver."""

import argparse
import statistics
import sys
from collections import Counter
from pathlib import Path

from gnuradio import poltrack

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from random_carriers import draw, limits_db, snr_of

GOOD_DB = 0.5


def examine(seed: int, symbols: int, penalties: list[float]) -> str:
    link = draw(seed)
    sent, samples = link.capture(symbols, seed)
    carriers = poltrack.recover(samples, sample_rate=link.sample_rate, carriers="all").carriers
    remarks = {c.report["cause"] for c in carriers if c.report["cause"]}
    remarks |= {text for c in carriers for text in c.report["warnings"] if "carriers" in text}
    heading = f"{seed}: {len(sent)} subcarriers, roll-off {link.rolloff}, {link.snr_db:.1f} dB"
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=50, help="how many captures")
    parser.add_argument("--symbols", type=int, default=24_000, help="in each subcarrier")
    options = parser.parse_args()
    penalties: list[float] = []
    seeds = range(options.first, options.first + options.count)
    verdicts = Counter(examine(seed, options.symbols, penalties) for seed in seeds)
    print(", ".join(f"{name}: {count}" for name, count in verdicts.most_common()))
    print(f"The median penalty of {len(penalties)} is {statistics.median(penalties):.2f} dB.")


if __name__ == "__main__":
    main()
