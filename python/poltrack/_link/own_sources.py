# SPDX-License-Identifier: GPL-3.0-or-later
"""The source files that are a user's own, and not of an installed library."""

import ast
import hashlib
import importlib.util
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

PACKAGE_FOLDERS = {"site-packages", "dist-packages"}


def is_library(module: str, file: str | None) -> bool:
    top = module.partition(".")[0]
    installed = bool(PACKAGE_FOLDERS & set(Path(file or "").parts))
    return top != "__main__" and (installed or top == "gnuradio" or top in sys.stdlib_module_names)


def source_digests(files: Mapping[str, str | None]) -> list[bytes]:
    """Of these files, each with its package, and of all the user's files that they import.

    A digest is of the syntax tree, so comments, layout and the file's place do not count.
    """
    waiting, digests = list(files.items()), {}
    while waiting:
        file, package = waiting.pop()
        path = Path(file).resolve()
        if path in digests or not path.is_file():
            continue
        content = path.read_bytes()
        with suppress(SyntaxError, ValueError, RecursionError):  # then its bytes count
            tree = ast.parse(content)
            waiting += [
                (spec.origin, spec.parent)
                for name in _imported_names(tree, package)
                for spec in _own_specs(name)
                if spec.origin and spec.has_location
            ]
            content = ast.dump(tree).encode()
        digests[path] = hashlib.sha256(content).digest()
    return sorted(digests.values())


def _imported_names(tree: ast.AST, package: str | None) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):  # the code will meet that error itself
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)


def _own_specs(name: str) -> Iterator[ModuleSpec]:
    """Each package or module along a dotted name, found without running it."""
    top, *parts = name.split(".")
    with suppress(ImportError, ValueError, KeyError):
        spec = importlib.util.find_spec(top)
        while spec and not is_library(spec.name, spec.origin):
            yield spec
            if not parts or not (folders := spec.submodule_search_locations):
                return
            spec = PathFinder.find_spec(f"{spec.name}.{parts.pop(0)}", list(folders))
