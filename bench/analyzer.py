# SPDX-License-Identifier: GPL-3.0-or-later
"""The analyzer's memory, and how long its window keeps a user waiting. It needs a display.

The signal changes its format or drowns in noise every few seconds, so that searches recur.
"""

import argparse
import itertools
import os
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, poltrack
from PyQt5 import QtCore, QtWidgets

SAMPLES_A_SYMBOL = 2.5
SCENES = [("qpsk", 15), ("16qam", 20), ("16qam", -30), ("64qam", 26), ("256qam", 12)]  # SNR in dB
TICK_MS = 20


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


class Soak:
    def __init__(self, sample_rate: float) -> None:
        self.transmitter = poltrack.transmitter("qpsk", differential=False)
        shaper = poltrack.pulse_shaper(sample_rate / SAMPLES_A_SYMBOL, sample_rate, 0.25)
        self.channel = poltrack.channel(
            sample_rate, 2e-6 * sample_rate, 4e-9 * sample_rate, 20, 0, True, 0.02 * sample_rate
        )
        self.analyzer = poltrack.analyzer_sink(sample_rate)
        self.graph = gr.top_block()
        for port in range(2):
            pace = [blocks.throttle(gr.sizeof_gr_complex, sample_rate)] * (port == 0)
            self.graph.connect(
                (self.transmitter, port),
                (shaper, port),
                *pace,
                (self.channel, port),
                (self.analyzer, port),
            )
        self.scenes = itertools.cycle(SCENES)
        self.outcomes: list[tuple[tuple[str, int], str | None]] = []
        self.memory: list[float] = []
        self.waits: dict[bool, list[float]] = {True: [], False: []}  # by lock
        self.begin_scene()
        self.last_tick = time.monotonic()

    def begin_scene(self) -> None:
        format, snr_db = self.scene = next(self.scenes)
        self.transmitter.set_format(format)
        self.channel.set_esn0_db(snr_db + 10 * np.log10(2 / SAMPLES_A_SYMBOL))

    def end_scene(self) -> None:
        self.outcomes.append((self.scene, self.analyzer.status()["format"]))
        self.memory.append(resident_megabytes())
        self.begin_scene()

    def tick(self) -> None:
        """A click would have waited for as long as this timer has."""
        now = time.monotonic()
        self.waits[self.analyzer.status()["locked"]].append(now - self.last_tick)
        self.last_tick = now


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--scene-seconds", type=float, default=12)
    parser.add_argument("--sample-rate", type=float, default=100e3)
    options = parser.parse_args()
    application = QtWidgets.QApplication([])
    soak = Soak(options.sample_rate)
    soak.analyzer.widget.show()
    application.processEvents()
    for slot, interval in ((soak.tick, TICK_MS), (soak.end_scene, 1e3 * options.scene_seconds)):
        timer = QtCore.QTimer(application)
        timer.timeout.connect(slot)
        timer.start(round(interval))
    QtCore.QTimer.singleShot(round(1e3 * options.seconds), application.quit)
    soak.graph.start()
    soak.last_tick, begun, cpu = time.monotonic(), time.monotonic(), time.process_time()
    application.exec_()
    seconds, streamed = time.monotonic() - begun, soak.channel.nitems_written(0)
    share = soak.analyzer.status()["analyzed_share"]
    soak.graph.stop()
    soak.graph.wait()

    print(f"{streamed / seconds:,.0f} samples a second, {share:.0%} analyzed at the end")
    print(f"{(time.process_time() - cpu) / seconds:.0%} of a core, with the emulator")
    rounds = soak.memory[len(SCENES) - 1 :: len(SCENES)]
    print("MB after each round of the scenes:", *(f"{size:.1f}" for size in rounds))
    for locked, waits in soak.waits.items():
        if waits:
            usual, longest = 1e3 * np.quantile(waits, [0.99, 1])
            state = "with lock" if locked else "without lock"
            print(f"{state}: 99 % of {len(waits):,} waits within {usual:.0f} ms, all {longest:.0f}")
    for scene in SCENES:
        found = [format for sent, format in soak.outcomes if sent == scene]
        counts = ", ".join(f"{found.count(name)} x {name or 'no lock'}" for name in set(found))
        print(f"{scene[0]} at {scene[1]} dB: {counts}")


if __name__ == "__main__":
    main()
