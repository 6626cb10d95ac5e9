"""A recording of several channels, whatever files it is in."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..dsp import checks, limits
from ..dsp.geometry import LinearArray

log = logging.getLogger(__name__)

Time = tuple[int, float]  # whole seconds and the rest, since one double cannot resolve a sample

_STRAIGHT = 0.01  # of the array's length


@dataclass(frozen=True)
class Track:
    """The channels in one file. ``read(start, count)`` gives them as shape (channels, count)."""

    name: str
    channels: int
    length: int
    read: Callable[[int, int], np.ndarray]


@dataclass(frozen=True)
class Capture:
    """A stretch without a gap or a retune, from sample ``start`` to the next capture.

    ``gap`` says that samples were lost before it, even if ``time`` does not show how many.
    """

    start: int = 0
    time: Time | None = None
    frequency: float | None = None
    gap: bool = False


@dataclass(frozen=True)
class Channel:
    """A row of a track, with what the metadata say of its antenna."""

    track: Track
    row: int
    point: tuple[float, ...] | None = None  # x, y, z in metres, as SigMF has them
    phase_deg: float = 0.0  # by which it is known to lead the others


@dataclass(frozen=True)
class Recording:
    """Samples on disk, read a piece at a time. ``open_recording`` makes one.

    Attributes:
        length: samples in each channel.
        sample_rate: in hertz, if known.
        heading: where broadside points, in degrees clockwise from north, if known.
    """

    parts: tuple[Channel, ...]
    length: int
    sample_rate: float | None = None
    captures: tuple[Capture, ...] = (Capture(),)
    heading: float | None = None

    @classmethod
    def of(cls, track: Track) -> Recording:
        """A file without metadata."""
        checks.whole(f"{track.name}: the channels", track.channels, 1, limits.RECORDING_CHANNELS)
        if track.length < 1:
            raise ValueError(f"{track.name}: holds no samples")
        return cls(tuple(Channel(track, row) for row in range(track.channels)), track.length)

    @classmethod
    def side_by_side(cls, recordings: Sequence[Recording]) -> Recording:
        """The channels of several files as one recording, with the first file's metadata."""
        first = recordings[0]
        for other in recordings[1:]:
            first._check_simultaneous(other)
        shortest = min(recordings, key=lambda recording: recording.length)
        longest = max(recording.length for recording in recordings)
        if shortest.length < longest:
            log.warning(
                "the files differ in length: using the %d samples of %s, of up to %d",
                *(shortest.length, shortest.name, longest),
            )
        parts = tuple(part for recording in recordings for part in recording.parts)
        checks.whole("the number of channels", len(parts), high=limits.RECORDING_CHANNELS)
        return dataclasses.replace(first, parts=parts, length=shortest.length)

    @property
    def name(self) -> str:
        return self.parts[0].track.name

    @property
    def channels(self) -> int:
        return len(self.parts)

    def frequency_at(self, sample: int) -> float | None:
        """The radio's frequency in hertz at this sample, if known."""
        return next(c.frequency for c in reversed(self.captures) if c.start <= max(sample, 0))

    def select(self, channels: ArrayLike) -> Recording:
        """These channels, counted from 0, in this order."""
        chosen = [
            checks.whole("a channel, counted from 0,", channel, 0, self.channels - 1)
            for channel in checks.numbers("channels", channels).tolist()
        ]
        if len(set(chosen)) < len(chosen) or not chosen:
            raise ValueError(f"channels must name each channel once, not {chosen}")
        return dataclasses.replace(self, parts=tuple(self.parts[index] for index in chosen))

    def check_channels(self, antennas: int) -> None:
        if self.channels != antennas:
            advice = "; choose some with --channels" if self.channels > antennas else ""
            if self.channels == 1:
                advice = f"; give a file for each, or --interleaved {antennas} if this holds all"
            raise ValueError(
                f"the array has {antennas} antennas but the recording has {self.channels} "
                f"channel{'s' * (self.channels > 1)}{advice}"
            )

    def array(self, frequency: float | None = None) -> LinearArray | None:
        """The antennas, if the metadata place them. Positions grow along SigMF's -y."""
        if any(part.point is None for part in self.parts):
            return None
        points = np.array([part.point for part in self.parts])
        depth, width, height = np.ptp(points, axis=0)
        if max(depth, height) > _STRAIGHT * width:
            raise ValueError(
                f"{self.name}: the antennas are not on one line along y, across the boresight; "
                "choose some that are with --channels, or give --positions"
            )
        frequency = frequency or self.frequency_at(0)
        if not frequency:
            raise ValueError(f"{self.name}: the geometry is in metres, so give the --frequency")
        return LinearArray.from_metres(-points[:, 1], frequency)

    def streams(self, start: int, count: int) -> list[np.ndarray]:
        """So many samples of each channel, without copying them into one array."""
        tracks = {id(part.track): part.track for part in self.parts}
        pieces = {key: track.read(start, count) for key, track in tracks.items()}
        for key, piece in pieces.items():
            if piece.shape[1] < count:
                raise ValueError(f"{tracks[key].name}: has become shorter while it was being read")
        return [pieces[id(part.track)][part.row] for part in self.parts]

    def read(self, start: int = 0, count: int | None = None) -> np.ndarray:
        """Samples as complex64 of shape (channels, count); by default, all the rest."""
        start = checks.whole("start", start, 0, self.length - 1)
        rest = self.length - start
        count = rest if count is None else checks.whole("count", count, 1, rest)
        return np.array(self.streams(start, count), np.complex64)

    def _check_simultaneous(self, other: Recording) -> None:
        for what, ours, theirs in (
            ("sample rate", self.sample_rate, other.sample_rate),
            ("frequency", self.frequency_at(0), other.frequency_at(0)),
        ):
            if ours and theirs and not np.isclose(ours, theirs, rtol=1e-7):
                raise ValueError(
                    f"the channels differ in {what}: {ours:.10g} Hz in {self.name}, "
                    f"{theirs:.10g} Hz in {other.name}"
                )
