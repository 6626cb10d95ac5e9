"""Logs of bearings, as CSV or as JSON lines."""

import contextlib
import csv
import datetime
import errno
import itertools
import json
import logging
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..dsp import checks
from ..dsp.arrays.compass import compass_bearings
from ..dsp.estimation.estimates import Estimate
from .bearing_table import table_lines
from .files import PathLike
from .text import check_version

log = logging.getLogger(__name__)

VERSION = 1

_FRAME_COLUMNS = (
    *("version", "logged_utc", "frame", "time", "frequency"),
    *("valid", "noise_power", "fit", "calibration_stale"),
)
# CSV has a row for each bearing, where JSON has a list for each of these columns.
_BEARING_COLUMNS = {
    "angle_deg": "angles_deg",
    "std_deg": "stds_deg",
    "power": "powers",
    "compass_deg": "compass_deg",
    "compass_behind_deg": "compass_behind_deg",
}
_HEADER = ",".join([*_FRAME_COLUMNS, *_BEARING_COLUMNS])


def record(estimate: Estimate, heading: float | None) -> dict[str, Any]:
    """A result as a line of JSON has it, with compass bearings if the heading is known."""
    fields = {"version": VERSION, **estimate.as_dict()}
    if heading is not None:
        front, behind = compass_bearings(estimate.angles, heading)
        fields.update(compass_deg=front.tolist(), compass_behind_deg=behind.tolist())
    return fields


class _Writer:
    def __init__(self, heading: float | None, valid_only: bool) -> None:
        self._valid_only = valid_only
        self.set_heading(heading)

    def set_heading(self, heading: float | None) -> None:
        self._heading = None if heading is None else checks.number("heading", heading)

    def _wanted(self, estimates: Iterable[Estimate]) -> Iterator[Estimate]:
        return (estimate for estimate in estimates if estimate.valid or not self._valid_only)


class BearingPrinter(_Writer):
    """Prints results as a table."""

    _header = True

    def write(self, estimates: Iterable[Estimate]) -> None:
        for estimate in self._wanted(estimates):
            print(*table_lines(estimate, self._heading, self._header), sep="\n", flush=True)
            self._header = False


class BearingLog(_Writer):
    """Appends results to a log. Each is with the operating system before ``write`` returns.

    Args:
        path: ends in .csv, or in .jsonl for JSON lines. An existing log is continued; any other
            file is refused.
        heading: where broadside points, in degrees clockwise from north; None if not known.
        valid_only: leave out frames without a bearing.
    """

    def __init__(
        self, path: PathLike, heading: float | None = None, valid_only: bool = False
    ) -> None:
        super().__init__(heading, valid_only)
        self._path = Path(path).expanduser()
        self._is_csv = _is_csv(self._path)
        opening = _HEADER + "\n" if self._is_csv else '{"version": '
        if self._path.is_file() and self._path.stat().st_size:
            self._continue(opening.encode())
        else:
            self._append(opening if self._is_csv else "")

    def write(self, estimates: Iterable[Estimate]) -> None:
        now = datetime.datetime.now(datetime.timezone.utc).isoformat(timespec="milliseconds")
        lines = []
        for estimate in self._wanted(estimates):
            fields = {**record(estimate, self._heading), "logged_utc": now}
            lines += _csv_rows(fields) if self._is_csv else [json.dumps(fields)]
        self._append("".join(line + "\n" for line in lines))

    def _continue(self, opening: bytes) -> None:
        with self._path.open("rb") as file:
            if file.read(len(opening)) != opening:
                advice = "already exists and is not a bearing log; choose another name"
                raise FileExistsError(errno.EEXIST, advice, str(self._path))
            file.seek(-1, os.SEEK_END)
            # A line that a power cut left unfinished is marked, so that it cannot pass for whole.
            self._append("" if file.read(1) == b"\n" else "~\n")

    def _append(self, text: str) -> None:
        content = text.encode()
        with self._path.open("ab", buffering=0) as file:
            size = os.fstat(file.fileno()).st_size
            try:
                while content:
                    content = content[file.write(content) :]
            except OSError as error:
                with contextlib.suppress(OSError):
                    file.truncate(size)  # leave no half line
                raise OSError(error.errno, error.strerror, str(self._path)) from None


def read_bearing_log(path: PathLike) -> Iterator[dict[str, Any]]:
    """Each frame of a log of either kind, with the keys of a JSON line. CSV has no ``finished``."""
    source = Path(path).expanduser()
    with source.open(encoding="utf-8-sig") as file:
        lines = _finished_lines(file, source)
        try:
            for fields in _csv_frames(lines) if _is_csv(source) else map(json.loads, lines):
                check_version(fields["version"], VERSION)
                yield fields
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"{source}: not a readable bearing log: {error}") from None


def _is_csv(path: Path) -> bool:
    if path.suffix.lower() not in (".csv", ".jsonl", ".json"):
        raise ValueError(f"{path}: the name of a bearing log must end in .csv or .jsonl")
    return path.suffix.lower() == ".csv"


def _csv_rows(fields: dict[str, Any]) -> list[str]:
    frame = [fields[column] for column in _FRAME_COLUMNS]
    bearings = itertools.zip_longest(*(fields.get(key, ()) for key in _BEARING_COLUMNS.values()))
    rows = [[*frame, *bearing] for bearing in list(bearings) or [(None,) * len(_BEARING_COLUMNS)]]
    return [",".join("" if v is None else json.dumps(v).strip('"') for v in row) for row in rows]


def _csv_frames(lines: Iterable[str]) -> Iterator[dict[str, Any]]:
    def value(column: str, text: str) -> Any:
        return text if column == "logged_utc" else json.loads(text.lower() or "null")

    rows = ({k: value(k, text or "") for k, text in row.items()} for row in csv.DictReader(lines))
    for frame, group in itertools.groupby(rows, lambda row: {k: row[k] for k in _FRAME_COLUMNS}):
        bearings = [row for row in group if row["angle_deg"] is not None]
        lists = {key: [row[column] for row in bearings] for column, key in _BEARING_COLUMNS.items()}
        yield frame | {
            k: values for k, values in lists.items() if "compass" not in k or set(values) - {None}
        }


def _finished_lines(file: Iterable[str], name: Path) -> Iterator[str]:
    for number, line in enumerate(file, 1):
        if not line.endswith("\n") or line.endswith("~\n"):
            log.warning("%s: line %d was never finished, and is left out", name, number)
        elif line.strip():
            yield line
