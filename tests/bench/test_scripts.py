# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmarks run without the tests' folders."""

import re

from support import ROOT


def test_no_benchmark_imports_from_the_tests():
    text = "".join(path.read_text() for path in (ROOT / "bench").rglob("*.py"))
    imported = set(re.findall(r"^\s*(?:from|import) (\w+)", text, re.M))
    assert "testbed" in imported
    helpers = {path.stem for path in (ROOT / "tests" / "helpers").glob("*.py")}
    assert not imported & {"tests", *helpers}
    assert "sys.path" not in text
