# SPDX-License-Identifier: GPL-3.0-or-later
"""What recovered symbols show by themselves."""

import numpy as np

from .. import _native

# Bits a polarization by which the decisions' entropy may fall short of the format's.
SHAPED_SHORTFALL = 0.05

# With more noise than this, in squared distances between neighbouring points, one decision in seven
# on I or Q is wrong, and they show neither the SNR nor the format. Only pilots lock there.
BLURRING_NOISE = 0.23

# The decisions' SNR may be this much below the pilots' without a doubt about the format.
DISAGREEMENT_DB = 1.0


def is_blurred(format: _native.modulation, snr_db: float) -> bool:
    """Whether decisions say nothing at this SNR."""
    points = np.unique(format.points.round(5))
    nearest = min(np.partition(abs(points - point), 1)[1] for point in points)
    return bool(10 ** (-snr_db / 10) > BLURRING_NOISE * nearest**2)


class BlindQuality:
    """EVM is against the decisions. The SNR allows for those that are wrong."""

    def __init__(self, format: _native.modulation, polarizations: int = 2) -> None:
        self._format = format
        self._statistics = _native.blind_statistics(format)
        self._error_energy = np.zeros(polarizations)
        self._symbols = 0

    def add(self, symbols: np.ndarray) -> list[float]:
        """Returns each polarization's SNR in dB over these symbols."""
        energy = np.array(self._statistics.add(list(symbols))[: len(symbols)])
        self._error_energy += energy
        self._symbols += symbols.shape[1]
        return self._snr_db(energy / max(symbols.shape[1], 1))

    def report(self) -> dict[str, list[float]]:
        error = self._error()
        return {"snr_db": self._snr_db(error), "evm_percent": (100 * np.sqrt(error)).tolist()}

    def warnings(self) -> list[str]:
        if self._shortfall() <= SHAPED_SHORTFALL:
            return []
        return [
            f"The decisions have an entropy of {self._statistics.entropy() / 2:.2f} bits a "
            f"polarization, less than {self._format.name}: it is shaped, or a short pattern."
        ]

    def _error(self) -> np.ndarray:
        return self._error_energy / max(self._symbols, 1)

    def _snr_db(self, errors: np.ndarray) -> list[float]:
        # Single precision cannot show more than 150 dB.
        noise = [max(self._statistics.noise_power(error), 1e-15) for error in errors]
        return [float(-10 * np.log10(power)) for power in noise]

    def _shortfall(self) -> float:
        return (_native.decider(self._format).entropy - self._statistics.entropy()) / 2
