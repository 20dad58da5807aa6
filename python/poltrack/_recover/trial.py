# SPDX-License-Identifier: GPL-3.0-or-later
"""Trying settings on an excerpt of the capture: lock decides between estimates."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._pilots import pilots
from . import formats
from .quality import DISAGREEMENT_DB, BlindQuality, is_blurred
from .reference.alignment import match_of
from .report import mean_snr_db
from .settings import Settings

STEP = 2000  # symbols
# A probe is run to its end even without lock, which makes the receiver search again and again.
PROBE_SYMBOLS = 16_000
FEWEST_LOCKED = 1000
LOCKED_SHARE = 0.3  # a briefer lock is taken for chance
SAME_PILOTS = 0.9  # as a squared correlation coefficient
EDGE = 64  # symbols left out at either end of a locked stretch


@dataclass(frozen=True)
class Trial:
    settings: Settings
    output: np.ndarray  # without lock it is the receiver's best effort
    symbols: np.ndarray  # the longest locked stretch of the output
    in_lock: bool  # the receiver's opinion, which a part of the format can win too
    objection: str
    snr_db: float  # of the worse polarization
    has_clock: bool
    clock_ppm: float | None
    dispersion_ps_nm: float | None
    blurred: bool = False  # only pilots hold it, and its decisions say nothing
    pilot_snr_db: float | None = None  # over both polarizations

    @property
    def succeeded(self) -> bool:
        return self.in_lock and not self.objection

    def ranking(self, snr: float) -> tuple[list[str], float]:
        """Formats worth a trial, and how far the amplitudes are from those of noise."""
        symbols = self.output[:, self.output.all(axis=0) & np.isfinite(self.output).all(axis=0)]
        if not self.has_clock or symbols.shape[1] < FEWEST_LOCKED:
            return [], 0.0
        return formats.rank_by_amplitudes(symbols, snr)

    @cached_property
    def fits(self) -> list[formats.Fit]:
        # Where the decisions agree with the pilots, they show the format better by themselves.
        if self.pilot_snr_db is not None and (self.blurred or self._disagrees()):
            return formats.identify_in_noise(self.symbols, 10 ** (-self.pilot_snr_db / 10))
        return formats.identify(self.symbols)

    def _disagrees(self) -> bool:
        return self.pilot_snr_db is not None and self.snr_db < self.pilot_snr_db - DISAGREEMENT_DB


def try_settings(excerpt: np.ndarray, settings: Settings, probe: bool = False) -> Trial:
    """A `probe` is for the symbols that come out without lock."""
    # A tracker that the user made has a state, which is kept for the run itself.
    options = {name: value for name, value in settings.options.items() if name != "tracker"}
    chain = replace(settings, options=options).receiver(len(excerpt), partial_frame=True)
    length = excerpt.shape[1]
    if probe and settings.frame is None:
        count = PROBE_SYMBOLS + 2 * settings.spread(settings.dispersion_ps_nm or 0)
        length = min(length, int(count * settings.samples_per_symbol))
    # A trial is one acquisition, so it ends when symbols come out.
    samples, pieces = settings.wiring.apply(excerpt[:, :length]), []
    step = length if settings.at_symbol_rate else int(STEP * settings.samples_per_symbol)
    for start in range(0, length, step):
        pieces.append(chain.process(samples[:, start : start + step], start + step >= length))
        if pieces[-1].any() and not (probe or settings.frame):
            break
    output = np.hstack(pieces)[:, chain.delay() :]
    first, end = max(chain._segments(), key=lambda ends: ends[1] - ends[0], default=(0, 0))
    symbols = np.ascontiguousarray(output[:, first + EDGE : max(end - EDGE, 0)])
    in_lock = symbols.shape[1] >= max(
        FEWEST_LOCKED, LOCKED_SHARE * min(output.shape[1], PROBE_SYMBOLS)
    )
    objection, snr_db, blurred = "", -np.inf, False
    pilot_snr_db = None
    if in_lock and settings.frame is not None:
        each = chain.report()["snr_db"]
        snr_db, pilot_snr_db = min(each), mean_snr_db(each)
        blurred = is_blurred(settings.format, snr_db)
    if settings.frame is not None and not in_lock and chain.locks_blindly():
        in_lock, objection = True, _missing_pilots(settings.frame)
    elif in_lock and not blurred:
        quality = BlindQuality(settings.format, len(symbols))
        quality.add(symbols)
        objection = quality.objection()
        snr_db = min(quality.report()["snr_db"])
    return Trial(
        settings,
        output,
        symbols,
        in_lock,
        objection,
        snr_db,
        in_lock or chain._diagnosis() not in ("no signal", "no clock"),
        chain.clock_ppm(),
        chain.measurements().get("dispersion_ps_nm"),
        blurred,
        pilot_snr_db,
    )


def _missing_pilots(frame: pilots) -> str:
    name = "the pilots were" if frame.payload_length else "the reference was"
    hint = "; X and Y have the same ones, which needs a delay between them"
    alike = match_of(*frame.values) > SAME_PILOTS
    return f"the signal locks blindly, but {name} not found in it{hint * alike}"
