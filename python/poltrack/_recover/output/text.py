# SPDX-License-Identifier: GPL-3.0-or-later
"""A report as rows of a label and a text, for the terminal and the page."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from ..._engineering import engineering, prefix_for
from .. import reference
from ..report import Report
from .limits import sentence_of, worth_showing
from .names import Status, format_of, is_radio, reworded

Rows = list[tuple[str, str]]
Style = Callable[[float], str]
ENDS = {"transmitter": "Tx", "receiver": "Rx"}
TIME_RESOLUTION = 3e-3  # symbols, to which a skew or a DGD is known
MOST_LIMITS = 6  # lines of impairments
FLAGS = {
    "format": "--format",
    "symbol_rate": "--symbol-rate",
    "rolloff": "--rolloff",
    "dispersion_ps_nm": "--dispersion",
    "polarizations": "--polarizations",
}


def describe(report: Report) -> Rows:
    """All but the warnings, the cause of a failure and the files that were written."""
    rows = [("channels", ", ".join(report["channels"]))] if "channels" in report else []
    if not report["locked"]:
        return [*rows, *_carriers(report), ("lock", "no")]
    rows += (
        _settings(report)
        + _carriers(report)
        + _standard(report)
        + _pilots(report)
        + _figures(report)
    )
    if scored := report.get("reference"):
        rows += reference.describe(scored)
    return rows + _limits(report) + _measured(report)


def describe_status(status: Status) -> Rows:
    """The same for a receiver's status."""
    if not status["locked"]:
        return []
    rows = [*_settings(status), *_carriers(status), _offsets(status), _blind_snr(status)]
    if pilots := status["pilots"]:
        rows.append(("SNR, pilots", each(pilots["snr_db"], "{:.2f} dB".format)))
        rows.append(("frames", "{frames:,}, {lost_frames:,} not whole".format(**pilots)))
    return rows + _limits(status) + _measured(status)


def repeating_flags(report: Report) -> str:
    """The flags that give what was estimated."""
    values: Any = report
    flags = " ".join(
        f"{FLAGS[name]} {values[name] if name == 'format' else _short(values[name])}"
        for name in report["estimated"]
        if name != "dispersion_ps_nm" or not is_radio(report)
    )
    return reworded(flags, report)


def _short(value: float) -> str:
    return engineering(value, "", 9).replace(" ", "") if value >= 1e6 else f"{value:.9g}"


def each(values: Sequence[float | None] | None, style: Style) -> str:
    """A value for each polarization. It is empty if none is known."""
    if not values or all(value is None for value in values):
        return ""
    texts = ["unknown" if value is None else style(value) for value in values]
    return texts[0] if len(texts) == 1 else f"{texts[0]} in X, {texts[1]} in Y"


def _settings(report: Status) -> Rows:
    rows = {"format": ("format", format_of(report))}
    rows["symbol_rate"] = ("symbol rate", engineering(report["symbol_rate"], "Bd", 6))
    if report["rolloff"] is not None:
        rows["rolloff"] = ("roll-off", f"{report['rolloff']:g}")
    if report["rolloff"] is not None and not is_radio(report):
        rows["dispersion_ps_nm"] = ("dispersion", f"{report['dispersion_ps_nm']:,.0f} ps/nm")
    return [
        (label, text + " (estimated)" * (key in report["estimated"]))
        for key, (label, text) in rows.items()
    ]


def _standard(report: Report) -> Rows:
    if not (name := report["standard"]):
        return []
    rows = [("standard", f"{name.upper()}, by its pilots")]
    if not report["pilots"] or report["data_aided"]:
        rows.append(("SNR, pilots", each(report["standard_snr_db"], "{:.2f} dB".format)))
    return rows


def _pilots(report: Report) -> Rows:
    if not (pilots := report["pilots"]):
        return []
    if report["data_aided"]:
        return [("receiver", "data-aided, on the reference")]
    count = pilots["frame_length"] - pilots["payload_length"]
    frames = "{frames:,} of {frame_length:,} symbols, {lost_frames:,} not whole".format(**pilots)
    return [
        ("frames", f"{frames}; {count:,} pilots in each"),
        ("SNR, pilots", each(pilots["snr_db"], "{:.2f} dB".format)),
    ]


def _offsets(report: Status) -> tuple[str, str]:
    offsets = f"carrier {engineering(report['frequency_offset'], 'Hz')}"
    if report["clock_ppm"] is not None and "symbol_rate" not in report["estimated"]:
        offsets += f", clock {report['clock_ppm']:+.1f} ppm"
    return "offsets", offsets


def _blind_snr(report: Status) -> tuple[str, str]:
    return "SNR, blind", each(report["snr_db"], "{:.2f} dB".format)


def _figures(report: Report) -> Rows:
    lead_in = f", after {report['lead_in']:,} without data" if report["lead_in"] else ""
    data = report["symbols"] - report["lead_in"]
    pilots = report["pilots"]
    from_pilots = pilots and pilots["snr_db"] == report["snr_db"]
    blind = [] if from_pilots else [_blind_snr(report)]
    osnr = ("OSNR", f"{report['osnr_db']:.1f} dB in 12.5 GHz, from the SNR")
    if report["spectral_osnr_db"] is not None:
        osnr = ("OSNR", f"{osnr[1]}; {report['spectral_osnr_db']:.1f} dB from the noise floor")
    return [
        ("lock", f"yes, on {report['locked_share']:.1%} of {data:,} symbols{lead_in}"),
        _offsets(report),
        *blind,
        ("EVM", each(report["evm_percent"], "{:.1f} %".format)),
        *([] if is_radio(report) else [osnr]),
    ]


def _limits(report: Status) -> Rows:
    entries = report.get("impairments", [])
    lines = [sentence_of(entry) for entry in worth_showing(entries, MOST_LIMITS)]
    if len(entries) > len(lines):
        lines.append(f"and {len(entries) - len(lines)} more")
    return [("limits" * (index == 0), line) for index, line in enumerate(lines)]


def _measured(report: Status) -> Rows:
    values, rate = report["measurements"], report["symbol_rate"]

    def in_unit(unit: str) -> Style:
        return lambda value: engineering(value, unit, 2)

    styles: dict[str, tuple[str, Style]] = {
        "dispersion_ps_nm": ("CD, measured", lambda value: f"{round(value):,} ps/nm"),
        "dgd": ("DGD", _time_at(rate)),
        "pdl_db": ("PDL", _fixed(1, "dB")),
        "sop_rate": ("SOP rate", in_unit("rad/s")),
        "linewidth": ("linewidth", in_unit("Hz")),
    }
    if is_radio(report):
        del styles["dispersion_ps_nm"]
    rows = [(label, each([values[key]], style)) for key, (label, style) in styles.items()]
    for end in ENDS:
        faults = {key.removeprefix(f"{end}_"): value for key, value in values.items()}
        rows += describe_faults(end, faults, span_of(report) if end == "transmitter" else rate)
    rows.append(("carrier leak", each(values["carrier_leak_db"], _fixed(0, "dB"))))
    return [row for row in rows if row[1]]


def span_of(report: Status) -> float:
    """The band over which the transmitter is measured, which reaches to any mirror."""
    own, mirror = report["frequency_offset"], report.get("mirror")
    return float(report["symbol_rate"] + (abs(mirror["frequency_offset"] - own) if mirror else 0))


def describe_faults(end: str, faults: Status, span: float) -> Rows:
    """The I/Q faults of either end, as far as they are known from a band of this width."""
    styles = {
        "iq_skew": ("I/Q skew", _time_at(span)),
        "quadrature_deg": ("quadrature", _fixed(1, "deg")),
        "imbalance_db": ("imbalance", _fixed(2, "dB")),
    }
    rows = [(f"{ENDS[end]} {name}", each(faults[key], how)) for key, (name, how) in styles.items()]
    return [row for row in rows if row[1]]


def _carriers(report: Status) -> Rows:
    rows = []
    if (count := report.get("carrier_count") or 1) > 1:
        rows.append(("carriers", f"{count} were seen, and one of them was taken"))
    if mirror := report.get("mirror"):
        images = each(mirror["image_db"], _fixed(0, "dB"))
        place = engineering(mirror["frequency_offset"], "Hz")
        rows.append(("mirror", f"at {place}; its image of {images} is cancelled"))
    return rows


def _fixed(decimals: int, unit: str) -> Style:
    """What rounds to zero has no sign."""
    return lambda value: f"{round(value, decimals) + 0.0:.{decimals}f} {unit}"


def _time_at(symbol_rate: float) -> Style:
    resolution = TIME_RESOLUTION / symbol_rate
    prefix, factor = prefix_for(100 * resolution)
    decimals = max(-math.floor(math.log10(resolution / factor) + 0.5), 0)
    return lambda seconds: _fixed(decimals, f"{prefix}s")(seconds / factor)
