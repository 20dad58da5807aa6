# SPDX-License-Identifier: GPL-3.0-or-later
"""From a capture to symbols and figures. `analysis` has the steps, and `report` their result."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arguments import checked
from .._capture.selection import from_array, implied_pair
from .._help import documented
from .analysis import analyze
from .output.soft_bits import soft_bits_of
from .reference import from_value
from .report import Report
from .settings import Settings


@dataclass(frozen=True)
class Recovered:
    """What `recover` returns.

    Attributes:
        symbols: a row of complex symbols for each polarization, at unit power. Only those inside
            `report["segments"]` are locked.
        report: the figures, as `poltrack recover --json` prints them.
    """

    symbols: np.ndarray
    report: Report
    _format: Any = field(
        default=None, repr=False
    )  # as it was given, since a custom one has no name

    def soft_bits(self) -> np.ndarray:
        """A row of log-likelihood ratios for each symbol, as `soft_demapper` gives them.

        They are zero outside the segments. Only pilots make them those of the bits that were sent.
        """
        if not self.report["locked"]:
            raise ValueError(f"there are no soft bits without lock: {self.report['cause']}")
        format = self.report["format"] if self._format is None else self._format
        return np.vstack(list(soft_bits_of(self.symbols, format, self.report)))


@documented
@checked
def recover(
    samples: Any,
    format: Any = None,
    symbol_rate: float | None = None,
    sample_rate: float | None = None,
    rolloff: float | None = None,
    reference: Any = None,
    *,
    dispersion_ps_nm: float | None = None,
    frequency_offset: float | None = None,
    polarizations: int | None = None,
    pilots: Any = None,
    data_aided: bool = False,
    **options: Any,
) -> Recovered:
    """Recover the symbols of a sampled waveform blindly, and measure the link.

    The waveform is one carrier with QAM or PSK, in one polarization or two. `recover` finds the
    signal in it, estimates the settings that are left out, runs `receiver` over it, and takes its
    figures from the locked symbols alone. A signal that does not lock raises no error: see
    `report["locked"]` and `report["cause"]`. Read `report["warnings"]` before quoting a figure.

    Args:
        samples: The channels, in rows or columns. These are two complex or four real ones (XI, XQ,
            YI, YQ), one complex or two real ones (I, Q), or one or two real ones (X, Y) with the
            signal on a carrier. The spectra tell what two real ones are, unless `polarizations`
            is 2 or `frequency_offset` is negative.
        format: A name such as "pm-16qam" or "pcs-64qam-5.4", or whatever `modulation` takes. By
            default it is estimated among the named formats, with its shaping.
        symbol_rate: The symbol rate in Bd, right to 2 %. If it equals the sample rate, the
            samples are taken as symbols, and only tracked. By default it is estimated.
        sample_rate: The rate of the capture in samples per second. It has no default, and must be
            given.
        rolloff: The roll-off of the root-raised-cosine pulses, from 0.01 to 1. By default it is
            estimated.
        reference: What was sent, for SER, BER and GMI: an array of symbols, levels, indices or
            bits, or a name from "prbs7" to "prbs31". It scores the result, and helps the
            receiver only with `data_aided`.
        dispersion_ps_nm: The fibre's chromatic dispersion in ps/nm. By default it is estimated, up
            to 100,000 ps/nm.
        frequency_offset: Roughly where the wanted channel lies, in Hz, if there are several. By
            default it is the strongest, or of equal ones the central one.
        polarizations: The number of polarizations that carry data, 1 or 2. By default it is
            estimated.
        pilots: The frame, as a `pilots` object. The receiver then trains on them, and `symbols` is
            the payload as it was sent, from the start of a frame. By default it is blind.
        data_aided: Whether the receiver trains on every symbol of the reference, which must then be
            symbols or levels. The report says that it did.
        options: Further arguments of `receiver`, by keyword: `wavelength`, `skews`, `taps`,
            `tracker` and `correct_iq`.

    Returns:
        An object with `symbols`, an array with a row for each polarization, `soft_bits()`, and
        `report`, a dictionary. Its main keys are `locked`, `cause`, `warnings`, `segments`,
        `estimated`, `format`, `symbol_rate`, `snr_db`, `evm_percent`, `measurements` and
        `reference`; docs/report.md explains them all.

    Example:
        >>> sent = poltrack.transmitter("pm-16qam").generate(20_000)
        >>> samples = poltrack.pulse_shaper(28e9, 70e9, 0.2).process(sent, last=True)
        >>> samples = poltrack.channel(70e9, 100e3, 1e3, 20).process(samples)
        >>> report = poltrack.recover(samples, sample_rate=70e9).report
        >>> report["format"], round(report["symbol_rate"] / 1e9, 2)
        ('pm-16qam', 28.0)
    """
    if sample_rate is None:
        raise TypeError("recover needs sample_rate, the one setting that samples cannot show")
    given = Settings(
        sample_rate,
        format,
        symbol_rate,
        rolloff,
        dispersion_ps_nm,
        frequency_offset,
        polarizations,
        options=options,
        frame=pilots,
    )
    capture = from_array(samples, "samples", (1, 2), implied_pair(polarizations, frequency_offset))
    sent = None if reference is None else from_value(reference)
    pieces: list[np.ndarray] = []
    report, _ = analyze(capture, given, sent, write=pieces.append, data_aided=data_aided)
    nothing = np.zeros((capture.polarizations, 0), np.complex64)
    return Recovered(np.hstack(pieces or [nothing]), report, format)
