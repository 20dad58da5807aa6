# SPDX-License-Identifier: GPL-3.0-or-later
"""An impairment in plain words."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..._engineering import engineering

Entry = Mapping[str, Any]


def worth_showing(entries: Sequence[Entry], count: int) -> list[Entry]:
    """So many, in their order. Those that are not undone explain the SNR, and so are kept first."""
    kept = sorted(range(len(entries)), key=lambda index: entries[index]["undone"])[:count]
    return [entries[index] for index in sorted(kept)]


def name_of(entry: Entry) -> str:
    """A few words, for a label."""
    match entry["kind"]:
        case "echo":
            where = f" in {entry['tributary']}" if entry["tributary"] else ""
            return f"an echo{where} at {engineering(entry['delay'], 's', 3)}"
        case "spur" if entry["source"]:
            return "a carrier leak" if entry["source"] == "carrier" else "a DC offset"
        case "spur":
            return f"a spur at {engineering(entry['frequency'], 'Hz', 4)}"
        case "iq_mismatch":
            return f"the {entry['end']}'s I/Q mismatch"
        case "phase_modulation":
            return f"phase modulation{_rate_of(entry)}"
    return str(entry["kind"]).replace("_", " ")


def sentence_of(entry: Entry) -> str:
    cost = f"costs {entry['cost_db']:.1f} dB" + " (undone)" * entry["undone"]
    return f"{name_of(entry)}, {_size_of(entry)}: {cost}"


def _size_of(entry: Entry) -> str:
    match entry["kind"]:
        case "jitter":
            return f"{engineering(entry['rms'], 's', 2)} rms{_rate_of(entry)}"
        case "phase_modulation":
            return f"{entry['amplitude']:.2g} rad"
        case "phase_noise":
            return f"a linewidth of {engineering(entry['linewidth'], 'Hz', 2)}"
        case "fading":
            return f"{entry['depth_db']:.1f} dB deep{_rate_of(entry)}"
        case "filtering" if entry["bandwidth"]:
            return f"{engineering(entry['bandwidth'], 'Hz', 2)} wide at 3 dB"
        case "filtering":
            return f"{entry['edge_db']:.1f} dB near the band's edges"
        case "compression":
            return f"{entry['peak_db']:.1f} dB at the peaks of the {entry['of']}"
        case "clipping":
            return f"{100 * entry['share']:.2g} % of the samples"
        case "iq_mismatch":
            return f"an image of {entry['image_db']:.0f} dB"
    return f"{entry['level_db']:.0f} dB"


def _rate_of(entry: Entry) -> str:
    return f" at {engineering(entry['frequency'], 'Hz', 3)}" if entry["frequency"] else ""
