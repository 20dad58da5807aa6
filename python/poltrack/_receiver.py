# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receiver, from a sampled waveform to symbols."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from gnuradio import gr

from . import _native
from ._help import documented

PIECE = 1 << 14  # samples that go through all stages while they are in the cache


@documented
class receiver(gr.hier_block2):
    """The whole blind receiver, from a sampled waveform to symbols at unit power.

    It is these stages in a row: `deskew`, `front_end`, `frequency_corrector`, `matched_filter`,
    `clock_recovery`, `equalizer`, a tracker and `iq_corrector`. The dictionary `stages` holds them
    by name. The receiver holds back the opening of the stream while it trains on it, and then
    puts all of it out. X and Y may come out swapped, and each rotated by a multiple of 90 degrees.

    Args:
        taps: The number of the equalizer's taps, which are half a symbol apart. It is odd.
        tracker: A tracking block, or a list of them to run in a row. With None it is an
            `auto_tracker`.
        correct_iq: Whether to correct the transmitter's I/Q distortion after the tracker.

    Ports:
        Inputs 0, 1: X and Y, complex, at `sample_rate`.
        Outputs 0, 1: X and Y, complex, at one sample a symbol.
        Message "lock": A boolean, at each change of the last tracker's lock.
        Input tag "rx_time": It marks a gap in the stream, after which the receiver trains anew.

    Example:
        >>> sent = poltrack.transmitter("pm-qpsk").generate(40_000)
        >>> samples = poltrack.pulse_shaper(28e9, 70e9, 0.1).process(sent, last=True)
        >>> samples = poltrack.channel(70e9, 100e3, 100, 18, frequency_offset=1e9).process(samples)
        >>> receiver = poltrack.receiver("pm-qpsk", 28e9, 70e9, rolloff=0.1)
        >>> symbols = receiver.process(samples, last=True)
        >>> print(f"{receiver.frequency_offset() / 1e9:.1f} GHz")
        1.0 GHz
    """

    def __init__(
        self,
        format: Any,
        symbol_rate: float,
        sample_rate: float,
        rolloff: float,
        dispersion_ps_nm: float = 0.0,
        wavelength: float = 1550e-9,
        skews: Sequence[float] = (0.0, 0.0, 0.0, 0.0),
        taps: int = 41,
        tracker: Any = None,
        correct_iq: bool = True,
    ) -> None:
        ports = gr.io_signature(2, 2, gr.sizeof_gr_complex)
        super().__init__("receiver", ports, ports)
        format = _native.modulation(format)
        rates = symbol_rate, sample_rate
        matched = _native.matched_filter(*rates, rolloff, dispersion_ps_nm, wavelength)
        deskew = _native.deskew(sample_rate, list(skews))
        if tracker is None:
            # The equalizer's output starts aligned.
            tracker = _native.auto_tracker(format, np.eye(2), symbol_rate=symbol_rate)
        trackers = list(tracker) if isinstance(tracker, list | tuple) else [tracker]
        if not trackers or not all(
            isinstance(block, _native._tracking_block) for block in trackers
        ):
            raise ValueError(f"tracker must be a tracking block or a list of them, not {tracker!r}")
        circular = abs(format.probabilities @ format.points**2).max() < 0.05

        self.stages: dict[str, Any] = {
            **({"deskew": deskew} if any(skews) else {}),
            "front_end": _native.front_end(circular),
            "frequency_corrector": _native.frequency_corrector(*rates),
            "matched_filter": matched,
            "clock_recovery": _native.clock_recovery(*rates, rolloff),
            "equalizer": _native.equalizer(format, taps),
            **{f"tracker_{index + 1}": block for index, block in enumerate(trackers[:-1])},
            "tracker": trackers[-1],
            **({"iq_corrector": _native.iq_corrector(format)} if correct_iq else {}),
        }
        self._symbol_rate = symbol_rate
        self._trackers = trackers
        for upstream, downstream in pairwise([self, *self.stages.values(), self]):
            for port in range(2):
                self.connect((upstream, port), (downstream, port))
        self.message_port_register_hier_out("lock")
        self.msg_connect(trackers[-1], "lock", self, "lock")

    def process(self, samples: Any, last: bool = False) -> np.ndarray:
        """Run on a 2 x N array without a scheduler, and return the symbols that are ready.

        Args:
            samples: X in row 0 and Y in row 1.
            last: Whether the stream ends here. All that was held back then comes out.
        """
        samples = np.asarray(samples)
        length = samples.shape[1] if samples.ndim == 2 else 0  # else the first stage objects
        starts = range(0, max(length, 1), PIECE)
        pieces = []
        for start in starts:
            piece = samples[:, start : start + PIECE] if length else samples
            for block in self.stages.values():
                piece = run_stage(block, piece, last and start == starts[-1])
            pieces.append(piece)
        return np.hstack(pieces)

    def reset(self) -> None:
        """Go back to the state after construction."""
        for block in self.stages.values():
            block.reset()

    def delay(self) -> int:
        """The number of symbols by which the output lags, which is the tracker's delay."""
        return sum(block.delay() for block in self._trackers)

    def locked(self) -> bool:
        """Whether every tracker is locked now."""
        return all(block.locked() for block in self._trackers)

    def frequency_offset(self) -> float:
        """The frequency offset of the carrier, in Hz."""
        fine = self.stages["equalizer"].relative_offset() * self._symbol_rate
        return float(self.stages["frequency_corrector"].frequency_offset() + fine)

    def clock_ppm(self) -> float:
        """By how much the symbols come faster than `symbol_rate`, in parts per million."""
        return float(self.stages["clock_recovery"].clock_ppm())


def run_stage(block: Any, samples: Any, last: bool) -> Any:
    """One block's `process`. At the end, zeros push a tracker's last symbols out."""
    if isinstance(block, _native._stage_block):
        return block.process(samples, last)
    if last:
        samples = np.pad(samples, ((0, 0), (0, block.delay())))
    return block.process(samples)
