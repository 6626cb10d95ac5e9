"""What messages, logs and tables carry: a frame's result, an emission, tracks or an outage."""

from typing import Any

from . import records
from .band.emissions import Emission, Event
from .band.outages import Outage
from .estimation.estimates import Estimate
from .tracking.tracks import TrackReport

Report = Estimate | Emission | TrackReport | Outage

_CLASSES: dict[str, type[Report]] = {
    records.FRAME: Estimate,
    records.EMISSION: Emission,
    records.TRACKS: TrackReport,
    records.EVENT: Event,
    records.OUTAGE: Outage,
}


def estimate_of(report: Report) -> Estimate:
    return report if isinstance(report, Estimate) else report.estimate


def report_from(fields: dict[str, Any]) -> Report:
    """The inverse of each kind's ``as_dict``."""
    return _CLASSES[records.kind_of(fields)].from_dict(fields)
