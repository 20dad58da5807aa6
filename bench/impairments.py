# SPDX-License-Identifier: GPL-3.0-or-later
"""How many faults of random links `recover` names with their right cost. Prints the others."""

import argparse
from collections import Counter

from survey import link_parser
from testbed.random_links import WORLDS, draw
from testbed.true_costs import examine


def survey(world: str, options: argparse.Namespace) -> None:
    named: Counter[str] = Counter()
    faults: Counter[str] = Counter()
    links = with_invented = 0
    for seed in range(options.first, options.first + options.count):
        drawn = draw(world, seed)
        if not (found := examine(drawn, options.reference)):
            continue
        links += 1
        with_invented += bool(found.invented)
        named.update(fault.kind for fault in found.named)
        faults.update(fault.kind for fault in [*found.named, *(pair[0] for pair in found.missed)])
        head = f"{world} {seed}, {drawn.link.format} at {drawn.limit_db:.1f} dB:"
        for fault, cost_db in found.missed:
            print(f"{head} {fault.kind} costs {fault.cost_db:.2f} dB, not {cost_db:.2f}")
        for entry in found.invented:
            print(f"{head} it has no {entry}", flush=True)
    print(f"\n{world}: {with_invented} of {links} links got a fault that they do not have")
    for kind in sorted(faults):
        print(f"{kind:18s}{named[kind]:5d} of {faults[kind]}")
    print(f"{'all':18s}{named.total():5d} of {faults.total()}\n")


def main() -> None:
    parser = link_parser(__doc__)
    parser.add_argument("--reference", action="store_true", help="give the sent symbols")
    options = parser.parse_args()
    for world in [options.world] if options.world else WORLDS:
        survey(world, options)


if __name__ == "__main__":
    main()
