# SPDX-License-Identifier: GPL-3.0-or-later
"""From a capture to symbols and figures. `analysis` has the steps, and `report` their result."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checked
from .._capture.selection import from_array, implied_pair
from .._help import documented
from .._native import modulation
from .analysis import Analysis, analyze
from .carriers import Survey, analyze_all
from .output.soft_bits import soft_bits_of
from .part import part_of
from .reference import SentSymbols, from_value
from .report import Report
from .settings import Settings
from .stored_format import StoredFormat
from .trace import Trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE_TITLE = "Capture"
MOST_ROWS = 128  # of a reference for all carriers: four tributaries for each of 32


@dataclass(frozen=True)
class Recovered:
    """What `recover` returns. It can be pickled, and does not keep the capture.

    Attributes:
        symbols: a row of complex symbols for each polarization, at unit power. Only those inside
            `report["segments"]` are locked.
        report: the figures, as `poltrack recover --json` prints them.
        traces: the arrays behind the pages by their names, as `poltrack recover --traces` saves
            them. It is empty without lock.
    """

    symbols: np.ndarray
    report: Report
    traces: dict[str, np.ndarray] = field(default_factory=dict, repr=False)
    _format: StoredFormat | None = field(default=None, repr=False)
    _trace: Trace | None = field(default=None, repr=False)
    _sent: SentSymbols | tuple[np.ndarray, np.ndarray] | None = field(default=None, repr=False)
    _carriers: tuple["Recovered", ...] = field(default=(), repr=False)

    @property
    def carriers(self) -> list["Recovered"]:
        """A result for each carrier, by frequency. Without `carriers="all"` there is this alone."""
        return list(self._carriers) or [self]

    def __getstate__(self) -> dict[str, Any]:
        """What reads the reference cannot be pickled, so the aligned symbols take its place."""
        return vars(self) | {"_sent": self._sent and self.aligned()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier release stored no traces, and the format as it was given."""
        vars(self).update({"traces": {}, "_carriers": ()} | state)
        if not isinstance(self._format, StoredFormat | None):
            vars(self)["_format"] = StoredFormat.of(modulation(self._format))

    def soft_bits(self) -> np.ndarray:
        """A row of log-likelihood ratios for each symbol, as `soft_demapper` gives them.

        They are zero outside the segments. Only pilots make them those of the bits that were sent.
        """
        if not self.report["locked"]:
            raise ValueError(f"there are no soft bits without lock: {self.report['cause']}")
        format = self._format.restored() if self._format else self.report["format"]
        return np.vstack(list(soft_bits_of(self.symbols, format, self.report)))

    def aligned(self) -> tuple[np.ndarray, np.ndarray]:
        """The pair (received, sent) of the symbols that were scored against the reference.

        Both have a row for each scored polarization, in the reference's own order and orientation,
        at unit power. Swap, conjugation, rotation and slips are undone on `received`. They are read
        from `symbols` and the reference at each call, so neither may have been changed.
        """
        if not self.report["locked"]:
            raise ValueError(f"there are no aligned symbols without lock: {self.report['cause']}")
        if self._sent is None:
            cause = self.report.get("reference_cause", "give `recover` one")
            raise ValueError(f"there are no aligned symbols without a reference: {cause}")
        if isinstance(self._sent, SentSymbols):
            return self._sent.aligned(self.symbols)
        return self._sent[0].copy(), self._sent[1].copy()

    @checked
    def plot(self, page: int = 1) -> "Figure":
        """The Matplotlib figure of page 1, the overview, or of page 2, the diagnosis.

        With `carriers="all"`, page 1 shows them all. Each of `carriers` has its own two pages.
        """
        from .output.carrier_page import draw_carriers  # Matplotlib takes a second to import.
        from .output.diagnosis import draw_diagnosis
        from .output.page import draw_page

        if page not in (1, 2):
            raise ValueError(f"page must be 1 or 2, not {page}")
        if page == 2 and not self.report["locked"]:
            raise ValueError(f"there is no second page without lock: {self.report['cause']}")
        if not self._trace:
            raise ValueError("this result was stored without what its pages need")
        if page == 1 and (traces := [one._trace for one in self._carriers if one._trace]):
            return draw_carriers(traces, self.report, PAGE_TITLE)
        return (draw_page if page == 1 else draw_diagnosis)(self._trace, self.report, PAGE_TITLE)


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
    start: float | None = None,
    stop: float | None = None,
    carriers: Any = None,
    **options: Any,
) -> Recovered:
    """Recover the symbols of a sampled waveform blindly, and measure the link.

    The waveform has one carrier or several, with QAM or PSK in one polarization or two. `recover`
    finds the signal in it, estimates the settings that are left out, runs `receiver` over it, and
    takes its figures from the locked symbols alone. A signal that does not lock raises no error:
    see `report["locked"]` and `report["cause"]`. Read `report["warnings"]` before quoting a figure.

    Args:
        samples: The channels, in rows or columns. These are two complex or four real ones (XI, XQ,
            YI, YQ), one complex or two real ones (I, Q), or one or two real ones (X, Y) with the
            signal on a carrier. The spectra tell what two real ones are, unless `polarizations`
            is 2 or `frequency_offset` is negative.
        format: A name such as "pm-16qam" or "pcs-64qam-5.4", or whatever `modulation` takes. By
            default it is estimated among the named formats, with its shaping, unless the reference
            is symbols or levels of other points: those are then the format, named "custom".
        symbol_rate: The symbol rate in Bd, right to 2 %. If it equals the sample rate, the
            samples are taken as symbols, and only tracked. By default it is estimated.
        sample_rate: The rate of the capture in samples per second. It has no default, and must be
            given.
        rolloff: The roll-off of the root-raised-cosine pulses, from 0.01 to 1. By default it is
            estimated.
        reference: What was sent, for SER, BER and GMI: an array of symbols, levels, indices or
            bits, or a name from "prbs7" to "prbs31". It scores the result, and helps the
            receiver only with `data_aided`. For several carriers, it is a list of those.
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
        start: Where to begin, in seconds from the capture's first sample. By default it is there.
        stop: Where to end, in seconds from the capture's first sample. By default it is the
            capture's end.
        carriers: With "all", every carrier is received, and the result's `carriers` has one
            result for each. Its own symbols and report are those of the carrier that is taken by
            default, and that report also has `carriers` and `total`.
        options: Further arguments of `receiver`, by keyword: `wavelength`, `skews`, `taps`,
            `tracker` and `correct_iq`.

    Returns:
        An object with `symbols`, an array with a row for each polarization, `soft_bits()`, and
        `report`, a dictionary. Its main keys are `locked`, `cause`, `warnings`, `segments`,
        `estimated`, `format`, `symbol_rate`, `snr_db`, `evm_percent`, `impairments`,
        `measurements` and `reference`; docs/report.md explains them all. `plot()` draws a page,
        `traces` holds the arrays behind the pages, and `aligned()` pairs the symbols with those of
        the reference.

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
    if carriers not in (None, "all"):
        raise ValueError(f"carriers must be 'all' or None, not {carriers!r}")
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
    capture = part_of(capture, given, _seconds(start), _seconds(stop))
    if carriers is None:
        pieces: list[np.ndarray] = []
        found = analyze(capture, given, reference, write=pieces.append, data_aided=data_aided)
        return _recovered(found, pieces, capture.polarizations)
    sent = None if reference is None else from_value(reference, MOST_ROWS)
    survey = Survey.of(capture, given)
    each: list[list[np.ndarray]] = [[] for _ in range(survey.count)]
    every = analyze_all(survey, sent, [own.append for own in each], data_aided=data_aided)
    results = tuple(
        _recovered(found, own, capture.polarizations)
        for found, own in zip(every.each, each, strict=True)
    )
    return replace(results[every.main], report=every.report(), _carriers=results)


def _recovered(found: Analysis, pieces: list[np.ndarray], inputs: int) -> Recovered:
    return Recovered(
        np.hstack(pieces or [np.zeros((inputs, 0), np.complex64)]),
        found.report,
        found.trace.arrays() if found.report["locked"] else {},
        StoredFormat.of(found.format) if found.format else None,
        found.trace,
        found.sent,
    )


def _seconds(time: Any) -> float | None:
    """A number from a MATLAB file is an array of one."""
    return None if time is None else float(np.asarray(time).item())
