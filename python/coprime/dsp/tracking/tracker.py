"""Follows bearings from frame to frame, and gives each transmitter an identity."""

import itertools
import math
import statistics
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .. import checks, limits
from ..arrays.charts import WHOLE_CIRCLE, wrapped
from ..arrays.compass import is_mirrored
from ..association import SAME_DEGREES, SAME_STDS, best_pairs, gate_distances, same_channel
from ..band.emissions import Emission
from ..estimation.estimates import TRUSTED_CONFIDENCE, Estimate
from ..reports import estimate_of
from .motion import ImmFilter
from .tracks import Track

COAST = 3.0
CONFIRM = 3
FREQUENCY_TOLERANCE = 5e3

_NEW_SOURCE = 5e-5  # for a degree: the density of a bearing that no track explains
_UNKNOWN_STD, _LEAST_STD = 1.0, 1e-3  # degrees
_MISSED = 10  # detections that a source may miss, however seldom they come
_PATIENCE = 3  # times as long, while a doubted or a shared bearing may be its own
# Sources within so many degrees may come as one bearing, and within so many of its stds mostly do.
_UNRESOLVED, _UNRESOLVED_STDS = 15.0, 20.0
# A bearing between two tracks is theirs unless it fits its own track better than one would that
# has this share of its mass spread over the gap and so many of its stds.
_BLEND_SHARE, _BLEND_STDS = 0.5, 5.0
_HIT_SECONDS = 0.1  # a longer emission confirms a track as its frames would have.
_TRUSTED_RISK = 1 - TRUSTED_CONFIDENCE
# A track's probability of detection is a mean over about so many frames, and at least so much.
_DETECTION_FRAMES, _LEAST_DETECTION = 10, 0.02
_RECALLED = 10  # times the coast, for which a transmitter on its own channel gets its number back
_TURN_STEPS = 3  # for a new track that begins where a silent one has turned off
_REMEMBERED = 50  # detections whose scatter and confidence are kept

Result = Estimate | Emission


class _Bearing(NamedTuple):
    time: float
    angle: float
    variance: float
    power: float
    confidence: float  # NaN if not known
    clutter: float  # for a degree: the density of an outlier, times the odds that it is one
    frequency: float | None
    offset: float | None
    bandwidth: float
    duration: float

    @property
    def end(self) -> float:
        return self.time + self.duration / 2

    @property
    def risk(self) -> float:
        """The chance that it is an outlier, over the most that is trusted; 0 if not known."""
        return 0.0 if math.isnan(self.confidence) else (1 - self.confidence) / _TRUSTED_RISK

    @property
    def hits(self) -> float:
        """An unsure bearing counts by its log odds: as 1 if just trusted, and as 0 if even."""
        if self.confidence < TRUSTED_CONFIDENCE:
            return _log_odds(max(self.confidence, 0.5)) / _log_odds(TRUSTED_CONFIDENCE)
        return max(int(self.duration / _HIT_SECONDS), 1)


class _Target:
    """A track's state. Its ``id`` is 0 until it is confirmed."""

    def __init__(self, first: _Bearing) -> None:
        self.id, self.hits, self.last_hit, self.first = 0, first.hits, first.end, first
        self.glimpsed, self.detection = first.time, 1.0
        self.motion = ImmFilter.first_seen(first.time, first.angle, first.variance, first.duration)
        self.recent = deque([first], maxlen=3)
        self._scatters = deque([1.0], maxlen=_REMEMBERED)
        self._confidences = deque([first.confidence], maxlen=_REMEMBERED)

    @property
    def interval(self) -> float:
        """The shorter of the last two, since one may have been a silence."""
        gaps = [later.time - earlier.time for earlier, later in itertools.pairwise(self.recent)]
        return min(gaps) if len(gaps) == 2 else 0.0

    @property
    def scatter(self) -> tuple[float, float]:
        """Limits on the variance of the bearings about a straight line, over what they state."""
        mean, margin = statistics.fmean(self._scatters), 1 + math.sqrt(8 / len(self._scatters))
        return mean / margin, mean * margin

    def is_alive(self, time: float, coast: float) -> bool:
        coast = max(coast, _MISSED * self.interval)
        silence = time - self.last_hit
        return silence <= coast or (time - self.glimpsed <= coast and silence <= _PATIENCE * coast)

    def has_become(self, new: "_Target") -> bool:
        """Whether it fell silent as a new track began, on a course that leads back to it.

        A sudden turn is too unlikely for the filter, and shows only in the next bearings.
        """
        first, silence = new.first, new.first.time - self.recent[-1].time
        if not 0 < silence <= _TURN_STEPS * new.interval:
            return False
        angle, rate, variance, _ = self.motion.at(first.time).summary()
        _, new_rate, _, rate_variance = new.motion.summary()
        miss, turn = float(wrapped(first.angle - angle)), (new_rate - rate) * silence
        std = math.sqrt(variance + first.variance + rate_variance * silence**2)
        return min(turn, 0) - SAME_STDS * std <= miss <= max(turn, 0) + SAME_STDS * std

    def glimpse(self, bearings: list[_Bearing]) -> None:
        angles, variances = np.array([(each.angle, each.variance) for each in bearings]).T
        if self.motion.at(bearings[0].time).densities(angles, variances).max() > _NEW_SOURCE:
            self.glimpsed = bearings[0].time

    def miss(self, bearings: list[_Bearing]) -> None:
        """Outliers recur by chance, so a new track must be detected more often than they would."""
        risk = max(each.risk for each in self.recent)
        self.hits -= min(risk, 1) * min(1, *(each.hits for each in bearings))

    def shares_channel(self, bearing: _Bearing, tolerance: float) -> bool:
        last = self.recent[-1]
        for own, other in ((last.frequency, bearing.frequency), (last.offset, bearing.offset)):
            if own is not None and other is not None:
                return same_channel(own - other, last.bandwidth, bearing.bandwidth, tolerance)
        return True

    def take(self, bearing: _Bearing, predicted: ImmFilter, density: float, blur: float) -> None:
        """It is a detection only if it is more likely this track's than an outlier.

        The odds include the probability of detection, or a track would live on others' outliers.
        """
        variance = bearing.variance * max(self.scatter[0], 1) + blur
        clutter = bearing.clutter / max(self.detection, _LEAST_DETECTION)
        self.motion = predicted.seen_at(bearing.angle, variance, clutter)
        self.detection += density / (density + clutter) / _DETECTION_FRAMES
        if density < clutter:
            self.glimpsed = bearing.time
            return
        self._confidences.append(bearing.confidence)
        self.hits, self.last_hit = self.hits + bearing.hits, max(self.last_hit, bearing.end)
        self.recent.append(bearing)
        if self.interval > 0 and not blur:
            first, middle, last = self.recent
            late = (middle.time - first.time) / (last.time - first.time)
            off = late * wrapped(last.angle - first.angle) - wrapped(middle.angle - first.angle)
            stated = middle.variance + (1 - late) ** 2 * first.variance + late**2 * last.variance
            self._scatters.append(float(off) ** 2 / stated)

    def track(self, time: float, view: tuple[float, float]) -> Track:
        angle, rate, variance, rate_variance = self.motion.at(time).summary()
        # What does not change from frame to frame, as a channel's error, does not average out.
        last, changing = self.recent[-1], min(self.scatter[1], 1)
        std = math.sqrt(max(variance, changing * variance + (1 - changing) * last.variance))
        if is_mirrored(view):
            angle = float(np.clip(wrapped(angle, sum(view) / 2), *view))
        latest = last.power, last.frequency, last.offset, max(time - self.last_hit, 0.0)
        motion = float(wrapped(angle)), std, rate, math.sqrt(rate_variance)
        # Frames may share their multipath, so many unsure bearings do not make a sure track.
        return Track(self.id, *motion, *latest, float(np.fmax.reduce(list(self._confidences))))


class Tracker:
    """Joins successive results into tracks, and weighs each bearing by its confidence.

    A doubted result neither starts nor moves a track, unless it has confidences and its only doubts
    are "ambiguity" and "multipath".

    Args:
        coast: the seconds of silence that a track outlives; at least ten of its own intervals.
        confirm: how often a source must be detected before it is a track. A long emission counts
            once for each tenth of a second. A bearing with a confidence under 0.9 counts as less
            than one, and from 0.5 down as none.
        frequency_tolerance: in hertz, or half the bandwidth if that is more. ``math.inf`` follows
            a transmitter that hops.
    """

    def __init__(
        self,
        coast: float = COAST,
        confirm: int = CONFIRM,
        frequency_tolerance: float = FREQUENCY_TOLERANCE,
    ) -> None:
        self.coast = checks.positive("coast", coast)
        self._confirm = checks.whole("confirm", confirm, 1)
        if frequency_tolerance != math.inf:
            checks.number("frequency_tolerance", frequency_tolerance, 0)
        self._tolerance = frequency_tolerance
        self._targets: list[_Target] = []
        self._ended: deque[_Target] = deque(maxlen=limits.TRACKS)
        self._ids = itertools.count(1)
        self._times: deque[float] = deque(maxlen=8)  # the last, ascending
        self._view, self._heading = WHOLE_CIRCLE, math.nan

    def update(
        self, result: Result | Iterable[Result] | None, time: float | None = None
    ) -> list[Track]:
        """Takes a frame's result, an emission, or a list of them. Gives the tracks, by ``id``.

        ``time`` is in seconds. By default it is each result's own, and the middle of an emission.
        """
        results = [result] if isinstance(result, Result) else list(result or ())
        if time is not None:
            self.advance(time := checks.number("time", time))
        for each in sorted(results, key=lambda each: span_of(each)[1] or 0.0):
            self.add(each, time)
        return self.tracks(time)

    def add(self, result: Result, time: float | None = None) -> None:
        """The first half of ``update``, for when the tracks are not wanted after each result."""
        time, end = span_of(result) if time is None else (time, time)
        if time is None or end is None:
            raise ValueError("this result has no time: give one, in seconds")
        estimate = estimate_of(result)
        self.advance(end)
        self._turn_with(estimate)
        if not estimate.valid:
            return
        bearings = _bearings(result, estimate, time)
        near = [each for each in self._targets if each.shares_channel(bearings[0], self._tolerance)]
        if doubted := [each for each in bearings if each.clutter == math.inf]:
            for target in near:
                target.glimpse(doubted)
        if not (bearings := [each for each in bearings if each.clutter < math.inf]):
            return
        for target in near:
            target.detection *= 1 - 1 / _DETECTION_FRAMES
        tentative = [each for each in near if not each.id]
        left = _assign(tentative, _assign([each for each in near if each.id], bearings))
        for target in tentative:
            if target.recent[-1] not in bearings:
                target.miss(bearings)
        self._targets = [
            each for each in (*self._targets, *map(self._begun, left)) if each.hits > 0
        ]
        for target in [each for each in self._targets if not each.id]:
            if target.hits >= self._confirm:
                target.id = self._number_for(target)
        if len(self._targets) > limits.TRACKS:
            self._targets.sort(key=lambda target: (not target.id, -target.last_hit))
            del self._targets[limits.TRACKS :]

    def tracks(self, time: float | None = None) -> list[Track]:
        """As they are at this time, by default the latest that was told."""
        confirmed = sorted((each for each in self._targets if each.id), key=lambda each: each.id)
        return [
            each.track(self._times[-1] if time is None else time, self._view) for each in confirmed
        ]

    def advance(self, time: float) -> None:
        """Ends the tracks that have been silent too long, or all if the clock was set back."""
        if self._times and self._times[-1] - self.coast <= time <= self._times[-1]:
            return
        if self._times and time < self._times[-1]:
            self._times.clear()
            self._targets.clear()
            self._ended.clear()
        self._times.append(time)
        gaps = [later - earlier for earlier, later in itertools.pairwise(self._times)]
        coast = max(self.coast, _MISSED * statistics.median_low(gaps or [0.0]))
        before, self._targets = self._targets, []
        for target in before:
            if target.is_alive(time, coast):
                self._targets.append(target)
            elif target.first.offset is not None:
                self._ended.append(target)

    def _begun(self, first: _Bearing) -> _Target:
        """It goes on from one that ended on this channel at this bearing, as a beacon's does."""
        new = _Target(first)
        for old in reversed(self._ended):
            last = old.recent[-1]
            is_recent = first.time - old.last_hit <= _RECALLED * self.coast
            if is_recent and old.shares_channel(first, self._tolerance):
                stds = math.sqrt(last.variance), math.sqrt(first.variance)
                if gate_distances(first.angle, last.angle, SAME_DEGREES, stds, SAME_STDS) <= 1:
                    self._ended.remove(old)
                    new.id, new.hits = old.id, old.hits + new.hits
                    break
        return new

    def _number_for(self, new: _Target) -> int:
        """That of a track which has turned sharply, or else the next."""
        for old in self._targets:
            if old.id and old.shares_channel(new.first, self._tolerance) and old.has_become(new):
                self._targets.remove(old)
                return old.id
        return next(self._ids)

    def _turn_with(self, estimate: Estimate) -> None:
        """An array that sees all round takes its tracks along when its heading changes."""
        heading = math.nan if estimate.heading is None else estimate.heading
        turn, self._heading, self._view = self._heading - heading, heading, estimate.view
        if abs(turn) > 0 and not is_mirrored(estimate.view):
            for target in (*self._targets, *self._ended):
                target.motion = target.motion.turned(turn)
                moved = [each._replace(angle=each.angle + turn) for each in target.recent]
                target.recent = deque(moved, target.recent.maxlen)


def span_of(result: Result) -> tuple[float | None, float | None]:
    """The time that its bearings hold for, and that at which it ends."""
    if isinstance(result, Emission):
        return result.start + result.duration / 2, result.start + result.duration
    if not isinstance(result, Estimate):
        raise ValueError(f"a tracker takes an Estimate or an Emission, not {result!r}")
    return result.time, result.time


def _bearings(result: Result, estimate: Estimate, time: float) -> list[_Bearing]:
    extent: tuple[float | None, float, float] = (None, 0.0, 0.0)
    if isinstance(result, Emission):
        extent = result.offset, result.bandwidth, result.duration
    stds = np.where(np.isfinite(estimate.stds), np.maximum(estimate.stds, _LEAST_STD), _UNKNOWN_STD)
    width = estimate.view[1] - estimate.view[0]
    clutters = [(1 / each - 1) / width if each else math.inf for each in estimate.weights.tolist()]
    angles, powers = estimate.angles.tolist(), estimate.powers.tolist()
    variances, confidences = (stds**2).tolist(), estimate.confidences.tolist()
    rows = zip(angles, variances, powers, confidences, clutters, strict=True)
    return [_Bearing(time, *row, estimate.frequency, *extent) for row in rows]


def _log_odds(probability: float) -> float:
    return math.log(probability / (1 - probability))


def _assign(targets: list[_Target], bearings: list[_Bearing]) -> list[_Bearing]:
    """Gives the targets their most likely bearings. Returns those that are left."""
    if not (targets and bearings):
        return bearings
    angles, variances, clutters = np.array([(b.angle, b.variance, b.clutter) for b in bearings]).T
    motions = [target.motion.at(bearings[0].time) for target in targets]
    densities = np.array(
        [
            motion.densities(angles, variances * max(target.scatter[0], 1))
            for target, motion in zip(targets, motions, strict=True)
        ]
    )
    owners = best_pairs(np.log(np.maximum((densities + clutters) / (_NEW_SOURCE + clutters), 1)))

    left, spare = [], {n for n, target in enumerate(targets) if target.id} - set(owners.values())
    for column, bearing in enumerate(bearings):
        row = owners.get(column)
        own = set() if row is None else {row}
        rivals = {n: motions[n] for n in spare | own if targets[n].id}
        density = 0.0 if row is None else densities[row, column]
        pair, apart = _blend_of(rivals, bearing, density)
        for n in pair:
            targets[n].glimpsed = bearing.time
        if row is not None:
            targets[row].take(bearing, motions[row], density, apart**2)
        elif not pair:
            left.append(bearing)
    return left


def _blend_of(
    motions: dict[int, ImmFilter], bearing: _Bearing, density: float
) -> tuple[tuple[int, ...], float]:
    """Two tracks that this bearing may stand for together, and the degrees between them."""
    if len(motions) < 2:
        return (), 0.0
    ways = sorted((float(wrapped(m.summary()[0] - bearing.angle)), n) for n, m in motions.items())
    std = math.sqrt(bearing.variance)
    for (below, first), (above, second) in itertools.pairwise(ways):
        reach = max(above, 0) - min(below, 0)
        is_between = below < 0 < above and density < _BLEND_SHARE / (reach + _BLEND_STDS * std)
        if reach < _UNRESOLVED and (is_between or reach < _UNRESOLVED_STDS * std):
            return (first, second), reach
    return (), 0.0
