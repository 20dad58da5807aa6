# SPDX-License-Identifier: GPL-3.0-or-later
"""The two-process link on loopback, with its sender killed and restarted half way."""

import argparse
import json
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def resident_kilobytes(pid: int) -> int:
    return next(
        int(line.split()[1])
        for line in Path(f"/proc/{pid}/status").read_text().splitlines()
        if line.startswith("VmRSS")
    )


def soak(folder: Path, seconds: int) -> list[dict[str, Any]]:
    """The receiver's report of each second, with the memory of both processes."""
    for name in ("live_sender", "live_receiver"):
        compiler = [sys.executable, "-m", "gnuradio.poltrack", "companion", "--compile"]
        subprocess.run(
            [*compiler, shutil.copy(EXAMPLES / f"{name}.grc", folder)],
            cwd=folder,
            check=True,
            capture_output=True,
        )
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"--address=tcp://127.0.0.1:{free.getsockname()[1]}"

    def start(name: str, *flags: str) -> subprocess.Popen[str]:
        return subprocess.Popen(
            [sys.executable, folder / f"{name}.py", address, *flags],
            stdout=subprocess.PIPE,
            text=True,
        )

    sender, receiver = start("live_sender"), start("live_receiver")
    reports: list[dict[str, Any]] = []
    try:
        for line in receiver.stdout or ():
            if not line.startswith("{"):  # GNU Radio's log
                continue
            memory = {
                "sender_kb": resident_kilobytes(sender.pid),
                "receiver_kb": resident_kilobytes(receiver.pid),
            }
            reports.append(json.loads(line) | memory | {"sender_pid": sender.pid})
            if len(reports) == seconds // 2:
                sender.kill()
                sender.wait()
                sender = start("live_sender", "--seed=1")
            if len(reports) == seconds:
                break
    finally:
        for process in (sender, receiver):
            process.kill()
            process.wait()
    return reports


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--json", action="store_true", help="print every report")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        reports = soak(Path(folder), options.seconds)
    if options.json:
        print(json.dumps(reports))
        return
    half = len(reports) // 2
    for name, part in (
        ("before the restart", reports[10:half]),
        ("after it", reports[half + 10 :]),
    ):
        rates = [report["ser"] for report in part]
        growth = [part[-1][key] / part[0][key] for key in ("sender_kb", "receiver_kb")]
        print(
            f"{name}: SER {min(rates):.1e} to {max(rates):.1e}, {part[-1]['locks']} locks so far, "
            f"memory x {growth[0]:.3f} and {growth[1]:.3f}"
        )


if __name__ == "__main__":
    main()
