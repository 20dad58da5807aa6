# SPDX-License-Identifier: GPL-3.0-or-later
"""The layout of the Python package."""

import ast
from collections import Counter

from support import ROOT

PACKAGE = ROOT / "python" / "poltrack"
MOST_MODULES = 22  # in a folder


def module_at(path):
    return next((p for p in (path.with_suffix(".py"), path / "__init__.py") if p.is_file()), None)


def imported_by(file):
    """Also within functions. `from . import name` takes a module of that name, if there is one."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in (alias.name for alias in node.names if alias.name != "_native"):
                yield module_at(source / name) or module_at(source)


def test_no_two_files_import_each_other():
    imports = {(file, other) for file in PACKAGE.rglob("*.py") for other in imported_by(file)}
    assert (PACKAGE / "_cli" / "recover.py", PACKAGE / "_cli" / "recover_many.py") in imports
    assert not [pair for pair in imports if pair[::-1] in imports]


def test_no_folder_is_crowded():
    counts = Counter(file.parent for file in PACKAGE.rglob("*.py"))
    assert max(counts.values()) <= MOST_MODULES, counts
