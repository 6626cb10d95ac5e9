"""A bearing log's frames as CSV: a row for each bearing, with its echo beside it."""

import csv
import itertools
import json
import logging
import re
from collections.abc import Iterable, Iterator
from typing import Any

from ...dsp import records
from ...dsp.records import FIELDS, VERSION, Field, Record
from ..tables.text import MOST_TITLES, NUMBER, check_version

log = logging.getLogger(__name__)


def _columns(field: Field) -> tuple[str, ...]:
    return field.columns or (field.key,)


_FORMS = {column: field.form for field in FIELDS for column in _columns(field)}
_COLUMNS = {
    version: tuple(column for f in FIELDS if f.since <= version for column in _columns(f))
    for version in range(1, VERSION + 1)
}
_LISTS = [field for field in FIELDS if field.is_per_source]
_OF_FRAME = [field for field in FIELDS if not field.is_per_source and field.form != records.ECHOES]
_ECHO = {f"echo_{key}": key for key in records.ECHO_KEYS[1:]}
_TEXTS = (records.TEXT, records.NAME, records.WORDS, records.SENTENCES)
HEADERS = {version: ",".join(columns) + "\n" for version, columns in _COLUMNS.items()}
# The keys of a JSON line that hold no text.
NUMERIC = {field.key for field in FIELDS if field.form not in _TEXTS}

_FORMULA = re.compile(r"'*[=+\-@]")  # a spreadsheet would evaluate a text that starts so
_OUR_ROW = re.compile(r"\d+,\d{4}-\d\d-\d\dT")
_FLOAT = re.compile(r"-?\d+(\.\d+|[.\d]*e-\d\d)")
_SHORTEST_CONFIDENCE = 14  # characters; they are written with all their digits
_GROUPED = re.compile(r"-?\d{1,3}(?P<mark>[,.'\s])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[,.]\d+)?")

# A spreadsheet writes these in its own language.
_WORDS = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"), True),
    **dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), False),
    **dict.fromkeys(("", "null"), None),
}


def lines(fields: Record) -> list[str]:
    """The rows of one frame. A second echo of a source has a row without a bearing, below it."""
    rows: list[Record] = []
    for source in range(len(fields["angles_deg"])):
        bearing = {_columns(f)[0]: fields[f.key][source] for f in _LISTS if f.key in fields}
        first, *further = [
            {column: echo[key] for column, key in _ECHO.items()}
            for echo in fields["echoes"]
            if echo["source"] == source
        ] or [{}]
        rows += [bearing | first, *further]
    frame: Record = {}
    for field in _OF_FRAME:
        values = fields[field.key] if field.form == records.VIEW else [fields.get(field.key)]
        frame.update(zip(_columns(field), values, strict=True))
    whole = [frame | row for row in rows or [{}]]
    return [",".join(_cell(form, row.get(name)) for name, form in _FORMS.items()) for row in whole]


def frames(lines: Iterable[str]) -> Iterator[Record]:
    """Each frame, with the keys of a JSON line."""
    for frame, group in itertools.groupby(_rows(iter(lines)), _frame):
        yield frame | _lists(list(group), frame)


def is_start(text: str) -> bool:
    """Whether it starts as the lines that we write do, and so is not the tail of one."""
    return bool(_OUR_ROW.match(text)) or text.startswith(HEADERS[1].rstrip())


def is_whole(line: str) -> bool:
    """Whether a row that lacks its line end has every column, and no stump of a number last."""
    cells = max((next(csv.reader([line], delimiter=mark)) for mark in ",;\t"), key=len)
    version = next((each for each in _COLUMNS if str(each) == cells[0]), VERSION)
    columns = _COLUMNS[version]
    if len(cells) != len(columns) or not re.search(r",(true|false),", line):  # from a spreadsheet
        return len(cells) >= len(columns)
    if _FORMS[columns[-1]] == records.NAME:  # in quotes even if empty, so that the row's end shows
        return bool(_OUR_ROW.match(line)) and line.endswith('"') and line.count('"') % 2 == 0
    last = [field for field in FIELDS if field.since <= version][-1]
    return bool(_OUR_ROW.match(line)) and _is_complete(last, dict(zip(columns, cells, strict=True)))


def _is_complete(field: Field, row: dict[str, str]) -> bool:
    """Whether the row's last cell, which is this field's, looks like a whole value."""
    if text := row[_columns(field)[-1]]:
        if field.key == "confidences":  # a stump of one is a number too
            return text in ("0.0", "1.0") or len(text) > _SHORTEST_CONFIDENCE
        return text in (*records.KINDS, "true", "false") or bool(_FLOAT.fullmatch(text))
    # A source's value is known to be absent only if those that come with it are too.
    fellows = [each for each in _LISTS if (each.kinds, each.since) == (field.kinds, field.since)]
    return field.is_per_source and not any(row[_columns(each)[0]] for each in fellows)


def _rows(lines: Iterator[str]) -> Iterator[Record]:
    """Each header holds for the rows below it, as where two logs were joined."""
    separator, every = _start(lines)
    names = list(_COLUMNS[VERSION])
    for cells in csv.reader(every, delimiter=separator, skipinitialspace=True):
        if header := _header(cells):
            if unread := [name for name in header if name and name not in (*names, *_FORMS)]:
                log.warning(
                    "these are not a bearing log's columns, and are not read: %s", ", ".join(unread)
                )
            names = header
        elif "".join(cells).strip():
            yield _row(names, cells)


def _start(lines: Iterator[str]) -> tuple[str, Iterator[str]]:
    """The separator and the lines below any title. Rows as we write them need no header."""
    line = ""
    for line in itertools.islice(lines, MOST_TITLES):
        for separator in ",;\t|":
            [cells] = csv.reader([line], delimiter=separator, skipinitialspace=True)
            if _header(cells) or _OUR_ROW.match(line):
                return separator, itertools.chain([line], lines)
    if line:
        raise ValueError("no line names the columns version and frame, or is a JSON object")
    return ",", lines


def _header(cells: list[str]) -> list[str] | None:
    names = ["_".join(cell.lower().replace("-", " ").split()) for cell in cells]
    return _completed(names) if "version" in names and "frame" in names else None


def _completed(names: list[str]) -> list[str]:
    """An earlier version's header gets the names of the columns that were added since."""
    newest = _COLUMNS[VERSION]
    known = [name for name in names if name in newest]
    if len(set(known)) < len(known):
        raise ValueError(f"the column {max(known, key=known.count)} stands twice")
    if tuple(known) != newest[: len(known)]:
        return names
    end, added = names.index(known[-1]), iter(newest[len(known) :])
    return [*names[:end], *(name or next(added, "") for name in names[end:]), *added]


def _cell(form: records.Form, value: Any) -> str:
    if form == records.SENTENCES and value:
        text = " | ".join(" ".join(each.replace("|", "/").split()) for each in value)
        return _quoted(text)
    if form == records.NAME:
        return _quoted(value or "")
    if isinstance(value, list):
        return " ".join(value)
    return "" if value is None else json.dumps(value).strip('"')


def _quoted(text: str) -> str:
    return '"' + as_text(text).replace('"', '""') + '"'


def as_text(text: str) -> str:
    """With an apostrophe in front, if a spreadsheet would take it for a formula."""
    return "'" * bool(_FORMULA.match(text)) + text


def _ungrouped(text: str) -> str:
    """A number without the marks between its thousands, if they cannot be a decimal mark."""
    grouped = _GROUPED.fullmatch(text)
    if grouped and (grouped["mark"] not in ",." or len(re.findall("[,.]", text)) > 1):
        return text.replace(grouped["mark"], "")
    return text


def _value(column: str, text: str) -> Any:
    form = _FORMS[column]
    if form == records.WORDS:
        return records.checked_words(text.lower().split())
    if form in _TEXTS and _FORMULA.match(text):
        text = text.removeprefix("'")
    if form == records.NAME:
        return text or None
    if form == records.SENTENCES:
        return text.split(" | ") if text else []
    if form == records.TEXT:
        return text.lower() if column == "kind" else text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    number = text.replace(",", ".").replace("\N{MINUS SIGN}", "-")
    if not NUMBER.fullmatch(number) or (column == "frame" and re.search(r"\.\d{3}$", number)):
        raise ValueError(f"{text!r} is not a value for {column}")
    whole = re.fullmatch(r"([+-]?\d+)(\.0*)?", number)
    return int(whole[1]) if whole and form in (records.WHOLE, records.IDS) else float(number)


def _row(names: list[str], cells: list[str]) -> Record:
    """Columns that the user added are passed over."""
    pairs = list(itertools.zip_longest(names, map(str.strip, cells), fillvalue=""))
    texts = {
        name: text if name == "station" else _ungrouped(text)
        for name, text in pairs
        if name in _COLUMNS[VERSION]
    }
    row = {name: _value(name, text) for name, text in texts.items()}
    check_version(row["version"], VERSION)
    columns = _COLUMNS[int(row["version"])]
    later = [text for name, text in texts.items() if name not in columns]
    if any(later) or any(cells[len(names) :]):
        raise ValueError(f"a row has {len(cells)} values, for {len(columns)} columns")
    numbers = "".join(text for name, text in texts.items() if isinstance(row[name], float))
    if "," in numbers and "." in numbers:
        raise ValueError(f"frame {row['frame']} has both points and commas in its numbers")
    return row


def _frame(row: Record) -> Record:
    frame = {}
    for field in _OF_FRAME:
        if field.since > row["version"]:
            break
        if field.is_sparse or records.FRAME not in field.kinds:
            if row.get(field.key) is not None:
                frame[field.key] = row[field.key]
        elif field.form == records.VIEW:
            frame[field.key] = list(records.checked_view([row[name] for name in field.columns]))
        elif field.key in ("trusted", "finished") and not isinstance(row[field.key], bool):
            raise ValueError(f"{field.key} must be true or false, in frame {row['frame']}")
        else:
            frame[field.key] = row[field.key]
    return frame


def _lists(rows: list[Record], frame: Record) -> Record:
    version, kinds = frame["version"], {records.FRAME, frame.get("kind")}
    bearings, echoes = [], []
    for row in rows:
        if row["angle_deg"] is not None:
            bearings.append(row)
        if version > 1 and row["echo_angle_deg"] is not None:
            if not bearings:
                raise ValueError(f"an echo has no source, in frame {row['frame']}")
            echo = {key: row[column] for column, key in _ECHO.items()}
            echoes.append({"source": len(bearings) - 1, **echo})
    known = {}
    for field in _LISTS:
        values = [row.get(_columns(field)[0]) for row in bearings]
        is_due = field.since <= version and kinds & set(field.kinds) and not field.is_sparse
        if is_due or records.is_known(values):
            known[field.key] = values
    return known | {"echoes": echoes} if version > 1 else known
