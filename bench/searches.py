# SPDX-License-Identifier: GPL-3.0-or-later
"""The CPU time of the receiver's searches: to lock, to give up, and on noise in the long run."""

import os
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from gnuradio import poltrack
from gnuradio.poltrack._link.waveform import WaveformLink

LINK = WaveformLink(snr_db=18, dispersion_ps_nm=1360)
RATE = LINK.sample_rate
UNTOLD = {"sample_rate": RATE, "dispersion_ps_nm": None}
SAMPLES = 1 << 22
LONG_RUN = 40  # times as many, after as many to settle


def seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def noise(count: int, band: float = 1) -> np.ndarray:
    white = np.random.default_rng(0).normal(size=(2, count, 2)).view(complex)[..., 0]
    gains = np.where(np.abs(np.fft.fftfreq(count, 1)) < band / 2, 1, 0.05)
    return np.fft.ifft(white * gains * count**0.5).astype(np.complex64)


def ofdm(count: int) -> np.ndarray:
    bins = poltrack.transmitter("16qam").generate(count).reshape(2, -1, 1024)
    symbols = np.fft.ifft(bins * (np.abs(np.fft.fftfreq(1024, 1)) < 0.2)) * 32
    return np.concatenate([symbols[..., -64:], symbols], 2).reshape(2, -1)[
        :, :count
    ] + 0.03 * noise(count)


def long_run(samples: np.ndarray, settings: dict) -> float:
    receiver = poltrack.receiver(**settings)

    def feed() -> None:
        for _ in range(LONG_RUN):
            receiver.process(samples)

    feed()
    return seconds(feed)


def main() -> None:
    print("From the first sample to lock, in CPU-seconds: told, untold")
    for link in (
        replace(LINK, format="qpsk", snr_db=9),
        LINK,
        replace(LINK, format="pcs-64qam-4.6", dispersion_ps_nm=20_000),
        replace(LINK, format="256qam", snr_db=26, linewidth=1e5),
        replace(LINK, format="qpsk", sps=16, symbol_rate=RATE / 16, rolloff=0.35),
    ):
        samples, times = link.capture(40_000)[1], []
        for settings in (link.receiver_arguments(), UNTOLD):
            receiver = poltrack.receiver(**settings)
            times.append(seconds(partial(receiver.process, samples, last=True)))
            assert receiver.locked()
        print(f"  {link.format} at {link.sps} samples a symbol: {times[0]:.2f}, {times[1]:.2f}")

    print(f"`recover` to no lock on {SAMPLES:,} samples, in CPU-seconds: told, untold")
    for name, samples in {
        "white noise": noise(SAMPLES),
        "noise behind a filter": noise(SAMPLES, 0.4),
        "OFDM": ofdm(SAMPLES),
        "256-QAM at 12 dB": replace(LINK, format="256qam", snr_db=12).capture(SAMPLES * 2 // 5)[1],
    }.items():
        times = [
            seconds(partial(poltrack.recover, samples, **settings))
            for settings in (LINK.receiver_arguments(), UNTOLD)
        ]
        print(f"  {name}: {times[0]:.2f}, {times[1]:.2f}")

    print("A long stream, against one with lock: told, untold")
    signal = LINK.capture(SAMPLES * 2 // 5)[1]
    in_lock = long_run(signal, LINK.receiver_arguments()) / signal.shape[1]
    for name, band in (("white noise", 1.0), ("noise behind a filter", 0.4)):
        ratios = [
            long_run(noise(SAMPLES, band), settings) / SAMPLES / in_lock
            for settings in (LINK.receiver_arguments(), UNTOLD)
        ]
        print(f"  {name}: {ratios[0]:.2f}, {ratios[1]:.2f}")


if __name__ == "__main__":
    main()
