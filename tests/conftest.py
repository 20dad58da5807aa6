# SPDX-License-Identifier: GPL-3.0-or-later
import os
import signal

# Each core has a worker, and idle threads of the linear algebra would spin beside it.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from gnuradio.poltrack import _native
from support import ROOT

TARGETS = _native.simd_targets()

# A shell's background job ignores SIGINT, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=TARGETS)
def simd_target(request):
    """Runs a test once for each instruction set of this CPU."""
    _native.use_simd_target(request.param)
    yield request.param
    _native.use_simd_target(TARGETS[0])


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    """Companion takes seconds to read all blocks, so the tests share the home with its cache."""
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="session")
def companion_environment(home):
    return {**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(home)}


def pytest_addoption(parser):
    parser.addoption(
        "--quick", action="store_true", help="run the first case of each test that is not slow"
    )


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        first_cases = {}
        for item in items:
            if not item.get_closest_marker("slow"):
                first_cases.setdefault(item.nodeid.partition("[")[0], item)
        config.hook.pytest_deselected(items=list(set(items) - set(first_cases.values())))
        items[:] = first_cases.values()
    # The longest tests come first, so that the workers end together.
    items.sort(key=lambda item: item.path.name != "test_sanitizers.py")
