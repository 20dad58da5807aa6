# SPDX-License-Identifier: GPL-3.0-or-later
"""The quantity that a sweep varies, and what a value of it does to a link or a receiver."""

import re
from dataclasses import dataclass

from .._link import Link
from .._link.paper import at_symbol_rate
from .._link.quantities import NOISE, QUANTITIES
from .._link.receivers import Receiver, whole_if_possible
from .._native import modulation

SYMBOL_INDEX, ENTROPY, SYMBOL_RATE = "symbol_index", "entropy", "symbol_rate"
NAMES = (*QUANTITIES, ENTROPY, SYMBOL_INDEX)
LABELS = {SYMBOL_INDEX: "symbol index", ENTROPY: "entropy (bits a polarization)"}


@dataclass(frozen=True)
class Axis:
    """One of NAMES, or else ARGUMENT or RECEIVER:ARGUMENT."""

    name: str
    tied: tuple[str, ...] = ()  # the fields of a link that change with a swept symbol rate

    @property
    def is_noise(self) -> bool:
        return self.name in NOISE

    @property
    def is_argument(self) -> bool:
        return self.name not in NAMES

    @property
    def unit(self) -> str:
        quantity = QUANTITIES.get(self.name)
        return quantity.unit if quantity else "bits" * (self.name == ENTROPY)

    def link_at(self, link: Link, value: float) -> Link:
        if self.name == SYMBOL_RATE:
            return at_symbol_rate(link, value, self.tied)
        if self.name == ENTROPY:
            size = re.search(r"\d+qam", link.format)
            if link.points or not size:
                raise ValueError(f"a sweep over entropy shapes a named QAM, and not {link.format}")
            return link.changed(format=modulation(f"pcs-{size[0]}-{value!r}").name)
        return link.changed(**{self.name: value}) if self.name in QUANTITIES else link

    def receiver_at(self, receiver: Receiver, value: float) -> Receiver:
        name = self.argument_of(receiver)
        return receiver.given({name: whole_if_possible(value)}) if name else receiver

    def argument_of(self, receiver: Receiver) -> str:
        """The receiver's argument that is swept, if any."""
        owner, _, name = self.name.rpartition(":")
        meant = self.is_argument and owner in ("", receiver.kind, receiver.label)
        return name if meant and name.isidentifier() and receiver.takes(name) else ""
