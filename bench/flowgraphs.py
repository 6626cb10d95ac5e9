"""Running a chain of blocks, for its speed or for its output."""

import gc
import itertools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr

_WARM_UP = 0.1  # seconds
_MEASURE = 0.5
_PATIENCE = 60
_BUFFER_BYTES = 2**20


class FreeSource(gr.sync_block):
    """Fills its buffers with the data once, and from then on only hands them out again.

    GNU Radio's own sources copy each sample, and eight of them take most of two cores: every fast
    contender would tie with the scheduler. All contenders get large buffers.
    """

    def __init__(self, data: np.ndarray, buffer_bytes: int = _BUFFER_BYTES) -> None:
        item = np.dtype((data.dtype, data.shape[2:]))
        super().__init__("free_source", [], [item] * len(data))
        self._data = data
        self._items = 2 ** int(np.log2(buffer_bytes / item.itemsize))
        for port in range(len(data)):
            self.set_min_output_buffer(port, self._items)

    def handle_general_work(self, room: int, *buffers: Any) -> int:
        filled = self.nitems_written(0) >= 4 * self._items  # a reader can ask for a larger buffer
        return room if filled else super().handle_general_work(room, *buffers)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        items = self.nitems_written(0) + np.arange(len(outputs[0]))
        for output, row in zip(outputs, self._data, strict=True):
            output[:] = row.take(items, axis=0, mode="wrap")
        return len(items)


class Speed(NamedTuple):
    rate: float  # samples or frames a second on each input, counted as they leave the chain
    cores: float  # kept busy by the whole process


@dataclass
class Contender:
    """``make`` gives a new chain of blocks, which reads ``data``: a row of items for each input.

    A chain that ends in bearings sends its messages to a subscriber, if ``subscribed``.
    """

    make: Callable[[], Sequence[Any]]
    data: np.ndarray
    decimation: int = 1  # what each frame counts for in the rate
    stock_sources: bool = False
    subscribed: bool = True
    buffer_bytes: int = _BUFFER_BYTES

    def speed(self) -> Speed:
        flowgraph, chain = gr.top_block(), self.make()
        source = self._feed(flowgraph, chain, repeat=True, free=not self.stock_sources)
        done = self._drain(flowgraph, chain[-1])
        gc.collect()
        flowgraph.start()
        time.sleep(_WARM_UP)
        try:
            first, last = _at_next_change(done, 0), _at_next_change(done, _MEASURE)
        finally:
            flowgraph.stop()
        flowgraph.wait()
        del source
        frames, seconds, busy = np.subtract(last, first)
        return Speed(self.decimation * frames / seconds, busy / seconds)

    def cpu_seconds(self, passes: int) -> float:
        """Of the whole process, for so many passes over the data."""
        flowgraph, [block] = gr.top_block(), self.make()
        for port, row in enumerate(self.data):
            head = blocks.head(row.itemsize, passes * len(row))
            flowgraph.connect(blocks.vector_source_c(row, True), head, (block, port))
        began = time.process_time()
        flowgraph.run()
        return time.process_time() - began

    def bearings(self) -> list[np.ndarray]:
        """Those of each frame, in one pass over the data."""
        flowgraph, chain = gr.top_block(), self.make()
        self._feed(flowgraph, chain, repeat=False, free=False)
        rows: list[np.ndarray] = []
        chain[-1].add_listener(lambda batch: rows.extend(frame.angles for frame in batch))
        flowgraph.run()
        return rows

    def output(self, dtype: type) -> np.ndarray:
        """The first output in one pass over the data, with a row of this type for each frame."""
        flowgraph, chain = gr.top_block(), self.make()
        self._feed(flowgraph, chain, repeat=False, free=False)
        size = chain[-1].output_signature().sizeof_stream_item(0)
        sink = blocks.vector_sink_b(size)
        flowgraph.connect(chain[-1], sink)
        flowgraph.run()
        return np.array(sink.data(), np.uint8).reshape(-1, size).view(dtype)

    def _feed(self, flowgraph: Any, chain: Sequence[Any], repeat: bool, free: bool) -> Any:
        source = FreeSource(self.data, self.buffer_bytes) if free else None
        for port, row in enumerate(self.data):
            if free:
                flowgraph.connect((source, port), (chain[0], port))
                continue
            stock = blocks.vector_source_c(row.ravel(), repeat, row[0].size)
            if not repeat:  # gr-doa needs a whole window in its buffer, and does not ask for room
                stock.set_min_output_buffer(0, len(row))
            flowgraph.connect(stock, (chain[0], port))
        for before, after in itertools.pairwise(chain):
            for port in range(after.input_signature().min_streams()):
                flowgraph.connect((before, port), (after, port))
        outputs = chain[-1].output_signature()
        for port in range(1, outputs.min_streams()):
            flowgraph.connect((chain[-1], port), blocks.null_sink(outputs.sizeof_stream_item(port)))
        return source

    def _drain(self, flowgraph: Any, last: Any) -> Callable[[], int]:
        """Ends the chain, and gives a way to read how many frames have come out."""
        if hasattr(last, "latest"):
            if self.subscribed:
                subscribe(flowgraph, last)
            return lambda: latest.frame if (latest := last.latest()) else 0
        if last.output_signature().max_streams():
            sink = blocks.null_sink(last.output_signature().sizeof_stream_item(0))
            flowgraph.connect(last, sink)
            last = sink
        return lambda: last.nitems_read(0)


class _Brake(gr.sync_block):
    """Takes a buffer of bytes ten times a second, so that what feeds it stays idle."""

    def __init__(self) -> None:
        super().__init__("brake", [np.uint8], [])

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        time.sleep(0.1)
        return len(inputs[0])


def subscribe(flowgraph: Any, block: Any) -> None:
    """Gives the "doa" port a C++ subscriber: a Copy block, which reads and drops each message."""
    reader = blocks.copy(1)
    flowgraph.brake = _Brake()  # a Python block must be kept alive
    flowgraph.connect(blocks.null_source(1), reader, flowgraph.brake)
    flowgraph.msg_connect(block, "doa", reader, "en")


def _at_next_change(count: Callable[[], int], pause: float) -> tuple[int, float, float]:
    """Frames come out in batches, so the clocks are read just as one does."""
    time.sleep(pause)
    before, deadline = count(), time.monotonic() + _PATIENCE
    while (now := count()) == before:
        if time.monotonic() > deadline:
            raise TimeoutError(f"no frame came out in {_PATIENCE} s")
        time.sleep(0.0005)
    return now, time.perf_counter(), time.process_time()
