# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receiver, from a sampled waveform to symbols."""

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

    It needs only the sample rate. It estimates each of the format, the symbol rate, the roll-off
    and the dispersion that is None, and then follows when the signal changes to another. It finds
    and undoes the carrier offset, the symbol clock, filtering, polarization-mode dispersion, the
    drift of phase and polarization, mixed-up cables, the I/Q faults of both the receiver and the
    transmitter, echoes, tones, jitter, fades and Doppler. It holds back the first 32,000 symbols or
    more while it searches them, and then puts all of them out. `status()` says what it has found,
    or why it has no lock. X and Y may come out swapped, and each rotated by a symmetry of the
    format.

    With `pilots` it trains on them, and so locks where a blind start cannot. Its output is then
    that of `pilot_tracker`: the payload alone, as it was sent, from the start of a frame.

    Args:
        format: A name such as "pm-16qam", or whatever `modulation` takes. With None it is estimated
            among the named formats, with its shaping.
        symbol_rate: The symbol rate in Bd, right to 2 %, or None. If it equals the sample rate,
            the samples are symbols, and are only tracked. While it is not known, nothing comes out.
        sample_rate: The rate of the input in samples per second. It must be given.
        rolloff: The roll-off of the root-raised-cosine pulses, from 0.01 to 1, or None.
        dispersion_ps_nm: The fibre's chromatic dispersion in ps/nm. With None it is estimated, up
            to 100,000 ps/nm.
        skews: The delays of XI, XQ, YI and YQ in seconds, from which the search for them starts.
            A channel that arrives late has a positive skew.
        taps: The greatest number of the equalizer's taps, which are half a symbol apart. It is odd.
        tracker: A tracking block, or a list of them to run in a row, in place of the receiver's own
            `auto_tracker`. It needs two polarizations.
        correct_iq: Whether to correct the transmitter's I/Q distortion and carrier leak. On a
            digital subcarrier, that cancels the image of its mirror.
        frequency_offset: The offset in Hz near which the wanted channel lies, to 0.3 symbol rates.
            With None it is the strongest channel, or of equal ones the nearest to the centre.
        polarizations: The number of polarizations that carry data, 1 or 2. With None it is
            estimated, and there is an output for each input.
        inputs: The number of complex inputs, 1 or 2. One polarization on two inputs is combined.
            A real channel on a carrier is an input whose imaginary part is zero.
        pilots: The frame as a `pilots` object, or None for a blind receiver. If every symbol of
            the frame is a pilot, all come out, and the receiver is data-aided.
        snr_port: Whether there is a float output for the SNR, which a Number Sink takes.
        max_latency: The most symbols by which the output may lag the input in lock, or None. The
            output then starts early, and `delay()` is 0. A bound that the filters cannot meet is
            an error that gives the least. It cannot be used with `tracker`.

    Ports:
        Inputs 0, 1: X and Y, complex, at `sample_rate`. With one input there is only X.
        Outputs 0, 1: X and Y, complex, at one sample a symbol. With one polarization, only X.
        Output 2: With `snr_port`, the SNR in dB, or NaN without lock. It has an item for each
            message "snr_db". With one polarization it is the second output.
        Output tags "frame", "lost": With pilots, as `pilot_tracker` gives them.
        Message "lock": A boolean, at each change of lock. The outputs get a tag "lock" too.
        Message "snr_db": A pair with the SNR in dB, or 0 without lock, for the Qt gauges. It comes
            every 0.1 s of the stream, or above 1 GSa/s every 65,536 symbols.
        Message "report": A dictionary, with each "snr_db" and at least every 65,536 symbols. It
            holds `measurements()` with NaN for None, and of `status()` the lock, the cause, the
            warnings, the format, the symbol rate, the roll-off and the offsets.
        Input tag "rx_time": If its value shows a gap, the receiver finds clock and carrier anew.
        Input tags "rx_rate", "rx_freq": Without time stamps, a repeat of both is a gap too.

    Example:
        >>> sent = poltrack.transmitter("pm-16qam").generate(40_000)
        >>> samples = poltrack.pulse_shaper(28e9, 70e9, 0.1).process(sent, last=True)
        >>> samples = poltrack.channel(70e9, 100e3, 100, 18, frequency_offset=1e9).process(samples)
        >>> samples = poltrack.iq_impairment(70e9, [0, 5e-12, 0, 0]).process(samples, last=True)
        >>> receiver = poltrack.receiver(sample_rate=70e9)
        >>> symbols = receiver.process(samples, last=True)
        >>> receiver.status()["format"], round(receiver.status()["symbol_rate"] / 1e9, 2)
        ('pm-16qam', 28.0)
        >>> skew = receiver.measurements()["receiver_iq_skew"][0]
        >>> print(f"{receiver.frequency_offset() / 1e9:.1f} GHz, {skew * 1e12:.0f} ps")
        1.0 GHz, 5 ps
    """

    # `recover` sets these before it calls the constructor.
    _partial_frame = False  # whether a payload's first frame may lack its beginning
    _fold: _native.band_fold | None = None  # if the input is a band of a wider capture

    @checked
    def __init__(
        self,
        format: Any = None,
        symbol_rate: float | None = None,
        sample_rate: float | None = None,
        rolloff: float | None = None,
        dispersion_ps_nm: float | None = 0.0,
        wavelength: float = 1550e-9,
        skews: Sequence[float] = (0.0, 0.0, 0.0, 0.0),
        taps: int = 41,
        tracker: Any = None,
        correct_iq: bool = True,
        frequency_offset: float | None = None,
        polarizations: int | None = 2,
        inputs: int = 2,
        pilots: Any = None,
        snr_port: bool = False,
        max_latency: int | None = None,
    ) -> None:
        if sample_rate is None:
            raise TypeError(
                "receiver needs sample_rate, the one setting that samples cannot show. Give it by "
                "name, as in receiver(sample_rate=2e6)"
            )
        settings: dict[str, Any] = {
            "format": _modulation_of(format),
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
        self._trackers = _checked_trackers(tracker, polarizations, inputs)
        core = _native._receiver_block(
            **settings,
            max_latency=max_latency,
            pilots=pilots,
            trackers=self._trackers,
            partial_frame=self._partial_frame,
            fold=self._fold,
        )
        outputs = polarizations or inputs
        sizes = [gr.sizeof_gr_complex] * outputs + [gr.sizeof_float] * bool(snr_port)
        super().__init__(
            "receiver",
            gr.io_signature(inputs, inputs, gr.sizeof_gr_complex),
            gr.io_signature.makev(len(sizes), len(sizes), sizes),
        )
        self._settings, self._core, self._pilots = settings, core, pilots
        # They are made when first asked for. They may then be run by hand, so getters ask them.
        self._stages: dict[str, Any] = {}

        chain: list[Any] = [core, *self._trackers]
        for port in range(inputs):
            self.connect((self, port), (core, port))
        for upstream, downstream in pairwise([*chain, self]):
            for port in range(outputs):
                self.connect((upstream, port), (downstream, port))
        for name, source in (("lock", chain[-1]), ("report", core), ("snr_db", core)):
            self.message_port_register_hier_out(name)
            _native._forward_messages(source, name, self.to_basic_block())
        if snr_port:
            from gnuradio import pdu  # Few flowgraphs need it.

            readings = pdu.pdu_to_tagged_stream(gr.types.float_t, "packet_len")
            self.msg_connect(core, "snr_pdu", readings, "pdus")
            self.connect(readings, (self, outputs))

    @property
    def stages(self) -> dict[str, Any]:
        """The receiver's steps as blocks, by name, whose getters show the receiver's state.

        They are made for the settings that hold when they are first asked for, so a receiver that
        estimates any must have lock by then.
        """
        if not self._stages:
            self._stages = stages_of(self._core, self._settings, self._trackers, self._pilots)
        return self._stages

    @checked
    def process(self, samples: Any, last: bool = False) -> np.ndarray:
        """Run on an array without a scheduler, and return the symbols that are ready.

        Args:
            samples: One row for each input. The result has one for each polarization.
            last: Whether the stream ends here. All that was held back then comes out.
        """
        symbols = self._core.process(_checked_samples(samples, self._settings["inputs"]), last)
        for block in self._trackers:
            if last:  # Zeros push a tracker's last symbols out.
                symbols = np.pad(symbols, ((0, 0), (0, block.delay())))
            symbols = block.process(symbols)
        return symbols

    def reset(self) -> None:
        """Go back to the state after construction, with the settings as they are now."""
        for block in [self._core, *self._trackers, *self._stages.values()]:
            block.reset()

    def delay(self) -> int:
        """The number of symbols by which the output lags, which is 0 for a payload."""
        return sum(block.delay() for block in [self._core, *self._trackers])

    def status(self) -> dict[str, Any]:
        """All that the receiver knows now, without waiting for its work.

        The keys are those of `recover`'s report: "locked", "cause", "warnings", "format",
        "entropy", "polarizations", "symbol_rate", "sample_rate", "rolloff", "dispersion_ps_nm",
        "estimated", "frequency_offset", "clock_ppm", "snr_db", "measurements", "pilots",
        "carrier_count" and "mirror". Without lock, the settings are those that were given, and
        every figure is None.
        """
        return self._core.status()

    def locked(self) -> bool:
        """Whether the receiver, and every tracker that it was given, is locked now."""
        own = [self.stages["equalizer"], self.stages["tracker"]] if self._stages else [self._core]
        return all(block.locked() for block in own)

    def frequency_offset(self) -> float:
        """The frequency offset of the carrier, in Hz."""
        if not self._stages:
            return float(self._core.details()["frequency_offset"])
        equalizer = self.stages["equalizer"]
        fine = equalizer.relative_offset() * equalizer.symbol_rate
        return float(self.stages["frequency_corrector"].frequency_offset() + fine)

    def clock_ppm(self) -> float:
        """By how much the symbols come faster than the status's rate, in parts per million."""
        if not self._stages:
            return float(self._core.details()["clock_ppm"])
        return float(self.stages["clock_recovery"].clock_ppm())

    def lost_frames(self) -> int:
        """The number of frames that lack all or a part of their payload, or 0 without pilots."""
        pilots = self.status()["pilots"]
        return pilots["lost_frames"] if pilots else 0

    def measurements(self) -> dict[str, Any]:
        """What the receiver has learnt of the link, with None for what the signal cannot show.

        The keys are "snr_db", "linewidth" in Hz, "sop_rate" in rad/s, "pdl_db", "dgd" in seconds
        and "dispersion_ps_nm". For each input there are "receiver_iq_skew", by how many seconds Q
        is later than I, "receiver_quadrature_deg" and "receiver_imbalance_db". For each output
        there are the same three for "transmitter_", and "carrier_leak_db".
        """
        return dict(self.status()["measurements"])

    def set_format(self, format: Any) -> None:
        """Change the format, also in each given tracker that can, or with None estimate it.

        Each setter takes effect at the next samples. Lock stays if the signal is as the new value
        says, and else a search follows. Values that do not go together, as while a slider moves,
        raise no error: `status()` gives them as its cause.
        """
        self._set("format", _modulation_of(format))
        for tracker in self._trackers:
            if format is not None and hasattr(tracker, "set_format"):
                tracker.set_format(format)

    @checked
    def set_symbol_rate(self, symbol_rate: float | None) -> None:
        """Change the symbol rate, or with None estimate it."""
        self._set("symbol_rate", symbol_rate)

    @checked
    def set_sample_rate(self, sample_rate: float) -> None:
        """Change the sample rate."""
        self._set("sample_rate", sample_rate)

    @checked
    def set_rolloff(self, rolloff: float | None) -> None:
        """Change the roll-off, or with None estimate it."""
        self._set("rolloff", rolloff)

    @checked
    def set_dispersion_ps_nm(self, dispersion_ps_nm: float | None) -> None:
        """Change the dispersion, or with None estimate it."""
        self._set("dispersion_ps_nm", dispersion_ps_nm)

    @checked
    def set_frequency_offset(self, frequency_offset: float | None) -> None:
        """Pick the channel near this offset, or with None the strongest."""
        self._set("frequency_offset", frequency_offset)

    def _set(self, name: str, value: Any) -> None:
        getattr(self._core, f"set_{name}")(value)
        self._settings[name] = value

    def _segments(self) -> list[list[int]]:
        """The first symbol and the end of each locked stretch, not counting the delay's zeros."""
        return self._core.segments()


def _modulation_of(format: Any) -> _native.modulation | None:
    return None if format is None else _native.modulation(format)


def _checked_trackers(tracker: Any, polarizations: int | None, inputs: int) -> list[Any]:
    if tracker is None:
        return []
    trackers = list(tracker) if isinstance(tracker, list | tuple) else [tracker]
    if not trackers or not all(isinstance(block, _native._tracking_block) for block in trackers):
        raise ValueError(f"tracker must be a tracking block or a list of them, not {tracker!r}")
    if (polarizations or inputs) != 2:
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
