# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed of `poltrack recover` as a whole process, and how its time and memory grow."""

import os
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from gnuradio import poltrack
from yardstick import FORMAT, SYMBOL_RATE, poltrack_command, report, start, stock_pair

SAMPLE_RATE = 2.5 * SYMBOL_RATE
DISPERSION = 1360
PATTERN = 1 << 16  # symbols, which repeat as in a waveform generator
ESN0_DB = 21
RUNS = 3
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


def main() -> None:
    options = start(__doc__)
    sent = poltrack.transmitter(FORMAT).generate(PATTERN)
    with tempfile.TemporaryDirectory() as folder:
        capture, reference = Path(folder, "capture.npy"), Path(folder, "sent.npy")
        np.save(reference, sent)
        command = [*poltrack_command(options.target), "recover", str(capture), "--no-plot"]
        command += [f"--sample-rate={SAMPLE_RATE}", f"--reference={reference}"]
        told, untold = {}, {}
        for symbols in (200_000, 2_000_000, 20_000_000):
            write_capture(capture, sent, symbols)
            told[symbols] = cost(command + TOLD.split())
            untold[symbols] = cost(command)

    (_, brief), (few, short), (many, long) = told.items()
    yardstick = stock_pair()
    report("recover --reference, 2e7 symbols, told", many / long.cpu, yardstick)
    report("the same, told the sample rate alone", many / untold[many].cpu, yardstick)
    print(f"cores kept busy: {long.cpu / long.wall:.2f}")
    growth = (long.cpu - brief.cpu) / (short.cpu - brief.cpu) * (few - 200_000) / (many - 200_000)
    print(
        f"2e7 against 2e6 symbols: time x {long.cpu / short.cpu:.1f}, or x {10 * growth:.1f} after "
        f"start-up; memory x {long.memory / short.memory:.2f}"
    )
    extra = ", ".join(f"{untold[n].cpu - told[n].cpu:.2f} s at {n:.0e}" for n in told)
    print(f"estimating adds {extra} symbols")


if __name__ == "__main__":
    main()
