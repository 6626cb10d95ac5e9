"""The block at which samples become frames."""

import itertools
import logging
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pmt

from .. import _kernels
from ..dsp.arrays.base import Array, checked_array
from ..dsp.arrays.calibration import Calibration
from ..dsp.arrays.equaliser import MARGIN, Equaliser, History
from ..dsp.covariance import Windowing
from ..dsp.evidence import EvidenceRun, SampleEvidence
from ..dsp.location.route import Pose
from ..io.tables.calibration_files import CalibrationLike, as_calibration
from .plumbing import tags
from .plumbing.channels import BATCH, ChannelBlock
from .plumbing.runtime import Streams, reserve_inputs, reserve_outputs, vectors
from .plumbing.settings import ARRAY, setting, with_setters
from .plumbing.timeline import Break

_PIECE = 2**14  # samples filtered at a time: enough to hide the cost of a call, and in the cache


class EqualisedCovariance:
    """Stands in for a windowing's kernel. Its first window starts MARGIN after each restart.

    A filter hides clipping, so a second kernel looks for it in the same windows, unfiltered.
    """

    def __init__(self, windowing: Windowing, taps: np.ndarray) -> None:
        self._equalise, self._history = Equaliser(taps), History(len(taps))
        self._filtered, self._raw = windowing.kernel(), windowing.kernel()

    def set_corrections(self, corrections: np.ndarray) -> None:
        self._filtered.set_corrections(corrections)

    def set_clipped_upstream(self, clipped: bool) -> None:
        self._raw.set_clipped_upstream(clipped)

    def missing(self) -> int:
        return self._filtered.missing() + self._history.missing

    def restart(self) -> None:
        self._history.clear()
        self._filtered.restart()
        self._raw.restart()

    def push(self, streams: Streams, first: int, last: int, frames: np.ndarray) -> tuple[int, int]:
        last = min(last, first + _PIECE)
        samples = self._history.before(streams, first, last)
        left = made = 0
        if (count := samples.shape[1] - 2 * MARGIN) > 0:
            self._raw.push(list(samples), MARGIN, MARGIN + count, frames)  # overwritten next
            used, made = self._filtered.push(list(self._equalise(samples)), 0, count, frames)
            left = count - used
        self._history.keep(samples[:, : samples.shape[1] - left])
        return last - first - left, made

    def evidence(self) -> list[EvidenceRun]:
        evidence = SampleEvidence.of_runs(self._filtered.evidence())
        evidence.clipped[:] = SampleEvidence.of_runs(self._raw.evidence()).clipped
        oversampling, clipped, dc_power, weighted = (each.tolist() for each in evidence.columns)
        frames = zip(oversampling, clipped, dc_power, weighted, strict=True)
        return [(len(list(run)), *values) for values, run in itertools.groupby(frames)]


log = logging.getLogger(__name__)

_LEAST_CALL = 4096  # the fewest samples for a call, if they do not finish a frame
_MANY_BREAKS = 20  # in a row without a frame: more than a user makes by hand


@dataclass(frozen=True)
class CovarianceSettings:
    array: Array
    snapshots: int
    overlap: int
    skip: int
    forgetting: float
    calibration: CalibrationLike
    remove_dc: bool
    windowing: Windowing = field(init=False, repr=False)

    def __post_init__(self) -> None:
        channels = checked_array(self.array).channels
        vars(self).update(
            windowing=Windowing(
                channels, self.snapshots, self.overlap, self.skip, self.forgetting, self.remove_dc
            ),
            calibration=as_calibration(self.calibration, channels),
        )

    def kernel(self) -> _kernels.WindowedCovariance | EqualisedCovariance:
        """A new accumulator, with the filters that the calibration needs."""
        taps = self.calibration.taps if isinstance(self.calibration, Calibration) else None
        if taps is None:
            return self.windowing.kernel()
        return EqualisedCovariance(self.windowing, taps)


@with_setters(*ARRAY, "snapshots", "windows", "calibration", "remove_dc")
class covariance_estimator(ChannelBlock[CovarianceSettings]):
    """The mean of x x^H over each window: L streams in, L*L out, column-major.

    A gap or a retune restarts the window. Each frame is tagged with the time of its first sample
    and with the frequency, where they are known, and with what its samples show of clipping, DC
    and oversampling.

    Args:
        array: the antennas.
        snapshots: Q, the samples in a window.
        overlap: samples that a window shares with the next.
        skip: samples left out between windows.
        forgetting: the weight of the previous frame in an exponential average; 0 for none.
        calibration: a Calibration, its file, or a list of them. Gains are applied to the frames,
            at next to no cost. Fractions of a sample and ripple take a filter on each channel.
        sample_rate: for the time of frames. It holds over what the radio's tags say.
        remove_dc: subtract each channel's mean over the window. A carrier at 0 Hz goes with it.
    """

    calibration = setting("calibration")
    windowing = setting("windowing")

    def __init__(
        self,
        array: Array,
        snapshots: int,
        overlap: int = 0,
        skip: int = 0,
        forgetting: float = 0.0,
        calibration: CalibrationLike = None,
        sample_rate: float | None = None,
        remove_dc: bool = False,
    ) -> None:
        settings = CovarianceSettings(
            array, snapshots, overlap, skip, forgetting, calibration, remove_dc
        )
        self._kernel = settings.kernel()
        self._first_snapshots: int | None = snapshots  # None once the next blocks must be told
        self._start = self._frames = 0  # the sample of the last restart, and frames since
        self._wasted: list[int] = []  # the lengths of the last stretches, if they gave no frame
        self._has_framed = self._has_warned = False
        self._calibrations = 0  # the timeline's, at the last frame
        self._clipped_upstream = False
        self._announced: Array | None = None  # to the stages downstream
        tags.array_value(checked_array(array))  # a first vector takes PMT 10 ms: not in a frame
        self._told_pose: tuple[Pose, float] | None = Pose(), 0.0
        output = vectors(array.channels**2)
        super().__init__(settings, [output], sample_rate)
        reserve_inputs(self, BATCH)
        reserve_outputs(self, [output])

    def samples_wanted(self) -> int:
        return min(self._kernel.missing(), _LEAST_CALL)

    def take_up(self, before: Any, settings: Any) -> None:
        if settings == before:
            return
        self._kernel = settings.kernel()
        self._kernel.set_clipped_upstream(self._clipped_upstream)
        if settings.calibration:
            self._kernel.set_corrections(1 / settings.calibration.gains)
        if settings.snapshots != self._first_snapshots:
            self._first_snapshots = None
        self._start, self._frames = self.timeline.sample, 0

    def restart(self, cause: Break) -> None:
        if not self._frames and self.timeline.sample > self._start and not self._has_warned:
            self._wasted.append(self.timeline.sample - self._start)
            if len(self._wasted) == _MANY_BREAKS:
                self._explain_silence()
        self._kernel.restart()
        self._start, self._frames = self.timeline.sample, 0

    def stop(self) -> bool:
        self._announced = None
        if self._told_pose != (Pose(), 0.0):
            self._told_pose = None
        if self._wasted and not (self._has_framed or self._has_warned):
            self._explain_silence()
        return True

    def advance(
        self, inputs: Streams, first: int, last: int, outputs: Streams, written: int
    ) -> tuple[int, int]:
        for clipped in self.timeline.take_clipping():
            self._clipped_upstream = clipped
            self._kernel.set_clipped_upstream(clipped)
        used, made = self._kernel.push(inputs, first, last, outputs[0][written:])
        if made:
            self._tag_frames(self.nitems_written(0) + written, made)
            self._frames += made
            self._has_framed = True
            self._wasted.clear()
        return used, made

    def _explain_silence(self) -> None:
        self._has_warned = True
        margins = 2 * self.in_use.calibration.margin if self.in_use.calibration else 0
        log.warning(
            "no frames: one takes %d samples, but gaps or retunes come after %d at most",
            *(self.in_use.snapshots + margins, max(self._wasted)),
        )

    def _is_off_centre(self) -> bool:
        """Whether the radio's DC was shifted away, so that a constant can only be a carrier."""
        offset, rate = self.timeline.band_offset or 0, self.timeline.rate or 0
        return abs(offset) * self.in_use.snapshots > rate

    def _tag_frames(self, offset: int, count: int) -> None:
        add, timeline = self.gateway.add_item_tag, self.timeline
        runs = self._kernel.evidence()
        if self._is_off_centre():
            runs = [(*run[:3], 0.0, run[4]) for run in runs]
        tags.write_evidence(self.gateway, offset, runs)
        if self._announced is not self.in_use.array:
            self._announced = self.in_use.array
            add(0, offset, tags.ARRAY, tags.array_value(self.in_use.array))
        for fields in timeline.foreign.take():
            if fields[0] not in (tags.HEADING, tags.POSITION):
                add(0, offset, *fields)
        if self._has_framed and self._calibrations != timeline.calibrations:
            add(0, offset, tags.RECALIBRATED, pmt.PMT_T)
        self._calibrations = timeline.calibrations

        windowing, calibration = self.in_use.windowing, self.in_use.calibration
        band_offset = timeline.band_offset or 0.0
        state = tags.FrameState(
            timeline.frequency and timeline.frequency + band_offset,
            0.0 if timeline.frequency else band_offset,
            self.is_stale(calibration),
            None if self._first_snapshots or windowing.forgetting else int(windowing.snapshots),
        )
        for key, value in state.tags():
            for item in range(offset, offset + count):
                add(0, item, key, value)

        start = self._start + (calibration.margin if calibration else 0)
        self._tag_poses(offset, count, start + self._frames * windowing.hop)
        if not (windowing.forgetting or timeline.rate or timeline.has_time):
            return
        for item, frame in enumerate(range(self._frames, self._frames + count), offset):
            if time := timeline.time_of(start + frame * windowing.hop):
                add(0, item, tags.TIME, tags.time_value(*time))
            if windowing.forgetting:
                # To two digits, so that the blocks downstream soon stop adapting to it.
                snapshots = float(f"{windowing.effective_snapshots(frame + 1):.2g}")
                add(0, item, tags.SNAPSHOTS, pmt.from_double(snapshots))

    def _tag_poses(self, offset: int, count: int, first: int) -> None:
        """Where a frame's differs from the last one's. The first frame begins at that sample."""
        poses, windowing = self.timeline.poses, self.in_use.windowing
        for item in range(offset, offset + count):
            if (now := poses.over(first, first + windowing.snapshots)) != self._told_pose:
                pose, turn = self._told_pose = now
                values = tags.heading_value(pose), tags.position_value(pose), pmt.from_double(turn)
                for key, value in zip(
                    (tags.HEADING, tags.POSITION, tags.TURN), values, strict=True
                ):
                    self.gateway.add_item_tag(0, item, key, value)
            if poses.last_change <= first:
                break
            first += windowing.hop
