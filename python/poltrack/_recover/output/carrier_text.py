# SPDX-License-Identifier: GPL-3.0-or-later
"""The carriers of a capture as a table, and what they come to together."""

from ..._engineering import engineering
from ..report import Report, best_snr_db, mean_snr_db
from .limits import sentence_of
from .names import format_of, is_radio, reworded
from .text import Rows, describe_faults, span_of

HEADING = ("carrier", "offset", "format", "symbol rate", "roll-off", "SNR (dB)", "BER", "GMI")


def carrier_table(report: Report) -> list[tuple[str, ...]]:
    """A heading, and a row for each. A remark is the costliest limit, or why there is no lock."""
    lines: list[tuple[str, ...]] = [(*HEADING, "remark")]
    for number, carrier in enumerate(report["carriers"], 1):
        figures, remark = _figures(carrier)
        offset = engineering(offset_of(carrier), "Hz")
        lines.append((str(number), offset, *figures, remark))
    columns = [column for column in zip(*lines, strict=True) if any(column[1:])]
    return list(zip(*columns, strict=True))


def offset_of(carrier: Report) -> float | None:
    """Without lock it is the middle of the band."""
    band = carrier["band"]
    return band["centre"] if band and not carrier["locked"] else carrier["frequency_offset"]


def describe_total(report: Report) -> Rows:
    total = report["total"]
    rows = [("carriers", "{carriers}, of which {locked} have lock".format(**total))]
    if not total["locked"]:
        return rows
    rows.append(("symbol rate", engineering(total["symbol_rate"], "Bd") + " in all"))
    rows.append(("bit rate", engineering(total["bit_rate"], "bit/s") + ", before decoding"))
    if total["gmi"] is not None:
        source = "blind" if total["gmi_is_blind"] else "against the reference"
        rate = engineering(total["gmi_bit_rate"], "bit/s")
        rows.append(("GMI", f"{total['gmi']:.2f} bits a symbol in all, or {rate}; {source}"))
    if not is_radio(report):
        rows.append(("OSNR", f"{total['osnr_db']:.1f} dB in 12.5 GHz, from the SNRs"))
    for transmitter in total["transmitters"]:
        span = max(span_of(report["carriers"][index]) for index in transmitter["carriers"])
        laser = engineering(transmitter["frequency_offset"], "Hz")
        rows.append(("Tx laser", f"at {laser}, by {len(transmitter['carriers'])} mirrors"))
        rows += describe_faults("transmitter", transmitter, span)
    return rows


def carrier_warnings(report: Report) -> list[str]:
    """Each is said once, with the carriers that have it unless all do."""
    carriers = report["carriers"]
    numbers: dict[str, list[str]] = {}
    for number, carrier in enumerate(carriers, 1):
        for sentence in carrier["warnings"]:
            numbers.setdefault(reworded(sentence, carrier), []).append(str(number))
    return [
        sentence if len(own) == len(carriers) else f"Carrier {', '.join(own)}: {sentence}"
        for sentence, own in numbers.items()
    ]


def _figures(carrier: Report) -> tuple[list[str], str]:
    if not carrier["locked"]:
        return ["no lock", *[""] * 5], reworded(carrier["cause"] or "", carrier)
    scored, gmi, rolloff = carrier.get("reference"), carrier["gmi"], carrier["rolloff"]
    limits = [entry for entry in carrier["impairments"] if not entry["undone"]]
    figures = [
        format_of(carrier) + (f", {carrier['standard'].upper()}" if carrier["standard"] else ""),
        engineering(carrier["symbol_rate"], "Bd", 5),
        "" if rolloff is None else f"{rolloff:g}",
        f"{mean_snr_db(best_snr_db(carrier)):.2f}",
        f"{scored['ber']:.3g}" if scored and scored["ber"] is not None else "",
        "" if gmi is None else f"{gmi:.3f}",
    ]
    return figures, carrier.get("reference_cause") or (sentence_of(limits[0]) if limits else "")
