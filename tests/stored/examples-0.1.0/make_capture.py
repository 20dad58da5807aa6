#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Write what an oscilloscope would record of 28 GBd PM-16-QAM after 140 km of fibre."""

import argparse
from pathlib import Path

import numpy as np
from gnuradio import poltrack

SYMBOL_RATE, SAMPLE_RATE = 28e9, 80e9
ESN0_DB = 21


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "capture", type=Path, help="an .npy file; the sent symbols go to NAME-sent.npy"
    )
    parser.add_argument("--symbols", type=int, default=200_000)
    options = parser.parse_args()
    paths = (
        options.capture.with_suffix(".npy"),
        options.capture.with_name(f"{options.capture.stem}-sent.npy"),
    )
    if taken := [path for path in paths if path.exists()]:
        parser.error(f"{taken[0]} exists")

    sent = poltrack.transmitter("pm-16qam").generate(options.symbols)
    shaper = poltrack.pulse_shaper(SYMBOL_RATE, SAMPLE_RATE, rolloff=0.1, clock_ppm=50)
    fibre = poltrack.dispersion(SAMPLE_RATE, dispersion_ps_nm=2400, dgd=10e-12)
    # On a waveform the channel runs at the sample rate, and its noise fills that band.
    noise_db = ESN0_DB - 10 * np.log10(SAMPLE_RATE / SYMBOL_RATE)
    channel = poltrack.channel(SAMPLE_RATE, 100e3, 2e3, noise_db, frequency_offset=1.8e9)
    x, y = channel.process(fibre.process(shaper.process(sent, last=True), last=True))

    codes = [
        np.clip(np.round(36 * lane) + 3, -128, 127) for lane in (x.real, x.imag, y.real, y.imag)
    ]
    np.save(paths[0], np.array(codes, np.int8))
    np.save(paths[1], sent)
    print(f"wrote {paths[0]} and {paths[1]}")


if __name__ == "__main__":
    main()
