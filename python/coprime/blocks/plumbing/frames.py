"""The base of the blocks that work on whole frames, and what the frames' tags say to them."""

import dataclasses
import itertools
import logging
import time
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr

from ...dsp.evidence import SampleEvidence
from . import tags
from .block import Block, Streams, reserve_output, vectors
from .evidence import EvidenceReader
from .pacing import BatchSize
from .settings import Configurable, Settings

log = logging.getLogger(__name__)

_RUN_KEYS = (tags.TIME, *(key for key, _ in tags.FRAME_READERS))


class Run(NamedTuple):
    """Successive frames whose tags agree.

    Attributes:
        settings: the user's, with the array's frequency and the snapshots that the tags give.
        times: one for each frame; NaN where it is not known.
    """

    settings: Any
    state: tags.FrameState
    times: np.ndarray


class FrameBlock(Block, Configurable[Settings], gr.sync_block):
    """One vector on each input gives one on the output, if there is an output."""

    def __init__(self, settings: Settings, input_sizes: list[int], output: np.dtype | None) -> None:
        Configurable.__init__(self, settings)
        self._heading: float | None = None
        self._batch = BatchSize()
        self._evidence = EvidenceReader()
        self._followed: tuple[Any, ...] = (None, None, settings)  # the user's, the tags', and both
        inputs = [vectors(size) for size in input_sizes]
        outputs = [] if output is None else [output]
        gr.sync_block.__init__(self, type(self).__name__, inputs, outputs)
        if output is not None:
            reserve_output(self, output)

    def start(self) -> bool:
        self._evidence = EvidenceReader()  # items count from 0 again
        return True

    def process(self, *frames: np.ndarray) -> int:
        """Takes the inputs, then the output to fill. Says how many frames it has handled."""
        raise NotImplementedError

    def work(self, inputs: Streams, outputs: Streams) -> int:
        began = time.perf_counter()
        done = self.process(*(stream[: self._batch.frames] for stream in (*inputs, *outputs)))
        self._batch.note(done, time.perf_counter() - began)
        return done

    def next_run(self, most: int) -> Run:
        """The next frames, as far as their tags agree."""
        state, times = self._read_tags(self._follow_heading(most))
        settings, said = self.settings, state._replace(stale=False, recalibrated=False)
        if self._followed[0] is not settings or self._followed[1] != said:
            self._followed = settings, said, self._as_tagged(settings, state)
        if self._followed[2] is None:  # the settings are for other frames than these
            return Run(settings, state._replace(stale=True), times)
        return Run(self._followed[2], state, times)

    def evidence(self, run: Run) -> SampleEvidence:
        """What the samples of these frames showed. A block that asks must ask in every call."""
        return self._evidence.read(self.gateway, self.nitems_read(0), len(run.times))

    def _follow_heading(self, count: int) -> int:
        """Takes the first frame's heading, and says for how many frames it holds."""
        origin = self.nitems_read(0)
        for tag in self.gateway.get_tags_in_window(0, 0, count, tags.HEADING):
            if tag.offset == origin:
                self._heading = tags.read_number(tag.value)
            else:
                count = min(count, tag.offset - origin)
        return count

    def _read_tags(self, count: int) -> tuple[tags.FrameState, np.ndarray]:
        in_window, origin = self.gateway.get_tags_in_window, self.nitems_read(0)
        if not any(in_window(0, 0, 1, key) or in_window(0, 1, count, key) for key in _RUN_KEYS):
            return tags.FrameState(), np.full(count, np.nan)

        def column(key: Any, read: Any, default: Any) -> list[Any]:
            values = [default] * count
            for tag in in_window(0, 0, count, key):
                values[tag.offset - origin] = read(tag.value) or default
            return values

        fields = zip(tags.FRAME_READERS, tags.FrameState(), strict=True)
        states = zip(*(column(*reader, default) for reader, default in fields), strict=True)
        state, run = next(itertools.groupby(states))
        count = len(list(run))
        times = np.sum(column(tags.TIME, tags.read_time, (np.nan, np.nan)), axis=1)
        return tags.FrameState(*state), times

    def _as_tagged(self, settings: Any, state: tags.FrameState) -> Any:
        """None if they cannot follow the tags, as when a retune leaves room for fewer sources."""
        array, changes = settings.array, dict[str, Any]()
        if state.snapshots and state.snapshots != getattr(settings, "snapshots", state.snapshots):
            changes["snapshots"] = state.snapshots
        try:
            if array.frequency:
                frequency = state.frequency or array.frequency + state.band_offset
                if frequency != array.frequency:
                    changes["array"] = array.at(frequency)
            return dataclasses.replace(settings, **changes) if changes else settings
        except ValueError as error:
            log.warning("%s ignored a tag: %s", type(self).__name__, error)
            return None
