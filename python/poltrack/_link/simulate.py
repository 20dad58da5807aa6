# SPDX-License-Identifier: GPL-3.0-or-later
"""One run of a link, as a flowgraph."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import _native
from . import RECEIVERS, Link, theory
from .quantities import check_complete
from .receivers import Receiver

KEPT_SYMBOLS = 4000


@dataclass(frozen=True)
class Run:
    """The figures of a run, and its last symbols before and after the receiver."""

    report: dict[str, Any]
    received: np.ndarray
    recovered: np.ndarray


def simulate(
    link: Link, receiver: str, symbols: int, skip: int, seed: int = 0, known_channel: bool = False
) -> Run:
    """Count `symbols` symbols, after `skip` in which the receiver settles."""
    if not 1000 <= symbols < 2**62:
        raise ValueError(f"symbols must be from 1000 to 2**62, not {symbols}")
    check_complete(dict(link.disturbances))
    source, channel = link.transmitter(seed), link.channel(seed)
    if receiver.partition(":")[0] not in RECEIVERS:
        raise ValueError(f"receiver must be one of {', '.join(RECEIVERS)}, not {receiver!r}")
    initial = channel.jones() if known_channel else None
    chain = [channel, *Receiver.parse(receiver).blocks(link, initial=initial)]
    probe = _native.ser_probe(link.format, link.differential, skip)
    total = skip + symbols

    graph = gr.top_block()
    tails: dict[Any, list[Any]] = {channel: [], chain[-1]: []}
    for port in range(2):
        head = blocks.head(gr.sizeof_gr_complex, total)
        graph.connect((source, port), head, (channel, port))
        graph.connect(head, (probe, 2 + port))
        for upstream, downstream in pairwise([*chain, probe]):
            graph.connect((upstream, port), (downstream, port))
        for block, sinks in tails.items():
            sinks.append(blocks.vector_sink_c())
            early = blocks.skiphead(gr.sizeof_gr_complex, max(skip, total - KEPT_SYMBOLS))
            graph.connect((block, port), early, sinks[-1])
    graph.run()

    report = {
        "format": link.format,
        **link.settings(),
        "receiver": receiver,
        "seed": seed,
        "locked": probe.locked(),
        "symbols": probe.symbols(),
        "errors": probe.errors(),
        "slips": probe.slips(),
        "ser": probe.ser(),
        "ser_interval": probe.ser_interval(),
        "ser_theory": theory.ser(link.format, link.esn0_db, link.differential),
        "ber": probe.ber(),
        "snr_db": probe.snr_db(),
    }
    received, recovered = (np.array([sink.data() for sink in sinks]) for sinks in tails.values())
    return Run(report, received, recovered)
