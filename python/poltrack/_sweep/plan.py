# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep is to measure, checked before any work starts."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from .._link import Link
from .._link.paper import nominal_link
from .._link.receivers import Receiver, whole_if_possible
from .._native import modulation

SYMBOL_INDEX = "symbol_index"
DRIFTS = ("linewidth", "pol_linewidth", "sop_rate", "frequency_offset")
QUANTITIES = ("esn0_db", *DRIFTS, "pdl_db", SYMBOL_INDEX)
LONGEST_START = 100_000


def whole(name: str, value: Any, lowest: int, highest: int = 10**15) -> int:
    try:
        if lowest <= value <= highest and value == int(value):
            return int(value)
    except TypeError:
        pass
    raise ValueError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")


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

    @classmethod
    def checked(
        cls,
        over: str,
        values: Sequence[float],
        formats: Any,
        receivers: str | Sequence[str],
        link: dict[str, Any],
        **rest: Any,
    ) -> "Plan":
        if over in link:
            raise ValueError(f"{over} cannot be both swept and fixed")
        if unknown := set(link) - {f.name for f in fields(Link)} | set(link) & {
            "format",
            "points",
            "probabilities",
        }:
            raise ValueError(f"a sweep has no argument {min(unknown)}")
        formats = [formats] if isinstance(formats, str | modulation) else list(formats)
        receivers = [receivers] if isinstance(receivers, str) else list(receivers)
        if not formats or not receivers:
            raise ValueError("formats and receivers must not be empty")
        for name, lowest in (("errors", 1), ("max_symbols", 1), ("realizations", 1)):
            rest[name] = whole(name, rest[name], lowest)
        rest["seed"] = whole("seed", rest["seed"], 0, 2**31 - 1)

        links = (
            nominal_link(format, f"custom-{n + 1}", **link) for n, format in enumerate(formats)
        )
        plan = cls(
            over,
            tuple(map(float, values)),
            tuple(dict.fromkeys(links)),
            tuple(dict.fromkeys(map(Receiver.parse, receivers))),
            **rest,
        )
        plan._check_values()
        return plan

    def _check_values(self) -> None:
        if self.over not in QUANTITIES and not any(map(self._argument_of, self.receivers)):
            raise ValueError(
                f"over must be one of {', '.join(QUANTITIES)}, or an argument of a receiver, "
                f"not {self.over!r}"
            )
        for link in self.links:
            for receiver in self.receivers:
                for value in self.values or [0]:
                    self.receiver_at(receiver, value).blocks(link)
        if self.tolerance:
            if self.over not in DRIFTS or self.values:
                raise ValueError(
                    f"a tolerance is for one of {', '.join(DRIFTS)}, and takes no values"
                )
        elif self.over == SYMBOL_INDEX:
            if len(self.values) != 1:
                raise ValueError("values must be the last symbol index alone")
            whole("the last symbol index", self.values[0], 256, LONGEST_START)
        elif not self.values:
            raise ValueError(f"values must list the {self.over} to measure at")
        else:
            for link in self.links:
                for value in self.values:
                    self.link_at(link, value).channel(seed=0)

    def link_at(self, link: Link, value: float) -> Link:
        change: dict[str, Any] = {self.over: value}
        return replace(link, **change) if self.over in QUANTITIES else link

    def receiver_at(self, receiver: Receiver, value: float) -> Receiver:
        name = self._argument_of(receiver)
        return receiver.given({name: whole_if_possible(float(value))}) if name else receiver

    def _argument_of(self, receiver: Receiver) -> str:
        """The receiver's argument that is swept, if any."""
        kind, _, name = self.over.rpartition(":")
        swept = self.over not in QUANTITIES and kind in ("", receiver.kind)
        return name if swept and name in receiver.parameters else ""

    def settings(self) -> dict[str, Any]:
        """All that decides the result, as it is stored."""
        settings = asdict(self)
        settings["links"] = {link.pop("format"): link for link in settings["links"]}
        settings["receivers"] = tuple(receiver.label for receiver in self.receivers)
        for link in settings["links"].values():
            link.pop(self.over, None)
            for unused in [name for name, value in link.items() if value == ()]:
                del link[unused]
        return settings
