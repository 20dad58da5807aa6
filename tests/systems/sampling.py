# SPDX-License-Identifier: GPL-3.0-or-later
"""A pytest plugin that runs an even sample of the tests on a module that is already installed."""

import pytest

OWN_BUILDS = {"test_cpp.py", "test_install.py", "test_sanitizers.py"}


def pytest_addoption(parser):
    parser.addoption("--every", type=int, default=1, metavar="N", help="run one test in N")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """The count starts anew in each file, so that none is left out."""
    files = {}
    for item in items:
        if item.path.name not in OWN_BUILDS:
            files.setdefault(item.path, []).append(item)
    kept = [item for tests in files.values() for item in tests[:: config.getoption("every")]]
    config.hook.pytest_deselected(items=list(set(items) - set(kept)))
    items[:] = kept
