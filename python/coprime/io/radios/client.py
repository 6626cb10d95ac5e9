"""Calibrated samples from a Heimdall server, which is never kept waiting."""

import itertools
import logging
import math
import threading
import time
from collections import deque
from dataclasses import dataclass

from ...dsp import checks
from .control import DIALECTS, Controller
from .link import GRACE, Link, Stopped
from .packets import FORMATS, Header, Packet, Unpacker
from .sorting import Piece, Sorter

log = logging.getLogger(__name__)

_BACKLOG, _LEAST_PACKETS = 1.0, 2  # seconds of samples that may wait, and packets that always may
_SILENCE = 10.0  # seconds, or three packets, after which the server is taken to be gone
_NUDGE = 0.5  # seconds of silence after garbage, when the first generation may be waiting for us
_WARN_EVERY = 30.0  # seconds
# Seconds for which a new connection waits for the frequency that is wanted, and does so in silence.
# Three packets are added, since the first generation takes a command only between them.
_TUNING, _SLOW_TUNING = 5.0, 1.0
_SAME_FREQUENCY = 1e-6  # relative. The second generation rounds it to single precision.
_CHOOSE = "; name those that it is on, with --channels or the block's channels"


@dataclass(frozen=True)
class Address:
    """Ports of None are those that the server has by default."""

    host: str
    version: int = 2
    data_port: int | None = None
    control_port: int | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.host, str) and self.host.strip()):
            raise ValueError(f"host must be the server's name or address, not {self.host!r}")
        dialect = DIALECTS[checks.whole("version", self.version, 1, 2)]
        for name in ("data_port", "control_port"):
            port = getattr(dialect, name) if getattr(self, name) is None else getattr(self, name)
            vars(self)[name] = checks.whole(name, port, 1, 65535)


class Client:
    """Reads in a thread of its own. If ``take`` is not called soon enough, old packets are dropped.

    Args:
        address: the server's.
        channels: how many it must have.
        exactly: if False, it may have more.

    Attributes:
        header: that of the last packet, usable or not, unless it is from before the connection.
        data_header: that of the first one with the rate and frequency of the antennas' samples.
        error: why it cannot go on.
        dropped, overdriven: numbers of packets.
    """

    def __init__(self, address: Address, channels: int, exactly: bool = True) -> None:
        self.header: Header | None = None
        self.data_header: Header | None = None
        self.error: ValueError | None = None
        self.dropped = self.overdriven = 0
        self.form = FORMATS[address.version]
        self._address, self._dialect = address, DIALECTS[address.version]
        self._channels, self._exactly = channels, exactly
        self._controller, self._sorter = Controller(self._dialect, channels), Sorter(self.form)
        self._links: dict[str, Link] = {}
        self._queue: deque[Piece] = deque()
        self._changed = threading.Condition()
        self._has_served = False
        self._warned: dict[str, float] = {}
        self._tuning_for: float | None = None  # seconds so far; None once a packet has passed

    def want(self, setting: str, value: float) -> None:
        """A "frequency" in hertz or a "gain" in decibels. It never waits."""
        self._controller.wanted[setting] = value
        with self._changed:
            if setting == "frequency" and not self._has_served:  # then nobody wants the old band
                self._queue.clear()
                self._tuning_for = 0.0
        self._start_control()

    def start(self, quiet: bool = False) -> None:
        """If ``quiet``, a failure to connect is left for the caller to report."""
        host, port = self._address.host, self._address.data_port or 0
        with self._changed:  # the first packet must find its link in place
            if "data" not in self._links:
                self.error = self.data_header = None
                self._links["data"] = Link(host, port, "data", self._receive, quiet)
            self._links["data"].quiet = quiet

    def stop(self) -> None:
        with self._changed:
            links, self._links = self._links, {}
        for link in links.values():
            link.stop()
        self._queue.clear()

    @property
    def trouble(self) -> str | None:
        """Why no samples come, if the last attempt to connect has failed."""
        link = self._links.get("data")
        return link.trouble if link else None

    def take(self, seconds: float) -> Piece | None:
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self.error, seconds)
            self._has_served |= bool(self._queue)
            return self._queue.popleft() if self._queue else None

    def _start_control(self) -> None:
        """Only once the data port has shown that this is the right server, and its channels."""
        with self._changed:
            is_due = self.header and self._controller.wanted and "data" in self._links
            if is_due and "control" not in self._links:
                host, port = self._address.host, self._address.control_port or 0
                self._links["control"] = Link(host, port, "control", self._controller.serve)

    def _receive(self, link: Link) -> None:
        def receive(buffer: memoryview) -> int:
            began, nudged = time.monotonic(), False
            while time.monotonic() < last_packet + max(_SILENCE, 3 * longest):
                if count := link.receive(buffer):
                    return count
                if unpacker.is_lost and time.monotonic() > began + _NUDGE and not nudged:
                    link.send(dialect.request)
                    nudged = True
            raise TimeoutError(f"it sends no packets of version {self._address.version}")

        dialect, unpacker = self._dialect, Unpacker(self.form, receive)
        last_packet, longest, self._tuning_for = time.monotonic(), 0.0, 0.0
        self._sorter.interrupt()
        was_usable = False
        for number in itertools.count():
            # Calibration frames are not decimated, so they do not tell how long the next may take.
            due = _SILENCE if longest and not was_usable else 0.0
            link.linger = GRACE + max(longest, due) if dialect.request else 0.0
            link.send(dialect.request if number else dialect.opening)
            packet = unpacker.next()
            last_packet, link.trouble = time.monotonic(), None
            longest = max(longest, packet.header.duration)
            was_usable |= packet.header.usable
            if packet.after_garbage:
                self._warn(f"{link.name} has sent what is not a packet, which was passed over")
            if number >= dialect.kept_packets and not link.is_stopping:
                self._accept(packet, link.name)
            if link.is_stopping or self.error:
                link.send(dialect.farewell)
                raise Stopped

    def _accept(self, packet: Packet, server: str) -> None:
        have, need = packet.header.channels, self._channels
        if mode := packet.header.mode:
            self._warn(f"the server is in {mode} mode, which gives no bearings: make it coherent")
        if have < need or (self._exactly and have > need):
            wrong = f"the server at {server} has {have} channels, but the array needs {need}"
            self._sorter.interrupt()
            if self.header:  # it was right before, so this may pass
                return self._warn(wrong)
            with self._changed:
                self.error = ValueError(wrong + _CHOOSE * (have > need))
                self._changed.notify_all()
            return None
        self.header, self._controller.channels = packet.header, have
        # Only the first generation's rate varies: it does not decimate while it calibrates.
        if packet.header.usable or (self._address.version == 2 and not mode):
            self.data_header = self.data_header or packet.header
        self._start_control()
        piece = self._sorter(packet)
        if self._sorter.is_late:
            self._warn("packets are late or lost: the server paused, or the link is too slow")
        if piece and not self._awaits_tuning(packet.header):
            self._tuning_for = None
            self._enqueue(piece)

    def _awaits_tuning(self, header: Header) -> bool:
        """A server first sends the band that it was left on, which nobody has asked for."""
        expected = self._controller.expected_frequency
        if expected is None or self._tuning_for is None:
            return False
        if math.isclose(header.frequency, expected, rel_tol=_SAME_FREQUENCY):
            return False
        self._tuning_for += header.duration
        waited = self._tuning_for - 3 * header.duration
        if _SLOW_TUNING < waited < _TUNING:
            self._warn(f"the server is still at {header.frequency:.9g} Hz, not {expected:.9g}")
        return waited < _TUNING

    def _enqueue(self, piece: Piece) -> None:
        if piece.overdriven:
            self.overdriven += 1
            self._warn("the radio is overdriven: lower its gain")
        room = max(_BACKLOG / piece.header.duration, _LEAST_PACKETS)
        with self._changed:
            self._queue.append(piece)
            is_full = len(self._queue) > room
            if is_full:
                self._queue.popleft()
                self.dropped += 1
            self._changed.notify_all()
        if is_full:
            self._warn("the flowgraph is too slow for the radio, so packets are dropped")

    def _warn(self, message: str) -> None:
        now = time.monotonic()
        if now > self._warned.get(message, -math.inf) + _WARN_EVERY:
            self._warned[message] = now
            log.warning("%s", message)
