"""Logs of bearings, as CSV or as JSON lines."""

import contextlib
import csv
import datetime
import errno
import fcntl
import itertools
import json
import logging
import math
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...dsp import checks
from ...dsp.arrays.compass import compass_bearings, is_mirrored
from ...dsp.band.outages import Outage
from ...dsp.records import VERSION
from ...dsp.reports import Report, estimate_of
from ..files import PathLike, checked_size, naming, unused_name
from ..tables.text import AS_CODE_PAGE, MAX_LINE, check_version, encoding_of
from . import bearing_csv
from .bearing_table import table_lines

log = logging.getLogger(__name__)


def record(report: Report, heading: float | None) -> dict[str, Any]:
    """A result as a line of JSON has it, with compass bearings if the heading is known."""
    estimate, fields = estimate_of(report), {"version": VERSION, **report.as_dict()}
    if heading is not None:
        fields["heading_deg"] = heading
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
            is_good = estimate.trusted if self._trusted_only else estimate.valid
            if (
                is_good
                or not (self._trusted_only or self._valid_only)
                or isinstance(report, Outage)
            ):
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

    The file may be moved away meanwhile, and other processes may write to it too.

    Args:
        path: ends in .csv, or in .jsonl for JSON lines. An existing log is continued, and
            its lines stay as they are; any other file is refused.
        heading: where the angle 0 points, in degrees clockwise from north; None if not known.
        valid_only: leave out frames without a bearing.
        trusted_only: leave out those too, and frames with a doubt. Outages always stay.
        rotate: "day", or a size in bytes or as "10M". At midnight UTC, or before it would grow
            beyond that, the log is renamed with the time of its last line, and a new one begins.
    """

    def __init__(
        self,
        path: PathLike,
        heading: float | None = None,
        valid_only: bool = False,
        trusted_only: bool = False,
        rotate: float | str | None = None,
    ) -> None:
        super().__init__(heading, valid_only, trusted_only)
        self._is_daily = str(rotate).lower() in ("day", "daily")
        self._most = math.inf
        if rotate and not self._is_daily:
            self._most = checked_size("the rotation, if it is not day,", rotate)
            checks.number("the size in bytes at which a log rotates", self._most, 1000)
        self._path = Path(path).expanduser()
        self._is_csv = _is_csv(self._path)
        self._header = bearing_csv.HEADERS[VERSION] if self._is_csv else ""
        self._append("")

    def write(self, estimates: Iterable[Report]) -> None:
        """Takes frames' results, emissions, events, outages, or reports of tracks."""
        now = datetime.datetime.now(datetime.timezone.utc).isoformat(timespec="milliseconds")
        lines = []
        for report in self._wanted(estimates):
            fields = {**record(report, self._heading), "logged_utc": now}
            lines += bearing_csv.lines(fields) if self._is_csv else [json.dumps(fields)]
        self._append("".join(line + "\n" for line in lines))

    def _append(self, text: str) -> None:
        mode = "ab" if self._path.is_fifo() else "a+b"
        with naming(self._path), self._path.open(mode, buffering=0) as file:
            with contextlib.suppress(OSError):  # some network file systems have no locks
                fcntl.flock(file, fcntl.LOCK_EX)
            size = (status := os.fstat(file.fileno())).st_size
            content = ((self._joint(file.fileno(), size) if size else self._header) + text).encode()
            if text and self._has_rotated(status, len(content)):
                return self._append(text)
            if not file.seekable():  # a pipe is always empty
                self._header = ""
            try:
                while content:
                    content = content[file.write(content) :]
            except OSError:
                with contextlib.suppress(OSError):
                    file.truncate(size)  # leave no half line
                raise

    def _has_rotated(self, status: os.stat_result, more: int) -> bool:
        """If that is due, unless another writer has just done it."""
        last = datetime.datetime.fromtimestamp(status.st_mtime, datetime.timezone.utc)
        is_old = self._is_daily and last.date() != datetime.datetime.now(last.tzinfo).date()
        if status.st_size <= len(self._header) or not (
            is_old or status.st_size + more > self._most
        ):
            return False
        path = self._path.resolve()
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(status, path.stat()):
                path.rename(unused_name(path.with_stem(f"{path.stem}-{last:%Y%m%dT%H%M%SZ}")))
        return True

    def _joint(self, descriptor: int, size: int) -> str:
        """What must stand between the log that is there and a new line."""
        openings = bearing_csv.HEADERS.values() if self._is_csv else ['{"version": ']
        known = tuple(opening.encode() for opening in openings)
        if not os.pread(descriptor, max(map(len, known)), 0).startswith(known):
            advice = "already exists and is not a bearing log; choose another name"
            raise FileExistsError(errno.EEXIST, advice, str(self._path))
        if os.pread(descriptor, 1, size - 1) == b"\n":
            return ""
        last = os.pread(descriptor, MAX_LINE, max(size - MAX_LINE, 0)).rpartition(b"\n")[2]
        # A line that a power cut left unfinished is marked, so that it cannot pass for whole.
        return "\n" if _is_whole(last.decode(errors="replace")) else "~\n"


def read_bearing_log(path: PathLike) -> Iterator[dict[str, Any]]:
    """Each frame of a log of either kind, with the keys of a JSON line.

    A frame of version 1 has no verdict, so it lacks the keys trusted, doubts and echoes. One
    of version 1 or 2 is a line's, and lacks view_deg.
    """
    source = Path(path).expanduser()
    lines = _finished_lines(source)
    try:
        first = list(itertools.islice(lines, 1))
        is_json = "".join(first).lstrip().startswith("{")
        every = itertools.chain(first, lines)
        for fields in map(_from_json, every) if is_json else bearing_csv.frames(every):
            check_version(fields["version"], VERSION)
            yield fields
    except KeyError as error:
        raise ValueError(f"{source}: not a readable bearing log: it lacks {error}") from None
    except (ValueError, TypeError, RecursionError, csv.Error) as error:
        raise ValueError(f"{source}: not a readable bearing log: {error}") from None


def _from_json(line: str) -> dict[str, Any]:
    try:
        fields = json.loads(line)
    except json.JSONDecodeError as error:
        near = line[max(error.pos - 20, 0) : error.pos + 20].strip()
        raise ValueError(f"not valid JSON at {near!r}: {error.msg}") from None
    for key in bearing_csv.NUMERIC.intersection(fields):
        for value in fields[key] if isinstance(fields[key], list) else [fields[key]]:
            if isinstance(value, str):
                raise ValueError(f"{value!r} is not a value for {key}")
    return fields


def _is_csv(path: Path) -> bool:
    if path.suffix.lower() not in (".csv", ".jsonl", ".json"):
        raise ValueError(f"{path}: the name of a bearing log must end in .csv or .jsonl")
    return path.suffix.lower() == ".csv"


def _is_whole(line: str) -> bool:
    """Whether a line that lacks its end holds all of a record."""
    try:
        return (
            "version" in json.loads(line)
            if line.lstrip().startswith("{")
            else bearing_csv.is_whole(line)
        )
    except (ValueError, TypeError, RecursionError, csv.Error):
        return False


def _finished_lines(path: Path) -> Iterator[str]:
    for number, line in enumerate(_lines(path), 1):
        if line.endswith("\n") and not line.endswith("~\n") and "\0" not in line:
            yield from filter(str.strip, [line])
            continue
        for part in filter(str.strip, line.rstrip("~\n").split("\0")):
            has_start = line.startswith(part) or "{" in part or bearing_csv.is_start(part)
            if has_start and _is_whole(part):
                yield part + "\n"
            else:
                log.warning("%s: line %d was never finished, and is left out", path, number)
        if "\0" in line:
            log.warning("%s: line %d has zeros in place of records", path, number)


def _lines(path: Path) -> Iterator[str]:
    """A run of zeros, as a power cut leaves, is shortened to one."""
    with path.open("rb") as start:
        encoding = encoding_of(start.read(4).removeprefix(bytes(4)))
    with path.open(encoding=encoding, errors=AS_CODE_PAGE) as file:
        line = ""
        while piece := file.readline(MAX_LINE):
            line = re.sub("\0+", "\0", line + piece.strip("\ufeff\x1a"))
            if len(line) >= MAX_LINE:
                raise ValueError("not a text file, or one with too long a line")
            if line.endswith("\n"):
                yield line
                line = ""
        yield line
