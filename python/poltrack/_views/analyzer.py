# SPDX-License-Identifier: GPL-3.0-or-later
"""A modulation analyzer in one block."""

import weakref
from typing import Any

from gnuradio import gr
from PyQt5 import QtWidgets

from .._arguments import checked
from .._help import documented
from .analysis import Analysis
from .analyzer_view import AnalyzerView


@documented
class analyzer_sink(gr.hier_block2):
    """A modulation analyzer: a Qt view of a stream of samples, told only their rate.

    It runs `receiver`, and shows the constellations, the spectrum, the state of polarization, the
    SNR against time, the settings that were found and the measurements. Without lock it shows the
    cause. It never slows the stream: where it cannot keep up, it analyzes stretches and says so. A
    button saves the last samples as SigMF, for `recover`. From Python, add the attribute `widget`
    to a Qt layout.

    Args:
        inputs: The number of complex inputs: 1 for one channel, as from an SDR, or 2 for X and Y.
        title: The text beside the lock, at the top of the view.
        parent: The Qt widget that owns the view, or None.
        **settings: Any other arguments of `receiver`, by name. Unless they are given, the
            dispersion and the number of polarizations are estimated too.

    Ports:
        Inputs 0, 1: X and Y, complex, at `sample_rate`. With one input there is only X.
        Input tags "rx_time", "rx_rate", "rx_freq": They show gaps, as they do to `receiver`.

    Example:
        >>> from PyQt5 import Qt
        >>> application = Qt.QApplication([])
        >>> sink = poltrack.analyzer_sink(2e6, inputs=1)
        >>> sink.widget.show()
        >>> sink.status()["locked"]
        False
    """

    @checked
    def __init__(
        self,
        sample_rate: float,
        inputs: int = 2,
        title: str = "",
        parent: Any = None,
        **settings: Any,
    ) -> None:
        if not QtWidgets.QApplication.instance():
            raise RuntimeError("analyzer_sink needs a QApplication, as a QT GUI flowgraph has")
        analysis = Analysis(sample_rate, inputs, **settings)
        super().__init__(
            "analyzer_sink",
            gr.io_signature(inputs, inputs, gr.sizeof_gr_complex),
            gr.io_signature(0, 0, 0),
        )
        for port in range(inputs):
            self.connect((self, port), (analysis.tap, port))
        self._analysis = analysis
        self.widget = AnalyzerView(analysis, title, parent)
        # A window may keep the view for longer than anything keeps this object.
        weakref.finalize(self.widget, analysis.close)

    def status(self) -> dict[str, Any]:
        """The receiver's status, and "analyzed_share": how much of the last 10 s it was given."""
        return self._analysis.status()

    @checked
    def set_sample_rate(self, sample_rate: float) -> None:
        """Change the sample rate."""
        self._analysis.set_sample_rate(sample_rate)

    def set_format(self, format: Any) -> None:
        """Change the format, or with None estimate it."""
        self._analysis.receiver.set_format(format)

    def set_symbol_rate(self, symbol_rate: float | None) -> None:
        """Change the symbol rate, or with None estimate it."""
        self._analysis.receiver.set_symbol_rate(symbol_rate)

    def set_rolloff(self, rolloff: float | None) -> None:
        """Change the roll-off, or with None estimate it."""
        self._analysis.receiver.set_rolloff(rolloff)

    def set_dispersion_ps_nm(self, dispersion_ps_nm: float | None) -> None:
        """Change the dispersion, or with None estimate it."""
        self._analysis.receiver.set_dispersion_ps_nm(dispersion_ps_nm)

    def set_frequency_offset(self, frequency_offset: float | None) -> None:
        """Pick the channel near this offset, or with None the strongest."""
        self._analysis.receiver.set_frequency_offset(frequency_offset)
