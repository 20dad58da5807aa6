# SPDX-License-Identifier: GPL-3.0-or-later
"""This module against OptiCommPy, on the same samples and by the same error counter."""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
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
    REPEATS,
    SYMBOL_RATE,
    link,
    rate,
    report,
    start,
    through,
)

Job = dict[str, dict[str, Any]]  # the settings of OptiCommPy's calls

VERSION = "0.11.0"
HERE = Path(__file__).resolve().parent
ENVIRONMENT = HERE.parent / "build" / f"opticommpy-{VERSION}"

SYMBOLS = 1_000_000
TUNING_SYMBOLS = 200_000
SKIP = 100_000  # symbols in which both sides converge
SAMPLE_RATE, ROLLOFF, DISPERSION_PS_NM, DGD = 2 * SYMBOL_RATE, 0.1, 2400, 10e-12

# OptiCommPy's settings are chosen for this link, and `--tune` shows what other steps give.
# Its default dispersion filter is too short here, which costs 1 dB, and its default FFT size
# takes five times as long.
EDC = {
    "L": DISPERSION_PS_NM / 16,
    "D": 16,
    "Fc": 299792458 / 1550e-9,
    "Fs": SAMPLE_RATE,
    "Rs": SYMBOL_RATE,
    "NfilterCoeffs": 256,
    "Nfft": 4096,
}
# An update for each block of symbols gives the SNR of one for each symbol, in far less time,
# and is faster than its equalizer in the frequency domain.
ONE_TAP = {"M": 16, "SpS": 1, "nTaps": 1, "domain": "time", "blockSize": 32, "mu": [2e-3, 5e-3]}
BUTTERFLY = {"M": 16, "SpS": 2, "nTaps": 15, "domain": "time", "blockSize": 128, "mu": [1e-3, 5e-4]}
BPS = {"M": 16, "alg": "bps", "B": 32, "N": 65}
PLL = {"M": 16, "alg": "ddpll", "Ts": 1 / SYMBOL_RATE, "Kv": 0.05}

# BPS gives it the better SNR, and the decision-directed PLL the higher speed.
AT_THE_SYMBOL_RATE: dict[str, Job] = {
    "one tap + BPS": {"equalizer": ONE_TAP, "cpr": BPS},
    "one tap + PLL": {"equalizer": ONE_TAP, "cpr": PLL},
}
FROM_THE_WAVEFORM: dict[str, Job] = {
    "edc + equalizer + BPS": {"edc": EDC, "equalizer": BUTTERFLY, "cpr": BPS},
    "edc + equalizer + PLL": {"edc": EDC, "equalizer": BUTTERFLY, "cpr": PLL},
}


def opticommpy(
    samples: np.ndarray, jobs: dict[str, Job], repeats: int
) -> dict[str, tuple[np.ndarray, float]]:
    """Each job's output, and its median CPU time."""
    python = ENVIRONMENT / "bin" / "python"
    if not (ENVIRONMENT / "ready").exists():
        print(f"Installing OptiCommPy into {ENVIRONMENT}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", f"OptiCommPy=={VERSION}"], check=True)
        (ENVIRONMENT / "ready").touch()
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "in.npy"), samples)
        arguments = [folder, json.dumps(list(jobs.values())), str(repeats)]
        printed = subprocess.check_output([python, HERE / "opticommpy_job.py", *arguments])
        seconds = json.loads(printed.splitlines()[-1])
        return {
            name: (np.load(Path(folder, f"{index}.npy")), seconds[index])
            for index, name in enumerate(jobs)
        }


def quality(recovered: np.ndarray, sent: np.ndarray) -> str:
    length = min(recovered.shape[1], sent.shape[1]) - 1000  # filters spoil the very end
    probe = poltrack.ser_probe(FORMAT, skip=SKIP, max_delay=20_000)
    probe.process(recovered[:, :length], sent[:, :length])
    return f"SER {probe.ser():.2e}, SNR {np.mean(probe.snr_db()):.2f} dB"


def run_theirs(samples: np.ndarray, sent: np.ndarray, jobs: dict[str, Job]) -> list[float]:
    """Print the figures of OptiCommPy's jobs, and return their rates."""
    rates = []
    for name, (recovered, seconds) in opticommpy(samples, jobs, REPEATS).items():
        rates.append(SYMBOLS / seconds)
        title = f"OptiCommPy {VERSION}: {name}"
        print(f"{title:44s}{rates[-1] / 1e6:8.2f} MBd  {quality(recovered, sent)}", flush=True)
    return rates


def run_ours(
    name: str, job: Callable[[], np.ndarray], sent: np.ndarray, theirs: float, which: str
) -> None:
    scores = quality(job(), sent)
    report(name, rate(job, SYMBOLS), theirs, f"{which}, {scores}")


def at_the_symbol_rate() -> None:
    sent, received = link(SYMBOLS)
    with_bps, with_pll = run_theirs(received, sent, AT_THE_SYMBOL_RATE)
    alike = [poltrack.cma(FORMAT, step=5e-3), poltrack.bps(FORMAT, window=65, test_phases=32)]
    run_ours("cma + bps", partial(through, alike, received), sent, with_bps, "the same algorithms")
    for name, tracker in (
        ("tracker", poltrack.tracker(FORMAT, SYMBOL_RATE, LINEWIDTH, POL_LINEWIDTH)),
        ("auto_tracker", poltrack.auto_tracker(FORMAT)),
    ):
        job = partial(tracker.process, received)
        run_ours(name, job, sent, max(with_bps, with_pll), "its fastest")


def waveform(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sent symbols, the received samples, and those after the matched filter.

    OptiCommPy's three calls have no matched filter, clock recovery or AGC, so it gets the last
    for free.
    """
    sent = poltrack.transmitter(FORMAT, seed=1).generate(count)
    samples = poltrack.pulse_shaper(SYMBOL_RATE, SAMPLE_RATE, ROLLOFF).process(sent, last=True)
    samples = poltrack.dispersion(SAMPLE_RATE, DISPERSION_PS_NM, DGD).process(samples, last=True)
    esn0_db = ESN0_DB - 10 * np.log10(SAMPLE_RATE / SYMBOL_RATE)
    samples = poltrack.channel(SAMPLE_RATE, LINEWIDTH, 100, esn0_db, seed=1).process(samples)
    matched = poltrack.matched_filter(SYMBOL_RATE, SAMPLE_RATE, ROLLOFF).process(samples, last=True)
    return sent, samples, matched


def from_the_waveform() -> None:
    sent, samples, matched = waveform(SYMBOLS)
    fastest = max(run_theirs(matched, sent, FROM_THE_WAVEFORM))
    receiver = poltrack.receiver(FORMAT, SYMBOL_RATE, SAMPLE_RATE, ROLLOFF, DISPERSION_PS_NM)

    def receive() -> np.ndarray:
        receiver.reset()
        return receiver.process(samples, last=True)

    run_ours("receiver, with its acquisition", receive, sent, fastest, "its fastest")


def tune() -> None:
    """Print OptiCommPy's SNR with each of its steps halved and doubled, on short records."""
    sent, received = link(TUNING_SYMBOLS)
    for samples, jobs in (
        (received, AT_THE_SYMBOL_RATE),
        (waveform(TUNING_SYMBOLS)[2], FROM_THE_WAVEFORM),
    ):
        _, (name, job) = jobs.items()
        equalizer, (cma_step, step) = job["equalizer"], job["equalizer"]["mu"]
        trials = {name: job}
        for factor in (0.5, 2):
            changes: dict[str, Job] = {
                "equalizer's step": {"equalizer": equalizer | {"mu": [cma_step, factor * step]}},
                "PLL's gain": {"cpr": PLL | {"Kv": factor * job["cpr"]["Kv"]}},
            }
            trials |= {f"  {what} x {factor}": job | change for what, change in changes.items()}
        for title, (recovered, _) in opticommpy(samples, trials, repeats=1).items():
            print(f"{title:44s}{quality(recovered, sent)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tune", action="store_true", help="vary OptiCommPy's steps instead")
    if start(__doc__, parser).tune:
        tune()
    else:
        at_the_symbol_rate()
        from_the_waveform()


if __name__ == "__main__":
    main()
