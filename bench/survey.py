# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver on random optical and radio links with rare faults. Prints those not good."""

import argparse
import statistics
from collections import Counter
from typing import Any

from testbed.random_links import SYMBOLS, WORLDS, draw
from testbed.verdicts import GOOD, NO_LOCK, VERDICTS, by_block, by_recover, examine


def described(drawn: Any, found: Any) -> str:
    link = drawn.link
    parts = [
        f"{link.format}, {link.polarizations} on {link.inputs}, {link.sps:.3g} sps",
        f"limit {drawn.limit_db:.1f} dB",
        ", ".join(drawn.faults) or "no rare fault",
    ]
    if found.verdict != NO_LOCK:
        parts.insert(
            0,
            f"{found.penalty_db:.2f} dB off, {found.slips} slips, {found.locked_share:.0%} locked",
        )
    return "; ".join([found.verdict, *parts, *found.remarks])


def survey(world: str, options: argparse.Namespace) -> None:
    receive = by_recover if options.recover else by_block
    counts: dict[str, Counter[str]] = {
        name: Counter() for name in ("all", "plain", *WORLDS[world][1])
    }
    penalties, called_zr = [], 0
    for seed in range(options.first, options.first + options.count):
        drawn = draw(world, seed, options.symbols, options.faults)
        found = examine(drawn, not options.untold, receive)
        penalties.append(found.penalty_db)
        called_zr += found.standard is not None
        for name in ("all", *(drawn.faults or ["plain"])):
            counts[name][found.verdict] += 1
        if found.verdict != GOOD:
            print(f"{world} {seed}: {described(drawn, found)}", flush=True)
            if options.verbose:
                print(f"    {drawn.link}")
    print(f"\n{world:14s}" + "".join(f"{verdict:>9s}" for verdict in VERDICTS))
    for name, count in counts.items():
        if count:
            print(f"{name:14s}" + "".join(f"{count[verdict]:9d}" for verdict in VERDICTS))
    if options.recover:
        print(f"{called_zr} were wrongly taken for the signal of a ZR module.")
    print(f"The median penalty is {statistics.median(penalties):.2f} dB.\n")


def link_parser(description: str | None) -> argparse.ArgumentParser:
    """With the flags that choose the random links."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--world", choices=WORLDS, help="default: both")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=100, help="how many links of each world")
    return parser


def main() -> None:
    parser = link_parser(__doc__)
    parser.add_argument("--symbols", type=int, default=SYMBOLS, help="in each link")
    parser.add_argument("--untold", action="store_true", help="give the sample rate alone")
    parser.add_argument("--recover", action="store_true", help="run recover, not the block")
    parser.add_argument("--verbose", action="store_true", help="print all settings of those links")
    parser.add_argument(
        "--faults", nargs="*", metavar="NAME", help="exactly these rare faults, or none at all"
    )
    options = parser.parse_args()
    worlds = [options.world] if options.world else list(WORLDS)
    worlds = [world for world in worlds if set(options.faults or ()) <= set(WORLDS[world][1])]
    if not worlds:
        known = "; ".join(f"{world}: {', '.join(rare)}" for world, (_, rare) in WORLDS.items())
        parser.error(f"--faults must all be of the one world ({known})")
    if options.count < 1 or options.first < 0:
        parser.error("--count must be positive, and --first not negative")
    for world in worlds:
        survey(world, options)


if __name__ == "__main__":
    main()
