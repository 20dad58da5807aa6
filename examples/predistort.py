#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure a poor transmitter with `recover`, and mend it with one round of pre-distortion."""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import poltrack

SYMBOL_RATE, SAMPLE_RATE, ROLLOFF = 32e9, 128e9, 0.1
FORMAT, SYMBOLS, SNR_DB = "pm-64qam", 100_000, 26
SKEWS = (0, 3e-12, 1e-12, -1e-12)  # of XI, XQ, YI and YQ
RIPPLE = [(170e-12, -17, 0), (420e-12, -22, 180, "XQ")]  # reflections in the driver's cables
DRIVE = 0.42  # the phase in the modulator's arms, in radians root mean square
Waveform = np.ndarray


def tributaries_of(field: Waveform) -> np.ndarray:
    """XI, XQ, YI and YQ, each with a root mean square of 1."""
    return np.sqrt(2) * np.stack([field.real, field.imag], axis=1).reshape(4, -1)


def field_of(tributaries: np.ndarray) -> Waveform:
    return np.asarray(tributaries[::2] + 1j * tributaries[1::2]) / np.sqrt(2)


def poor_transmitter(field: Waveform) -> Waveform:
    """The electrical paths have skew and ripple, and the modulator's curve is a sine."""
    driven = poltrack.iq_impairment(SAMPLE_RATE, SKEWS, echoes=RIPPLE).process(field, last=True)
    return field_of(np.sin(DRIVE * tributaries_of(driven)))


def measure(transmitter: Callable[[Waveform], Waveform], seed: int) -> Any:
    """Every transmitter is launched at the same power, and so meets the same SNR."""
    sent = poltrack.transmitter(FORMAT, seed, differential=False).generate(SYMBOLS)
    shaper = poltrack.pulse_shaper(SYMBOL_RATE, SAMPLE_RATE, ROLLOFF)
    field = transmitter(shaper.process(sent, last=True))
    esn0_db = SNR_DB + 10 * np.log10(2 * SYMBOL_RATE / SAMPLE_RATE)
    channel = poltrack.channel(SAMPLE_RATE, 20e3, 0, esn0_db, seed, frequency_offset=0.5e9)
    samples = channel.process(field / np.std(field))
    return poltrack.recover(samples, FORMAT, SYMBOL_RATE, SAMPLE_RATE, ROLLOFF, reference=sent)


def predistorted(field: Waveform, traces: dict[str, np.ndarray]) -> Waveform:
    """It undoes the faults in the reverse of their order: first the curve, then the response."""
    curves = zip(tributaries_of(field), traces["transfer"], strict=True)
    straightened = [np.interp(wanted, curve, traces["drive"]) for wanted, curve in curves]
    frequencies = np.fft.rfftfreq(field.shape[1], 1 / SAMPLE_RATE)
    responses = [
        np.interp(frequencies, traces["frequency"], response)
        for response in traces["tributary_response"]
    ]
    return field_of(np.fft.irfft(np.fft.rfft(straightened) / responses, field.shape[1]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    poor = measure(poor_transmitter, seed)
    results = {
        "perfect": measure(lambda field: field, seed + 1),
        "poor": poor,
        "pre-distorted": measure(
            lambda field: poor_transmitter(predistorted(field, poor.traces)), seed + 1
        ),
    }
    for name, result in results.items():
        scored = result.report["reference"]
        assert scored
        costs = [f"{one['kind']} {one['cost_db']:.1f} dB" for one in result.report["impairments"]]
        print(f"{name:14s} SNR {np.mean(scored['snr_db']):.2f} dB   {', '.join(costs)}")


if __name__ == "__main__":
    main()
