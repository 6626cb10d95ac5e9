"""What the receiver finds: one frame's result, and a batch of them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, records
from ..arrays.charts import HALF_PLANE, WHOLE_CIRCLE
from ..echo import Echo
from ..records import ECHO_KEYS, finite_or_none
from .verdict import CHECKS, Doubt, general_reason, reason, words

TRUSTED_CONFIDENCE = 0.9

_IN_CONFIDENCE = {"ambiguity", "multipath"}  # the doubts that a confidence accounts for
_FIELDS = records.OWN_FIELDS[records.FRAME]
_PER_SOURCE = [field.name for field in _FIELDS if field.is_per_source]
_PER_FRAME = [field.name for field in _FIELDS if field.form == records.NUMBER]


@dataclass(frozen=True, eq=False)
class Estimate:
    """One frame's result. A direction that was not found is absent.

    Attributes:
        angles: degrees from broadside, or from ahead, ascending.
        powers: each source's linear power at one antenna.
        stds: each angle's standard deviation in degrees; NaN if the snapshots are not known.
        noise_power: linear, on one channel; NaN if the samples were silent or not finite.
        fit: 1 - |Rhat - R| / |Rhat|, the share of the covariance that these sources explain on a
            perfect array; NaN if the samples were silent or not finite.
        frame: the frame's number in its stream.
        time: that of the frame's first sample, in seconds on the radio's clock, if known.
        frequency: the signal's, in hertz, if known.
        calibration_stale: whether the radio was retuned after it was calibrated.
        finished: False if the search ran out of its budget, and this is the best that it had.
        doubts: what speaks against the bearings, as short fixed words such as "clipping". A stale
            calibration and an unfinished search are always among them.
        echoes: weaker paths of the sources. Each one's ``source`` is an index into ``angles``.
        elevations: each source's, in degrees from the array's plane; NaN if not estimated.
        elevation_stds: their standard deviations.
        view: the lowest and highest angle that the array tells apart. If they are half a turn
            apart, each source may as well be at its mirror image beyond them.
        heading: where the angle 0 pointed, in degrees clockwise from north, if tags told that.
        reasons: a sentence for each doubt: the tests that raised it, with their numbers.
        confidences: for each bearing, the probability that a source is in its lobe. NaN if not
            known, as with coarray MUSIC.
        k_factors_db: each source's Rician K-factor, direct over scattered power; NaN likewise.
        latitude, longitude: the array's, in degrees on WGS 84, if tags told them.
        station: the receiver's name, likewise.
    """

    angles: np.ndarray
    powers: np.ndarray
    stds: np.ndarray
    noise_power: float
    fit: float
    frame: int = 0
    time: float | None = None
    frequency: float | None = None
    calibration_stale: bool = False
    finished: bool = True
    doubts: tuple[str, ...] = ()
    echoes: tuple[Echo, ...] = ()
    elevations: np.ndarray = field(default_factory=lambda: np.empty(0))
    elevation_stds: np.ndarray = field(default_factory=lambda: np.empty(0))
    view: tuple[float, float] = HALF_PLANE
    heading: float | None = None
    reasons: tuple[str, ...] = ()
    confidences: np.ndarray = field(default_factory=lambda: np.empty(0))
    k_factors_db: np.ndarray = field(default_factory=lambda: np.empty(0))
    latitude: float | None = None
    longitude: float | None = None
    station: str = ""

    def __post_init__(self) -> None:
        for name in _PER_SOURCE:
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self.angles), np.nan))
        if len(self.reasons) != len(self.doubts):
            object.__setattr__(self, "reasons", tuple(map(general_reason, self.doubts)))
        if self.calibration_stale or not self.finished:
            implied = words(_implied_doubts(self.calibration_stale, self.finished))
            new = [word for word in implied if word not in self.doubts]
            object.__setattr__(self, "doubts", (*self.doubts, *new))
            object.__setattr__(self, "reasons", (*self.reasons, *map(general_reason, new)))
        for echo in self.echoes:
            if echo.source >= len(self.angles):
                raise ValueError(f"an echo's source, {echo.source}, is not an index of the angles")

    @property
    def valid(self) -> bool:
        """Whether the frame holds a bearing."""
        return len(self.angles) > 0

    @property
    def trusted(self) -> bool:
        """Whether it holds a bearing, and nothing speaks against it."""
        return self.valid and not self.doubts

    @property
    def weights(self) -> np.ndarray:
        """How far each bearing counts, from 0 to 1: its confidence, or 0 if a fault is seen.

        Without a confidence, it is 1 if the frame is trusted and 0 if not.
        """
        known = np.where(np.isnan(self.confidences), float(self.trusted), self.confidences)
        return known * _IN_CONFIDENCE.issuperset(self.doubts)

    def changed(self, **changes: Any) -> Estimate:
        """As ``dataclasses.replace``, in a quarter of the time."""
        new = object.__new__(type(self))
        vars(new).update(vars(self), **changes)
        new.__post_init__()
        return new

    def only(self, sources: Iterable[int]) -> Estimate:
        """The same result with only these of its bearings, given by their ascending indices."""
        kept = list(sources)
        lists = {name: getattr(self, name)[kept] for name in _PER_SOURCE}
        echoes = (replace(e, source=kept.index(e.source)) for e in self.echoes if e.source in kept)
        return self.changed(echoes=tuple(echoes), **lists)

    def failing(self, check: str, *numbers: float) -> Estimate:
        """The same result, after one more test has failed with this value and limit."""
        [word] = words(CHECKS[check].doubt)
        reasons = dict(zip(self.doubts, self.reasons, strict=True))
        reasons[word] = "; ".join(filter(None, [reasons.get(word), reason(check, *numbers)]))
        return replace(self, doubts=tuple(reasons), reasons=tuple(reasons.values()))

    def cleared_of(self, doubt: str) -> Estimate:
        """The same result without a doubt that something else has ruled out."""
        kept = {w: r for w, r in zip(self.doubts, self.reasons, strict=True) if w != doubt}
        return replace(self, doubts=tuple(kept), reasons=tuple(kept.values()))

    def as_dict(self) -> dict[str, Any]:
        """The result under the keys of messages, ready for JSON: what is not finite is None.

        The pose, the station and the elevations are left out unless they are known.
        """
        return records.record_of(records.FRAME, self.__getattribute__)

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Estimate:
        """The inverse of ``as_dict``, for a line of a log or a message. Only angles are needed."""
        if "angles_deg" not in fields:
            raise ValueError("a result must have angles_deg")
        angles = checks.numbers("angles_deg", fields["angles_deg"], -180, 180)
        usual = HALF_PLANE if max(map(abs, angles.tolist()), default=0) <= 90 else WHOLE_CIRCLE
        known = dict.fromkeys(_PER_FRAME, math.nan) | {"view": usual}
        values: dict[str, Any] = known | records.attributes_in(fields, records.FRAME)
        for name in _PER_SOURCE:
            given = values.get(name, np.nan)
            if np.shape(given) != angles.shape:
                values[name] = np.full(angles.shape, given)
        values["angles"] = angles
        if any(each < 0 or each > 1 for each in values["confidences"].tolist()):
            raise ValueError(f"confidences must be from 0 to 1, not {fields['confidences']}")
        return cls(**values)


class Failure(NamedTuple):
    """A test of the verdict, the frames that failed it, and each frame's numbers for its reason."""

    check: str
    frames: np.ndarray
    numbers: list[np.ndarray]


@dataclass(eq=False)
class Estimates:
    """The results of successive frames, a row each, with NaN after each frame's bearings.

    Indexing and iterating give ``Estimate``. A time that is not known is NaN. ``echo_angles`` and
    the complex ``echo_gains`` are laid out like ``angles``, with NaN for a source that has none.
    """

    angles: np.ndarray
    powers: np.ndarray
    stds: np.ndarray
    noise_power: np.ndarray
    fit: np.ndarray
    first_frame: int = 0
    time: np.ndarray = field(init=False)
    frequency: float | None = None
    calibration_stale: bool = False
    view: tuple[float, float] = HALF_PLANE
    heading: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    station: str = ""
    finished: np.ndarray = field(init=False)
    elevations: np.ndarray = field(init=False)
    elevation_stds: np.ndarray = field(init=False)
    confidences: np.ndarray = field(init=False)
    k_factors_db: np.ndarray = field(init=False)
    echo_angles: np.ndarray = field(init=False)
    echo_gains: np.ndarray = field(init=False)
    found_doubts: np.ndarray = field(init=False)
    failures: list[Failure] = field(init=False, repr=False, default_factory=list)

    def __post_init__(self) -> None:
        self.finished = np.ones(len(self), bool)
        for names, shape in ((_PER_SOURCE, self.angles.shape), (_PER_FRAME, len(self))):
            vars(self).update({n: np.full(shape, np.nan) for n in names if n not in vars(self)})
        self.time = np.full(len(self), np.nan)
        self.echo_angles = np.full(self.angles.shape, np.nan)
        self.echo_gains = np.full(self.angles.shape, np.nan, complex)
        self.found_doubts = np.zeros(len(self), int)

    @property
    def counts(self) -> np.ndarray:
        """The number of bearings in each frame."""
        return np.isfinite(self.angles).sum(axis=1)

    @property
    def doubt_flags(self) -> np.ndarray:
        """Each frame's doubts, as a sum of ``Doubt``."""
        return self.found_doubts | _implied_doubts(self.calibration_stale, self.finished)

    @property
    def trusted(self) -> np.ndarray:
        """Whether each frame holds a bearing that nothing speaks against."""
        return (self.counts > 0) & (self.doubt_flags == 0)

    def echo_columns(self, rows: slice | np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Every echo in ``rows``, in order: its place among those rows, and its ``ECHO_KEYS``."""
        angles = self.echo_angles[rows]
        places, sources = found = np.nonzero(np.isfinite(angles))
        gains = self.echo_gains[rows][found]
        columns = sources, angles[found], 20 * np.log10(np.abs(gains)), np.angle(gains, deg=True)
        return places, dict(zip(ECHO_KEYS, columns, strict=True))

    def doubt(self, doubt: Doubt, frames: np.ndarray) -> None:
        """Adds a doubt to the frames that are marked."""
        self.found_doubts[frames] |= int(doubt)

    def judge(
        self, check: str, values: ArrayLike, limits: ArrayLike = 0, channels: ArrayLike = 0
    ) -> None:
        """Doubts the frames that fail a test of the verdict. Each number may be one for all."""
        if (failed := CHECKS[check].fails(values, limits)).any():
            self.doubt(CHECKS[check].doubt, failed)
            numbers = np.broadcast_arrays(values, limits, np.nan_to_num(channels))
            self.failures.append(Failure(check, failed, list(numbers)))

    def reasons(self, row: int, doubts: int) -> tuple[str, ...]:
        """A sentence for each of these doubts, which are one frame's."""
        said: dict[str, dict[str, str]] = {word: {} for word in words(doubts)}
        for check, frames, numbers in self.failures if doubts else ():
            if frames[row]:
                [word] = words(CHECKS[check].doubt)
                said[word][check] = reason(check, *(float(each[row]) for each in numbers))
        return tuple("; ".join(each.values()) or general_reason(w) for w, each in said.items())

    def __len__(self) -> int:
        return len(self.angles)

    def __iter__(self) -> Iterator[Estimate]:
        return self._each(slice(0, len(self)))

    def __getitem__(self, row: int) -> Estimate:
        row = range(len(self))[row]
        return next(self._each(slice(row, row + 1)))

    def _each(self, rows: slice) -> Iterator[Estimate]:
        echoes = defaultdict(list)
        places, columns = self.echo_columns(rows)
        for place, *echo in _python_rows(places, *columns.values()):
            echoes[rows.start + place].append(Echo(*echo))

        counts = np.isfinite(self.angles[rows]).sum(axis=1)
        lists = [(name, getattr(self, name)) for name in _PER_SOURCE]
        singles = self.time, self.finished, self.found_doubts, *(vars(self)[n] for n in _PER_FRAME)
        frames = enumerate(_python_rows(counts, *(each[rows] for each in singles)), rows.start)
        for row, (count, time, finished, doubts, *numbers) in frames:
            values = {name: each[row, :count].copy() for name, each in lists}
            values.update(zip(_PER_FRAME, numbers, strict=True))
            yield Estimate(
                frame=self.first_frame + row,
                time=finite_or_none(time),
                frequency=self.frequency,
                calibration_stale=self.calibration_stale,
                finished=bool(finished),
                doubts=words(doubts),
                echoes=tuple(echoes.get(row, ())),
                view=self.view,
                heading=self.heading,
                latitude=self.latitude,
                longitude=self.longitude,
                station=self.station,
                reasons=self.reasons(row, doubts),
                **values,
            )


NOTHING = Estimate(np.empty(0), np.empty(0), np.empty(0), math.nan, math.nan)


def _python_rows(*columns: np.ndarray) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.tolist() for column in columns), strict=True)


def _implied_doubts(stale: bool, finished: Any) -> Any:
    """The flags that these two stand for, for one frame or for an array of ``finished``."""
    return int(Doubt.CALIBRATION_STALE) * stale | int(Doubt.UNFINISHED) * (finished == 0)
