"""The display's three plots."""

import html
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import Qt

from ..dsp.estimation.estimates import Estimate

TRACE_COLOURS = ("#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#555555")
BEARING_COLOUR, DOUBTED_COLOUR = "#D55E00", "#808080"
ERROR_BAR_STDS = 2

_INK, _FAINT = "#222222", "#cccccc"
_ANGLE_TICKS = [[(angle, str(angle)) for angle in range(-90, 91, 15)]]

_BAR_HEIGHT = 0.95


def _colour(trusted: bool) -> str:
    return BEARING_COLOUR if trusted else DOUBTED_COLOUR


def _marker(symbol: str, size: int, trusted: bool) -> dict[str, Any]:
    """Filled or hollow as well as red or grey, so that they differ without colour too."""
    return {
        "symbol": symbol,
        "symbolSize": size,
        "symbolPen": _colour(trusted),
        "symbolBrush": BEARING_COLOUR if trusted else "w",
    }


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
        legend = self.addLegend(offset=(5, 5), labelTextColor=_INK, brush="#ffffffcc")
        colours = np.resize(TRACE_COLOURS, len(labels)).tolist()
        self.traces = [
            self.plot(pen=pg.mkPen(colour), name=html.escape(label))
            for label, colour in zip(labels, colours, strict=True)
        ]
        self.bearings, self.error_bars, self.ties = self.plot(), self.plot(), self.plot()
        self.dots, self.echoes = self.plot(pen=None), self.plot(pen=None)
        for name, marker in {
            f"Bearing ±{ERROR_BAR_STDS} std": _marker("o", 9, trusted=True),
            "Doubted": _marker("o", 9, trusted=False),
            "Echo": _marker("d", 12, trusted=True),
        }.items():
            legend.addItem(pg.PlotDataItem([0], pen=None, **marker), name)  # empty, it has no style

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

    def show_result(self, result: Estimate) -> None:
        self._show_bearings(result.angles, result.stds, result.trusted)
        self._show_echoes(result)

    def _show_bearings(self, angles: np.ndarray, stds: np.ndarray, trusted: bool) -> None:
        """A line at each angle, and across it a bar with a dot, and a tick at each end."""
        dashes = Qt.PenStyle.DashLine if trusted else Qt.PenStyle.DotLine
        line = angles[:, None] * [1, 1, np.nan], np.array([0, 1, 0])
        self._draw(self.bearings, *line, pen=pg.mkPen(_colour(trusted), style=dashes))
        self._draw(self.dots, angles, np.array(_BAR_HEIGHT), **_marker("o", 9, trusted))
        across = np.array([-1, -1, *np.linspace(-1, 1, 21), 1, 1, np.nan])
        heights = _BAR_HEIGHT + np.array([0.02, -0.02, *np.zeros(21), -0.02, 0.02, 0])
        bars = (angles[:, None] + ERROR_BAR_STDS * stds[:, None] * across).clip(-90, 90)
        self._draw(self.error_bars, bars, heights, pen=pg.mkPen(_colour(trusted), width=2))

    def _show_echoes(self, result: Estimate) -> None:
        """A diamond as far below its source's dot as the echo is weaker, and a line between."""
        paths = [(result.angles[echo.source], echo.angle, echo.gain_db) for echo in result.echoes]
        sources, angles, gains_db = np.reshape(paths, (-1, 3)).T[:, :, None]
        heights = (_BAR_HEIGHT + gains_db / self.range_db).clip(0.1, 1)
        self._draw(self.echoes, angles, heights, **_marker("d", 12, result.trusted))
        along = np.array([*np.linspace(0, 1, 61), np.nan])  # in the polar view it is an arc
        tie = sources + along * (angles - sources), _BAR_HEIGHT + along * (heights - _BAR_HEIGHT)
        self._draw(self.ties, *tie, pen=pg.mkPen(_colour(result.trusted)))

    def _draw(
        self, curve: pg.PlotDataItem, angles: np.ndarray, heights: np.ndarray, **style: Any
    ) -> None:
        x, y = self.place(angles.ravel(), np.broadcast_to(heights, angles.shape).ravel())
        drawable = np.isfinite(x).any()
        curve.setData(x if drawable else [], y if drawable else [], connect="finite", **style)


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
    """Bearings and their echoes against the seconds since they arrived."""

    _MOST_POINTS = 4000
    _MOST_TIES = 30  # from a source to its echo; more would fill the space between them

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._seconds = seconds
        self._points: deque[tuple[float, float, bool, bool]] = deque()  # trusted? an echo?
        self._ties: deque[tuple[float, float]] = deque()  # both ends of each
        self.label("Time (s)", "Angle (°)")
        self.getAxis("left").setTicks([_ANGLE_TICKS[0][::2]])
        self.setRange(xRange=(-seconds, 0), yRange=(-90, 90), padding=0.03)
        self.setMouseEnabled(x=False)
        self.ties = self.plot(pen=pg.mkPen("#aaaaaa"), connect="pairs")
        self.doubted_echoes = self.plot(pen=None, **_marker("d", 4, False))
        self.doubted_dots = self.plot(pen=None, **_marker("o", 6, False))
        self.echoes = self.plot(pen=None, **_marker("d", 4, True))
        self.dots = self.plot(pen=None, **_marker("o", 3, True))
        self.echoes.setOpacity(0.3)
        self.doubted_echoes.setOpacity(0.4)

    def add(self, now: float, result: Estimate | None) -> None:
        """Scrolls to ``now``, and adds a result there if there is one."""
        if result is not None:
            self._remember(now, result)

        times, angles = self._recent(self._ties, now).reshape(-1, 2).T
        self.ties.setData(times - now, angles)
        times, angles, trusted, is_echo = self._recent(self._points, now).reshape(-1, 4).T
        # Of more than can be drawn in time, a choice by arrival, which stays put as it scrolls.
        kept = times * 1e3 % 1 * len(times) < self._MOST_POINTS
        kinds = self.doubted_dots, self.dots, self.doubted_echoes, self.echoes
        for kind, dots in enumerate(kinds):
            shown = kept & (trusted + 2 * is_echo == kind)
            dots.setData(times[shown] - now, angles[shown])

    def _remember(self, now: float, result: Estimate) -> None:
        self._points.extend((now, angle, result.trusted, False) for angle in result.angles)
        self._points.extend((now, echo.angle, result.trusted, True) for echo in result.echoes)
        if not self._ties or now - self._ties[-1][0] > self._seconds / self._MOST_TIES:
            for echo in result.echoes:
                self._ties.extend([(now, result.angles[echo.source]), (now, echo.angle)])

    def _recent(self, points: deque[Any], now: float) -> np.ndarray:
        while points and points[0][0] < now - self._seconds:
            points.popleft()
        return np.array(points, float)
