# SPDX-License-Identifier: GPL-3.0-or-later
"""The reports of many captures as one table: on the terminal, as CSV or as JSON."""

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..._engineering import engineering
from ..._output import check_target, write_json, write_text
from ..report import Report, best_snr_db, mean_snr_db
from .limits import sentence_of
from .names import format_of, reworded

FORMAT_VERSION = 1
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run such a cell
Row = dict[str, Any]  # `files`, `against` and `error`, and a report if there is one


def row_of(files: Sequence[Path], report: Report | None, error: str) -> Row:
    head = {"files": [str(path) for path in files], "against": None, "error": error or None}
    return head | dict(report or {"locked": False, "warnings": []})


def document_of(rows: list[Row], against: str | None) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "against": against, "captures": rows}


def check_table(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in (".csv", ".json"):
        raise ValueError(f"{path}: a table's name must end in .csv or .json")
    check_target(path, overwrite)


def write_table(path: Path, rows: list[Row], against: str | None = None) -> None:
    if path.suffix.lower() == ".json":
        write_json(path, document_of(rows, against))
        return
    flat = [dict(_cells("", row | {"format_version": FORMAT_VERSION})) for row in rows]
    # The fullest row sets the order. A null that other rows expand into columns needs none.
    names = list(dict.fromkeys(name for row in sorted(flat, key=len, reverse=True) for name in row))
    parents = {name.rpartition(".")[0] for name in names}
    text = io.StringIO()
    writer = csv.DictWriter(text, [n for n in names if n not in parents], extrasaction="ignore")
    writer.writeheader()
    writer.writerows(flat)
    write_text(path, text.getvalue())


def _cells(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Nested keys are joined by dots, and the entries of a pair get columns of their own."""
    if isinstance(value, dict):
        for key, entry in value.items():
            yield from _cells(f"{name}.{key}".lstrip("."), entry)
    elif name == "impairments":
        yield name, "; ".join(map(sentence_of, value))
    elif name == "segments":
        yield name, "; ".join(f"{first} to {end}" for first, end in value)
    elif isinstance(value, list | tuple) and all(isinstance(entry, str) for entry in value):
        yield from _cells(name, "; ".join(value))
    elif isinstance(value, list | tuple):
        endings = ("low", "high") if name.endswith("interval") else ("x", "y")
        yield from _cells(name, dict(zip(endings, value, strict=False)))
    elif isinstance(value, str):
        text = value.encode(errors="backslashreplace").decode()
        yield name, "'" + text if text.startswith(FORMULA_STARTS) else text
    else:
        yield name, value


def said_of(row: Row, text: str) -> str:
    """As a reader should see it. A capture that could not be read has no report."""
    return reworded(text, row) if "sample_rate" in row else text


def title_of(row: Row) -> str:
    return str(row["files"][0]) + (f", carrier {row['carrier']}" if "carrier" in row else "")


def summary_of(rows: list[Row], against: str | None) -> list[tuple[str, ...]]:
    """A heading, and the main figures of each capture."""
    heading = ("capture", against or "", "format", "symbol rate", "SNR (dB)", "BER", "")
    lines: list[tuple[str, ...]] = [heading]
    for row in rows:
        figures = ["", "", "", ""]
        if row["locked"]:
            report: Any = row
            ber = (row.get("reference") or {}).get("ber")
            figures = [
                format_of(row),
                engineering(row["symbol_rate"], "Bd", 5),
                f"{mean_snr_db(best_snr_db(report)):.2f}",
                "" if ber is None else f"{ber:.3g}",
            ]
        value = "" if row["against"] is None else f"{row['against']:g}"
        lines.append((title_of(row), value, *figures, said_of(row, row["error"] or "")))
    columns = [column for column in zip(*lines, strict=True) if any(column[1:])]
    return list(zip(*columns, strict=True))
