# SPDX-License-Identifier: GPL-3.0-or-later
"""Identifying the format and its shaping, by maximum likelihood.

Before lock only the amplitudes can be trusted, and they rank the formats that are worth a trial.
After lock the histogram of I and Q shows the levels themselves, and decides.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

QAM_ORDERS = (16, 32, 64, 128, 256, 1024)
BASES = ("qpsk", "8psk", "8qam", *(f"{order}qam" for order in QAM_ORDERS))  # simplest first
LEAST_SHAPING = 0.04  # bits; a short pattern alone can look as if it were shaped by 0.01
# Shaping may not make the outermost level rarer than this, or the format is a smaller one.
RAREST_LEVEL = 3e-4
STEEPEST_SLOPE = 0.35  # of 16-QAM, which then has 2.6 bits
SOP_BLOCK = 2048  # symbols over which the polarization is taken to stand still
OUTLIERS = 1e-4  # the share of values that no model need explain
# In nats a value. Noise is never quite Gaussian, which a larger format always fits a little better.
SIMPLICITY = 0.002
ALIKE = 10  # nats in all
# Without lock the amplitudes are distorted, so any number of them counts as this many.
TRUSTED_AMPLITUDES = 3000
UNIFORM_PREFERENCE = 4  # nats
# From the FEC threshold to 4 dB above it, a shaped link's entropy is this far below the capacity.
USUAL_SHORTFALL, SHORTFALL_SPREAD = 0.35, 0.5  # bits
SPACING_TOLERANCE = 0.07  # the receiver locks on points that are about half of this too far apart


@dataclass(frozen=True)
class Fit:
    name: str
    base: str
    likelihood: float  # nats a value


@cache
def _points(base: str) -> np.ndarray:
    """QAM is on the odd integers. The outer points of every format lie on the diagonals."""
    if base == "8psk":
        return np.exp(0.25j * np.pi * np.arange(8))
    if base == "8qam":
        inner = np.sqrt(2) * 1j ** np.arange(4)
        return np.concatenate([inner, (1 + np.sqrt(3)) / 2 * (1 + 1j) * inner])
    order = 4 if base == "qpsk" else int(base.removesuffix("qam"))
    side = round(order**0.5) if order.bit_length() % 2 else round((order * 9 / 8) ** 0.5)
    axis = np.arange(1 - side, side, 2)
    square = (axis[:, None] + 1j * axis).ravel()
    corner = np.minimum(np.abs(square.real), np.abs(square.imag))
    return np.asarray(square[np.argsort(corner, kind="stable")[:order]])


def _shaping(base: str, slopes: np.ndarray) -> np.ndarray:
    """Maxwell-Boltzmann probabilities, a row for each slope."""
    weights = np.exp(-slopes[:, None] * np.abs(_points(base)) ** 2)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _steepest(base: str) -> float:
    if len(_points(base)) < min(QAM_ORDERS):
        return 0.0
    return min(float(-np.log(RAREST_LEVEL) / (_points(base).real.max() ** 2 - 1)), STEEPEST_SLOPE)


def _name(base: str, slope: float) -> str:
    (law,) = _shaping(base, np.array([slope]))
    entropy = float(-law @ np.log2(law))
    if entropy > np.log2(len(law)) - LEAST_SHAPING:
        return f"pm-{base}"
    # People choose round values, and the estimate is good to about 0.02 bits.
    digits = 1 if abs(entropy - round(entropy, 1)) < 0.025 else 2
    return f"pcs-{base}-{round(entropy, digits):g}"


def _histogram(values: np.ndarray, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """The centres of the bins, and the share of the values in each."""
    counts, edges = np.histogram(values, bins, (0, 1.05 * float(np.quantile(values, 0.9999))))
    return (edges[1:] + edges[:-1]) / 2, counts / counts.sum()


def _likelihood(densities: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Against a model that is the histogram itself, so that 0 is a perfect fit."""
    laws = densities / np.maximum(densities.sum(axis=-1, keepdims=True), 1e-30)
    best = shares @ np.log(shares + OUTLIERS / len(shares))
    return np.asarray(np.log(laws + OUTLIERS / len(shares)) @ shares - best)


def _separated_powers(symbols: np.ndarray) -> tuple[np.ndarray, bool]:
    """The powers in the two polarizations that vary least, and whether one axis holds the rest.

    Independent data in X and Y make a lens in Stokes space, whose normal is the axis sought.
    PM-BPSK and PS-QPSK make a line instead.
    """
    if len(symbols) == 1:
        return np.abs(symbols) ** 2, False
    size = min(SOP_BLOCK, symbols.shape[1])
    x, y = symbols[:, : symbols.shape[1] // size * size].reshape(2, -1, size).astype(complex)
    powers, cross = np.abs([x, y]) ** 2, 2 * x * y.conj()
    stokes = np.stack([powers[0] - powers[1], cross.real, cross.imag], axis=1)
    spreads, axes = np.linalg.eigh(stokes @ stokes.swapaxes(1, 2))
    difference = np.einsum("ba,bak->bk", axes[:, :, 0], stokes)
    least, middle, most = spreads.mean(axis=0)
    separated = np.maximum(powers.sum(axis=0) + np.array([difference, -difference]), 0)
    return separated.reshape(2, -1), bool(most - middle > 2 * (middle - least))


def rank_by_amplitudes(symbols: np.ndarray, snr: float) -> tuple[list[str], float]:
    """Names to try, the likeliest first, and by how many nats the best beats Gaussian noise.

    Strongly shaped formats are all nearly Gaussian, and differ in the spacing of their points,
    which a trial must have right. The `snr` of the spectrum suggests where to start.
    """
    from scipy.special import i0e  # slow to import

    powers, on_a_line = _separated_powers(symbols)
    radii, shares = _histogram(np.sqrt(powers / powers.mean(axis=1, keepdims=True)), 64)
    grid = np.linspace(0, 4, 257)
    noises = np.geomspace(0.002, 0.6, 24)[:, None, None]
    scaled, amplitudes = radii * np.sqrt(1 + noises), grid[:, None]
    rice = np.exp(-((scaled - amplitudes) ** 2) / noises) * i0e(2 * scaled * amplitudes / noises)
    rice *= scaled

    candidates: list[tuple[float, str, float, float]] = []
    best = -np.inf
    for base in BASES:
        slopes = np.linspace(0, _steepest(base), 80 if _steepest(base) else 1)
        laws, sizes = _shaping(base, slopes), np.abs(_points(base))
        scales = np.sqrt(laws @ sizes**2)
        weights = [_spread(sizes / s, law, grid) for s, law in zip(scales, laws, strict=True)]
        likelihoods = _likelihood(np.array(weights) @ rice, shares).max(axis=0)
        best = max(best, likelihoods.max())
        shortfall = np.log2(1 + snr) + (laws * np.log2(laws)).sum(axis=1) - USUAL_SHORTFALL
        surprise = (np.minimum(shortfall, 3 * SHORTFALL_SPREAD) / SHORTFALL_SPREAD) ** 2 / 2
        scores = TRUSTED_AMPLITUDES * likelihoods - _rarity(base) - surprise * (slopes > 0)
        scores[0] += UNIFORM_PREFERENCE
        candidates += zip(scores, itertools.repeat(base), slopes, scales, strict=False)

    names: list[str] = []
    taken: list[float] = []
    for _, base, slope, scale in sorted(candidates, reverse=True):
        if not slope:
            names.append(f"pm-{base}")
            continue
        is_new = all(abs(math.log(scale / other)) > SPACING_TOLERANCE for other in taken)
        if is_new and (name := _name(base, slope)).startswith("pcs"):
            names.append(name)
            taken.append(scale)
    constant = names.index("pm-qpsk")
    if on_a_line:
        names[constant:constant] = ["pm-bpsk", "ps-qpsk"]
    elif len(symbols) == 1:
        names.insert(constant + 1, "pm-bpsk")
    noise = _likelihood(radii * np.exp(-(radii**2)), shares)
    return names, max(float(best - noise), 0) * powers.size


def _rarity(base: str) -> float:
    """In nats. Dense formats have all but the same amplitudes, and the sparser is the commoner."""
    return float(np.log2(len(_points(base)))) / 2 + 2 * (base in ("32qam", "128qam"))


def _spread(values: np.ndarray, weights: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The weights, each shared between the two nearest points of an even grid from zero."""
    places = np.minimum(values / grid[1], len(grid) - 1.001)
    below, part = places.astype(int), places % 1
    return np.bincount(below, weights * (1 - part), len(grid)) + np.bincount(
        below + 1, weights * part, len(grid)
    )


def identify(symbols: np.ndarray) -> list[Fit]:
    """The format of symbols that are locked, even to a wrong format, and then its rivals."""
    symbols = symbols / np.sqrt(np.mean(np.abs(symbols) ** 2, axis=1, keepdims=True))
    if np.abs(np.mean(symbols**2, axis=1)).min() > 0.4:
        return [Fit("pm-bpsk", "bpsk", 0.0)]
    # Pilots may have lined up two copies of one pattern.
    if len(symbols) == 2 and abs(np.mean(symbols[0] * symbols[1].conj())) < 0.5:
        x, y = symbols
        if np.mean(np.abs(x * y) ** 2) < 0.6 or abs(np.mean((x * y.conj()) ** 2)) > 0.4:
            return [Fit("ps-qpsk", "ps-qpsk", 0.0)]
    values, shares = _levels(symbols)
    fits = [_fit_levels(base, False, values, shares) for base in BASES]
    shaped = [_fit_levels(base, True, values, shares) for base in BASES if _steepest(base)]
    fits += [fit for fit in shaped if fit.name.startswith("pcs")]
    best = max(fit.likelihood for fit in fits)
    chosen = next(fit for fit in fits if fit.likelihood > best - SIMPLICITY)
    return [chosen, *sorted(set(fits) - {chosen}, key=lambda fit: -fit.likelihood)]


def identify_in_noise(symbols: np.ndarray, noise: float) -> list[Fit]:
    """As `identify`, where pilots have fixed the gain and shown the noise power.

    That tells formats apart in far more noise, where a smaller one would pass with more of it.
    """
    fits = identify(symbols)
    if fits[0].base not in BASES:
        return fits
    values, shares = _histogram(np.abs([symbols.real, symbols.imag]), 192)
    # The pilots give the noise power to about 5 %, and the gain to 1 % or better.
    deviations = np.sqrt(noise / 2 * np.linspace(0.88, 1.12, 7))[:, None, None]

    def fit(base: str, slope: float) -> Fit:
        points = _points(base)
        (law,) = _shaping(base, np.array([slope]))
        levels, level_of = np.unique(points.real.round(6), return_inverse=True)
        weights = np.bincount(level_of, law)
        best = -np.inf
        for deviation in deviations:
            power = max(shares @ values**2 - deviation.item() ** 2, 1e-3)
            centres = levels * np.sqrt(power / (weights @ levels**2))
            bells = np.exp(-(((values[:, None] - centres) / deviation) ** 2) / 2) / deviation
            best = max(best, float(shares @ np.log(bells @ weights + OUTLIERS)))
        return Fit(_name(base, slope), base, best)

    uniform = [fit(base, 0.0) for base in BASES]
    slopes = np.geomspace(0.03, 1, 24)
    shaped = [fit(base, s * _steepest(base)) for base in BASES if _steepest(base) for s in slopes]
    # The simplest format counts, of those that chance cannot tell from the best.
    least = max(one.likelihood for one in uniform + shaped) - ALIKE / (2 * symbols.size)
    ranked = sorted(shaped, key=lambda one: -one.likelihood)
    chosen = next(one for one in uniform + ranked if one.likelihood >= least)
    return [chosen, *sorted(set(uniform + shaped) - {chosen}, key=lambda one: -one.likelihood)]


def fits_well(symbols: np.ndarray, base: str) -> bool:
    """Whether no other format could fit much better than this one, unshaped. This is quick."""
    return _fit_levels(base, False, *_levels(symbols)).likelihood > -SIMPLICITY


def _levels(symbols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The histogram of the sizes of I and Q."""
    symbols = symbols / np.sqrt(np.mean(np.abs(symbols) ** 2, axis=1, keepdims=True))
    # A wrong format may hold the constellation at an angle, which the fourth power shows.
    fourth = -np.mean(np.square(np.square(symbols)), axis=1, keepdims=True)
    askew = (np.abs(fourth) > 0.2) & (np.abs(np.angle(fourth)) > 0.2)
    symbols = symbols * np.exp(-0.25j * np.angle(fourth) * askew)
    return _histogram(np.abs([symbols.real, symbols.imag]), 192)


def _fit_levels(base: str, shaped: bool, values: np.ndarray, shares: np.ndarray) -> Fit:
    """A grid over the slope, the noise and the gain, and then a pattern search."""
    points = _points(base)
    levels, level_of = np.unique(np.abs(points.real).round(6), return_inverse=True)
    membership = np.eye(len(levels))[level_of]

    def likelihoods(trials: np.ndarray) -> np.ndarray:
        slopes, noises, gains = trials.T
        weights = _shaping(base, slopes) @ membership
        deviations = np.exp(noises)  # in the units of the levels
        scales = gains * np.sqrt(2 * (weights @ levels**2 + deviations**2))
        places = (values * scales[:, None] / deviations[:, None])[:, None].astype(np.float32)
        centres = (levels / deviations[:, None])[..., None].astype(np.float32)
        bells = sum(np.exp(-np.minimum((places + s * centres) ** 2, 100) / 2) for s in (1, -1))
        return _likelihood(np.einsum("tl,tlv->tv", weights, bells), shares)

    steepest = _steepest(base) if shaped else 0.0
    axes = (
        np.linspace(0, steepest, 64 if shaped else 1),
        np.log([0.15, 0.35, 0.65]),
        [1.0] if shaped else np.linspace(0.96, 1.04, 9),
    )
    trials = np.array(list(itertools.product(*axes)))
    steps = np.array([steepest / 100, 0.4, 0.005])
    moves = np.array(
        list(itertools.product((0, -1, 1) if shaped else (0,), (0, -1, 1), (0, -1, 1)))
    )
    for _ in range(9):
        scores = likelihoods(trials)
        best = trials[scores.argmax()]
        trials = best + moves * steps
        trials[:, 0] = np.clip(trials[:, 0], 0, steepest)
        steps = steps * 0.7
    return Fit(_name(base, best[0]), base, float(scores.max()))


def base_of(name: str) -> str:
    """The format without its shaping: 64qam for pm-64qam and for pcs-64qam-5.4."""
    return name.split("-")[1] if name.startswith(("pm-", "pcs-")) else name
