# SPDX-License-Identifier: GPL-3.0-or-later
"""Telling several captures from the several files of one."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from . import KINDS, described_by, inspect
from .channel import numbers_in
from .contents import Request
from .names import tributary_of
from .readers.raw import DTYPE_OF_SUFFIX
from .readers.sigmf_files import META, dataset_of

SUFFIXES = (
    *(suffix for kind in KINDS for suffix in kind.suffixes),
    *DTYPE_OF_SUFFIX,
    *(".wfm", ".isf", ".bin", ".dat", ".raw"),
)
# As in C1Trace00007.trc, run7_Ch2.wfm, run7_XI.csv or run7_y.npy.
CHANNEL_MARK = re.compile(
    r"(?<![a-z])(ch(annel)?[ _]?[1-8](?!\d)|c[1-8](?!\d)"
    r"|([xyhv]_?[iq]|[iq]_?[xyhv]|[iqxy])(?![a-z]))",
    re.IGNORECASE,
)
# As in run2, osnr14, 14dB, 80km or 20240101_120000. Channels are not numbered like this.
RECORDING_MARK = re.compile(
    r"(?:snr|(?<![a-z])(?:run|take|rep|trial|shot|seed))[ _=-]*\d+(?:[.,p]\d+)?"
    r"|-?\d+(?:[.,p]\d+)?_?(?:dbm?|km|[kmg]?hz|[kmg]?bd)(?![a-z])"
    r"|(?:19|20)\d\d-?\d\d-?\d\d(?:[ _t-]?\d+)*",
    re.IGNORECASE,
)


def are_named_as_channels(files: Sequence[Path]) -> bool:
    """Whether each name has its own mark of a channel, and all are of one run."""
    return _have_own_marks(files) and not _are_recordings(files)


def _have_own_marks(files: Sequence[Path]) -> bool:
    marks = {
        (tributary_of(file.stem), *(mark[0] for mark in CHANNEL_MARK.finditer(file.stem)))
        for file in files
    }
    return len(marks) == len(files) and all(map(any, marks))


def _are_recordings(files: Sequence[Path]) -> bool:
    return len({tuple(RECORDING_MARK.findall(file.stem)) for file in files}) > 1


def split_captures(
    paths: Sequence[Path],
    names: Sequence[str] = (),
    dtype: str | None = None,
    interleave: int | None = None,
    *,
    many: bool = False,
    separate: bool = False,
) -> list[list[Path]]:
    """The files of each capture. A folder stands for the captures in it.

    Where `many` are expected, only their names join files. Nothing joins `separate` ones.
    """
    files = list(dict.fromkeys(described_by(file) for path in paths for file in _files(path)))
    datasets = (dataset_of(file) for file in files if file.suffix.lower() == META)
    described = {dataset.resolve() for dataset in datasets if dataset}
    files = [
        file for file in files if file.suffix.lower() == META or file.resolve() not in described
    ]
    if separate:
        return [[file] for file in files]
    if any(name.partition(":")[0] == file.name for name in names for file in files):
        return [files]
    # An instrument may stamp each channel's file with the time at which it was saved.
    many = many or (_are_recordings(files) and not _have_own_marks(files))
    if not (many or any(path.is_dir() for path in paths)) and _is_one(files, dtype, interleave):
        return [files]
    groups = defaultdict(list)
    for file in files:
        groups[file.parent, CHANNEL_MARK.sub("*", file.stem), file.suffix].append(file)
    captures = []
    for group in groups.values():
        group.sort(key=lambda file: (numbers_in(file.name), tributary_of(file.stem)[::-1]))
        captures += [group] if _is_one(group, dtype, interleave) else [[file] for file in group]
    return captures


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [
        file
        for file in path.iterdir()
        if file.is_file()
        and file.name[0] != "."
        and (file.name.lower().endswith(SUFFIXES) or described_by(file) != file)
    ]
    if not files:
        raise ValueError(f"the folder {path} holds no file of a known kind")
    return sorted(files, key=lambda file: (numbers_in(file.name), file.name))


def _is_one(files: Sequence[Path], dtype: str | None, interleave: int | None) -> bool:
    """Whether these are few enough, and each holds too little, to be captures of their own."""
    if len(files) not in (2, 4):
        return len(files) == 1
    tributaries = 0
    for file in files:
        try:
            contents = inspect(file, Request(dtype, interleave, len(files)))
        except (ValueError, OSError):
            continue  # its error is reported when it is read
        longest = max((channel.length for channel in contents.channels), default=0)
        held = sum(1 + c.is_complex for c in contents.channels if c.length == longest)
        if held * len(files) > 4:
            return False
        tributaries += held
    return tributaries > 0
