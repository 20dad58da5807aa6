# SPDX-License-Identifier: GPL-3.0-or-later
"""Optical and radio links for a survey, drawn by seed, each with rare faults by chance."""

import math
from dataclasses import dataclass, replace

import numpy as np
from gnuradio.poltrack._link.waveform import TRIBUTARIES, IqFaults, WaveformLink

from .linear_limit import linear_limit_db
from .setups import THRESHOLDS, random_link

SYMBOLS = 65_000
CHANCE = 0.25  # of each rare fault
HIGHEST_SNR_DB = 34
NEAR_THRESHOLD_DB = 4  # Half of the links are no farther above their threshold.
# The SNR at which the BER is about 2e-2.
THRESHOLDS_DB = {name: snr for name, (snr, _) in THRESHOLDS.items()}
THRESHOLDS_DB |= {"pm-16apsk": 13.0, "pm-32apsk": 15.9}
OPTICAL_FORMATS = [name for name in THRESHOLDS if name not in ("pm-bpsk", "pm-8psk")]
RADIO_FORMATS = [
    f"pm-{name}"
    for name in ("bpsk", "qpsk", "8psk", "16apsk", "32apsk", "16qam", "64qam", "256qam")
]
# The limit has perfect lasers. Up to this product of linewidth, symbol time and SNR, the best phase
# estimate loses 0.1 dB or less.
PHASE_NOISE_BUDGET = 5e-4
# Undoing this much dispersion, at 32 GBd, turns the local oscillator's phase noise into as much
# loss again.
DOUBLING_PS_NM = 10_000
RAMP_LIMIT = 1e-6  # symbol rates a symbol
SLOW_JITTER = 5e-5  # symbol rates, up to which the timing loop itself follows


@dataclass(frozen=True)
class Drawn:
    link: WaveformLink
    faults: tuple[str, ...]  # the rare ones that it has
    limit_db: float
    seed: int
    symbols: int

    def capture(self):
        return self.link.capture(self.symbols, self.seed)


def draw(world, seed, symbols=SYMBOLS, faults=None):
    """A link of one of WORLDS that a linear receiver could keep above the FEC threshold.

    `faults` names the rare faults that it shall have. By default they come by chance.
    """
    plain, rare = WORLDS[world]
    if unknown := set(faults or ()) - set(rare):
        raise ValueError(f"faults must be among {', '.join(rare)}, not {', '.join(unknown)}")
    rng = np.random.default_rng([list(WORLDS).index(world), seed])
    chosen = [name for name in rare if rng.random() < CHANCE]
    chosen = tuple(name for name in rare if name in (chosen if faults is None else faults))
    while True:
        link = plain(rng)
        for name in chosen:
            link = rare[name](link, rng)
        trough = replace(link, snr_db=link.snr_db - link.fade_db, fade_db=0.0)
        limit_db = linear_limit_db(link, symbols, seed)
        worst_db = linear_limit_db(trough, symbols, seed) if link.fade_db else limit_db
        if worst_db >= THRESHOLDS_DB[link.format]:
            return Drawn(link, chosen, limit_db, seed, symbols)


def _log_uniform(rng, lowest, highest):
    return lowest * (highest / lowest) ** rng.random()


def _sign(rng):
    return 1 if rng.random() < 0.5 else -1


def _pick(rng, options):
    return options[rng.integers(len(options))]


def _snr_db(rng, format):
    lowest = THRESHOLDS_DB[format]
    return rng.uniform(lowest, _pick(rng, [lowest + NEAR_THRESHOLD_DB, HIGHEST_SNR_DB]))


def _widest_linewidth(link):
    allowed = PHASE_NOISE_BUDGET * link.symbol_rate / 10 ** (link.snr_db / 10)
    return allowed / (1 + abs(link.dispersion_ps_nm) / DOUBLING_PS_NM)


def _with(link, end, **added):
    """The link with more echoes or spurs at one end."""
    faults = getattr(link, end)
    longer = {name: getattr(faults, name) + tuple(rows) for name, rows in added.items()}
    return replace(link, **{end: replace(faults, **longer)})


def _optical(rng):
    format = _pick(rng, OPTICAL_FORMATS)
    link = replace(random_link(rng.integers(2**32), format), snr_db=_snr_db(rng, format))
    narrower = link.transmitter.bandwidth * rng.uniform(0.9, 1.1)
    return replace(
        link,
        linewidth=min(link.linewidth, _widest_linewidth(link)),
        transmitter=replace(link.transmitter, q_bandwidth=narrower),
    )


def _far_echoes(link, rng):
    for _ in range(rng.integers(1, 3)):
        tributary = _pick(rng, [None, _pick(rng, TRIBUTARIES[1:])])
        phase = _pick(rng, [0, 180]) if tributary else rng.uniform(-180, 180)
        echo = (_sign(rng) * _log_uniform(rng, 12, 1000), rng.uniform(-30, -15), phase, tributary)
        link = _with(link, _pick(rng, ["transmitter", "receiver"]), echoes=[echo])
    return link


def _spurs(link, rng):
    for _ in range(rng.integers(1, 4)):
        spur = (rng.uniform(-0.45, 0.45), rng.uniform(-35, -15))
        link = _with(link, "receiver", spurs=[spur])
    return link


def _jitter(link, rng):
    frequency = _log_uniform(rng, 1e-5, 5e-4)
    peak = _log_uniform(rng, 0.01, 0.2 if frequency < SLOW_JITTER else 0.05)
    rate = link.symbol_rate
    return replace(link, jitter=peak / rate, jitter_frequency=frequency * rate)


def _dither(link, rng):
    frequency = _log_uniform(rng, 1e-5, 3e-4) * link.symbol_rate
    return replace(link, dither=_log_uniform(rng, 0.02, 0.15), dither_frequency=frequency)


def _passband(link, rng):
    rate, order, count = link.symbol_rate, rng.uniform(2.5, 6), int(rng.integers(1, 9))
    of_cascade = rng.uniform(0.85, 1.1) * rate
    return replace(
        link,
        passband=of_cascade * count ** (0.5 / order),
        passband_order=order,
        passband_offset=rng.uniform(-0.03, 0.03) * rate,
        passband_count=count,
    )


def _phase_tone(link, rng):
    frequency = _log_uniform(rng, 3e-5, 2e-3) * link.symbol_rate
    return replace(link, phase_tone=_log_uniform(rng, 0.05, 1), phase_tone_frequency=frequency)


def _radio(rng):
    format, rate = _pick(rng, RADIO_FORMATS), _log_uniform(rng, 1e4, 3e7)
    polarizations, inputs = _pick(rng, [(1, 1), (1, 1), (1, 2), (2, 2)])
    link = WaveformLink(
        format,
        _snr_db(rng, format),
        rate,
        sps=_pick(rng, [int(rng.integers(2, 13)), _log_uniform(rng, 2, 12)]),
        rolloff=_pick(rng, [0.1, 0.15, 0.2, 0.25, 0.35, 0.5]),
        polarizations=polarizations,
        inputs=inputs,
        clock_ppm=rng.uniform(-100, 100),
        frequency_offset=rng.uniform(-0.15, 0.15) * rate,
        receiver=IqFaults(quadrature_deg=rng.uniform(-2, 2), imbalance_db=rng.uniform(-0.3, 0.3)),
    )
    return replace(
        link, linewidth=min(_log_uniform(rng, 1e-8, 3e-6) * rate, _widest_linewidth(link))
    )


def _ramp(link, rng):
    ramp = _sign(rng) * _log_uniform(rng, RAMP_LIMIT / 100, RAMP_LIMIT)
    return replace(link, frequency_ramp=ramp * link.symbol_rate**2)


def _near_echoes(link, rng):
    echoes = [
        (rng.uniform(-2, 6), rng.uniform(-20, -7), rng.uniform(-180, 180))
        for _ in range(rng.integers(1, 3))
    ]
    return _with(link, "transmitter", echoes=echoes)


def _fade(link, rng):
    frequency = _log_uniform(rng, 1e-5, 5e-4) * link.symbol_rate
    return replace(link, fade_db=rng.uniform(1, 10), fade_frequency=frequency)


def _agc_steps(link, rng):
    interval = _log_uniform(rng, 2000, 30_000) / link.symbol_rate
    return replace(link, agc_step_db=_sign(rng) * rng.uniform(0.5, 6), agc_interval=interval)


def _dc(link, rng):
    return replace(link, receiver=replace(link.receiver, carrier_leak_db=rng.uniform(-25, 0)))


def _tone_beside(link, rng):
    """It lies on the side with more room, and clear of the band for 65,000 symbols of any ramp."""
    offset = link.frequency_offset / link.symbol_rate
    nearest = (1 + link.rolloff) / 2 - abs(offset) + 2 * RAMP_LIMIT * SYMBOLS
    frequency = math.copysign(rng.uniform(nearest, min(nearest + 1, 0.49 * link.sps)), -offset)
    return _with(link, "receiver", spurs=[(frequency, rng.uniform(0, 20))])


def _two_carriers(link, rng):
    apart = _sign(rng) * _log_uniform(rng, 1e-5, 1e-2) * link.symbol_rate
    return replace(link, polarizations=2, inputs=2, xy_frequency_offset=apart)


# For each world, its plain link and its rare faults.
WORLDS = {
    "optical": (
        _optical,
        {
            "far_echoes": _far_echoes,
            "spurs": _spurs,
            "jitter": _jitter,
            "dither": _dither,
            "passband": _passband,
            "phase_tone": _phase_tone,
        },
    ),
    "radio": (
        _radio,
        {
            "ramp": _ramp,
            "near_echoes": _near_echoes,
            "fade": _fade,
            "agc_steps": _agc_steps,
            "dc": _dc,
            "tone_beside": _tone_beside,
            "two_carriers": _two_carriers,
        },
    ),
}
