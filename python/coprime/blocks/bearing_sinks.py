"""The blocks that end in bearings."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ..dsp.bearings import BearingFinder
from ..dsp.estimates import Estimate, Estimates
from ..dsp.geometry import LinearArray
from ..dsp.matrices import unvec
from ..dsp.receiver import Receiver
from . import messages
from .frames import FrameBlock
from .settings import DesignSetters, SearchSetters

Listener = Callable[[Estimates], object]


class BearingSink(FrameBlock, SearchSetters):
    """Gives each frame's result to the message port "doa" and to listeners, and keeps the last."""

    def __init__(
        self, settings: Any, input_sizes: list[int], output: np.dtype | None = None
    ) -> None:
        super().__init__(settings, input_sizes, output)
        self.message_port_register_out(messages.DOA_PORT)
        self._listeners: list[Listener] = []
        self._newest: Estimates | None = None
        self._frames = 0

    def latest(self) -> Estimate | None:
        """The newest frame's result, or None before the first."""
        newest = self._newest
        return None if newest is None else newest[-1]

    def angles(self) -> list[float]:
        """The newest frame's bearings in degrees, ascending."""
        latest = self.latest()
        return [] if latest is None else latest.angles.tolist()

    def add_listener(self, listener: Listener) -> None:
        """Calls ``listener`` with every batch of results, in the block's own thread.

        Unlike a message queue, a slow listener slows the flowgraph rather than fill the memory.
        """
        self._listeners.append(listener)

    def publish(self, estimates: Estimates) -> None:
        estimates.first_frame = self._frames
        self._frames += len(estimates)
        self._newest = estimates
        for listener in self._listeners:
            listener(estimates)
        if not pmt.is_null(self.message_subscribers(messages.DOA_PORT)):
            send = self.message_port_pub
            for message in messages.encode(estimates):
                send(messages.DOA_PORT, message)


class music_sink(BearingSink):
    """Finds the peaks of the MUSIC spectrum, off any grid: L'*L' in, message port "doa" out."""

    def __init__(
        self, array: LinearArray, num_sources: int, sector: ArrayLike | None = None
    ) -> None:
        super().__init__(BearingFinder(array, num_sources, sector), [array.virtual_size**2])

    def process(self, *frames: np.ndarray) -> None:
        self.publish(self.settings(unvec(frames[0])))


class doa_from_covariance(BearingSink, DesignSetters):
    """Everything behind the covariance in one block: L*L in, message port "doa" out."""

    def __init__(self, receiver: Receiver) -> None:
        super().__init__(receiver, [receiver.array.channels**2])

    def process(self, *frames: np.ndarray) -> None:
        self.publish(self.settings(unvec(frames[0])))
