# SPDX-License-Identifier: GPL-3.0-or-later
"""HDF5: as Keysight's oscilloscopes write it, as MATLAB v7.3 does, and plain."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..channel import Channel, Place, joined, lane_of, numbers_in
from ..contents import MOST_CHANNELS, Contents
from ..storage import as_input, check_size

MATLAB_NUMBERS = (b"double", b"single", b"int", b"uint", b"logical")
GREATEST_COMPRESSION = 10_000  # ten times what deflate makes of zeros
# References can form a loop.
MOST_MATLAB_ITEMS = 100_000
DEEPEST_NESTING = 32


@dataclass(frozen=True)
class Dataset:
    """Gives complex numbers for MATLAB's pairs. The file stays open while this is in use."""

    stored: Any

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.stored.shape or ())

    @property
    def dtype(self) -> np.dtype:
        is_pair = self.stored.dtype.names == ("real", "imag")
        return np.dtype(complex if is_pair else self.stored.dtype)

    def __getitem__(self, where: Any) -> np.ndarray:
        values = self.stored[where]
        if self.stored.dtype.names:
            return np.asarray(values["real"] + 1j * values["imag"])
        return np.asarray(values)


def _is_written(contents: Contents, place: Place, stored: Any) -> bool:
    """A dataset may announce any size and hold nothing, and would then read as endless zeros."""
    if stored.shape is None:
        return False
    _note_sources(stored)
    if stored.chunks:  # a chunk is inflated whole
        check_size(math.prod(stored.chunks) * stored.dtype.itemsize)
    size = math.prod(stored.shape) * stored.dtype.itemsize
    if stored.is_virtual or size <= GREATEST_COMPRESSION * stored.id.get_storage_size():
        return True
    contents.others.append(f"{contents.name_of(place)} (announced, but not written)")
    return False


def _note_sources(stored: Any) -> None:
    """A dataset may be linked from another file, or keep its values in others."""
    home = as_input(Path(stored.file.filename))
    names = [name for name, *_ in stored.external or ()]
    names += [source.file_name for source in stored.virtual_sources()] if stored.is_virtual else []
    for name in names:  # The library looks in both places.
        as_input(Path(name))
        as_input(home.parent / name)


def _add_attributes(contents: Contents, place: Place, item: Any) -> None:
    for key in item.attrs:
        if item.attrs.get_id(key).dtype.kind in "iuf" and item.attrs.get_id(key).shape is not None:
            values = np.ravel(item.attrs[key])
            if values.size:
                contents.add_setting((*place, key), *map(float, values))


def read(contents: Contents) -> None:
    contents.separator = "/"
    file = h5py.File(contents.path, "r")
    items: list[tuple[str, Any]] = []
    file.visititems(lambda name, item: items.append((name, item)))
    _add_attributes(contents, (), file)
    records = defaultdict(list)
    for name, item in items:
        place = tuple(name.split("/"))
        is_data = isinstance(item, h5py.Dataset) and _is_written(contents, place, item)
        if is_data and place[0] == "Waveforms" and "XInc" in item.parent.attrs and item.ndim == 1:
            records[place[1]].append(_keysight_record(place[-1], item))
            continue
        _add_attributes(contents, place, item)
        if is_data:
            contents.add_array(place, Dataset(item))
    for name, segments in records.items():
        contents.kind = "Keysight HDF5"
        segments.sort(key=lambda segment: numbers_in(segment.name))
        contents.channels.append(replace(joined(segments), name=name, array=name))
        contents.parts += segments if len(segments) > 1 else []


def _keysight_record(name: str, stored: Any) -> Channel:
    settings = stored.parent.attrs
    start = float(settings["XOrg"]) if "XOrg" in settings else None
    record = lane_of(name, name, Dataset(stored)).timed(float(settings["XInc"]), start)
    if stored.dtype.kind in "iu":
        return record.scaled(float(settings.get("YInc", 1)), float(settings.get("YOrg", 0)))
    if stored.dtype.kind != "f":
        raise EOFError(f"{name} holds no numbers")
    return record


def read_matlab(contents: Contents) -> None:
    file = h5py.File(contents.path, "r")
    waiting = [((name,), file.get(name)) for name in reversed(list(file)) if name[0] != "#"]
    for _ in range(MOST_MATLAB_ITEMS):
        if not waiting:
            return
        waiting += reversed(_add_matlab(contents, file, *waiting.pop()))
    raise ValueError(f"it holds more than {MOST_MATLAB_ITEMS} items; save the capture alone")


def _add_matlab(contents: Contents, file: Any, place: Any, item: Any) -> list[tuple[Any, Any]]:
    """Returns what a struct or a cell array holds."""
    if item is None or len(place) > DEEPEST_NESTING:
        raise EOFError(f"{place[0]} refers to nothing, or to itself")
    name = contents.name_of(place)
    matlab_class = np.bytes_(item.attrs.get("MATLAB_class", b""))
    if {"MATLAB_empty", "MATLAB_sparse", "MATLAB_object_decode"} & set(item.attrs):
        contents.others.append(name + " (a MATLAB object)" * ("MATLAB_object_decode" in item.attrs))
    elif isinstance(item, h5py.Group):
        return [((*place, field), item.get(field)) for field in item]
    elif not isinstance(item, h5py.Dataset) or not _is_written(contents, place, item):
        pass
    elif matlab_class.startswith(MATLAB_NUMBERS):
        contents.add_array(place, Dataset(item))
    elif h5py.check_ref_dtype(item.dtype) and item.size <= MOST_CHANNELS:
        targets = enumerate((file[reference] for reference in np.ravel(item[()])), 1)
        if matlab_class == b"cell":
            return [((*place, f"{{{number}}}"), target) for number, target in targets]
        # A field of a struct array refers to its value in each element.
        return [((*place[:-1], f"({number})", place[-1]), target) for number, target in targets]
    else:
        contents.others.append(name)
    return []
