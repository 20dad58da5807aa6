# SPDX-License-Identifier: GPL-3.0-or-later
"""OptiCommPy's side of the comparison. versus.py runs it in an environment of its own."""

import json
import sys
import time
from importlib.metadata import version
from typing import Any

import numpy as np
from optic.dsp.carrierRecovery import cpr
from optic.dsp.equalization import edc, mimoAdaptEqualizer
from optic.utils import parameters


def settings(values: dict[str, Any]) -> Any:
    result = parameters()
    vars(result).update(values)
    return result


def receive(samples: np.ndarray, job: dict[str, Any]) -> np.ndarray:
    if "edc" in job:
        samples = edc(samples, settings(job["edc"]))
    equalized = mimoAdaptEqualizer(samples, settings(job["equalizer"]))
    return np.asarray(cpr(equalized, settings(job["cpr"])))


def main() -> None:
    source, target, job = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
    samples = np.ascontiguousarray(np.load(source).T)
    seconds = []
    for _ in range(3):  # the first compiles
        start = time.process_time()
        recovered = receive(samples, job)
        seconds.append(time.process_time() - start)
    np.save(target, recovered.T)
    print(json.dumps({"seconds": min(seconds[1:]), "version": version("OptiCommPy")}))


if __name__ == "__main__":
    main()
