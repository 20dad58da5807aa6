# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed of `poltrack recover` as a whole process, and how its time and memory grow."""

import contextlib
import io
import os
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from gnuradio import poltrack
from gnuradio.poltrack import _cli
from yardstick import (
    FORMAT,
    REPEATS,
    SYMBOL_RATE,
    cpu_seconds,
    poltrack_command,
    report,
    start,
    stock_pair,
)

SAMPLE_RATE = 2.5 * SYMBOL_RATE
DISPERSION = 1360
PATTERN = 1 << 16  # symbols, which repeat as in a waveform generator
ESN0_DB = 21
RUNS = 3
BRIEF, FEW, MANY = 200_000, 2_000_000, 20_000_000  # symbols
TOLD = f"--format={FORMAT} --symbol-rate={SYMBOL_RATE} --rolloff=0.1 --dispersion={DISPERSION}"


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float
    memory: float


def write_capture(path: Path, sent: np.ndarray, symbols: int) -> None:
    """Four 8-bit channels, made a pattern at a time so that this process stays small."""
    shaper = poltrack.pulse_shaper(SYMBOL_RATE, SAMPLE_RATE, rolloff=0.1, clock_ppm=20)
    fibre = poltrack.dispersion(SAMPLE_RATE, DISPERSION, dgd=5e-12)
    esn0_db = ESN0_DB - 10 * np.log10(SAMPLE_RATE / SYMBOL_RATE)
    channel = poltrack.channel(SAMPLE_RATE, 100e3, 1e3, esn0_db, frequency_offset=1e9)
    left = round(symbols * SAMPLE_RATE / SYMBOL_RATE)
    with path.open("wb") as file:
        header = {"descr": "i1", "fortran_order": False, "shape": (left, 4)}
        np.lib.format.write_array_header_1_0(file, header)
        while left:
            samples = channel.process(fibre.process(shaper.process(sent)))[:, :left]
            codes = np.rint(36 * np.ascontiguousarray(samples.T).view(np.float32))
            file.write(codes.clip(-128, 127).astype(np.int8).tobytes())
            left -= samples.shape[1]


def cost(command: list[str]) -> Cost:
    """The medians of a few runs."""
    runs = []
    for _ in range(RUNS):
        begun = time.monotonic()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise subprocess.CalledProcessError(status, command)
        runs.append((usage.ru_utime + usage.ru_stime, time.monotonic() - begun, usage.ru_maxrss))
    return Cost(*map(statistics.median, zip(*runs, strict=True)))


def cpu_after_import(arguments: list[str]) -> float:
    """The CPU time of the command in this process, which has started already."""
    with contextlib.redirect_stdout(io.StringIO()):
        return cpu_seconds(lambda: _cli.main(arguments))


def growth(arguments: dict[int, list[str]]) -> list[float]:
    """By how much the time for 2e7 symbols exceeds that for 2e6, less what any capture costs.

    Starting Python takes three times as long as receiving 2e6 symbols, and its scatter would
    swamp that. So these runs share one process, and the short ones are repeated.
    """
    ratios = []
    for _ in range(REPEATS):
        times = {
            symbols: statistics.median(
                cpu_after_import(words) for _ in range(1 if symbols == MANY else REPEATS)
            )
            for symbols, words in arguments.items()
        }
        few, many = ((times[n] - times[BRIEF]) * n / (n - BRIEF) for n in (FEW, MANY))
        ratios.append(many / few)
    return ratios


def main() -> None:
    options = start(__doc__)
    sent = poltrack.transmitter(FORMAT).generate(PATTERN)
    with tempfile.TemporaryDirectory() as folder:
        reference = Path(folder, "sent.npy")
        np.save(reference, sent)
        command = poltrack_command(options.target)
        arguments, told, untold = {}, {}, {}
        for symbols in (BRIEF, FEW, MANY):
            capture = Path(folder, f"{symbols}.npy")
            write_capture(capture, sent, symbols)
            least = ["recover", str(capture), "--no-plot"]
            least += [f"--sample-rate={SAMPLE_RATE}", f"--reference={reference}"]
            arguments[symbols] = least + TOLD.split()
            told[symbols] = cost(command + arguments[symbols])
            untold[symbols] = cost(command + least)
        yardstick = stock_pair()
        ratios = growth(arguments)

    short, long = told[FEW], told[MANY]
    report("recover --reference, 2e7 symbols, told", MANY / long.cpu, yardstick)
    report("the same, told the sample rate alone", MANY / untold[MANY].cpu, yardstick)
    print(f"cores kept busy: {long.cpu / long.wall:.2f}")
    print(
        f"2e7 against 2e6 symbols: time x {long.cpu / short.cpu:.1f}, or x "
        f"{statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f}) after start-up; "
        f"memory x {long.memory / short.memory:.2f}"
    )
    extra = ", ".join(f"{untold[n].cpu - told[n].cpu:.2f} s at {n:.0e}" for n in told)
    print(f"estimating adds {extra} symbols")


if __name__ == "__main__":
    main()
