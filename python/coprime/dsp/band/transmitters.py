"""A row for each transmitter, from any number of emissions."""

from __future__ import annotations

import copy
import itertools
import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from .. import limits
from ..arrays.compass import is_mirrored
from ..association import best_pairs, same_channel
from .courses import Course
from .emissions import Emission, Event

# One that goes on from frame to frame may have moved further than its error bars show: by so many
# degrees a second, over a step of so many seconds at most, of which the pause is this share.
_FASTEST, _LONGEST_STEP, _PAUSE = 30.0, 0.25, 0.05
# Across a silence of so many seconds, one that was not seen to stay may have moved so fast.
_BRIEF, _UNSEEN_RATE = 3.0, 20.0
_WIDEST_TURN = 45.0  # degrees, across any silence
# Of a row's energy or power, and in seconds: less may be its reflection, or the edge of a burst.
_STRAY, _EDGE = 0.1, 0.01


class Transmitter:
    """The emissions in one channel from one direction. It begins with one bearing of one.

    An array that sees all round may turn meanwhile, and the angles are then for its last heading.

    Attributes:
        frequency: in hertz, or the offset from the centre if that is not known.
        is_absolute: which of the two it is.
        first, last: the times at which it was first and last detected.
        on_air: the seconds for which it was.
        emissions, trusted: how many there were, and how many of them without a doubt.
        doubts: how often each was raised.
        course: its bearings, by the compass if the array can turn.
        rivals: the rows that were heard in one emission with it, and so are not it.
    """

    def __init__(self, emission: Emission, source: int) -> None:
        found = emission.estimate
        self.is_absolute, self.station = found.frequency is not None, found.station
        self.view, self.heading = found.view, found.heading
        self.frequency, self.bandwidth = found.frequency or emission.offset, emission.bandwidth
        self.first, self.last = emission.start, emission.start + emission.duration
        self.on_air = self._seconds = emission.duration
        self.emissions, self.trusted, self.doubts = 1, int(found.trusted), Counter(found.doubts)
        self.rivals: set[Transmitter] = set()
        share = found.powers[source] / found.powers.sum() if len(found.powers) > 1 else 1
        self._snr = float(share) * 10 ** (emission.snr_db / 10)
        columns = found.angles, found.stds, found.weights, found.confidences
        angle, std, weight, confidence = (float(each[source]) for each in columns)
        middle = (self.first + self.last) / 2
        self.course = Course.of(middle, angle + self._turn, std, weight, confidence, found.trusted)
        if isinstance(emission, Event):
            self.course = self.course.moving(self.first, self.last, emission.moved)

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
        return self._from_array(self.course.mean)

    @property
    def std(self) -> float:
        """That of a typical emission, or the scatter of its bearings if that is more."""
        return max(self.course.std, math.sqrt(self.course.scatter))

    @property
    def confidence(self) -> float:
        return self.course.confidence

    @property
    def sweep(self) -> tuple[float, float] | None:
        """Its first and its last bearing, if it has moved."""
        first, last = (
            self._from_array(end.angle) for end in (self.course.earliest, self.course.latest)
        )
        return (first, last) if self.course.moved else None

    def shares_channel(self, other: Transmitter) -> bool:
        is_same = same_channel(other.frequency - self.frequency, other.bandwidth, self.bandwidth)
        return is_same and self.station == other.station

    def distance(self, later: Transmitter) -> float:
        """Up to 1 if what was heard next may be this one's."""
        step = min(later.course.earliest.time - self.course.latest.time, _LONGEST_STEP)
        goes_on = abs(later.first - self.last) < _PAUSE * step
        distance = self.course.distance(later.course, _FASTEST * step * goes_on)
        # A signal that goes on is not another transmitter's because one bearing is wild.
        return min(distance, 1) if goes_on and not (self.trusted and later.trusted) else distance

    def may_have_become(self, later: Transmitter) -> bool:
        """Whether a row that began after this one is the same transmitter, which may have moved."""
        if not self.shares_channel(later):
            return False
        is_meanwhile = later.first < self.last - _PAUSE * later.on_air
        if is_meanwhile and self.course.overlaps(later.course):
            return True
        silence = abs(later.course.earliest.time - self.course.latest.time)
        is_brief = silence < _BRIEF and not is_meanwhile
        turn = silence * min(_most_rate(each.course, is_brief) for each in (self, later))
        is_alone = not (self.rivals or later.rivals)  # in a crowd, one cannot tell who went where
        return self.course.distance(later.course, min(turn, _WIDEST_TURN) * is_alone) <= 1

    def may_have_made(self, stray: Transmitter) -> bool:
        """Whether a far slighter row on its channel is its own, or too unsure to be another's."""
        is_slight = stray._snr < _STRAY * self._snr or stray.on_air < _EDGE
        return (
            stray.energy < _STRAY * self.energy
            and stray.station == self.station
            and abs(stray.frequency - self.frequency) <= (stray.bandwidth + self.bandwidth) / 2
            and max(self.first - stray.first, stray.last - self.last) <= _LONGEST_STEP
            and ((is_slight and not stray.trusted) or self.course.overlaps(stray.course))
        )

    def add(self, later: Transmitter) -> None:
        """Takes in what was heard next, or meanwhile. Of courses that clash, the better stays."""
        own, other = self.course, later.course
        if own.counts == other.counts and own.distance(other, _WIDEST_TURN) <= 1:
            self.course = own.joined(other)
        else:
            self.course = max(own, other, key=lambda c: (c.counts, c.is_trusted, c.weight))
        self._seconds += later._seconds
        part = later._seconds / (self._seconds or 1)
        self._snr += part * (later._snr - self._snr)
        part *= later._snr / (self._snr or 1)  # a faint emission's edges may be a neighbour's skirt
        self.frequency += part * (later.frequency - self.frequency)
        self.bandwidth += part * (later.bandwidth - self.bandwidth)
        self.first, self.last = min(self.first, later.first), max(self.last, later.last)
        self.on_air = min(self.on_air + later.on_air, self.last - self.first)
        self.emissions += later.emissions
        self.trusted += later.trusted
        self.heading = later.heading
        if later.doubts:
            self.doubts = self.doubts + later.doubts  # a copy of this row may share the old ones

    @property
    def _turn(self) -> float:
        return 0.0 if self.heading is None or is_mirrored(self.view) else self.heading

    def _from_array(self, degrees: float) -> float:
        return math.remainder(degrees - self._turn, 360)


def _most_rate(course: Course, is_brief: bool) -> float:
    """In degrees a second: twice what it has shown, and for a brief time what could hide."""
    span = max(course.latest.time - course.earliest.time, 1e-9)
    hidden = min(course.gate(course) / span, _UNSEEN_RATE) * is_brief
    return max(2 * abs(course.moved) / span, hidden)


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
        """The final row for each that was begun, unless another has made it.

        Only hindsight tells a mover from two that take turns: its old bearing is not heard again.
        """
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
            if any(each.may_have_made(stray) for each in members):
                del members[stray]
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
