"""What logs say together: who was on the air when and where, and when nobody listened."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ..arrays.charts import wrapped
from ..association import SAME_DEGREES, SAME_STDS, same_channel
from ..estimation.estimates import Estimate
from ..location.bearings import Bearing, bearings_of
from ..location.earth import between
from ..location.fixes import Fix
from ..location.locating import LocatorSettings, fixes_of, solved
from ..reports import Report
from ..tracking.tracker import FREQUENCY_TOLERANCE
from .emissions import Emission
from .events import PAUSE
from .outages import Outage
from .transmitters import Transmitter, Transmitters

_LONGEST_FRAME = 2.0  # seconds. A longer step between frames is a break.
_MOST_BEARINGS = 200  # of a row, that are compared with a fix

Span = tuple[float, float]


@dataclass
class Entry:
    """A transmitter, as the station that heard it longest has it.

    Attributes:
        spans: the start and end of each transmission, by any station.
    """

    row: Transmitter
    spans: list[Span]
    fix: Fix | None = None

    @property
    def on_air(self) -> float:
        return sum(end - start for start, end in self.spans)


class History:
    """Takes each station's records in the order of their log.

    Attributes:
        outages: a start lasts from that station's record before it.
        first, last: the times that the records span.
        passed_over: how many were tracks, or frames without a time.
    """

    def __init__(self) -> None:
        self.outages: list[Outage] = []
        self.first, self.last, self.passed_over = math.inf, -math.inf, 0
        self.transmitters = Transmitters()
        self._spans: dict[Transmitter, list[Span]] = defaultdict(list)
        self._bearings: dict[Transmitter, list[Bearing]] = defaultdict(list)
        self._ends: dict[str, float] = {}
        self._frames: dict[str, Estimate] = {}

    def add(self, report: Report) -> None:
        if isinstance(report, Estimate) and report.time is not None:
            return self._add_frame(report, report.time)
        if not isinstance(report, Emission | Outage):
            self.passed_over += 1
            return None
        start, end, station = report.start, report.start + report.duration, report.estimate.station
        if isinstance(report, Emission):
            self._add_emission(report)
        elif report.cause == "start":
            since = min(self._ends.get(station, start), start)
            self.outages.append(replace(report, start=since, duration=start - since))
        else:
            self.outages.append(report)
        self.first, self.last = min(self.first, start), max(self.last, end)
        self._ends[station] = max(self._ends.get(station, end), end)
        return None

    def entries(self) -> list[Entry]:
        """By frequency. Rows that point at one trusted fix are one transmitter."""
        parts = defaultdict(list)
        for part, row in self.transmitters.owners().items():
            parts[row].append(part)
        bearings = {
            row: [b for part in own for b in self._bearings[part]] for row, own in parts.items()
        }
        every = [each for own in bearings.values() for each in own]
        has_baseline = len({each[:2] for each in every}) > 1
        fixes = fixes_of(solved(every, LocatorSettings())) if has_baseline else []
        entries: dict[int, Entry] = {}
        for row in sorted(parts, key=lambda each: -each.on_air):
            fix = next((each for each in fixes if _points_at(each, row, bearings[row])), None)
            entry = entries.setdefault(id(fix if fix and fix.trusted else row), Entry(row, [], fix))
            entry.spans = _joined(
                entry.spans + [s for part in parts[row] for s in self._spans[part]]
            )
        return sorted(entries.values(), key=lambda e: (round(e.row.frequency, -3), e.row.angle))

    def unheard(self, row: Transmitter) -> list[Span]:
        """When its station could not have heard it: in an outage, or while tuned elsewhere."""
        spans, away = [], math.nan
        own = (each for each in self.outages if each.estimate.station == row.station)
        for outage in sorted(own, key=lambda each: each.start):
            if outage.cause == "shed":
                continue
            spans.append((outage.start if math.isnan(away) else away, outage.end))
            centre = outage.estimate.frequency or outage.offset
            away = (
                math.nan
                if same_channel(row.frequency - centre, outage.bandwidth, 0)
                else outage.end
            )
        return _joined(spans + [(away, self.last)] * (not math.isnan(away)), 0)

    def _add_emission(self, emission: Emission) -> None:
        estimate, span = emission.estimate, (emission.start, emission.start + emission.duration)
        for source, (row, _) in self.transmitters.sort(emission).items():
            spans = self._spans[row]
            spans[-1:] = _joined([*spans[-1:], span])
            if estimate.latitude is not None:
                self._bearings[row] += bearings_of(
                    replace(emission, estimate=estimate.only([source]))
                )

    def _add_frame(self, frame: Estimate, time: float) -> None:
        """A frame has no length, so it counts for as long as the step from the one before."""
        before, self._frames[frame.station] = self._frames.get(frame.station), frame
        step = time - before.time if before and before.time is not None else 0.0
        power = float(frame.powers.sum()) / frame.noise_power if frame.noise_power > 0 else math.nan
        snr_db = 10 * math.log10(power) if power > 0 else 0.0
        self.add(Emission(0.0, 0.0, time, step * (0 < step < _LONGEST_FRAME), snr_db, frame))


def _points_at(fix: Fix, row: Transmitter, bearings: list[Bearing]) -> bool:
    apart = fix.frequency - row.frequency
    if not (fix.valid and bearings and same_channel(apart, row.bandwidth, 0, FREQUENCY_TOLERANCE)):
        return False
    some = bearings[:: len(bearings) // _MOST_BEARINGS + 1]
    north, east, azimuths, stds, _, mirrors = np.array([each[:6] for each in some]).T
    true = between(np.column_stack([north, east]), fix.place)[1]
    misses = np.fmin(*np.abs(wrapped(np.array([azimuths, mirrors]) - true)))
    return bool(np.median(misses - SAME_STDS * np.nan_to_num(stds)) <= SAME_DEGREES)


def _joined(spans: list[Span], pause: float = PAUSE) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start - joined[-1][1] <= pause:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return joined
