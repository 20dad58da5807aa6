# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a capture did not lock, as far as can be told, and which settings would."""

from dataclasses import replace
from typing import Any

import numpy as np

from .estimate import HARMLESS_SPREAD, Estimator, Finding
from .output.words import engineering
from .settings import ESTIMABLE, Settings
from .wiring import TRIBUTARIES, tributaries

DEAD_LEVEL = 0.02  # of the strongest channel's amplitude
COPY_LEVEL = 0.005  # by which the correlation of a copy may fall short of 1
COPY_SAMPLES = 1 << 14
FREE_TRIALS = 4
RATE_TOLERANCE = 3e-4


def likely_cause(finding: Finding, given: Settings) -> str:
    excerpt = finding.excerpt
    if fault := dead_channel(excerpt.samples) or copied_channel(excerpt.samples):
        return fault
    if given.frame is not None and finding.objection:
        return finding.objection
    if given.frame is not None and finding.locked:
        return "the pilots were found, but no stretch of the capture has the start of a frame"
    if any(getattr(given, name) is not None for name in ESTIMABLE):
        unknown: dict[str, Any] = dict.fromkeys(ESTIMABLE)
        free = replace(given, **unknown)
        other = Estimator(free, FREE_TRIALS).examine(excerpt)
        if (other.locked or other.has_clock) and (
            advice := _differences(given, other.settings, other.locked)
        ):
            return advice
    if finding.objection:
        return finding.objection
    if excerpt.spectrum.is_flat():
        return "the spectrum is flat, and no constellation was found: this is probably noise"
    if finding.has_clock:
        return (
            f"a symbol clock was found at {engineering(finding.settings.symbol_rate, 'Bd')}, but "
            "no constellation: the SNR is too low, or the format is another one"
        )
    band = excerpt.spectrum.bands(excerpt.near)[0]
    if excerpt.spectrum.real and abs(band.centre) < 0.55 * band.width:
        return "there is one real channel, and its signal is not on a carrier: Q is missing"
    width, centre = (engineering(v * given.sample_rate, "Hz", 3) for v in (band.width, band.centre))
    return (
        f"there is a signal {width} wide around {centre}, but it has no symbol clock: it is "
        "probably not single-carrier QAM or PSK"
    )


def dead_channel(samples: np.ndarray) -> str:
    """A whole input may be dark, and a real signal has no Q, but three of four are a fault."""
    alive = _alive(tributaries(samples))
    if not alive.any():
        return "there is no signal"
    if len(alive) == 4 and alive.sum() == 3:
        return f"there is no signal in {TRIBUTARIES[int(alive.argmin())]}"
    return ""


def copied_channel(samples: np.ndarray) -> str:
    rows = tributaries(samples[:, :COPY_SAMPLES])
    alive = _alive(rows)
    if alive.sum() < 2:
        return ""
    correlations = np.abs(np.corrcoef(rows[alive])) - np.eye(alive.sum())
    if correlations.max() < 1 - COPY_LEVEL:
        return ""
    names = np.array(TRIBUTARIES)[: len(rows)][alive]
    pair = sorted(np.unravel_index(correlations.argmax(), correlations.shape))
    return "the channels {} and {} are copies of each other".format(*names[pair])


def _alive(rows: np.ndarray) -> np.ndarray:
    levels = rows.std(axis=1)
    return np.asarray(levels > DEAD_LEVEL * levels.max())


def _differences(given: Settings, found: Settings, locked: bool) -> str:
    """What was given and does not fit. Without lock, only the rate and the dispersion are known."""
    if found.symbol_rate is None:
        return ""
    wrong = []
    if given.symbol_rate and abs(given.symbol_rate / found.symbol_rate - 1) > RATE_TOLERANCE:
        wrong.append(f"a symbol rate of {engineering(found.symbol_rate, 'Bd', 6)}")
    if given.dispersion_ps_nm is not None and found.dispersion_ps_nm is not None:
        error = abs(abs(given.dispersion_ps_nm) - abs(found.dispersion_ps_nm))
        if found.spread(error) > HARMLESS_SPREAD:
            wrong.append(f"a dispersion of {found.dispersion_ps_nm:.0f} ps/nm")
    if locked:
        if given.format is not None and given.format.name != found.format.name:
            wrong.append(f"the format {found.format.name}")
        if given.polarizations not in (None, found.polarizations):
            wrong.append(("one polarization", "two polarizations")[found.polarizations == 2])
        if not wrong and given.rolloff not in (None, found.rolloff):
            wrong.append(f"a roll-off of {found.rolloff:g}")
    verb = "locks with" if locked else "has"
    return f"what was given does not fit: the signal {verb} {' and '.join(wrong)}" if wrong else ""
