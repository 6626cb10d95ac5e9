"""What messages, logs and tables carry: a frame's result, an emission, or the tracks."""

from typing import Any

from .band.emissions import Emission
from .estimation.estimates import Estimate
from .tracks import TrackReport

Report = Estimate | Emission | TrackReport


def estimate_of(report: Report) -> Estimate:
    return report if isinstance(report, Estimate) else report.estimate


def report_from(fields: dict[str, Any]) -> Report:
    """The inverse of each kind's ``as_dict``."""
    if "tracks" in fields:
        return TrackReport.from_dict(fields)
    return Emission.from_dict(fields) if "snr_db" in fields else Estimate.from_dict(fields)
