# SPDX-License-Identifier: GPL-3.0-or-later
"""The analyzer's window."""

import html
import itertools
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtWidgets

from .._recover.output.names import reworded, signal_title
from .._recover.output.text import describe_status
from .._recover.output.writers import write_samples
from .analysis import KEPT_SYMBOLS, Analysis, Recording
from .plots import ConstellationPlot, SnrPlot, SpectrumPlot
from .poincare import SphereView

REDRAW_MS = 250
LEAST_SIZE = 1160, 600
TEXT_WIDTH = 330
GOOD, BAD = "#006400", "#b22222"
FRESH_SECONDS = 2  # for which a burst counts as the present signal
SILENT_SECONDS = 3  # without samples, after which the view says so

# The plots show this much of the stream, within the bounds below.
SHOWN_SECONDS = 1
SHOWN_SYMBOLS = 4000, KEPT_SYMBOLS
SHOWN_SAMPLES = 1 << 13, 1 << 15


class AnalyzerView(QtWidgets.QWidget):
    def __init__(self, analysis: Analysis, title: str, parent: Any) -> None:
        super().__init__(parent)
        self._analysis, self._title = analysis, title
        self._saver = ThreadPoolExecutor(1)  # Python waits for its thread, so a file is whole.
        self._saving: Future[str] | None = None
        self._fitted = False
        self._drawn_the_end = False

        self.headline, self.text, self.note = (QtWidgets.QLabel() for _ in range(3))
        self.text.setTextFormat(QtCore.Qt.TextFormat.RichText)
        self.text.setAlignment(QtCore.Qt.AlignmentFlag.AlignTop)
        self.text.setStyleSheet("background: white; color: black; padding: 6px")
        for label in (self.headline, self.note):
            label.setTextFormat(QtCore.Qt.TextFormat.PlainText)
            label.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred)
        # A label that wraps outside a scroll area would make a flowgraph's window scroll.
        self.text.setWordWrap(True)
        for label in (self.text, self.note):
            label.setTextInteractionFlags(QtCore.Qt.TextInteractionFlag.TextSelectableByMouse)
        self.button = QtWidgets.QPushButton("Save samples…")
        self.button.clicked.connect(self._ask_and_save)
        names = ["X", "Y"] if analysis.inputs == 2 else ["Constellation"]
        self.constellations = [ConstellationPlot(name) for name in names]
        self.spectrum, self.snr = SpectrumPlot(analysis.inputs), SnrPlot(analysis.inputs)
        self._lay_out()

        self._turns = itertools.count()
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._draw_next)
        self._timer.start(REDRAW_MS // len(self._parts()))
        self.redraw()

    def _lay_out(self) -> None:
        plots = QtWidgets.QGridLayout()
        if self._analysis.inputs == 2:
            self.sphere = SphereView(self._analysis.states, False, "State of polarization", None)
            self.sphere.setMinimumSize(self.spectrum.minimumSize())
            self.sphere.timer.setInterval(REDRAW_MS)
            self.sphere.getPlotItem().legend.hide()
            top: list[Any] = [*self.constellations, self.sphere]
            for column, plot in enumerate(top):
                plots.addWidget(plot, 0, 2 * column, 1, 2)
            plots.addWidget(self.spectrum, 1, 0, 1, 3)
            plots.addWidget(self.snr, 1, 3, 1, 3)
            for row, share in enumerate((5, 4)):
                plots.setRowStretch(row, share)
        else:
            plots.addWidget(self.constellations[0], 0, 0, 2, 1)
            plots.addWidget(self.spectrum, 0, 1)
            plots.addWidget(self.snr, 1, 1)
        for column in range(plots.columnCount()):
            plots.setColumnStretch(column, 1)

        text = QtWidgets.QScrollArea()
        text.setWidget(self.text)
        text.setWidgetResizable(True)
        text.setFrameShape(QtWidgets.QFrame.NoFrame)
        text.setFixedWidth(TEXT_WIDTH)
        whole = QtWidgets.QGridLayout(self)
        whole.addWidget(self.headline, 0, 0, 1, 2)
        whole.addWidget(text, 1, 0)
        whole.addLayout(plots, 1, 1)
        whole.addWidget(self.button, 2, 0)
        whole.addWidget(self.note, 2, 1)
        whole.setRowStretch(1, 1)
        self.setMinimumSize(*LEAST_SIZE)

    def showEvent(self, event: Any) -> None:
        if not self._fitted:
            self._fitted = True
            QtCore.QTimer.singleShot(0, self._fit_window)

    def _fit_window(self) -> None:
        """A flowgraph's window scrolls what it holds, and so opens too small for it."""
        window = self.window()
        for area in window.findChildren(QtWidgets.QScrollArea):
            if isinstance(area, QtWidgets.QScrollArea) and area.isAncestorOf(self):
                lacking = area.widget().minimumSizeHint() - area.maximumViewportSize()
                size = window.size() + lacking.expandedTo(QtCore.QSize(0, 0))
                window.resize(size.boundedTo(window.screen().availableSize()))

    def redraw(self) -> None:
        for draw in self._parts():
            draw()

    def _parts(self) -> list[Callable[[], None]]:
        constellations = [
            partial(self._draw_constellation, p) for p in range(self._analysis.inputs)
        ]
        return [self._draw_words, *constellations, self._draw_spectrum, self._draw_snr]

    def _draw_next(self) -> None:
        """The parts take turns, so that a click never waits for all of them."""
        parts = self._parts()
        parts[next(self._turns) % len(parts)]()

    def _shown_status(self) -> dict[str, Any]:
        status = self._analysis.status()
        return status["last_burst"] or status

    def _draw_constellation(self, p: int) -> None:
        status = self._shown_status()
        symbols = self._analysis.symbols(_shown(status["symbol_rate"] or 0, SHOWN_SYMBOLS))
        if p < (status["polarizations"] or len(symbols)):
            remark = "" if status["locked"] else ", without lock"
            self.constellations[p].show_symbols(symbols[p], remark)
        else:
            self.constellations[p].show_symbols(np.zeros(0), ", unused")

    def _draw_spectrum(self) -> None:
        """It bypasses the receiver, and so keeps moving during a search."""
        rate = self._analysis.sample_rate
        self.spectrum.show_samples(self._analysis.tap.newest(_shown(rate, SHOWN_SAMPLES)), rate)

    def _draw_snr(self) -> None:
        """After the stream's end, time stands still."""
        ended = self._analysis.ended
        if not (ended and self._drawn_the_end):
            status = self._shown_status()
            is_past = self._silent() or status.get("age", 0) > FRESH_SECONDS
            snr_db = None if is_past else status["snr_db"]
            self.snr.add(time.monotonic(), snr_db or [])
        self._drawn_the_end = ended

    def _silent(self) -> bool:
        last = self._analysis.idle_since or np.inf
        return not self._analysis.ended and time.monotonic() - last > SILENT_SECONDS

    def _draw_button(self) -> None:
        if self._saving and self._saving.done():
            self.note.setText(self._saving.result())
            self._saving = None
        self.button.setEnabled(self._analysis.begun and not self._saving)

    def _draw_words(self) -> None:
        self._draw_button()
        remark = " (the stream has ended)" * self._analysis.ended
        remark += " (no samples are coming)" * self._silent()
        now = self._analysis.status()
        status = now["last_burst"] or now
        age = status.get("age", 0) * (not self._analysis.ended)
        state = f"Last burst, {age:.0f} s ago:" if now["last_burst"] else "Locked on"
        verdict = f"{state} {signal_title(status)}" if status["locked"] else "No lock"
        self.headline.setText(verdict + remark + f" \u2014 {self._title}" * bool(self._title))
        colour = GOOD if status["locked"] and age <= FRESH_SECONDS else BAD
        style = f"background: {colour}; color: white; font-size: 14pt; padding: 4px"
        if style != self.headline.styleSheet():
            self.headline.setStyleSheet(style)
        cause = [f"Cause: {now['cause']}."] if now["cause"] and colour == BAD else []
        sentences = "".join(
            f'<p style="color: {BAD}">{html.escape(reworded(sentence, status))}</p>'
            for sentence in cause + status["warnings"]
        )
        rows = "".join(
            f"<tr><td><nobr>{html.escape(label)}&nbsp;&nbsp;</nobr></td>"
            f"<td>{html.escape(text)}</td></tr>"
            for label, text in describe_status(status)
        )
        self.text.setText(f'{sentences}<table style="margin-top: 8px">{rows}</table>')

    def _ask_and_save(self) -> None:
        recording = self._analysis.recording()  # It is what the user saw at the click.
        name, _ = QtWidgets.QFileDialog.getSaveFileName(
            self,
            "Save samples",
            time.strftime("analyzer-%Y%m%d-%H%M%S.sigmf-meta"),
            "SigMF (*.sigmf-meta)",
            options=QtWidgets.QFileDialog.DontConfirmOverwrite,
        )
        if name:
            self.note.setText("Saving…")
            self.button.setEnabled(False)
            self._saving = self._saver.submit(_save, Path(name), recording)


def _shown(rate: float, bounds: tuple[int, int]) -> int:
    return int(np.clip(rate * SHOWN_SECONDS, *bounds))


def _save(path: Path, recording: Recording) -> str:
    """Returns what to tell the user. An exception in a Qt slot would abort the program."""
    try:
        written = write_samples(path, recording.samples, recording.sample_rate, recording.gaps)
    except Exception as error:
        return f"Not saved: {error}"
    return f"Saved {recording.samples.shape[1]:,} samples as {written}"
