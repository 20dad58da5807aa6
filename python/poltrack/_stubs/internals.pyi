# SPDX-License-Identifier: GPL-3.0-or-later
# What bindings/internals.cc gives the package's own Python, tests and benchmarks. It is private.
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import Array
from .dual_block import _dual_block
from .modulation import modulation

class decider:
    def __init__(self, format: modulation, /) -> None: ...
    def labels(self, samples: Array, /) -> NDArray[np.uint32]: ...
    def noise_power(self, decision_error: float, /) -> float: ...
    @property
    def separable(self) -> bool: ...
    @property
    def ambiguity(self) -> int: ...

def simd_targets() -> list[str]: ...
def use_simd_target(name: str) -> None: ...
def confidence_interval(errors: int, symbols: int, inflation: float, /) -> tuple[float, float]: ...
def error_dispersion(errors: int, symbols: int, squares: int, groups: int, /) -> float: ...
def run_links(
    link: Any,
    blocks: Sequence[_dual_block] | None,
    blind: bool,
    first_seed: int,
    links: int,
    skip: int,
    symbols: int,
    bin: int,
) -> list[dict[str, Any]]: ...
