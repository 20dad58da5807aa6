# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF: recordings, collections and archives, with conforming datasets or others.

The sigmf package, which writes our output, is slow to import and refuses some valid files.
"""

import hashlib
import json
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ..channel import channels_of, numbers_in
from ..contents import MOST_CHANNELS, Contents
from ..storage import as_input
from .archives import PIECE, Member, members_of
from .raw import whole_samples

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
DATATYPE = re.compile(r"([cr])([iu]8|[iuf]16|[iuf]32|[iuf]64)(?:_([lb])e)?")


def _section(member: Member, key: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The whole as JSON, and the object that it must have under this key."""
    try:
        document = json.loads(member.metadata())
    except json.JSONDecodeError as error:
        raise EOFError(error) from None
    if not isinstance(document, dict) or not isinstance(document.get(key), dict):
        raise ValueError(f'it is not SigMF: it has no object "{key}"')
    return document, document[key]


Folder = Callable[[str], Member | None]


def _beside(path: Path) -> Folder:
    def find(name: str) -> Member | None:
        file = path.parent / name
        # A file system without case may have given the suffix in capitals.
        for spelling in (file, file.with_suffix(file.suffix.upper())):
            if spelling.is_file():
                return Member(as_input(spelling), spelling.stat().st_size)
        return None

    return find


def _dataset_name(stem: str, dataset: Any) -> str:
    """A dataset lies beside its metadata, whatever folder is written before its name."""
    return str(PurePosixPath(stem).parent / re.split(r"[/\\]", str(dataset))[-1])


def dataset_of(meta: Path) -> Path | None:
    """The file that core:dataset names. Damage is left for the reader to report."""
    folder = _beside(meta)
    with suppress(ValueError, OSError, EOFError, RecursionError):
        dataset = _section(_required(folder, meta.name), "global")[1].get("core:dataset")
        data = dataset and folder(_dataset_name(meta.stem, dataset))
        if data and isinstance(data.source, Path):
            return data.source
    return None


def read_recording(contents: Contents) -> None:
    _add_recording(contents, _beside(contents.path), contents.path.stem, "data")


def read_collection(contents: Contents) -> None:
    folder = _beside(contents.path)
    stems = _streams(_required(folder, contents.path.name))
    # All are noted as inputs first, since a damaged member ends the reading.
    for stem in stems:
        folder(stem + DATA)
        dataset_of(contents.path.parent / (stem + META))
    for stem in stems:
        _add_recording(contents, folder, stem, PurePosixPath(stem).name)


def read_archive(contents: Contents) -> None:
    members = {
        str(PurePosixPath(name)): member for name, member in members_of(contents.path).items()
    }
    # macOS adds a file of its own for each.
    names = [name for name in members if not PurePosixPath(name).name.startswith("._")]
    stems = [name.removesuffix(META) for name in names if name.endswith(META)]
    if not stems:
        raise EOFError(f"it holds no {META} file")
    collections = [members[name] for name in names if name.endswith(COLLECTION)]
    listed = [PurePosixPath(stem).name for member in collections for stem in _streams(member)]

    def rank(stem: str) -> tuple[int, list[int], str]:
        name = PurePosixPath(stem).name
        return listed.index(name) if name in listed else len(listed), numbers_in(name), name

    for stem in sorted(stems, key=rank):
        name = PurePosixPath(stem).name if len(stems) > 1 else "data"
        _add_recording(contents, members.get, stem, name)


def _required(folder: Folder, name: str) -> Member:
    if (member := folder(name)) is None:
        raise ValueError(f"a file that belongs to it, {name}, is missing")
    return member


def _streams(collection: Member) -> list[str]:
    """The recordings' names, which are given as objects or as pairs with their hashes."""
    streams = _section(collection, "collection")[1].get("core:streams") or []
    names = [stream["name"] if isinstance(stream, dict) else stream[0] for stream in streams]
    return list(dict.fromkeys(str(name).removesuffix(META) for name in names))


def _whole(fields: dict[str, Any], key: str, default: int = 0) -> int:
    value = fields.get(key, default)
    if not isinstance(value, int | float) or not 0 <= value < 2**64 or value != int(value):
        raise ValueError(f"{key} must be a whole number, not {value!r:.40}")
    return int(value)


def _add_recording(contents: Contents, folder: Folder, stem: str, name: str) -> None:
    document, fields = _section(_required(folder, stem + META), "global")
    dataset = fields.get("core:dataset")
    data_name = _dataset_name(stem, dataset)
    data = folder(data_name) if dataset else None
    if data is None and fields.get("core:metadata_only") and not folder(stem + DATA):
        contents.others.append(f"{PurePosixPath(stem).name} (metadata only, without samples)")
        return
    data = data or folder(stem + DATA) or _required(folder, data_name if dataset else stem + DATA)

    datatype = DATATYPE.fullmatch(str(fields.get("core:datatype")))
    if not datatype:
        raise ValueError(f"core:datatype {fields.get('core:datatype')!r:.40} is not one of SigMF's")
    kind, bits = datatype[2][0], int(datatype[2][1:])
    value = np.dtype(f"{'>' if datatype[3] == 'b' else '<'}{kind}{bits // 8}")
    count, parts = _whole(fields, "core:num_channels", 1), 2 if datatype[1] == "c" else 1
    if not 1 <= count <= MOST_CHANNELS:
        raise ValueError(f"core:num_channels must be from 1 to {MOST_CHANNELS}, not {count}")
    captures = document.get("captures") or []
    if not all(isinstance(capture, dict) for capture in captures):
        raise ValueError("its captures must be a list of objects")
    chunks, boundaries = _chunks(data, fields, captures, value, count * parts)
    if not dataset and "core:sha512" in fields:
        _check_hash(data, str(fields["core:sha512"]))

    rate = float(fields.get("core:sample_rate") or 0)
    contents.ordered = True
    for channel in channels_of(name, chunks, is_complex=parts == 2):
        label = name if count == 1 and name != "data" else channel.name
        channel = channel.centred() if kind == "u" and contents.request.centred else channel
        channel = replace(channel, name=label, boundaries=boundaries)
        contents.channels.append(channel.at_rate("core:sample_rate", rate))


def _chunks(
    data: Member, fields: dict[str, Any], captures: list[Any], value: np.dtype, lanes: int
) -> tuple[list[Any], tuple[int, ...]]:
    """The runs of samples between header bytes, and the samples at which a segment begins."""
    captures = sorted(captures, key=lambda capture: _whole(capture, "core:sample_start"))
    starts = [_whole(capture, "core:sample_start") for capture in captures]
    if starts and starts[0] >= (offset := _whole(fields, "core:offset")):
        starts = [start - offset for start in starts]
    headers = [_whole(capture, "core:header_bytes") for capture in captures]
    size = data.size - sum(headers) - _whole(fields, "core:trailing_bytes")
    length = whole_samples(size, lanes, value)

    chunks, position, first = [], 0, 0
    for start, header in [*zip(starts, headers, strict=True), (length, 1)]:
        if header and start > length:
            raise EOFError(f"a capture begins at sample {start} of {length}")
        if header and start > first:
            chunks.append(data.array(position, value, (start - first, lanes)))
            position, first = position + (start - first) * lanes * value.itemsize, start
        position += header
    pairs = zip(starts[1:], pairwise(captures), strict=True)
    boundaries = {start for start, pair in pairs if 0 < start < length and not _continues(*pair)}
    return chunks, tuple(sorted(boundaries))


def _continues(before: dict[str, Any], after: dict[str, Any]) -> bool:
    """Whether a capture says that no sample was lost before it, or only marks a packet's header."""
    if before.get("core:frequency") != after.get("core:frequency"):
        return False
    if "core:global_index" not in after:
        return bool(after.get("core:header_bytes")) and "core:datetime" not in after
    lost_before, lost_after = (
        _whole(capture, "core:global_index", start := _whole(capture, "core:sample_start")) - start
        for capture in (before, after)
    )
    return lost_before == lost_after


def _check_hash(data: Member, stated: str) -> None:
    digest = hashlib.sha512()
    for start in range(0, data.size, PIECE):
        digest.update(data.piece(start, start + PIECE))
    if digest.hexdigest() != stated.lower():
        raise EOFError("its samples do not have the checksum core:sha512")
