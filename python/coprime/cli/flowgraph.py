"""Running a flowgraph from the command line."""

from gnuradio import gr


def run_to_end(flowgraph: gr.top_block, *blocks: object) -> None:
    """Runs until the samples end or Ctrl-C, and raises whatever stopped one of ``blocks``."""
    flowgraph.handle_sigint = False  # or Ctrl-C would look like the end of the samples
    flowgraph.start()
    try:
        flowgraph.wait()
    except KeyboardInterrupt:
        flowgraph.stop()
        flowgraph.wait()
        raise
    for block in blocks:
        if error := getattr(block, "error", None):
            raise error
