# SPDX-License-Identifier: GPL-3.0-or-later
"""What a reader finds in a file: channels that can be read in pieces, and a sample rate."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

WHOLE_READ_LIMIT = 4 * 2**30  # bytes, for formats that cannot be read in pieces
SHORTEST_CHANNEL = 32
MOST_CHANNELS_IN_ARRAY = 16

RATE_NAMES = re.compile(r"fs|f?sampl(e|ing)(rate|freq|frequency)(hz)?|samprate")
INTERVAL_NAMES = re.compile(r"dt|xinc|xincrement|sampl(e|ing)(interval|period)s?")
TIME_NAME = re.compile(
    r"(t|x|tt|time\w*|zeit|seconds?)\s*([(\[]\s*(?P<prefix>[pnuµμm]?)s(ec)?\s*[)\]])?",
    re.IGNORECASE,
)
PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3}


@dataclass(frozen=True)
class Channel:
    name: str
    array: str  # the variable that it is part of
    length: int
    dtype: np.dtype
    read: Callable[[int, int], np.ndarray]  # from, to

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c"

    def opening_rms(self) -> float:
        values = self.read(0, min(self.length, 100_000)).astype(complex)
        return float(np.sqrt(np.mean(np.abs(values) ** 2)))


@dataclass
class Contents:
    path: Path
    kind: str
    channels: list[Channel] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    sample_rate: float | None = None
    ordered: bool = False  # whether the order of the channels is the user's

    def add_setting(self, name: str, value: float) -> None:
        """A named number, which may be the sample rate."""
        bare = re.sub(r"[^a-z]", "", re.split(r"[./]", name)[-1].lower())
        if np.isfinite(value) and value > 0:
            if RATE_NAMES.fullmatch(bare):
                self.sample_rate = value
            elif INTERVAL_NAMES.fullmatch(bare):
                self.sample_rate = 1 / value

    def add_array(self, name: str, values: Any, dtype: Any = None) -> None:
        """`values` has a shape and takes slices. Channels lie along its long axis."""
        dtype = np.dtype(dtype or values.dtype)
        shape = tuple(values.shape)
        long_axes = [axis for axis, size in enumerate(shape) if size > MOST_CHANNELS_IN_ARRAY]
        count = int(np.prod([size for size in shape if size <= MOST_CHANNELS_IN_ARRAY]))
        if dtype.kind in "iuf" and not long_axes and count == 1:
            self.add_setting(name, float(np.asarray(values[(0,) * len(shape)])))
        if (
            dtype.kind not in "iufc"
            or len(long_axes) != 1
            or len(shape) > 2
            or max(shape) < SHORTEST_CHANNEL
        ):
            self.others.append(f"{name} ({' x '.join(map(str, shape)) or 'scalar'})")
            return
        for index in range(count):

            def read(start: int, stop: int, index: int = index) -> np.ndarray:
                return np.asarray(
                    values[
                        tuple(
                            slice(start, stop) if axis in long_axes else index
                            for axis in range(len(shape))
                        )
                    ]
                )

            self.add_channel(
                Channel(name if count == 1 else f"{name}[{index}]", name, max(shape), dtype, read)
            )

    def add_channel(self, channel: Channel) -> None:
        """One that only ever rises is a time axis or an index."""
        opening = channel.read(0, min(channel.length, 1 << 18))
        if channel.is_complex or not (
            np.all(opening[1:] >= opening[:-1]) and opening[-1] > opening[0]
        ):
            self.channels.append(channel)
            return
        self.others.append(f"{channel.name} (time or index)")
        step = _even_step(channel.name, opening.astype(float))
        unit = TIME_NAME.fullmatch(channel.name)
        prefix = PREFIXES.get(unit["prefix"] or "", 1.0) if unit else 1.0
        if self.sample_rate is None and not (step == 1 and prefix == 1):
            self.sample_rate = float(f"{1 / (step * prefix):.9g}")


def _even_step(name: str, times: np.ndarray) -> float:
    steps = np.diff(times)
    mean = (times[-1] - times[0]) / steps.size
    # Times that were printed with few digits jitter throughout. A gap stands alone.
    usual = np.quantile(steps, 0.99) if steps.min() > 0 else np.median(steps[steps > 0])
    if steps.max() > 1.6 * usual and (steps.min() > 0 or steps.max() > 11 * usual):
        raise ValueError(
            f"{name} has a gap after sample {steps.argmax() + 1}: samples must be evenly spaced"
        )
    if np.ptp(steps) == 0:
        return float(mean)
    return float(np.polyfit(np.arange(times.size), times - times[0], 1)[0])


def check_size(size: int) -> None:
    if size > WHOLE_READ_LIMIT:
        raise ValueError(
            f"it must be read whole, and its {size / 2**30:.1f} GiB exceed the limit of "
            f"{WHOLE_READ_LIMIT / 2**30:g} GiB; save it as .npy, HDF5, MATLAB v7.3, SigMF or raw"
        )


@dataclass(frozen=True)
class FileArray:
    """An array in a file. Each read maps it afresh, so that memory does not fill with its pages."""

    path: Path
    dtype: np.dtype
    shape: tuple[int, ...]
    offset: int = 0
    fortran_order: bool = False

    def __getitem__(self, where: Any) -> np.ndarray:
        mapped = np.memmap(
            self.path, self.dtype, "r", self.offset, self.shape, "F" if self.fortran_order else "C"
        )
        return np.array(mapped[where])
