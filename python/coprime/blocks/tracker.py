"""Bearings in, tracks out."""

from collections import deque
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from ..dsp import checks
from ..dsp.band.outages import Outage
from ..dsp.tracking.reporter import FRAME_PERIOD, INTERVAL, TrackReporter
from ..dsp.tracking.tracker import COAST, CONFIRM, FREQUENCY_TOLERANCE, Result, Tracker, span_of
from ..dsp.tracking.tracks import Track, TrackReport
from .plumbing import messages
from .plumbing.runtime import Block, survives_bad_messages

_MOST_HELD = 8192  # as many as GNU Radio queues on a port
_ROUNDING = 1e-5  # seconds, of Unix times in double precision


class tracker(Block, gr.basic_block):
    """Joins the results or the emissions on "doa" into tracks, and reports all of them on "doa".

    Give it a band scanner's spectra on "band" too. They end each frame, so that a report has all of
    that frame's emissions, and they let the time pass while the band is empty.

    Args:
        coast, confirm, frequency_tolerance: as for ``Tracker``.
        interval: the least time between reports, in seconds of the stream.
        frame_period: the seconds between results, if they have no time.
    """

    def __init__(
        self,
        coast: float = COAST,
        confirm: int = CONFIRM,
        frequency_tolerance: float = FREQUENCY_TOLERANCE,
        interval: float = INTERVAL,
        frame_period: float = FRAME_PERIOD,
    ) -> None:
        follower = Tracker(coast, confirm, frequency_tolerance)
        self._reporter = TrackReporter(follower, interval, frame_period)
        self._latest: list[Track] = []
        self._listeners: list[Callable[[TrackReport], object]] = []
        self._has_frames = False
        self._held: deque[Result] = deque()  # until their frame's spectrum comes
        gr.basic_block.__init__(self, type(self).__name__, [], [])
        for port, handler in (
            (messages.DOA_PORT, self._on_result),
            (messages.BAND_PORT, self._on_time),
        ):
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)
        self.message_port_register_out(messages.DOA_PORT)

    def tracks(self) -> list[Track]:
        """Those of the newest report, by angle."""
        return self._latest

    def add_listener(self, listener: Callable[[TrackReport], object]) -> None:
        """Calls ``listener`` with every report, in the block's own thread."""
        self._listeners.append(listener)

    def stop(self) -> bool:
        # The word to finish can overtake the last results.
        self._drain(messages.BAND_PORT, self._on_time)
        self._drain(messages.DOA_PORT, self._on_result)
        self._release(0)
        return True

    @survives_bad_messages
    def _on_result(self, message: Any) -> None:
        result = messages.decode_report(message)
        if isinstance(result, TrackReport):
            raise ValueError("these are tracks already")
        if not isinstance(result, Outage):
            self._held.append(result)
        self._release(_MOST_HELD if self._has_frames or self.nmsgs(messages.BAND_PORT) else 0)

    def _release(self, kept: int) -> None:
        while len(self._held) > kept:
            self._publish(self._reporter.add(self._held.popleft()))

    @survives_bad_messages
    def _on_time(self, message: Any) -> None:
        """Either port may be far ahead of the other, so their messages are merged by time."""
        time = checks.number("time", messages.fields_of(message).get("time"))
        self._has_frames = True
        self._drain(messages.DOA_PORT, self._on_result)
        while self._held and (span_of(self._held[0])[1] or 0) <= time + _ROUNDING:
            self._reporter.take(self._held.popleft())
        self._publish(self._reporter.tick(time))

    def _publish(self, report: TrackReport | None) -> None:
        if report:
            self._latest = list(report.tracks)
            for listener in self._listeners:
                listener(report)
            self.message_port_pub(messages.DOA_PORT, messages.encode_report(report))
