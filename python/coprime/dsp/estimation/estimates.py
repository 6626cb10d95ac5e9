"""What the receiver finds: one frame's result, and a batch of them."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import checks
from ..arrays.charts import HALF_PLANE, WHOLE_CIRCLE
from ..echo import Echo
from .doubts import Doubt, words

ECHO_KEYS = ("source", "angle_deg", "gain_db", "phase_deg")
_PER_SOURCE = ("angles", "powers", "stds", "elevations", "elevation_stds")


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

    def __post_init__(self) -> None:
        for name in ("elevations", "elevation_stds"):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self.angles), np.nan))
        if self.calibration_stale or not self.finished:
            implied = words(_implied_doubts(self.calibration_stale, self.finished))
            object.__setattr__(self, "doubts", tuple(dict.fromkeys((*self.doubts, *implied))))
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

    def only(self, sources: Iterable[int]) -> Estimate:
        """The same result with only these of its bearings, given by their ascending indices."""
        kept = list(sources)
        lists = {name: getattr(self, name)[kept] for name in _PER_SOURCE}
        echoes = (replace(e, source=kept.index(e.source)) for e in self.echoes if e.source in kept)
        return replace(self, echoes=tuple(echoes), **lists)

    def as_dict(self) -> dict[str, Any]:
        """The result under the keys of messages, ready for JSON: what is not finite is None.

        Elevations are left out unless they were estimated.
        """
        fields = {
            "frame": self.frame,
            "time": self.time,
            "frequency": self.frequency,
            "valid": self.valid,
            "angles_deg": self.angles.tolist(),
            "stds_deg": [finite_or_none(std) for std in self.stds],
            "powers": [finite_or_none(power) for power in self.powers],
            "noise_power": finite_or_none(self.noise_power),
            "fit": finite_or_none(self.fit),
            "calibration_stale": self.calibration_stale,
            "finished": self.finished,
            "trusted": self.trusted,
            "doubts": list(self.doubts),
            "echoes": [_echo_as_dict(echo) for echo in self.echoes],
            "view_deg": list(self.view),
        }
        if np.isfinite(self.elevations).any():
            fields["elevations_deg"] = [finite_or_none(each) for each in self.elevations]
            fields["elevation_stds_deg"] = [finite_or_none(std) for std in self.elevation_stds]
        return fields

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Estimate:
        """The inverse of ``as_dict``, for a line of a log or a message. Only angles are needed."""
        if "angles_deg" not in fields:
            raise ValueError("a result must have angles_deg")
        angles = checks.numbers("angles_deg", fields["angles_deg"], -180, 180)
        usual = HALF_PLANE if np.all(np.abs(angles) <= 90) else WHOLE_CIRCLE

        def per_angle(key: str) -> np.ndarray:
            return np.broadcast_to(np.array(fields.get(key, np.nan), float), angles.shape)

        def number(key: str) -> float:
            return math.nan if fields.get(key) is None else float(fields[key])

        return cls(
            angles,
            per_angle("powers"),
            per_angle("stds_deg"),
            number("noise_power"),
            number("fit"),
            int(fields.get("frame", 0)),
            finite_or_none(number("time")),
            finite_or_none(number("frequency")),
            bool(fields.get("calibration_stale")),
            bool(fields.get("finished", True)),
            tuple(checked_words(fields.get("doubts", ()))),
            tuple(map(_echo_from_dict, fields.get("echoes", ()))),
            per_angle("elevations_deg"),
            per_angle("elevation_stds_deg"),
            checked_view(fields.get("view_deg", usual)),
            finite_or_none(number("heading_deg")),
        )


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
    finished: np.ndarray = field(init=False)
    elevations: np.ndarray = field(init=False)
    elevation_stds: np.ndarray = field(init=False)
    echo_angles: np.ndarray = field(init=False)
    echo_gains: np.ndarray = field(init=False)
    found_doubts: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.finished = np.ones(len(self), bool)
        self.time = np.full(len(self), np.nan)
        self.elevations, self.elevation_stds, self.echo_angles = np.full(
            (3, *self.angles.shape), np.nan
        )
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
        for place, *values in _plain_rows(places, *columns.values()):
            echoes[rows.start + place].append(Echo(*values))

        counts = np.isfinite(self.angles[rows]).sum(axis=1)
        singles = self.noise_power, self.fit, self.time, self.finished, self.found_doubts
        frames = enumerate(_plain_rows(counts, *(each[rows] for each in singles)), rows.start)
        for row, (count, noise_power, fit, time, finished, doubts) in frames:
            yield Estimate(
                self.angles[row, :count].copy(),
                self.powers[row, :count].copy(),
                self.stds[row, :count].copy(),
                noise_power,
                fit,
                self.first_frame + row,
                finite_or_none(time),
                self.frequency,
                self.calibration_stale,
                bool(finished),
                words(doubts),
                tuple(echoes.get(row, ())),
                self.elevations[row, :count].copy(),
                self.elevation_stds[row, :count].copy(),
                self.view,
                self.heading,
            )


NOTHING = Estimate(np.empty(0), np.empty(0), np.empty(0), math.nan, math.nan)


def _plain_rows(*columns: np.ndarray) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.tolist() for column in columns), strict=True)


def _implied_doubts(stale: bool, finished: Any) -> Any:
    """The flags that these two stand for, for one frame or for an array of ``finished``."""
    return int(Doubt.CALIBRATION_STALE) * stale | int(Doubt.UNFINISHED) * (finished == 0)


def checked_words(doubts: Any) -> list[str]:
    """A word that only a later release knows is kept: it still speaks against the frame."""
    if not isinstance(doubts, list | tuple) or not all(
        isinstance(word, str) and re.fullmatch("[a-z_0-9]+", word) for word in doubts
    ):
        raise ValueError(f"doubts must be a list of words, not {doubts!r}")
    return list(doubts)


def checked_view(view: Any) -> tuple[float, float]:
    ends = checks.numbers("view_deg", view, -540, 540)
    if len(ends) != 2 or not 0 < ends[1] - ends[0] <= 360:
        raise ValueError(f"view_deg must be a lower and a higher angle, not {view!r}")
    return float(ends[0]), float(ends[1])


def _echo_as_dict(echo: Echo) -> dict[str, float]:
    values = int(echo.source), float(echo.angle), float(echo.gain_db), float(echo.phase_deg)
    return dict(zip(ECHO_KEYS, values, strict=True))


def _echo_from_dict(fields: Any) -> Echo:
    if not isinstance(fields, dict) or not fields.keys() >= set(ECHO_KEYS):
        raise ValueError(f"an echo must have {', '.join(ECHO_KEYS)}, not {fields!r}")
    source, *numbers = (fields[key] for key in ECHO_KEYS)
    return Echo(checks.whole("an echo's source", source), *numbers)


def finite_or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
