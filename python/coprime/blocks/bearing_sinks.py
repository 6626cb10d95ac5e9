"""The blocks that end in bearings."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ..dsp.bearings import BearingFinder, CoarrayFinder
from ..dsp.estimates import Estimate, Estimates
from ..dsp.geometry import LinearArray
from ..dsp.matrices import unvec
from ..dsp.music import Spectrum
from ..dsp.powers import PowerModel, power_model
from ..dsp.priors import Prior
from ..dsp.receiver import Receiver
from . import messages
from .base import vectors
from .frames import TaggedFrameBlock
from .pacing import Allowance
from .settings import ReceiverSetters, SearchSetters, SnapshotsSetter

Listener = Callable[[Estimates], object]


class BearingSink(TaggedFrameBlock, SearchSetters):
    """Gives each frame's result to the message port "doa" and to listeners, and keeps the last."""

    def __init__(
        self, settings: Any, input_sizes: list[int], output: np.dtype | None = None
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

    def publish(self, estimates: Estimates) -> None:
        estimates.first_frame = self._frames
        estimates.time = self.times
        estimates.frequency = self.state.frequency or self.settings.array.frequency
        estimates.calibration_stale = self.state.stale
        self._frames += len(estimates)
        self._newest = estimates
        for listener in self._listeners:
            listener(estimates)
        if not pmt.is_null(self.message_subscribers(messages.DOA_PORT)):
            allowance, send = self._allowance, self.message_port_pub
            count = allowance.take(len(estimates)) if allowance else len(estimates)
            for message in messages.encode(estimates, len(estimates) - count):
                send(messages.DOA_PORT, message)


class music_sink(BearingSink, SnapshotsSetter):
    """Finds the peaks of the MUSIC spectrum, off any grid: L'*L' in, message port "doa" out.

    The arguments are those of ``estimate_doa``. Z does not show how many ``snapshots`` it came
    from, so without them the standard deviations are NaN.
    """

    def __init__(
        self,
        array: LinearArray,
        num_sources: int,
        sector: ArrayLike | None = None,
        method: str = "music",
        snapshots: int | None = None,
    ) -> None:
        finder = CoarrayFinder(array, num_sources, sector, method, snapshots)
        super().__init__(finder, [array.virtual_size**2])

    def process(self, *frames: np.ndarray) -> None:
        self.publish(self.settings(unvec(frames[0])))


class refinement_sink(BearingSink, SnapshotsSetter):
    """MUSIC, then the greatest likelihood: L*L and L'*L' in, message port "doa" out.

    The inputs are the covariance and the Z that was made of it. The arguments are those of
    ``estimate_doa``.
    """

    def __init__(
        self,
        array: LinearArray,
        snapshots: int,
        num_sources: int | None = None,
        sector: ArrayLike | None = None,
        method: str = "music",
    ) -> None:
        finder = BearingFinder(array, snapshots, num_sources, sector, method)
        super().__init__(finder, [array.channels**2, array.virtual_size**2])

    def process(self, *frames: np.ndarray) -> None:
        self.publish(self.settings(*map(unvec, frames)))


class doa_from_covariance(BearingSink, ReceiverSetters):
    """Everything behind the covariance in one block: L*L in, message port "doa" out.

    The arguments are those of ``estimate_doa``. With ``spectrum_points`` there is a stream output
    too, like that of ``music_spectrum``. For ``max_message_rate``, see its setter.
    """

    def __init__(
        self,
        array: LinearArray,
        snapshots: float,
        num_sources: int | None = None,
        combiner: str = "mmse",
        refine: bool = True,
        *,
        prior: Prior | None = None,
        source_powers: ArrayLike | None = None,
        noise_power: float | None = None,
        powers: PowerModel | None = None,
        sector: ArrayLike | None = None,
        method: str = "music",
        spectrum_points: int = 0,
        max_message_rate: float | None = None,
    ) -> None:
        powers = power_model(num_sources, source_powers, noise_power, powers)
        receiver = Receiver(
            array, snapshots, num_sources, combiner, refine, prior, powers, sector, method
        )
        self._spectrum = Spectrum(array, spectrum_points) if spectrum_points else None
        output = vectors(int(spectrum_points), np.float32) if spectrum_points else None
        super().__init__(receiver, [array.channels**2], output)
        self.set_max_message_rate(max_message_rate)

    def process(self, *frames: np.ndarray) -> None:
        receiver, covariances = self.settings, unvec(frames[0].astype(complex))
        smoothed = receiver.smoothed(covariances)
        estimates = receiver(covariances, smoothed)
        if self._spectrum:
            if self._spectrum.array != receiver.array:
                self._spectrum = Spectrum(receiver.array, len(self._spectrum.angles))
            self._spectrum(smoothed, receiver.num_sources or estimates.counts, frames[1])
        self.publish(estimates)
