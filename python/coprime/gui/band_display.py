"""The window to hunt in: the band on the left, and one signal's bearing and level on the right."""

import contextlib
import math
import time
from collections import Counter, deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from ..blocks.plumbing import messages
from ..blocks.plumbing.runtime import Block, Streams, vectors
from ..blocks.tracker import tracker
from ..dsp import checks, limits
from ..dsp.association import same_channel
from ..dsp.band.emissions import Emission
from ..dsp.band.outages import Outage
from ..dsp.band.spectrum import BandSpectrum
from ..dsp.estimation.estimates import Estimate
from ..dsp.estimation.verdict import MEANINGS
from ..dsp.tracking.tracks import TrackReport
from ..io.outputs.bearing_table import outage_text
from .band_plots import FRESH, BandPlots
from .display import DisplayWidget
from .plots import Outlook
from .widget import Inbox, RefreshedWidget, plain_label

_LEVELS_DB = -10, 60  # of the meter and the squelch
_LEAST_WIDTH = 12.5e3  # hertz, of a channel that is followed
_MARGIN = 1.5  # times a signal's width, since that varies
_NOTICE = 15.0  # seconds for which shed work is shown
_NO_SAMPLES = 2.0  # seconds


class band_display(Block, gr.sync_block):
    """Shows the band's spectrum and waterfall, each emission's bearing, and a compass rose.

    A click on a signal follows it on the rose. Its message inputs "band" and "doa" are for those of
    a ``band_scanner``, whose "events" may feed "doa" too. So may a ``tracker``, and an estimator,
    whose bearings the rose shows until a signal is chosen. If the output "command" goes to the
    radio, the window has its frequency and gain. If "record" goes to a ``triggered_recorder``, it
    has a button for that, and "status" takes the answers. Make it in Qt's thread, and place its
    ``widget``.

    Args:
        title: text above the plots.
        persistence: the seconds for which an emission stays, fading, so that bursts show.
        heading: where the angle 0 points, in degrees clockwise from north, unless results tell it.
        gain_db: the radio's at first.
        points: the length of that estimator's spectrum, for a stream input; 0 for none.
    """

    def __init__(
        self,
        title: str = "",
        persistence: float = 3.0,
        *,
        heading: float | None = None,
        gain_db: float | None = None,
        points: int = 0,
    ) -> None:
        points = checks.whole("points", points, 0, limits.SPECTRUM_POINTS)
        gr.sync_block.__init__(
            self, type(self).__name__, [vectors(points, np.float32)] * bool(points), []
        )
        self._inbox = Inbox(limits.EMISSIONS)
        self._spectra: deque[Any] = deque(maxlen=8)
        self._music: deque[list[np.ndarray]] = deque(maxlen=1)
        self._said = ""
        for port, handler in (
            (messages.DOA_PORT, self._on_result),
            (messages.BAND_PORT, self._on_band),
            (messages.STATUS_PORT, self._on_status),
        ):
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)
        for port in (messages.COMMAND_PORT, messages.RECORD_PORT):
            self.message_port_register_out(port)
        persistence = checks.positive("persistence", persistence)
        self.widget = BandWidget(self, title, persistence, gain_db, bool(points))
        self.set_heading(heading)

    def set_heading(self, heading: float | None) -> None:
        self.widget.heading = None if heading is None else checks.number("heading", heading)

    def work(self, inputs: Streams, outputs: Streams) -> int:
        self._music.append([inputs[0][-1].copy()])
        return len(inputs[0])

    def _on_result(self, message: Any) -> None:
        self._inbox.put(message)

    def _on_band(self, message: Any) -> None:
        self._spectra.append(message)

    def _on_status(self, message: Any) -> None:
        self._said = pmt.write_string(message)

    def _new_spectra(self) -> list[BandSpectrum]:
        spectra = []
        for _ in range(len(self._spectra)):
            with contextlib.suppress(ValueError, TypeError, RuntimeError):
                spectra.append(messages.decode_spectrum(self._spectra.popleft()))
        return spectra


def display_for(
    flowgraph: gr.top_block, scanner: Any, title: str, with_tracks: bool = False, **more: Any
) -> band_display:
    """One with a window of its own, connected to a scanner."""
    display = band_display(title, **more)
    receivers = [display, tracker()] if with_tracks else [display]
    for receiver in receivers:
        for port in ("doa", "band"):
            flowgraph.msg_connect(scanner, port, receiver, port)
    flowgraph.msg_connect(scanner, "events", display, "doa")
    if with_tracks:
        flowgraph.msg_connect(receivers[1], "doa", display, "doa")
    display.widget.setWindowTitle("gr-coprime")
    display.widget.resize(1280, 780)
    return display


class BandWidget(RefreshedWidget):
    """Draws what the block has received, in Qt's own thread, and sends what its controls ask.

    Attributes:
        followed: the frequency and the width that the rose shows, in hertz, or None.
    """

    def __init__(
        self,
        block: band_display,
        title: str,
        persistence: float,
        gain_db: float | None,
        has_music: bool,
    ) -> None:
        super().__init__()
        self.setMinimumWidth(900)
        self._block = block
        self.heading: float | None = None
        self.followed: tuple[float, float] | None = None
        self._centre: float | None = None
        self._emissions: deque[Emission] = deque(maxlen=limits.EMISSIONS)
        self._for_rose: list[Estimate] = []
        self._tracked: TrackReport | None = None
        self._heard = self._searched = self._noticed = -math.inf
        self._notice = ""

        self.plots = BandPlots(persistence)
        self.plots.clicked.connect(self._follow)
        for name in ("band", "bearings", "spectrum", "floor", "past", "bars", "dots", "tracks"):
            setattr(self, name, getattr(self.plots, name))  # for scripts that restyle them
        self.rose = DisplayWidget(self._fetch, ["MUSIC"] * has_music, True, "", 30.0, 50.0)
        self.rose.setMinimumSize(380, 400)
        self.rose.view.hide()
        self.rose.plots[1].plotItem.legend.hide()
        self.frequency = _spin_box("Frequency ", " MHz", 4, 1, 7000, 0.1)
        self.gain = _spin_box("Gain ", " dB", 1, 0, 90, 2)
        self.gain.setValue(gain_db or 0)
        self.frequency.valueChanged.connect(lambda mhz: self._command("freq", round(mhz * 1e6)))
        self.gain.valueChanged.connect(lambda decibels: self._command("gain", decibels))
        self.level = QtWidgets.QProgressBar()
        self.squelch = QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal)
        for each in (self.level, self.squelch):
            each.setRange(*_LEVELS_DB)
        self.squelch.setValue(_LEVELS_DB[0])
        self.record = QtWidgets.QPushButton("Record")
        self.record.setCheckable(True)
        self.record.toggled.connect(self._record)
        self.choice, self._squelch_label = plain_label(""), QtWidgets.QLabel()
        self.status, self.notice = plain_label("Waiting for the band\n"), plain_label("")
        self._lay_out(title)
        self._follow(math.nan, math.nan)

    def refresh(self) -> None:
        (reports, tracked), now = self._block._inbox.take(), time.monotonic()
        if spectra := self._block._new_spectra():
            self._searched = now
            self.plots.show_spectra(spectra)
            self._show_tuning(spectra[-1].frequency)
        squelch = self.squelch.value() if self.squelch.value() > _LEVELS_DB[0] else -math.inf
        emissions = [r for r in reports if type(r) is Emission and r.snr_db >= squelch]
        self._emissions += emissions
        if emissions:
            self._turn_rose(emissions[-1].estimate)
        self.plots.show_emissions(emissions, self.heading, now)
        if tracked:
            self.plots.show_tracks(tracked.tracks)
        if spectra:
            self.status.setText(_describe(self._emissions))
            self._emissions.clear()
        if self.followed:
            self._show_followed(emissions, now)
        else:
            self._for_rose += [each for each in reports if isinstance(each, Estimate)]
            self._tracked = tracked if self._for_rose else None
        for outage in (
            r for r in reports if isinstance(r, Outage) and r.cause in ("shed", "behind")
        ):
            self._notice, self._noticed = f"Behind: {outage_text(outage)}", now
        self._show_controls(now)
        self.rose.refresh()

    def _fetch(self) -> tuple[list[np.ndarray] | None, list[Estimate], TrackReport | None]:
        results, self._for_rose, music = self._for_rose, [], self._block._music
        if results:
            self._turn_rose(results[-1])
        spectra = music.pop() if music else None
        return (
            (spectra and [each[:0] for each in spectra] if self.followed else spectra),
            results,
            self._tracked,
        )

    def _turn_rose(self, result: Estimate) -> None:
        heading = result.heading if self.heading is None else self.heading
        self.rose.outlook = Outlook(result.view, heading)

    def _follow(self, hertz: float, width: float) -> None:
        self.record.setChecked(False)
        self.followed = None if math.isnan(hertz) else (hertz, max(_MARGIN * width, _LEAST_WIDTH))
        self._tracked, self._heard = None, -math.inf
        self.plots.mark(self.followed)
        self.rose.clear()
        where = f"{hertz / 1e6:.4f} MHz" if self._centre else f"{hertz / 1e3:+.1f} kHz"
        hint = (
            f"Following {where}. A right click lets go."
            if self.followed
            else "Click a signal to follow it."
        )
        self.choice.setText(hint)
        self._show_level(None)

    def _show_followed(self, emissions: Sequence[Emission], now: float) -> None:
        assert self.followed
        hertz, width = self.followed
        own = [
            e
            for e in emissions
            if same_channel((e.estimate.frequency or e.offset) - hertz, width, 0)
        ]
        if strongest := max(own, key=lambda each: each.snr_db, default=None):
            self._for_rose, self._heard = [strongest.estimate], now
            self._show_level(strongest.snr_db)
        elif now > self._heard + 2 * FRESH:
            self._show_level(None)

    def _show_level(self, snr_db: float | None) -> None:
        low, high = _LEVELS_DB
        self.level.setValue(low if snr_db is None else round(min(max(snr_db, low), high)))
        self.level.setFormat(
            "silent" * bool(self.followed) if snr_db is None else f"SNR {snr_db:.0f} dB"
        )

    def _show_tuning(self, centre: float | None) -> None:
        if centre != self._centre:
            self._centre = centre
            self._follow(math.nan, math.nan)
            with QtCore.QSignalBlocker(self.frequency):
                self.frequency.setValue((centre or 0) / 1e6)

    def _show_controls(self, now: float) -> None:
        for control in (self.frequency, self.gain):
            control.setVisible(self._is_connected(messages.COMMAND_PORT))
        self.record.setVisible(self._is_connected(messages.RECORD_PORT))
        self.record.setEnabled(bool(self.followed))
        is_off = self.squelch.value() == _LEVELS_DB[0]
        self._squelch_label.setText(
            "Squelch off" if is_off else f"Squelch {self.squelch.value()} dB"
        )
        if now > self._searched + _NO_SAMPLES > -math.inf:
            self.status.setText("No samples: the radio may be calibrating\n")
        notices = self._notice * (now < self._noticed + _NOTICE), self._block._said
        self.notice.setText("    ".join(filter(None, notices)))

    def _is_connected(self, port: Any) -> bool:
        return not pmt.is_null(self._block.message_subscribers(port))

    def _command(self, key: str, value: float) -> None:
        self._block.message_port_pub(messages.COMMAND_PORT, pmt.to_pmt({key: float(value)}))

    def _record(self, is_on: bool) -> None:
        hertz, width = self.followed or (0.0, 0.0)
        request = {"record": is_on, "offset": hertz - (self._centre or 0), "bandwidth": width}
        self.record.setText("Stop" if is_on else "Record")
        self._block.message_port_pub(messages.RECORD_PORT, pmt.to_pmt(request))

    def _lay_out(self, title: str) -> None:
        self._squelch_label.setMinimumWidth(110)
        tuning = _row((plain_label(title), 1), (self.frequency, 0), (self.gain, 0))
        meter = QtWidgets.QGridLayout()
        meter.addWidget(QtWidgets.QLabel("Level"), 0, 0)
        meter.addWidget(self.level, 0, 1)
        meter.addWidget(self._squelch_label, 1, 0)
        meter.addWidget(self.squelch, 1, 1)
        grid = QtWidgets.QGridLayout(self)
        grid.addLayout(tuning, 0, 0)
        grid.addWidget(self.plots, 1, 0, 2, 1)
        grid.addLayout(_row((self.choice, 1), (self.record, 0)), 0, 1)
        grid.addLayout(meter, 1, 1)
        grid.addWidget(self.rose, 2, 1, 2, 1)
        grid.addWidget(self.status, 3, 0)
        grid.addWidget(self.notice, 4, 0, 1, 2)
        grid.setRowStretch(2, 1)
        grid.setColumnStretch(0, 3)
        grid.setColumnStretch(1, 2)


def _row(*parts: tuple[QtWidgets.QWidget, int]) -> QtWidgets.QHBoxLayout:
    row = QtWidgets.QHBoxLayout()
    for part, stretch in parts:
        row.addWidget(part, stretch)
    return row


def _spin_box(
    name: str, unit: str, decimals: int, low: float, high: float, step: float
) -> QtWidgets.QDoubleSpinBox:
    box = QtWidgets.QDoubleSpinBox()
    box.setPrefix(name)
    box.setSuffix(unit)
    box.setDecimals(decimals)
    box.setRange(low, high)
    box.setSingleStep(step)
    box.setKeyboardTracking(False)  # or each digit would retune the radio
    return box


def _describe(emissions: Sequence[Emission]) -> str:
    """Always two lines, so that the plots keep their size."""
    bearings = sum(len(each.estimate.angles) for each in emissions)
    doubts = Counter(word for each in emissions for word in each.estimate.doubts)
    named = "; ".join(
        f"{word.upper()} in {count}" + (f" ({MEANINGS[word].hint})" if word in MEANINGS else "")
        for word, count in doubts.most_common()
    )
    counts = f"Emissions: {len(emissions)}    Bearings: {bearings}"
    if known := [c for each in emissions for c in each.estimate.confidences if np.isfinite(c)]:
        counts += f"    Lowest confidence: {min(known):.0%}"
    return f"{counts}\n{named and f'Doubts, in grey: {named}.'}"
