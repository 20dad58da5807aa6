# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures of any points, and the command that recovers them."""

import json

import numpy as np
from gnuradio import poltrack
from gnuradio.poltrack._cli import main

SYMBOL_RATE, SAMPLE_RATE, ROLLOFF = 30e9, 75e9, 0.2
TOLD = {"symbol_rate": SYMBOL_RATE, "sample_rate": SAMPLE_RATE, "rolloff": ROLLOFF}
RATES = f"--sample-rate 75G --symbol-rate 30G --rolloff {ROLLOFF} --dispersion 0"


def at_unit_power(points):
    return points / np.sqrt(np.mean(abs(points) ** 2))


def uneven_grid(rng, side=4):
    """A square whose steps grow outwards. A point's index is side * I + Q."""
    half = np.cumsum([1, *np.sort(rng.uniform(2.4, 3.2, side // 2 - 1))])
    levels = np.r_[-half[::-1], half]
    return at_unit_power((levels[:, None] + 1j * levels).ravel())


def capture_of(sent, snr_db, seed):
    samples = poltrack.pulse_shaper(SYMBOL_RATE, SAMPLE_RATE, ROLLOFF).process(sent, last=True)
    per_sample_db = snr_db + 10 * np.log10(2 * SYMBOL_RATE / SAMPLE_RATE)  # of both polarizations
    return poltrack.channel(SAMPLE_RATE, 20e3, 100, per_sample_db, seed).process(samples)


def recover_command(capsys, words):
    """The status, the result and the errors."""
    status = main(["recover", *words.split(), "--json"])
    printed = capsys.readouterr()
    return status, printed.out and json.loads(printed.out), printed.err
