# SPDX-License-Identifier: GPL-3.0-or-later
"""A live view of the state of polarization."""

import html
from collections import deque
from typing import Any

import numpy as np
import pyqtgraph
from gnuradio import gr
from PyQt5 import QtCore

from .._arguments import checked
from .._help import documented
from .._polarization import POLARIZATION_COLOURS, launched_sop

TRACKED, TRUE = POLARIZATION_COLOURS


@documented
class poincare_sink(gr.sync_block):
    """A Qt view of the state of polarization (SOP) on the Poincare sphere.

    It shows where light that was sent in X arrives, as a trail of points. Drag to turn the
    sphere, whose far side is faint. From Python, add the attribute `widget` to a Qt layout.

    Args:
        show_true: Whether there is a second input, for the channel's true Jones matrix. If the
            tracker has X and Y swapped, the view then undoes that.
        points: The number of points in the trail.
        decimation: The number of symbols from one point to the next.
        title: The text above the sphere.
        parent: The Qt widget that owns the view, or None.

    Ports:
        Input 0: A tracker's Jones output, as vectors of four complex numbers.
        Input 1: With `show_true`, the channel's Jones output.

    Example:
        >>> from PyQt5 import Qt
        >>> application = Qt.QApplication([])
        >>> sink = poltrack.poincare_sink(title="SOP")
        >>> sink.widget.show()
    """

    @checked
    def __init__(
        self,
        show_true: bool = False,
        points: int = 1000,
        decimation: int = 2000,
        title: str = "",
        parent: Any = None,
    ) -> None:
        for name, value in (("points", points), ("decimation", decimation)):
            if not 1 <= value <= 10**9:
                raise ValueError(f"{name} must be from 1 to 1e9, not {value}")
        if not pyqtgraph.QtWidgets.QApplication.instance():
            raise RuntimeError("poincare_sink needs a QApplication, as a QT GUI flowgraph has")
        super().__init__("poincare_sink", [(np.complex64, 4)] * (1 + bool(show_true)), None)
        self._decimation = int(decimation)
        self._trail: deque[np.ndarray] = deque(maxlen=int(points))
        self.widget = SphereView(self._trail, bool(show_true), title, parent)

    def work(self, input_items: list[np.ndarray], _output_items: list[np.ndarray]) -> int:
        count = min(map(len, input_items))
        taken = slice(-self.nitems_read(0) % self._decimation, count, self._decimation)
        if taken.start < count:
            with np.errstate(all="ignore"):
                states = np.stack(
                    [launched_sop(items[taken].reshape(-1, 2, 2)) for items in input_items], axis=1
                )
            self._trail.extend(states[np.isfinite(states).all(axis=(1, 2))])
        return count


class SphereView(pyqtgraph.PlotWidget):
    """A parallel projection, with the far side faint. It needs no OpenGL."""

    def __init__(self, trail: deque[np.ndarray], show_true: bool, title: str, parent: Any) -> None:
        super().__init__(parent, background="w")
        self._trail = trail
        self._azimuth, self._elevation = 0.6, 0.35
        self._grabbed: Any = None
        self.setMinimumSize(280, 280)
        self.setAspectLocked()
        self.setRange(xRange=(-1.25, 1.25), yRange=(-1.25, 1.25))
        self.setMenuEnabled(False)
        self.hideButtons()
        for side in ("left", "bottom"):
            self.hideAxis(side)
        if title:
            self.setTitle(html.escape(title), color="k")

        angles = np.linspace(0, 2 * np.pi, 121)
        self.plot(np.cos(angles), np.sin(angles), pen=pyqtgraph.mkPen("#888888"))
        circle = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        self._circles = np.vstack([np.roll(circle, axis, axis=1) for axis in range(3)])
        self._near, self._far = (
            self.plot(pen=pyqtgraph.mkPen(shade)) for shade in ("#888888", "#e0e0e0")
        )
        self._labels = [
            pyqtgraph.TextItem(f"S{axis}", "k", anchor=(0.5, 0.5)) for axis in (1, 2, 3)
        ]
        series = [("tracked", TRACKED, 6), ("true", TRUE, 3)][: 1 + show_true]
        self._dots = [
            [
                pyqtgraph.ScatterPlotItem(pen=None, brush=colour + opacity, size=size)
                for opacity in ("30", "ff")
            ]
            for _, colour, size in series
        ]
        legend = self.addLegend(offset=(1, 1), labelTextColor="k")
        for item in (*self._labels, *(dots for pair in self._dots for dots in pair)):
            self.addItem(item)
        for (name, _, _), (_, near) in zip(series, self._dots, strict=True):
            legend.addItem(near, name)

        self.timer = QtCore.QTimer(self)
        self.timer.timeout.connect(self.redraw)
        self.timer.start(100)

    def states(self) -> np.ndarray:
        """[point][tracked, true][S1, S2, S3]."""
        states = np.array(self._trail.copy()).reshape(-1, len(self._dots), 3)
        if len(self._dots) == 2:
            # A tracker that has X and Y swapped sees the opposite point.
            states[:, 0] *= np.where(
                (states[:, 0] * states[:, 1]).sum(axis=1, keepdims=True) < 0, -1, 1
            )
        return states

    def _project(self, vectors: np.ndarray) -> np.ndarray:
        """Rows of right, up and towards the viewer."""
        right = np.array([-np.sin(self._azimuth), np.cos(self._azimuth), 0])
        towards = np.array(
            [
                right[1] * np.cos(self._elevation),
                -right[0] * np.cos(self._elevation),
                np.sin(self._elevation),
            ]
        )
        return np.asarray(np.array([right, np.cross(towards, right), towards]) @ vectors.T)

    def redraw(self) -> None:
        x, y, depth = self._project(self._circles)
        joined = np.arange(1, x.size + 1) % (x.size // 3) != 0
        self._near.setData(x, y, connect=joined & (depth >= 0))
        self._far.setData(x, y, connect=joined & (depth < 0))
        for label, place in zip(self._labels, self._project(1.13 * np.eye(3)).T, strict=True):
            label.setPos(*place[:2])
        for (far, near), states in zip(self._dots, self.states().swapaxes(0, 1), strict=True):
            x, y, depth = self._project(states)
            near.setData(x[depth >= 0], y[depth >= 0])
            far.setData(x[depth < 0], y[depth < 0])

    def mousePressEvent(self, event: Any) -> None:
        self._grabbed = event.pos()

    def mouseMoveEvent(self, event: Any) -> None:
        if event.buttons() and self._grabbed is not None:
            moved, self._grabbed = event.pos() - self._grabbed, event.pos()
            self._azimuth -= moved.x() / 100
            self._elevation = float(np.clip(self._elevation + moved.y() / 100, -1.5, 1.5))
            self.redraw()
