# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimating the settings that were not given: statistics propose, and trials of lock decide."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from .._capture.capture import Capture
from .._native import modulation
from . import formats
from .clock import Clock, ClockSearch
from .settings import Settings
from .spectrum import Spectrum
from .stretches import Stretch, read_finite
from .trial import Trial, try_settings
from .wiring import STRAIGHT, WIRINGS, Wiring, suggested_wiring

SHORTEST_EXCERPT, LONGEST_EXCERPT = 1 << 17, 1 << 22  # samples
EXCERPT_SYMBOLS = 50_000  # enough to find a roll-off of 0.01
MOST_DISPERSION = 120_000  # ps/nm
MOST_SAMPLES_PER_SYMBOL = 256
MOST_STRETCHES = 3
MOST_CLOCKS = 4
MOST_TRIALS = 9  # this bounds the time spent on a signal that cannot lock
CHEAP_TRIAL = 0.3  # what one counts that locks, or ends for lack of a clock
FORMATS_TRIED = 6  # for one set of the other settings
CORRECTIONS = 3  # of a format that locks, by what its symbols show
FIRST_FORMAT = "pm-16qam"
# The weaker principal state over the stronger: below the first there is one polarization, and
# above the second there are two. A PDL of 6 dB gives 0.25.
ONE_POLARIZATION, TWO_POLARIZATIONS = 0.08, 0.5
# In symbols of spread across the band: what the equalizer takes up, and what it cannot measure.
HARMLESS_SPREAD, UNSEEN_SPREAD = 1.5, 0.1
SUSPECT_LOSS_DB = 2  # against the SNR of the spectrum
RIVAL_SYMBOLS, PLAIN_GAIN_DB = 6000, 0.5  # so few symbols flatter a rival by 0.2 dB
PLAIN_MISFIT = 0.01  # nats a value, by which a format that is wrong trails the right one


class Excerpt:
    """Samples from the middle of a stretch, at unit power, and what their spectrum shows."""

    def __init__(self, capture: Capture, stretch: Stretch, given: Settings) -> None:
        self._capture, self._stretch = capture, stretch
        self.near = given.frequency_offset and given.frequency_offset / given.sample_rate
        self.samples = self._read(SHORTEST_EXCERPT)
        self.spectrum = Spectrum(self.samples)
        width = min(band.width for band in self.spectrum.bands(self.near))
        sps = 1 / width if given.symbol_rate is None else given.samples_per_symbol
        wanted = min(int(max(EXCERPT_SYMBOLS, _holding_pilots(given)) * sps), LONGEST_EXCERPT)
        if wanted > 1.1 * SHORTEST_EXCERPT:
            self.samples = self._read(wanted)
            self.spectrum = Spectrum(self.samples)

    def _read(self, length: int) -> np.ndarray:
        start = max((self._stretch.start + self._stretch.stop - length) // 2, self._stretch.start)
        samples = read_finite(self._capture, start, min(start + length, self._stretch.stop))
        level = np.sqrt(np.mean(np.square(np.abs(samples), dtype=float)))
        return samples / np.float32(level) if level else samples

    def clocks(self, given: Settings, wiring: Wiring) -> Iterator[Clock]:
        samples = wiring.apply(self.samples)
        spectrum = self.spectrum if wiring == STRAIGHT else Spectrum(samples)
        most = max(MOST_DISPERSION, 1.2 * abs(given.dispersion_ps_nm or 0))
        search = ClockSearch(samples, spectrum, lambda rate: most * given.delay_per_ps_nm(rate))
        rate = given.symbol_rate and 1 / given.samples_per_symbol
        found = search.candidates(spectrum.bands(self.near), rate)
        usable = (clock for clock in found if clock.rate * MOST_SAMPLES_PER_SYMBOL > 1)
        return islice(usable, MOST_CLOCKS if rate is None else 1)

    def snr(self, settings: Settings) -> float:
        """Of each polarization, roughly."""
        band = self.spectrum.bands(self.near)[0]
        share = len(self.samples) / (settings.polarizations or 2)
        return share * self.spectrum.snr(band, 1 / settings.samples_per_symbol)

    def polarizations(self) -> list[int]:
        """The counts that are possible, the likelier first."""
        if len(self.samples) == 1:
            return [1]
        ratio = self.spectrum.weaker_polarization(self.spectrum.bands(self.near)[-1])
        return [1] if ratio < ONE_POLARIZATION else [2, 1] if ratio < TWO_POLARIZATIONS else [2]


@dataclass
class Finding:
    """`settings` are complete if a symbol rate was given or found, and right if `locked`."""

    excerpt: Excerpt
    settings: Settings
    locked: bool = False
    has_clock: bool = False
    objection: str = ""
    symbols: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))  # the best effort
    warnings: list[str] = field(default_factory=list)


class Estimator:
    def __init__(self, given: Settings, most_trials: float = MOST_TRIALS) -> None:
        self._given = given
        self._trials_left = most_trials

    def search(self, capture: Capture, stretches: list[Stretch]) -> Finding:
        """`stretches` come with the most promising first."""
        failures = []
        for stretch in stretches[:MOST_STRETCHES]:
            finding = self.examine(Excerpt(capture, stretch, self._given))
            if finding.locked:
                return finding
            failures.append(finding)
            if self._trials_left <= 0:
                break
        return max(failures, key=lambda finding: finding.has_clock)

    def examine(self, excerpt: Excerpt) -> Finding:
        finding = Finding(excerpt, self._given)
        best_structure: float | None = None
        poor: list[Trial] = []
        for settings in self._hypotheses(excerpt, finding):
            if self._trials_left <= 0:
                break
            trial = self._try(excerpt, settings, probe=self._given.format is None)
            has_clock = trial.has_clock and not settings.at_symbol_rate
            if finding.settings is self._given or has_clock > finding.has_clock:
                finding.settings, finding.has_clock = settings, has_clock
                finding.symbols = trial.output
            if self._given.format is None and trial.has_clock:
                # Formats are tried anew only where the amplitudes have become much clearer.
                structure = np.inf if trial.in_lock else trial.ranking(excerpt.snr(settings))[1]
                if settings.at_symbol_rate and not self._given.at_symbol_rate:
                    best_structure = 0.0  # no clock speaks for a signal here
                if best_structure is None or structure >= 1.5 * best_structure + 30:
                    best_structure = structure
                    trial = self._identify(excerpt, trial, finding.warnings)
            elif trial.succeeded and not trial.blurred:
                trial = _checked_as_given(trial)
            if trial.succeeded and trial.blurred and _is_below_its_spectrum(excerpt, trial):
                poor.append(trial)  # Pilots hold even where one input is wired wrongly.
                self._trials_left -= 1
                continue
            if trial.succeeded:
                finding.settings = self._refined(_best_mirror_image(excerpt, trial))
                finding.locked = True
                break
            if trial.in_lock:
                finding.settings, finding.objection = settings, trial.objection
                break
        if poor and not finding.locked:
            finding.settings = max(poor, key=lambda trial: trial.snr_db).settings
            finding.locked, finding.objection = True, ""
            finding.warnings.append(
                "The SNR is well below what the spectrum shows. Unless the noise comes from the "
                "transmitter, a setting or the wiring may be wrong: pilots lock all the same."
            )
        return finding

    def _try(self, excerpt: Excerpt, settings: Settings, probe: bool = False) -> Trial:
        trial = try_settings(excerpt.samples, settings, probe)
        self._trials_left -= 1 if trial.has_clock and not trial.in_lock else CHEAP_TRIAL
        return trial

    def _hypotheses(self, excerpt: Excerpt, finding: Finding) -> Iterator[Settings]:
        """Complete settings, in the order in which they are worth a trial."""
        given, inputs = self._given, len(excerpt.samples)
        if not excerpt.samples.any():
            return
        first: dict[str, Any] = {"format": modulation(FIRST_FORMAT)}
        symbols = given.completed(inputs, **first, symbol_rate=given.sample_rate)
        if given.at_symbol_rate:
            yield symbols
            return
        may_be_symbols = (
            symbols.at_symbol_rate and symbols.can_be_tracked and not excerpt.spectrum.real
        )
        if (flat := excerpt.spectrum.is_flat()) and may_be_symbols:
            yield symbols
        wirings = [STRAIGHT]
        if inputs == 2 and not excerpt.spectrum.real:
            wirings = list(dict.fromkeys([suggested_wiring(excerpt.samples), STRAIGHT]))
        first["polarizations"] = excerpt.polarizations()[0]
        for wiring in wirings:
            for settings, clock in self._with_clocks(excerpt, replace(given, wiring=wiring), first):
                yield settings
                guessed = clock is not None and not clock.strength
                if (finding.has_clock or settings.dispersion_ps_nm) and not guessed:
                    yield from self._variants(excerpt, settings, clock)
        if may_be_symbols and not flat and not finding.has_clock:
            yield symbols

    def _with_clocks(
        self, excerpt: Excerpt, given: Settings, first: dict[str, Any]
    ) -> Iterator[tuple[Settings, Clock | None]]:
        inputs, rate = len(excerpt.samples), given.sample_rate
        band = excerpt.spectrum.bands(excerpt.near)[0]
        if excerpt.spectrum.real:
            first = {**first, "frequency_offset": band.centre * rate}
        found = False
        if None in (given.symbol_rate, given.rolloff, given.dispersion_ps_nm):
            for clock in excerpt.clocks(given, given.wiring):
                per_ps_nm = given.delay_per_ps_nm(clock.rate)
                visible = abs(clock.delay) > max(
                    HARMLESS_SPREAD / clock.rate, 2 * clock.delay_error
                )
                estimates = {
                    **first,
                    "symbol_rate": _rounded(clock.rate * rate, 7),
                    "rolloff": _rounded(clock.rolloff, 2),
                    "dispersion_ps_nm": float(round(visible * clock.delay / per_ps_nm)),
                }
                if excerpt.spectrum.real:
                    estimates["frequency_offset"] = clock.centre * rate
                settings = given.completed(inputs, **estimates)
                if settings.samples_per_symbol >= 1 + (settings.rolloff or 0):
                    found = True
                    yield settings, clock
        if not found and given.symbol_rate is not None:
            yield given.completed(inputs, **first), None

    def _variants(
        self, excerpt: Excerpt, settings: Settings, clock: Clock | None
    ) -> Iterator[Settings]:
        """What the statistics cannot rule out."""
        dispersion = settings.dispersion_ps_nm or 0.0
        if self._given.polarizations is None:
            yield from (replace(settings, polarizations=n) for n in excerpt.polarizations()[1:])
        several = len(excerpt.spectrum.bands(excerpt.near)) > 1
        if clock and several and settings.frequency_offset is None:
            yield replace(settings, frequency_offset=clock.centre * settings.sample_rate)
        if dispersion and settings.wiring != STRAIGHT:
            yield replace(settings, wiring=settings.wiring.mirrored())
        elif dispersion:  # as in a capture that is conjugated, or whose I and Q are far apart
            yield replace(settings, dispersion_ps_nm=-dispersion)
        doubtful = clock is not None and clock.delay_error * clock.rate > HARMLESS_SPREAD
        if clock and doubtful and self._given.dispersion_ps_nm is None:
            error = clock.delay_error / settings.delay_per_ps_nm(clock.rate)
            for sign in (1, -1):
                yield replace(settings, dispersion_ps_nm=round(dispersion + 2 * sign * error, 0))
        if len(excerpt.samples) == 2 and settings.wiring == STRAIGHT and not excerpt.spectrum.real:
            for wiring in WIRINGS[1:]:
                yield replace(settings, wiring=wiring)
                if dispersion and wiring.order == STRAIGHT.order:
                    yield replace(settings, wiring=wiring.mirrored())

    def _identify(self, excerpt: Excerpt, first: Trial, warnings: list[str]) -> Trial:
        """Find any format that locks, and then follow what the locked symbols show."""
        tried = {first.settings.format.name: first}

        def attempt(name: str) -> Trial:
            if name not in tried:
                tried[name] = self._try(excerpt, replace(first.settings, format=modulation(name)))
            return tried[name]

        def starts() -> Iterator[Trial]:
            yield first
            ranked, _ = first.ranking(excerpt.snr(first.settings))
            names = [name for name in ranked if name not in tried][:FORMATS_TRIED]
            yield from (attempt(name) for name in names if self._trials_left > 0)

        result = first
        for trial in starts():
            if not trial.in_lock:
                continue
            if not trial.symbols.size:  # It locks, but lacks the pilots.
                return trial
            for _ in range(CORRECTIONS):
                if (better := attempt(trial.fits[0].name)).in_lock:
                    trial = better
            if trial.blurred:
                return trial
            if (result := _against_its_rival(trial, warnings)).succeeded:
                break
        return result

    def _refined(self, trial: Trial) -> Settings:
        """A locked receiver knows the clock and the dispersion better than the search did."""
        settings = trial.settings
        if settings.at_symbol_rate or settings.symbol_rate is None:
            return settings
        if self._given.symbol_rate is None and trial.clock_ppm is not None:
            rate = _rounded(settings.symbol_rate * (1 + 1e-6 * trial.clock_ppm), 7)
            if settings.sample_rate >= rate * (1 + (settings.rolloff or 0)):
                settings = replace(settings, symbol_rate=rate)
        if self._given.dispersion_ps_nm is None and trial.dispersion_ps_nm is not None:
            spread = settings.spread(trial.dispersion_ps_nm)
            visible = spread > UNSEEN_SPREAD and abs(trial.dispersion_ps_nm) < MOST_DISPERSION
            settings = replace(
                settings, dispersion_ps_nm=float(round(visible * trial.dispersion_ps_nm))
            )
        return settings


def _holding_pilots(given: Settings) -> int:
    """So many symbols hold pilots, and some payload around them."""
    if given.frame is None:
        return 0
    positions = given.frame.positions
    return int(np.diff(positions, append=positions[0] + given.frame.frame_length).max()) * 3 // 2


def _is_below_its_spectrum(excerpt: Excerpt, trial: Trial) -> bool:
    return bool(10 ** ((trial.snr_db + SUSPECT_LOSS_DB) / 10) <= excerpt.snr(trial.settings))


def _best_mirror_image(excerpt: Excerpt, trial: Trial) -> Trial:
    """With the wrong sign of dispersion in one input or both, a receiver may lock, but poorly."""
    settings = trial.settings
    dispersion = settings.dispersion_ps_nm or 0.0
    if settings.spread(dispersion) < HARMLESS_SPREAD:
        return trial
    if not _is_below_its_spectrum(excerpt, trial):
        return trial
    rivals = [replace(settings, dispersion_ps_nm=-dispersion)]
    if len(excerpt.samples) == 2 and not excerpt.spectrum.real:
        x, y = settings.wiring.conjugated
        wirings = (replace(settings.wiring, conjugated=pair) for pair in ((x, not y), (not x, y)))
        rivals += [replace(settings, wiring=wiring) for wiring in wirings]
    length = (RIVAL_SYMBOLS + 2 * settings.spread(dispersion)) * settings.samples_per_symbol
    others = [try_settings(excerpt.samples[:, : int(length)], rival) for rival in rivals]
    best = max(others, key=lambda other: other.snr_db)
    return best if best.succeeded and best.snr_db > trial.snr_db + PLAIN_GAIN_DB else trial


def _checked_as_given(trial: Trial) -> Trial:
    """A format that was given can lock on another, and then gives figures that mean nothing."""
    base = formats.base_of(trial.settings.format.name)
    if base not in formats.BASES or formats.fits_well(trial.symbols, base):
        return trial
    best = trial.fits[0]
    own = max((fit.likelihood for fit in trial.fits if fit.base == base), default=-np.inf)
    if own < best.likelihood - PLAIN_MISFIT:
        name = trial.settings.format.name
        return replace(trial, objection=f"the symbols look like {best.name}, and not like {name}")
    return trial


def _against_its_rival(trial: Trial, warnings: list[str]) -> Trial:
    """Object if another format fits the symbols plainly better, and warn if one fits as well."""
    name = trial.settings.format.name
    own, rival = (
        next((fit for fit in trial.fits if (fit.base == formats.base_of(name)) == same), None)
        for same in (True, False)
    )
    if trial.objection or rival is None:
        return trial
    if own is None or own.likelihood < rival.likelihood - PLAIN_MISFIT:
        objection = f"the symbols look like {rival.name}, but that format does not lock"
        return replace(trial, objection=objection)
    lead = (own.likelihood - rival.likelihood) * 2 * trial.symbols.size
    if lead < formats.ALIKE or rival is trial.fits[0]:
        warnings.append(f"The formats {name} and {rival.name} fit alike; the first was used.")
    return trial


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
