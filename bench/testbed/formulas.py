# SPDX-License-Identifier: GPL-3.0-or-later
"""Noise and a pulse shape that share no code with the product."""

import numpy as np


def noise(shape, seed=0):
    """Complex, of unit power."""
    rng = np.random.default_rng(seed)
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def root_raised_cosine(f, rolloff):
    edge = np.clip(np.abs(f) - (1 - rolloff) / 2, 0, rolloff)
    return np.sqrt((1 + np.cos(np.pi * edge / rolloff)) / 2)
