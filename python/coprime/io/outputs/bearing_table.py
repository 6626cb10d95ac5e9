"""Results as a table for people to read."""

import datetime
import math
from collections.abc import Iterator, Sequence
from typing import Any

from ...dsp.arrays.compass import compass_bearings, is_mirrored
from ...dsp.band.emissions import Emission, Event
from ...dsp.band.history import Entry
from ...dsp.band.outages import CAUSES, Outage
from ...dsp.band.transmitters import Transmitter
from ...dsp.records import finite_or_none
from ...dsp.reports import Report, estimate_of
from ...dsp.tracking.tracks import Track, TrackReport
from ..recordings.timing import CALENDAR_TIMES

_REPORT_VERSION = 1
_DAY, _LAST_DATE = 86400, 1e11  # seconds
_SEEN_SILENCE = 0.5  # seconds. A shorter one is the wait for the next frame.


def table_lines(report: Report, heading: float | None, header: bool) -> Iterator[str]:
    """A row for each bearing, below the names of the columns if ``header``.

    A frame's doubts follow its first row, and an elevation, an echo or a track follows the row of
    its source.
    """
    if isinstance(report, Outage):
        yield f" {clock_text(report.start, False)}  {outage_text(report)} ({report.duration:.2f} s)"
        return
    estimate, columns = estimate_of(report), _frame_columns(report)
    has_k_factors = report is estimate  # the rows of emissions and tracks have no room
    widths = [max(9, len(name), len(text)) for name, text in columns.items()]
    if header:
        names = "".join(f" {name:>{width}}" for name, width in zip(columns, widths, strict=True))
        names += f"  angle (deg)  std (deg)      power{_compass_names(heading, estimate.view)}"
        yield f"{names}  confidence" + "  K (dB)" * has_k_factors

    frame = "".join(f" {text:>{n}}" for text, n in zip(columns.values(), widths, strict=True))
    notes = f"  doubts: {', '.join(estimate.doubts)}" if estimate.doubts else ""
    if not estimate.valid:
        nothing = "no source" if estimate.noise_power >= 0 else "invalid samples"
        yield f"{frame}    {'no track' if isinstance(report, TrackReport) else nothing}{notes}"
    bearings = zip(estimate.angles, estimate.stds, estimate.powers, strict=True)
    for source, (angle, std, power) in enumerate(bearings):
        row = f"{frame} {angle:12.2f} {std:10.3f} {power:10.3g}"
        row += _compass(angle, heading, estimate.view) + _confidence(estimate.confidences[source])
        if has_k_factors:
            row += f" {_if_known(estimate.k_factors_db[source], '.1f'):>7}"
        if math.isfinite(elevation := estimate.elevations[source]):
            row += f"  elevation: {elevation:.2f} deg, std {estimate.elevation_stds[source]:.2f}"
        if isinstance(report, TrackReport):
            row += _track(report.tracks[source])
        if isinstance(report, Event) and report.moved:
            row += f"  moved {report.moved:+.0f} deg"
        echoes = (echo for echo in estimate.echoes if echo.source == source)
        yield (
            row + notes + "".join(f"  echo: {e.angle:.2f} deg, {e.gain_db:.1f} dB" for e in echoes)
        )
        frame, notes = " " * len(frame), ""


def outage_text(outage: Outage) -> str:
    text, hertz = CAUSES.get(outage.cause, outage.cause), outage.estimate.frequency
    if outage.skipped:
        return f"{text}: up to {outage.skipped} in a frame"
    return text + (f", to {hertz / 1e6:.4f} MHz" if hertz and outage.cause == "retune" else "")


def transmitter_lines(
    rows: Sequence[Transmitter], heading: float | None, header: bool = True
) -> Iterator[str]:
    """A row for each transmitter, with the doubts of its emissions and how many had each."""
    for row in rows:
        pointing = row.heading if heading is None else heading
        name, frequency = _frequency(row.frequency, row.is_absolute)
        if header:
            names = "width (kHz)  SNR (dB)  on air (s)  angle (deg)  std (deg)"
            yield f"{name:>16}  {names}{_compass_names(pointing, row.view)}  confidence"
            header = False
        line = f"{frequency:>16} {row.bandwidth / 1e3:12.1f} {row.snr_db:9.1f} {row.on_air:11.3f}"
        line += f" {row.angle:12.2f} {row.std:10.3f}{_compass(row.angle, pointing, row.view)}"
        yield line + _confidence(row.confidence) + _remarks(row)


def entry_lines(entries: Sequence[Entry]) -> Iterator[str]:
    """The rows of a report. Dates are given if it spans more than a day."""
    times = [time for each in entries for time in (each.spans[0][0], each.spans[-1][1])]
    with_date = bool(times) and max(times) - min(times) > _DAY
    stamps = [clock_text(time, with_date) for time in times]
    width = max(map(len, [*stamps, "first heard"]))
    heard = f"  {{:>{width}}}  {{:>{width}}}".format
    for n, entry in enumerate(entries):
        row, (name, frequency) = entry.row, _frequency(entry.row.frequency, entry.row.is_absolute)
        if not n:
            names = f"{name:>16}  width (kHz)  SNR (dB){heard('first heard', 'last heard')}"
            names += "  on air (s)  transmissions  angle (deg)  std (deg)"
            yield names + _compass_names(row.heading, row.view)
        kilohertz = _if_known(row.bandwidth / 1e3 or math.nan, ".1f")  # frames have no width
        line = f"{frequency:>16} {kilohertz:>12} {row.snr_db:9.1f}"
        line += heard(*stamps[2 * n : 2 * n + 2]) + f" {entry.on_air:11.2f} {len(entry.spans):14}"
        line += f" {row.angle:12.2f} {row.std:10.3f}{_compass(row.angle, row.heading, row.view)}"
        line += f"  from {row.station}" * bool(row.station)
        if fix := entry.fix:
            line += f"  fix: {fix.latitude:.6f}, {fix.longitude:.6f} within {fix.major_m:.0f} m"
            line += f" (doubts: {', '.join(fix.doubts)})" * bool(fix.doubts)
        yield line + _remarks(row)


def entry_record(entry: Entry) -> dict[str, Any]:
    """A row of a report, ready for JSON."""
    row = entry.row
    numbers = {
        "frequency" if row.is_absolute else "offset": row.frequency,
        "bandwidth": row.bandwidth,
        "snr_db": row.snr_db,
        "first": entry.spans[0][0],
        "last": entry.spans[-1][1],
        "on_air": entry.on_air,
        "angle_deg": row.angle,
        "std_deg": row.std,
        "moved_deg": row.course.moved,
        "confidence": row.confidence,
        "compass_deg": math.nan if row.heading is None else (row.heading + row.angle) % 360,
    }
    return {
        "version": _REPORT_VERSION,
        **{key: finite_or_none(value) for key, value in numbers.items()},
        "transmissions": len(entry.spans),
        "trusted": row.trusted > 0,
        "doubts": dict(row.doubts),
        "station": row.station or None,
        "fix": entry.fix and entry.fix.as_dict(),
    }


def entry_label(entry: Entry) -> str:
    row = entry.row
    where = (
        f"{row.frequency / 1e6:.4f} MHz" if row.is_absolute else f"{row.frequency / 1e3:+.1f} kHz"
    )
    way = f"angle {row.angle:.0f}°"
    if row.heading is not None:
        way = f"compass {round(row.heading + row.angle) % 360}°"
    return f"{where}, {way}" + f" from {row.station}" * bool(row.station)


def clock_text(time: float, with_date: bool) -> str:
    """In UTC, if the radio's clock has the calendar's time."""
    if not CALENDAR_TIMES < time < _LAST_DATE:
        return f"{time:.2f} s"
    moment = datetime.datetime.fromtimestamp(round(time, 2), datetime.timezone.utc)
    clock = f"{moment:%H:%M:%S.%f}"[:-4]
    return f"{moment:%Y-%m-%d}T{clock}Z" if with_date else clock


def _remarks(row: Transmitter) -> str:
    text = f"  moved: {row.sweep[0]:.1f} to {row.sweep[1]:.1f} deg" if row.sweep else ""
    doubts = ", ".join(f"{word} in {n} of {row.emissions}" for word, n in row.doubts.most_common())
    return text + f"  doubts: {doubts}" * bool(doubts)


def _frame_columns(report: Report) -> dict[str, str]:
    estimate = estimate_of(report)
    if isinstance(report, Emission):
        name, frequency = _frequency(estimate.frequency or report.offset, bool(estimate.frequency))
        start = {"start (s)": f"{report.start:.4f}"}
        if isinstance(report, Event) and report.start > CALENDAR_TIMES:
            start = {"start (UTC)": clock_text(report.start, False)}
        return start | {
            "lasts (s)": f"{report.duration:.4f}",
            name: frequency,
            "width (kHz)": f"{report.bandwidth / 1e3:.1f}",
            "SNR (dB)": f"{report.snr_db:.1f}",
        }
    columns = {"frame": f"{estimate.frame}"}
    if estimate.time is not None:
        columns["time (s)"] = f"{estimate.time:.6f}"
    if isinstance(report, TrackReport):
        return columns
    return columns | {"noise": f"{estimate.noise_power:.3g}", "fit": f"{estimate.fit:.3f}"}


def _frequency(hertz: float, is_absolute: bool) -> tuple[str, str]:
    if is_absolute:
        return "frequency (MHz)", f"{hertz / 1e6:.4f}"
    return "offset (kHz)", f"{hertz / 1e3:.1f}"


def _compass_names(heading: float | None, view: tuple[float, float]) -> str:
    return "" if heading is None else "   compass" + "  or behind" * is_mirrored(view)


def _compass(angle: float, heading: float | None, view: tuple[float, float]) -> str:
    if heading is None:
        return ""
    front, behind = (each.round(2) % 360 for each in compass_bearings(angle, heading, view))
    return f"{front:10.2f}" + f" {behind:10.2f}" * is_mirrored(view)


def _confidence(confidence: float) -> str:
    return f" {_if_known(confidence, '.2f'):>11}"


def _if_known(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "-"


def _track(track: Track) -> str:
    text = f"  track {track.id}: {track.rate:+.2f} deg/s"
    if track.offset is not None:
        hertz = track.frequency
        text += f", {hertz / 1e6:.4f} MHz" if hertz else f", {track.offset / 1e3:+.1f} kHz"
    return text + (f", silent for {track.silence:.1f} s" if track.silence > _SEEN_SILENCE else "")
