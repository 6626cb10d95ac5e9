"""The stream tags that the blocks read and write."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import pmt

from ..dsp.calibration import retuned

# As UHD writes them.
TIME = pmt.intern("rx_time")  # (whole seconds, fraction)
RATE = pmt.intern("rx_rate")
FREQUENCY = pmt.intern("rx_freq")  # on frames: the signal's, with any band offset added
# Our own.
BAND_OFFSET = pmt.intern("band_offset")  # on samples: hertz from rx_freq to the selected band
STALE = pmt.intern("calibration_stale")
SNAPSHOTS = pmt.intern("snapshots")  # on frames: what one is worth, where that is not constant


def time_value(whole: int, fraction: float) -> Any:
    carry = math.floor(fraction)
    return pmt.make_tuple(pmt.from_uint64(max(whole + carry, 0)), pmt.from_double(fraction - carry))


def read_time(value: Any) -> tuple[int, float] | None:
    """The whole seconds and the fraction, or None if the value is not a time."""
    try:
        whole, fraction = (
            pmt.to_uint64(pmt.tuple_ref(value, 0)),
            read_number(pmt.tuple_ref(value, 1)),
        )
    except (ValueError, TypeError, RuntimeError, IndexError):
        return None
    return None if fraction is None or abs(fraction) > 1e9 else (whole, fraction)


def read_number(value: Any) -> float | None:
    """A finite real number, or None if the value is not one."""
    try:
        number = pmt.to_double(value)
    except (ValueError, TypeError, RuntimeError):
        return None
    return number if math.isfinite(number) else None


def read_positive(value: Any) -> float | None:
    number = read_number(value)
    return number if number and number > 0 else None


class FrameState(NamedTuple):
    """What a frame's tags say besides its time. Each frame carries all that is not the default."""

    frequency: float | None = None
    stale: bool = False
    snapshots: float | None = None

    def tags(self) -> list[tuple[Any, Any]]:
        pairs = zip((FREQUENCY, STALE, SNAPSHOTS), self, strict=True)
        return [(key, pmt.to_pmt(value)) for key, value in pairs if value]


@dataclass
class StreamClock:
    """Follows a radio's tags. UHD repeats them all at every event, so only values count."""

    rate: float | None = None
    frequency: float | None = None
    band_offset: float = 0.0
    stale: bool = False
    _anchor: tuple[int, int, float] | None = None  # a sample's number, and its time

    @property
    def has_time(self) -> bool:
        """Whether the radio has told the time."""
        return self._anchor is not None

    def time_of(self, sample: int) -> tuple[int, float] | None:
        """Whole seconds and the rest. With a rate but no tag yet, sample 0 is at time 0."""
        if self._anchor and sample == self._anchor[0]:
            return self._anchor[1:]
        if not self.rate:
            return None
        origin, whole, fraction = self._anchor or (0, 0, 0.0)
        return whole, fraction + (sample - origin) / self.rate

    def read(self, sample: int, tags: list[Any]) -> tuple[bool, list[Any]]:
        """Takes the tags of one sample. Gives whether the stream breaks there, and other tags."""
        breaks, others = False, []
        # Time comes first: it is judged by the rate that held until now.
        for tag in sorted(tags, key=lambda tag: not pmt.eq(tag.key, TIME)):
            if pmt.eq(tag.key, TIME):
                breaks |= self._set_time(sample, read_time(tag.value))
            elif pmt.eq(tag.key, RATE):
                breaks |= self._set_rate(sample, read_positive(tag.value))
            elif pmt.eq(tag.key, FREQUENCY):
                before, after = self.frequency, read_positive(tag.value)
                breaks |= bool(before and after and retuned(before, after))
                self.frequency = after or before
            elif pmt.eq(tag.key, BAND_OFFSET):
                before, self.band_offset = self.band_offset, read_number(tag.value) or 0.0
                breaks |= before != self.band_offset
            elif pmt.eq(tag.key, STALE):  # the calibration has changed, one way or the other
                self.stale, breaks = pmt.is_true(tag.value), True
            else:
                others.append(tag)
        return breaks, others

    def _set_time(self, sample: int, time: tuple[int, float] | None) -> bool:
        if time is None:
            return False
        first, expected = self._anchor is None, self.time_of(sample)
        self._anchor = (sample, *time)
        if first or expected is None or not self.rate:
            return not first  # without a rate there is no telling, so a gap is assumed
        return abs(time[0] - expected[0] + time[1] - expected[1]) * self.rate > 0.5

    def _set_rate(self, sample: int, rate: float | None) -> bool:
        changed = bool(rate and self.rate and not math.isclose(rate, self.rate))
        if changed and (now := self.time_of(sample)):
            self._anchor = (sample, *now)
        self.rate = rate or self.rate
        return changed
