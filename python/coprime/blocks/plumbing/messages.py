"""Bearings as GNU Radio messages: dictionaries with the keys of ``Estimate.as_dict``.

A time, a frequency or elevations that are not known are left out. Other unknown numbers are NaN.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt

from ...dsp import records
from ...dsp.band.spectrum import BandSpectrum
from ...dsp.estimation.estimates import Estimate, Estimates
from ...dsp.reports import Report, report_from
from .runtime import Template, to_pmt

DOA_PORT = pmt.intern("doa")
BAND_PORT = pmt.intern("band")
FIX_PORT = pmt.intern("fix")
EVENTS_PORT = pmt.intern("events")
COMMAND_PORT = pmt.intern("command")
RECORD_PORT = pmt.intern("record")
TRIGGER_PORT = pmt.intern("trigger")
STATUS_PORT = pmt.intern("status")

_REASONS = pmt.intern("reasons")
_FIELDS = {field.key: field for field in records.FIELDS}
_NUMERIC = [
    field
    for field in records.OWN_FIELDS[records.FRAME]
    if field.form in (records.NUMBER, records.NUMBERS, records.OPTIONAL)
]
_MOST_TEMPLATES = 256
_templates: dict[tuple[Any, ...], Template] = {}


def encode_report(report: Report) -> Any:
    """One message of any kind."""
    return to_pmt(_entries(report))


def _entries(report: Report) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in report.as_dict().items():
        if (form := _FIELDS[key].form) in (records.NUMBERS, records.VIEW):
            entries[key] = np.array(value, float)
        elif form == records.WHOLE:
            entries[key] = np.uint64(value)
        elif value is not None or form == records.NUMBER:
            entries[key] = math.nan if value is None else value
    return entries


def encode(estimates: Estimates, first: int = 0) -> list[Any]:
    """What ``encode_report`` gives for each frame from row ``first`` on, but far more quickly.

    All are made before any is sent, or a subscriber would fall asleep and be woken for each.
    """
    values = {field.key: getattr(estimates, field.name) for field in _NUMERIC}
    columns = {key: each for key, each in values.items() if isinstance(each, np.ndarray)}
    shared = [each for key, each in values.items() if key not in columns]
    shared += [estimates.calibration_stale, estimates.view, estimates.station]
    messages = [None] * len(estimates)
    for shape, rows in _by_shape(estimates, columns, first):
        sources, echoes, doubts = shape[:3]
        if (template := _templates.get(key := (*shape, *shared))) is None:
            if len(_templates) > _MOST_TEMPLATES:
                _templates.clear()
            template = _templates[key] = _template(estimates[rows[0]], columns)
        numbers = {
            name: each[rows, :sources] if each.ndim > 1 else each[rows]
            for name, each in columns.items()
        }
        numbers["frame"] = estimates.first_frame + rows
        for name, column in estimates.echo_columns(rows)[1].items() if echoes else ():
            numbers |= {f"{name} {n}": column[n::echoes] for n in range(echoes)}
        for row, message in zip(rows.tolist(), template.fill(len(rows), numbers), strict=True):
            if doubts:
                message = pmt.dict_add(message, _REASONS, _texts(estimates.reasons(row, doubts)))
            messages[row] = message
    return messages[first:]


def _by_shape(
    estimates: Estimates, columns: dict[str, np.ndarray], first: int
) -> Iterator[tuple[list[int], np.ndarray]]:
    """Groups of rows whose messages differ only in their numbers and reasons."""
    present = (
        np.isfinite(each).any(axis=1) if each.ndim > 1 else np.isfinite(each)
        for each in columns.values()
    )
    echoes = np.isfinite(estimates.echo_angles).sum(axis=1)
    shapes = np.array([estimates.counts, echoes, estimates.doubt_flags, *present])
    left = np.arange(first, len(estimates))
    while len(left):
        shape = shapes[:, left[0]]
        alike = (shapes[:, left] == shape[:, None]).all(axis=0)
        yield shape.tolist(), left[alike]
        left = left[~alike]


def _template(example: Estimate, columns: dict[str, np.ndarray]) -> Template:
    """Numbers that are not known are the same in every message, which shares them."""
    fixed = _entries(example)
    if example.doubts:
        del fixed["reasons"]
    keys = [key for key in ("frame", *columns) if np.isfinite(fixed.get(key, ())).any()]
    keys += ["echoes"] * bool(example.echoes)
    return Template({key: fixed.pop(key) for key in keys}, fixed)


@functools.lru_cache(maxsize=1024)
def _texts(texts: tuple[str, ...]) -> Any:
    return to_pmt(list(texts))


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
