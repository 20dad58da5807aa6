# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receiver on random streams, under the address and undefined-behaviour sanitizers."""

import argparse
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BATCH = 50  # streams in one process


def run_batch(program: Path, end: int, first: int) -> tuple[int, list[str]]:
    """How many streams locked, and the report of each one that crashed."""
    # Older sanitizers cannot map their memory under a newer kernel's address randomization.
    words = ["setarch", "-R", str(program), str(first), str(min(first + BATCH, end))]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode == 0:
        return int(done.stdout.split()[-1]), []
    seed = int(re.findall(r"seed (\d+)", done.stdout)[-1])
    locked, crashes = run_batch(program, min(first + BATCH, end), seed + 1)
    return locked, [f"seed {seed}: {done.stderr[:3000]}", *crashes]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 2000), metavar=("FIRST", "END"))
    parser.add_argument("--build", type=Path, default=ROOT / "build" / "sanitize-address")
    options = parser.parse_args()
    settings = ["-GNinja", "-DPOLTRACK_PYTHON=OFF", "-DPOLTRACK_SANITIZE=address,undefined"]
    for words in (
        ["-S", ROOT, "-B", options.build, *settings],
        ["--build", options.build, "--target", "random-streams"],
    ):
        subprocess.run(["cmake", *words], check=True, stdout=subprocess.DEVNULL)
    first, end = options.seeds
    batch = partial(run_batch, options.build / "tests" / "random-streams", end)
    locked = crashed = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for count, crashes in pool.map(batch, range(first, end, BATCH)):
            locked, crashed = locked + count, crashed + len(crashes)
            for report in crashes:
                print(report, flush=True)
    print(f"{end - first} streams: {locked} ended in lock, and {crashed} crashed")
    return int(crashed > 0)


if __name__ == "__main__":
    sys.exit(main())
