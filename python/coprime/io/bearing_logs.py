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
from ..dsp.arrays.compass import compass_bearings, is_mirrored
from ..dsp.reports import Report, estimate_of
from . import bearing_csv
from .bearing_table import table_lines
from .files import PathLike
from .text import check_version, text_lines

log = logging.getLogger(__name__)

VERSION = 4


def record(report: Report, heading: float | None) -> dict[str, Any]:
    """A result as a line of JSON has it, with compass bearings if the heading is known."""
    estimate, fields = estimate_of(report), {"version": VERSION, **report.as_dict()}
    if heading is not None:
        front, behind = compass_bearings(estimate.angles, heading, estimate.view)
        fields["compass_deg"] = front.tolist()
        if is_mirrored(estimate.view):
            fields["compass_behind_deg"] = behind.tolist()
    return fields


class _Writer:
    def __init__(self, heading: float | None, valid_only: bool, trusted_only: bool) -> None:
        self._valid_only, self._trusted_only = valid_only, trusted_only
        self.set_heading(heading)

    def set_heading(self, heading: float | None) -> None:
        self._heading = None if heading is None else checks.number("heading", heading)

    def _wanted(self, reports: Iterable[Report]) -> Iterator[Report]:
        for report in reports:
            estimate = estimate_of(report)
            if estimate.trusted if self._trusted_only else estimate.valid or not self._valid_only:
                yield report


class BearingPrinter(_Writer):
    """Prints results as a table."""

    _kind: type | None = None  # that the last header was for

    def write(self, estimates: Iterable[Report]) -> None:
        for report in self._wanted(estimates):
            lines = table_lines(report, self._heading, type(report) is not self._kind)
            print(*lines, sep="\n", flush=True)
            self._kind = type(report)


class BearingLog(_Writer):
    """Appends results to a log. Each is with the operating system before ``write`` returns.

    Args:
        path: ends in .csv, or in .jsonl for JSON lines. An existing log is continued, and
            its lines stay as they are; any other file is refused.
        heading: where the angle 0 points, in degrees clockwise from north; None if not known.
        valid_only: leave out frames without a bearing.
        trusted_only: leave out those too, and frames with a doubt.
    """

    def __init__(
        self,
        path: PathLike,
        heading: float | None = None,
        valid_only: bool = False,
        trusted_only: bool = False,
    ) -> None:
        super().__init__(heading, valid_only, trusted_only)
        self._path = Path(path).expanduser()
        self._is_csv = _is_csv(self._path)
        if self._path.is_file() and self._path.stat().st_size:
            self._continue(bearing_csv.HEADERS.values() if self._is_csv else ['{"version": '])
        else:
            self._append(bearing_csv.HEADERS[VERSION] if self._is_csv else "")

    def write(self, estimates: Iterable[Report]) -> None:
        """Takes frames' results, emissions, or reports of tracks."""
        now = datetime.datetime.now(datetime.timezone.utc).isoformat(timespec="milliseconds")
        lines = []
        for report in self._wanted(estimates):
            fields = {**record(report, self._heading), "logged_utc": now}
            lines += bearing_csv.lines(fields) if self._is_csv else [json.dumps(fields)]
        self._append("".join(line + "\n" for line in lines))

    def _continue(self, openings: Iterable[str]) -> None:
        known = tuple(opening.encode() for opening in openings)
        with self._path.open("rb") as file:
            if not file.read(max(map(len, known))).startswith(known):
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
    """Each frame of a log of either kind, with the keys of a JSON line.

    A frame of version 1 has no verdict, so it lacks the keys trusted, doubts and echoes. One
    of version 1 or 2 is a line's, and lacks view_deg.
    """
    source = Path(path).expanduser()
    lines = _finished_lines(text_lines(source, source.name), source)
    try:
        first = list(itertools.islice(lines, 1))
        is_json = "".join(first).lstrip().startswith("{")
        every = itertools.chain(first, lines)
        for fields in map(json.loads, every) if is_json else bearing_csv.frames(every):
            check_version(fields["version"], VERSION)
            yield fields
    except KeyError as error:
        raise ValueError(f"{source}: not a readable bearing log: it lacks {error}") from None
    except (ValueError, TypeError, RecursionError, csv.Error) as error:
        raise ValueError(f"{source}: not a readable bearing log: {error}") from None


def _is_csv(path: Path) -> bool:
    if path.suffix.lower() not in (".csv", ".jsonl", ".json"):
        raise ValueError(f"{path}: the name of a bearing log must end in .csv or .jsonl")
    return path.suffix.lower() == ".csv"


def _finished_lines(file: Iterable[str], name: Path) -> Iterator[str]:
    for number, line in enumerate(file, 1):
        cut = not line.endswith("\n") and (line[0] == "{" or not bearing_csv.is_saved_again(line))
        if cut or line.endswith("~\n"):
            log.warning("%s: line %d was never finished, and is left out", name, number)
        elif line.strip():
            yield line
