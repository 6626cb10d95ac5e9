"""What the band scanner finds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from .. import records
from ..estimation.estimates import Estimate


@dataclass(frozen=True, eq=False)
class Emission:
    """One signal, or several that share a channel, for as long as it lasts.

    Attributes:
        offset: of its power's centre from the centre of the band, in hertz.
        bandwidth: that holds 99% of its power, in hertz; one bin at least.
        start: in seconds, from the first sample or on the radio's clock.
        duration: in seconds.
        snr_db: its power over the noise in its bandwidth, at one antenna.
        estimate: its bearings and their verdict. The frequency there is the emission's own, the
            time is its start, the frame is its number, and the noise is that in its bandwidth.
    """

    offset: float
    bandwidth: float
    start: float
    duration: float
    snr_db: float
    estimate: Estimate

    KIND: ClassVar[str] = records.EMISSION

    def as_dict(self) -> dict[str, Any]:
        """The keys of ``Estimate.as_dict``, and the other attributes by name."""
        return self.estimate.as_dict() | records.record_of(self.KIND, self.__getattribute__)

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Emission:
        """The inverse of ``as_dict``, for a line of a log or a message."""
        return cls(**records.required_in(fields, cls.KIND), estimate=Estimate.from_dict(fields))


@dataclass(frozen=True, eq=False)
class Event(Emission):
    """One transmission from start to end, with its one bearing. That is the mean of its emissions'.

    Attributes:
        moved: the degrees from its first bearing to its last; 0 if they are within the error bars.
    """

    moved: float = 0.0

    KIND: ClassVar[str] = records.EVENT
