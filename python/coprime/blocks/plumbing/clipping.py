"""Telling the next block of clipping, for blocks whose output no longer shows it."""

from typing import Any

import pmt

from ... import _kernels
from . import tags
from .block import Streams
from .timeline import Timeline


class ClipRelay:
    """Tags every output where clipping begins or ends: in the block's input, or upstream."""

    def __init__(self, timeline: Timeline, channels: int) -> None:
        self._timeline = timeline
        self._watch = _kernels.ClipWatch(channels)
        self._here = self._upstream = False
        self._told: bool | None = False
        self._has_told = False

    def forget(self) -> None:
        """The last tag may have been lost with the buffers."""
        self._told = None if self._has_told else False

    def tell(self, block: Any, item: int, inputs: Streams, first: int, count: int) -> None:
        """Looks at ``count`` samples, of which the ``first`` becomes output ``item``."""
        for clipped in self._timeline.take_clipping() or [self._upstream]:
            self._upstream = clipped
            self._tag(block, item)
        for place, clipped in self._watch.watch(inputs, first, first + count):
            self._here = clipped
            self._tag(block, item + place)

    def _tag(self, block: Any, item: int) -> None:
        if (clipped := self._here or self._upstream) != self._told:
            self._told, self._has_told = clipped, True
            for channel in range(block.array.channels):
                block.add_item_tag(channel, item, tags.CLIPPED, pmt.from_bool(clipped))
