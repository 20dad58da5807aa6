# SPDX-License-Identifier: GPL-3.0-or-later
"""The measures of a link's quality, and targets for them.

Each follows from a *loss*, which is positive and falls as the noise does: the SER, the BER, or
the equivocation, which is the entropy less the GMI.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

from .. import _native
from . import Link

EQUIVOCATION = "equivocation"
LOSSES = {"ser": "ser", "ber": "ber", "gmi": EQUIVOCATION, "ngmi": EQUIVOCATION}


@lru_cache(maxsize=256)
def _bits(coding: Link) -> tuple[float, int | None]:
    format = coding.modulation
    whole = len(format.probabilities) == 2**format.bits_per_symbol
    return _native.decider(format).entropy, format.bits_per_symbol if whole else None


def entropy(link: Link) -> float:
    """In bits a 4D symbol."""
    return _bits(link.coding)[0]


def label_bits(link: Link) -> int | None:
    """The bits in a label. A format whose size is no power of two has none."""
    return _bits(link.coding)[1]


def _line(link: Link, metric: str) -> tuple[float, float]:
    """The metric without any loss, and its slope against the loss."""
    if metric != "ser" and not label_bits(link):
        raise ValueError(f"{link.format} has no {metric}, as its size is no power of two")
    if metric == "ngmi":
        return 1.0, -1 / (label_bits(link) or 1)
    return (entropy(link), -1.0) if metric == "gmi" else (0.0, 1.0)


def from_loss(link: Link, metric: str, loss: float) -> float:
    best, slope = _line(link, metric)
    return best + slope * loss


@dataclass(frozen=True)
class Target:
    """A value that a metric is to reach. The default is the paper's."""

    metric: str = "ser"
    value: float = 1e-3

    @classmethod
    def parse(cls, text: str) -> "Target":
        metric, _, number = text.lower().replace(" ", "").partition("=")
        try:
            if metric in LOSSES and 0 < float(number) < math.inf:
                return cls(metric, float(number))
        except ValueError:
            pass
        raise ValueError(
            f"target must be one of {', '.join(LOSSES)} with a value above 0, "
            f"as in ber=2e-2 or ngmi=0.85, not {text!r}"
        )

    def __str__(self) -> str:
        return f"{self.metric}={self.value:.12g}"

    def loss(self, link: Link) -> float:
        best, slope = _line(link, self.metric)
        if (loss := (self.value - best) / slope) <= 0:
            raise ValueError(f"target {self} must be below {best:.6g} for {link.format}")
        return loss
