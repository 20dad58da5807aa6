# SPDX-License-Identifier: GPL-3.0-or-later
"""Rohde & Schwarz RTO, RTE and RTP: settings as XML in NAME.bin, and samples in NAME.Wfm.bin.

RigolWFM reads such a file only whole, and refuses a history of several acquisitions. The samples
are a plain array, so they are read here.
"""

import re
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np

from ..channel import joined, lane_of
from ..contents import SHORTEST_CHANNEL, Contents
from ..storage import METADATA_LIMIT, FileArray, as_input, check_extent, check_limit

HEADER_BYTES = 8
VALUE_TYPES = {"INT8BIT": "i1", "INT16BIT": "<i2", "FLOAT": "<f4", "XYDOUBLEFLOAT": "<f4"}
TIME_BYTES = 8  # of a time stamp before an acquisition, or of the time before each sample


@dataclass(frozen=True)
class Settings:
    tags: dict[str, dict[str, str]]

    def text(self, name: str, slot: str | None = None) -> str:
        """An export of several channels has a value for each slot."""
        return self.tags[f"MultiChannel{name}"][slot] if slot else self.tags[name]["Value"]

    def number(self, name: str, slot: str | None = None) -> float:
        return float(self.text(name, slot))

    def is_on(self, name: str, state: str = "_ON") -> bool:
        return self.tags.get(name, {}).get("Value", "").endswith(state)

    def slots(self) -> list[str | None]:
        if not self.is_on("MultiChannelExport"):
            return [None]
        states = self.tags["MultiChannelExportState"].items()
        return [key for key, state in states if key.startswith("I_") and state.endswith("_ON")]


def read(contents: Contents) -> None:
    path = contents.path
    check_limit(path.stat().st_size, METADATA_LIMIT, "its settings")
    elements = reversed(list(ElementTree.parse(path).iter()))  # the first of a name counts
    settings = Settings({element.get("Name", ""): element.attrib for element in elements})
    halves = [path.with_suffix(suffix) for suffix in (".Wfm.bin", ".wfm.bin", ".WFM.BIN")]
    data = next((as_input(half) for half in halves if half.is_file()), None)
    if data is None:
        raise ValueError(f"a file that belongs to it, {halves[0].name}, is missing")
    signal_format = settings.text("SignalFormat").rpartition("_")[2]
    if signal_format not in VALUE_TYPES or "MINMAX" in settings.text("TraceType").replace("_", ""):
        raise ValueError("it holds a digital or envelope record, and not samples")

    value, slots = np.dtype(VALUE_TYPES[signal_format]), settings.slots()
    skipped = TIME_BYTES // value.itemsize if signal_format.startswith("XY") else 0
    # The instrument keeps this setting in every file, but applies it to whole numbers alone.
    if settings.is_on("ByteOrder", "MSB_FIRST") and value.kind == "i":
        value = value.newbyteorder(">")
    stored, leading, length, count = (
        int(settings.number(name))
        for name in (
            "SignalHardwareRecordLength",
            "LeadingSettlingSamples",
            "RecordLength",
            "NumberOfAcquisitions",
        )
    )
    check_extent(leading, length, stored)
    if min(count, len(slots)) < 1 or length < SHORTEST_CHANNEL:
        raise EOFError("its settings announce no waveform")
    row = (skipped + len(slots)) * value.itemsize
    size = data.stat().st_size - HEADER_BYTES
    stamp = TIME_BYTES * (settings.is_on("TimestampState") and size % (stored * row) > 0)
    # The instrument's history may hold fewer acquisitions than were asked for.
    found, rest = divmod(size, stamp + stored * row)
    if rest or not 0 < found <= count:
        raise EOFError(f"{data.name} has {size} bytes of samples, and not {count * stored * row}")
    if found < count:
        contents.warnings.append(f"It holds {found} of the {count} acquisitions that it announces.")
    first, shape = HEADER_BYTES + stamp + leading * row, (length, skipped + len(slots))
    records = [FileArray(data, value, shape, first + k * size // found) for k in range(found)]

    start = settings.number("XStart")
    interval = (settings.number("XStop") - start) / length
    for lane, slot in enumerate(slots, skipped):
        source = settings.text("Source", slot).removeprefix("eRS_SIGNAL_SOURCE_")
        name = re.sub(r"_TR1$|W1$", "", source)
        channel = joined([lane_of(name, name, record, 0, lane) for record in records])
        if value.kind == "i":
            division = settings.number("VerticalScale", slot)
            screen = division * settings.number("VerticalDivisionCount")
            centre = settings.number("VerticalOffset", slot)
            centre -= division * settings.number("VerticalPosition", slot)
            channel = channel.scaled(screen / settings.number("NofQuantisationLevels"), centre)
        contents.channels.append(channel.timed(interval, start))
