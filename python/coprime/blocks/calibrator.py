"""Calibration on the running stream."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt

from ..dsp import checks, limits
from ..dsp.arrays.base import Array, checked_array
from ..dsp.arrays.calibration import LEAST_SAMPLES, MAX_DELAY, calibrate, pilot_response
from ..io import calibration_files
from ..io.files import PathLike, check_writable
from .plumbing import tags
from .plumbing.block import Streams, survives_bad_messages
from .plumbing.channels import ChannelBlock
from .plumbing.clipping import ClipRelay
from .plumbing.relay import Relay
from .plumbing.setters import ARRAY, with_setters
from .plumbing.settings import setting
from .plumbing.timeline import Break

log = logging.getLogger(__name__)

_REQUEST_PORT = pmt.intern("calibrate")
_RESULT_PORT = pmt.intern("calibration")


@dataclass(frozen=True)
class _Settings:
    array: Array
    pilot_angle: float | None
    calibration: calibration_files.CalibrationLike

    def __post_init__(self) -> None:
        channels = len(pilot_response(checked_array(self.array), self.pilot_angle))
        vars(self)["calibration"] = calibration_files.as_calibration(self.calibration, channels)


@with_setters(*ARRAY, "calibration")
class calibrator(ChannelBlock[_Settings]):
    """Measures and removes each channel's gain, phase and delay: L streams in, L out.

    Any message on "calibrate" takes the next samples as a pilot; a dictionary may give a new
    "pilot_angle". The output is silent meanwhile. The result goes out on "calibration". If the
    pilot fails, the previous calibration stays.

    Args:
        array: the antennas.
        pilot_samples: the length of the pilot.
        pilot_angle: the direction of its transmitter in degrees, or None for a splitter or a
            noise source. On a line, that is the same as 0.
        calibration: a Calibration or its file, to start with.
        at_start: whether the stream begins with a pilot. By default, if there is no calibration.
        settle: samples to pass over before each pilot, while a switch or a source settles.
        max_delay: the most samples by which channels may differ; 0 if they are aligned.
        save_to: a file that receives each new calibration.
        overwrite: whether that file may exist already.
    """

    calibration = setting("calibration")

    def __init__(
        self,
        array: Array,
        pilot_samples: int = 8192,
        pilot_angle: float | None = 0.0,
        *,
        calibration: calibration_files.CalibrationLike = None,
        at_start: bool | None = None,
        settle: int = 0,
        max_delay: int = MAX_DELAY,
        save_to: PathLike | None = None,
        overwrite: bool = False,
    ) -> None:
        settings, channels = _Settings(array, pilot_angle, calibration), array.channels
        longest = limits.PILOT_VALUES // channels
        length = checks.whole("pilot_samples", pilot_samples, LEAST_SAMPLES, longest)
        self._pilot = np.empty((channels, length), np.complex64)
        self._settle = checks.whole("settle", settle, 0)
        self._max_delay = checks.whole("max_delay", max_delay, 0, limits.DELAY)
        self._save_to = check_writable(save_to, overwrite) if save_to else None
        self._overwrite = overwrite
        self._requested = settings.calibration is None if at_start is None else at_start
        self._heard: int | None = None  # samples of the pilot so far; negative while settling

        super().__init__(settings, [np.complex64] * channels)
        self._relay = Relay(self.timeline)
        self._clip_relay = ClipRelay(self.timeline, channels)
        self.message_port_register_in(_REQUEST_PORT)
        self.set_msg_handler(_REQUEST_PORT, self._on_request)
        self.message_port_register_out(_RESULT_PORT)

    def recalibrate(self) -> None:
        """Takes the next samples as a pilot."""
        self._requested = True

    def set_pilot_angle(self, pilot_angle: float | None) -> None:
        self.configure(pilot_angle=pilot_angle)

    @survives_bad_messages
    def _on_request(self, message: Any) -> None:
        fields = pmt.to_python(message) if pmt.is_dict(message) else None
        if isinstance(fields, dict) and "pilot_angle" in fields:
            self.set_pilot_angle(fields["pilot_angle"])
        self.recalibrate()

    def start(self) -> bool:
        self._relay.forget()
        self._clip_relay.forget()
        return super().start()

    def take_up(self, before: Any, settings: Any) -> None:
        if before is None or settings.calibration is not before.calibration:
            self.timeline.calibrate(settings.calibration)
            self.timeline.tagged_stale = False  # what an earlier block found is measured now
            self._relay.forget(tags.STALE)

    def restart(self, cause: Break) -> None:
        self._relay.restart(cause)
        if self._heard is not None:
            self._heard = -self._settle

    def advance(
        self, inputs: Streams, first: int, last: int, outputs: Streams, written: int
    ) -> tuple[int, int]:
        if self._requested:
            self._requested, self._heard = False, -self._settle
        count = min(last - first, len(outputs[0]) - written)
        self._announce(written)
        if self._heard is not None:
            count = self._listen(inputs, first, count, self._heard)
            for output in outputs:
                output[written : written + count] = 0
        else:
            applied = self.in_use.calibration
            gains = applied.gains if applied else np.ones(len(inputs))
            for stream, gain, output in zip(inputs, gains, outputs, strict=True):
                corrected = output[written : written + count]
                np.multiply(stream[first : first + count], np.complex64(1 / gain), out=corrected)
        self._clip_relay.tell(self, self.nitems_written(0) + written, inputs, first, count)
        return count, count

    def _announce(self, written: int) -> None:
        timeline, applied = self.timeline, self.in_use.calibration
        out_of_step = timeline.incoherent or timeline.tagged_stale
        facts = {
            tags.RATE: timeline.rate,
            tags.FREQUENCY: timeline.frequency,
            tags.BAND_OFFSET: timeline.band_offset,
            tags.STALE: not applied or applied.is_stale(self.frequency) or out_of_step,
        }
        self._relay.tell(self, self.nitems_written(0) + written, timeline.sample, facts)

    def _listen(self, inputs: Streams, first: int, count: int, heard: int) -> int:
        count = min(count, -heard if heard < 0 else self._pilot.shape[1] - heard)
        if heard >= 0:
            self._pilot[:, heard : heard + count] = [row[first : first + count] for row in inputs]
        self._heard = heard + count
        if self._heard == self._pilot.shape[1]:
            self._heard = None
            self._measure()
        return count

    def _measure(self) -> None:
        array, angle, frequency = self.in_use.array, self.settings.pilot_angle, self.frequency
        try:
            if frequency and array.frequency:
                array = array.at(frequency + (self.timeline.band_offset or 0))
            found = calibrate(self._pilot, array, angle, self._max_delay, frequency)
        except ValueError as error:
            log.warning("calibration failed: %s", error)
            return
        # The pilot was heard through the present alignment, so its delays come on top.
        self.calibration = found = found.after(self.in_use.calibration)
        fields = calibration_files.as_fields(found)
        message = {k: np.array(v, float) if isinstance(v, list) else v for k, v in fields.items()}
        self.message_port_pub(_RESULT_PORT, pmt.to_pmt(message))
        if self._save_to:
            try:
                calibration_files.save_calibration(found, self._save_to, self._overwrite)
                self._overwrite = True  # from here on the file is our own
            except OSError as error:
                log.warning("the calibration is in use, but was not saved: %s", error)
