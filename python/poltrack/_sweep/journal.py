# SPDX-License-Identifier: GPL-3.0-or-later
"""The record of finished tasks, from which an interrupted sweep resumes.

It is JSON Lines: a header with the format version and the settings, then one line a task.
A line with "code" gives the digests of the user's own receivers, which are also part of the
names of their tasks. A journal of version 1 stays one, so the release that began it can read it.
"""

import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

from .._output import naming
from .counts import Counts
from .tasks import Task

FORMAT_VERSION = 2
NAME = "journal.jsonl"
VERSION_1_COUNTS = 9  # the first so many fields of Counts
VERSION_1_SETTINGS = {"target": "ser=0.001", "required_snr": False}  # which it does not store
# These show in the names of the tasks that they bear on, and so may change between runs.
FREE_SETTINGS = ("metric", "penalty_db", "receiver_code")
SIZE_LIMIT = 2**32  # bytes, which hold ten million tasks


class Journal:
    """Without a file, it remembers nothing."""

    def __init__(self, file: IO[bytes] | None = None) -> None:
        self.version = FORMAT_VERSION
        self._file = file
        self._finished: dict[str, Counts] = {}
        self._code: dict[str, str] = {}

    def find(self, task: Task) -> Counts | None:
        return self._finished.get(task.key) if self._finished else None

    def record(self, task: Task, counts: Counts) -> None:
        if self._file:
            stored = list(asdict(counts).items())[: VERSION_1_COUNTS if self.version == 1 else None]
            _append(self._file, {"task": task.key, "counts": dict(stored)})

    def read(self, path: Path, lines: list[bytes], settings: dict[str, Any]) -> None:
        try:
            header, *entries = map(json.loads, lines)
            self.version, stored = header["format_version"], dict(header["settings"])
            for entry in entries if self.version <= FORMAT_VERSION else ():
                if "code" in entry:
                    self._code = dict(entry["code"])
                else:
                    self._finished[entry["task"]] = Counts(**entry["counts"])
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"{path} is damaged, or not a sweep's journal ({error})") from None
        if self.version > FORMAT_VERSION:
            raise ValueError(
                f"{path} has format version {self.version}; update gr-poltrack to read it"
            )
        if self.version == 1 and "over" in stored:
            stored |= VERSION_1_SETTINGS
        if differences := list(_differences(stored, settings)):
            raise ValueError(
                f"{path.parent} holds a sweep with other settings: {'; '.join(differences)}. "
                "Use those, or another folder"
            )

    def changed(self, code: dict[str, str]) -> list[str]:
        """The receivers whose code is not that of the last run."""
        names = self._code | code if self._finished or self._code else {}
        return [name for name in names if self._code.get(name) != code.get(name)]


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
            _lock(file)
        except (BlockingIOError, PermissionError):
            raise OSError(f"another sweep is running in {folder}") from None
        if file.seek(0, os.SEEK_END) > SIZE_LIMIT:
            raise ValueError(f"{path} is over {SIZE_LIMIT >> 20:,} MiB, too long for a journal")
        file.seek(0)
        *lines, torn = file.read().split(b"\n")
        fixed = {name: value for name, value in settings.items() if name not in FREE_SETTINGS}
        header = {"format_version": FORMAT_VERSION, "settings": fixed}
        if not lines and not json.dumps(header).encode().startswith(torn):
            raise ValueError(f"{path} is not a sweep's journal")
        journal, code = Journal(file), settings.get("receiver_code", {})
        if lines:
            journal.read(path, lines, json.loads(json.dumps(fixed)))
        if changed := journal.changed(code):
            _announce_change(changed, [folder / name for name in results])
        file.truncate(file.tell() - len(torn))  # a kill may have cut the last line short
        if not lines:
            _append(file, header)
        if code or changed:
            _append(file, {"code": code})
        yield journal


def _lock(file: IO[bytes]) -> None:
    """The lock is on the journal itself, where a sweep of an earlier release takes it too."""
    if sys.platform == "win32":
        import msvcrt

        file.seek(SIZE_LIMIT)  # Windows bars readers from a locked byte, so it lies past the end.
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _announce_change(receivers: list[str], results: list[Path]) -> None:
    """An unfinished sweep goes on, as after a mended fault. Finished results are not replaced."""
    change = f"the code of receiver {' and '.join(receivers)}, or a value that it uses, has changed"
    if results[0].exists():
        raise ValueError(
            f"{change} since {results[0]} was written. Use another folder, or delete that file "
            "to measure this receiver anew and keep the work on the others"
        )
    print(f"poltrack: {change}, so it is measured anew", file=sys.stderr)


def _append(file: IO[bytes], entry: dict[str, Any]) -> None:
    line = json.dumps(entry).encode() + b"\n"
    with naming(Path(file.name)):
        while line:  # a disk that fills takes a part
            line = line[file.write(line) :]


def _differences(stored: Any, wanted: Any, name: str = "") -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(wanted, dict):
        if stored.keys() == wanted.keys():
            for key in stored:
                yield from _differences(stored[key], wanted[key], f"{name}.{key}".lstrip("."))
            return
        stored, wanted = list(stored), list(wanted)
    if stored != wanted:
        yield f"{name or 'the kind of run'} was {stored!s:.200}, and is now {wanted!s:.200}"
