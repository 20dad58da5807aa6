# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of a link that a user can give or sweep over, each with its unit and its range."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any

OSNR_BANDWIDTH = 12.5e9  # Hz
LOWEST_ESN0_DB = -100.0  # that `channel` takes


@dataclass(frozen=True)
class Quantity:
    unit: str  # one of `_units.SPELLINGS`
    label: str  # of its axis
    meaning: str
    # Where a tolerance is searched: per symbol for a rate, and in symbols for a time.
    search: tuple[float, float] | None = None
    needs: tuple[str, ...] = ()  # the settings without which it means nothing
    absent: float | None = 0.0  # its value where it is not given

    def per_symbol(self, symbol_rate: float) -> float | None:
        """The value of one in each symbol, if the quantity is a rate, a ramp or a time."""
        rates = {"Hz": symbol_rate, "rad/s": symbol_rate, "Hz/s": symbol_rate * symbol_rate}
        return (rates | {"s": 1 / symbol_rate}).get(self.unit)


def _sinusoid(name: str, size: Quantity) -> dict[str, Quantity]:
    """A fault's size and its frequency, each of which needs the other."""
    fault = name.removesuffix("_db")
    frequency, words = f"{fault}_frequency", fault.replace("_", " ")
    return {
        name: replace(size, needs=(frequency,)),
        frequency: Quantity("Hz", f"{words} frequency (Hz)", f"of the {words}", needs=(name,)),
    }


NOISE = {
    "esn0_db": Quantity(
        "dB", "$E_s/N_0$ (dB)", "Es/N0 of the 4D symbol (default: 1 dB above what SER 1e-3 needs)"
    ),
    "snr_db": Quantity("dB", "SNR (dB)", "or the SNR of one polarization"),
    "osnr_db": Quantity("dB", "OSNR (dB in 12.5 GHz)", "or the OSNR in 12.5 GHz"),
}
CHANNEL = {
    "linewidth": Quantity(
        "Hz",
        r"$\Delta\nu \cdot T$",
        "of both lasers together (default: the paper's for the format)",
        (1e-10, 1e-2),
    ),
    "pol_linewidth": Quantity(
        "Hz",
        r"$\Delta p \cdot T$",
        "the speed of the SOP's random walk (default: the paper's, 1k at 28 GBd)",
        (1e-10, 1e-2),
    ),
    "frequency_offset": Quantity("Hz", "frequency offset (Hz)", "of the carrier", (1e-9, 1e-1)),
    "sop_rate": Quantity(
        "rad/s", "SOP rotation (rad/s)", "a steady rotation on the Poincare sphere", (1e-8, 1.0)
    ),
    "pdl_db": Quantity(
        "dB", "polarization-dependent loss (dB)", "polarization-dependent loss", (0.01, 30.0)
    ),
}
# The faults of `channel` that follow a fixed law in time.
DISTURBANCES = {
    **_sinusoid(
        "fade_db", Quantity("dB", "fade depth (dB)", "the depth of a sinusoidal fade", (0.01, 40.0))
    ),
    "agc_step_db": Quantity(
        "dB",
        "AGC step (dB)",
        "a step of the gain behind the noise",
        (0.01, 40.0),
        ("agc_interval",),
    ),
    "agc_interval": Quantity(
        "s", "AGC interval (s)", "the time between two steps", needs=("agc_step_db",)
    ),
    "frequency_ramp": Quantity(
        "Hz/s", "frequency ramp (Hz/s)", "a ramp of the carrier's frequency", (1e-14, 1e-4)
    ),
    "xy_frequency_offset": Quantity(
        "Hz", "X/Y carrier offset (Hz)", "of the sent Y's carrier against X's", (1e-9, 1e-1)
    ),
    **_sinusoid(
        "phase_tone",
        Quantity("rad", "phase tone (rad)", "the peak of a sine on the phase", (1e-3, 100.0)),
    ),
    **_sinusoid(
        "dither",
        Quantity("", "dither amplitude", "the peak of a swinging carrier leak", (1e-3, 2.0)),
    ),
}
SYMBOL_RATE = {"symbol_rate": Quantity("Bd", "symbol rate (Bd)", "default: 28G")}


def _iq_faults(side: str) -> dict[str, Quantity]:
    faults = {
        "iq_skew": ("s", "I/Q skew", "by how much Q is later than I", (1e-3, 4.0)),
        "xy_skew": ("s", "X/Y skew", "by how much Y is later than X", (1e-3, 8.0)),
        "quadrature_deg": ("deg", "quadrature error", "by which Q leans towards I", (0.1, 45.0)),
        "imbalance_db": ("dB", "I/Q imbalance", "by which Q is stronger than I", (0.01, 15.0)),
    }
    # These have no tolerance, since zero does not mean that the fault is absent.
    others = {
        "bandwidth": ("Hz", "bandwidth", "where a Gaussian low-pass is 3 dB down", (), None),
        "q_bandwidth": ("Hz", "Q bandwidth", "the same for Q, if it differs", (), None),
        "echo_db": ("dB", "echo", "the level of an echo", ("echo_delay",), None),
        "echo_delay": ("s", "echo delay", "negative if the echo is early", ("echo_db",), 0.0),
        "echo_phase_deg": ("deg", "echo phase", "of the echo", ("echo_db",), 0.0),
        "echo_tributary": (
            "",
            "echo tributary",
            "1 to 4 for XI, XQ, YI, YQ (default: 0, the whole field)",
            ("echo_db",),
            0.0,
        ),
        "spur_db": ("dB", "spur", "the level of a tone", ("spur_frequency",), None),
        "spur_frequency": ("Hz", "spur frequency", "of the tone", ("spur_db",), 0.0),
    }

    def axis(label: str, unit: str) -> str:
        return f"{side} {label} ({unit})".removesuffix(" ()")

    return {
        f"{side}_{name}": Quantity(unit, axis(label, unit), meaning, search)
        for name, (unit, label, meaning, search) in faults.items()
    } | {
        f"{side}_{name}": Quantity(
            unit,
            axis(label, unit),
            meaning,
            needs=tuple(f"{side}_{each}" for each in needs),
            absent=absent,
        )
        for name, (unit, label, meaning, needs, absent) in others.items()
    }


WAVEFORM_DEFAULTS = {"sps": 2.0, "rolloff": 0.1}
WAVEFORM = {
    "sps": Quantity("", "samples a symbol", "samples a symbol (default: 2)"),
    "rolloff": Quantity("", "roll-off", "of the root-raised-cosine pulses (default: 0.1)"),
    "clock_ppm": Quantity("ppm", "clock offset (ppm)", "of the symbol clock", (1.0, 4000.0)),
    "dispersion_ps_nm": Quantity(
        "ps/nm", "dispersion (ps/nm)", "chromatic dispersion, which receiver is told", (1.0, 1e5)
    ),
    "dgd": Quantity("s", "DGD (s)", "differential group delay", (1e-2, 40.0)),
    **_sinusoid(
        "jitter",
        Quantity("s", "jitter (s)", "the peak of a sinusoidal timing jitter", (1e-3, 100.0)),
    ),
    "passband": Quantity(
        "Hz", "passband (Hz)", "the full width of an optical filter, at 3 dB", absent=None
    ),
    "passband_order": Quantity(
        "", "passband order", "of that super-Gaussian (default: 4)", None, ("passband",), 4.0
    ),
    "passband_offset": Quantity(
        "Hz", "passband offset (Hz)", "of the filter's centre", (1e-3, 0.5), ("passband",)
    ),
    "passband_count": Quantity(
        "", "filters in the cascade", "such filters in a row (default: 1)", None, ("passband",), 1.0
    ),
    **_iq_faults("transmitter"),
    **_iq_faults("receiver"),
}
PILOT_DEFAULTS = {"pilot_spacing": 32, "pilot_preamble": 256, "frame_length": 16_384}
PILOTS = {
    name: Quantity("", f"{label} (symbols)", f"{meaning} (default: {PILOT_DEFAULTS[name]})")
    for name, label, meaning in (
        ("pilot_spacing", "pilot spacing", "one symbol in so many is a pilot"),
        ("pilot_preamble", "preamble", "known symbols at the start of a frame"),
        ("frame_length", "frame length", "symbols in a frame, pilots included"),
    )
}
QUANTITIES = NOISE | SYMBOL_RATE | CHANNEL | DISTURBANCES | WAVEFORM | PILOTS


def with_absent(group: dict[str, Quantity], given: Iterable[tuple[str, float]]) -> dict[str, Any]:
    """A value for every setting of a group."""
    return {name: quantity.absent for name, quantity in group.items()} | dict(given)


def check_complete(given: Collection[str]) -> None:
    """Half of a fault would be no fault, or a guessed one."""
    for name in given:
        for needed in QUANTITIES[name].needs if name in QUANTITIES else ():
            if needed not in given:
                raise ValueError(f"{name} needs {needed} too")


def esn0_above(name: str, symbol_rate: float) -> float:
    """By how many dB Es/N0 lies above one of NOISE."""
    ratios = {"esn0_db": 1, "snr_db": 2, "osnr_db": 2 * OSNR_BANDWIDTH / symbol_rate}
    return 10 * math.log10(ratios[name])


def esn0_from(name: str, level: float, symbol_rate: float) -> float:
    """Es/N0 from one of NOISE. An error speaks of the measure that was given."""
    above = esn0_above(name, symbol_rate)
    if not level + above >= LOWEST_ESN0_DB:
        raise ValueError(f"{name} must be at least {LOWEST_ESN0_DB - above:.4g}, not {level:g}")
    return level + above
