# SPDX-License-Identifier: GPL-3.0-or-later
"""OptiCommPy's side of the comparison. versus.py runs it in an environment of its own."""

import json
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from optic.dsp.carrierRecovery import cpr
from optic.dsp.equalization import edc, mimoAdaptEqualizer
from optic.utils import parameters

CMA_SYMBOLS = 40_000  # the blind start; the radius-directed equalizer takes the rest
MARGIN = 100  # symbols that the equalizer leaves at the end, for its taps


def settings(values: dict[str, Any]) -> Any:
    result = parameters()
    vars(result).update(values)
    return result


def receive(samples: np.ndarray, job: dict[str, Any]) -> np.ndarray:
    if "edc" in job:
        samples = edc(samples, settings(job["edc"]))
    rest = len(samples) // job["equalizer"]["SpS"] - CMA_SYMBOLS - MARGIN
    stages = {"alg": ["cma", "rde"], "L": [CMA_SYMBOLS, rest], "prgsBar": False}
    equalized = mimoAdaptEqualizer(samples, settings(stages | job["equalizer"]))
    return np.asarray(cpr(equalized, settings({"runFOE": False} | job["cpr"])))


def main() -> None:
    """Run each job on FOLDER/in.npy, save its output, and print the median CPU times."""
    folder, jobs, repeats = Path(sys.argv[1]), json.loads(sys.argv[2]), int(sys.argv[3])
    samples = np.ascontiguousarray(np.load(folder / "in.npy").T)
    medians = []
    for index, job in enumerate(jobs):
        if repeats > 1:
            receive(samples[: 3 * CMA_SYMBOLS], job)  # Numba compiles on the first call.
        seconds = []
        for _ in range(repeats):
            start = time.process_time()
            recovered = receive(samples, job)
            seconds.append(time.process_time() - start)
        np.save(folder / f"{index}.npy", recovered.T)
        medians.append(statistics.median(seconds))
    print(json.dumps(medians))


if __name__ == "__main__":
    main()
