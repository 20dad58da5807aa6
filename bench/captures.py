# SPDX-License-Identifier: GPL-3.0-or-later
"""How the time and memory of `poltrack recover` grow with the capture."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

MAKE = Path(__file__).resolve().parents[1] / "examples" / "make_capture.py"


def cost(folder: Path, symbols: int) -> tuple[float, int]:
    """CPU seconds and peak memory."""
    capture = folder / f"{symbols}.npy"
    subprocess.run(
        [sys.executable, MAKE, capture, f"--symbols={symbols}"],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    flags = "--format=16qam --symbol-rate=28e9 --sample-rate=80e9 --dispersion=2400 --no-plot"
    command = [sys.executable, "-m", "gnuradio.poltrack", "recover", str(capture), *flags.split()]
    process = subprocess.Popen(
        [*command, f"--output={folder}/out-{symbols}.npy"], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(status, command)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (start, _), short, long = (cost(Path(folder), n) for n in (10_000, 2_000_000, 20_000_000))
    print(
        f"2e7 against 2e6 symbols: time x {(long[0] - start) / (short[0] - start):.1f} after "
        f"start-up, memory x {long[1] / short[1]:.2f}"
    )


if __name__ == "__main__":
    main()
