"""The base of the blocks that end in bearings."""

from collections.abc import Callable

import numpy as np
import pmt

from ...dsp.arrays.calibration import Calibration
from ...dsp.estimation.estimates import Estimate, Estimates
from ...dsp.estimation.finders import Batch
from ...dsp.estimation.memory import Memory
from . import messages
from .frames import FrameBlock, Run
from .pacing import Allowance, BatchSize
from .settings import Settings

Listener = Callable[[Estimates], object]

# A batch is sized by the last one. If its frames turn out far harder, it is cut short.
BATCH_SECONDS = 4 * BatchSize.SECONDS


class BearingSink(FrameBlock[Settings]):
    """Gives each frame's result to the message port "doa" and to listeners, and keeps the last."""

    def __init__(
        self, settings: Settings, input_sizes: list[int], output: np.dtype | None = None
    ) -> None:
        super().__init__(settings, input_sizes, output)
        self.message_port_register_out(messages.DOA_PORT)
        self._listeners: list[Listener] = []
        self._newest: Estimates | None = None
        self._frames = 0
        self._allowance: Allowance | None = None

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

    def set_max_message_rate(self, rate: float | None) -> None:
        """Sends at most so many messages a second, of the newest frames; None for every frame.

        All frames are still estimated, and listeners get them all.
        """
        self._allowance = None if rate is None else Allowance(rate)

    def publish(self, estimates: Estimates, run: Run) -> int:
        """Gives out the results of the first frames of ``run``, and says how many they are."""
        estimates.first_frame = self._frames
        estimates.time = run.times[: len(estimates)]
        estimates.frequency = run.state.frequency or run.settings.array.frequency
        estimates.calibration_stale, estimates.heading = run.state.stale, self._heading
        self._frames += len(estimates)
        self._newest = estimates
        for listener in self._listeners:
            listener(estimates)
        if not pmt.is_null(self.message_subscribers(messages.DOA_PORT)):
            allowance, send = self._allowance, self.message_port_pub
            count = allowance.take(len(estimates)) if allowance else len(estimates)
            for message in messages.encode(estimates, len(estimates) - count):
                send(messages.DOA_PORT, message)
        return len(estimates)


class SearchingSink(BearingSink[Settings]):
    """One that runs the likelihood search. What it learns outlives its settings."""

    def __init__(
        self, settings: Settings, input_sizes: list[int], output: np.dtype | None = None
    ) -> None:
        super().__init__(settings, input_sizes, output)
        self._memory = Memory()

    def learned_calibration(self) -> Calibration | None:
        """What the channels still do to the incoming frames; None until a source has shown it."""
        return self._memory.calibration()

    def forget(self) -> None:
        """Starts to learn again, as it does by itself after a retune or a new calibration."""
        self._memory.forget()

    def search(self, batch: Batch, run: Run) -> Estimates:
        if run.state.recalibrated:
            self.forget()
        return run.settings.find(batch, self._memory, BATCH_SECONDS, run.state.frequency)
