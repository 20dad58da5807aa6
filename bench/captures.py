# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed of `poltrack recover` as a whole process, and how its time and memory grow."""

import contextlib
import io
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from gnuradio import poltrack
from gnuradio.poltrack import _cli
from gnuradio.poltrack._recover.pieces import Pieces
from gnuradio.poltrack._recover.run import Run
from yardstick import (
    FORMAT,
    SYMBOL_RATE,
    cpu_seconds,
    poltrack_command,
    start,
)

SAMPLE_RATE = 2.5 * SYMBOL_RATE
DISPERSION = 1360
PATTERN = 1 << 16  # symbols, which repeat as in a waveform generator
ESN0_DB = 21
RUNS = 3
LENGTHS = (200_000, 2_000_000, 20_000_000, 80_000_000)  # symbols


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


def shares_of_work(arguments: list[str]) -> None:
    """Prints which share of the CPU time is in the pieces, which alone run on all cores."""
    seconds: dict[str, list[float]] = {"pieces": [], "scoring": []}

    def timed(method: Callable[..., Any], name: str) -> Callable[..., Any]:
        def call(*values: Any) -> Any:
            begun = time.thread_time()
            result = method(*values)
            seconds[name].append(time.thread_time() - begun)
            return result

        return call

    with (
        mock.patch.object(Pieces, "_receive", timed(Pieces._receive, "pieces")),
        mock.patch.object(Run, "_deliver", timed(Run._deliver, "scoring")),
    ):
        running = cpu_after_import(arguments)
    pieces, scoring = map(sum, seconds.values())
    starting = cost([sys.executable, "-c", "import gnuradio.poltrack._cli.recover_one"]).cpu
    whole = starting + running
    print(
        f"of {whole:.1f} CPU-seconds: pieces {pieces / whole:.0%}, scoring {scoring / whole:.0%}, "
        f"the rest {1 - (pieces + scoring) / whole:.0%}"
    )


def main() -> None:
    options = start(__doc__)
    sent = poltrack.transmitter(FORMAT).generate(PATTERN)
    with tempfile.TemporaryDirectory() as folder:
        reference = Path(folder, "sent.npy")
        np.save(reference, sent)
        command = poltrack_command(options.target)
        for symbols in LENGTHS:
            capture = Path(folder, "capture.npy")
            write_capture(capture, sent, symbols)
            arguments = ["recover", str(capture), "--no-plot"]
            arguments += [f"--sample-rate={SAMPLE_RATE}", f"--reference={reference}"]
            used = cost(command + arguments)
            print(
                f"{symbols:>11,} symbols: {used.wall:.1f} s, {used.cpu:.1f} CPU-seconds, "
                f"{used.memory / 1024:.0f} MiB"
            )
        shares_of_work(arguments)


if __name__ == "__main__":
    main()
