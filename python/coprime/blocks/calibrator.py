"""Calibration on the running stream."""

import logging
from typing import Any

import numpy as np
import pmt

from ..dsp import checks, limits
from ..dsp.calibration import LEAST_SAMPLES, MAX_DELAY, Calibration, calibrate
from ..dsp.geometry import LinearArray, checked_array
from ..io import calibration_files
from ..io.files import PathLike, check_writable
from . import tags
from .base import Streams, survives_bad_messages
from .channels import ChannelBlock

log = logging.getLogger(__name__)

_REQUEST_PORT = pmt.intern("calibrate")
_RESULT_PORT = pmt.intern("calibration")


class calibrator(ChannelBlock):
    """Measures and removes each channel's gain, phase and delay: L streams in, L out.

    Any message on "calibrate" takes the next samples as a pilot; a dictionary may give a new
    "pilot_angle". The output is silent meanwhile. The result goes out on "calibration". If the
    pilot fails, the previous calibration stays.

    Args:
        array: the antennas.
        pilot_samples: the length of the pilot.
        pilot_angle: the direction of its transmitter in degrees. A splitter is the same as 0.
        calibration: a Calibration or its file, to start with.
        at_start: whether the stream begins with a pilot. By default, if there is no calibration.
        settle: samples to pass over before each pilot, while a switch or a source settles.
        max_delay: the most samples by which channels may differ; 0 if they are aligned.
        save_to: a file that receives each new calibration.
        overwrite: whether that file may exist already.
    """

    def __init__(
        self,
        array: LinearArray,
        pilot_samples: int = 8192,
        pilot_angle: float = 0.0,
        *,
        calibration: calibration_files.CalibrationLike = None,
        at_start: bool | None = None,
        settle: int = 0,
        max_delay: int = MAX_DELAY,
        save_to: PathLike | None = None,
        overwrite: bool = False,
    ) -> None:
        channels = checked_array(array).channels
        longest = limits.PILOT_VALUES // channels
        length = checks.whole("pilot_samples", pilot_samples, LEAST_SAMPLES, longest)
        self._pilot = np.empty((channels, length), np.complex64)
        self._settle = checks.whole("settle", settle, 0)
        self._max_delay = checks.whole("max_delay", max_delay, 0, limits.DELAY)
        self._save_to = check_writable(save_to, overwrite) if save_to else None
        self._overwrite = overwrite
        self.set_pilot_angle(pilot_angle)
        self.calibration = calibration_files.as_calibration(calibration, channels)
        self._requested = self.calibration is None if at_start is None else at_start
        self._heard: int | None = None  # samples of the pilot so far; negative while settling
        self._applied: Calibration | None = None
        self._announced: tuple[Calibration | None, bool] | None = None
        self._time_is_due = False

        super().__init__(array, [np.complex64] * channels)
        self.message_port_register_in(_REQUEST_PORT)
        self.set_msg_handler(_REQUEST_PORT, self._on_request)
        self.message_port_register_out(_RESULT_PORT)

    def recalibrate(self) -> None:
        """Takes the next samples as a pilot."""
        self._requested = True

    def set_pilot_angle(self, pilot_angle: float) -> None:
        self._pilot_angle = checks.number("pilot_angle", pilot_angle, -90, 90)

    def set_calibration(self, calibration: calibration_files.CalibrationLike) -> None:
        self.calibration = calibration_files.as_calibration(calibration, self.array.channels)

    @survives_bad_messages
    def _on_request(self, message: Any) -> None:
        fields = pmt.to_python(message) if pmt.is_dict(message) else None
        if isinstance(fields, dict) and "pilot_angle" in fields:
            self.set_pilot_angle(fields["pilot_angle"])
        self.recalibrate()

    def prepare(self, sample: int) -> None:
        if self._requested:
            self._requested, self._heard = False, -self._settle
        if self._applied is not self.calibration:
            self._applied = self.calibration
            self.align(self._applied)

    def restart(self, sample: int) -> None:
        self._time_is_due = True
        if self._heard is not None:
            self._heard = -self._settle

    def forward(self, sample_tags: list[Any], others: list[Any], written: int) -> None:
        for tag in sample_tags:
            if not pmt.eq(tag.key, tags.TIME):
                self._tag(written, tag.key, tag.value)
            else:
                self._time_is_due = True

    def advance(
        self, inputs: Streams, first: int, last: int, outputs: Streams, written: int
    ) -> tuple[int, int]:
        count = min(last - first, len(outputs[0]) - written)
        self._announce(self.origin + first, written)
        if self._heard is not None:
            count = self._listen(inputs, first, count, self._heard)
            for output in outputs:
                output[written : written + count] = 0
        else:
            gains = self._applied.gains if self._applied else np.ones(len(inputs))
            for stream, gain, output in zip(inputs, gains, outputs, strict=True):
                corrected = output[written : written + count]
                np.multiply(stream[first : first + count], np.complex64(1 / gain), out=corrected)
        return count, count

    def _announce(self, sample: int, written: int) -> None:
        """Tags the time where alignment may have moved it, and each change of the calibration."""
        if self._time_is_due and self.clock.has_time and (time := self.clock.time_of(sample)):
            self._tag(written, tags.TIME, tags.time_value(*time))
        self._time_is_due = False
        stale = self._applied is None or self._applied.is_stale(self.frequency)
        if (self._applied, stale) != self._announced:
            self._announced = self._applied, stale
            self._tag(written, tags.STALE, pmt.from_bool(stale))

    def _listen(self, inputs: Streams, first: int, count: int, heard: int) -> int:
        count = min(count, -heard if heard < 0 else self._pilot.shape[1] - heard)
        if heard >= 0:
            self._pilot[:, heard : heard + count] = [row[first : first + count] for row in inputs]
        self._heard = heard + count
        if self._heard == self._pilot.shape[1]:
            self._heard = None
            self._measure()
            self.prepare(self.origin + first + count)
        return count

    def _measure(self) -> None:
        frequency = self.frequency
        try:
            array = self.array.at(frequency) if frequency and self.array.frequency else self.array
            found = calibrate(self._pilot, array, self._pilot_angle, self._max_delay, frequency)
        except ValueError as error:
            log.warning("calibration failed: %s", error)
            return
        # The pilot was heard through the present alignment, so its delays come on top.
        self.calibration = found.after(self._applied)
        fields = calibration_files.as_fields(self.calibration)
        message = {k: np.array(v, float) if isinstance(v, list) else v for k, v in fields.items()}
        self.message_port_pub(_RESULT_PORT, pmt.to_pmt(message))
        if self._save_to:
            try:
                calibration_files.save_calibration(self.calibration, self._save_to, self._overwrite)
                self._overwrite = True  # from here on the file is our own
            except OSError as error:
                log.warning("the calibration is in use, but was not saved: %s", error)

    def _tag(self, written: int, key: Any, value: Any) -> None:
        for channel in range(self.array.channels):
            self.add_item_tag(channel, self.nitems_written(channel) + written, key, value)
