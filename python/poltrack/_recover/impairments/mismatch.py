# SPDX-License-Identifier: GPL-3.0-or-later
"""I/Q mismatch, which at either end adds an image of the signal to it."""

from typing import Any

import numpy as np

from .budget import Budget, decibels
from .decisions import Decisions, Orientation
from .echoes import NYQUIST, Echo
from .excerpt import Excerpt
from .response import FREQUENCY, IN_NYQUIST, MAIN_REACH, REACH, Response, raised_cosine

FLAT_REACH = 0.36  # symbol rates, up to which the tributaries are compared
LAGS = range(-3, 4)  # at which the error is searched for what is left of the image


def add_mismatch(
    budget: Budget,
    excerpt: Excerpt,
    decisions: Decisions,
    response: Response | None,
    echoes: list[Echo],
) -> None:
    count = decisions.sent.shape[1]
    # Without a carrier offset, the receiver may give one end a fault and the other its opposite.
    are_apart = None not in excerpt.status["measurements"]["receiver_iq_skew"]
    least = 0 if are_apart or excerpt.has_real_inputs else excerpt.blind_chance

    def beside_echoes(ratio: np.ndarray, at_receiver: bool) -> np.ndarray:
        """An echo in one tributary has an image too, which is counted with it."""
        for echo in echoes:
            if echo.at_receiver == at_receiver and (
                at_receiver or abs(echo.delay) < 2 * MAIN_REACH
            ):
                ratio = ratio - np.outer(echo.image, np.exp(-2j * np.pi * NYQUIST * echo.delay))
        return ratio

    if mirror := excerpt.status["mirror"]:
        power = float(np.mean(10 ** (np.array(mirror["image_db"]) / 10)))
        budget.add("iq_mismatch", power, 0, end="transmitter", image_db=decibels(power))
    elif response and response.has_image:
        direct, image = (rows[:, IN_NYQUIST] for rows in response.near)
        ratio = image * direct.conj() / (abs(direct) ** 2 + decisions.noise)
        chance = decisions.noise / count
        power = _at_the_symbols(beside_echoes(ratio, False), excerpt.rolloff) - 2 * REACH * chance
        left = sum(
            abs(np.roll(sent, lag) @ errors / count) ** 2 - chance / decisions.slope**2
            for sent, errors in zip(decisions.sent, decisions.errors, strict=True)
            for lag in LAGS
        ) / len(direct)
        if power > least:
            budget.add("iq_mismatch", power, left, end="transmitter", image_db=decibels(power))

    # The receiver's image lies as far below zero as the signal lies above, and so overlaps in part.
    direct, image = excerpt.inputs["direct"], excerpt.inputs["image"]
    if direct.size and not excerpt.has_real_inputs:
        shift = 2 * excerpt.carrier / excerpt.symbol_rate
        ours, opposite = (raised_cosine(NYQUIST + at, excerpt.rolloff or 1) for at in (0, shift))
        if mirror:  # Its neighbours are taken to be as strong as it is.
            opposite = np.ones_like(ours)
        ratio = beside_echoes(-image / direct, True) * np.sqrt(opposite / ours)
        power = _at_the_symbols(ratio, excerpt.rolloff)
        if power > max(least, decisions.noise * excerpt.blind_chance):
            budget.add("iq_mismatch", power, 0, end="receiver", image_db=decibels(power))


def transmitter_figures(
    excerpt: Excerpt, response: Response, orientations: list[Orientation]
) -> dict[str, Any]:
    """The report's measurements, for the transmitter's own X and Y, and its own I and Q."""
    flat, figures = abs(FREQUENCY) < FLAT_REACH, []
    for orientation in orientations:
        in_phase, quadrature = response.tributaries(orientation, response.near)[:, flat]
        ratio = quadrature / in_phase
        slope, angle = np.polyfit(FREQUENCY[flat], np.unwrap(np.angle(ratio)), 1, w=abs(in_phase))
        angle = np.angle(np.exp(1j * angle))
        gain_db = np.mean(20 * np.log10(abs(ratio)))
        figures.append((-slope / (2 * np.pi * excerpt.symbol_rate), -np.degrees(angle), gain_db))
    names = ("transmitter_iq_skew", "transmitter_quadrature_deg", "transmitter_imbalance_db")
    known = excerpt.status["measurements"]
    found = {"carrier_leak_db": [known["carrier_leak_db"][one.row] for one in orientations]}
    if excerpt.status["mirror"]:  # A subcarrier's own band shows none of them.
        found |= {name: [known[name][one.row] for one in orientations] for name in names}
    # Without a carrier offset, the receiver cannot tell the transmitter's faults from its own.
    elif None not in known[names[0]]:
        found |= zip(names, np.transpose(figures).tolist(), strict=True)
    return found


def _at_the_symbols(ratio: np.ndarray, rolloff: float | None) -> float:
    """The power of a response whose two band edges fold onto each other."""
    share = raised_cosine(NYQUIST, rolloff or 1e-3)
    return float(np.mean(abs(share * ratio + (1 - share) * ratio[:, ::-1]) ** 2))
