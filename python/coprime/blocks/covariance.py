"""The block at which samples become frames."""

import dataclasses
from collections import deque
from typing import Any

import pmt

from ..dsp.covariance import Windowing
from ..dsp.geometry import LinearArray, checked_array
from ..io.calibration_files import CalibrationLike, as_calibration
from . import tags
from .base import Streams, reserve_output, vectors
from .channels import BATCH, ChannelBlock

_LEAST_CALL = 4096  # samples worth a call, if they do not finish a frame


class covariance_estimator(ChannelBlock):
    """The mean of x x^H over each window: L streams in, L*L out, column-major.

    A gap or a retune restarts the window. Each frame is tagged with the time of its first sample
    and with the frequency, where they are known.

    Args:
        array: the antennas.
        snapshots: Q, the samples in a window.
        overlap: samples that a window shares with the next.
        skip: samples left out between windows.
        forgetting: the weight of the previous frame in an exponential average; 0 for none.
        calibration: a Calibration or its file. Gains are applied to the frames, at next to no cost.
        sample_rate: for the time of frames, if the radio does not tag its rate.
    """

    def __init__(
        self,
        array: LinearArray,
        snapshots: int,
        overlap: int = 0,
        skip: int = 0,
        forgetting: float = 0.0,
        calibration: CalibrationLike = None,
        sample_rate: float | None = None,
    ) -> None:
        channels = checked_array(array).channels
        self.windowing = self._first = Windowing(channels, snapshots, overlap, skip, forgetting)
        self.calibration = as_calibration(calibration, channels)
        self._running: tuple[Any, ...] = ()  # the settings that the kernel was made for
        self._kernel = self.windowing.kernel()
        self._start = self._frames = 0  # the sample of the last restart, and frames since
        self._other_tags: deque[Any] = deque(maxlen=1000)
        output = vectors(channels**2)
        super().__init__(array, [output], sample_rate)
        # The scheduler sizes upstream buffers by this rate. Unlike an output multiple, it holds
        # no sample back, since the forecast asks only for what is needed.
        self.set_relative_rate(1, BATCH)
        reserve_output(self, output)

    def configure(self, **changes: Any) -> None:
        """Changes several of snapshots, overlap, skip and forgetting, and restarts the window."""
        self.windowing = dataclasses.replace(self.windowing, **changes)

    def set_snapshots(self, snapshots: int) -> None:
        self.configure(snapshots=snapshots)

    def set_windows(self, snapshots: int, overlap: int, skip: int, forgetting: float) -> None:
        """For settings that limit each other, as the overlap and the snapshots do."""
        self.configure(snapshots=snapshots, overlap=overlap, skip=skip, forgetting=forgetting)

    def set_calibration(self, calibration: CalibrationLike) -> None:
        self.calibration = as_calibration(calibration, self.array.channels)

    def samples_wanted(self) -> int:
        current = self._running[:1] == (self.windowing,)
        return min(self._kernel.missing(), _LEAST_CALL) if current else 1

    def prepare(self, sample: int) -> None:
        windowing, calibration, _ = wanted = self.windowing, self.calibration, self.array.frequency
        if wanted != self._running:
            self._running, self._kernel = wanted, windowing.kernel()
            if calibration:
                self._kernel.set_corrections(1 / calibration.gains)
            self.align(calibration)
            self.restart(sample)

    def restart(self, sample: int) -> None:
        self._kernel.restart()
        self._start, self._frames = sample, 0

    def forward(self, sample_tags: list[Any], others: list[Any], written: int) -> None:
        self._other_tags.extend(others)

    def advance(
        self, inputs: Streams, first: int, last: int, outputs: Streams, written: int
    ) -> tuple[int, int]:
        used, made = self._kernel.push(inputs, first, last, outputs[0][written:])
        if made:
            self._tag_frames(self.nitems_written(0) + written, made)
            self._frames += made
        return used, made

    def _tag_frames(self, offset: int, count: int) -> None:
        add, clock = self.add_item_tag, self.clock
        while self._other_tags:
            tag = self._other_tags.popleft()
            add(0, offset, tag.key, tag.value, tag.srcid)

        windowing, calibration, _ = self._running
        state = tags.FrameState(
            clock.frequency and clock.frequency + clock.band_offset,
            clock.stale or bool(calibration and calibration.is_stale(self.frequency)),
            None if windowing is self._first or windowing.forgetting else int(windowing.snapshots),
        )
        for key, value in state.tags():
            for item in range(offset, offset + count):
                add(0, item, key, value)

        if not (windowing.forgetting or clock.rate or clock.time_of(self._start)):
            return
        for item, frame in enumerate(range(self._frames, self._frames + count), offset):
            if time := clock.time_of(self._start + frame * windowing.hop):
                add(0, item, tags.TIME, tags.time_value(*time))
            if windowing.forgetting:
                # To two digits, so that the blocks downstream soon stop adapting to it.
                worth = float(f"{windowing.effective_snapshots(frame + 1):.2g}")
                add(0, item, tags.SNAPSHOTS, pmt.from_double(worth))
