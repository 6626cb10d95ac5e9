"""What the tracker reports."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks, records
from ..estimation.estimates import TRUSTED_CONFIDENCE, Estimate
from ..location.route import Pose

_IN_ESTIMATE = {"angle": "angles", "std": "stds", "power": "powers", "confidence": "confidences"}


@dataclass(frozen=True)
class Track:
    """One transmitter's bearing, smoothed, at one time.

    Attributes:
        id: counts from 1, and is never given to another transmitter.
        angle: in degrees.
        std: its standard deviation. Errors that all frames share are in it, undiminished.
        rate: in degrees a second.
        rate_std: its standard deviation.
        power: at the last detection.
        frequency: in hertz, if known.
        offset: from the centre of the band in hertz, if it was made of emissions.
        silence: the seconds since its last detection. While that grows, the track coasts.
        confidence: the highest of its last 50 detections; NaN if they have none.
    """

    id: int
    angle: float
    std: float
    rate: float
    rate_std: float
    power: float = math.nan
    frequency: float | None = None
    offset: float | None = None
    silence: float = 0.0
    confidence: float = math.nan


@dataclass(frozen=True, eq=False)
class TrackReport:
    """All tracks at one time, as a message or a log has them: a result with further lists."""

    tracks: tuple[Track, ...]
    estimate: Estimate

    @classmethod
    def of(cls, tracks: list[Track], frame: int, time: float, last: Estimate) -> TrackReport:
        """With the view and the pose of the last result. An unsure track is an ambiguity."""
        ordered = tuple(sorted(tracks, key=lambda track: track.angle))
        values: dict[str, Any] = {
            plural: np.array([getattr(track, name) for track in ordered], float)
            for name, plural in _IN_ESTIMATE.items()
        }
        values |= {"noise_power": math.nan, "fit": math.nan, "frame": frame, "time": time}
        doubts = ("ambiguity",) if (values["confidences"] < TRUSTED_CONFIDENCE).any() else ()
        values |= {name: getattr(last, name) for name in ("view", "station", *Pose._fields)}
        return cls(ordered, Estimate(**values, doubts=doubts))

    def as_dict(self) -> dict[str, Any]:
        """Lists of which nothing is known are left out."""
        own = records.record_of(
            records.TRACKS, lambda name: [getattr(t, name) for t in self.tracks]
        )
        return self.estimate.as_dict() | own

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> TrackReport:
        """The inverse of ``as_dict``, for a line of a log or a message."""
        estimate = Estimate.from_dict(fields)
        columns = {name: getattr(estimate, plural) for name, plural in _IN_ESTIMATE.items()}
        for field in records.OWN_FIELDS[records.TRACKS]:
            values = field.form.read(fields.get(field.key))
            columns[field.name] = np.broadcast_to(values, estimate.angles.shape)
        rows = np.transpose(list(columns.values())).tolist()
        return cls(tuple(_track(dict(zip(columns, row, strict=True))) for row in rows), estimate)


def _track(fields: dict[str, Any]) -> Track:
    fields["id"] = checks.whole("a track's number", fields["id"])
    for name in ("frequency", "offset"):
        fields[name] = records.finite_or_none(fields[name])
    return Track(**fields)
