# SPDX-License-Identifier: GPL-3.0-or-later
"""Rohde & Schwarz .iq.tar: a tar file with settings as XML, and interleaved channels."""

from dataclasses import replace
from pathlib import PurePosixPath
from xml.etree import ElementTree

import numpy as np

from ..channel import Channel, channels_of
from ..contents import MOST_CHANNELS, Contents
from .archives import members_of

ROOT = "RS_IQ_TAR_FileFormat"
VALUE_TYPES = ("int8", "int16", "int32", "float32", "float64")
VALUES_OF_FORMAT = {"real": 1, "complex": 2, "polar": 2}


def read(contents: Contents) -> None:
    members = {PurePosixPath(name).name: file for name, file in members_of(contents.path).items()}
    # macOS adds a file of its own for each.
    names = [name for name in members if name.lower().endswith(".xml") and name[:2] != "._"]
    roots = (ElementTree.fromstring(members[name].metadata()) for name in names)
    root = next((root for root in roots if root.tag.endswith(ROOT)), None)
    if root is None:
        raise ValueError("it is a tar file without the settings of an .iq.tar, or is truncated")

    def text(name: str, default: str = "") -> str:
        if found := (root.findtext(f"{{*}}{name}") or "").strip() or default:
            return found
        raise EOFError(f"its settings lack {name}")

    def number(name: str, default: str = "") -> float:
        try:
            return float(text(name, default))
        except ValueError:
            raise EOFError(f"its {name} is no number") from None

    form, dtype = text("Format").lower(), text("DataType").lower()
    if form not in VALUES_OF_FORMAT or dtype not in VALUE_TYPES:
        raise ValueError(f"{form:.20} values of {dtype:.20} are not those of an .iq.tar")
    length, count = number("Samples"), number("NumberOfChannels", "1")
    if not (length >= 1 <= count <= MOST_CHANNELS and length.is_integer() and count.is_integer()):
        raise EOFError(f"its settings announce {length:g} samples in {count:g} channels")
    data = members.get(name := PurePosixPath(text("DataFilename")).name)
    if data is None:
        raise EOFError(f"it lacks {name:.100}, which holds its samples")
    shape = int(length), int(count) * VALUES_OF_FORMAT[form]
    values = data.array(0, np.dtype(dtype).newbyteorder("<"), shape)
    if rest := data.size - shape[0] * shape[1] * values.dtype.itemsize:
        contents.warnings.append(f"{rest:,} bytes after the samples it announces were left out.")

    contents.ordered = True
    for channel in channels_of("data", [values], is_complex=form != "real"):
        channel = _from_polar(channel) if form == "polar" else channel
        channel = channel.scaled(number("ScalingFactor", "1"))
        contents.channels.append(channel.at_rate("Clock", number("Clock")))


def _from_polar(channel: Channel) -> Channel:
    """Its two parts are the magnitude, and the phase in radians."""

    def read(start: int, stop: int) -> np.ndarray:
        values = channel.read(start, stop)
        return np.asarray(values.real * np.exp(1j * values.imag))

    return replace(channel, read=read)
