# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio.poltrack import _native

TARGETS = _native.simd_targets()


@pytest.fixture(params=TARGETS)
def simd_target(request):
    """Runs a test once for each instruction set of this CPU."""
    _native.use_simd_target(request.param)
    yield request.param
    _native.use_simd_target(TARGETS[0])
