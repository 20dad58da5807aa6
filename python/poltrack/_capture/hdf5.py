# SPDX-License-Identifier: GPL-3.0-or-later
"""HDF5: as Keysight's oscilloscopes write it, as MATLAB v7.3 does, and plain."""

from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from .contents import Contents

MATLAB_NUMBERS = (b"double", b"single", b"int", b"uint")


@dataclass(frozen=True)
class Dataset:
    """Gives complex numbers for MATLAB's pairs, and volts for Keysight's integers."""

    stored: Any
    gain: float = 1.0

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.stored.shape or ())

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(
            complex if self.stored.dtype.names == ("real", "imag") else self.stored.dtype
        )

    def __getitem__(self, where: Any) -> np.ndarray:
        values = self.stored[where]
        if self.stored.dtype.names:
            return np.asarray(values["real"] + 1j * values["imag"])
        return np.asarray(values if self.gain == 1 else values * self.gain)


def _datasets(contents: Contents) -> list[tuple[str, Any]]:
    """The file stays open for as long as one of them is in use."""
    found: list[tuple[str, Any]] = []
    file = h5py.File(contents.path, "r")
    _add_settings(contents, file)
    file.visititems(lambda name, item: found.append((name, item)))
    return [
        (name, item)
        for name, item in found
        if isinstance(item, h5py.Dataset) and item.shape is not None and not name.startswith("#")
    ]


def _add_settings(contents: Contents, item: Any) -> None:
    for key in item.attrs:
        value = np.asarray(item.attrs[key])
        if value.size == 1 and value.dtype.kind in "iuf":
            contents.add_setting(key, float(value.item()))


def read(contents: Contents) -> None:
    for name, stored in _datasets(contents):
        group = stored.parent
        _add_settings(contents, group)
        _add_settings(contents, stored)
        if name.startswith("Waveforms/") and "XInc" in group.attrs:
            contents.kind = "Keysight HDF5"
            gain = float(group.attrs.get("YInc", 1)) if stored.dtype.kind in "iu" else 1.0
            # A segmented acquisition has several in one group.
            contents.add_array(name.split("/")[1 if len(group) == 1 else -1], Dataset(stored, gain))
        else:
            contents.add_array(name, Dataset(stored))


def read_matlab(contents: Contents) -> None:
    for path, stored in _datasets(contents):
        name = path.replace("/", ".")
        if (
            bytes(stored.attrs.get("MATLAB_class", b"")).startswith(MATLAB_NUMBERS)
            and "MATLAB_empty" not in stored.attrs
        ):
            contents.add_array(name, Dataset(stored))
        else:
            contents.others.append(name)
