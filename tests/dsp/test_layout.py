# SPDX-License-Identifier: GPL-3.0-or-later
"""The folders of lib/dsp, and the order in which they may use each other."""

import re

from support import ROOT

DSP = ROOT / "lib" / "dsp"
# A folder includes only itself and those before it.
FOLDERS = [
    "core",
    "modem",
    "simd",
    "estimate",
    "framing",
    "tracking",
    "pilots",
    "stages",
    "equalizer",
    "acquisition",
    "receiver",
    "link",
]
# This public header holds plain types, which the receiver fills.
STATUS = "gnuradio/poltrack/receiver_status.h"


def test_no_file_lies_loose():
    assert sorted(path.name for path in DSP.iterdir()) == sorted(FOLDERS)


def test_a_folder_includes_only_those_before_it():
    includes = [
        (path.relative_to(DSP), quote, header)
        for path in DSP.rglob("*.[hc]*")
        for quote, header in re.findall(r'^\s*#\s*include\s*(["<])(.*)[">]', path.read_text(), re.M)
    ]
    assert len(includes) > len(FOLDERS)
    for path, quote, header in includes:
        if header == STATUS:
            continue
        if quote == '"' or header.startswith(("dsp/", "blocks/", "gnuradio/poltrack/")):
            allowed = "|".join(FOLDERS[: FOLDERS.index(path.parts[0]) + 1])
            assert re.fullmatch(rf"dsp/({allowed})/[\w-]+\.h", header), f"{path} includes {header}"
