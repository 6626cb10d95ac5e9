"""Message ports for a hierarchical block."""

import weakref
from collections.abc import Iterable
from typing import Any

import pmt
from gnuradio import gr

from .block import Block


class Outlet(Block, gr.basic_block):
    """Sends messages for a block that still has some to send when its samples have ended.

    That block's own subscribers would be told to end before its ``stop`` is called.
    """

    def __init__(self, *ports: Any) -> None:
        gr.basic_block.__init__(self, type(self).__name__, [], [])
        self.ports = ports
        for port in ports:
            self.message_port_register_out(port)

    def send(self, port: Any, messages: Iterable[Any]) -> None:
        """They are not even made if nothing listens."""
        if self._is_heard(port):
            for message in list(messages):
                self.message_port_pub(port, message)

    def close(self) -> None:
        if any(map(self._is_heard, self.ports)):
            self.post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))

    def _is_heard(self, port: Any) -> bool:
        return not pmt.is_null(self.message_subscribers(port))


def lead_out(hier: Any, publisher: Any, *ports: str) -> None:
    """Makes ports of an inner block those of the hierarchical one."""
    for port in ports:
        hier.message_port_register_hier_out(port)
        hier.msg_connect(publisher, port, hier, port)
    # Such a connection makes the C++ block own itself, and with it its buffers, for ever.
    weakref.finalize(hier, _untie, hier._impl, publisher.gateway, ports).atexit = False


def _untie(hier: Any, publisher: Any, ports: tuple[str, ...]) -> None:
    for port in ports:
        hier.primitive_msg_disconnect(publisher.to_basic_block(), port, hier.to_basic_block(), port)
    hier.disconnect_all()
