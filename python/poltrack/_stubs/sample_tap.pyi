# SPDX-License-Identifier: GPL-3.0-or-later
# The block inside `analyzer_sink`, from bindings/receiver.cc. It is private.
from . import ComplexArray
from .gnuradio import block

class _sample_tap(block):
    def __init__(self, inputs: int, capacity: int, sample_rate: float) -> None: ...
    def take(self) -> tuple[ComplexArray, list[int], int, bool]:
        """The samples, their gaps, how many were skipped after them, and whether they are last."""
    def newest(self, count: int, /) -> ComplexArray: ...
    def set_sample_rate(self, sample_rate: float, /) -> None: ...
