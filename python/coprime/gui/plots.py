"""The display's three plots."""

import html
from collections import deque
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import Qt

TRACE_COLOURS = ("#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#555555")
BEARING_COLOUR = "#D55E00"
ERROR_BAR_STDS = 2

_INK, _FAINT = "#222222", "#cccccc"
_ANGLE_TICKS = [[(angle, str(angle)) for angle in range(-90, 91, 15)]]


class _Plot(pg.PlotWidget):
    def __init__(self) -> None:
        super().__init__(background="w")
        self.hideButtons()
        self.setMenuEnabled(False)
        for side in ("left", "bottom"):
            self.getAxis(side).setTextPen(_INK)
            self.getAxis(side).enableAutoSIPrefix(False)

    def label(self, bottom: str, left: str) -> None:
        self.setLabel("bottom", bottom, color=_INK)
        self.setLabel("left", left, color=_INK)
        self.showGrid(x=True, y=True, alpha=0.2)


class SpectrumPlot(_Plot):
    """Spectra and bearings, in whatever coordinates ``place`` gives."""

    def __init__(self, labels: Sequence[str], range_db: float) -> None:
        super().__init__()
        self.range_db = range_db
        self.decorate()
        self.addLegend(offset=(5, 5), labelTextColor=_INK, brush="#ffffffcc")
        colours = np.resize(TRACE_COLOURS, len(labels)).tolist()
        self.traces = [
            self.plot(pen=pg.mkPen(colour), name=html.escape(label))
            for label, colour in zip(labels, colours, strict=True)
        ]
        self.bearings = self.plot(pen=pg.mkPen(BEARING_COLOUR, style=Qt.PenStyle.DashLine))
        self.error_bars = self.plot(
            pen=pg.mkPen(BEARING_COLOUR, width=2), name=f"Bearing ±{ERROR_BAR_STDS} std"
        )

    def decorate(self) -> None:
        self.label("Angle from broadside (degrees)", "dB above floor")
        self.getAxis("bottom").setTicks(_ANGLE_TICKS)
        self.setRange(xRange=(-90, 90), yRange=(0, self.range_db), padding=0.02)
        self.setLimits(xMin=-94, xMax=94)
        self.setMouseEnabled(y=False)

    def place(self, angles: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where points lie, for heights from 0 to 1."""
        return angles, heights * self.range_db

    def show_spectra(self, spectra: Sequence[np.ndarray]) -> None:
        for trace, levels in zip(self.traces, spectra, strict=True):
            # A peak's height is the luck of the grid, so it is the floors that are lined up.
            usable = levels if np.isfinite(levels).all() else levels[:0]
            heights = np.minimum((usable - usable.min(initial=0)) / self.range_db, 1)
            self._draw(trace, np.linspace(-90, 90, len(usable)), heights)

    def show_bearings(self, angles: np.ndarray, stds: np.ndarray) -> None:
        """A line at each angle, and across it a bar with a tick at each end."""
        self._draw(self.bearings, angles[:, None] * [1, 1, np.nan], np.array([0, 1, 0]))
        across = np.array([-1, -1, *np.linspace(-1, 1, 21), 1, 1, np.nan])
        heights = 0.95 + np.array([0.02, -0.02, *np.zeros(21), -0.02, 0.02, 0])
        bars = angles[:, None] + ERROR_BAR_STDS * stds[:, None] * across
        self._draw(self.error_bars, bars.clip(-90, 90), heights)

    def _draw(self, curve: pg.PlotDataItem, angles: np.ndarray, heights: np.ndarray) -> None:
        x, y = self.place(angles.ravel(), np.broadcast_to(heights, angles.shape).ravel())
        drawable = np.isfinite(x).any()
        curve.setData(x if drawable else [], y if drawable else [], connect="finite")


class PolarPlot(SpectrumPlot):
    """The array from above, looking up. All is drawn twice: it cannot tell front from back."""

    def decorate(self) -> None:
        for side in ("left", "bottom"):
            self.hideAxis(side)
        self.setAspectLocked()
        self.setRange(xRange=(-1.15, 1.15), yRange=(-1.15, 1.15), padding=0)
        self.setMouseEnabled(x=False, y=False)
        turn = np.linspace(0, 2 * np.pi, 181)
        for radius in (0.25, 0.5, 0.75, 1):
            self.plot(radius * np.sin(turn), radius * np.cos(turn), pen=_FAINT)
        for angle in range(-90, 91, 30):
            x, y = np.sin(np.radians(angle)), np.cos(np.radians(angle))
            self.plot([-x, x], [-y, y], pen=_INK if abs(angle) == 90 else _FAINT)
            self._write(f"{angle}°", 1.1 * x, 1.08 * y)
        self._write("behind: the mirror image", 0, -1.08)

    def _write(self, text: str, x: float, y: float) -> None:
        item = pg.TextItem(text, _INK, anchor=(0.5, 0.5))
        item.setPos(x, y)
        self.addItem(item)

    def place(self, angles: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = heights * np.sin(np.radians(angles)), heights * np.cos(np.radians(angles))
        return np.hstack([x, np.nan, x]), np.hstack([y, np.nan, -y])


class HistoryPlot(_Plot):
    """Bearings against the seconds since they arrived."""

    _MOST_POINTS = 4000

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._seconds = seconds
        self._points: deque[tuple[float, float]] = deque()
        self.label("Time (s)", "Angle (degrees)")
        self.getAxis("left").setTicks([_ANGLE_TICKS[0][::2]])
        self.setRange(xRange=(-seconds, 0), yRange=(-90, 90), padding=0.03)
        self.setMouseEnabled(x=False)
        self.dots = self.plot(
            pen=None, symbol="o", symbolSize=3, symbolPen=None, symbolBrush=BEARING_COLOUR
        )

    def add(self, now: float, angles: Sequence[float]) -> None:
        self._points.extend((now, angle) for angle in angles)
        while self._points and self._points[0][0] < now - self._seconds:
            self._points.popleft()
        times, shown = np.array(self._points).reshape(-1, 2).T
        # Of more than can be drawn in time, a choice by arrival, which stays put as it scrolls.
        kept = times * 1e3 % 1 * len(times) < self._MOST_POINTS
        self.dots.setData(times[kept] - now, shown[kept])
