# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds and runs the C++ unit tests in cpp/, against the library that is already built."""

import pytest
from support import ROOT, command

BUILD = ROOT / "build"


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_the_cpp_unit_tests_pass():
    if not (BUILD / "CMakeCache.txt").exists():
        pytest.skip("there is no build folder; ./run test makes one")
    command("cmake", "--build", BUILD, "--target", "unit-tests", timeout=800)
    command(BUILD / "tests" / "unit-tests", "--report_level=short")
