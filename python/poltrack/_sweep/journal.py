# SPDX-License-Identifier: GPL-3.0-or-later
"""The record of finished tasks, from which an interrupted sweep resumes.

It is JSON Lines: a header with the format version and the settings, then one line a task.
"""

import fcntl
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

from .._output import naming
from .tasks import Counts, Task

FORMAT_VERSION = 1
NAME = "journal.jsonl"


class Journal:
    """Without a file, it remembers nothing."""

    def __init__(
        self, file: IO[bytes] | None = None, finished: dict[str, Counts] | None = None
    ) -> None:
        self._file = file
        self._finished = finished or {}

    def find(self, task: Task) -> Counts | None:
        return self._finished.get(task.key) if self._finished else None

    def record(self, task: Task, counts: Counts) -> None:
        if self._file:
            _append(self._file, {"task": task.key, "counts": asdict(counts)})


@contextmanager
def open_journal(
    folder: Path | None, settings: dict[str, Any], results: Sequence[str]
) -> Iterator[Journal]:
    """`results` names the files to come, which only a sweep that owns the folder may replace."""
    if folder is None:
        yield Journal()
        return
    path = folder / NAME
    if not path.exists() and (taken := [name for name in results if (folder / name).exists()]):
        raise FileExistsError(
            f"{folder / taken[0]} exists, and no journal says that it is this sweep's"
        )
    folder.mkdir(parents=True, exist_ok=True)
    with path.open("a+b", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError(f"another sweep is running in {folder}") from None
        file.seek(0)
        *lines, torn = file.read().split(b"\n")
        header = {"format_version": FORMAT_VERSION, "settings": settings}
        if not lines and not json.dumps(header).encode().startswith(torn):
            raise ValueError(f"{path} is not a sweep's journal")
        finished = _read(path, lines, json.loads(json.dumps(settings))) if lines else {}
        file.truncate(file.tell() - len(torn))  # a kill may have cut the last line short
        if not lines:
            _append(file, header)
        yield Journal(file, finished)


def _append(file: IO[bytes], entry: dict[str, Any]) -> None:
    line = json.dumps(entry).encode() + b"\n"
    with naming(Path(file.name)):
        while line:  # a disk that fills takes a part
            line = line[file.write(line) :]


def _read(path: Path, lines: list[bytes], settings: dict[str, Any]) -> dict[str, Counts]:
    try:
        header, *entries = map(json.loads, lines)
        version, stored = header["format_version"], header["settings"]
        if version <= FORMAT_VERSION:
            finished = {entry["task"]: Counts(**entry["counts"]) for entry in entries}
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged, or not a sweep's journal ({error})") from None
    if version > FORMAT_VERSION:
        raise ValueError(f"{path} has format version {version}; update gr-poltrack to read it")
    if differences := list(_differences(stored, settings)):
        raise ValueError(
            f"{path.parent} holds a sweep with other settings: {'; '.join(differences)}. "
            "Use those, or another folder"
        )
    return finished


def _differences(stored: Any, wanted: Any, name: str = "") -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(wanted, dict):
        if stored.keys() == wanted.keys():
            for key in stored:
                yield from _differences(stored[key], wanted[key], f"{name}.{key}".lstrip("."))
            return
        stored, wanted = list(stored), list(wanted)
    if stored != wanted:
        yield f"{name or 'the kind of run'} was {stored!s:.200}, and is now {wanted!s:.200}"
