# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep is to measure."""

from dataclasses import dataclass, replace
from typing import Any

from .._link import Link
from .._link.metrics import EQUIVOCATION, LOSSES, Target
from .._link.paper import PAPERS_TARGET, nominal_esn0_db
from .._link.quantities import WAVEFORM, WAVEFORM_DEFAULTS
from .._link.receivers import OWN, PILOT_TRACKER, WHOLE, Receiver
from .axis import SYMBOL_INDEX, Axis

PENALTY, NET_GMI = "penalty", "net_gmi"
METRICS = (*LOSSES, NET_GMI, PENALTY)


def whole(name: str, value: Any, lowest: int, highest: int = 10**15) -> int:
    try:
        if lowest <= value <= highest and value == int(value):
            return int(value)
    except TypeError:
        pass
    raise ValueError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")


@dataclass(frozen=True)
class Case:
    """One receiver on one link."""

    link: Link
    receiver: Receiver
    blind: bool


@dataclass(frozen=True)
class Plan:
    over: str
    values: tuple[float, ...]
    links: tuple[Link, ...]  # one for each format
    receivers: tuple[Receiver, ...]
    tolerance: bool = False
    errors: int = 1000
    max_symbols: int = 100_000_000
    realizations: int = 1000
    blind: bool = False
    seed: int = 0
    link_symbols: int = 65_536
    target: Target = PAPERS_TARGET
    required_snr: bool = False
    metric: str | None = None  # None if none was asked for
    penalty_db: float | None = None  # that set the links' noise, unless the user did
    tied: tuple[str, ...] = ()  # as in Axis

    @property
    def axis(self) -> Axis:
        return Axis(self.over, self.tied)

    @property
    def searches(self) -> bool:
        return self.tolerance or self.required_snr

    @property
    def judged_by(self) -> str:
        """The metric that a penalty or a search is of."""
        if self.searches or self.metric in (None, PENALTY):
            return self.target.metric
        return "gmi" if self.metric == NET_GMI else str(self.metric)

    @property
    def asks_for_new_figures(self) -> bool:
        """Whether it needs more than the SER, which is all that the first release judged by."""
        return self.metric not in (None, "ser") or self.target != PAPERS_TARGET or self.required_snr

    @property
    def measures_information(self) -> bool:
        """Whether the GMI gets full effort, and not only a sparse sample."""
        return LOSSES[self.judged_by] == EQUIVOCATION

    def case(self, link: Link, receiver: Receiver, value: float | None = None) -> Case:
        """At a value of the axis, with only those settings of the link that the receiver meets."""
        if value is not None:
            link, receiver = self.axis.link_at(link, value), self.axis.receiver_at(receiver, value)
        if link.waveform or receiver.kind == WHOLE:
            link = link.changed(**WAVEFORM_DEFAULTS | dict(link.waveform))
        if not receiver.uses_pilots:
            link = replace(link, framing=())
        elif link.differential:
            link = replace(link, differential=False)
            if self.tolerance and self.penalty_db is not None:
                link = replace(link, esn0_db=nominal_esn0_db(link, self.target, self.penalty_db))
        always_blind = bool(link.waveform) or receiver.kind == PILOT_TRACKER
        return Case(link, receiver, self.blind or always_blind or self.over == SYMBOL_INDEX)

    @property
    def has_pilots(self) -> bool:
        return bool(self.links[0].framing)

    @property
    def has_waveforms(self) -> bool:
        given = self.over in WAVEFORM or bool(self.links[0].waveform)
        return given or any(receiver.kind == WHOLE for receiver in self.receivers)

    @property
    def code(self) -> dict[str, str]:
        """The digest of each receiver that is the user's own."""
        return {each.label: each.code for each in self.receivers if each.kind == OWN}

    def settings(self) -> dict[str, Any]:
        """All that decides the result, as it is stored."""
        swept = "esn0_db" if self.axis.is_noise or self.required_snr else None
        links = {
            link.format: {
                name: value
                for name, value in link.settings().items()
                if name not in (self.over, swept)
            }
            for link in self.links
        }
        stored = {name: value for name, value in vars(self).items() if name != "tied"}
        return stored | {
            "links": links,
            "receivers": tuple(receiver.label for receiver in self.receivers),
            "target": str(self.target),
            "receiver_code": self.code,
        }


def shown_figure(settings: dict[str, Any]) -> str:
    """The key of the points' figure that the sweep is about."""
    if settings["tolerance"]:
        return "tolerance"
    if settings["metric"] == PENALTY:
        return "penalty_db"
    if settings["required_snr"]:
        return "required_snr_db"
    return str(settings["metric"] or settings["target"].partition("=")[0])
