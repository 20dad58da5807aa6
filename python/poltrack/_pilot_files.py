# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots as .npz, .mat or .csv files."""

import csv
import os
import re
from collections.abc import Callable, Mapping
from itertools import dropwhile
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from . import _native
from ._capture import kind_of, reading
from ._capture.readers.dialect import lines_of
from ._capture.readers.numpy_files import npz_variables
from ._capture.storage import check_limit
from ._output import check_target, replacing

# By the number of polarizations. A file gets the oldest version that can hold it.
FORMAT_VERSIONS = {2: 1, 1: 2}
VARIABLES = ("frame_length", "positions", "values")
COLUMNS = ("position", "xi", "xq", "yi", "yq")
SIZE_LIMIT = 2**29  # bytes, inflated; the longest frame, all of pilots, takes 250 MiB as text
SUFFIXES = (".npz", ".mat", ".csv")
SETTING = re.compile(
    r"#\s*(frame_length|format_version|pilots)\s*[=:,;\t]\s*(\d+(?:,\d{3})+\b|[^\s,;]+)", re.I
)
NAMES = re.compile(r"\bposition\b.*\b[xy]q\b|\b[xy]q\b.*\bposition\b", re.I)

Pilots = TypeVar("Pilots")


def read(name: str | os.PathLike[str], make: Callable[[int, Any, Any], Pilots]) -> Pilots:
    """The pilots in a file. Any error names the file."""
    path = _checked(name)
    kind = kind_of(path)
    with reading(path):
        _check_size(path.stat().st_size)
        if path.suffix.lower() == ".csv":
            found = _read_table(path)
        elif path.suffix.lower() == ".npz":
            found = dict(npz_variables(path, _check_size))
        elif kind and kind.name in ("MATLAB v7.3", "HDF5"):
            raise ValueError("MATLAB must save pilots with -v7, not -v7.3")
        else:
            from ._capture.readers.matlab import variables  # slow to import

            found = dict(variables(path, _check_size))
        return make(*_arguments(found))


def _check_size(size: int) -> None:
    check_limit(size, SIZE_LIMIT, "a file of pilots", "; save the pilots alone")


def write(frame: _native._pilots, name: str | os.PathLike[str], overwrite: bool) -> None:
    path = _checked(name)
    check_target(path, overwrite)
    version = FORMAT_VERSIONS[frame.polarizations]
    variables = {"format_version": version} | {key: getattr(frame, key) for key in VARIABLES}
    with replacing(path) as scratch, scratch.open("wb") as file:
        if path.suffix.lower() == ".npz":
            np.savez(file, **variables)  # type: ignore[arg-type, unused-ignore]
        elif path.suffix.lower() == ".mat":
            from scipy import io  # slow to import

            io.savemat(file, variables)
        else:
            tributaries = [part for row in frame.values for part in (row.real, row.imag)]
            header = (
                f"# format_version = {version}\n# frame_length = {frame.frame_length}\n"
                f"# pilots = {len(frame.positions)}\n" + ",".join(COLUMNS[: 1 + len(tributaries)])
            )
            table = np.column_stack([frame.positions, *tributaries])
            np.savetxt(file, table, "%.9g", ",", header=header, comments="")


def _checked(name: str | os.PathLike[str]) -> Path:
    path = Path(name)
    if path.suffix.lower() not in SUFFIXES:
        raise ValueError(f"{path}: the name of a file of pilots must end in .npz, .mat or .csv")
    return path


def _arguments(found: Mapping[str, Any]) -> tuple[int, Any, Any]:
    version = _whole_number(found.get("format_version", 1), "format_version")
    if version > max(FORMAT_VERSIONS.values()):
        raise ValueError("it was written by a later release of gr-poltrack")
    if missing := [key for key in VARIABLES if key not in found]:
        raise ValueError(f"it lacks {' and '.join(missing)}; pilots need {', '.join(VARIABLES)}")
    values = np.asarray(found["values"])
    in_columns = values.ndim == 2 and values.shape[1] == 2 != len(values)
    if in_columns and values.dtype.kind != "c":
        raise ValueError("its two real columns of values could be I and Q; give X and Y, complex")
    if values.ndim == 1 or (values.shape[1:] == (1,) and len(values) != 2):
        values = values.reshape(1, -1)
    length = _whole_number(found["frame_length"], "frame_length")
    return length, found["positions"], values.T if in_columns else values


def _whole_number(value: Any, name: str) -> int:
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "iuf" or not float(array.item()).is_integer():
        raise ValueError(f"{name} must be one whole number")
    return int(array.item())


def _read_table(path: Path) -> dict[str, Any]:
    """Comments with the settings, a line of column names, and a row for each pilot."""
    found: dict[str, Any] = {}
    numbered = []
    for number, line in lines_of(path):
        bare = line.replace('"', "").strip()
        if setting := SETTING.match(bare):
            found[setting[1].lower()] = _number(setting[2].replace(",", ""), number)
        elif bare.strip(",;\t ") and not bare.startswith("#"):
            numbered.append((number, line))
    if "frame_length" not in found:
        raise ValueError('it lacks a line such as "# frame_length = 4096"')
    # A spreadsheet may have put a title above the names.
    numbered = list(dropwhile(lambda row: not NAMES.search(row[1]), numbered))
    delimiter = max(",;\t", key=numbered[0][1].count) if numbered else ","
    rows = [
        (number, [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))])
        for number, line in numbered
    ]
    names = [cell.lower() for cell in rows[0][1]] if rows else []
    columns = COLUMNS if {"yi", "yq"} & {*names} else COLUMNS[:3]
    if any(names.count(column) != 1 for column in columns):
        raise ValueError(
            f"a row must name the columns {', '.join(COLUMNS)}, each once; one polarization has "
            "the first three"
        )
    if found.get("pilots", len(rows) - 1) != len(rows) - 1:
        raise ValueError(f"it promises {found['pilots']:g} pilots, but has {len(rows) - 1} rows")
    table = np.empty((len(rows) - 1, len(columns)))
    for index, (number, cells) in enumerate(rows[1:]):
        if len(cells) != len(names):
            raise ValueError(f"line {number} has {len(cells)} cells, not {len(names)}")
        table[index] = [_number(cells[names.index(column)], number) for column in columns]
    return found | {"positions": table[:, 0], "values": (table[:, 1::2] + 1j * table[:, 2::2]).T}


def _number(text: str, line: int) -> float:
    try:
        # A cell that still holds a comma comes from a spreadsheet with decimal commas.
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"line {line} has {text!r} where a number should be") from None
