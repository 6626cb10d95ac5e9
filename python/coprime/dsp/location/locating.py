"""From bearings to fixes: channel by channel, from the search to the verdict."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import checks
from ..association import same_channel
from ..estimation.estimates import TRUSTED_CONFIDENCE
from ..tracking.tracker import FREQUENCY_TOLERANCE
from . import errors, search, verdict
from .bearings import Bearing
from .earth import Map, azimuth_of
from .fixes import Fix
from .lines import Fit, Lines

_GPS_ERROR_M = 5.0
_LEAST_STD_DEG = 0.05
# The scale at which Student's t has 68% within a standard deviation, as the bearings do. It places
# a fix. The verdict and the ellipse keep the wider scale of 1, since errors also last along a road.
_T_SCALE = 0.757
_FAR_M = 20e3  # from the map's centre, beyond which a fix gets a map of its own
_LEAST_PROBABILITY = 0.1  # of a peak that is reported
_NUMBERS = Bearing._fields.index("station")  # the fields before it


def _setting(default: float | None, unit: str, meaning: str) -> Any:
    return field(default=default, metadata={"unit": unit, "meaning": meaning})


@dataclass(frozen=True)
class LocatorSettings:
    """What ``locate`` is told of the bearings."""

    std_deg: float | None = _setting(
        None, "DEG", "of bearings that state none (default: estimated)"
    )
    heading_std_deg: float = _setting(1.0, "DEG", "how well the headings are known")
    frequency_tolerance: float = _setting(
        FREQUENCY_TOLERANCE, "HZ", "bearings that are further apart are to other transmitters"
    )

    def __post_init__(self) -> None:
        if self.std_deg is not None:
            checks.positive("std_deg", self.std_deg, 90)
        checks.number("heading_std_deg", self.heading_std_deg, 0, 90)
        checks.number("frequency_tolerance", self.frequency_tolerance, 0)


class Channel:
    """The bearings of one frequency and group.

    Attributes:
        map, lines: where they lie, without any error of the heading that was found.
        fixes: the best first.
    """

    map: Map
    lines: Lines

    def __init__(self, bearings: list[Bearing], settings: LocatorSettings) -> None:
        self.fixes: list[Fix] = []
        numbers: dict[object, int] = {}
        keys = (
            k if math.isnan(each.time) else (each.time, *each[:2])
            for k, each in enumerate(bearings)
        )
        frames = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        bearings = [bearings[k] for k in np.argsort(frames, kind="stable")]
        self._frames = np.sort(frames)
        self._settings, self._group = settings, bearings[0].group
        self._columns = Bearing(*np.array([each[:_NUMBERS] for each in bearings], float).T)
        self._names, self._stations = np.unique(
            [each.station for each in bearings], return_inverse=True
        )
        self._places = np.column_stack(self._columns[:2])
        self._unknown = np.isnan(self._columns.std)
        self._draw(Map(None) if bearings[0].is_planar else Map.around(self._places))
        self._best = self._best_point()
        if self._best is not None and self.map.centre and abs(self._best) > _FAR_M:
            self._draw(Map(tuple(self.map.places(self._best))))
            self._best = 0j
        self._solve()

    def routes(self) -> dict[str, np.ndarray]:
        """For each station, a place on each stretch of its road, in the order of the bearings."""
        firsts = np.sort(
            np.unique(self.lines.places * len(self._names) + self._stations, return_index=True)[1]
        )
        return {
            str(name): self._places[firsts[self._stations[firsts] == k]]
            for k, name in enumerate(self._names)
        }

    def _solve(self) -> None:
        if self._best is None:
            word = "no_crossing" if self.lines.places.any() else "one_place"
            self.fixes = [verdict.doubted(self._described(None), word)]
            return
        if self._unknown.any() and self._settings.std_deg is None:
            std = errors.unstated_std(replace(self.lines, stds=self._stds(math.nan)), self._best)
            self.lines = replace(self.lines, stds=self._stds(std))
        turns, turn_stds = errors.heading_errors(self.lines, self._best)
        self.lines = self.lines.turned(-turns[self._stations])
        few = self.lines.thinned(search.MOST_LINES)
        peaks = search.peaks_of(few) or [
            search.Peak(self._best, search.climbed(few, self._best)[1])
        ]
        peaks = search.weighed(few, peaks, is_one=bool(self._group))
        peaks.sort(key=lambda each: (-round(each.probability, 2), -each.evidence))
        likely = (each for each in peaks[1:] if each.probability > _LEAST_PROBABILITY)
        peaks = [peaks[0], *(each for each in likely if not verdict.is_chance(self.lines, each))]

        points = np.array([each.point for each in peaks])
        gains, given = self.lines.gains(points), self._settings.heading_std_deg
        turn_stds = np.where(turns, turn_stds, np.minimum(given, errors.SIGNIFICANT * turn_stds))
        for k, peak in enumerate(peaks):
            # Lines that fit a surer transmitter far better are not this one's.
            sure = [
                j
                for j, each in enumerate(peaks)
                if j != k and each.probability > TRUSTED_CONFIDENCE
            ]
            own = 1.5 * gains[k] >= gains[sure].max(axis=0, initial=0)
            lines = replace(self.lines, confidences=self.lines.confidences * own)
            fit, covariance = search.climbed(lines, peak.point)
            region = errors.region(lines, fit, covariance, np.delete(points, k), turn_stds)
            turn = turns[np.bincount(self._stations, fit.shares).argmax()]
            best = search.climbed(replace(lines, stds=_T_SCALE * lines.stds), fit.point)[0]
            fix = replace(self._placed(best, region), heading_error_deg=float(turn or math.nan))
            rivals, times = np.delete(gains, k, axis=0), np.asarray(self._columns.time)
            self.fixes.append(verdict.judged(fix, self.lines, peak, fit, rivals, times))

    def _draw(self, chart: Map) -> None:
        origins, turns = chart.points(self._places)
        resolution, given = _GPS_ERROR_M, self._columns
        if chart.centre is None:  # its unit may be anything
            resolution = min(resolution, float(np.abs(origins - origins.mean()).max()) / 100 or 1.0)
        std = self._settings.std_deg or errors.USUAL_STD_DEG
        angles = given.azimuth + turns, given.mirror + turns
        others = self._stds(std), given.confidence, self._stations, self._frames
        self.map, self.lines = chart, Lines.of(origins, *angles, *others, resolution=resolution)

    def _stds(self, unknown: float) -> np.ndarray:
        stated = np.hypot(self._columns.std, self._settings.heading_std_deg)
        return np.maximum(np.where(self._unknown, unknown, stated), _LEAST_STD_DEG)

    def _best_point(self) -> complex | None:
        few = self.lines.thinned(search.MOST_LINES)
        points = np.array([each.point for each in search.peaks_of(few, 3)])
        return points[few.log_posterior(points).argmax()] if len(points) else None

    def _described(self, fit: Fit | None) -> Fix:
        agree, given = np.ones(len(self.lines), bool), self._columns
        if fit:
            agree = (fit.shares > 0.5) & (self.lines.agreement(fit.point)[0] > 1)
        return Fix(
            frequency=float(np.median(np.compress(agree | ~agree.any(), given.frequency))),
            group=self._group,
            bearings=int(agree.sum()),
            places=int(
                np.sum(
                    np.bincount(self.lines.places, self.lines.votes * agree) > verdict.LEAST_VOTE
                )
            ),
            time=float(np.fmax.reduce(np.compress(agree, given.time), initial=math.nan)),
        )

    def _placed(self, fit: Fit, region: np.ndarray) -> Fix:
        north, east = place = self.map.places(fit.point)
        variances, axes = np.linalg.eigh(region)
        minor, major = np.sqrt(errors.CHI2 * variances).tolist()
        azimuth = float(azimuth_of(complex(*axes[:, 1])) - self.map.points(place)[1]) % 180
        names = ("latitude", "longitude") if self.map.centre else ("northing", "easting")
        where: dict[str, Any] = dict(zip(names, (float(north), float(east)), strict=True))
        return replace(
            self._described(fit), **where, major_m=major, minor_m=minor, azimuth_deg=azimuth
        )


def solved(bearings: Sequence[Bearing], settings: LocatorSettings) -> list[Channel]:
    if len({each.is_planar for each in bearings}) > 1:
        raise ValueError("some bearings have a latitude and a longitude, and others are in a plane")
    usable = [each for each in bearings if each.confidence > 0]
    return [Channel(each, settings) for each in _by_channel(usable, settings.frequency_tolerance)]


def ranked(channels: list[Channel]) -> list[Channel]:
    """By their best fix: those with trust first, and then those with the most bearings."""
    return sorted(
        channels,
        key=lambda each: (
            not each.fixes[0].trusted,
            not each.fixes[0].valid,
            -each.fixes[0].bearings,
        ),
    )


def fixes_of(channels: list[Channel]) -> list[Fix]:
    return sorted(
        (fix for each in ranked(channels) for fix in each.fixes), key=lambda fix: not fix.trusted
    )


def stations_of(channels: list[Channel]) -> dict[str, np.ndarray]:
    """Each station's longest route."""
    routes = (pair for each in channels for pair in each.routes().items())
    return dict(sorted(routes, key=lambda pair: len(pair[1])))


def _by_channel(bearings: list[Bearing], tolerance: float) -> Iterator[list[Bearing]]:
    groups = defaultdict(list)
    for each in bearings:
        groups[each.group, math.isnan(each.frequency)].append(each)
    for (group, is_unknown), members in groups.items():
        if group or is_unknown:
            yield members
            continue
        channel: list[Bearing] = []
        for each in sorted(members, key=lambda each: each.frequency):
            last = channel[-1] if channel else each
            narrower = min(each.bandwidth, last.bandwidth)  # a wide signal may lie over several
            if not same_channel(each.frequency - last.frequency, narrower, 0, tolerance):
                yield channel
                channel = []
            channel.append(each)
        yield channel
