"""Running a flowgraph from the command line."""

import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from typing import Any

from gnuradio import gr

INTERRUPTED = 130  # the exit status after Ctrl-C
_PATIENCE = 1.0  # seconds
_TICK = 0.02
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def run_to_end(flowgraph: gr.top_block, *blocks: object) -> None:
    """Runs until the samples end or Ctrl-C, and raises whatever stopped one of ``blocks``."""
    flowgraph.handle_sigint = False  # or Ctrl-C would look like the end of the samples
    try:
        flowgraph.start()
        flowgraph.wait()
    except KeyboardInterrupt:
        _stop(flowgraph)
        raise
    _raise_first_error(blocks)


def run_for(flowgraph: gr.top_block, seconds: float, blocks: Sequence[Any], window: Any) -> None:
    """The same for a time. The first block is the source. A ``window`` is shown until closed."""
    deadline = time.monotonic() + seconds
    flowgraph.handle_sigint = False
    # An exception from a handler would be lost if it came while Qt is painting.
    interrupted = threading.Event()
    previous = {each: signal.signal(each, lambda *_: interrupted.set()) for each in _SIGNALS}
    if window:
        from ..gui.demo_window import application

        window.show()
    try:
        flowgraph.start()
        while time.monotonic() < deadline and not any(getattr(b, "error", None) for b in blocks):
            if interrupted.is_set():
                raise KeyboardInterrupt
            if window and not window.isVisible():
                break
            if window:
                application().processEvents()
            time.sleep(_TICK)
    finally:
        for each, handler in previous.items():
            signal.signal(each, handler)
        getattr(blocks[0], "end", flowgraph.stop)()
        impatience = threading.Timer(_PATIENCE, flowgraph.stop)
        impatience.start()
        flowgraph.wait()  # however long that takes: a recording is being finished
        impatience.cancel()
    _raise_first_error(blocks)


def _raise_first_error(blocks: Sequence[object]) -> None:
    for block in blocks:
        if error := getattr(block, "error", None):
            raise error


def _stop(flowgraph: gr.top_block) -> None:
    """A frame cannot be interrupted. If one takes too long, the process ends around it."""
    impatience = threading.Timer(_PATIENCE, _leave)
    impatience.start()
    flowgraph.stop()
    flowgraph.wait()
    impatience.cancel()


def _leave() -> None:
    sys.stdout.flush()
    os._exit(INTERRUPTED)
