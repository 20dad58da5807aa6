# SPDX-License-Identifier: GPL-3.0-or-later
"""One link on arrays, for the receivers that the compiled experiment cannot run.

Those are users' own, and the ones that take pilots or a waveform.
"""

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import Link, own_code
from .delays import lined_up
from .framing import framed, pilots_of
from .receivers import Receiver, ReceiverError, parameters_of
from .waveform import WaveformLink

# Where the delay is unknown, so many more symbols follow the counted ones, for filters' tails.
TAIL = 4096
SHORTEST_RECORD = 40_000  # symbols; `receiver` acquires on 32,000
LONGEST_DELAY = 10**6
LARGEST_SAMPLE = 1e6  # beyond it a receiver has diverged, and sums of squares could overflow


@dataclass(frozen=True)
class Record:
    """The counted symbols of a link, without delay between them."""

    recovered: np.ndarray
    sent: np.ndarray
    delay_slips: int = 0


def run_link(
    link: Link, receiver: Receiver, blind: bool, seed: int, skip: int, symbols: int
) -> Record:
    with _blaming(receiver):
        stages = _fresh_stages(receiver, link, blind)
    end = skip + symbols
    if link.waveform or link.framing:
        sent = link.transmitter(seed).generate(_padded_length(link, end))
        samples = _received(link, framed(link, sent), blind, seed)
        with _blaming(receiver):
            output = _through(stages, samples, same_length=False)
        recovered, slips = lined_up(output, sent[:, :end], skip)
        return Record(recovered, sent[:, skip:end], slips)

    with _blaming(receiver):
        delay = sum(map(_delay_of, stages))
    sent = link.transmitter(seed).generate(end + delay)
    samples = _received(link, sent, blind, seed)
    with _blaming(receiver):
        output = _through(stages, samples, same_length=True)
    return Record(output[:, skip + delay :], sent[:, skip:end])


def _padded_length(link: Link, counted: int) -> int:
    """With pilots it is whole frames, at least two."""
    length = max(counted + TAIL, SHORTEST_RECORD)
    frame = pilots_of(link).payload_length if link.framing else 1
    return int(frame * max(-(-length // frame), 2))


def _received(link: Link, sent: np.ndarray, blind: bool, seed: int) -> np.ndarray:
    if link.waveform:
        return WaveformLink.of(link).transmit(sent, seed)
    channel = link.channel(seed)
    left, _, right = np.linalg.svd(channel.jones())
    samples = channel.process(sent)
    if blind:
        return np.asarray(samples)
    # Rotating the input back is the same as telling a receiver the channel's rotation.
    back = (left @ right).conj().T
    return np.asarray(back[:, :1] * samples[0] + back[:, 1:] * samples[1])


class _Misuse(Exception):
    """A receiver does not keep to what is asked of it."""


@contextmanager
def _blaming(receiver: Receiver) -> Iterator[None]:
    try:
        yield
    except ReceiverError:
        raise
    except _Misuse as error:
        raise ReceiverError(f"receiver {receiver.label}: {error}") from None
    except (Exception, SystemExit) as error:
        cause = own_code.described(error)
        raise ReceiverError(f"receiver {receiver.label} raised {cause}") from error


def _fresh_stages(receiver: Receiver, link: Link, blind: bool) -> list[Any]:
    stages = receiver.blocks(link, blind)
    if not stages or not all(callable(getattr(stage, "process", None)) for stage in stages):
        raise _Misuse(f"it must make an object with process(), or a list of them, not {stages!r}")
    # A factory may hand out the same object each time, and links must be independent.
    for stage in stages:
        if callable(reset := getattr(stage, "reset", None)) and not parameters_of(reset):
            reset()
    return stages


def _delay_of(stage: Any) -> int:
    given = getattr(stage, "delay", 0)
    delay = given() if callable(given) else given
    if not hasattr(delay, "__index__") or not 0 <= delay <= LONGEST_DELAY:
        raise _Misuse(f"delay() must be an integer from 0 to {LONGEST_DELAY}, not {delay!r}")
    return operator.index(delay)


def _through(stages: list[Any], samples: np.ndarray, same_length: bool) -> np.ndarray:
    length = samples.shape[1] if same_length else None
    for stage in stages:
        ending = {"last": True} if "last" in parameters_of(stage.process) else {}
        samples = _checked_output(stage.process(samples, **ending), length)
    # As in the built-in trackers, what is not finite becomes zero, and so counts as wrong.
    return np.where(abs(samples) < LARGEST_SAMPLE, samples, 0).astype(np.complex64)


def _checked_output(output: Any, length: int | None) -> np.ndarray:
    wanted = f"process() must return a complex array of 2 x {length or 'N'}"
    try:
        array = np.asarray(output)
    except ValueError:
        raise _Misuse(f"{wanted}, not rows of unequal length") from None
    if not array.ndim:
        raise _Misuse(f"{wanted}, not {output!r:.80}")
    if array.ndim != 2 or array.shape != (2, length or array.shape[1]) or array.dtype.kind != "c":
        raise _Misuse(f"{wanted}, not one of shape {array.shape} and type {array.dtype}")
    return array
