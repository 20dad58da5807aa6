# SPDX-License-Identifier: GPL-3.0-or-later
"""What a format achieves in white noise alone, and the Es/N0 at which it does.

A loss is computed at whole decibels, when first needed, and interpolated between them.
"""

import math
from bisect import bisect_left
from functools import lru_cache

import numpy as np
from scipy import optimize

from .. import _native
from . import Link, theory
from .metrics import EQUIVOCATION, LOSSES, Target, label_bits

NODES_DB = range(-10, 71)  # of Es/N0

# A simulation ends at so many errors, which give Es/N0 to about 0.01 dB, or after so many batches.
SIMULATED_ERRORS = 10_000
BATCH, MOST_BATCHES = 2**18, 16
FEWEST_ERRORS_IN_BATCH = 5  # below this rate, a simulation shows too little

# The quadrature over the noise: its reach in standard deviations, and its points on each axis.
REACH, GRID = 6.0, 20
LEAST_EQUIVOCATION = 1e-6  # bits; that reach and single precision resolve no less
HIGHEST_SNR_DB = 60  # that `soft_demapper` takes


def has_formula(link: Link, kind: str) -> bool:
    """Whether the loss is known without a simulation."""
    if kind == EQUIVOCATION:
        return _native.decider(link.modulation).separable
    return not link.points and (kind == "ser" or link.format != "ps-qpsk")


def loss_at(link: Link, kind: str, esn0_db: float) -> float | None:
    """None outside the range in which the curve is known."""
    if not NODES_DB[0] <= esn0_db < NODES_DB[-1]:
        return None
    curve = _log_loss_from(link.coding, kind, math.floor(esn0_db))
    if curve is None:  # The GMI is the entropy then, while a rate is merely unknown.
        return 0.0 if kind == EQUIVOCATION else None
    return math.exp(curve(esn0_db))


def esn0_db_for(link: Link, kind: str, loss: float) -> float | None:
    """None outside the range in which the curve is known."""
    if loss <= 0:
        return None
    coding = link.coding
    first = bisect_left(NODES_DB, True, key=lambda node: _node(coding, kind, node) <= loss)
    if not 0 < first < len(NODES_DB):
        return None
    end = NODES_DB[first]
    if (curve := _log_loss_from(coding, kind, end - 1)) is None:
        return None
    margin = 1e-3  # dB, for a root that rounding has put beside a node
    try:
        return float(
            optimize.brentq(lambda x: curve(x) - math.log(loss), end - 1 - margin, end + margin)
        )
    except ValueError:  # the curve is flat there
        return None


def needed_esn0_db(link: Link, target: Target) -> float:
    needed = esn0_db_for(link, LOSSES[target.metric], target.loss(link))
    if needed is None:
        raise ValueError(
            f"target {target} lies outside the range in which the curve of {link.format} "
            "in noise alone is known"
        )
    return needed


@lru_cache(maxsize=4096)
def _log_loss_from(coding: Link, kind: str, start: int) -> np.polynomial.Polynomial | None:
    """A cubic that holds from this node to the next."""
    losses = {node: _node(coding, kind, node) for node in range(start - 1, start + 3)}
    if not (losses[start] and losses[start + 1]):
        return None
    nodes, known = zip(*((node, loss) for node, loss in losses.items() if loss), strict=True)
    return np.polynomial.Polynomial.fit(nodes, np.log(known), len(nodes) - 1)


@lru_cache(maxsize=4096)
def _node(coding: Link, kind: str, esn0_db: int) -> float:
    """Zero where the loss is too small to be known."""
    if not has_formula(coding, kind):
        return _simulated(coding, kind, esn0_db)
    if kind == EQUIVOCATION:
        return _equivocation(coding, esn0_db)
    rate = (theory.ser if kind == "ser" else theory.ber)(
        coding.format, esn0_db, coding.differential
    )
    return rate if rate > theory.LEAST_RATE else 0.0


def _equivocation(coding: Link, esn0_db: float) -> float:
    """The mean of -log2 P(the bit sent) from `soft_demapper`, by the trapezoidal rule."""
    snr_db = esn0_db - 10 * math.log10(2)
    if snr_db > HIGHEST_SNR_DB:
        return 0.0
    format = coding.modulation
    points = _native.decider(format).points_2d
    priors = format.probabilities.reshape(len(points), -1).sum(axis=1)
    bits = format.bits_per_symbol // 2
    signs = 2 * (np.arange(len(points))[:, None] >> np.arange(bits)[::-1] & 1) - 1

    # Each point has the grid at an offset of its own, so that the rule's errors cancel.
    offsets = np.random.default_rng(0).random((2, len(points), 1))
    in_i, in_q = REACH * (2 * (np.arange(GRID) + offsets) / GRID - 1)
    noise = (in_i[:, :, None] + 1j * in_q[:, None, :]).reshape(len(points), -1)
    weights = np.exp(-(abs(noise) ** 2) / 2)
    samples = (points[:, None] + 10 ** (-esn0_db / 20) * noise).ravel()

    demapper = _native.soft_demapper(format, snr_db, limit=60)
    ratios = demapper.process(np.array([samples, samples])).reshape(*noise.shape, 2, bits)
    costs = np.logaddexp(0, -ratios[:, :, 0] * signs[:, None].astype(np.float32)).sum(axis=2)
    loss = float(2 * priors @ np.average(costs, axis=1, weights=weights) / math.log(2))
    return loss if loss > LEAST_EQUIVOCATION else 0.0


def _simulated(coding: Link, kind: str, esn0_db: float) -> float:
    format = coding.modulation
    source = coding.transmitter(seed=0)
    noise = _native.channel(1, 0, 0, esn0_db, random_start=False)
    counter = _native.error_counter(format, coding.differential, information=kind == EQUIVOCATION)
    counter.assume_aligned(True)
    for batches in range(1, MOST_BATCHES + 1):
        sent = source.generate(BATCH)
        counter.add(noise.process(sent), sent)
        totals = counter.totals()
        if totals["errors"] < FEWEST_ERRORS_IN_BATCH * batches:
            return 0.0
        if totals["errors"] >= SIMULATED_ERRORS:
            break
    if kind == EQUIVOCATION:
        return float(totals["entropy"] - totals["information"] / totals["information_symbols"])
    if kind == "ber":
        return float(totals["bit_errors"] / totals["symbols"] / label_bits(coding))
    return float(totals["errors"] / totals["symbols"])
