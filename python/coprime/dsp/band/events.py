"""One record for each transmission, and one for each time in which none could be heard."""

import copy
import itertools
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .. import checks
from ..arrays.compass import is_mirrored
from .emissions import Emission, Event
from .outages import Outage
from .transmitters import Transmitter, Transmitters

PAUSE = 0.15  # seconds: more than two frames of DMR or TETRA

# Seconds after which a record is written although its cause goes on.
_LONGEST_EVENT, _LONGEST_OUTAGE = 300.0, 10.0
_SHED_PAUSE = 1.0  # seconds between the frames of one record of shed work
_MOVED, _TURNED = 2e-4, 2.0  # degrees: about 20 m, and for a line, which cannot turn with it
_ROUNDING = 1e-5  # seconds, of Unix times in double precision


class _Transmission:
    """It keeps its sharpest emission of either verdict, and the seconds that each verdict has."""

    def __init__(self, heard: Transmitter, blind: float) -> None:
        self.whole, self.blind = copy.copy(heard), blind
        self._best: dict[bool, tuple[float, Emission, int]] = {}
        self._seconds = {True: 0.0, False: 0.0}

    def note(self, emission: Emission, source: int, weight: float) -> None:
        verdict = emission.estimate.trusted
        self._seconds[verdict] += emission.duration
        if verdict not in self._best or weight > self._best[verdict][0]:
            self._best[verdict] = weight, emission, source

    def has_room_for(self, emission: Emission) -> bool:
        """One bearing and one pose must stand for all of it."""
        then, now = next(iter(self._best.values()))[1].estimate, emission.estimate
        limits = _MOVED, _MOVED, _TURNED if is_mirrored(now.view) else math.inf
        poses = ((each.latitude, each.longitude, each.heading) for each in (then, now))
        has_stayed = all(
            old == new or (None not in (old, new) and abs(math.remainder(new - old, 360)) < limit)
            for old, new, limit in zip(*poses, limits, strict=True)
        )
        return has_stayed and emission.start < self.whole.first + _LONGEST_EVENT

    def event(self, number: int) -> Event:
        """Its numbers have no more digits than they are good for, which keeps a log small."""
        _, emission, source = self._best[self._seconds[True] >= self._seconds[False]]
        whole, found = self.whole, emission.estimate.only([source])
        start, frequency = round(whole.first, 4), float(round(whole.frequency))
        estimate = replace(
            found,
            angles=np.round([whole.angle], 3),
            stds=_short([whole.std]),
            powers=_short(found.powers),
            noise_power=_short([found.noise_power])[0],
            fit=round(found.fit, 3),
            confidences=np.floor(1e3 * found.confidences) / 1e3,
            k_factors_db=found.k_factors_db.round(1),
            heading=whole.heading,
            frame=number,
            time=start,
            frequency=found.frequency and frequency,
        )
        centre = round(found.frequency - emission.offset) if found.frequency else 0
        band = frequency - centre, float(round(whole.bandwidth))
        times = start, round(whole.last - whole.first, 4)
        return Event(*band, *times, round(whole.snr_db, 1), estimate, round(whole.course.moved, 1))


class Events:
    """Joins a transmitter's emissions until it has been silent for ``pause`` seconds.

    Attributes:
        transmitters: all that have been heard.
    """

    def __init__(self, pause: float = PAUSE) -> None:
        self.pause = checks.number("pause", pause, 0)
        self.transmitters = Transmitters()
        self._open: dict[Transmitter, _Transmission] = {}
        self._shed: dict[str, Outage] = {}
        self._ended: list[Event | Outage] = []
        self._numbers = itertools.count()
        self._blind = 0.0  # seconds of frames that were not searched, which are no silence
        self._until: Outage | None = None  # the tuning and the end of the last samples

    def begin(self, time: float, centre: float | None, rate: float, is_live: bool) -> bool:
        """Samples follow. Says if they go on from the last. Only a live run's start is marked."""
        before, self._until = self._until, Outage.of("stop", time, 0.0, centre, 0.0, rate)
        if before is None:
            self._ended += [replace(self._until, cause="start")] * is_live
            return False
        is_retuned = (before.estimate.frequency, before.bandwidth) != (centre, rate)
        if not is_retuned and abs(time - before.start) <= _ROUNDING + 1 / rate:
            return True
        if is_retuned or time < before.start:
            self._ended = self.take()
        start, cause = min(before.start, time), "retune" if is_retuned else "gap"
        self._ended.append(Outage.of(cause, start, time - start, centre, 0.0, rate))
        return False

    def end(self, time: float) -> None:
        """The samples break off."""
        self._until = self._until and _at(self._until, time, 0.0)

    def stop(self, idle: float) -> None:
        """A live run ends, so many seconds after its last samples."""
        if self._until:
            self._ended.append(_at(self._until, self._until.start, idle))
        self._until = None

    def add(self, emissions: Iterable[Emission], shed: Outage | None = None) -> None:
        """A frame's, and what it left."""
        for emission in emissions:
            for source, (row, heard) in self.transmitters.sort(emission).items():
                own = self._open.get(row)
                if own and (self._is_over(own, heard.first) or not own.has_room_for(emission)):
                    self._close(row)
                if own := self._open.get(row):
                    own.whole.add(heard)
                    own.blind = self._blind
                else:
                    own = self._open[row] = _Transmission(heard, self._blind)
                own.note(emission, source, heard.course.weight)
        if shed:
            self._blind += shed.duration * (shed.cause == "behind")
            earlier = self._shed.get(shed.cause)
            self._shed[shed.cause] = earlier.until(shed) if earlier else shed

    def take(self, settled: float = math.inf) -> list[Event | Outage]:
        """The records that are complete, if no emission to come begins before this time."""
        for row in [row for row, own in self._open.items() if self._is_over(own, settled)]:
            self._close(row)
        for shed in list(self._shed.values()):
            if shed.end + _SHED_PAUSE < settled or shed.duration > _LONGEST_OUTAGE:
                self._ended.append(self._shed.pop(shed.cause))
        ended, self._ended = self._ended, []
        return sorted(ended, key=lambda each: each.start)

    def _is_over(self, own: _Transmission, time: float) -> bool:
        blind = min(self._blind - own.blind, _LONGEST_OUTAGE)
        return time - own.whole.last - blind > self.pause + _ROUNDING

    def _close(self, row: Transmitter) -> None:
        self._ended.append(self._open.pop(row).event(next(self._numbers)))


def _at(outage: Outage, start: float, duration: float) -> Outage:
    return replace(
        outage, start=start, duration=duration, estimate=replace(outage.estimate, time=start)
    )


def _short(values: Iterable[float]) -> np.ndarray:
    return np.array([float(f"{each:.3g}") for each in values])
