"""What the scanner did not hear, so that it cannot pass for a quiet band."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from .. import checks, records
from ..estimation.estimates import NOTHING, Estimate

CAUSES = {
    "start": "the scanner started",
    "stop": "the scanner stopped",
    "gap": "no samples came",
    "retune": "the radio was retuned",
    "behind": "there was no time to search the band",
    "shed": "the weakest signals got no bearing",
}


@dataclass(frozen=True, eq=False)
class Outage:
    """A time in which the band, or a part of it, was not searched.

    Attributes:
        cause: one of ``CAUSES``.
        start, duration: in seconds.
        offset, bandwidth: in hertz, of the band that is heard after it. If signals were shed, of
            the part that held them.
        skipped: the most signals that were shed in one frame.
        estimate: without a bearing. It has the frequency of that band, the station and the pose.
    """

    cause: str
    start: float
    duration: float
    offset: float
    bandwidth: float
    skipped: int
    estimate: Estimate

    @classmethod
    def of(
        cls,
        cause: str,
        start: float,
        duration: float,
        centre: float | None,
        offset: float,
        bandwidth: float,
        skipped: int = 0,
    ) -> Outage:
        """``centre`` is that of the radio's band, if it is known."""
        estimate = replace(NOTHING, time=start, frequency=centre and centre + offset)
        return cls(cause, start, duration, offset, bandwidth, skipped, estimate)

    @property
    def end(self) -> float:
        return self.start + self.duration

    def until(self, later: Outage) -> Outage:
        """One record of both, which have one cause and one tuning."""
        edges = [
            each.offset + side * each.bandwidth for each in (self, later) for side in (-0.5, 0.5)
        ]
        centre = self.estimate.frequency and self.estimate.frequency - self.offset
        band = (min(edges) + max(edges)) / 2, max(edges) - min(edges)
        skipped = max(self.skipped, later.skipped)
        return self.of(self.cause, self.start, later.end - self.start, centre, *band, skipped)

    def as_dict(self) -> dict[str, Any]:
        """The keys of ``Estimate.as_dict``, and the other attributes by name."""
        return self.estimate.as_dict() | records.record_of(records.OUTAGE, self.__getattribute__)

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Outage:
        """The inverse of ``as_dict``, for a line of a log or a message."""
        checks.choice("an outage's cause", fields.get("cause"), CAUSES)
        values = records.required_in(fields, records.OUTAGE)
        return cls(**values, estimate=Estimate.from_dict(fields))
