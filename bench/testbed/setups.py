# SPDX-License-Identifier: GPL-3.0-or-later
"""Random laboratory set-ups, and the best that a linear receiver could make of each."""

from dataclasses import dataclass, replace

import numpy as np
from gnuradio import poltrack
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink

# The SNR in dB at which the BER is about 2e-2, and the linewidth in Hz that the format bears.
THRESHOLDS = {
    "pm-bpsk": (3.2, 500e3),
    "pm-qpsk": (6.3, 500e3),
    "pm-8qam": (10.4, 300e3),
    "pm-8psk": (11.2, 300e3),
    "pm-16qam": (12.7, 300e3),
    "pm-32qam": (15.8, 200e3),
    "pm-64qam": (18.4, 200e3),
    "pm-128qam": (21.4, 100e3),
    "pm-256qam": (24.0, 100e3),
    "pm-1024qam": (29.5, 10e3),
    "pcs-16qam-3.6": (11.5, 200e3),
    "pcs-64qam-4.4": (13.8, 200e3),
    "pcs-64qam-5.4": (16.5, 200e3),
    "pcs-256qam-7": (21.5, 100e3),
}


def random_link(seed, format=None):
    """Every mild fault at once, from the FEC threshold to 4 dB above it."""
    rng = np.random.default_rng(seed)
    drawn = str(rng.choice(list(THRESHOLDS)))
    format = format or drawn
    threshold, linewidth = THRESHOLDS[format]

    def faults(skew, **more):
        skews = tuple(rng.uniform(-skew, skew, 4).tolist())
        return IqFaults(skews, rng.uniform(-4, 4), rng.uniform(-0.5, 0.5), **more)

    return WaveformLink(
        format,
        snr_db=threshold + rng.uniform(0, 4),
        sps=float(rng.choice([1.6, 2, 2.5, 3.125])),
        rolloff=float(rng.choice([0.02, 0.05, 0.1, 0.2, 0.4])),
        clock_ppm=rng.uniform(-50, 50),
        transmitter=faults(
            0.05, carrier_leak_db=rng.uniform(-40, -25), bandwidth=rng.uniform(0.4, 0.8)
        ),
        dgd=rng.uniform(0, 0.5),
        dispersion_ps_nm=float(rng.choice([0, 1360, 17000])),
        pdl_db=rng.uniform(0, 1.5),
        sop_rate=rng.uniform(0, 1e5),
        linewidth=linewidth * rng.uniform(0.3, 1),
        frequency_offset=rng.uniform(-2e9, 2e9),
        receiver=faults(0.1, carrier_leak_db=-30),
    )


def limit_db(link, seed=0, symbols=8000, taps=21):
    """The SNR of a widely linear filter fitted to the sent symbols of the link's ideal twin."""
    sent, samples = replace(link.ideal(), sps=2).capture(symbols, seed)
    samples = poltrack.matched_filter(1, 2, link.rolloff).process(samples, last=True)
    at = np.arange(100, symbols - 100)
    reach = 2 * at[:, None] + np.arange(taps) - taps // 2
    rows = [*samples.real, *samples.imag]
    inputs = np.hstack([*(row[reach] for row in rows), np.ones((len(at), 1))])
    wanted = np.vstack([sent.real, sent.imag])[:, at].T.astype(float)
    weights = np.linalg.solve(inputs.T @ inputs + 1e-3 * np.eye(inputs.shape[1]), inputs.T @ wanted)
    residual = ((inputs @ weights - wanted) ** 2).sum(axis=0) / (len(at) - inputs.shape[1])
    errors = residual.reshape(2, -1).sum(axis=0) / np.mean(abs(sent[:, at]) ** 2, axis=1)
    # The fit takes the noise off the empty axis of BPSK, which is no gain.
    halved = not sent.imag.any()
    return float(np.mean(10 * np.log10((1 / errors - 1) / (1 + halved))))


@dataclass
class Score:
    snr_db: float  # the mean over the polarizations
    slips: int
    delays: list[int]  # of each sent polarization, in symbols


def score(symbols, sent, first=0, end=None, steps=8):
    """Each sent row is found in the output, and each 1,000 symbols get their own rotation."""
    block = 1000
    end = (min(symbols.shape[1], sent.shape[1]) if end is None else end) - 30
    at = np.arange(first + 30, end)
    at = at[: len(at) // block * block]
    probe = at[len(at) // 2 :][:block]
    snrs, slips, delays, rows = [], 0, [], []
    for wanted in sent:
        _, row, delay = max(
            (abs(np.vdot(wanted[probe], symbols[row, probe + delay])), row, delay)
            for row in range(len(symbols))
            for delay in range(-12, 13)
        )
        ours, theirs = symbols[row, at + delay].reshape(-1, block), wanted[at].reshape(-1, block)
        gains = (ours * theirs.conj()).sum(axis=1)
        turns = np.round(np.angle(gains / gains[0]) * steps / (2 * np.pi)) % steps
        ours = ours * np.exp(-2j * np.pi * turns / steps)[:, None]
        error = ours * np.vdot(theirs, theirs) / np.vdot(theirs, ours) - theirs
        snrs.append(10 * np.log10(np.vdot(theirs, theirs).real / np.vdot(error, error).real))
        slips += int(np.count_nonzero(np.diff(turns)))
        delays.append(delay)
        rows.append(row)
    return Score(float(np.mean(snrs)) if len(set(rows)) == len(rows) else -np.inf, slips, delays)


def receive(link, symbols=40_000, seed=0, **options):
    """The receiver after a capture of the link, and the score of all that it had in lock."""
    sent, samples = link.capture(symbols, seed)
    receiver = poltrack.receiver(**link.receiver_arguments() | options)
    recovered = receiver.process(samples, last=True)[:, receiver.delay() :]
    segments = receiver._segments()
    if len(segments) != 1 or segments[0][1] - segments[0][0] < 0.95 * symbols:
        return receiver, Score(-np.inf, 0, [])
    return receiver, score(recovered, sent, *segments[0])
