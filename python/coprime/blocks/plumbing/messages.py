"""Bearings as GNU Radio messages: dictionaries with the keys of ``Estimate.as_dict``.

A time or frequency that is not known is left out. Other unknown numbers are NaN.
"""

import functools
from typing import Any

import numpy as np
import pmt

from ...dsp.estimation.estimates import Estimate, Estimates

DOA_PORT = pmt.intern("doa")


def encode(estimates: Estimates, first: int = 0) -> list[Any]:
    """A message for each frame from row ``first`` on.

    Building a dictionary entry by entry from Python takes longer than finding the bearings. So
    whole batches are laid out in PMT's wire format, and a message costs one call. All are made
    before any is sent, or a subscriber would fall asleep and have to be woken for each.
    """
    # Messages of one kind have one layout.
    kinds = 4 * estimates.counts + 2 * np.isfinite(estimates.time) + estimates.finished
    wires: list[bytes] = [b""] * len(estimates)
    for kind in set(kinds[first:].tolist()):
        rows = first + np.flatnonzero(kinds[first:] == kind)
        serialised = _serialised(estimates, rows, kind // 4, bool(kind & 2), bool(kind & 1))
        for row, wire in zip(rows.tolist(), serialised, strict=True):
            wires[row] = wire
    return list(map(pmt.deserialize_str, wires[first:]))


def _serialised(
    estimates: Estimates, rows: np.ndarray, count: int, timed: bool, finished: bool
) -> list[bytes]:
    values = {
        "frame": estimates.first_frame + rows,
        "angles_deg": estimates.angles[rows, :count],
        "stds_deg": estimates.stds[rows, :count],
        "powers": estimates.powers[rows, :count],
        "noise_power": estimates.noise_power[rows],
        "fit": estimates.fit[rows],
    }
    if timed:
        values["time"] = estimates.time[rows]
    wire, layout = _template(
        count, timed, finished, estimates.frequency, estimates.calibration_stale
    )
    records = np.frombuffer(bytearray(wire * len(rows)), layout)
    for key, column in values.items():
        records[key] = column
    return records.view(f"V{records.itemsize}").tolist()


@functools.lru_cache(maxsize=64)
def _template(
    count: int, timed: bool, finished: bool, frequency: float | None, stale: bool
) -> tuple[bytes, Any]:
    """One message as PMT itself serialises it, and a record type whose fields are its numbers."""
    vector = pmt.init_f64vector(count, [0.0] * count), (">f8", (count,))
    real = pmt.from_double(0), ">f8"
    varying: dict[str, tuple[Any, Any]] = {
        "frame": (pmt.from_uint64(0), ">u8"),
        **dict.fromkeys(["angles_deg", "stds_deg", "powers"], vector),
        **dict.fromkeys(["noise_power", "fit", *["time"] * timed], real),
    }
    fixed = {
        "valid": count > 0,
        "calibration_stale": stale,
        "finished": finished,
        "frequency": frequency,
    }
    message = pmt.to_pmt({key: value for key, value in fixed.items() if value is not None})
    for key, (value, _) in varying.items():
        message = pmt.dict_add(message, pmt.intern(key), value)
    wire = pmt.serialize_str(message)

    offsets = []
    for key, (value, kind) in varying.items():  # a value follows its key, and ends in its numbers
        entry = pmt.serialize_str(pmt.intern(key)) + pmt.serialize_str(value)
        offsets.append(wire.index(entry) + len(entry) - np.dtype(kind).itemsize)
    formats = [kind for _, kind in varying.values()]
    layout: Any = {
        "names": list(varying),
        "formats": formats,
        "offsets": offsets,
        "itemsize": len(wire),
    }
    return wire, np.dtype(layout)


def decode(message: Any) -> Estimate:
    """The result in a message from a "doa" port."""
    fields = pmt.to_python(message)
    if not isinstance(fields, dict):
        raise ValueError("expected a dictionary from a doa port")
    return Estimate.from_dict(fields)
