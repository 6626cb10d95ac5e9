"""Each source on an output of its own."""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ..dsp import checks, limits
from ..dsp.arrays.base import Array
from ..dsp.beams.outputs import Beam, Outputs
from ..dsp.beams.separation import LEAST_SAMPLES, Separator
from ..dsp.estimation.estimates import Estimate
from ..dsp.estimation.memory import Memory
from ..dsp.estimation.settings import LIKELIHOOD_SETTINGS
from ..dsp.keywords import takes_fields
from .plumbing import tags
from .plumbing.channels import BATCH, ChannelBlock
from .plumbing.relay import Relay
from .plumbing.runtime import EndOfStream, Hierarchy, Streams, of_part, reserve_inputs
from .plumbing.settings import ARRAY, with_setters
from .plumbing.timeline import Break

Listener = Callable[[list[Beam | None], Estimate | None, int], object]

_FRAME_SECONDS, _LONGEST_FRAME = 0.1, 2**18
_USUAL_RATE = 48e3  # for the length of a frame and for ``hold``, if nothing tells the rate
_SKEW = 2**14  # samples
_FADE = 16  # a frame's weights take over within this part of it
_SHORTEST = 4  # the same for a frame that is cut short, and still gets weights of its own


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class _Settings(Separator):
    num_outputs: int
    hold: float = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole("num_outputs", self.num_outputs, 1, limits.SOURCES_OFF_GRID)
        checks.number("hold", self.hold, 0)
        if np.size(self.steer) > self.num_outputs:
            raise ValueError(
                f"{np.size(self.steer)} beams need as many outputs, not {self.num_outputs}"
            )


class _Former(ChannelBlock[_Settings]):
    """It waits for a whole frame, and works out the weights from the samples that they are for."""

    def __init__(
        self, settings: _Settings, snapshots: int | None, sample_rate: float | None
    ) -> None:
        count, channels = int(settings.num_outputs), settings.array.channels
        super().__init__(settings, [np.complex64] * count, sample_rate)
        if snapshots is not None:
            snapshots = checks.whole("snapshots", snapshots, LEAST_SAMPLES, limits.BEAM_FRAME)
        self._snapshots = snapshots or (sample_rate and self.frame_length(sample_rate))
        self.end = EndOfStream(self)
        self._relay, self._outputs = Relay(self.timeline, channels), Outputs(channels, count)
        self._memory, self._listeners = Memory(), list[Listener]()
        self._tuned: tuple[Any, _Settings] = None, settings
        self._calibrations = self._left = 0  # the second: samples of this frame
        self._time = 0.0
        self._fresh_until = 0  # the sample up to which weights may serve
        self._estimate: Estimate | None = None
        # Twice this holds a frame, and what one channel may be ahead of another.
        reserve_inputs(self, max(self._snapshots or _LONGEST_FRAME, _SKEW))
        for output in range(count):
            self.set_min_output_buffer(output, 2 * min(max(self.snapshots, 2**12), BATCH))

    @staticmethod
    def frame_length(rate: float) -> int:
        return int(np.clip(2 ** round(math.log2(_FRAME_SECONDS * rate)), 2**10, _LONGEST_FRAME))

    @property
    def snapshots(self) -> int:
        return int(self._snapshots or self.frame_length(self.timeline.rate or _USUAL_RATE))

    def beams(self) -> list[Beam | None]:
        """What each output carries now: its angle, sinr_db, confidence, path_of and doppler."""
        return self._outputs.beams

    def seconds_unheard(self) -> float:
        """For how long a source with a confident bearing has found no free output."""
        return self._outputs.seconds_unheard

    def add_listener(self, listener: Listener) -> None:
        """Calls it, in the block's thread, with those, the frame's estimate and a count of samples.

        A frame may take several calls.
        """
        self._listeners.append(listener)

    def start(self) -> bool:
        self._relay.start()
        return super().start()

    def restart(self, cause: Break) -> None:
        self._relay.restart(cause)
        self._left = 0

    def samples_wanted(self) -> int:
        if self._left or self.in_use.fixed:
            return 1
        return int(max(min(self.snapshots, self.end.samples_left()), 1))

    def advance(
        self, inputs: Streams, first: int, last: int, outputs: Streams, written: int
    ) -> tuple[int, int]:
        item, timeline = self.nitems_written(0) + written, self.timeline
        if not self._left:
            length = min(min(map(len, inputs)) - first, self.snapshots)
            if length < self.samples_wanted():
                if not first and self.forecast(1, 1)[0] == 1:  # the scheduler would not wait
                    time.sleep(0.001)
                return 0, 0
            length = length if self.in_use.fixed else self.unbroken(first, length)
            self._begin_frame([each[first : first + length] for each in inputs], item)
        count = min(last - first, len(outputs[0]) - written, self._left)
        self._relay.tell(self, item, timeline.sample, {tags.STALE: self.is_stale(None)})
        self._outputs.apply(inputs, first, [each[written : written + count] for each in outputs])
        self._left -= count
        self._time += count / (timeline.rate or _USUAL_RATE)
        for listener in self._listeners:
            listener(self._outputs.beams, self._estimate, count)
        return count, count

    def _begin_frame(self, streams: Streams, item: int) -> None:
        settings, before, length = self._tune(), self._outputs.beams, len(streams[0])
        self._left, fade = self.snapshots if settings.fixed else length, self.snapshots // _FADE
        is_recent = any(before) and self.timeline.sample < self._fresh_until
        is_long = length >= max(self.snapshots // _SHORTEST * is_recent, LEAST_SAMPLES)
        if self.timeline.is_calibrating:
            self._outputs.silence(0)
        elif settings.fixed:
            self._outputs.fix(settings.fixed, fade)
        elif is_long:
            scene = settings(streams, self._memory, self.centre)
            if self.is_stale(None):
                found = scene.sources
                scene = scene._replace(sources=found._replace(confidences=0 * found.confidences))
            self._fresh_until = self.timeline.sample + 2 * self.snapshots
            span = self._time, self._time + length / (self.timeline.rate or _USUAL_RATE)
            self._outputs.follow(scene, settings.array, span, settings.hold, fade)
            self._estimate = scene.estimate
        elif not is_recent:
            self._outputs.silence(fade)
        for output, (was, beam) in enumerate(zip(before, self._outputs.beams, strict=True)):
            for key, value in self._facts(output, was, beam):
                self.add_item_tag(output, item, key, pmt.to_pmt(value))

    def _tune(self) -> _Settings:
        """The settings at the radio's frequency. Other transmitters are at another."""
        (tuning, tuned), settings = self._tuned, self.in_use
        if tuning != (settings, centre := self.centre):
            if tuning and tuning[1] != centre:
                self._outputs.forget()
                self._fresh_until = 0
            tuned = settings
            if settings.array.frequency not in (None, centre):
                tuned = dataclasses.replace(settings, array=settings.array.at(centre))
            self._tuned = (settings, centre), tuned
        if self._calibrations != self.timeline.calibrations:
            self._calibrations = self.timeline.calibrations
            self._memory.forget()
        return tuned

    def _facts(self, output: int, was: Beam | None, beam: Beam | None) -> list[tuple[Any, Any]]:
        if beam is None:
            return [(tags.SILENT, True)] if was else []
        facts = [(tags.OPEN, True)] * (was is None or was.source != beam.source) + [
            (tags.ANGLE, beam.angle)
        ]
        if not math.isnan(beam.sinr_db):
            facts += [(tags.SINR, beam.sinr_db), (tags.CONFIDENCE, beam.confidence)]
        if beam.path_of != output:
            facts += [(tags.PATH_OF, beam.path_of), (tags.DOPPLER, beam.doppler)]
        return facts


@with_setters(
    *ARRAY, *LIKELIHOOD_SETTINGS, "num_sources", "steer", "nulls", "delay_and_sum", "hold", "beams"
)
class beamformer(Hierarchy):
    """Separates the sources: L streams in, and a stream of IQ out for each of ``num_outputs``.

    Output sample n belongs to input sample n, and leaves once its frame has come in. The other
    arguments are those of ``separate``.

    Args:
        snapshots: the samples in a frame. None is about a tenth of a second, and 2^18 at most.
        sample_rate: in hertz, if the radio's tags do not tell it.
        hold: the seconds for which a silent source keeps its output.
    """

    @takes_fields(_Settings, "fixed")
    def __init__(
        self,
        array: Array,
        num_outputs: int = 2,
        num_sources: int | None = None,
        *,
        snapshots: int | None = None,
        sample_rate: float | None = None,
        steer: ArrayLike = (),
        **settings: Any,
    ) -> None:
        chosen = _Settings(array, num_sources, steer, num_outputs=num_outputs, **settings)
        self._former = former = _Former(chosen, snapshots, sample_rate)
        super().__init__(former.output_signature(), former, ahead=former.end.block)
        for output in range(int(num_outputs)):
            self.connect((former, output), (self, output))

    beams = of_part("_former", _Former.beams)
    seconds_unheard = of_part("_former", _Former.seconds_unheard)
    add_listener = of_part("_former", _Former.add_listener)

    @property
    def settings(self) -> _Settings:
        return self._former.settings

    @property
    def snapshots(self) -> int:
        """The samples in a frame, which is the longest that one waits."""
        return self._former.snapshots

    def configure(self, **changes: Any) -> None:
        """Changes several settings at once: all of them, or none if one is refused."""
        if "num_outputs" in changes:
            raise ValueError("num_outputs cannot change once the block is made")
        self._former.configure(**changes)
