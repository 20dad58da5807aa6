# SPDX-License-Identifier: GPL-3.0-or-later
"""What `--format` of `poltrack recover` stands for: a name, or a file of points."""

from pathlib import Path

from .._capture.point_files import SUFFIXES, read_format
from .._native import modulation


def format_path(word: str | None) -> Path | None:
    """A name such as pcs-64qam-5.4 has a suffix too, so only those of files count."""
    return Path(word) if word and Path(word).suffix.lower() in SUFFIXES else None


def load_format(word: str | None) -> modulation | None:
    if word is None:
        return None
    if path := format_path(word):
        return read_format(path)
    try:
        return modulation(word)
    except ValueError as error:
        raise ValueError(
            f"{error}; the name of a file of points ends in {', '.join(SUFFIXES)}"
        ) from None
