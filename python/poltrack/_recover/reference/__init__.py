# SPDX-License-Identifier: GPL-3.0-or-later
"""Scoring recovered symbols against those that were sent, however they were stored.

This package finds the reference. The error counter of `ser_probe` does all the counting.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import _native
from .alignment import Alignment, Stretch
from .finder import NoFinder, explains, is_near
from .follower import Follower
from .given import Reference, from_value, named
from .plane import Plane
from .readings import SHORTEST
from .report import ReferenceReport, describe, q_factor_db
from .rows import Row
from .sent import SentSymbols

__all__ = [
    "Reference",
    "ReferenceReport",
    "ReferenceScore",
    "Row",
    "SentSymbols",
    "describe",
    "from_value",
    "named",
]

# The squared correlation of X with a delayed Y that makes it a copy. One shared tributary
# gives 0.25.
COPY_MATCH = 0.15

# Bits a polarization by which the sent entropy may differ from the format's without a warning.
ENTROPY_TOLERANCE = 0.02


class ReferenceScore:
    """`reach` is the delay in symbols that the receiver's equalizer can bridge."""

    def __init__(
        self, format: _native.modulation, reference: Any, polarizations: int = 2, reach: int = 32
    ) -> None:
        self._format, self._polarizations, self._reach = format, polarizations, reach
        self._reference, self._position = from_value(reference), 0
        self._obstacle = "the symbols of the reference were not found in the capture"
        try:
            self._finder = self._reference.finder(format)
        except ValueError as error:  # That must not cost the blind figures.
            self._finder, self._obstacle = NoFinder(Plane(format)), str(error)
        self._follower = Follower(self._finder)

    def new_segment(self) -> None:
        """The next symbols do not continue the last ones."""
        self._follower.end_segment()

    def add(self, symbols: np.ndarray, position: int | None = None) -> None:
        """`position` is the first symbol's index in the output. The array must not change."""
        position = self._position if position is None else position
        self._follower.add(np.asarray(symbols, np.complex64), position)
        self._position = position + symbols.shape[1]

    def report(self) -> ReferenceReport | None:
        """None if the reference was not found. It ends the segment."""
        follower = self._follower
        follower.end_segment()
        if not (follower.counter and follower.first):
            return None
        totals = follower.counter.totals()
        if not totals["signal_energy"][0]:
            return None
        sources = follower.first[0].sources
        order = np.argsort([source.output for source in sources]).tolist()
        symbols, bits = totals["symbols"], totals["bits"]
        ber = totals["bit_errors"] / bits if bits else None
        measured = totals["information_symbols"]
        gmi = totals["information"] / measured if measured else None
        return {
            "polarizations": [sources[p].output for p in order],
            "kind": self._finder.kind,
            "labelling": self._finder.labelling_name,
            "conjugated": [sources[p].conjugated for p in order],
            "repeats": follower.repeats,
            "symbols": symbols,
            "unscored": follower.unscored + follower.pilots,
            "errors": totals["errors"],
            "slips": totals["slips"] + follower.jumps,
            "ser": totals["errors"] / symbols,
            "ser_interval": list(totals["ser_interval"]),
            "ser_per_polarization": [totals["polarization_errors"][p] / symbols for p in order],
            "snr_db": [totals["snr_db"][p] for p in order],
            "entropy": totals["entropy"],
            "bits": bits or None,
            "bit_errors": totals["bit_errors"] if bits else None,
            "ber": ber,
            "ber_interval": list(totals["ber_interval"]) if bits else None,
            "q_db": None if ber is None else q_factor_db(ber),
            "gmi": gmi,
            "ngmi": None if gmi is None else 1 - (totals["entropy"] - gmi) * symbols / bits,
        }

    @property
    def is_oriented(self) -> bool:
        """Whether the reference fixes the transmitter's I and Q, with their signs.

        Symbols and levels do. A labelling that was assumed or learnt leaves them open.
        """
        return bool(self._follower.first) and self._finder.kind in ("symbols", "levels")

    @property
    def sent_symbols(self) -> SentSymbols:
        """It is valid after `report`, and holds none of the recovered symbols."""
        first, finder = self._follower.first, self._finder
        polarizations = len(first[0].sources) if first else 0
        return SentSymbols(
            self._follower.spans, polarizations, finder.plane, finder.may_hold_pilots
        )

    def sent(self, start: int, stop: int) -> np.ndarray:
        """The sent symbols for these output indices, at unit power, and NaN where unknown.

        Each scored polarization has a row, in the reference's own order and orientation. It is
        valid after `report`.
        """
        return self.sent_symbols.between(start, stop)

    def cause(self) -> str:
        """Why there is no report, where there is none."""
        return self._reference.flaw() or self._obstacle

    def warnings(self, as_equalized: bool = True, blind_snr_db: Sequence[float] = ()) -> list[str]:
        """All that should make a user doubt the report, or why there is none.

        Unless `as_equalized`, X and Y have been moved far against each other since the equalizer.
        `blind_snr_db` has an entry for each output.
        """
        report, first, counter = self.report(), self._follower.first, self._follower.counter
        flaw = self._reference.flaw()
        if not (report and first and counter):
            return [f"There are only blind figures: {self.cause()}."]
        return [
            *[f"Not all could be used: {flaw}."] * bool(flaw),
            *self._on_coverage(report, counter.totals()["unmatched"]),
            *self._on_the_signal(report, *first, as_equalized),
            *self._on_the_reference(report, *first, blind_snr_db),
        ]

    def _on_coverage(self, report: ReferenceReport, unmatched: int) -> list[str]:
        found = []
        if len(report["polarizations"]) < self._polarizations:
            found.append(
                f"Only the output {'XY'[report['polarizations'][0]]} was scored: the other one is "
                "not in the reference, or carries the same symbols."
            )
        if pilots := self._follower.pilots:
            found.append(
                f"{pilots:,} symbols of the reference are no points of {self._format.name}, as "
                "pilots or NaN are not. The figures against it leave them out."
            )
        if (unscored := self._follower.unscored) >= SHORTEST:
            found.append(
                f"{unscored:,} locked symbols were not found in the reference. The "
                f"figures against it cover the other {report['symbols']:,}."
            )
        if unmatched:
            found.append(
                f"{unmatched:,} symbols within the reference's span do not match it. They count "
                "in SER, BER and GMI, but not in the SNR."
            )
        if report["slips"]:
            found.append(
                f"The reference undid {report['slips']:,} slips of rotation, X/Y order or delay. A "
                "receiver without it would have more errors."
            )
        return found

    def _on_the_signal(
        self, report: ReferenceReport, alignment: Alignment, stretch: Stretch, as_equalized: bool
    ) -> list[str]:
        found = []
        if len(set(report["conjugated"])) == 2:
            which = "XY"[report["conjugated"].index(True)]
            found.append(
                f"The output {which} is conjugated against the other: in one polarization I and Q "
                "are exchanged, or one of them is inverted. The figures allow for that."
            )
        if as_equalized and (delay := self._copy_delay(alignment, stretch)) is not None:
            found.append(
                f"Y repeats X at a delay of {delay} symbols, within the equalizer's reach. It can "
                "then combine the two, so SNR, BER and GMI may be up to 3 dB too good."
            )
        return found

    def _on_the_reference(
        self,
        report: ReferenceReport,
        alignment: Alignment,
        stretch: Stretch,
        blind_snr_db: Sequence[float],
    ) -> list[str]:
        found, plane = [], self._finder.plane
        if not explains(alignment, stretch, plane):
            found.append(
                "The reference matches only in part: the symbols are much nearer to other points. "
                "I and Q may be whole symbols apart, or the reference wrong in one of them."
            )
        elif len(blind_snr_db) and not all(
            is_near(10 ** (-aided / 10), 10 ** (-blind_snr_db[output] / 10))
            for output, aided in zip(report["polarizations"], report["snr_db"], strict=True)
        ):
            found.append(
                "The reference matches at first, but later only in part, so that SER and BER are "
                "too high. Some of its bits may slip, as those of a long PRBS with padding do."
            )
        if self._finder.labelling and (doubtful := self._finder.labelling.doubtful):
            found.append(
                f"{doubtful} labels were too rare to learn their points, which may add errors."
            )
        sent = report["entropy"] / len(report["polarizations"])
        if abs(sent - _native.decider(self._format).entropy / 2) > ENTROPY_TOLERANCE:
            found.append(
                f"The sent symbols have an entropy of {sent:.2f} bits a polarization, unlike "
                f"{self._format.name}: they are shaped otherwise, or a short pattern. The GMI "
                "allows for that, but decodes with the format's probabilities."
            )
        return found

    def _copy_delay(self, alignment: Alignment, stretch: Stretch) -> int | None:
        if len(alignment.sources) < 2:
            return None
        count, reach = 4096, self._reach
        x, y = (
            source.pattern.cyclic(stretch.start - source.start - margin, count + 2 * margin)
            for source, margin in zip(alignment.sources, (0, reach), strict=True)
        )
        correlations = np.abs([np.correlate(y, x, "valid"), np.correlate(y, x.conj(), "valid")])
        matches = correlations.max(axis=0) ** 2 / (np.vdot(x, x).real * np.vdot(y, y).real)
        return abs(int(matches.argmax()) - reach) if matches.max() > COPY_MATCH else None
