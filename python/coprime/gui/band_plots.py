"""The plots of a band, above each other: its spectrum, its waterfall, and each signal's bearing."""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtCore, QtWidgets

from ..dsp.band.emissions import Emission
from ..dsp.band.spectrum import BandSpectrum
from ..dsp.tracking.tracks import Track
from . import plots

FRESH = 0.3  # seconds for which an emission counts as on the air

_MOST_SHOWN = 2000  # bearings, of which the oldest go first
_RANGE_STEP = 10  # dB
_LINES, _COLUMNS = 200, 2048  # of the waterfall, at most
_WATERFALL_DB = 30  # above the floor
_NEAR = 0.01  # of the width that is shown: a click so far beside a signal is for it


class _Mark(NamedTuple):
    arrived: float
    hertz: float
    bandwidth: float
    angle: float
    std: float
    trusted: bool


class BandPlots(QtWidgets.QWidget):
    """Frequencies are in MHz if they are known, and otherwise in kHz from the centre.

    ``clicked`` gives the frequency and the width of the signal under the pointer, or else a width
    of 0. The right button gives NaN.
    """

    clicked = QtCore.pyqtSignal(float, float)

    def __init__(self, persistence: float) -> None:
        super().__init__()
        self._persistence = persistence
        self._marks: deque[_Mark] = deque(maxlen=_MOST_SHOWN)
        self._lines: deque[np.ndarray] = deque(maxlen=_LINES)
        self._tuning: tuple[float, float | None, int] | None = None
        self._unit, self._outlook, self._levels = 1e3, plots.Outlook(), (np.inf, -np.inf)

        self.band, self.past_band, self.bearings = every = [plots.Plot() for _ in range(3)]
        self._regions = [pg.LinearRegionItem(movable=False, brush="#E69F0020") for _ in every]
        column = QtWidgets.QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for plot, region, stretch in zip(every, self._regions, (3, 3, 4), strict=True):
            plot.setXLink(None if plot is self.band else self.band)
            plot.getAxis("left").setWidth(55)
            plot.setMouseEnabled(y=False)
            plot.scene().sigMouseClicked.connect(self._on_click)
            plot.addItem(region, ignoreBounds=True)
            region.setZValue(1)
            column.addWidget(plot, stretch)
        self.spectrum = self.band.plot(pen=plots.TRACE_COLOURS[0])
        self.floor = self.band.plot(pen=pg.mkPen(plots.INK, style=QtCore.Qt.PenStyle.DashLine))
        self.waterfall = pg.ImageItem(axisOrder="row-major")
        self.waterfall.setLookupTable(pg.colormap.get("viridis").getLookupTable())
        self.past_band.addItem(self.waterfall)
        self.past = self.bearings.plot(pen=None, **plots.marker("o", 5, trusted=True))
        self.past.setOpacity(0.2)
        self.bars, self.dots = {}, {}
        for trusted in (False, True):
            pen = pg.mkPen(plots.colour_for(trusted), width=2)
            self.bars[trusted] = self.bearings.plot(pen=pen)
            self.dots[trusted] = self.bearings.plot(pen=None, **plots.marker("o", 8, trusted))
        self.tracks = plots.TrackMarks(self.bearings)
        self.mark(None)
        self._decorate()

    def mark(self, channel: tuple[float, float] | None) -> None:
        """Shades this frequency and width."""
        for region in self._regions:
            region.setVisible(channel is not None)
            if channel:
                region.setRegion((channel[0] + np.array([-0.5, 0.5]) * channel[1]) / self._unit)

    def show_spectra(self, spectra: Sequence[BandSpectrum]) -> None:
        for spectrum in spectra:
            levels = spectrum.spectrum_db
            if self._tuning != (tuning := (spectrum.sample_rate, spectrum.frequency, len(levels))):
                self._retune(spectrum)
                self._tuning = tuning
            step = -(-len(levels) // _COLUMNS)
            self._lines.append(np.maximum.reduceat(levels, np.arange(0, len(levels), step)))
        places = (spectrum.offsets + (spectrum.frequency or 0)) / self._unit
        self.spectrum.setData(places, levels)
        self.floor.setData(places, spectrum.floor_db)
        # The axis only grows, or it would jump with each burst.
        low = _RANGE_STEP * np.floor(np.percentile(spectrum.floor_db, 5) / _RANGE_STEP - 0.2)
        high = _RANGE_STEP * np.ceil(levels.max() / _RANGE_STEP + 0.5)
        self._levels = min(low, self._levels[0]), max(high, self._levels[1])
        self.band.setYRange(*self._levels, padding=0)

        floor, width = np.median(spectrum.floor_db), spectrum.sample_rate / self._unit
        self.waterfall.setImage(np.array(self._lines), levels=(floor - 2, floor + _WATERFALL_DB))
        left = places[0] - width / len(levels) / 2
        self.waterfall.setRect(QtCore.QRectF(left, -len(self._lines), width, len(self._lines)))

    def show_emissions(
        self, emissions: Sequence[Emission], heading: float | None, now: float
    ) -> None:
        """A cross for each fresh bearing, as wide as its signal and as high as its error bar."""
        for emission in emissions:
            estimate = emission.estimate
            unit = 1e6 if estimate.frequency else 1e3
            outlook = plots.Outlook(estimate.view, estimate.heading if heading is None else heading)
            is_alike = (outlook.heading is None) == (self._outlook.heading is None)
            is_alike &= (outlook.view, unit) == (self._outlook.view, self._unit)
            self._outlook, self._unit = outlook, unit
            if not is_alike:
                self._marks.clear()
                self._decorate()
            channel = estimate.frequency or emission.offset, emission.bandwidth
            for angle, std in zip(
                self._outlook.heights(estimate.angles), estimate.stds, strict=True
            ):
                self._marks.append(_Mark(now, *channel, angle, std, estimate.trusted))
        while self._marks and self._marks[0].arrived < now - self._persistence:
            self._marks.popleft()

        arrived, hertz, widths, angles, stds, trusted = np.array(self._marks).reshape(-1, 6).T
        is_fresh, x = arrived > now - FRESH, hertz / self._unit
        past = ~is_fresh & (trusted == 1)
        self.past.setData(x[past], angles[past])
        for verdict in (False, True):
            shown = is_fresh & (trusted == verdict)
            across = np.outer(widths[shown] / self._unit, [-0.5, 0.5, 0, 0])
            up = np.outer(plots.ERROR_BAR_STDS * np.nan_to_num(stds[shown]), [0, 0, -1, 1])
            ends = (x[shown, None] + across).ravel(), (angles[shown, None] + up).ravel()
            self.bars[verdict].setData(*ends, connect="pairs")
            self.dots[verdict].setData(x[shown], angles[shown])

    def show_tracks(self, tracks: Sequence[Track]) -> None:
        placed = [track for track in tracks if track.offset is not None]
        hertz = np.array([track.frequency or track.offset for track in placed])
        self.tracks.show(
            placed, hertz / self._unit, self._outlook.heights([each.angle for each in placed])
        )

    def _retune(self, spectrum: BandSpectrum) -> None:
        self._levels, self._unit = (np.inf, -np.inf), 1e6 if spectrum.frequency else 1e3
        self._lines.clear()
        self._decorate()
        edges = (spectrum.frequency or 0) + np.array([-0.5, 0.5]) * spectrum.sample_rate
        self.band.setXRange(*edges / self._unit, padding=0.01)

    def _decorate(self) -> None:
        name = "Frequency (MHz)" if self._unit == 1e6 else "Offset from the centre (kHz)"
        self.band.label("", "dB in 1 Hz")
        self.past_band.setLabel("left", "Frames ago", color=plots.INK)
        self.past_band.getAxis("left").setTicks([[(-n, str(n)) for n in range(50, _LINES, 50)]])
        self.past_band.hideAxis("bottom")
        self.past_band.setYRange(-_LINES, 0, padding=0)
        self._outlook.label(self.bearings, name)

    def _on_click(self, event: Any) -> None:
        if event.button() == QtCore.Qt.MouseButton.RightButton:
            return self.clicked.emit(np.nan, np.nan)
        view = self.band.getViewBox()  # the plots lie exactly above each other
        hertz = view.mapSceneToView(event.scenePos()).x() * self._unit
        near = _NEAR * view.viewRect().width() * self._unit
        under = [m for m in self._marks if abs(m.hertz - hertz) < m.bandwidth / 2 + near]
        best = min(reversed(under), key=lambda mark: abs(mark.hertz - hertz), default=None)
        return self.clicked.emit(*((best.hertz, best.bandwidth) if best else (hertz, 0.0)))
