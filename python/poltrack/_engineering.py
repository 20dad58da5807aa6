# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers as engineers write them."""

import math

PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}


def prefix_for(value: float) -> tuple[str, float]:
    """The SI prefix that leaves one to three digits before the point, and its factor."""
    exponent = 3 * math.floor(math.log10(abs(value)) / 3) if value else 0
    exponent = min(max(exponent, min(PREFIXES)), max(PREFIXES))
    return PREFIXES[exponent], 10.0**exponent


def engineering(value: float | None, unit: str, digits: int = 4) -> str:
    if value is None or not math.isfinite(value):
        return "unknown"
    value = float(f"{value:.{digits}g}")
    prefix, factor = prefix_for(value)
    return f"{value / factor:.{max(digits, 3)}g} {prefix}{unit}"


def axis_unit(greatest: float, unit: str) -> tuple[str, float]:
    """The unit with its prefix for the label of a plot, and its factor. A ratio gets none."""
    prefix, factor = prefix_for(greatest) if unit else ("", 1.0)
    return prefix.replace("u", "µ") + unit, factor
