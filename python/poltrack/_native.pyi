# SPDX-License-Identifier: GPL-3.0-or-later
# The compiled module, built from bindings/. Its classes derive from GNU Radio's untyped ones.
from typing import Any

def __getattr__(name: str) -> Any: ...
