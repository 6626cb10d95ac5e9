"""The display's window contents."""

import time
from collections.abc import Callable, Sequence

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets

from ..dsp.estimation.estimates import Estimate
from .plots import ERROR_BAR_STDS, HistoryPlot, PolarPlot, SpectrumPlot

Fetch = Callable[[], tuple[Sequence[np.ndarray] | None, Sequence[Estimate]]]

_REFRESH_MS = 66


class DisplayWidget(QtWidgets.QWidget):
    """Draws, some fifteen times a second, whatever ``fetch`` says is new."""

    def __init__(
        self,
        fetch: Fetch,
        labels: Sequence[str],
        polar: bool,
        title: str,
        history: float,
        range_db: float,
    ) -> None:
        if QtWidgets.QApplication.instance() is None:  # Qt would abort the process
            raise RuntimeError("a display needs a QApplication: in Companion, generate a QT GUI")
        super().__init__()
        self._fetch = fetch
        self.plots = SpectrumPlot(labels, range_db), PolarPlot(labels, range_db)
        self.history = HistoryPlot(history)
        self.status = _plain_label("Waiting for bearings")

        stack, self.view = QtWidgets.QStackedWidget(), QtWidgets.QComboBox()
        for name, plot in zip(("Cartesian", "Polar"), self.plots, strict=True):
            self.view.addItem(name)
            stack.addWidget(plot)
        self.view.currentIndexChanged.connect(stack.setCurrentIndex)
        self.view.setCurrentIndex(int(polar))

        grid = QtWidgets.QGridLayout(self)
        grid.addWidget(_plain_label(title), 0, 0)
        grid.addWidget(self.view, 0, 1)
        parts: list[QtWidgets.QWidget] = [stack, self.history, self.status]
        for row, part in enumerate(parts, 1):
            grid.addWidget(part, row, 0, 1, 2)
        grid.setRowStretch(1, 2)
        grid.setRowStretch(2, 1)
        grid.setColumnStretch(0, 1)
        self.setMinimumSize(640, 520)

        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        # Companion puts widgets in a scroll area, whose window starts too small to show this one.
        window = self.window()
        if window.width() < self.minimumWidth() or window.height() < self.minimumHeight():
            window.resize(window.size().expandedTo(QtCore.QSize(1000, 760)))
        super().showEvent(event)

    def refresh(self) -> None:
        spectra, results = self._fetch()
        for plot in self.plots:
            if spectra is not None:
                plot.show_spectra(spectra)
            if results:
                plot.show_bearings(results[-1].angles, results[-1].stds)
        if results:
            self.status.setText(_describe(results[-1]))
        # One frame for each refresh, and one with bearings if there is any, so that bursts show.
        angles = next((result.angles for result in reversed(results) if result.valid), ())
        self.history.add(time.monotonic(), list(angles))


def _plain_label(text: str) -> QtWidgets.QLabel:
    label = QtWidgets.QLabel(text)
    label.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    label.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred)
    return label


def _describe(result: Estimate) -> str:
    bearings = "    ".join(
        f"{angle:.2f}°" + (f" ±{ERROR_BAR_STDS * std:.2f}" if np.isfinite(std) else "")
        for angle, std in zip(result.angles, result.stds, strict=True)
    )
    if not result.valid:
        bearings = "No source" if result.noise_power >= 0 else "Invalid samples"
    notes = [f"Fit {result.fit:.2f}"] if np.isfinite(result.fit) else []
    if result.calibration_stale:
        notes.append("STALE CALIBRATION: calibrate again")
    if not result.finished:
        notes.append("UNFINISHED: raise the budget")
    notes.append("Each source may also be behind the array, at the mirrored angle")
    return f"{bearings}\n{'.  '.join(notes)}."
