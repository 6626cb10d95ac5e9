"""Running a flowgraph from the command line, and stopping on Ctrl-C or SIGTERM."""

import atexit
import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

from gnuradio import gr

_PATIENCE = 1.0  # seconds
_TICK = 0.02
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Terminated(KeyboardInterrupt):
    """SIGTERM, which unwinds as Ctrl-C does."""


@contextlib.contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, _terminate))
        yield


def _terminate(*_: object) -> NoReturn:
    signal.signal(signal.SIGTERM, lambda *_: None)  # timeout sends two, and files must be closed
    raise Terminated


def exit_status(interrupt: KeyboardInterrupt) -> int:
    return 128 + (signal.SIGTERM if isinstance(interrupt, Terminated) else signal.SIGINT)


def run_to_end(flowgraph: gr.top_block, *blocks: object) -> None:
    """Runs until the samples end or Ctrl-C, and raises whatever stopped one of ``blocks``."""
    flowgraph.handle_sigint = False  # or Ctrl-C would look like the end of the samples
    try:
        flowgraph.start()
        flowgraph.wait()
    except KeyboardInterrupt as interrupt:
        _stop(flowgraph, exit_status(interrupt))
        raise
    _raise_first_error(blocks)


def run_for(
    flowgraph: gr.top_block,
    seconds: float,
    blocks: Sequence[Any],
    window: Any,
    is_done: Callable[[], bool] = bool,
) -> None:
    """The same for a time. The first block is the source. A ``window`` is shown until closed."""
    deadline = time.monotonic() + seconds
    flowgraph.handle_sigint = False
    # An exception from a handler would be lost if it came while Qt is painting.
    received: set[int] = set()
    previous = {
        each: signal.signal(each, lambda which, _: received.add(which)) for each in _SIGNALS
    }
    if window:
        from ..gui.demo_window import application

        window.show()
    try:
        flowgraph.start()
        while time.monotonic() < deadline and not any(getattr(b, "error", None) for b in blocks):
            if received or is_done() or (window and not window.isVisible()):
                break
            if window:
                application().processEvents()
            time.sleep(_TICK)
    finally:
        signal.signal(signal.SIGINT, previous[signal.SIGINT])  # a second Ctrl-C does not wait
        getattr(blocks[0], "end", flowgraph.stop)()
        impatience = threading.Timer(_PATIENCE, flowgraph.stop)
        impatience.start()
        flowgraph.wait()  # however long that takes: a recording is being finished
        impatience.cancel()
        signal.signal(signal.SIGTERM, previous[signal.SIGTERM])
    _raise_first_error(blocks)
    if signal.SIGTERM in received:
        _terminate()
    if received:
        raise KeyboardInterrupt


def _raise_first_error(blocks: Sequence[object]) -> None:
    for block in blocks:
        if error := getattr(block, "error", None):
            raise error


def _stop(flowgraph: gr.top_block, status: int) -> None:
    """A frame cannot be interrupted. If one takes too long, the command finishes around it."""
    flowgraph.stop()
    waiting = threading.Thread(target=flowgraph.wait, daemon=True)
    waiting.start()
    waiting.join(_PATIENCE)
    if waiting.is_alive():
        atexit.register(os._exit, status)  # Python cannot shut down under a block that runs
