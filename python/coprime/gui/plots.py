"""The plots of bearings."""

import html
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt5.QtCore import Qt

from ..dsp.arrays.charts import HALF_PLANE, wrapped
from ..dsp.arrays.compass import is_mirrored
from ..dsp.estimation.estimates import Estimate
from ..dsp.tracking.tracks import Track

TRACE_COLOURS = ("#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#555555")
BEARING_COLOUR, DOUBTED_COLOUR, TRACK_COLOUR = "#D55E00", "#808080", "#5B2C83"
ERROR_BAR_STDS = 2

INK, _FAINT = "#222222", "#cccccc"
_POINTS_OF_THE_COMPASS = {0: "N", 90: "E", 180: "S", 270: "W"}

_BAR_HEIGHT, _TRACK_HEIGHT = 0.95, 0.75
_TRACK_MARKER = {"symbol": "o", "symbolSize": 16, "symbolPen": TRACK_COLOUR, "symbolBrush": None}


class Outlook(NamedTuple):
    """The angles that the array sees, and the compass bearing of its angle 0 if that is known."""

    view: tuple[float, float] = HALF_PLANE
    heading: float | None = None

    def unwrapped(self, angles: ArrayLike) -> np.ndarray:
        return wrapped(angles, sum(self.view) / 2)

    def heights(self, angles: ArrayLike) -> np.ndarray:
        """On the axis of ``label``: compass bearings, if the heading is known."""
        return (
            self.unwrapped(angles) if self.heading is None else np.add(angles, self.heading) % 360
        )

    def label(self, plot: "Plot", bottom: str) -> None:
        """Gives a plot its upright axis of bearings."""
        name, ticks, span = "Angle (°)", self.ticks(6), self.view
        if self.heading is not None:
            name, span = "Compass (°)", (0, 360)
            ticks = [[(angle, str(angle)) for angle in range(0, 361, 90)]]
        plot.label(bottom, name)
        plot.getAxis("left").setTicks(ticks)
        plot.setYRange(*span, padding=0.04)

    def ticks(self, steps: int) -> list[list[tuple[int, str]]]:
        """So many across half a turn, or across a whole one."""
        step = (180 if self.view[1] - self.view[0] < 200 else 360) // steps
        return [[(angle, f"{wrapped(angle):.0f}") for angle in range(-360, 541, step)]]


def colour_for(trusted: bool) -> str:
    return BEARING_COLOUR if trusted else DOUBTED_COLOUR


def marker(symbol: str, size: int, trusted: bool) -> dict[str, Any]:
    """Filled or hollow as well as red or grey, so that they differ without colour too."""
    return {
        "symbol": symbol,
        "symbolSize": size,
        "symbolPen": colour_for(trusted),
        "symbolBrush": BEARING_COLOUR if trusted else "w",
    }


VERDICT_MARKERS = {
    f"Bearing ±{ERROR_BAR_STDS} std": marker("o", 9, trusted=True),
    "Doubted": marker("o", 9, trusted=False),
}


class Plot(pg.PlotWidget):
    def __init__(self) -> None:
        super().__init__(background="w")
        self.hideButtons()
        self.setMenuEnabled(False)
        for side in ("left", "bottom"):
            self.getAxis(side).setTextPen(INK)
            self.getAxis(side).enableAutoSIPrefix(False)

    def label(self, bottom: str, left: str) -> None:
        self.setLabel("bottom", bottom, color=INK)
        self.setLabel("left", left, color=INK)
        self.showGrid(x=True, y=True, alpha=0.2)


class TrackMarks:
    """A ring for each track on a plot, with its number beside it."""

    def __init__(self, plot: Plot) -> None:
        self._plot = plot
        self.rings = plot.plot(pen=None, **_TRACK_MARKER)
        self.labels: list[pg.TextItem] = []

    def show(self, tracks: Sequence[Track], x: ArrayLike, y: ArrayLike) -> None:
        self.rings.setData(x, y)
        while len(self.labels) < len(tracks):
            self.labels.append(pg.TextItem(color=TRACK_COLOUR, anchor=(-0.2, 1)))
            self._plot.addItem(self.labels[-1], ignoreBounds=True)
        places = zip(np.ravel(x), np.ravel(y), strict=False)
        for label, track, place in zip(self.labels, tracks, places, strict=False):
            label.setText(f"#{track.id}")
            label.setPos(*place)
        for label in self.labels[len(tracks) :]:
            label.setText("")


def add_legend(plot: Plot, styles: dict[str, dict[str, Any]]) -> None:
    for name, style in (styles | {"Track": _TRACK_MARKER}).items():
        # An item without a point would have no style.
        plot.plotItem.legend.addItem(pg.PlotDataItem([0], pen=None, **style), name)


class SpectrumPlot(Plot):
    """Spectra and bearings, in whatever coordinates ``place`` gives."""

    def __init__(self, labels: Sequence[str], range_db: float) -> None:
        super().__init__()
        self.range_db = range_db
        self.decorate(Outlook())
        self.addLegend(offset=(5, 5), labelTextColor=INK, brush="#ffffffcc")
        colours = np.resize(TRACE_COLOURS, len(labels)).tolist()
        self.traces = [
            self.plot(pen=pg.mkPen(colour), name=html.escape(label))
            for label, colour in zip(labels, colours, strict=True)
        ]
        self.bearings, self.error_bars, self.ties = self.plot(), self.plot(), self.plot()
        self.dots, self.echoes = self.plot(pen=None), self.plot(pen=None)
        self.tracks = TrackMarks(self)
        add_legend(self, VERDICT_MARKERS | {"Echo": marker("d", 12, trusted=True)})

    def decorate(self, outlook: Outlook) -> None:
        self.outlook, (low, high) = outlook, outlook.view
        origin = "broadside" if outlook.view == HALF_PLANE else "ahead"
        self.label(f"Angle from {origin} (degrees)", "dB above floor")
        self.getAxis("bottom").setTicks(outlook.ticks(12))
        self.setLimits(xMin=low - 4, xMax=high + 4)
        self.setRange(xRange=outlook.view, yRange=(0, self.range_db), padding=0.02)
        self.setMouseEnabled(y=False)

    def place(self, angles: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where points lie, for heights from 0 to 1."""
        return angles, heights * self.range_db

    def show_spectra(self, spectra: Sequence[np.ndarray]) -> None:
        for trace, levels in zip(self.traces, spectra, strict=True):
            # A peak's height is the luck of the grid, so it is the floors that are lined up.
            usable = levels if np.isfinite(levels).all() else levels[:0]
            heights = np.minimum((usable - usable.min(initial=0)) / self.range_db, 1)
            self._draw(trace, np.linspace(*self.outlook.view, len(usable)), heights)

    def show_result(self, result: Estimate) -> None:
        self._show_bearings(self.outlook.unwrapped(result.angles), result.stds, result.trusted)
        self._show_echoes(result)

    def show_tracks(self, tracks: Sequence[Track]) -> None:
        angles = self.outlook.unwrapped([track.angle for track in tracks])
        x, y = self.place(angles, np.full(len(tracks), _TRACK_HEIGHT))
        self.tracks.show(tracks, x[np.isfinite(x)], y[np.isfinite(x)])

    def _show_bearings(self, angles: np.ndarray, stds: np.ndarray, trusted: bool) -> None:
        """A line at each angle, and across it a bar with a dot, and a tick at each end."""
        dashes = Qt.PenStyle.DashLine if trusted else Qt.PenStyle.DotLine
        line = angles[:, None] * [1, 1, np.nan], np.array([0, 1, 0])
        self._draw(self.bearings, *line, pen=pg.mkPen(colour_for(trusted), style=dashes))
        self._draw(self.dots, angles, np.array(_BAR_HEIGHT), **marker("o", 9, trusted))
        across = np.array([-1, -1, *np.linspace(-1, 1, 21), 1, 1, np.nan])
        heights = _BAR_HEIGHT + np.array([0.02, -0.02, *np.zeros(21), -0.02, 0.02, 0])
        bars = angles[:, None] + ERROR_BAR_STDS * stds[:, None] * across
        if is_mirrored(self.outlook.view):
            bars = bars.clip(*self.outlook.view)
        self._draw(self.error_bars, bars, heights, pen=pg.mkPen(colour_for(trusted), width=2))

    def _show_echoes(self, result: Estimate) -> None:
        """A diamond as far below its source's dot as the echo is weaker, and a line between."""
        paths = [(result.angles[echo.source], echo.angle, echo.gain_db) for echo in result.echoes]
        sources, angles, gains_db = np.reshape(paths, (-1, 3)).T[:, :, None]
        sources, angles = self.outlook.unwrapped([sources, angles])
        heights = (_BAR_HEIGHT + gains_db / self.range_db).clip(0.1, 1)
        self._draw(self.echoes, angles, heights, **marker("d", 12, result.trusted))
        along = np.array([*np.linspace(0, 1, 61), np.nan])  # in the polar view it is an arc
        way = self._way(angles - sources)
        tie = sources + along * way, _BAR_HEIGHT + along * (heights - _BAR_HEIGHT)
        self._draw(self.ties, *tie, pen=pg.mkPen(colour_for(result.trusted)))

    def _way(self, differences: np.ndarray) -> np.ndarray:
        return differences

    def _draw(
        self, curve: pg.PlotDataItem, angles: np.ndarray, heights: np.ndarray, **style: Any
    ) -> None:
        x, y = self.place(angles.ravel(), np.broadcast_to(heights, angles.shape).ravel())
        drawable = np.isfinite(x).any()
        curve.setData(x if drawable else [], y if drawable else [], connect="finite", **style)


class PolarPlot(SpectrumPlot):
    """A compass rose: the array from above, with ahead or else north at the top.

    For a line all is drawn twice, since it cannot tell front from back.
    """

    _rose: Sequence[pg.GraphicsObject] = ()

    def decorate(self, outlook: Outlook) -> None:
        self.outlook = outlook
        for side in ("left", "bottom"):
            self.hideAxis(side)
        self.setAspectLocked()
        self.setRange(xRange=(-1.17, 1.17), yRange=(-1.17, 1.17), padding=0)
        self.setMouseEnabled(x=False, y=False)
        for item in self._rose:
            self.removeItem(item)
        self._rose = [*self._lines(), *self._labels()]
        for item in self._rose:
            item.setZValue(-1)
            self.addItem(item)

    def _lines(self) -> Iterator[pg.PlotCurveItem]:
        def line(degrees: ArrayLike, radii: ArrayLike, colour: str) -> pg.PlotCurveItem:
            return pg.PlotCurveItem(*_on_rose(np.array(degrees), np.array(radii)), pen=colour)

        view, ahead = self.outlook.view, self.outlook.heading or 0
        for radius in (0.25, 0.5, 0.75, 1):
            yield line(np.linspace(0, 360, 181), radius, _FAINT)
        for angle in range(0, 360, 10):
            yield line(angle, [0.97 if angle % 30 else 0, 1], _FAINT)
        if view[1] - view[0] < 360:
            yield line(ahead + np.array([view[0], 0, view[1]]), [1, 0, 1], INK)
        if self.outlook.heading is not None:  # an arrow to where the array points
            yield line(ahead + np.array([0, 0, -15, 0, 15]), [0, 0.2, 0.15, 0.2, 0.15], INK)

    def _labels(self) -> Iterator[pg.TextItem]:
        if self.outlook.heading is not None:
            names = {a: _POINTS_OF_THE_COMPASS.get(a, f"{a}°") for a in range(0, 360, 30)}
        elif self.outlook.view == HALF_PLANE:
            names = {a: f"{a}°" for a in range(-90, 91, 30)} | {180: "behind: the mirror image"}
        else:
            names = {a: f"{a}°" for a in range(-150, 181, 30)} | {0: "ahead"}
        for angle, name in names.items():
            item = pg.TextItem(name, INK, anchor=(0.5, 0.5))
            x, y = _on_rose(np.array(angle), np.array(1.0))
            item.setPos(1.13 * x, 1.08 * y)
            yield item

    def place(self, angles: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if is_mirrored(self.outlook.view):
            angles = np.hstack([angles, np.nan, 2 * self.outlook.view[1] - angles])
            heights = np.hstack([heights, np.nan, heights])
        return _on_rose(angles + (self.outlook.heading or 0), heights)

    def _way(self, differences: np.ndarray) -> np.ndarray:
        return wrapped(differences)


def _on_rose(degrees: np.ndarray, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return radii * np.sin(np.radians(degrees)), radii * np.cos(np.radians(degrees))


class HistoryPlot(Plot):
    """Bearings and their echoes against the seconds since they arrived."""

    _MOST_POINTS = 4000
    _MOST_TIES = 30  # from a source to its echo; more would fill the space between them

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._seconds = seconds
        self._points: deque[tuple[float, float, bool, bool]] = deque()  # trusted? an echo?
        self._ties: deque[tuple[float, float]] = deque()  # both ends of each
        self._tracks: deque[tuple[float, int, float]] = deque(maxlen=5 * self._MOST_POINTS)
        self.outlook = Outlook()
        self.decorate(Outlook())
        self.setMouseEnabled(x=False)
        self.ties = self.plot(pen=pg.mkPen("#aaaaaa"), connect="pairs")
        self.doubted_echoes = self.plot(pen=None, **marker("d", 4, False))
        self.doubted_dots = self.plot(pen=None, **marker("o", 6, False))
        self.echoes = self.plot(pen=None, **marker("d", 4, True))
        self.dots = self.plot(pen=None, **marker("o", 3, True))
        self.tracks = self.plot(pen=pg.mkPen(TRACK_COLOUR, width=2))
        self.echoes.setOpacity(0.3)
        self.doubted_echoes.setOpacity(0.4)

    def decorate(self, outlook: Outlook) -> None:
        if (outlook.heading is None) != (self.outlook.heading is None):
            self.forget()
        self.outlook = outlook
        outlook.label(self, "Time (s)")
        self.setXRange(-self._seconds, 0, padding=0.03)

    def forget(self) -> None:
        for points in (self._points, self._ties, self._tracks):
            points.clear()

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

    def add_tracks(self, now: float, tracks: Sequence[Track]) -> None:
        self._tracks.extend((now, each.id, self._height(each.angle)) for each in tracks)
        points = self._recent(self._tracks, now).reshape(-1, 3)
        times, ids, angles = points[points[:, 1].argsort(kind="stable")].T
        goes_on = (np.diff(ids, append=0) == 0) & (np.abs(np.diff(angles, append=0)) < 180)
        self.tracks.setData(times - now, angles, connect=goes_on)

    def _remember(self, now: float, result: Estimate) -> None:
        self._points.extend(
            (now, self._height(angle), result.trusted, False) for angle in result.angles
        )
        self._points.extend(
            (now, self._height(echo.angle), result.trusted, True) for echo in result.echoes
        )
        if not self._ties or now - self._ties[-1][0] > self._seconds / self._MOST_TIES:
            for echo in result.echoes:
                self._ties.extend(
                    (now, self._height(a)) for a in (result.angles[echo.source], echo.angle)
                )

    def _height(self, angle: float) -> float:
        return float(self.outlook.heights(angle))

    def _recent(self, points: deque[Any], now: float) -> np.ndarray:
        while points and points[0][0] < now - self._seconds:
            points.popleft()
        return np.array(points, float)
