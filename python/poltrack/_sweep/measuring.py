# SPDX-License-Identifier: GPL-3.0-or-later
"""How many links a point gets, and how they are cut into tasks.

A procedure is a generator. It yields lists of tasks and is sent the sum of their counts.
What it asks next depends on those counts alone, never on who did the work or when, so one
seed gives one result on any number of workers, and a journal can replay it.
"""

import math
from collections.abc import Callable, Generator
from typing import TypeVar

from .counts import BLOCK, Counts
from .plan import Case, Plan
from .points import first_seed
from .tasks import LANES, Task, is_compiled

Result = TypeVar("Result")
Asking = Generator[list[Task], Counts, Result]

SETTLING = 80 * BLOCK
MOST_BANKS_IN_TASK = 8
MOST_BANKS_IN_ROUND = 4096
LEAST_TASKS_IN_ROUND = 4  # so that one point keeps several workers busy
LINKS_IN_SLOW_TASK = 2  # a receiver in Python can take seconds for each
# A round may add so many times the symbols so far: few, where a short look may settle a search.
GROWTH, CAUTIOUS_GROWTH = 7, 1


def tasks_for(
    plan: Plan, case: Case, first: int, banks: int, skip: int, symbols: int, bin: int = 0
) -> list[Task]:
    """Links `first` and on, 16 to a bank, in pieces that several workers can share."""
    most = MOST_BANKS_IN_TASK * max(plan.link_symbols // symbols, 1)
    piece = LANES * min(max(banks // LEAST_TASKS_IN_ROUND, 1), most)
    if not is_compiled(case.receiver):
        piece = LINKS_IN_SLOW_TASK
    return [
        Task(
            case.link,
            case.receiver,
            case.blind,
            first_seed(plan) + first + done,
            min(piece, LANES * banks - done),
            skip,
            symbols,
            bin,
            plan.measures_information,
        )
        for done in range(0, LANES * banks, piece)
    ]


def measure(
    plan: Plan, case: Case, counts: Counts, settled: Callable[[Counts], bool] | None = None
) -> Asking[Counts]:
    """Add links until there are errors enough, or the counts have settled the question."""
    symbols = min(plan.link_symbols, BLOCK * math.ceil(plan.max_symbols / LANES / BLOCK))
    skip = SETTLING if case.blind or case.receiver.kind == "auto_tracker" else 0
    while counts.errors < plan.errors and counts.symbols < plan.max_symbols:
        if settled and counts.links and settled(counts):
            break
        needed = counts.symbols * (plan.errors / max(counts.errors, 1) - 1)
        wanted = min(
            needed,
            (CAUTIOUS_GROWTH if settled else GROWTH) * counts.symbols,
            plan.max_symbols - counts.symbols,
        )
        banks = min(max(math.ceil(wanted / (LANES * symbols)), 1), MOST_BANKS_IN_ROUND)
        counts += yield tasks_for(plan, case, counts.links, banks, skip, symbols)
    return counts
