"""The keys of results. This table gives their dictionary, message, JSON and CSV forms.

To add a key, give it a row at the end of ``FIELDS`` with the next version of the bearing log, and
an attribute in the result.
"""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from . import checks
from .echo import Echo

Record = dict[str, Any]

FRAME, EMISSION, TRACKS, EVENT, OUTAGE = KINDS = "frame", "emission", "tracks", "event", "outage"
ECHO_KEYS = ("source", "angle_deg", "gain_db", "phase_deg")
_LONGEST_NAME = 100


def checked_words(doubts: Any) -> list[str]:
    """A word that only a later release knows is kept: it still speaks against the frame."""
    if not isinstance(doubts, list | tuple) or not all(
        isinstance(word, str) and re.fullmatch("[a-z_0-9]+", word) for word in doubts
    ):
        raise ValueError(f"doubts must be a list of words, not {doubts!r}")
    return list(doubts)


def checked_view(view: Any) -> tuple[float, float]:
    ends = checks.numbers("view_deg", view, -540, 540)
    if len(ends) != 2 or not 0 < ends[1] - ends[0] <= 360:
        raise ValueError(f"view_deg must be a lower and a higher angle, not {view!r}")
    return float(ends[0]), float(ends[1])


def checked_name(name: Any) -> str:
    """A station's. It goes into lines of text, so it must keep to one."""
    if not (isinstance(name, str) and name.isprintable() and len(name) <= _LONGEST_NAME):
        raise ValueError(
            f"a station's name must be one line of at most {_LONGEST_NAME} characters, not {name!r}"
        )
    return name.strip()


def _echo_as_dict(echo: Echo) -> dict[str, float]:
    values = int(echo.source), float(echo.angle), float(echo.gain_db), float(echo.phase_deg)
    return dict(zip(ECHO_KEYS, values, strict=True))


def _echo_from_dict(fields: Any) -> Echo:
    if not isinstance(fields, dict) or not fields.keys() >= set(ECHO_KEYS):
        raise ValueError(f"an echo must have {', '.join(ECHO_KEYS)}, not {fields!r}")
    source, *numbers = (fields[key] for key in ECHO_KEYS)
    return Echo(checks.whole("an echo's source", source), *numbers)


def finite_or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _number(value: Any) -> float:
    return math.nan if value is None else float(value)


class Form(NamedTuple):
    """How an attribute becomes plain values for JSON, and comes back. Unknown numbers are None."""

    name: str
    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


WHOLE = Form("whole", int, int)
NUMBER = Form("number", finite_or_none, _number)
OPTIONAL = Form(
    "optional", lambda v: finite_or_none(_number(v)), lambda v: finite_or_none(_number(v))
)
FLAG = Form("flag", bool, bool)
TEXT = Form("text", str, str)
NAME = Form("name", lambda name: name or None, lambda name: checked_name(name or ""))
WORDS = Form("words", list, lambda words: tuple(checked_words(words)))
SENTENCES = Form("sentences", list, lambda texts: tuple(map(str, texts)))
VIEW = Form("view", list, checked_view)
ECHOES = Form(
    "echoes",
    lambda each: list(map(_echo_as_dict, each)),
    lambda each: tuple(map(_echo_from_dict, each)),
)
# These two have a value for each source.
NUMBERS = Form(
    "numbers", lambda each: [OPTIONAL.write(v) for v in each], lambda each: np.array(each, float)
)
IDS = Form("ids", list, NUMBERS.read)


class Field(NamedTuple):
    """A key of a record.

    Attributes:
        since: the first version of the bearing log that has it.
        attribute: of the result, if that has another name; None if the log or the kind adds it.
        columns: in CSV, if it has other names there.
        kinds: of the records that have it. Those of a frame are in every kind.
        is_derived: whether it follows from the others, and so is not read back.
        is_sparse: whether it is left out when nothing of it is known.
    """

    key: str
    form: Form
    since: int
    attribute: str | None = ""
    columns: tuple[str, ...] = ()
    kinds: tuple[str, ...] = (FRAME,)
    is_derived: bool = False
    is_sparse: bool = False

    @property
    def name(self) -> str:
        return self.attribute or self.key

    @property
    def is_per_source(self) -> bool:
        return self.form in (NUMBERS, IDS)


def _of_tracks(key: str, attribute: str, column: str) -> Field:
    return Field(key, NUMBERS, 4, attribute, (column,), (TRACKS,), is_sparse=True)


# In the order of the CSV columns. A version only adds columns on the right, so that its rows can
# stand under an earlier one's header.
FIELDS = (
    Field("version", WHOLE, 1, None),
    Field("logged_utc", TEXT, 1, None),
    Field("frame", WHOLE, 1),
    Field("time", OPTIONAL, 1),
    Field("frequency", OPTIONAL, 1),
    Field("valid", FLAG, 1, is_derived=True),
    Field("noise_power", NUMBER, 1),
    Field("fit", NUMBER, 1),
    Field("calibration_stale", FLAG, 1),
    Field("angles_deg", NUMBERS, 1, "angles", ("angle_deg",)),
    Field("stds_deg", NUMBERS, 1, "stds", ("std_deg",)),
    Field("powers", NUMBERS, 1, "powers", ("power",)),
    Field("compass_deg", NUMBERS, 1, None, is_sparse=True),
    Field("compass_behind_deg", NUMBERS, 1, None, is_sparse=True),
    Field("trusted", FLAG, 2, is_derived=True),
    Field("doubts", WORDS, 2),
    Field("finished", FLAG, 2),
    Field("echoes", ECHOES, 2, columns=tuple(f"echo_{key}" for key in ECHO_KEYS[1:])),
    Field("elevations_deg", NUMBERS, 3, "elevations", ("elevation_deg",), is_sparse=True),
    Field(
        "elevation_stds_deg", NUMBERS, 3, "elevation_stds", ("elevation_std_deg",), is_sparse=True
    ),
    Field("view_deg", VIEW, 3, "view", ("view_low_deg", "view_high_deg")),
    *(
        Field(key, NUMBER, 4, kinds=(EMISSION, EVENT, OUTAGE))
        for key in ("offset", "bandwidth", "start", "duration")
    ),
    Field("snr_db", NUMBER, 4, kinds=(EMISSION, EVENT)),
    Field("tracks", IDS, 4, "id", ("track",), (TRACKS,)),
    _of_tracks("rates_deg_s", "rate", "rate_deg_s"),
    _of_tracks("rate_stds_deg_s", "rate_std", "rate_std_deg_s"),
    _of_tracks("frequencies", "frequency", "track_frequency"),
    _of_tracks("offsets", "offset", "track_offset"),
    _of_tracks("silences", "silence", "silence"),
    Field("heading_deg", OPTIONAL, 5, "heading", is_sparse=True),
    Field("reasons", SENTENCES, 5),
    Field("kind", TEXT, 5, None),
    Field("k_factors_db", NUMBERS, 6, columns=("k_factor_db",)),
    Field("confidences", NUMBERS, 6, columns=("confidence",)),
    Field("latitude", OPTIONAL, 7, is_sparse=True),
    Field("longitude", OPTIONAL, 7, is_sparse=True),
    Field("station", NAME, 7, is_sparse=True),
    Field("moved_deg", NUMBER, 8, "moved", kinds=(EVENT,)),
    Field("skipped", WHOLE, 8, kinds=(OUTAGE,)),
    Field("cause", NAME, 8, kinds=(OUTAGE,)),
)
VERSION = FIELDS[-1].since
OWN_FIELDS = {
    kind: [field for field in FIELDS if kind in field.kinds and field.attribute is not None]
    for kind in KINDS
}


def record_of(kind: str, value_of: Callable[[str], Any]) -> Record:
    """The keys that are this kind's own, from a function that gives each attribute."""
    record: Record = {"kind": kind}
    for field in OWN_FIELDS[kind]:
        value = field.form.write(value_of(field.name))
        if not field.is_sparse or is_known(value):
            record[field.key] = value
    return record


def attributes_in(record: Record, kind: str) -> dict[str, Any]:
    """The inverse, as far as the record has those keys."""
    return {
        field.name: field.form.read(record[field.key])
        for field in OWN_FIELDS[kind]
        if field.key in record and not field.is_derived
    }


def required_in(record: Record, kind: str) -> dict[str, Any]:
    """The same for a kind that is nothing without all of its own keys."""
    for field in OWN_FIELDS[kind]:
        if field.form != NAME:
            checks.number(field.key, record.get(field.key))
    return attributes_in(record, kind)


def is_known(value: Any) -> bool:
    return any(each is not None for each in (value if isinstance(value, list) else [value]))


def kind_of(record: Record) -> str:
    """Before version 5 of the log, only its other keys tell."""
    guess = TRACKS if "tracks" in record else EMISSION if "snr_db" in record else FRAME
    return checks.choice("kind", record.get("kind", guess), KINDS)
