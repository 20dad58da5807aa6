# SPDX-License-Identifier: GPL-3.0-or-later
# The private bindings, which serve the package's own Python, tests and benchmarks.
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import Array, ComplexArray
from .dual_block import _dual_block
from .modulation import modulation

_Rows = Sequence[NDArray[Any]] | NDArray[Any]

class decider:
    def __init__(self, format: modulation, /) -> None: ...
    def labels(self, samples: Array, /) -> NDArray[np.uint32]: ...
    @property
    def points_2d(self) -> ComplexArray: ...
    @property
    def probabilities(self) -> list[float]: ...
    @property
    def entropy(self) -> float: ...
    @property
    def separable(self) -> bool: ...
    @property
    def ambiguity(self) -> int: ...

class error_counter:
    def __init__(
        self,
        format: modulation,
        differential: bool,
        polarizations: int = 2,
        information: bool = False,
        thorough: bool = False,
    ) -> None: ...
    def assume_aligned(self, aligned: bool) -> None: ...
    def align(self, received: _Rows, sent: _Rows) -> bool: ...
    def add(self, received: _Rows, sent: _Rows) -> None: ...
    def totals(self) -> dict[str, Any]: ...

class blind_statistics:
    def __init__(self, format: modulation) -> None: ...
    def add(self, symbols: _Rows) -> list[float]: ...
    def noise_power(self, error: float) -> float: ...
    def entropy(self) -> float: ...
    def kurtosis(self) -> float: ...

class disturbance_settings:
    def __init__(
        self,
        fade_db: float,
        fade_frequency: float,
        agc_step_db: float,
        agc_interval: float,
        frequency_ramp: float,
        xy_frequency_offset: float,
        phase_tone: float,
        phase_tone_frequency: float,
        dither: float,
        dither_frequency: float,
    ) -> None: ...

class fibre_settings:
    def __init__(
        self,
        symbol_rate: float,
        linewidth: float,
        pol_linewidth: float,
        esn0_db: float,
        frequency_offset: float,
        sop_rate: float,
        pdl_db: float,
        disturbances: disturbance_settings,
    ) -> None: ...

def matching_blocks(received: _Rows, sent: _Rows) -> NDArray[np.bool_]: ...
def pair_channels(in_phase: Array, quadrature: Array, out: ComplexArray) -> None: ...
def simd_targets() -> list[str]: ...
def use_simd_target(name: str) -> None: ...
def confidence_interval(errors: int, symbols: int, inflation: float, /) -> tuple[float, float]: ...
def variance_inflation(errors: int, symbols: int, squares: int, groups: int, /) -> float: ...
def run_links(
    format: modulation,
    differential: bool,
    channel: fibre_settings,
    blocks: Sequence[_dual_block] | None,
    blind: bool,
    first_seed: int,
    links: int,
    skip: int,
    symbols: int,
    bin: int,
    information: bool = False,
) -> list[dict[str, Any]]: ...
def score_link(
    format: modulation,
    differential: bool,
    recovered: Array,
    sent: Array,
    blind: bool = False,
    as_sent: bool = False,
    seed: int = 0,
    bin: int = 0,
    information: bool = False,
) -> dict[str, Any]: ...
def format_of(symbols: Array, noise: float = 0.0) -> str: ...
