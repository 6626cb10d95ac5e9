"""What SigMF metadata say of a recording, with the spatial extension; and the reverse."""

import contextlib
import dataclasses
import datetime
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from ..dsp import checks, limits
from ..dsp.geometry import LinearArray
from .raw import SampleType
from .recording import Capture, Recording, Time

Fields = dict[str, Any]

EXTENSIONS = [
    {"name": "spatial", "version": "1.1.0", "optional": True},
    {"name": "coprime", "version": "1.0.0", "optional": True},
]
GAP = "coprime:gap"
GEOMETRY = "spatial:element_geometry"

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.timezone.utc)
_CALENDAR_TIMES = 10**9  # seconds. A radio's clock that shows less counts from its power-up.


class Layout(NamedTuple):
    datatype: SampleType
    channels: int
    dataset: str | None
    header: int
    trailer: int
    channel_index: int | None


@contextlib.contextmanager
def blamed_on(name: str) -> Iterator[None]:
    """Turns whatever wrong metadata cause into one error that names their file."""
    try:
        yield
    except KeyError as error:
        raise ValueError(f"{name}: {error} is missing") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    except (TypeError, AttributeError, IndexError, OverflowError) as error:
        raise ValueError(f"{name}: not laid out as SigMF metadata ({error})") from None


def read_layout(document: Fields) -> Layout:
    fields = document["global"]
    headers = [_count(capture, "core:header_bytes") for capture in document.get("captures") or [{}]]
    if any(headers[1:]):
        raise ValueError("headers between the captures (core:header_bytes) are not supported")
    channels = fields.get("core:num_channels", 1)
    dataset = fields.get("core:dataset")
    return Layout(
        SampleType(fields["core:datatype"]),
        checks.whole("core:num_channels", channels, 1, limits.RECORDING_CHANNELS),
        dataset and _file_name(dataset),
        headers[0],
        _count(fields, "core:trailing_bytes"),
        _count(fields, "spatial:channel_index") if "spatial:channel_index" in fields else None,
    )


def read_collection(document: Fields) -> tuple[list[str], Any]:
    """The names of the recordings, and the geometry if there is one."""
    fields = document["collection"]
    streams = fields["core:streams"]
    checks.whole("the number of core:streams", len(streams), 1, limits.RECORDING_CHANNELS)
    names = [stream[0] if isinstance(stream, list) else stream["name"] for stream in streams]
    return [_file_name(name) for name in names], fields.get(GEOMETRY)


def described(recording: Recording, document: Fields) -> Recording:
    """The recording with its rate, captures, heading and antennas."""
    fields, segments = document["global"], document.get("captures") or [{}]
    rate = fields.get("core:sample_rate")
    rate = None if rate is None else checks.positive("core:sample_rate", rate)
    first = segments[0]

    points = _points(first.get(GEOMETRY))
    if len(points) > recording.channels:  # those of the whole array
        points = points[_count(fields, "spatial:channel_index") :][: recording.channels]
    if points and len(points) != recording.channels:
        raise ValueError(f"{GEOMETRY} has {len(points)} points for {recording.channels} channels")
    phase = checks.number("spatial:phase_offset", first.get("spatial:phase_offset", 0))
    heading = first.get("spatial:aperture_bearing", {}).get("azimuth")
    heading = first.get("spatial:aperture_azimuth") if heading is None else heading
    return dataclasses.replace(
        recording,
        parts=tuple(
            dataclasses.replace(part, point=points[part.row] if points else None, phase_deg=phase)
            for part in recording.parts
        ),
        sample_rate=rate,
        captures=_captures(segments, _count(fields, "core:offset"), rate),
        heading=None if heading is None else checks.number("spatial:aperture_azimuth", heading),
    )


def with_collection_geometry(recording: Recording, geometry: Any) -> Recording:
    """Places the antennas that their own recordings did not."""
    points = _points(geometry)
    if not points or all(part.point for part in recording.parts):
        return recording
    if len(points) != recording.channels:
        raise ValueError(f"{GEOMETRY} has {len(points)} points for {recording.channels} channels")
    pairs = zip(recording.parts, points, strict=True)
    parts = tuple(dataclasses.replace(part, point=part.point or point) for part, point in pairs)
    return dataclasses.replace(recording, parts=parts)


def geometry_fields(array: LinearArray, frequency: float | None) -> list[Fields]:
    """The antennas along -y. Without a frequency, an array in wavelengths has no size."""
    if not array.frequency and frequency:
        array = LinearArray(array.positions, array.spacing, frequency=frequency)
    unit = array.spacing_m
    return [{"point": [0, -p * unit, 0]} if unit else {"unknown": True} for p in array.positions]


def capture_fields(capture: Capture, rate: float | None) -> Fields:
    fields: Fields = {"core:sample_start": capture.start}
    if capture.frequency:
        fields["core:frequency"] = capture.frequency
    if capture.time and capture.time[0] >= _CALENDAR_TIMES:
        seconds, nanoseconds = divmod(capture.time[0] * 10**9 + round(capture.time[1] * 1e9), 10**9)
        moment = _EPOCH + datetime.timedelta(seconds=seconds)
        fields["core:datetime"] = f"{moment:%Y-%m-%dT%H:%M:%S}.{nanoseconds:09d}Z"
    elif capture.time and rate:
        fields["core:global_index"] = max(round(sum(capture.time) * rate), 0)
    if capture.gap:
        fields[GAP] = True
    return fields


def _captures(segments: Sequence[Fields], offset: int, rate: float | None) -> tuple[Capture, ...]:
    captures = [Capture()]
    anchor: tuple[int, Time] = (0, (0, 0.0))  # an index in the radio's own stream, and its time
    lost = 0  # samples of that stream that are not in the file
    for segment in segments:
        start = max(_count(segment, "core:sample_start") - offset, 0)
        if start < captures[-1].start:
            raise ValueError("the captures are not in the order of core:sample_start")
        if "core:global_index" in segment:
            lost = _count(segment, "core:global_index") - start
        time = None
        if "core:datetime" in segment:
            time = _parse_time(segment["core:datetime"])
            anchor = (start + lost, time)
        elif rate:
            time = (anchor[1][0], anchor[1][1] + (start + lost - anchor[0]) / rate)
        frequency = checks.number("core:frequency", segment.get("core:frequency", 0))
        gap = segment.get(GAP, False)
        if not isinstance(gap, bool):
            raise ValueError(f"{GAP} should be true or false, not {gap!r}")
        if start == captures[-1].start:
            gap |= captures.pop().gap
        captures.append(Capture(start, time, frequency if frequency > 0 else None, gap))
    return tuple(captures)


def _parse_time(text: Any) -> Time:
    match = re.fullmatch(
        r"([-\d]{10}[Tt ][:\d]{8})(\.\d+)?([Zz]|[+-]\d\d:\d\d)?", str(text).strip()
    )
    if not match:
        raise ValueError(f"core:datetime should be like 2024-05-17T09:30:00.25Z, not {text!r}")
    zone = "+00:00" if (match[3] or "Z") in "Zz" else match[3]
    moment = datetime.datetime.fromisoformat(match[1] + zone)
    return math.floor((moment - _EPOCH).total_seconds()), float(match[2] or 0)


def _points(geometry: Any) -> list[tuple[float, ...] | None]:
    checks.whole(f"the length of {GEOMETRY}", len(geometry or ()), high=limits.RECORDING_CHANNELS)
    points: list[tuple[float, ...] | None] = []
    for element in geometry or ():
        point = (
            None if element.get("unknown") else tuple(checks.numbers(GEOMETRY, element["point"]))
        )
        if point is not None and len(point) != 3:
            raise ValueError(f"a point of {GEOMETRY} should be [x, y, z], not {element['point']}")
        points.append(point)
    return points


def _count(fields: Fields, key: str) -> int:
    return checks.whole(key, fields.get(key, 0), 0)


def _file_name(name: str) -> str:
    """Metadata may name only files beside them."""
    if PureWindowsPath(name).name != name or name == "..":
        raise ValueError(f"{name!r} should be the name of a file in the same folder")
    return name
