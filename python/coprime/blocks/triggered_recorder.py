"""Recording only while something is on the air."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt

from ..dsp import checks
from ..dsp.arrays.base import Array, checked_array
from ..dsp.band.emissions import Emission
from ..io.files import PathLike
from ..io.recordings.clips import LIMIT, MARGIN, Clips, Samples
from .band_scanner import band_scanner
from .plumbing import messages
from .plumbing.channels import BATCH, ChannelBlock
from .plumbing.runtime import Streams, survives_bad_messages
from .plumbing.timeline import Break

# A trigger can be late by two of the scanner's frames and its buffer, or live by so many seconds.
_LAG_SECONDS = 0.7
_PATIENCE = 10.0  # seconds, for a scanner's last frame


@dataclass(frozen=True)
class _Settings:
    array: Array


class triggered_recorder(ChannelBlock[_Settings]):
    """Records all channels round each emission on "trigger": L streams in, SigMF files out.

    A scanner's "doa" port triggers the whole band. The "record" port of ``band_display`` starts and
    stops a recording of one signal's band. The port "status" gives a line of text for each file.

    Args:
        array: the antennas.
        folder: for the files, which are named by their time and frequency.
        margin: the seconds that are kept before and after.
        limit: of all the recordings in the folder, in bytes or as "500M". Then it records no more.
        sample_rate: it holds over the radio's tags, and None follows them.
        datatype: of recordings of the whole band, by its SigMF name.
        heading: where the angle 0 points, in degrees clockwise from north.
    """

    def __init__(
        self,
        array: Array,
        folder: PathLike,
        margin: float = MARGIN,
        limit: float | str = LIMIT,
        sample_rate: float | None = None,
        datatype: str = "cf32_le",
        heading: float | None = None,
    ) -> None:
        array = checked_array(array)
        self._clips = Clips(array, folder, margin, limit, datatype, heading, self._say)
        self._lock, self._follows = threading.Lock(), False
        self._listeners: list[Callable[[str], object]] = []
        self._scanner: band_scanner | None = None
        super().__init__(_Settings(array), [], sample_rate)
        self.message_port_register_in(messages.TRIGGER_PORT)
        self.set_msg_handler(messages.TRIGGER_PORT, self._on_trigger)
        self.message_port_register_out(messages.STATUS_PORT)

    def add_listener(self, listener: Callable[[str], object]) -> None:
        """Calls it with each line of the status."""
        self._listeners.append(listener)

    def follow(self, scanner: band_scanner) -> None:
        """In place of the port. It then also waits for the triggers of the stream's last frame."""
        self._scanner = scanner
        scanner.add_listener(self._trigger)

    def restart(self, cause: Break) -> None:
        self._follows = False

    def advance(
        self, inputs: Streams, first: int, last: int, outputs: Streams, written: int
    ) -> tuple[int, int]:
        timeline = self.timeline
        timeline.foreign.take()  # there is no stream to pass them on to
        if not timeline.rate:
            raise ValueError("give the sample_rate: no rx_rate tag tells it")
        if first < last and not timeline.is_calibrating:
            values = np.array([stream[first:last] for stream in inputs])
            time = sum(timeline.time_of(timeline.sample) or ())
            facts = timeline.rate, self.centre, timeline.poses.latest, timeline.station
            frame = self._scanner.settings.sizes(timeline.rate)[1] if self._scanner else 0
            lag = max(2 * BATCH + 2 * max(frame, BATCH), _LAG_SECONDS * timeline.rate)
            with self._lock:
                self._clips.push(Samples(values, time, *facts, self._follows), lag)
            self._follows = True
        return last - first, 0

    def stop(self) -> bool:
        if self._scanner:
            self._scanner.wait(_PATIENCE)
        self._drain(messages.TRIGGER_PORT, self._on_trigger)
        try:
            with self._lock:
                self._clips.finish()
        except (OSError, ValueError) as error:
            self.fail(error)
        return True

    def _trigger(self, emissions: Iterable[Emission]) -> None:
        with self._lock:
            for each in emissions:
                self._clips.keep(each.start, each.start + each.duration)

    @survives_bad_messages
    def _on_trigger(self, message: Any) -> None:
        fields = messages.fields_of(message)
        if "record" not in fields:
            if isinstance(report := messages.decode_report(message), Emission):
                self._trigger([report])
            return
        offset, width = (fields.get(key) for key in ("offset", "bandwidth"))
        band = fields["record"] and (
            checks.number("offset", offset),
            checks.positive("bandwidth", width),
        )
        with self._lock:
            self._clips.follow(band or None)

    def _say(self, line: str) -> None:
        for listener in self._listeners:
            listener(line)
        self.message_port_pub(messages.STATUS_PORT, pmt.intern(line))
