# SPDX-License-Identifier: GPL-3.0-or-later
"""What limits a link: each impairment by name, with its cost. docs/impairments.md has the method.

All of it comes from an excerpt of bounded length, so its time does not grow with the capture.
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from .budget import Budget, Impairment
from .converter import add_clipping, spectral_snr_db
from .curves import curves_of
from .decisions import Decisions, decisions_of
from .distortion import add_distortion, distortion_of
from .echoes import add_echoes, echoes_of
from .excerpt import Excerpt
from .filtering import add_filtering, rolloff_of
from .mismatch import add_mismatch, transmitter_figures
from .motion import Motion
from .response import response_of
from .spurs import add_spurs

WIDENED = 1.5  # times the roll-off of the sent pulses
# Made at import, as this waits for the GIL while it holds the loader's lock. In a thread of the
# analyzer it would deadlock with NumPy in another, which takes the two in the other order.
THREAD_POOLS = ThreadpoolController()


@dataclass
class Diagnosis:
    impairments: list[Impairment] = field(default_factory=list)
    measurements: dict[str, Any] = field(default_factory=dict)  # better than the receiver's own
    rolloff: float | None = None  # of the sent pulses, if the transmitter distorts them
    spectral_snr_db: float | None = None
    curves: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def diagnose(
    excerpt: Excerpt,
    format: Any,
    samples: np.ndarray,
    reference: np.ndarray | None = None,
    is_oriented: bool = False,
) -> Diagnosis:
    """`samples` are some of the input, and `reference` the sent symbols of the excerpt.

    The reference `is_oriented` if it tells the transmitter's I and Q apart, with their signs.
    """
    try:
        with one_blas_thread():
            decisions = decisions_of(excerpt, format, reference)
            return _diagnosis_of(excerpt, decisions, samples, is_oriented)
    except np.linalg.LinAlgError:
        return Diagnosis(warnings=["No impairments were looked for, since the fit is singular."])


def one_blas_thread() -> AbstractContextManager[Any]:
    """On a busy machine, threads of the linear algebra wait for each other for seconds."""
    limit: AbstractContextManager[Any] = THREAD_POOLS.limit(limits=1, user_api="blas")
    return limit


def _diagnosis_of(
    excerpt: Excerpt, decisions: Decisions, samples: np.ndarray, is_oriented: bool
) -> Diagnosis:
    response = response_of(excerpt, decisions)
    found, budget = Diagnosis(), Budget(decisions.noise)
    distortion = distortion_of(decisions, excerpt.rolloff)
    # Distortion widens the spectrum, from which the receiver has its roll-off.
    if (
        response
        and excerpt.rolloff
        and WIDENED * (narrow := rolloff_of(response)) < excerpt.rolloff
    ):
        rival = distortion_of(decisions, narrow)
        if rival.power > distortion.power and budget.matters(rival.power):
            distortion, found.rolloff = rival, narrow
            response = replace(response, sent_rolloff=narrow)
    motion = Motion(excerpt, decisions, response)
    echoes = echoes_of(excerpt, response, decisions.noise) if response else []

    motion.add_to(budget)
    add_echoes(budget, echoes, excerpt, decisions)
    add_spurs(budget, excerpt, decisions, response)
    add_mismatch(budget, excerpt, decisions, response, echoes)
    clipped = add_clipping(budget, excerpt, samples)
    found.warnings += add_distortion(budget, decisions, distortion, clipped)
    if not budget.matters(distortion.power + clipped):  # Their products would raise the floor.
        found.spectral_snr_db = spectral_snr_db(excerpt, samples, decisions.noise)
    if motion.has_phase_tones:
        found.measurements["linewidth"] = motion.linewidth * excerpt.symbol_rate
    if excerpt.polarizations == 2:
        found.measurements["sop_rate"] = motion.sop_rate() * excerpt.symbol_rate
    if response is None:
        found.warnings.append(
            "The sent symbols repeat one another within a few symbols, so echoes, filtering, "
            "jitter and the transmitter's image were not looked for."
        )
    else:
        add_filtering(budget, excerpt, decisions, response, echoes)
        found.curves = curves_of(excerpt, decisions, response, distortion, is_oriented)
        if decisions.orientations and is_oriented:
            found.measurements |= transmitter_figures(excerpt, response, decisions.orientations)
    found.impairments = budget.entries()
    return found
