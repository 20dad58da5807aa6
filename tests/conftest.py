# SPDX-License-Identifier: GPL-3.0-or-later
import signal

import pytest
from gnuradio.poltrack import _native

TARGETS = _native.simd_targets()

# A shell's background job ignores SIGINT, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=TARGETS)
def simd_target(request):
    """Runs a test once for each instruction set of this CPU."""
    _native.use_simd_target(request.param)
    yield request.param
    _native.use_simd_target(TARGETS[0])
