"""The block at which samples become frames."""

import dataclasses
from typing import Any

import numpy as np
from gnuradio import gr

from ..dsp.calibration import Calibration
from ..dsp.covariance import Windowing
from ..dsp.geometry import LinearArray, checked_array
from .base import Block, Streams, ends_on_error, reserve_output, vectors

_BATCH = 65536  # samples that a call should be able to take at once
_LEAST_CALL = 4096  # samples worth a call, if they do not finish a frame


class covariance_estimator(Block, gr.basic_block):
    """The mean of x x^H over each window: L streams in, L*L out, column-major."""

    def __init__(
        self,
        array: LinearArray,
        snapshots: int,
        overlap: int = 0,
        skip: int = 0,
        forgetting: float = 0.0,
        calibration: Calibration | None = None,
    ) -> None:
        channels = checked_array(array).channels
        self.windowing = self._running = Windowing(channels, snapshots, overlap, skip, forgetting)
        self._kernel = self.windowing.kernel()
        self._calibration = calibration
        output = vectors(channels**2)
        gr.basic_block.__init__(self, type(self).__name__, [np.complex64] * channels, [output])
        self.set_relative_rate(1, _BATCH)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        reserve_output(self, output)

    def configure(self, **changes: Any) -> None:
        self.windowing = dataclasses.replace(self.windowing, **changes)

    def set_snapshots(self, snapshots: int) -> None:
        self.configure(snapshots=snapshots)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [min(self._kernel.missing(), _LEAST_CALL)] * ninputs

    @ends_on_error
    def general_work(self, inputs: Streams, outputs: Streams) -> int:
        if self._running != self.windowing:
            self._running = self.windowing
            self._kernel = self._running.kernel()
        if self._calibration:
            self._kernel.set_corrections(1 / self._calibration.gains)
        consumed, produced = self._kernel.push(inputs, 0, min(map(len, inputs)), outputs[0])
        self.consume_each(consumed)
        return produced
