# SPDX-License-Identifier: GPL-3.0-or-later
"""Mixed-up cables: which of four real channels form X and Y, and with which signs."""

from dataclasses import dataclass, replace

import numpy as np

from .spectrum import FEWEST_BINS, short_spectra

TRIBUTARIES = ("XI", "XQ", "YI", "YQ")
PLAIN_EVIDENCE = 2  # how much better a wiring must explain the spectrum to be tried first


@dataclass(frozen=True)
class Wiring:
    order: tuple[int, ...] = (0, 1, 2, 3)
    conjugated: tuple[bool, bool] = (False, False)

    def apply(self, samples: np.ndarray) -> np.ndarray:
        if self == STRAIGHT:
            return samples
        rows = tributaries(samples)[list(self.order)]
        wired = np.empty_like(samples)
        wired.real = rows[::2]
        wired.imag = rows[1::2] * np.where(self.conjugated, -1, 1).astype(np.float32)[:, None]
        return wired

    def mirrored(self) -> "Wiring":
        """It gives the same link with the opposite carrier offset and dispersion."""
        return replace(self, conjugated=(not self.conjugated[0], not self.conjugated[1]))

    def warnings(self) -> list[str]:
        found = []
        if self.order != STRAIGHT.order:
            places = ", ".join(str(index + 1) for index in self.order)
            found.append(
                f"The channels are out of order: numbers {places} were taken as XI, XQ, YI, YQ."
            )
        if any(self.conjugated):
            found.append(
                "In one polarization I and Q are exchanged, or one of them is inverted: "
                f"the input {'XY'[self.conjugated.index(True)]} was conjugated."
            )
        return found


STRAIGHT = Wiring()
# Every other wiring is one of these, but for a rotation or a conjugation of the whole field.
WIRINGS = tuple(
    Wiring(order, (False, conjugated))
    for order in ((0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2))
    for conjugated in (False, True)
)


def tributaries(samples: np.ndarray) -> np.ndarray:
    return np.array([part for row in samples for part in (row.real, row.imag)])


def suggested_wiring(samples: np.ndarray) -> Wiring:
    """A carrier offset makes the spectrum lopsided, which only the right wiring shows in full."""
    size = min(FEWEST_BINS // 2, samples.shape[1])
    frames = short_spectra(tributaries(samples), size)
    cross = np.einsum("atf,btf->abf", frames, frames.conj())
    total = np.einsum("aaf->f", cross).real
    quadrature = cross.imag / (total + 1e-3 * total.max() + 1e-300)

    def asymmetry(wiring: Wiring) -> float:
        xi, xq, yi, yq = wiring.order
        sign = -1 if wiring.conjugated[1] else 1
        return float(np.sum((quadrature[xi, xq] + sign * quadrature[yi, yq]) ** 2))

    best = max(WIRINGS, key=asymmetry)
    return best if asymmetry(best) > PLAIN_EVIDENCE * asymmetry(STRAIGHT) else STRAIGHT
