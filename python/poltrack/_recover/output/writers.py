# SPDX-License-Identifier: GPL-3.0-or-later
"""Recovered symbols as .npy, .mat or SigMF, and the analyzer's samples as SigMF."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ..._output import check_target, naming, replacing

FORMAT_VERSION = 1
SYMBOL_BYTES = 8
SIGMF = (".sigmf-meta", ".sigmf-data")
MOST_MATLAB_SYMBOLS = 2**27 - 100  # a v5 variable holds 2 GiB


def files_of(path: Path) -> list[Path]:
    """Those that an output of this name consists of."""
    return [path.with_suffix(suffix) for suffix in SIGMF] if path.suffix in SIGMF else [path]


def check_output(path: Path, overwrite: bool, symbols: float) -> None:
    if path.suffix not in (".npy", ".mat", ".sigmf", *SIGMF):
        raise ValueError(f"{path}: the output's name must end in .npy, .mat, .sigmf or .sigmf-meta")
    if path.suffix == ".mat" and symbols > MOST_MATLAB_SYMBOLS:
        raise ValueError(
            f"a .mat file holds at most {MOST_MATLAB_SYMBOLS} symbols; use .npy or SigMF"
        )
    for target in files_of(path):
        check_target(target, overwrite)


def write_symbols(path: Path, interleaved: Path, report: dict[str, Any]) -> None:
    """`interleaved` is a scratch file beside the path, of X and Y in turn as complex64."""
    rows = report.get("polarizations") or 2
    if path.suffix.startswith(".sigmf"):
        with naming(path):
            _write_sigmf(path, interleaved, rows, report["symbol_rate"], _fields_of(report))
        return
    with replacing(path) as scratch, scratch.open("wb") as target, interleaved.open("rb") as source:
        if path.suffix == ".npy":
            shape = rows, interleaved.stat().st_size // (rows * SYMBOL_BYTES)
            npy.write_array_header_1_0(
                target, {"descr": "<c8", "fortran_order": True, "shape": shape}
            )
            shutil.copyfileobj(source, target)
        else:
            from scipy import io  # slow to import

            symbols = np.fromfile(source, np.complex64).reshape(-1, rows).T
            io.savemat(
                target,
                {
                    "symbols": symbols,
                    "symbol_rate": report["symbol_rate"],
                    "format": report["format"],
                    "format_version": FORMAT_VERSION,
                },
            )


def write_samples(path: Path, samples: np.ndarray, sample_rate: float, gaps: list[int]) -> Path:
    """A new recording, with a channel for each row. Returns the name of its metadata."""
    path = path.with_suffix(SIGMF[0]) if path.suffix in SIGMF else Path(f"{path}{SIGMF[0]}")
    if not samples.size:
        raise ValueError("there are no samples")
    for target in files_of(path):
        if target.exists():
            raise FileExistsError(f"{target} exists; choose another name")
        check_target(target, overwrite=False)
    with naming(path), tempfile.TemporaryDirectory(prefix=".poltrack-", dir=path.parent) as folder:
        interleaved = Path(folder, "samples")
        interleaved.write_bytes(samples.T.astype("<c8").tobytes())
        fields = {"core:description": "The analyzer's last samples, a channel for each input"}
        _write_sigmf(path, interleaved, len(samples), sample_rate, fields, gaps)
    return path


def _fields_of(report: dict[str, Any]) -> dict[str, Any]:
    return {
        "core:description": "Recovered symbols at unit power, a channel for each polarization",
        "core:extensions": [
            {"name": "poltrack", "version": f"{FORMAT_VERSION}.0.0", "optional": True}
        ],
        "poltrack:format": report["format"],
        "poltrack:format_version": FORMAT_VERSION,
    }


def _write_sigmf(
    path: Path,
    interleaved: Path,
    rows: int,
    rate: float,
    fields: dict[str, Any],
    gaps: Sequence[int] = (),
) -> None:
    from sigmf import SigMFFile  # slow to import

    data = interleaved.rename(interleaved.with_name(path.with_suffix(".sigmf-data").name))
    recording = SigMFFile(
        data_file=data,
        global_info={
            "core:datatype": "cf32_le",
            "core:num_channels": rows,
            "core:sample_rate": rate,
            "core:recorder": "gr-poltrack",
            **fields,
        },
    )
    for start in (0, *gaps):
        recording.add_capture(start)
    if path.suffix == ".sigmf":
        with replacing(path) as scratch:
            recording.archive(str(scratch))
        return
    with replacing(path.with_suffix(".sigmf-meta")) as scratch:
        scratch.write_text(recording.dumps(pretty=True))
        data.replace(path.with_suffix(".sigmf-data"))
