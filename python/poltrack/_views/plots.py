# SPDX-License-Identifier: GPL-3.0-or-later
"""The analyzer's plots: a constellation, the spectrum, and the SNR against time."""

from collections import deque
from collections.abc import Sequence

import numpy as np
import pyqtgraph
from PyQt5 import QtCore

from .._engineering import prefix_for
from .._polarization import POLARIZATION_COLOURS
from .._recover.output.panels import DENSITY_GAMMA, density_of, levels_of
from .._recover.spectrum import spectrum_of

SNR_SECONDS = 60
LEVEL_STEP_DB = 10  # The spectrum's axis moves in such steps, so that it mostly stands still.
REACH_STEP = 0.25  # and likewise a constellation's
OVERRANGE = 1e12  # The receiver takes a sample beyond this as zero.


class Plot(pyqtgraph.PlotWidget):
    """It sets its own ranges."""

    def __init__(self, title: str, bottom: str, left: str) -> None:
        super().__init__(background="w")
        self.setMinimumSize(220, 200)
        self.setMenuEnabled(False)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.getPlotItem().setContentsMargins(0, 0, 12, 0)
        self.setTitle(title, color="k")
        for side, label in (("bottom", bottom), ("left", left)):
            axis = self.getAxis(side)
            axis.setTextPen("k")
            axis.enableAutoSIPrefix(False)
            axis.setLabel(label)

    def add_curves(self, count: int) -> list[pyqtgraph.PlotDataItem]:
        """One for each polarization."""
        self.showGrid(True, True, 0.15)
        if count == 2:
            self.addLegend(offset=(-1, 1), labelTextColor="k", colCount=2)
        return [
            self.plot(pen=colour, name=name, connect="finite")
            for name, colour in zip("XY"[:count], POLARIZATION_COLOURS, strict=False)
        ]


class ConstellationPlot(Plot):
    def __init__(self, name: str) -> None:
        super().__init__(name, "I", "Q")
        self._name = name
        self.setAspectLocked()
        self.setRange(xRange=(-1.5, 1.5), yRange=(-1.5, 1.5), padding=0)
        colours = pyqtgraph.colormap.get("magma").getLookupTable(1, 0, 256, alpha=False)
        colours[0] = 255  # Where no symbol fell it is white.
        self.image = pyqtgraph.ImageItem(axisOrder="row-major", lut=colours)
        self.addItem(self.image)

    def show_symbols(self, symbols: np.ndarray, remark: str) -> None:
        self.setTitle(self._name + remark, color="k")
        counts, reach = density_of(symbols)
        if not counts.any():
            self.image.clear()
            return
        shades = np.ceil(255 * (counts / counts.max()) ** DENSITY_GAMMA).astype(np.uint8)
        self.image.setImage(shades, levels=(0, 255))
        self.image.setRect(QtCore.QRectF(-reach, -reach, 2 * reach, 2 * reach))
        shown = min(np.diff(self.viewRange()).ravel()) / 2
        if not shown - 2 * REACH_STEP < reach <= shown:
            limits = np.array([-1, 1]) * REACH_STEP * np.ceil(reach / REACH_STEP)
            self.setRange(xRange=limits, yRange=limits, padding=0)


class SpectrumPlot(Plot):
    def __init__(self, inputs: int) -> None:
        super().__init__("Spectrum", "frequency", "density (dB)")
        self.curves = self.add_curves(inputs)

    def show_samples(self, samples: np.ndarray, sample_rate: float) -> None:
        if not samples.size:
            return
        with np.errstate(all="ignore"):
            cycles, density = spectrum_of(np.where(np.abs(samples) < OVERRANGE, samples, 0))
        prefix, factor = prefix_for(sample_rate / 2)
        frequencies, levels = cycles * sample_rate / factor, levels_of(density)
        for curve, level in zip(self.curves, levels, strict=True):
            curve.setData(frequencies, level)
        self.setLabel("bottom", f"frequency ({prefix}Hz)")
        low, high = np.array([np.quantile(levels, 0.02) - 3, levels.max() + 3]) / LEVEL_STEP_DB
        self.setRange(
            xRange=(frequencies[0], sample_rate / factor / 2),
            yRange=(LEVEL_STEP_DB * np.floor(low), LEVEL_STEP_DB * np.ceil(high)),
            padding=0,
        )


class SnrPlot(Plot):
    def __init__(self, inputs: int) -> None:
        super().__init__("Blind SNR", "time (s)", "SNR (dB)")
        self.curves = self.add_curves(inputs)
        # A short recording gives a single figure, which makes no line.
        self._newest = [
            self.plot(symbol="o", symbolSize=6, symbolPen=None, symbolBrush=colour)
            for colour in POLARIZATION_COLOURS[:inputs]
        ]
        self._history: deque[list[float]] = deque()  # the time, and each polarization
        self.setRange(xRange=(-SNR_SECONDS, 1), yRange=(0, 30), padding=0)

    def add(self, now: float, snr_db: Sequence[float]) -> None:
        """Where there is no figure, the line has a break."""
        self._history.append([now, *snr_db, *[np.nan] * (len(self.curves) - len(snr_db))])
        while self._history[0][0] < now - SNR_SECONDS:
            self._history.popleft()
        times, *levels = np.array(self._history).T
        for curve, dot, level in zip(self.curves, self._newest, levels, strict=True):
            curve.setData(*(times - now, level) if np.isfinite(level).any() else ([], []))
            dot.setData(*([0], level[-1:]) if np.isfinite(level[-1]) else ([], []))
        if np.isfinite(levels).any():
            self.setYRange(np.floor(np.nanmin(levels)) - 1, np.ceil(np.nanmax(levels)) + 1, 0)
