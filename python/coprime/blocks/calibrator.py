"""The block that measures a calibration, and applies it to samples that are passed on."""

import copy
import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pmt

from .. import _kernels
from ..dsp import checks, limits
from ..dsp.arrays.base import Array, checked_array
from ..dsp.arrays.calibration import (
    LEAST_SAMPLES,
    MAX_DELAY,
    Calibration,
    calibrate,
    pilot_response,
)
from ..dsp.arrays.equaliser import MARGIN, Equaliser, History
from ..io.files import PathLike, check_writable
from ..io.tables import calibration_files
from .plumbing import tags
from .plumbing.channels import ChannelBlock
from .plumbing.relay import Relay
from .plumbing.runtime import Streams, survives_bad_messages
from .plumbing.settings import ARRAY, setting, with_setters
from .plumbing.timeline import Break


class Correction:
    """Gives one output sample for each input sample, so that counting them still tells the time.

    A filter's output trails its input. What it cannot correct, next to a break, becomes silence.

    Attributes:
        trailing: samples that have gone in, and not yet come out.
        lost: how many of them a break has cut off. They must be flushed before any more go in.
        settling: samples still to be silenced after a break.
    """

    def __init__(self, channels: int) -> None:
        self._history = History(channels)
        self._factors = np.ones(channels, np.complex64)
        self._equalise: Equaliser | None = None
        self.trailing = self.lost = self.settling = 0

    def take_up(self, calibration: Calibration | None) -> None:
        self._factors[:] = 1 / calibration.gains if calibration else 1
        taps = calibration.taps if calibration else None
        self._equalise = None if taps is None else Equaliser(taps * self._factors[:, None])
        self.restart()

    def restart(self) -> None:
        self._history.clear()
        self.lost, self.settling = self.trailing, MARGIN if self._equalise else 0

    def flush(self, outputs: Streams, written: int) -> int:
        """Writes silence for what was lost, as far as there is room, and says how much."""
        count = min(self.lost, len(outputs[0]) - written)
        silence(outputs, written, count)
        self.trailing = self.lost = self.lost - count
        return count

    def write(self, inputs: Streams, first: int, count: int, outputs: Streams, written: int) -> int:
        """Takes ``count`` samples, at most those of any ``settling``. Says how many came out."""
        if self._equalise is None:
            corrected = [output[written : written + count] for output in outputs]
            _kernels.weighted_sums(np.diag(self._factors.conj()), inputs, first, corrected)
            return count
        samples = self._history.before(inputs, first, first + count)
        self._history.keep(samples)
        if self.settling:
            self.settling -= count
            silence(outputs, written, count)
            return count
        rows = self._equalise(samples)
        for row, output in zip(rows, outputs, strict=True):
            output[written : written + len(row)] = row
        self.trailing += count - rows.shape[1]
        return rows.shape[1]


def silence(outputs: Streams, written: int, count: int) -> None:
    for output in outputs:
        output[written : written + count] = 0


log = logging.getLogger(__name__)

_REQUEST_PORT = pmt.intern("calibrate")
_RESULT_PORT = pmt.intern("calibration")


@dataclass(frozen=True)
class _Settings:
    array: Array
    pilot_angle: float | None
    calibration: calibration_files.CalibrationLike
    gain: Any

    def __post_init__(self) -> None:
        channels = len(pilot_response(checked_array(self.array), self.pilot_angle))
        vars(self)["calibration"] = calibration_files.as_calibration(self.calibration, channels)
        vars(self)["gain"] = copy.copy(self.gain)  # a list may be changed in place


@with_setters(*ARRAY, "calibration", "gain", "pilot_angle")
class calibrator(ChannelBlock[_Settings]):
    """Measures and removes each channel's gain, phase, delay and ripple: L streams in, L out.

    Any message on "calibrate" takes the next samples as a pilot; a dictionary may give a new
    "pilot_angle". The output is silent meanwhile. The result goes out on "calibration". If the
    pilot fails, the previous calibration stays. A dictionary whose "stale" is true starts no
    pilot, and calls ``mark_stale``.

    Args:
        array: the antennas.
        pilot_samples: the length of the pilot.
        pilot_angle: the direction of its transmitter in degrees, or None for a splitter or a
            noise source. On a line, that is the same as 0.
        calibration: a Calibration, its file, or a list of them, to start with.
        at_start: whether the stream begins with a pilot. By default, if there is no calibration.
        settle: samples to pass over before each pilot, while a switch or a source settles.
        max_delay: the most samples by which channels may differ; 0 if they are aligned.
        save_to: a file that receives each new calibration.
        overwrite: whether that file may exist already.
        gain: the radio's, in any form. It only serves to call ``mark_stale`` when it changes.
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
        gain: Any = None,
    ) -> None:
        settings, channels = _Settings(array, pilot_angle, calibration, gain), array.channels
        longest = limits.PILOT_VALUES // channels
        length = checks.whole("pilot_samples", pilot_samples, LEAST_SAMPLES, longest)
        self._pilot = np.empty((channels, length), np.complex64)
        self._settle = checks.whole("settle", settle, 0)
        self._max_delay = checks.whole("max_delay", max_delay, 0, limits.DELAY)
        self._save_to = check_writable(save_to, overwrite) if save_to else None
        self._overwrite = overwrite
        self._requested = settings.calibration is None if at_start is None else at_start
        self._collected: int | None = None  # samples of the pilot so far; negative while settling
        self._marks = self._marks_seen = 0  # calls of mark_stale, which come from other threads
        self._is_marked = False
        self._correction = Correction(channels)
        self._is_silenced = False  # whether the last output was silence next to a break

        super().__init__(settings, [np.complex64] * channels)
        self._relay = Relay(self.timeline, channels)
        self.message_port_register_in(_REQUEST_PORT)
        self.set_msg_handler(_REQUEST_PORT, self._on_request)
        self.message_port_register_out(_RESULT_PORT)

    def recalibrate(self) -> None:
        """Takes the next samples as a pilot."""
        self._requested = True

    def mark_stale(self) -> None:
        """Tags the output as stale until a pilot succeeds. One that is under way starts again."""
        self._marks += 1

    def configure(self, **changes: Any) -> None:
        before = self.settings.gain
        super().configure(**changes)
        if "gain" in changes and not np.array_equal(before, changes["gain"]):
            self.mark_stale()

    @survives_bad_messages
    def _on_request(self, message: Any) -> None:
        fields = pmt.to_python(message) if pmt.is_dict(message) else None
        if not isinstance(fields, dict):
            fields = {}
        if fields.get("stale"):
            self.mark_stale()
        if "pilot_angle" in fields:
            self.set_pilot_angle(fields["pilot_angle"])
        if not fields.get("stale"):
            self.recalibrate()

    def start(self) -> bool:
        self._relay.start()
        return super().start()

    def take_up(self, before: Any, settings: Any) -> None:
        if before is None or settings.calibration is not before.calibration:
            self._correction.take_up(settings.calibration)
            self.timeline.tagged_stale = False  # what an earlier block found is measured now
            self._relay.forget(tags.STALE)

    def restart(self, cause: Break) -> None:
        self._relay.restart(cause)
        self._correction.restart()
        self._listen_again()

    def advance(
        self, inputs: Streams, first: int, last: int, outputs: Streams, written: int
    ) -> tuple[int, int]:
        self._take_requests()
        correction, item = self._correction, self.nitems_written(0) + written
        if correction.lost:
            if not self._is_silenced:  # no window may run on into the silence
                self.tag_outputs(item, tags.GAP, pmt.PMT_T)
            self._is_silenced = True
            return 0, correction.flush(outputs, written)
        if self._is_silenced and not correction.settling:  # nor start in it
            self._relay.restart(Break.GAP)
            self._is_silenced = False

        count = min(last - first, len(outputs[0]) - written)
        item += correction.trailing
        self._announce(item)
        if self._collected is not None:
            made = count = self._listen(inputs, first, count, self._collected)
            silence(outputs, written, count)
        else:
            if correction.settling:
                count, self._is_silenced = min(count, correction.settling), True
            made = correction.write(inputs, first, count, outputs, written)
        self._relay.tell_clipping(self, item, inputs, first, count)
        return count, made

    def _take_requests(self) -> None:
        if (marks := self._marks) != self._marks_seen:
            self._marks_seen, self._is_marked = marks, True
            self._listen_again()
        if self._requested:
            self._requested, self._collected = False, -self._settle
            self._correction.restart()

    def _listen_again(self) -> None:
        if self._collected is not None:
            self._collected = -self._settle

    def _announce(self, item: int) -> None:
        timeline, applied = self.timeline, self.in_use.calibration
        is_stale = self.is_stale(applied) or applied is None or self._is_marked
        self._relay.tell(self, item, timeline.sample, {tags.STALE: is_stale})

    def _listen(self, inputs: Streams, first: int, count: int, collected: int) -> int:
        count = min(count, -collected if collected < 0 else self._pilot.shape[1] - collected)
        if collected >= 0:
            self._pilot[:, collected : collected + count] = [
                row[first : first + count] for row in inputs
            ]
        self._collected = collected + count
        if self._collected == self._pilot.shape[1]:
            self._collected = None
            self._measure()
        return count

    def _calibrate(self, array: Array, angle: float | None, frequency: float | None) -> Calibration:
        """The pilot came through the present whole delays, so its own come on top."""
        found = calibrate(self._pilot, array, angle, self._max_delay, frequency)
        if (earlier := self.in_use.calibration) and not earlier.is_flat:
            if found.delays_measured or not earlier.suits_band(self.timeline.band_offset):
                earlier = replace(earlier, fractions=None, ripple=None)
            else:  # it shows only gains, so the fractions and the ripple stay
                found = calibrate(earlier.equalise(self._pilot), array, angle, 0, frequency)
        return replace(found.after(earlier), band_offset=self.timeline.band_offset)

    def _measure(self) -> None:
        array, angle, frequency = self.in_use.array, self.settings.pilot_angle, self.frequency
        try:
            tuned = array.at(self.centre) if array.frequency else array
            found = self._calibrate(tuned, angle, frequency)
        except ValueError as error:
            log.warning("calibration failed: %s", error)
            return
        self.calibration, self._is_marked = found, False
        fields = calibration_files.as_fields(found)
        message = {k: np.ravel(v) * 1.0 if isinstance(v, list) else v for k, v in fields.items()}
        self.message_port_pub(_RESULT_PORT, pmt.to_pmt(message))
        if self._save_to:
            try:
                calibration_files.save_calibration(found, self._save_to, self._overwrite)
                self._overwrite = True  # from here on the file is our own
            except OSError as error:
                log.warning("the calibration is in use, but was not saved: %s", error)
