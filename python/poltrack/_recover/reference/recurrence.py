# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear recurrences over GF(2), which is what a shift register computes.

A polynomial is an integer whose bit j is the coefficient of x^j. A sequence s obeys it if the
exclusive or of s[k + j] over those j is zero for every k. The values of s may be whole labels,
whose bits then each obey it.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np


def degree_of(polynomial: int) -> int:
    return polynomial.bit_length() - 1


def shortest_recurrence(bits: Sequence[int]) -> int:
    """The Berlekamp-Massey algorithm. It needs twice as many bits as the degree."""
    connection, before, length, gap, recent = 1, 1, 0, 1, 0
    for index, bit in enumerate(bits):
        recent = recent << 1 | bit
        if (connection & recent).bit_count() % 2:
            corrected = connection ^ before << gap
            if 2 * length <= index:
                before, length, gap = connection, index + 1 - length, 0
            connection = corrected
        gap += 1
    return int(f"{connection:0{length + 1}b}"[::-1], 2)


@lru_cache(maxsize=256)
def power_of_x(exponent: int, modulus: int) -> int:
    result = 1
    for digit in f"{exponent:b}":
        # Squaring spreads the coefficients out, since the cross terms cancel.
        result = int("0".join(f"{result:b}"), 2) << int(digit)
        while (excess := degree_of(result) - degree_of(modulus)) >= 0:
            result ^= modulus << excess
    return result


def filtered(sequence: np.ndarray, polynomial: int, count: int) -> np.ndarray:
    """The first `count` values of the exclusive or of sequence[k + j] over the polynomial's j."""
    result = np.zeros(count, sequence.dtype)
    for j in range(polynomial.bit_length()):
        if polynomial >> j & 1:
            result ^= sequence[j : j + count]
    return result


def clean_place(failed: np.ndarray) -> int:
    """The middle of the longest run of parity checks that did not fail, or -1 without one."""
    places = np.r_[-1, np.flatnonzero(failed), len(failed)]
    longest = int(np.diff(places).argmax())
    return int(places[longest] + places[longest + 1]) // 2


def extended(state: np.ndarray, polynomial: int, start: int, count: int) -> np.ndarray:
    """Values from `start` on of the sequence that begins with `state`, one for each degree.

    Filtering with x^n modulo the polynomial moves a sequence on by n, so its length can double.
    """
    degree = degree_of(polynomial)
    sequence = state
    if start:
        sequence = filtered(
            extended(state, polynomial, 0, 2 * degree), power_of_x(start, polynomial), degree
        )
    while len(sequence) < count:
        more = min(len(sequence) - degree + 1, count - len(sequence))
        following = filtered(sequence, power_of_x(len(sequence), polynomial), more)
        sequence = np.concatenate([sequence, following])
    return sequence[:count]
