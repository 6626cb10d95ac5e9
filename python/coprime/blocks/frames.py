"""The base of the blocks that work on whole frames."""

import itertools
import logging
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from . import tags
from .base import Block, Streams, reserve_output, vectors
from .settings import Configurable

log = logging.getLogger(__name__)

_MOST_FRAMES = 512  # at a time: enough to hide the cost of a call, and still within the cache


class FrameBlock(Block, Configurable, gr.sync_block):
    """One vector on each input gives one on the output, if there is an output."""

    def __init__(self, settings: Any, input_sizes: list[int], output: np.dtype | None) -> None:
        Configurable.__init__(self, settings)
        inputs = [vectors(size) for size in input_sizes]
        outputs = [] if output is None else [output]
        gr.sync_block.__init__(self, type(self).__name__, inputs, outputs)
        if output is not None:
            reserve_output(self, output)

    def process(self, *frames: np.ndarray) -> None:
        """Handles a batch. The arguments are the inputs, then the output to fill."""
        raise NotImplementedError

    def work(self, inputs: Streams, outputs: Streams) -> int:
        self.process(*inputs, *outputs)
        return len(inputs[0])


class TaggedFrameBlock(FrameBlock):
    """A block whose settings follow the frames' tags: an array in metres, and the snapshots.

    During ``process``, ``state`` holds for the whole batch and ``times`` has an entry a frame.
    """

    state = tags.FrameState()
    times = np.empty(0)

    def work(self, inputs: Streams, outputs: Streams) -> int:
        count = min(len(inputs[0]), _MOST_FRAMES)
        times, runs = self._read_tags(count)
        first = 0
        for state, length in runs:
            if state != self.state:
                self._follow(state)
            run = slice(first, first + length)
            self.times = times[run]
            self.process(*(stream[run] for stream in (*inputs, *outputs)))
            first += length
        return count

    def _read_tags(self, count: int) -> tuple[np.ndarray, list[tuple[tags.FrameState, int]]]:
        """Each frame's time, and the runs of frames that have one state."""
        origin = self.nitems_read(0)

        def column(key: Any, read: Any, default: Any) -> list[Any]:
            values = [default] * count
            for tag in self.get_tags_in_window(0, 0, count, key):
                values[tag.offset - origin] = read(tag.value) or default
            return values

        if not self.get_tags_in_window(0, 0, 1) and not self.get_tags_in_window(0, 1, count):
            return np.full(count, np.nan), [(tags.FrameState(), count)]
        times = np.sum(column(tags.TIME, tags.read_time, (np.nan, np.nan)), axis=1)
        states = zip(
            column(tags.FREQUENCY, tags.read_positive, None),
            column(tags.STALE, pmt.is_true, False),
            column(tags.SNAPSHOTS, tags.read_positive, None),
            strict=True,
        )
        runs = itertools.groupby(states)
        return times, [(tags.FrameState(*state), len(list(run))) for state, run in runs]

    def _follow(self, state: tags.FrameState) -> None:
        before, self.state = self.state, state
        changes: dict[str, Any] = {}
        try:
            array = self.settings.array
            if array.frequency and state.frequency not in (None, before.frequency):
                changes["array"] = array.at(state.frequency)
            if hasattr(self.settings, "snapshots") and state.snapshots not in (
                None,
                before.snapshots,
            ):
                changes["snapshots"] = state.snapshots
            if changes:
                self.configure(**changes)
        except ValueError as error:
            log.warning("%s ignored a tag: %s", type(self).__name__, error)
