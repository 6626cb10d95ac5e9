"""Running a flowgraph from the command line."""

import os
import sys
import threading

from gnuradio import gr

INTERRUPTED = 130  # the exit status after Ctrl-C
_PATIENCE = 1.0  # seconds


def run_to_end(flowgraph: gr.top_block, *blocks: object) -> None:
    """Runs until the samples end or Ctrl-C, and raises whatever stopped one of ``blocks``."""
    flowgraph.handle_sigint = False  # or Ctrl-C would look like the end of the samples
    try:
        flowgraph.start()
        flowgraph.wait()
    except KeyboardInterrupt:
        _stop(flowgraph)
        raise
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
