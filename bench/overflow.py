# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a live stream catches up after a stall, or each overflow causes the next."""

import time
from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, poltrack
from gnuradio.poltrack._link.waveform import WaveformLink
from yardstick import start

LINK = WaveformLink(snr_db=19.27, clock_ppm=20, dispersion_ps_nm=1360, linewidth=100e3)
SYMBOLS = 1_600_000  # which the radio repeats
PACKET = 20_001  # samples, and no whole number of symbols
CAPACITY = 50  # packets that the radio can hold
SECONDS = 4.0
STALL = (1.0, 1.3)  # seconds, between which the radio is not read
LOADS = (0.5, 0.8, 0.9, 1.2)  # sample rates, as shares of the greatest


def gap_at(offset: int) -> Any:
    """A time stamp without a value marks a gap."""
    return gr.tag_utils.python_to_tag((offset, pmt.intern("rx_time"), pmt.PMT_T, pmt.PMT_F))


class Radio(gr.sync_block):
    """Packets arrive by the wall clock, and those that find the queue full are lost.

    When the stall ends, the queue holds every second packet, as if it had overflowed all along.
    Without a rate, a packet arrives whenever one is asked for.
    """

    def __init__(self, samples: np.ndarray, rate: float | None) -> None:
        super().__init__("radio", None, [np.complex64] * 2)
        self.set_output_multiple(PACKET)
        self._samples, self._rate = samples, rate
        self._queue: deque[int] = deque()
        self._begun = time.monotonic()
        self._arrived = self._next = 0
        self._stalled = False
        self.lost = 0  # packets, after the stall
        self.caught_up: float | None = None  # when the queue was first empty after it

    def _wait_for_packet(self, rate: float) -> None:
        while True:
            now = time.monotonic() - self._begun
            if now > STALL[0] and not self._stalled:
                time.sleep(max(STALL[1] - now, 0))
                self._stalled, self._arrived = True, int(STALL[1] * rate / PACKET)
                self._queue = deque(range(self._arrived - 2 * CAPACITY, self._arrived, 2))
                continue
            while self._arrived < now * rate / PACKET:
                if len(self._queue) < CAPACITY:
                    self._queue.append(self._arrived)
                elif self._stalled:
                    self.lost += 1
                self._arrived += 1
            if self._queue:
                return
            if self._stalled and self.caught_up is None:
                self.caught_up = now - STALL[1]
            time.sleep(PACKET / rate)

    def work(self, _: Any, outputs: list[np.ndarray]) -> int:
        if time.monotonic() - self._begun > SECONDS:
            return int(gr.WORK_DONE)
        if self._rate:
            self._wait_for_packet(self._rate)
        packet = self._queue.popleft() if self._rate else self._next
        first = packet % (self._samples.shape[1] // PACKET) * PACKET
        if packet != self._next or first == 0:
            self.add_item_tag(0, gap_at(self.nitems_written(0)))
        for output, row in zip(outputs, self._samples, strict=True):
            output[:PACKET] = row[first : first + PACKET]
        self._next = packet + 1
        return PACKET


def listen(samples: np.ndarray, rate: float | None) -> tuple[Radio, int]:
    """The radio after its run, and how many samples it gave."""
    graph, receiver = gr.top_block(), poltrack.receiver(**LINK.receiver_arguments())
    radio = Radio(samples, rate)
    for port in range(2):
        graph.connect((radio, port), (receiver, port))
        graph.connect((receiver, port), blocks.null_sink(gr.sizeof_gr_complex))
    graph.run()
    return radio, radio.nitems_written(0)


def main() -> None:
    start(__doc__)
    samples = LINK.capture(SYMBOLS)[1]
    greatest = listen(samples, None)[1] / SECONDS
    print(f"The receiver takes at most {greatest / 1e6:.1f} million samples a second.")
    for load in LOADS:
        radio, _ = listen(samples, load * greatest)
        outcome = "never" if radio.caught_up is None else f"after {radio.caught_up:.2f} s"
        print(f"At {load:.0%} of that it catches up {outcome}, and loses {radio.lost} packets.")


if __name__ == "__main__":
    main()
