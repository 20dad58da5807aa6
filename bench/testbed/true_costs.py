# SPDX-License-Identifier: GPL-3.0-or-later
"""The impairments of a link from `random_links`, with the costs that theory gives them."""

from dataclasses import dataclass, field

import numpy as np
from gnuradio import poltrack

from .formulas import root_raised_cosine

COSTLY_DB = 0.3  # A fault that costs more must be named, with its cost right to this or a fifth.
F = np.arange(-2048, 2048) / 2048  # in symbol rates
PLACES = {"echo": "delay", "spur": "frequency", "iq_mismatch": "end"}


@dataclass(frozen=True)
class Fault:
    kind: str
    cost_db: float
    place: object = None  # the value of its key in PLACES


@dataclass
class Comparison:
    named: list = field(default_factory=list)
    missed: list = field(default_factory=list)  # each a fault, and the cost that it was given
    invented: list = field(default_factory=list)


def _folded(density):
    return density.reshape(2, -1).sum(axis=0)


def _filters(link):
    """The amplitude response of all that lies before the noise, but for the echoes."""
    response = np.ones(len(F))
    if cutoff := link.transmitter.bandwidth:
        cutoffs = np.array([[cutoff], [link.transmitter.q_bandwidth or cutoff]])
        response *= np.mean(0.5 ** ((F / cutoffs) ** 2 / 2), axis=0)
    if link.passband:
        place = 2 * (F * link.symbol_rate - link.passband_offset) / link.passband
        response *= 0.5 ** (link.passband_count * abs(place) ** (2 * link.passband_order) / 2)
    return response


def _path(delay, level_db, phase_deg=0, tributary=None):
    return 10 ** (level_db / 20) * np.exp(1j * (np.radians(phase_deg) - 2 * np.pi * F * delay))


def _echo_power(echo, link, pulse):
    """The interference at the best instant for sampling."""
    if len(echo) > 3 and echo[3]:
        return 10 ** (echo[1] / 10) / (2 * link.polarizations)
    if abs(echo[0]) > 10:
        return 10 ** (echo[1] / 10)
    sampled = (
        _folded(pulse * (1 + _path(*echo)) * np.exp(2j * np.pi * F * late))
        for late in np.linspace(-0.5, 0.5, 51)
    )
    return min(np.var(response) / abs(response.mean()) ** 2 for response in sampled)


def _image_power(faults, link, weights, centre):
    powers = []
    for p in range(link.polarizations):
        gain = 10 ** (faults.imbalance_db / 20) * np.exp(-1j * np.radians(faults.quadrature_deg))
        gain = gain * np.exp(-2j * np.pi * (F + centre) * np.diff(faults.skews[2 * p : 2 * p + 2]))
        if faults.q_bandwidth:
            gain = gain * 0.5 ** (F**2 * (faults.q_bandwidth**-2 - faults.bandwidth**-2) / 2)
        powers.append(np.mean(abs(_folded(weights * (1 - gain) / (1 + gain))) ** 2))
    return np.mean(powers)


def true_faults(drawn):
    link, rate, times = drawn.link, drawn.link.symbol_rate, np.arange(drawn.symbols)
    noise, root = 10 ** (-drawn.limit_db / 10), root_raised_cosine(F, link.rolloff)
    pulse, filters, level, faults = root**2, _filters(link), _level(link, times), []
    offset = link.frequency_offset / rate + link.frequency_ramp / rate**2 * drawn.symbols / 2

    def undone(kind, power, place=None):
        faults.append(Fault(kind, 10 * np.log10(1 + power / noise), place))

    def swing(size, frequency):
        return size * np.sin(2 * np.pi * frequency / rate * times)

    near = [echo for echo in link.transmitter.echoes if abs(echo[0]) < 10]
    channel = root * filters * (1 + sum(_path(*echo) for echo in near))
    channel /= np.sqrt(_folded(abs(channel) ** 2).mean())
    snr = 10 ** (link.snr_db / 10)
    equalizer = abs(channel) * (1 + noise) / (np.tile(_folded(abs(channel) ** 2), 2) + 1 / snr)
    for end, side in (("transmitter", link.transmitter), ("receiver", link.receiver)):
        for echo in side.echoes:
            undone("echo", _echo_power(echo, link, pulse), echo[0] / rate)
        tones = [*side.spurs] + [(0, side.carrier_leak_db)] * (side.carrier_leak_db is not None)
        for frequency, level_db in tones:
            frequency += offset * (end == "transmitter")
            gain = np.interp(frequency - offset, F, equalizer) ** 2 * np.mean(level**-2)
            if end == "transmitter":
                gain = 1 + link.dither**2 / 2 / 10 ** (level_db / 10)
            elif link.inputs > link.polarizations:
                gain = np.nan  # It depends on the SOP, which is drawn.
            undone("spur", gain * 10 ** (level_db / 10), frequency * rate)
        centre = offset * (end == "receiver")
        weights = root * root_raised_cosine(F + 2 * centre, link.rolloff)
        if power := _image_power(side, link, weights, centre):
            undone("iq_mismatch", power, end)
    if link.jitter:
        late = swing(link.jitter * rate, link.jitter_frequency)
        late -= np.polyval(np.polyfit(times, late, 1), times)  # That is a clock's offset.
        undone("jitter", late.var() * np.mean(_folded(2 * np.pi * F * pulse) ** 2))
    if link.phase_tone:
        phase = swing(link.phase_tone, link.phase_tone_frequency)
        undone("phase_modulation", np.mean(abs(np.exp(1j * (phase - phase.mean())) - 1) ** 2))
    if link.fade_db or link.agc_step_db:
        undone("fading", level.var() / level.mean() ** 2)
    if link.transmitter.bandwidth or link.passband:
        spectrum = _folded((root * filters) ** 2)
        equalized = 1 / np.mean(1 / (1 + snr * spectrum / spectrum.mean())) - 1
        faults.append(Fault("filtering", 10 * np.log10(snr / equalized)))
    faults.append(Fault("phase_noise", 0))  # The survey's lasers cost under 0.2 dB.
    return faults


def _level(link, times):
    decibels = -link.fade_db * np.sin(np.pi * link.fade_frequency / link.symbol_rate * times) ** 2
    if link.agc_step_db:
        decibels += times // round(link.agc_interval * link.symbol_rate) % 2 * link.agc_step_db
    return 10 ** (decibels / 20)


def _is_at(entry, fault, rate):
    if entry["kind"] != fault.kind or fault.place is None:
        return entry["kind"] == fault.kind
    found = entry[PLACES[fault.kind]]
    if isinstance(found, str):
        return found == fault.place
    return abs(found - fault.place) < (0.3 / rate if fault.kind == "echo" else 2e-3 * rate)


def compare(faults, impairments, symbol_rate):
    result = Comparison()
    for fault in faults:
        costs = [e["cost_db"] for e in impairments if _is_at(e, fault, symbol_rate)]
        cost = min(costs, key=lambda cost: abs(cost - fault.cost_db), default=0)
        if fault.cost_db > COSTLY_DB:
            if costs and abs(cost - fault.cost_db) <= max(COSTLY_DB, fault.cost_db / 5):
                result.named.append(fault)
            else:
                result.missed.append((fault, cost))
    result.invented = [e for e in impairments if not any(_is_at(e, f, symbol_rate) for f in faults)]
    return result


def examine(drawn, with_reference):
    """The comparison for a link, which `recover` is not told of, or None without lock."""
    sent, samples = drawn.capture()
    reference = sent if with_reference else None
    report = poltrack.recover(
        samples, sample_rate=drawn.link.sample_rate, reference=reference
    ).report
    if not report["locked"]:
        return None
    return compare(true_faults(drawn), report["impairments"], drawn.link.symbol_rate)
