"""A transmitter's bearings, summed up: their mean and scatter, and where they began and ended.

Angles are in degrees. Those of one course are continuous, so they may lie beyond half a turn.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..association import SAME_DEGREES, SAME_STDS

_LEAST_STD, _WIDEST_STD = 1e-3, 180.0  # in the weights
_MOST_STD = 5.0  # in the gates


class Point(NamedTuple):
    time: float
    angle: float


class Course(NamedTuple):
    """Bearings count by their ``Estimate.weights`` over their variances.

    Attributes:
        counts: False if those were 0, so that these serve only until others come.
        std: that of a typical bearing, since the array's own errors do not average out.
        scatter: the variance of the bearings about their mean.
        confidence: the highest; NaN if they have none.
    """

    counts: bool
    is_trusted: bool
    weight: float
    mean: float
    std: float
    scatter: float
    confidence: float
    earliest: Point
    latest: Point

    @classmethod
    def of(
        cls, time: float, angle: float, std: float, weight: float, confidence: float, trusted: bool
    ) -> Course:
        """Of one bearing."""
        std = _WIDEST_STD if math.isnan(std) else min(max(std, _LEAST_STD), _WIDEST_STD)
        point, confidence = Point(time, angle), confidence if weight else math.nan
        return cls(
            weight > 0, trusted, (weight or 1) / std**2, angle, std, 0, confidence, point, point
        )

    def moving(self, start: float, end: float, way: float) -> Course:
        """That one bearing as the mean of a path, whose spread its error bar holds."""
        return self._replace(
            std=math.sqrt(max(self.std**2 - way**2 / 12, _LEAST_STD**2)),
            scatter=self.std**2,
            earliest=Point(start, self.mean - way / 2),
            latest=Point(end, self.mean + way / 2),
        )

    @property
    def moved(self) -> float:
        """From the first bearing to the last; 0 if they are within the error bars."""
        way = self.latest.angle - self.earliest.angle
        return way if abs(way) > SAME_DEGREES + 2 * SAME_STDS * self.std else 0.0

    def gate(self, other: Course, motion: float = 0.0) -> float:
        """How far apart the two may be, if they are one transmitter's that has moved so far."""
        stds = min(self.std, _MOST_STD), min(other.std, _MOST_STD)
        return SAME_DEGREES + SAME_STDS * math.hypot(*stds) + motion

    def distance(self, later: Course, motion: float = 0.0) -> float:
        """From its end to the other's start, as a share of the gate."""
        return abs(math.remainder(later.earliest.angle - self.latest.angle, 360)) / self.gate(
            later, motion
        )

    def overlaps(self, other: Course) -> bool:
        path = max(abs(self.moved), abs(other.moved))
        return abs(math.remainder(other.mean - self.mean, 360)) <= self.gate(other, path / 2)

    def joined(self, later: Course) -> Course:
        turns = 360 * round((self.latest.angle - later.earliest.angle) / 360)
        earliest, latest = (Point(time, angle + turns) for time, angle in later[-2:])
        # An unsure bearing must not lead the gate astray.
        may_lead = later.is_trusted or not self.is_trusted or self.distance(later) < 1
        weight = self.weight + later.weight
        part, apart = later.weight / weight, later.mean + turns - self.mean
        return Course(
            self.counts,
            self.is_trusted or later.is_trusted,
            weight,
            self.mean + part * apart,
            math.sqrt(self.std**2 + part * (later.std**2 - self.std**2)),
            self.scatter + part * (later.scatter + (1 - part) * apart**2 - self.scatter),
            later.confidence
            if math.isnan(self.confidence)
            else max(self.confidence, later.confidence),
            earliest if later.is_trusted and not self.is_trusted else self.earliest,
            max(self.latest, latest) if may_lead else self.latest,
        )
