#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Write what an oscilloscope would record of 28 GBd PM-16-QAM after 140 km of fibre.

With --subcarriers, that rate is shared among digital subcarriers, and the transmitter has a skew.
"""

import argparse
from pathlib import Path

import numpy as np
from gnuradio import poltrack

SYMBOL_RATE, SAMPLE_RATE = 28e9, 80e9
ESN0_DB = 21
ROLLOFF = 0.1
TRANSMITTER_SKEW = 3e-12


def modulated(sent: np.ndarray) -> np.ndarray:
    """From subcarriers x polarizations x symbols. The bands touch."""
    count = len(sent)
    rate = SYMBOL_RATE / count
    offsets = (np.arange(count) - (count - 1) / 2) * (1 + ROLLOFF) * rate
    shapers = (
        poltrack.pulse_shaper(rate, SAMPLE_RATE, ROLLOFF, clock_ppm=50, frequency_offset=offset)
        for offset in offsets
    )
    bands = [shaper.process(own, last=True) for shaper, own in zip(shapers, sent, strict=True)]
    field: np.ndarray = np.sum(bands, axis=0)
    if count == 1:
        return field
    modulator = poltrack.iq_impairment(SAMPLE_RATE, skews=[0, TRANSMITTER_SKEW] * 2)
    return modulator.process(field / np.sqrt(count), last=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "capture", type=Path, help="an .npy file; the sent symbols go to NAME-sent.npy"
    )
    parser.add_argument("--symbols", type=int, default=200_000, help="in all")
    parser.add_argument("--subcarriers", type=int, default=1, choices=range(1, 33), metavar="N")
    options = parser.parse_args()
    paths = (
        options.capture.with_suffix(".npy"),
        options.capture.with_name(f"{options.capture.stem}-sent.npy"),
    )
    if taken := [path for path in paths if path.exists()]:
        parser.error(f"{taken[0]} exists")

    source, count = poltrack.transmitter("pm-16qam"), options.subcarriers
    sent = np.array([source.generate(options.symbols // count) for _ in range(count)])
    fibre = poltrack.dispersion(SAMPLE_RATE, dispersion_ps_nm=2400, dgd=10e-12)
    # On a waveform the channel runs at the sample rate, and its noise fills that band.
    noise_db = ESN0_DB - 10 * np.log10(SAMPLE_RATE / SYMBOL_RATE)
    channel = poltrack.channel(SAMPLE_RATE, 100e3, 2e3, noise_db, frequency_offset=1.8e9)
    x, y = channel.process(fibre.process(modulated(sent), last=True))

    codes = [
        np.clip(np.round(36 * lane) + 3, -128, 127) for lane in (x.real, x.imag, y.real, y.imag)
    ]
    np.save(paths[0], np.array(codes, np.int8))
    np.save(paths[1], sent if count > 1 else sent[0])
    print(f"wrote {paths[0]} and {paths[1]}")


if __name__ == "__main__":
    main()
