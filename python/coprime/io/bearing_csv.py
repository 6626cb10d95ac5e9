"""A bearing log's frames as CSV: a row for each bearing, with its echo beside it."""

import csv
import itertools
import json
from collections.abc import Iterable, Iterator
from typing import Any

from ..dsp.estimation.estimates import checked_view, checked_words
from .text import check_version

Fields = dict[str, Any]

_FRAME = (
    *("version", "logged_utc", "frame", "time", "frequency"),
    *("valid", "noise_power", "fit", "calibration_stale"),
)
_VERDICT = ("trusted", "doubts", "finished")
# The columns that stand for JSON's lists, and their keys there.
_BEARING = {
    "angle_deg": "angles_deg",
    "std_deg": "stds_deg",
    "power": "powers",
    "compass_deg": "compass_deg",
    "compass_behind_deg": "compass_behind_deg",
}
_ECHO = {"echo_angle_deg": "angle_deg", "echo_gain_db": "gain_db", "echo_phase_deg": "phase_deg"}
_ELEVATION = {"elevation_deg": "elevations_deg", "elevation_std_deg": "elevation_stds_deg"}
_VIEW = ("view_low_deg", "view_high_deg")
_ALWAYS = ("angles_deg", "stds_deg", "powers")  # the other lists are left out if they are unknown

# A version only adds columns on the right, so its rows can stand under an earlier one's header.
_COLUMNS = {1: (*_FRAME, *_BEARING), 2: (*_FRAME, *_BEARING, *_VERDICT, *_ECHO)}
_COLUMNS[3] = (*_COLUMNS[2], *_ELEVATION, *_VIEW)
_NEWEST = max(_COLUMNS)
HEADERS = {version: ",".join(columns) + "\n" for version, columns in _COLUMNS.items()}


def lines(fields: Fields) -> list[str]:
    """The rows of one frame. A second echo of a source has a row without a bearing, below it."""
    rows: list[Fields] = []
    for source in range(len(fields["angles_deg"])):
        lists = (_BEARING | _ELEVATION).items()
        bearing = {column: fields[key][source] for column, key in lists if key in fields}
        first, *further = [
            {column: echo[key] for column, key in _ECHO.items()}
            for echo in fields["echoes"]
            if echo["source"] == source
        ] or [{}]
        rows += [bearing | first, *further]
    frame = {column: fields[column] for column in (*_FRAME, *_VERDICT)}
    frame.update(zip(_VIEW, fields["view_deg"], strict=True))
    return [",".join(map(_cell, map((frame | row).get, _COLUMNS[_NEWEST]))) for row in rows or [{}]]


def frames(lines: Iterable[str]) -> Iterator[Fields]:
    """Each frame, with the keys of a JSON line."""
    table = csv.reader(lines)
    names = next(table, [])
    while names and not names[-1]:  # a spreadsheet pads the header to the longest row
        names.pop()
    if tuple(names) == _COLUMNS[_NEWEST][: len(names)]:
        names = list(_COLUMNS[_NEWEST])
    rows = (_row(names, cells) for cells in table)
    for frame, group in itertools.groupby(rows, _frame):
        yield frame | _lists(list(group), frame["version"])


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(value)
    return "" if value is None else json.dumps(value).strip('"')


def _value(column: str, text: str) -> Any:
    if column == "doubts":
        return checked_words(text.lower().split())
    return text if column == "logged_utc" else json.loads(text.strip().lower() or "null")


def _row(names: list[str], cells: list[str]) -> Fields:
    padded = itertools.chain(cells, itertools.repeat(""))
    row = {name: _value(name, text) for name, text in zip(names, padded, strict=False)}
    check_version(row["version"], _NEWEST)
    width = len(_COLUMNS[int(row["version"])]) if tuple(names) == _COLUMNS[_NEWEST] else len(names)
    if any(cells[width:]):
        raise ValueError(f"a row has {len(cells)} values, for {width} columns")
    return row


def _frame(row: Fields) -> Fields:
    if row["version"] == 1:
        return {column: row[column] for column in _FRAME}
    for column in ("trusted", "finished"):
        if not isinstance(row[column], bool):
            raise ValueError(f"{column} must be true or false, in frame {row['frame']}")
    frame = {column: row[column] for column in (*_FRAME, *_VERDICT)}
    if row["version"] > 2:
        frame["view_deg"] = list(checked_view([row[column] for column in _VIEW]))
    return frame


def _lists(rows: list[Fields], version: int) -> Fields:
    bearings, echoes = [], []
    for row in rows:
        if row["angle_deg"] is not None:
            bearings.append(row)
        if version > 1 and row["echo_angle_deg"] is not None:
            if not bearings:
                raise ValueError(f"an echo has no source, in frame {row['frame']}")
            echo = {key: row[column] for column, key in _ECHO.items()}
            echoes.append({"source": len(bearings) - 1, **echo})
    columns = (_BEARING | _ELEVATION).items()
    lists = {key: [row.get(column) for row in bearings] for column, key in columns}
    known = {key: each for key, each in lists.items() if key in _ALWAYS or set(each) - {None}}
    return known | {"echoes": echoes} if version > 1 else known
