"""A row for each transmitter, from any number of emissions."""

from __future__ import annotations

import copy
import itertools
import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .. import limits
from ..arrays.compass import is_mirrored
from ..association import SAME_DEGREES, SAME_STDS, best_pairs, same_channel
from .emissions import Emission, Event

# One that goes on from frame to frame may have moved further: by so many degrees a second, over a
# step of at most so many seconds, of which the pause is at most this share.
_FASTEST, _LONGEST_STEP, _PAUSE = 90.0, 0.5, 0.05
# Across a silence of so many seconds, one that was not seen to stay may have moved so fast.
_BRIEF, _UNSEEN_RATE = 3.0, 20.0
_STRAY = (
    0.05  # of a row's energy: less on its channel may be its reflection, or the edge of a burst
)
_WIDEST_TURN = 45.0  # degrees, across any silence
_LEAST_STD, _MOST_STD = 1e-3, 5.0  # degrees, in those tests
_WIDEST_STD = 180.0  # degrees, in the weights


class _Point(NamedTuple):
    time: float
    angle: float


class Transmitter:
    """The emissions in one channel from one direction. It begins with one bearing of one.

    Bearings count by their ``Estimate.weights``. Those of weight 0 serve only until another comes.
    An array that sees all round may turn meanwhile, and the angles are then for its last heading.

    Attributes:
        frequency: in hertz, or the offset from the centre if that is not known.
        is_absolute: which of the two it is.
        first, last: the times at which it was first and last detected.
        on_air: the seconds for which it was.
        emissions, trusted: how many there were, and how many of them without a doubt.
        doubts: how often each was raised.
        confidence: the highest of its bearings that count; NaN if they have none.
        weight: the sum of its bearings' weights over their variances.
        rivals: the rows that were heard in one emission with it, and so are not it.
    """

    def __init__(self, emission: Emission, source: int) -> None:
        estimate = emission.estimate
        self.is_absolute, self.station = estimate.frequency is not None, estimate.station
        self.view, self.heading = estimate.view, estimate.heading
        self.frequency, self.bandwidth = estimate.frequency or emission.offset, emission.bandwidth
        self.first, self.last = emission.start, emission.start + emission.duration
        self.on_air = self._seconds = emission.duration
        self.emissions, self.trusted, self.doubts = (
            1,
            int(estimate.trusted),
            Counter(estimate.doubts),
        )
        self.rivals: set[Transmitter] = set()
        powers = estimate.powers.tolist()
        self._snr = 10 ** (emission.snr_db / 10) * (
            powers[source] / sum(powers) if powers[1:] else 1
        )

        weight, std = float(estimate.weights[source]), float(estimate.stds[source])
        self._counts = weight > 0
        self.confidence = float(estimate.confidences[source]) if weight else math.nan
        self._std = std = min(_WIDEST_STD, max(std, _LEAST_STD)) if std == std else _WIDEST_STD
        self.weight = (weight or 1) / std**2
        self._mean, self._scatter = float(estimate.angles[source]) + self._turn, 0.0
        self._earliest = self._latest = _Point((self.first + self.last) / 2, self._mean)
        if isinstance(emission, Event) and emission.moved:
            self._earliest = _Point(self.first, self._mean - emission.moved / 2)
            self._latest = _Point(self.last, self._mean + emission.moved / 2)
            self._std = math.sqrt(max(std**2 - emission.moved**2 / 12, _LEAST_STD**2))
            self._scatter = std**2

    @property
    def snr_db(self) -> float:
        return 10 * math.log10(max(self._snr, 1e-20))

    @property
    def energy(self) -> float:
        """Over the density of the noise."""
        return self._snr * self.bandwidth * self.on_air

    @property
    def angle(self) -> float:
        """The mean, with each bearing weighted by its precision and its confidence."""
        return _wrapped(self._mean - self._turn)

    @property
    def std(self) -> float:
        """That of a typical emission, or the scatter of its bearings if that is more.

        The array's own errors do not average out.
        """
        return max(self._std, math.sqrt(self._scatter))

    @property
    def moved(self) -> float:
        """The degrees from its first bearing to its last; 0 if they are within the error bars."""
        way = self._latest.angle - self._earliest.angle
        return way if abs(way) > SAME_DEGREES + 2 * SAME_STDS * self._std else 0.0

    @property
    def sweep(self) -> tuple[float, float] | None:
        """Its first and its last bearing, if it has moved."""
        first, last = (_wrapped(end.angle - self._turn) for end in (self._earliest, self._latest))
        return (first, last) if self.moved else None

    @property
    def _turn(self) -> float:
        return 0.0 if self.heading is None or is_mirrored(self.view) else self.heading

    def shares_channel(self, other: Transmitter) -> bool:
        apart = other.frequency - self.frequency
        return self.station == other.station and same_channel(
            apart, other.bandwidth, self.bandwidth
        )

    def distance(self, later: Transmitter) -> float:
        """Up to 1 if what was heard next may be this one's."""
        step = later._earliest.time - self._latest.time
        goes_on = abs(later.first - self.last) < _PAUSE * min(step, _LONGEST_STEP)
        distance = self._gap(later) / self._gate(
            later, _FASTEST * min(step, _LONGEST_STEP) * goes_on
        )
        # A signal that goes on is not another transmitter's because one bearing is wild.
        return min(distance, 1) if goes_on and not (self.trusted and later.trusted) else distance

    def may_have_become(self, later: Transmitter) -> bool:
        """Whether a row that began after this one is the same transmitter, which may have moved."""
        if not self.shares_channel(later):
            return False
        is_meanwhile = later.first < self.last - _PAUSE * later.on_air
        if is_meanwhile and self._has_direction_of(later):
            return True
        silence = abs(later._earliest.time - self._latest.time)
        rate = min(each._most_rate(silence < _BRIEF and not is_meanwhile) for each in (self, later))
        is_alone = not (self.rivals or later.rivals)  # in a crowd, one cannot tell who went where
        return self._gap(later) <= self._gate(later, min(rate * silence, _WIDEST_TURN) * is_alone)

    def may_have_made(self, stray: Transmitter) -> bool:
        """Whether a far slighter row on its channel is its own, or too unsure to be another's."""
        overlaps = abs(stray.frequency - self.frequency) <= (stray.bandwidth + self.bandwidth) / 2
        is_near = overlaps and stray.station == self.station and stray.energy < _STRAY * self.energy
        is_meanwhile = (
            self.first - _LONGEST_STEP <= stray.first and stray.last <= self.last + _LONGEST_STEP
        )
        return is_near and is_meanwhile and (not stray.trusted or self._has_direction_of(stray))

    def add(self, later: Transmitter) -> None:
        """Takes in what was heard next, or meanwhile."""
        if later._counts == self._counts and self._gap(later) <= self._gate(later, _WIDEST_TURN):
            self._add_bearing(later)
        elif (later._counts, later.trusted > 0, later.weight) > (
            self._counts,
            self.trusted > 0,
            self.weight,
        ):
            for name in _OF_THE_BEARING:
                setattr(self, name, getattr(later, name))
        self._seconds += later._seconds
        part = later._seconds / (self._seconds or 1)
        self.frequency += part * (later.frequency - self.frequency)
        self.bandwidth += part * (later.bandwidth - self.bandwidth)
        self._snr += part * (later._snr - self._snr)
        self.first, self.last = min(self.first, later.first), max(self.last, later.last)
        self.on_air = min(self.on_air + later.on_air, self.last - self.first)
        self.emissions, self.trusted = (
            self.emissions + later.emissions,
            self.trusted + later.trusted,
        )
        self.heading = later.heading
        if later.doubts:
            self.doubts = self.doubts + later.doubts

    def _add_bearing(self, later: Transmitter) -> None:
        turns = 360 * round((self._latest.angle - later._earliest.angle) / 360)
        earliest, latest = (_Point(t, a + turns) for t, a in (later._earliest, later._latest))
        if later.trusted and not self.trusted:
            self._earliest = earliest
        # An unsure bearing must not lead the gate astray.
        if (
            later.trusted or not self.trusted or self.distance(later) < 1
        ) and latest > self._latest:
            self._latest = latest
        self.weight += later.weight
        part, apart = later.weight / self.weight, later._mean + turns - self._mean
        self._mean += part * apart
        self._scatter += part * (later._scatter + (1 - part) * apart**2 - self._scatter)
        self._std = math.sqrt(self._std**2 + part * (later._std**2 - self._std**2))
        if not later.confidence <= self.confidence and not math.isnan(later.confidence):
            self.confidence = later.confidence

    def _has_direction_of(self, other: Transmitter) -> bool:
        path = max(abs(self.moved), abs(other.moved))
        return abs(_wrapped(other._mean - self._mean)) <= self._gate(other, path / 2)

    def _gap(self, later: Transmitter) -> float:
        return abs(_wrapped(later._earliest.angle - self._latest.angle))

    def _gate(self, other: Transmitter, motion: float) -> float:
        stds = min(self._std, _MOST_STD), min(other._std, _MOST_STD)
        return SAME_DEGREES + SAME_STDS * math.hypot(*stds) + motion

    def _most_rate(self, is_brief: bool) -> float:
        """In degrees a second: twice what it has shown, and for a brief time what could hide."""
        span = max(self._latest.time - self._earliest.time, 1e-9)
        hidden = min(self._gate(self, 0) / span, _UNSEEN_RATE) * is_brief
        return max(2 * abs(self.moved) / span, hidden)


_OF_THE_BEARING = [
    "confidence",
    "weight",
    "_counts",
    "_std",
    "_mean",
    "_scatter",
    "_earliest",
    "_latest",
]


class Transmitters:
    """Sorts emissions into rows. Beyond the limit, the row with the least time on air goes.

    Attributes:
        dropped: how many went so.
    """

    def __init__(self) -> None:
        self._rows: list[Transmitter] = []
        self.dropped = self._new = 0

    def rows(self) -> list[Transmitter]:
        """By frequency."""
        return sorted(set(self.owners().values()), key=lambda r: (round(r.frequency, -3), r.angle))

    def owners(self) -> dict[Transmitter, Transmitter]:
        """The final row for each that was begun. Only hindsight tells a mover from two that take
        turns: its old bearing is not heard again."""
        members: dict[Transmitter, list[Transmitter]] = {}
        for row in sorted(self._rows, key=lambda each: each.first):
            earlier = [
                each
                for each, parts in members.items()
                if each.may_have_become(row) and row.rivals.isdisjoint(parts)
            ]
            if owner := min(earlier, key=lambda each: each.distance(row), default=None):
                owner.add(row)
            members.setdefault(owner or copy.copy(row), []).append(row)
        for stray in sorted(members, key=lambda each: each.energy):
            if makers := [each for each in members if each.may_have_made(stray)]:
                members[max(makers, key=lambda each: each.energy)] += members.pop(stray)
        return {row: owner for owner, parts in members.items() for row in parts}

    def add(self, emissions: Iterable[Emission]) -> None:
        for emission in emissions:
            self.sort(emission)

    def take_new(self) -> list[Transmitter]:
        """The rows that were begun since the last call."""
        new, self._new = self._rows[len(self._rows) - min(self._new, len(self._rows)) :], 0
        return new

    def sort(self, emission: Emission) -> dict[int, tuple[Transmitter, Transmitter]]:
        """Adds it. For each bearing's index, gives its row, and it as a transmitter by itself."""
        heard = [Transmitter(emission, k) for k in range(len(emission.estimate.angles))]
        if not heard:
            return {}
        low, high = (heard[0].frequency + side * emission.bandwidth for side in (-1, 1))
        near = [
            row
            for row in self._rows
            if low - row.bandwidth <= row.frequency <= high + row.bandwidth
        ]
        near = [row for row in near if row.shares_channel(heard[0])]
        distances = [[row.distance(each) for each in heard] for row in near]
        owners = _nearest_first(distances)
        pairs = {}
        for k, each in enumerate(heard):
            if k in owners:
                pairs[k] = near[owners[k]], each
                near[owners[k]].add(each)
            # A doubted bearing beside a row's own is more likely its double than a new transmitter.
            elif each.trusted or not any(row[k] < 1 for row in distances):
                pairs[k] = each, each
                self._rows.append(each)
                self._new += 1
        for (row, _), (other, _) in itertools.permutations(pairs.values(), 2):
            row.rivals.add(other)
        while len(self._rows) > limits.TRANSMITTERS:
            self._rows.remove(least := min(self._rows[: -len(pairs)], key=lambda row: row.on_air))
            for rival in tuple(least.rivals):
                rival.rivals.discard(least)
            self.dropped += 1
        return pairs


def _nearest_first(distances: list[list[float]]) -> dict[int, int]:
    """A row for each column that is within 1 of one."""
    if len(distances) == 1 == len(distances[0]):
        return {0: 0} if distances[0][0] <= 1 else {}
    table = np.array(distances, ndmin=2)
    # Each pair gains more than all the further ones together.
    ranks = table.argsort(None, "stable").argsort().reshape(table.shape)
    return best_pairs(np.where(table <= 1, 0.5**ranks, 0))


def _wrapped(degrees: float) -> float:
    return math.remainder(degrees, 360)
