"""Bearings as GNU Radio messages: dictionaries with the keys of ``Estimate.as_dict``.

A time, a frequency or elevations that are not known are left out. Other unknown numbers are NaN.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pmt

from ...dsp.band.spectrum import BandSpectrum
from ...dsp.estimation.doubts import words
from ...dsp.estimation.estimates import ECHO_KEYS, Estimate, Estimates
from ...dsp.reports import Report, estimate_of, report_from
from .message_template import Template, to_pmt

DOA_PORT = pmt.intern("doa")
BAND_PORT = pmt.intern("band")


class _Kind(NamedTuple):
    """Messages of one kind differ only in their numbers."""

    bearings: int
    echoes: int
    doubts: int
    timed: int
    finished: int
    elevated: int


def encode(estimates: Estimates, first: int = 0) -> list[Any]:
    """A message for each frame from row ``first`` on.

    All are made before any is sent, or a subscriber would fall asleep and be woken for each.
    """
    messages = [None] * len(estimates)
    for kind, rows in _by_kind(estimates, first):
        shared = estimates.frequency, estimates.calibration_stale, estimates.view, estimates.heading
        template = _template(kind, *shared)
        made = template.fill(len(rows), _numbers(estimates, rows, kind))
        for row, message in zip(rows.tolist(), made, strict=True):
            messages[row] = message
    return messages[first:]


def _by_kind(estimates: Estimates, first: int) -> Iterator[tuple[_Kind, np.ndarray]]:
    echoes, timed = np.isfinite(estimates.echo_angles).sum(axis=1), np.isfinite(estimates.time)
    flags = timed, estimates.finished, np.isfinite(estimates.elevations[:, 0])
    kinds = np.array([estimates.counts, echoes, estimates.doubt_flags, *flags])
    left = np.arange(first, len(estimates))
    while len(left):
        kind = kinds[:, left[0]]
        alike = (kinds[:, left] == kind[:, None]).all(axis=0)
        yield _Kind(*kind.tolist()), left[alike]
        left = left[~alike]


def _numbers(estimates: Estimates, rows: np.ndarray, kind: _Kind) -> dict[str, np.ndarray]:
    numbers = {
        "frame": estimates.first_frame + rows,
        "angles_deg": estimates.angles[rows, : kind.bearings],
        "stds_deg": estimates.stds[rows, : kind.bearings],
        "powers": estimates.powers[rows, : kind.bearings],
        "noise_power": estimates.noise_power[rows],
        "fit": estimates.fit[rows],
        "time": estimates.time[rows],
    }
    if kind.elevated:
        numbers["elevations_deg"] = estimates.elevations[rows, : kind.bearings]
        numbers["elevation_stds_deg"] = estimates.elevation_stds[rows, : kind.bearings]
    if kind.echoes:
        for key, column in estimates.echo_columns(rows)[1].items():
            numbers |= {f"{key} {n}": column[n :: kind.echoes] for n in range(kind.echoes)}
    return numbers


@functools.lru_cache(maxsize=256)
def _template(
    kind: _Kind,
    frequency: float | None,
    stale: bool,
    view: tuple[float, float],
    heading: float | None,
) -> Template:
    varying: dict[str, Any] = {"frame": np.uint64(0), "noise_power": 0.0, "fit": 0.0}
    fixed: dict[str, Any] = {
        "valid": kind.bearings > 0,
        "trusted": kind.bearings > 0 and not kind.doubts,
        "doubts": list(words(kind.doubts)),
        "calibration_stale": stale,
        "finished": bool(kind.finished),
        "view_deg": np.array(view, float),
    }
    heights = ["elevations_deg", "elevation_stds_deg"] if kind.elevated else []
    vectors = dict.fromkeys(["angles_deg", "stds_deg", "powers", *heights], np.zeros(kind.bearings))
    (varying if kind.bearings else fixed).update(vectors)
    echo = dict.fromkeys(ECHO_KEYS, 0.0) | {"source": 0}
    (varying if kind.echoes else fixed).update(echoes=[echo] * kind.echoes)
    if kind.timed:
        varying["time"] = 0.0
    if frequency is not None:
        fixed["frequency"] = float(frequency)
    if heading is not None:
        fixed["heading_deg"] = heading
    return Template(varying, fixed)


def encode_report(report: Report) -> Any:
    """One message of any kind, with vectors where ``encode`` has them."""
    fields = report.as_dict() | {"heading_deg": estimate_of(report).heading}
    message = {key: value for key, value in fields.items() if value is not None}
    for key, value in message.items():
        if isinstance(value, list) and key not in ("doubts", "echoes", "tracks"):
            message[key] = np.array(value, float)
    unknown = {"noise_power": math.nan, "fit": math.nan}
    return to_pmt(unknown | message | {"frame": np.uint64(estimate_of(report).frame)})


def encode_spectrum(spectrum: BandSpectrum) -> Any:
    return to_pmt({key: value for key, value in spectrum._asdict().items() if value is not None})


def fields_of(message: Any) -> dict[str, Any]:
    fields = pmt.to_python(message)
    if not isinstance(fields, dict):
        raise ValueError("expected a dictionary from a doa port")
    return fields


def decode(message: Any) -> Estimate:
    """The bearings in a message from a "doa" port."""
    return Estimate.from_dict(fields_of(message))


def decode_report(message: Any) -> Report:
    """All that it holds."""
    return report_from(fields_of(message))


def decode_spectrum(message: Any) -> BandSpectrum:
    fields = fields_of(message)
    fields.setdefault("frequency", None)
    return BandSpectrum(**fields)
