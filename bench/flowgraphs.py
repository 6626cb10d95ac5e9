"""Running a chain of blocks on repeating data, for its speed or for its output."""

import gc
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, gr

_WARM_UP = 0.15  # seconds
_MEASURE = 0.5


@dataclass
class Contender:
    """``make`` gives a new chain of blocks. It reads ``data``: a row of items for each input."""

    make: Callable[[], Sequence[Any]]
    data: np.ndarray

    def _wire(self, repeat: bool) -> tuple[gr.top_block, Sequence[Any], Any]:
        flowgraph, chain = gr.top_block(), self.make()
        for port, row in enumerate(self.data):
            source = blocks.vector_source_c(row.ravel(), repeat, row[0].size)
            flowgraph.connect(source, (chain[0], port))
        if len(chain) > 1:
            flowgraph.connect(*chain)
        return flowgraph, chain, source

    def rate(self, subscriber: bool = False) -> float:
        """Items a second on each input, once the buffers have filled."""
        flowgraph, chain, source = self._wire(repeat=True)
        last, frames = chain[-1], []
        if hasattr(last, "add_listener"):
            last.add_listener(lambda batch: frames.append(len(batch)))
            if subscriber:
                flowgraph.msg_connect(last, "doa", blocks.message_debug(), "store")
        elif last.output_signature().max_streams():
            flowgraph.connect(last, blocks.null_sink(last.output_signature().sizeof_stream_item(0)))
        gc.collect()
        flowgraph.start()
        time.sleep(_WARM_UP)
        marks = []
        for pause in (_MEASURE, 0):
            marks.append((time.perf_counter(), source.nitems_written(0)))
            time.sleep(pause)
        flowgraph.stop()
        flowgraph.wait()
        seconds, items = np.diff(marks, axis=0)[0]
        return items / seconds
