"""The block that finds every emission in the band."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..dsp.arrays.base import Array, checked_array
from ..dsp.band.emissions import Emission, Event
from ..dsp.band.events import PAUSE, Events
from ..dsp.band.outages import Outage
from ..dsp.band.scanner import Scanner
from ..dsp.band.settings import SCAN_SETTINGS, ScanSettings
from ..dsp.band.spectrum import BandSpectrum
from ..dsp.band.transmitters import Transmitters
from ..io.tables.calibration_files import as_calibration
from .plumbing import messages
from .plumbing.channels import BATCH, ChannelBlock
from .plumbing.runtime import DONE, Hierarchy, Outlet, Streams, of_part, reserve_inputs
from .plumbing.settings import ARRAY, with_setters
from .plumbing.timeline import Break

Listener = Callable[[list[Emission]], object]
EventListener = Callable[[list[Event | Outage]], object]

# A live scanner takes this share of the time at most, and can save up so many seconds. Its input
# buffer holds the samples of a longer time than that, so that no other reader has to wait.
_SHARE, _MOST_SAVED, _LIVE_BATCH = 0.8, 0.3, 4 * BATCH
_STALL = 1.0  # seconds without samples, after which what was heard is reported


class _Stretch:
    """Gathers the samples between two breaks into frames.

    Attributes:
        origin: the time of the timeline's sample 0, as this stretch's clock would have it.
        end: the time after its last sample so far.
        clipped: whether the tags said that the frame so far has clipped.
    """

    def __init__(self, scanner: Scanner, is_stale: bool, origin: float, rate: float) -> None:
        self.scanner, self.is_stale, self.clipped = scanner, is_stale, False
        self.origin, self.rate, self.end = origin, rate, scanner.reached
        bank = scanner.channeliser
        self._samples = np.empty((bank.channels, bank.samples_for(scanner.slices)), np.complex64)
        self._held = 0

    @property
    def missing(self) -> int:
        return self._samples.shape[1] - self._held

    def take(self, inputs: Streams, first: int, last: int) -> int:
        count = min(last - first, self.missing)
        for row, stream in zip(self._samples, inputs, strict=True):
            row[self._held : self._held + count] = stream[first : first + count]
        self._held += count
        return count

    def scan(self, is_last: bool = False, seconds: float = math.inf) -> list[Emission] | None:
        """None if too few samples are held. With no time at all, the frame is skipped."""
        bank = self.scanner.channeliser
        if self._held < 2 * bank.span:
            return None
        if seconds > 0:
            streams = list(self._samples[:, : self._held])
            found = self.scanner.scan(streams, self.clipped, is_last, time.monotonic() + seconds)
        else:
            found = self.scanner.skip(self._held)
        used = bank.slices_in(self._held) * bank.hop
        self._samples[:, : self._held - used] = self._samples[:, used : self._held]
        self._held -= used
        return found


class ScanningSink(ChannelBlock[ScanSettings]):
    """Scans each stretch between breaks, and gives what it finds to listeners and to an outlet."""

    def __init__(
        self,
        settings: ScanSettings,
        sample_rate: float | None,
        outlet: Outlet,
        is_live: bool,
        events: Events,
    ) -> None:
        super().__init__(settings, [], sample_rate)
        self.listeners, self.event_listeners = list[Listener](), list[EventListener]()
        self.latest: list[Emission] = []
        self.spectrum: BandSpectrum | None = None
        self.events, self.stopped = events, threading.Event()
        self._outlet, self._is_live = outlet, is_live
        self._stretch: _Stretch | None = None
        self._tuning: float | None = None
        self._count, self._is_clipping = 0, False
        self._saved = _MOST_SAVED if is_live else math.inf
        self._lock, self._last_samples, self._patience = threading.RLock(), math.inf, _STALL
        self._batch = _LIVE_BATCH if is_live else BATCH
        reserve_inputs(self, self._batch)

    def start(self) -> bool:
        reserve_inputs(self, 1)
        self.stopped = threading.Event()
        if self._is_live:
            threading.Thread(target=self._watch, args=[self.stopped], daemon=True).start()
        return super().start()

    def stop(self) -> bool:
        self._guarded(self._stop)
        self.stopped.set()
        if self.has_ended():
            self._outlet.close()
        reserve_inputs(self, self._batch)
        return True

    def general_work(self, inputs: Streams, outputs: Streams) -> int:
        with self._lock:
            if self.error:
                return DONE
            made = super().general_work(inputs, outputs)
            self._last_samples = time.monotonic()
        return made

    def take_up(self, before: Any, settings: Any) -> None:
        self._finish()

    def restart(self, cause: Break) -> None:
        self._finish()

    def advance(
        self, inputs: Streams, first: int, last: int, outputs: Streams, written: int
    ) -> tuple[int, int]:
        timeline = self.timeline
        timeline.foreign.take()  # there is no stream to pass them on to
        said = timeline.take_clipping()
        self._is_clipping = said[-1] if said else self._is_clipping
        if timeline.is_calibrating or first == last:
            return last - first, 0
        if timeline.frequency != self._tuning:  # the first that is told is no break
            self._finish()
        stretch = self._stretch = self._stretch or self._new_stretch()
        stretch.clipped |= any(said) or self._is_clipping
        place = first
        while place < last:
            place += stretch.take(inputs, place, last)
            if not stretch.missing:
                self._scan(stretch)
        stretch.end = stretch.origin + (timeline.sample + last - first) / stretch.rate
        return last - first, 0

    def _scan(self, stretch: _Stretch) -> None:
        """The search gets half of the time that is saved, since reporting takes as long."""
        scanner, began = stretch.scanner, time.monotonic()
        start = scanner.reached
        self._publish(stretch, stretch.scan(seconds=self._saved / 2) or [], scanner.shed)
        self._tell(self.events.take(scanner.settled))
        stretch.clipped = self._is_clipping
        if self._is_live:
            earned = _SHARE * (scanner.reached - start)
            self._saved += earned - (time.monotonic() - began)
            self._saved = min(self._saved, max(_MOST_SAVED, earned))

    def _finish(self) -> None:
        stretch, self._stretch = self._stretch, None
        if stretch:
            scanned, ended = stretch.scan(True, self._saved / 2), stretch.scanner.finish()
            if scanned is not None or ended:
                shed = None if scanned is None else stretch.scanner.shed
                self._publish(stretch, (scanned or []) + ended, shed)
            self.events.end(stretch.end)

    def _stop(self) -> None:
        self._finish()
        if self._is_live:
            self.events.stop(max(time.monotonic() - self._last_samples, 0))
        self._tell(self.events.take())

    def _watch(self, stopped: threading.Event) -> None:
        """A radio that has gone brings no samples, and so no call in which to notice."""
        while not stopped.wait(_STALL / 4):
            self._guarded(self._notice_stall)

    def _notice_stall(self) -> None:
        if self._stretch and time.monotonic() > self._last_samples + self._patience:
            self._finish()
            self._tell(self.events.take())

    def _guarded(self, work: Callable[[], None]) -> None:
        with self._lock:
            try:
                if not self.error:
                    work()
            except Exception as error:
                self.fail(error)

    def _new_stretch(self) -> _Stretch:
        timeline, settings = self.timeline, self.in_use
        if not timeline.rate:
            raise ValueError("give the sample_rate: no rx_rate tag tells it")
        self._tuning, array, centre = timeline.frequency, settings.array, self.centre
        if array.frequency and centre and centre != array.frequency:
            array = array.at(centre)
        now = sum(timeline.time_of(timeline.sample) or ())
        scanner = Scanner(settings, array, timeline.rate, is_live=True, time=now, centre=centre)
        if self.events.begin(now, centre, timeline.rate, self._is_live):  # its packets are slow
            self._patience = max(self._patience, 2 * (time.monotonic() - self._last_samples))
        stale = self.is_stale(settings.calibration)
        return _Stretch(scanner, stale, now - timeline.sample / timeline.rate, timeline.rate)

    def _described(self, stretch: _Stretch, emission: Emission, number: int) -> Emission:
        """With what the tags said of its samples."""
        first = (emission.start - stretch.origin) * stretch.rate
        pose, turn = self.timeline.poses.over(first, first + emission.duration * stretch.rate)
        found = emission.estimate
        said: dict[str, Any] = {
            "calibration_stale": stretch.is_stale,
            "station": self.timeline.station,
        }
        stds = np.hypot(found.stds, turn) if turn else found.stds
        return replace(
            emission, estimate=found.changed(frame=number, stds=stds, **said | pose._asdict())
        )

    def _publish(self, stretch: _Stretch, found: list[Emission], shed: Outage | None) -> None:
        self.latest = emissions = [
            self._described(stretch, each, number) for number, each in enumerate(found, self._count)
        ]
        self._count += len(emissions)
        self.events.add(emissions, shed)
        self.spectrum = spectrum = stretch.scanner.spectrum()
        for listener in self.listeners:
            listener(emissions)
        self._outlet.send(messages.DOA_PORT, map(messages.encode_report, emissions))
        self._outlet.send(
            messages.BAND_PORT, map(messages.encode_spectrum, filter(None, [spectrum]))
        )

    def _tell(self, ended: list[Event | Outage]) -> None:
        ended = [
            replace(each, estimate=replace(each.estimate, station=self.timeline.station))
            if isinstance(each, Outage)
            else each
            for each in ended
        ]
        for listener in self.event_listeners if ended else ():
            listener(ended)
        self._outlet.send(messages.EVENTS_PORT, map(messages.encode_report, ended))


@dataclass(frozen=True, eq=False)
class _Settings(ScanSettings):
    def __post_init__(self) -> None:
        channels = checked_array(self.array).channels
        vars(self)["calibration"] = as_calibration(self.calibration, channels)
        super().__post_init__()


@with_setters(*ARRAY, *set(SCAN_SETTINGS) - {"bins", "frame"})
class band_scanner(Hierarchy):
    """Finds every emission in the band, with its bearings: L streams in, messages out.

    The port "doa" gives each emission when it ends, or once a frame while it lasts. The port "band"
    gives each frame's spectrum and noise floor, and "events" each ``Event`` and ``Outage``. A gap
    or a retune ends the frame, and what a radio marks as its own calibration is passed over.

    The arguments are those of ``find_emitters``. ``sample_rate`` holds over the radio's tags, and
    None follows them. ``calibration`` may be a file.

    Args:
        live: whether the samples come in real time. It then never falls behind them: it leaves the
            weakest signals, or whole frames, and says so on "events".
        pause: the seconds of silence that end an event.
    """

    def __init__(
        self,
        array: Array,
        sample_rate: float | None = None,
        num_sources: int | None = None,
        *,
        live: bool = False,
        pause: float = PAUSE,
        **settings: Any,
    ) -> None:
        checked = _Settings(array, num_sources, **settings)
        outlet = Outlet(messages.DOA_PORT, messages.BAND_PORT, messages.EVENTS_PORT)
        self._sink = sink = ScanningSink(checked, sample_rate, outlet, live, Events(pause))
        if sample_rate:
            checked.channel_bins(sample_rate, checked.sizes(sample_rate)[0])
        super().__init__(sink.output_signature(), sink)
        self._lead_out(outlet, "doa", "band", "events")

    configure = of_part("_sink", ScanningSink.configure)

    @property
    def settings(self) -> ScanSettings:
        return self._sink.settings

    def latest(self) -> list[Emission]:
        """The emissions of the newest frame."""
        return self._sink.latest

    def spectrum(self) -> BandSpectrum | None:
        """The newest frame's spectrum and noise floor, or None if none was searched."""
        return self._sink.spectrum

    def add_listener(self, listener: Listener) -> None:
        """Calls ``listener`` with each frame's emissions, if only none, in the block's thread."""
        self._sink.listeners.append(listener)

    def add_event_listener(self, listener: EventListener) -> None:
        """Calls ``listener`` with the events and outages that have ended, if there are any."""
        self._sink.event_listeners.append(listener)

    def transmitters(self) -> Transmitters:
        """All that were heard. It is for a listener, or for when the flowgraph has stopped."""
        return self._sink.events.transmitters

    def wait(self, seconds: float) -> bool:
        """Until it has stopped, and has reported its last frame. Says whether it has."""
        return self._sink.stopped.wait(seconds)
