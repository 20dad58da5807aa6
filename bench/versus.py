# SPDX-License-Identifier: GPL-3.0-or-later
"""This module against OptiCommPy, on the same samples and by the same error counter."""

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import poltrack
from yardstick import (
    ESN0_DB,
    FORMAT,
    LINEWIDTH,
    POL_LINEWIDTH,
    SYMBOL_RATE,
    link,
    rate,
    report,
    through,
)

HERE = Path(__file__).resolve().parent
ENVIRONMENT = HERE.parent / "build" / "opticommpy"
SYMBOLS = 2_000_000
SKIP = 200_000
BPS = {"alg": "bps", "M": 16, "B": 32, "N": 19, "runFOE": False}


def opticommpy(samples: np.ndarray, job: dict[str, Any]) -> tuple[np.ndarray, float]:
    """Its output, and its speed after the JIT's warm-up."""
    python = ENVIRONMENT / "bin" / "python"
    if not (ENVIRONMENT / "ready").exists():
        print(f"Installing OptiCommPy into {ENVIRONMENT}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "OptiCommPy"], check=True)
        (ENVIRONMENT / "ready").touch()
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.npy"), Path(folder, "out.npy")
        np.save(source, samples)
        printed = subprocess.check_output(
            [python, HERE / "opticommpy_job.py", source, target, json.dumps(job)], text=True
        )
        timing = json.loads(printed.splitlines()[-1])
        print(f"OptiCommPy {timing['version']}")
        return np.load(target), SYMBOLS / timing["seconds"]


def compare(
    name: str, recovered: np.ndarray, sent: np.ndarray, speed: float, theirs: float
) -> None:
    length = min(recovered.shape[1], sent.shape[1]) - 1000
    probe = poltrack.ser_probe(FORMAT, skip=SKIP, max_delay=20_000)
    probe.process(recovered[:, :length], sent[:, :length])
    report(
        name, speed, theirs, f"OptiCommPy, SER {probe.ser():.2e}, {np.mean(probe.snr_db()):.2f} dB"
    )


def equalizer(steps: list[float], **shape: Any) -> dict[str, Any]:
    """CMA for the blind start, then radius-directed."""
    stages = {"alg": ["cma", "rde"], "L": [40_000, SYMBOLS - 40_100], "mu": steps}
    return {"M": 16, "prgsBar": False, "domain": "time", **stages, **shape}


def at_the_symbol_rate() -> None:
    sent, received = link(SYMBOLS)
    recovered, theirs = opticommpy(
        received, {"equalizer": equalizer([2e-3, 5e-3], nTaps=1, SpS=1), "cpr": BPS}
    )
    compare("one-tap mimoAdaptEqualizer + cpr", recovered, sent, theirs, theirs)
    chains: dict[str, list[Any]] = {
        "cma + bps": [poltrack.cma(FORMAT, step=5e-3), poltrack.bps(FORMAT)],
        "tracker": [poltrack.tracker(FORMAT, SYMBOL_RATE, LINEWIDTH, POL_LINEWIDTH)],
    }
    for name, chain in chains.items():
        job = partial(through, chain, received)
        compare(name, job(), sent, rate(job, SYMBOLS), theirs)


def from_the_waveform() -> None:
    sample_rate, rolloff, dispersion, taps = 2 * SYMBOL_RATE, 0.1, 2400, 41
    sent = poltrack.transmitter(FORMAT, seed=1).generate(SYMBOLS)
    samples = poltrack.pulse_shaper(SYMBOL_RATE, sample_rate, rolloff).process(sent, last=True)
    samples = poltrack.dispersion(sample_rate, dispersion, 10e-12).process(samples, last=True)
    samples = poltrack.channel(sample_rate, LINEWIDTH, 100, ESN0_DB - 3.01, seed=1).process(samples)

    # OptiCommPy's three calls have no matched filter, clock or level control: those come free.
    matched = poltrack.matched_filter(SYMBOL_RATE, sample_rate, rolloff).process(samples, last=True)
    fibre = {
        "L": dispersion / 16,
        "D": 16,
        "Fc": 299792458 / 1550e-9,
        "Fs": sample_rate,
        "Rs": SYMBOL_RATE,
    }
    results = [
        opticommpy(
            matched,
            {
                "edc": fibre,
                "equalizer": equalizer([1e-3, 2e-4], nTaps=taps, SpS=2, domain=domain),
                "cpr": BPS,
            },
        )
        for domain in ("time", "freq")
    ]
    recovered, theirs = max(results, key=lambda result: result[1])
    compare("edc + mimoAdaptEqualizer + cpr", recovered, sent, theirs, theirs)

    chain = poltrack.receiver(FORMAT, SYMBOL_RATE, sample_rate, rolloff, dispersion, taps=taps)

    def receive() -> np.ndarray:
        chain.reset()
        return chain.process(samples, last=True)

    compare("receiver, with its training", receive(), sent, rate(receive, SYMBOLS), theirs)


if __name__ == "__main__":
    at_the_symbol_rate()
    from_the_waveform()
