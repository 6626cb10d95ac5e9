"""Short recordings of what was asked for a moment after it happened, within a limit of disk."""

import datetime
import logging
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...dsp import checks
from ...dsp.arrays.base import Array
from ...dsp.band.narrowing import Narrowing
from ...dsp.location.route import Pose
from ..files import PathLike, checked_size, unused_name
from .raw import SampleType
from .sigmf_files import DATA, META
from .sigmf_writers import SigmfSettings, SigmfWriter
from .timing import CALENDAR_TIMES

log = logging.getLogger(__name__)

MARGIN, LIMIT = 0.5, "1G"

_METADATA_BYTES = 4096  # to allow for each recording, and each gap in one


class Samples(NamedTuple):
    """Unbroken ones, of shape (L, Q). ``follows`` says that they go on from the last."""

    values: np.ndarray
    time: float
    rate: float
    centre: float | None
    pose: Pose
    station: str
    follows: bool

    @property
    def end(self) -> float:
        return self.time + self.values.shape[1] / self.rate


@dataclass(eq=False)
class _Clip:
    """``band`` is an offset and a width in hertz, or None for all."""

    start: float
    end: float
    band: tuple[float, float] | None = None
    writer: SigmfWriter | None = None
    narrowing: Narrowing | None = None


class Clips:
    """A delay line. What leaves it is written if it has been asked for meanwhile.

    The arguments are those of ``triggered_recorder``. ``say`` gets a line for each file.
    """

    def __init__(
        self,
        array: Array,
        folder: PathLike,
        margin: float,
        limit: float | str,
        datatype: str,
        heading: float | None,
        say: Callable[[str], object],
    ) -> None:
        self._array, self._type, self._say = array, SampleType(datatype), say
        self._margin = checks.number("the margin in seconds", margin, 0, 10)
        self._heading = None if heading is None else checks.number("heading", heading)
        self._folder = Path(folder).expanduser()
        if self._folder.exists() and not self._folder.is_dir():
            raise ValueError(f"{self._folder} is a file; name a folder for the recordings")
        earlier = (path for each in (DATA, META) for path in self._folder.glob(f"*{each}"))
        self._room = checked_size("the limit of disk", limit) - sum(
            p.stat().st_size for p in earlier
        )
        self._limit = limit
        self._line: deque[Samples] = deque()
        self._clips: list[_Clip] = []
        self._held, self._is_full = 0, False
        self._tuning: tuple[float | None, float] | None = None  # of the last samples that left

    def keep(self, start: float, end: float) -> None:
        """The whole band for this time, and the margin round it."""
        start, end = start - self._margin, end + self._margin
        near = [c for c in self._clips if not c.band and c.start <= end and start <= c.end]
        if not near:
            self._clips.append(clip := _Clip(start, end))
            near = [clip]
        first = min(near, key=lambda each: each.start)
        first.start, first.end = min(first.start, start), max(end, *(each.end for each in near))
        self._clips = [each for each in self._clips if each is first or each not in near]
        if self._tuning and self._line and end < self._line[0].time:
            log.warning("a trigger came too late to be recorded: give the scanner shorter frames")

    def follow(self, band: tuple[float, float] | None) -> None:
        """One signal from a margin before now, until another or None is given, or a retune."""
        now = self._line[-1].end if self._line else -math.inf
        for clip in self._clips:
            clip.end = min(clip.end, now) if clip.band else clip.end
        if band:
            self._clips.append(_Clip(now - self._margin, math.inf, band))
            self._say(f"Recording {band[1] / 1e3:.0f} kHz into {self._folder}")

    def push(self, samples: Samples, lag: float) -> None:
        """Requests may come as many as ``lag`` samples after those that they are for."""
        if self._line and samples.centre != self._line[-1].centre:
            self.follow(None)
        self._line.append(samples)
        self._held += samples.values.shape[1]
        while self._held - self._line[0].values.shape[1] > lag + self._margin * samples.rate:
            self._write(self._line.popleft())

    def finish(self) -> None:
        while self._line:
            self._write(self._line.popleft())
        for clip in self._clips:
            self._close(clip)
        self._clips = []

    def _write(self, samples: Samples) -> None:
        count = samples.values.shape[1]
        self._held -= count
        tuning, self._tuning = self._tuning, (samples.centre, samples.rate)
        for clip in list(self._clips):
            if tuning != self._tuning:
                self._close(clip)
            places = (np.array([clip.start, clip.end]) - samples.time) * samples.rate
            first, last = np.rint(places.clip(0, count)).astype(int).tolist()
            if first < last:
                time = samples.time + first / samples.rate
                self._append(
                    clip, samples._replace(values=samples.values[:, first:last], time=time)
                )
            if last < count:
                self._close(clip)
                self._clips.remove(clip)

    def _append(self, clip: _Clip, samples: Samples) -> None:
        begins = not (clip.writer and samples.follows)
        if begins and clip.band:
            clip.narrowing = Narrowing(self._array.channels, samples.rate, *clip.band)
        values = clip.narrowing(samples.values) if clip.narrowing else samples.values
        # A narrow band lies far below full scale, and is small in any type.
        kind = SampleType("cf32_le") if clip.band else self._type
        room = (self._room - _METADATA_BYTES * begins) // (len(values) * kind.size)
        if room > 0:
            self._room -= _METADATA_BYTES * begins + values[:, :room].size * kind.size
            writer = self._begun(clip, samples, kind) if begins else clip.writer
            assert writer
            writer.write(list(values[:, :room]))
        if room < values.shape[1]:
            self._close(clip)
            full = f"{self._folder} has reached its limit of {self._limit}, so no more is recorded"
            if not self._is_full:
                log.warning("%s", full)
            if clip.band:
                self._say(full)
            self._is_full, self._room, clip.end = True, 0, -math.inf

    def _begun(self, clip: _Clip, samples: Samples, kind: SampleType) -> SigmfWriter:
        """Its writer, with a new capture."""
        time, rate, centre = samples.time, samples.rate, samples.centre
        if clip.narrowing and clip.band:
            time, rate = time + clip.narrowing.delay, clip.narrowing.rate
            centre = centre and centre + clip.band[0]
        is_gap = clip.writer is not None
        writer = clip.writer = clip.writer or self._opened(time, rate, centre, kind)
        writer.begin_capture((int(time), time % 1), centre, rate, is_gap)
        writer.describe_capture(samples.pose, True, samples.station)
        return writer

    def _opened(
        self, time: float, rate: float, centre: float | None, kind: SampleType
    ) -> SigmfWriter:
        when = f"{time * 1e3:.0f}ms"
        if time > CALENDAR_TIMES:
            when = f"{datetime.datetime.fromtimestamp(time, datetime.timezone.utc):%Y%m%dT%H%M%SZ}"
        self._folder.mkdir(parents=True, exist_ok=True)
        name = self._folder / f"{when}{f'-{centre / 1e3:.0f}kHz' if centre else ''}{DATA}"
        stem = unused_name(name, META).with_suffix("")
        array = self._array.at(centre) if self._array.frequency and centre else self._array
        return SigmfWriter([stem], None, SigmfSettings(kind, array, rate, self._heading, ""))

    def _close(self, clip: _Clip) -> None:
        if writer := clip.writer:
            clip.writer = None
            writer.finish()
            self._say(f"Recorded {writer.metadata_paths[0]}")
