# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receiver, from a sampled waveform to symbols."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from gnuradio import gr

from . import _native
from ._arguments import checked
from ._help import documented
from ._receiver_stages import stages_of


@documented
class receiver(gr.hier_block2):
    """The whole blind receiver, from a sampled waveform to symbols at unit power.

    It finds and undoes the carrier offset, the symbol clock, filtering, polarization-mode
    dispersion, the drift of phase and polarization, and the I/Q skew, imbalance and quadrature
    error of both the receiver and the transmitter. It holds back the first 32,000 symbols while it
    acquires on them and confirms the lock, and then puts all of them out. It acquires again by
    itself when the lock is lost. X and Y may come out swapped, and each rotated by a symmetry of
    the format.

    With `pilots` it trains on them, and so locks where a blind start cannot. Its output is then
    that of `pilot_tracker`: the payload alone, as it was sent, from the start of a frame.

    Args:
        skews: The delays of XI, XQ, YI and YQ in seconds, from which the search for them starts.
            A channel that arrives late has a positive skew.
        taps: The greatest number of the equalizer's taps, which are half a symbol apart. It is odd.
        tracker: A tracking block, or a list of them to run in a row, in place of the receiver's own
            `auto_tracker`. It needs two polarizations.
        correct_iq: Whether to correct the transmitter's I/Q distortion and carrier leak.
        frequency_offset: The offset in Hz near which the wanted channel lies, to 0.3 symbol rates.
            With None it is the strongest channel, or of equal ones the nearest to the centre.
        polarizations: The number of polarizations that carry data, 1 or 2.
        inputs: The number of complex inputs, 1 or 2. One polarization on two inputs is combined.
            A real channel on a carrier is an input whose imaginary part is zero.
        pilots: The frame as a `pilots` object, or None for a blind receiver. It needs two
            polarizations. If every symbol of the frame is a pilot, all come out, and the receiver
            is data-aided.

    Ports:
        Inputs 0, 1: X and Y, complex, at `sample_rate`. With one input there is only X.
        Outputs 0, 1: X and Y, complex, at one sample a symbol. With one polarization, only X.
        Output tags "frame", "lost": With pilots, as `pilot_tracker` gives them.
        Message "lock": A boolean, at each change of lock. The outputs get a tag "lock" too.
        Message "report": A dictionary, about every 65,536 symbols. It holds `measurements()`,
            with NaN for None, and "locked", "frequency_offset" and "clock_ppm".
        Input tag "rx_time": If its value shows a gap, the receiver finds clock and carrier anew.

    Example:
        >>> sent = poltrack.transmitter("pm-16qam").generate(40_000)
        >>> samples = poltrack.pulse_shaper(28e9, 70e9, 0.1).process(sent, last=True)
        >>> samples = poltrack.channel(70e9, 100e3, 100, 18, frequency_offset=1e9).process(samples)
        >>> samples = poltrack.iq_impairment(70e9, [0, 5e-12, 0, 0]).process(samples, last=True)
        >>> receiver = poltrack.receiver("pm-16qam", 28e9, 70e9, rolloff=0.1)
        >>> symbols = receiver.process(samples, last=True)
        >>> skew = receiver.measurements()["receiver_iq_skew"][0]
        >>> print(f"{receiver.frequency_offset() / 1e9:.1f} GHz, {skew * 1e12:.0f} ps")
        1.0 GHz, 5 ps
    """

    @checked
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
        frequency_offset: float | None = None,
        polarizations: int = 2,
        inputs: int = 2,
        pilots: Any = None,
    ) -> None:
        settings: dict[str, Any] = {
            "format": _native.modulation(format),
            "symbol_rate": symbol_rate,
            "sample_rate": sample_rate,
            "rolloff": rolloff,
            "dispersion_ps_nm": dispersion_ps_nm,
            "wavelength": wavelength,
            "skews": skews,
            "frequency_offset": frequency_offset,
            "taps": taps,
            "polarizations": polarizations,
            "inputs": inputs,
            "correct_iq": correct_iq,
        }
        if not isinstance(pilots, _native._pilots | None):
            raise ValueError(
                f"pilots must be a poltrack.pilots object, not {type(pilots).__name__}"
            )
        if pilots is not None and tracker is not None:
            raise ValueError("tracker must be None with pilots, which have a tracker of their own")
        core = _native._receiver_block(**settings, tracked=tracker is None, pilots=pilots)
        super().__init__(
            "receiver",
            gr.io_signature(inputs, inputs, gr.sizeof_gr_complex),
            gr.io_signature(polarizations, polarizations, gr.sizeof_gr_complex),
        )
        self._settings, self._core = settings, core
        self._trackers = _checked_trackers(tracker, polarizations)
        self._payload = (
            None if pilots is None else _native.pilot_tracker(format, pilots, symbol_rate)
        )
        # They are made when first asked for. They may then be run by hand, so getters ask them.
        self._stages: dict[str, Any] = {}

        chain: list[Any] = [core, *self._followers()]
        for port in range(inputs):
            self.connect((self, port), (core, port))
        for upstream, downstream in pairwise([*chain, self]):
            for port in range(polarizations):
                self.connect((upstream, port), (downstream, port))
        for name, source in (("lock", chain[-1]), ("report", core)):
            self.message_port_register_hier_out(name)
            _native._forward_messages(source, name, self.to_basic_block())

    def _followers(self) -> list[Any]:
        return self._trackers if self._payload is None else [self._payload]

    @property
    def stages(self) -> dict[str, Any]:
        """The receiver's steps as blocks, by name, whose getters show the receiver's state."""
        if not self._stages:
            self._stages = stages_of(self._core, self._settings, self._followers())
        return self._stages

    @checked
    def process(self, samples: Any, last: bool = False) -> np.ndarray:
        """Run on an array without a scheduler, and return the symbols that are ready.

        Args:
            samples: One row for each input. The result has one for each polarization.
            last: Whether the stream ends here. All that was held back then comes out.
        """
        symbols = self._core.process(_checked_samples(samples, self._settings["inputs"]), last)
        if self._payload is not None:
            return self._payload.process(symbols, last)
        for block in self._trackers:
            if last:  # Zeros push a tracker's last symbols out.
                symbols = np.pad(symbols, ((0, 0), (0, block.delay())))
            symbols = block.process(symbols)
        return symbols

    def reset(self) -> None:
        """Go back to the state after construction."""
        for block in [self._core, *self._followers(), *self._stages.values()]:
            block.reset()

    def delay(self) -> int:
        """The number of symbols by which the output lags, which is 0 for a payload."""
        if self._payload is not None:
            return 0
        return sum(block.delay() for block in [self._core, *self._trackers])

    def locked(self) -> bool:
        """Whether the receiver, and every tracker that it was given, is locked now."""
        own = [self.stages["equalizer"], self.stages["tracker"]] if self._stages else [self._core]
        return all(block.locked() for block in [*own, *self._followers()])

    def frequency_offset(self) -> float:
        """The frequency offset of the carrier, in Hz."""
        if not self._stages:
            return self._core.frequency_offset()
        fine = self.stages["equalizer"].relative_offset() * self._settings["symbol_rate"]
        return float(self.stages["frequency_corrector"].frequency_offset() + fine)

    def clock_ppm(self) -> float:
        """By how much the symbols come faster than `symbol_rate`, in parts per million."""
        return float((self.stages["clock_recovery"] if self._stages else self._core).clock_ppm())

    def lost_frames(self) -> int:
        """The number of frames that lack all or a part of their payload, or 0 without pilots."""
        return 0 if self._payload is None else int(self._payload.lost_frames())

    def measurements(self) -> dict[str, Any]:
        """What the receiver has learnt of the link, with None for what the signal cannot show.

        The keys are "snr_db", "linewidth" in Hz, "sop_rate" in rad/s, "pdl_db", "dgd" in seconds
        and "dispersion_ps_nm". For each input there are "receiver_iq_skew", by how many seconds Q
        is later than I, "receiver_quadrature_deg" and "receiver_imbalance_db". For each output
        there are the same three for "transmitter_", and "carrier_leak_db".
        """
        return {
            name: known if name.startswith(_LISTED) else known[0]
            for name, values in self._core.measurements().items()
            for known in [[value if math.isfinite(value) else None for value in values]]
        }

    def _frames(self, samples: np.ndarray, last: bool) -> np.ndarray:
        """The symbols with their pilots, as the pilot tracker would get them."""
        return self._core.process(samples, last)

    def _segments(self) -> list[list[int]]:
        """The first symbol and the end of each locked stretch, not counting the delay's zeros."""
        return self._core.segments()

    def _aided(self) -> bool:
        """Whether the equalizer has found the pilots, and learns from them."""
        return self._core.aided()

    def _diagnosis(self) -> str:
        """Why the last acquisition failed: "no signal", "no clock", "no constellation" or ""."""
        return self._core.diagnosis()

    def _record_trace(self, on: bool) -> None:
        self._core.record_channel(on)

    def _trace(self) -> np.ndarray:
        """For each block since the last call: its first symbol, and the Jones matrix undone."""
        rows = [[symbol, *channel] for symbol, channel in self._core.take_channel_records()]
        return np.array(rows, complex).reshape(-1, 5)

    def _response(self, frequencies: Any) -> np.ndarray:
        """The equalizer's 2 x 2 response at each of these frequencies, in symbol rates."""
        return np.reshape([self._core.response(float(at)) for at in frequencies], (-1, 2, 2))


# The measurements that have an entry for each polarization.
_LISTED = ("receiver_", "transmitter_", "carrier_")


def _checked_trackers(tracker: Any, polarizations: int) -> list[Any]:
    if tracker is None:
        return []
    trackers = list(tracker) if isinstance(tracker, list | tuple) else [tracker]
    if not trackers or not all(isinstance(block, _native._tracking_block) for block in trackers):
        raise ValueError(f"tracker must be a tracking block or a list of them, not {tracker!r}")
    if polarizations != 2:
        raise ValueError("tracker must be None for one polarization")
    return trackers


def _checked_samples(samples: Any, inputs: int) -> np.ndarray:
    try:
        array = np.asarray(samples)
    except ValueError as error:
        raise ValueError("samples must have rows of equal length") from error
    rows = array[None] if array.ndim == 1 and inputs == 1 else array
    if rows.ndim != 2 or len(rows) != inputs or rows.dtype.kind not in "iufc":
        raise ValueError(
            f"samples must be a {inputs} x N array of numbers, not {type(samples).__name__} of "
            f"shape {array.shape} and type {array.dtype}"
        )
    return rows
