"""The base of the blocks that read all the channels of an array."""

import itertools
import logging
import math
import time
from typing import Any

import numpy as np
from gnuradio import gr

from ..dsp import checks
from ..dsp.calibration import Calibration
from ..dsp.geometry import LinearArray, checked_array
from ..dsp.health import channel_faults
from .base import Block, Streams
from .settings import same_positions
from .tags import StreamClock

log = logging.getLogger(__name__)

# The most samples in a call. A buffer that holds twice as many is refilled during the call.
BATCH = 2**17


class ChannelBlock(Block, gr.basic_block):
    """Lines the channels up, watches their health, and follows the tags on channel 0.

    It hands its subclass the stretches of samples between tags.
    """

    def __init__(
        self, array: LinearArray, outputs: list[Any], sample_rate: float | None = None
    ) -> None:
        self.array = checked_array(array)
        self.clock = StreamClock(sample_rate and checks.positive("sample_rate", sample_rate))
        self._dropped = np.zeros(array.channels, int)
        self._to_drop = np.zeros(array.channels, int)
        self._aligning = False
        self.origin = 0  # samples before this call. The scheduler's own count restarts with it.
        self._monitor = _HealthMonitor()
        gr.basic_block.__init__(self, type(self).__name__, [np.complex64] * array.channels, outputs)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def set_array(self, array: LinearArray) -> None:
        self.array = same_positions(self.array, array)

    def set_frequency(self, frequency: float) -> None:
        """Tells of a retune, for a radio that does not tag its samples. The array is in metres."""
        self.set_array(self.array.at(frequency))

    @property
    def frequency(self) -> float | None:
        """The radio's, by its tags, or else the array's."""
        return self.clock.frequency or self.array.frequency

    def align(self, calibration: Calibration | None) -> None:
        """Drops samples from the late channels before any more are handled."""
        missing = (calibration.skips if calibration else 0) - self._dropped
        self._to_drop = missing - missing.min()
        self._aligning = bool(self._to_drop.any())

    def samples_wanted(self) -> int:
        """The fewest samples for which a call is worth making."""
        return 1

    def prepare(self, sample: int) -> None:
        """Takes up new settings, before the sample of this number on channel 0."""

    def restart(self, sample: int) -> None:
        """The stream breaks before this sample: a gap, a retune or a new alignment."""

    def forward(self, sample_tags: list[Any], others: list[Any], written: int) -> None:
        """Takes one sample's tags, and those of them that the clock did not know."""

    def advance(
        self, inputs: Streams, first: int, last: int, outputs: Streams, written: int
    ) -> tuple[int, int]:
        """Handles samples, writing from item ``written``. Gives how many it used and made."""
        raise NotImplementedError

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1 if self._aligning else self.samples_wanted()] * ninputs

    def general_work(self, inputs: Streams, outputs: Streams) -> int:
        self.prepare(self.origin)
        if self._aligning:
            self._drop(inputs)
            return 0

        count = min(BATCH, *map(len, inputs))
        room = len(outputs[0]) if outputs else math.inf
        tagged = self._tags_by_sample(count)
        position = written = 0
        for last in [*(at for at in tagged if at > 0), count]:
            if position in tagged:
                self._read_tags(position, tagged[position], written)
            used, made = self.advance(inputs, position, last, outputs, written)
            position, written = position + used, written + made
            if position < last or written >= room or self._aligning:
                break
        self._monitor.watch(inputs, position, count)
        self.consume_each(position)
        self.origin += position
        return written

    def _tags_by_sample(self, count: int) -> dict[int, list[Any]]:
        tags = sorted(self.get_tags_in_window(0, 0, count), key=lambda tag: tag.offset)
        first = self.nitems_read(0)
        groups = itertools.groupby(tags, lambda tag: tag.offset - first)
        return {position: list(group) for position, group in groups}

    def _read_tags(self, position: int, tags: list[Any], written: int) -> None:
        breaks, others = self.clock.read(self.origin + position, tags)
        self.forward(tags, others, written)
        if breaks:
            self.restart(self.origin + position)

    def _drop(self, inputs: Streams) -> None:
        counts = np.minimum(self._to_drop, [len(stream) for stream in inputs])
        for position, tags in self._tags_by_sample(int(counts[0])).items():
            self._read_tags(position, tags, 0)
        for channel, count in enumerate(counts.tolist()):
            self.consume(channel, count)
        self._dropped += counts
        self._to_drop -= counts
        self._aligning = bool(self._to_drop.any())
        self.origin += int(counts[0])
        self.restart(self.origin)


class _HealthMonitor:
    """Looks at a few samples now and then, and warns of each fault at a limited rate."""

    LOOK_SAMPLES = 512
    LEAST_SAMPLES = 64
    LOOK_EVERY_SAMPLES = 2**21
    LOOK_EVERY_SECONDS = 0.25
    WARN_EVERY_SECONDS = 30.0

    def __init__(self) -> None:
        self._unseen = 0
        self._looked = -math.inf
        self._warned: dict[tuple[int, str], float] = {}

    def watch(self, inputs: Streams, used: int, available: int) -> None:
        self._unseen += used
        now = time.monotonic()
        due = self._unseen > self.LOOK_EVERY_SAMPLES or now > self._looked + self.LOOK_EVERY_SECONDS
        if not due or available < self.LEAST_SAMPLES:
            return
        self._unseen, self._looked = 0, now
        count = min(available, self.LOOK_SAMPLES)
        for fault in channel_faults(np.array([stream[:count] for stream in inputs])):
            if now > self._warned.get(fault, -math.inf) + self.WARN_EVERY_SECONDS:
                self._warned[fault] = now
                log.warning("channel %d %s", *fault)
