"""A connection that keeps itself up, in a thread of its own."""

import contextlib
import logging
import socket
import threading
from collections.abc import Callable

log = logging.getLogger(__name__)

TICK = 0.05  # seconds: the longest that a read keeps a link from looking up
_CONNECT, _RETRY = 3.0, 0.5

Serve = Callable[["Link"], None]


class Stopped(Exception):
    """Ends a link for good."""


class Link:
    """Calls ``serve`` on each new connection, until that raises OSError; then connects again.

    A link runs once. Its thread never holds up the one that stops it.

    Attributes:
        trouble: why it is not connected, once an attempt has failed. ``serve`` clears it.
    """

    def __init__(self, host: str, port: int, what: str, serve: Serve, quiet: bool = False) -> None:
        self.name = f"{host}:{port}"
        self.trouble: str | None = None
        self.quiet = quiet
        self._address, self._what, self._serve = (host, port), what, serve
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"heimdall {what}", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(4 * TICK)  # longer only while it connects, and then it ends by itself

    def send(self, message: bytes) -> None:
        if message:
            self._socket.sendall(message)

    def receive(self, buffer: memoryview) -> int:
        """How many bytes came; 0 if none did within a tick."""
        if self._stopping.is_set():
            raise Stopped
        try:
            count = self._socket.recv_into(buffer)
        except TimeoutError:
            return 0
        if not count:
            raise ConnectionError("the server closed it")
        return count

    def _run(self) -> None:
        with contextlib.suppress(Stopped):
            while not self._stopping.is_set():
                self._connect_and_serve()
                self._stopping.wait(_RETRY)

    def _connect_and_serve(self) -> None:
        try:
            self._socket = socket.create_connection(self._address, _CONNECT)
        except (OSError, UnicodeError) as error:
            return self._note(f"nothing listens for {self._what} at {self.name}", error)
        with self._socket:
            if self._stopping.is_set():
                raise Stopped
            self._socket.settimeout(TICK)
            try:
                self._serve(self)
            except OSError as error:
                self._note(f"the connection for {self._what} to {self.name} is lost", error)

    def _note(self, what: str, error: Exception) -> None:
        is_news, self.trouble = (
            not self.trouble,
            f"{what} ({getattr(error, 'strerror', None) or error})",
        )
        if is_news and not (self.quiet or self._stopping.is_set()):
            log.warning("%s; trying again", self.trouble)
