"""The display of bearings. The block keeps the newest data, and its widget fetches them."""

import html
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import gr
from PyQt5 import QtWidgets

from ..blocks.plumbing import messages
from ..blocks.plumbing.runtime import Block, Streams, vectors
from ..dsp import checks, limits
from ..dsp.arrays.base import Array, checked_array
from ..dsp.arrays.compass import compass_bearings, is_mirrored
from ..dsp.estimation.estimates import NOTHING, Estimate
from ..dsp.estimation.verdict import MEANINGS
from ..dsp.reports import estimate_of
from ..dsp.tracking.tracks import TrackReport
from .plots import ERROR_BAR_STDS, HistoryPlot, Outlook, PolarPlot, SpectrumPlot
from .widget import Inbox, RefreshedWidget, plain_label

Fetch = Callable[[], tuple[Sequence[np.ndarray] | None, Sequence[Estimate], TrackReport | None]]

_RESULTS_PER_REFRESH = 16


class doa_display(Block, gr.sync_block):
    """Shows spectra, bearings with their error bars and echoes, and bearings against time.

    Doubted bearings are grey and hollow, and the line below the plots names the doubts. Each
    bearing's confidence follows it there, in per cent. A tracker may feed "doa" too: its tracks
    are numbered rings, and lines against time.

    It has a stream input of ``points`` floats for each label, and the message input "doa". What
    arrives faster than it draws is dropped. Make it in Qt's thread, and place its ``widget``.

    Args:
        labels: the name of each spectrum; there may be none.
        points: the length of a spectrum.
        polar: start with the compass rose.
        title: text above the plots.
        history: seconds of past bearings to show.
        range_db: the height of the spectrum's axis.
        array: the antennas, whose view the spectra span. Without it, the results tell the view.
        heading: where the angle 0 points, in degrees clockwise from north. It turns the rose.
    """

    def __init__(
        self,
        labels: Sequence[str] = ("MUSIC",),
        points: int = 1024,
        polar: bool = False,
        title: str = "",
        history: float = 30.0,
        range_db: float = 50.0,
        *,
        array: Array | None = None,
        heading: float | None = None,
    ) -> None:
        names = [labels] if isinstance(labels, str) else [str(label) for label in labels]
        item = vectors(checks.whole("points", points, 2, limits.SPECTRUM_POINTS), np.float32)
        gr.sync_block.__init__(self, type(self).__name__, [item] * len(names), [])
        self.message_port_register_in(messages.DOA_PORT)
        self._inbox = Inbox(_RESULTS_PER_REFRESH)
        self.set_msg_handler(messages.DOA_PORT, self._on_result)
        self._spectra: deque[list[np.ndarray]] = deque(maxlen=1)
        self.widget = DisplayWidget(
            self._fetch,
            names,
            polar,
            title,
            checks.positive("history", history),
            checks.positive("range_db", range_db),
        )
        if array is not None:
            self.widget.outlook = Outlook(checked_array(array).view)
        self.set_heading(heading)

    def set_heading(self, heading: float | None) -> None:
        degrees = None if heading is None else checks.number("heading", heading)
        self.widget.outlook = self.widget.outlook._replace(heading=degrees)

    def work(self, inputs: Streams, outputs: Streams) -> int:
        self._spectra.append([stream[-1].copy() for stream in inputs])
        return len(inputs[0])

    def _on_result(self, message: Any) -> None:
        self._inbox.put(message)

    def _fetch(self) -> tuple[list[np.ndarray] | None, list[Estimate], TrackReport | None]:
        reports, tracked = self._inbox.take()
        spectra = self._spectra.pop() if self._spectra else None
        return spectra, list(map(estimate_of, reports)), tracked


class DisplayWidget(RefreshedWidget):
    """Draws whatever ``fetch`` says is new, in Qt's own thread.

    Attributes:
        outlook: any thread may replace it. A result's own view takes the place of its view.
    """

    def __init__(
        self,
        fetch: Fetch,
        labels: Sequence[str],
        polar: bool,
        title: str,
        history: float,
        range_db: float,
    ) -> None:
        super().__init__()
        self._fetch, self._has_results = fetch, False
        self.outlook = Outlook()
        self.plots = SpectrumPlot(labels, range_db), PolarPlot(labels, range_db)
        self.history = HistoryPlot(history)
        self.status = plain_label("Waiting for bearings\n\n")

        stack, self.view = QtWidgets.QStackedWidget(), QtWidgets.QComboBox()
        for name, plot in zip(("Cartesian", "Compass rose"), self.plots, strict=True):
            self.view.addItem(name)
            stack.addWidget(plot)
        self.view.currentIndexChanged.connect(stack.setCurrentIndex)
        self.view.setCurrentIndex(int(polar))

        grid = QtWidgets.QGridLayout(self)
        grid.addWidget(plain_label(title), 0, 0)
        grid.addWidget(self.view, 0, 1)
        parts: list[QtWidgets.QWidget] = [stack, self.history, self.status]
        for row, part in enumerate(parts, 1):
            grid.addWidget(part, row, 0, 1, 2)
        grid.setRowStretch(1, 2)
        grid.setRowStretch(2, 1)
        grid.setColumnStretch(0, 1)

    def clear(self) -> None:
        """Forgets the bearings so far."""
        self.history.forget()
        self.status.setText("\n\n\n")
        for plot in self.plots:
            plot.show_result(NOTHING)
            plot.show_tracks([])

    def refresh(self) -> None:
        spectra, results, tracked = self._fetch()
        if newest := results[-1] if results else tracked and tracked.estimate:
            self.outlook = self.outlook._replace(view=newest.view)
        if (outlook := self.outlook) != self.history.outlook:
            self.history.decorate(outlook)
            for plot in self.plots:
                plot.decorate(outlook)
        for plot in self.plots:
            if spectra is not None:
                plot.show_spectra(spectra)
            if results:
                plot.show_result(results[-1])
            if tracked:
                plot.show_tracks(tracked.tracks)
        if results:
            self._has_results = True
            self.status.setText(_describe(results[-1], outlook.heading))
            # A narrow window cuts the line of reasons short.
            lines = (f"<p>{html.escape(reason)}</p>" for reason in results[-1].reasons)
            self.status.setToolTip("".join(lines))
        elif tracked and not self._has_results:
            self.status.setText(_describe_tracks(tracked, outlook.heading))
        # One frame for each refresh, and one with bearings if there is any, so that bursts show.
        shown = next((result for result in reversed(results) if result.valid), None)
        self.history.add(time.monotonic(), shown)
        self.history.add_tracks(time.monotonic(), tracked.tracks if tracked else ())


def _describe(result: Estimate, heading: float | None) -> str:
    """Always four lines, so that the plots keep their size."""
    bearings = "    ".join(
        _bearing(result, source, heading) for source in range(len(result.angles))
    )
    if not result.valid:
        bearings = "No source" if result.noise_power >= 0 else "Invalid samples"
    fit = f"Fit {result.fit:.2f}.  " if np.isfinite(result.fit) else ""
    if np.isfinite(result.k_factors_db).any():
        fit += f"K-factor {', '.join(f'{each:.0f}' for each in result.k_factors_db)} dB.  "
    reasons = "; ".join(result.reasons)
    mirror = "Each source may also be behind the array, at the mirrored angle."
    return f"{bearings}\n{_verdict(result)}\n{reasons}\n{fit}{mirror * is_mirrored(result.view)}"


def _describe_tracks(report: TrackReport, heading: float | None) -> str:
    each = (
        f"#{track.id}: {_bearing(report.estimate, source, heading)}, {track.rate:+.1f}°/s"
        for source, track in enumerate(report.tracks)
    )
    return ("    ".join(each) or "No track") + "\n\n\n"


def _bearing(result: Estimate, source: int, heading: float | None) -> str:
    text = f"{result.angles[source]:.2f}°"
    if np.isfinite(result.stds[source]):
        text += f" ±{ERROR_BAR_STDS * result.stds[source]:.2f}"
    if np.isfinite(result.confidences[source]):
        text += f" ({result.confidences[source]:.0%})"
    if heading is not None:
        text += f", bearing {compass_bearings(result.angles[source], heading)[0]:.1f}°"
    if np.isfinite(elevation := result.elevations[source]):
        text += f", {elevation:.1f}° ±{ERROR_BAR_STDS * result.elevation_stds[source]:.1f} up"
    echoes = (echo for echo in result.echoes if echo.source == source)
    return text + "".join(f" (echo {echo.angle:.1f}°, {echo.gain_db:.1f} dB)" for echo in echoes)


def _verdict(result: Estimate) -> str:
    if not result.doubts:
        return "Trusted." if result.trusted else ""
    # The names come first, since a narrow window cuts the line short.
    hints = "; ".join(MEANINGS[doubt].hint for doubt in result.doubts if doubt in MEANINGS)
    return f"Doubts: {', '.join(result.doubts).upper()}" + (f" ({hints})." if hints else ".")
