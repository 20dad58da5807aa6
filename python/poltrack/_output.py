# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing results: whole or not at all, and never over a file that was not offered."""

import itertools
import json
import math
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class WriteError(OSError):
    """A result that could not be stored, as on a full disk."""

    result: Any = None  # the figures, where they were complete


def check_target(path: Path, overwrite: bool) -> None:
    """Fail before the work, where the result could not be written after it."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder")
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists; choose another name, or pass --force")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"the folder {path.parent} does not exist")
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(f"{path} cannot be written, as its folder is read-only")


def check_not_inputs(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """A link or another spelling of the path leads to the same file."""
    existing = [target for target in targets if os.path.exists(target)]
    for source in filter(os.path.exists, inputs) if existing else ():
        for target in existing:
            if target.samefile(source):
                raise ValueError(f"{target} is an input, and is never overwritten")


def unused_name(path: Path, is_taken: Callable[[Path], bool] = Path.exists) -> Path:
    """The path, numbered if it is taken."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(name for name in itertools.chain([path], numbered) if not is_taken(name))


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Name the user's file in a failed write, where the system names none or a scratch file."""
    try:
        yield
    except OSError as error:
        if isinstance(error, WriteError):
            raise
        raise WriteError(f"{path} could not be written: {error.strerror or error}") from error


@contextmanager
def keeping(result: Any) -> Iterator[None]:
    """If a write fails, its error carries the figures, so that they can still be shown."""
    try:
        yield
    except WriteError as error:
        error.result = result
        raise


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file of the same name, which takes the path's place if all goes well."""
    with naming(path), tempfile.TemporaryDirectory(prefix=".poltrack-", dir=path.parent) as folder:
        yield Path(folder, path.name)
        Path(folder, path.name).replace(path)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")  # Windows would double a CSV's CR.


def write_json(path: Path, value: Any) -> None:
    write_text(path, to_json(value) + "\n")


def to_json(value: Any) -> str:
    """Strict JSON: NaN and infinity become null."""

    def plain(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: plain(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple):
            return [plain(entry) for entry in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(plain(value), indent=1)
