"""Real flowgraphs, with time limits."""

import contextlib
import threading
import time

import numpy as np
import pmt
from gnuradio import blocks, coprime, gr

C6 = coprime.LinearArray.coprime(2, 3)


def run(flowgraph, seconds=60):
    flowgraph.start()
    waiter = threading.Thread(target=flowgraph.wait, daemon=True)
    waiter.start()
    waiter.join(seconds)
    if waiter.is_alive():
        flowgraph.stop()
        raise AssertionError(f"the flowgraph did not end within {seconds} s")


@contextlib.contextmanager
def running(flowgraph):
    flowgraph.start()
    try:
        yield
    finally:
        flowgraph.stop()
        flowgraph.wait()


def wait_until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"not so within {seconds} s"
        time.sleep(0.005)


def next_results(found, count=3):
    """Waits for so many more entries in a list that ``collect`` gave, and gives them."""
    first = len(found)
    wait_until(lambda: len(found) >= first + count)
    return found[first : first + count]


def relock(flowgraph):
    flowgraph.lock()
    flowgraph.unlock()


def restart(flowgraph):
    flowgraph.stop()
    flowgraph.wait()
    flowgraph.start()


def near(found, expected, tolerance=0.5):
    return len(found) == len(expected) and np.allclose(found, expected, rtol=0, atol=tolerance)


def tag(offset, key, value):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": pmt.to_pmt(value)})


def link(flowgraph, channels, *chain):
    for channel in range(channels):
        flowgraph.connect(*[(block, channel) for block in chain])


def feed(samples, *chain, tags=(), piece=None, repeat=False):
    """A flowgraph that plays each row of ``samples`` through ``chain``, ``piece`` at a time.

    All channels get the same ``tags``, unless they are a dictionary by channel.
    """
    flowgraph = gr.top_block()
    for channel, row in enumerate(samples):
        own = tags.get(channel, ()) if isinstance(tags, dict) else tags
        source, cutter = blocks.vector_source_c(row, repeat, 1, list(own)), blocks.copy(8)
        if piece:
            cutter.set_max_noutput_items(piece)
        flowgraph.connect(source, cutter, *[(block, channel) for block in chain])
    return flowgraph


def collect(block):
    results = []
    block.add_listener(results.extend)
    return results


def estimates(samples, *chain, **options):
    """Every result of the last block of ``chain``."""
    results = collect(chain[-1])
    run(feed(samples, *chain, **options))
    return results


def covariances(samples, block, **options):
    """The matrices that ``block`` makes of ``samples``, and their tags."""
    size = len(samples)
    flowgraph, sink = feed(samples, block, **options), blocks.vector_sink_c(size**2)
    flowgraph.connect(block, sink)
    run(flowgraph)
    matrices = np.reshape(sink.data(), (-1, size, size)).swapaxes(1, 2)
    return matrices, [gr.tag_to_python(tag) for tag in sink.tags()]


def matrix_source(matrices):
    data = np.swapaxes(matrices, 1, 2).astype(np.complex64).ravel()
    return blocks.vector_source_c(data, False, np.size(matrices[0]))
