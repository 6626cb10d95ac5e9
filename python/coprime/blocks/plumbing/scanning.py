"""The half of the band scanner that reads the samples."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...dsp.band.emissions import Emission
from ...dsp.band.scanner import Scanner
from ...dsp.band.settings import ScanSettings
from ...dsp.band.spectrum import BandSpectrum
from . import messages
from .block import Streams
from .channels import BATCH, ChannelBlock
from .outlet import Outlet
from .timeline import Break

Listener = Callable[[list[Emission]], object]


class _Stretch:
    """Gathers the samples between two breaks into frames.

    Attributes:
        said: what the tags said of these samples, as fields of an estimate.
        clipped: whether they said that the frame so far has clipped.
    """

    def __init__(self, scanner: Scanner, said: dict[str, Any]) -> None:
        self.scanner, self.said, self.clipped = scanner, said, False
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

    def scan(self, is_last: bool = False) -> list[Emission] | None:
        """None if too few samples are held."""
        bank = self.scanner.channeliser
        if self._held < 2 * bank.span:
            return None
        found = self.scanner.scan(list(self._samples[:, : self._held]), self.clipped, is_last)
        used = bank.slices_in(self._held) * bank.hop
        self._samples[:, : self._held - used] = self._samples[:, used : self._held]
        self._held -= used
        return found


class ScanningSink(ChannelBlock[ScanSettings]):
    """Scans each stretch between breaks, and gives what it finds to listeners and to an outlet."""

    def __init__(self, settings: ScanSettings, sample_rate: float | None, outlet: Outlet) -> None:
        super().__init__(settings, [], sample_rate)
        self.listeners: list[Listener] = []
        self.latest: list[Emission] = []
        self.spectrum: BandSpectrum | None = None
        self._outlet = outlet
        self._stretch: _Stretch | None = None
        self._tuning: float | None = None
        self._count, self._is_clipping = 0, False
        self._ask_for_buffers()

    def start(self) -> bool:
        self.set_relative_rate(1, 1)  # at the other rate, a sink is not called for fewer samples
        return super().start()

    def stop(self) -> bool:
        try:
            if not self.error:
                self._finish()
        except Exception as error:
            self.fail(error)
        if self.detail().done():  # and not just locked
            self._outlet.close()
        self._ask_for_buffers()
        return True

    def _ask_for_buffers(self) -> None:
        """The scheduler sizes them by this rate. They must last while a frame is worked on."""
        self.set_relative_rate(1, BATCH)

    def take_up(self, before: Any, settings: Any) -> None:
        self._finish()
        if before is None or settings.calibration is not before.calibration:
            self.timeline.calibrate(settings.calibration)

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
                self._publish(stretch, stretch.scan() or [])
                stretch.clipped = self._is_clipping
        return last - first, 0

    def _finish(self) -> None:
        stretch, self._stretch = self._stretch, None
        if stretch:
            scanned, ended = stretch.scan(is_last=True), stretch.scanner.finish()
            if scanned is not None or ended:
                self._publish(stretch, (scanned or []) + ended)

    def _new_stretch(self) -> _Stretch:
        timeline, settings = self.timeline, self.in_use
        if not timeline.rate:
            raise ValueError("give the sample_rate: no rx_rate tag tells it")
        self._tuning, array = timeline.frequency, settings.array
        centre = self.frequency and self.frequency + (timeline.band_offset or 0)
        if array.frequency and centre and centre != array.frequency:
            array = array.at(centre)
        time = sum(timeline.time_of(timeline.sample) or ())
        scanner = Scanner(settings, array, timeline.rate, is_live=True, time=time, centre=centre)
        stale = self.is_stale(settings.calibration)
        return _Stretch(scanner, {"calibration_stale": stale, "heading": timeline.heading})

    def _publish(self, stretch: _Stretch, found: list[Emission]) -> None:
        self.latest = emissions = [
            replace(each, estimate=replace(each.estimate, frame=number, **stretch.said))
            for number, each in enumerate(found, self._count)
        ]
        self._count += len(emissions)
        self.spectrum = spectrum = stretch.scanner.spectrum()
        for listener in self.listeners:
            listener(emissions)
        self._outlet.send(messages.DOA_PORT, map(messages.encode_report, emissions))
        self._outlet.send(
            messages.BAND_PORT, map(messages.encode_spectrum, filter(None, [spectrum]))
        )
