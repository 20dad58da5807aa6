# SPDX-License-Identifier: GPL-3.0-or-later
import os
import re

import pytest
from support import ROOT, command

STREAMS = 12  # bench/random_streams.py runs thousands
RARE_STREAMS = (1307, 1716)  # In these, a trial run asks for a symbol outside its output.


@pytest.mark.slow
@pytest.mark.timeout(1200)
@pytest.mark.parametrize("sanitizers", ["address,undefined", "thread"])
def test_threads_and_random_streams(sanitizers):
    folder = ROOT / "build" / f"sanitize-{sanitizers.split(',')[0]}"
    command(
        "cmake",
        "-S",
        ROOT,
        "-B",
        folder,
        "-GNinja",
        "-DPOLTRACK_PYTHON=OFF",
        f"-DPOLTRACK_SANITIZE={sanitizers}",
    )
    programs = ["stress", "random-streams"] if "address" in sanitizers else ["stress"]
    command("cmake", "--build", folder, "--parallel", 2, "--target", *programs, timeout=1000)
    options = {
        "TSAN_OPTIONS": f"suppressions='{ROOT}/tests/sanitizers/thread_suppressions.txt'",
        "GR_CONF_LOG_LOG_LEVEL": "critical",
    }
    # Older sanitizers cannot map their memory under a newer kernel's address randomization.
    output = command("setarch", "-R", folder / "tests" / "stress", env={**os.environ, **options})
    assert min(map(int, re.search(r"actions: (.*)", output)[1].split())) > 20
    if "address" in sanitizers:
        output = command("setarch", "-R", folder / "tests" / "random-streams", 0, STREAMS)
        assert 0 < int(re.search(r"locked: (.*)", output)[1]) < STREAMS
        for seed in RARE_STREAMS:
            command("setarch", "-R", folder / "tests" / "random-streams", seed, seed + 1)
