"""Read logs back: a row for each transmitter, and a timeline."""

import argparse
import contextlib
import json
import logging
import math
import os
from collections import Counter
from collections.abc import Generator, Iterator
from pathlib import Path

from ..dsp.band.history import History
from ..dsp.band.outages import CAUSES
from ..dsp.reports import Report, estimate_of, report_from
from ..io.outputs.bearing_logs import read_bearing_log
from ..io.outputs.bearing_table import clock_text, entry_lines, entry_record
from ..io.recordings.timing import CALENDAR_TIMES
from ..io.tables.text import named
from ..study import plotting
from ..study.timeline_picture import timeline_picture
from . import options as shared

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="LOG", help="of scan, listen or estimate")
    parser.add_argument("--json", action="store_true", help="one object for each transmitter")
    parser.add_argument("--no-picture", action="store_true", help="write none")
    shared.add_output(
        parser, "the timeline, as .png, .pdf or .svg (default: a new coprime-report.png)"
    )


def run(options: argparse.Namespace) -> None:
    picture = None if options.no_picture else shared.output_file(options, "coprime-report.png")
    paths, history = {os.path.realpath(name): name for name in options.files}.values(), History()
    if picture and picture.suffix.lower() not in ("", ".png", ".pdf", ".svg"):
        raise ValueError(f"{picture}: -o names the picture, as .png, .pdf or .svg")
    firsts = {path: _first_time(path) for path in paths}
    undated = [path for path, time in firsts.items() if time <= CALENDAR_TIMES]
    if undated and any(CALENDAR_TIMES < time < math.inf for time in firsts.values()):
        raise ValueError(f"{undated[0]} has no dates, and other logs have: report it by itself")
    for path in sorted(paths, key=firsts.__getitem__):
        for report in _reports_in(path):
            history.add(report)
    if history.first > history.last:
        if history.passed_over:
            raise ValueError(
                "the logs hold no result with a time: log without --track, and with a sample rate"
            )
        return log.warning("the logs are empty: nothing was heard")
    if history.passed_over:
        log.warning("%d records are tracks or have no time, and are left out", history.passed_over)
    if dropped := history.transmitters.dropped:
        log.warning("the %d that were heard least are left out", dropped)

    entries, say = history.entries(), (lambda _: None) if options.json else print
    period = " to ".join(clock_text(each, with_date=True) for each in (history.first, history.last))
    say(f"{len(entries)} transmitter{'s' * (len(entries) != 1)}, from {period}")
    for line in (
        map(json.dumps, map(entry_record, entries)) if options.json else entry_lines(entries)
    ):
        print(line)
    for line in _outage_lines(history):
        say(line)
    if picture:
        title = Path(options.files[0]).name if len(paths) == 1 else f"{len(paths)} logs"
        plotting.save(timeline_picture(history, entries, title), picture, options.force)
        say(f"\nThe picture is in {picture}")
    return None


def _reports_in(path: str) -> Generator[Report, None, None]:
    for fields in read_bearing_log(path):
        with named(path):
            report = report_from(fields)
        yield report


def _first_time(path: str) -> float:
    if Path(path).is_dir() or ".sigmf" in Path(path).suffix:
        raise ValueError(f"{path} is no log: give the .jsonl or .csv files that --log has written")
    with contextlib.closing(_reports_in(path)) as reports:
        return next((estimate_of(each).time or 0 for each in reports), math.inf)


def _outage_lines(history: History) -> Iterator[str]:
    counts, seconds = Counter[str](), dict[str, float]()
    for outage in history.outages:
        if outage.duration > 0 and (outage.cause != "stop" or outage.duration > 1):
            counts[outage.cause] += 1
            seconds[outage.cause] = seconds.get(outage.cause, 0) + outage.duration
    texts = CAUSES | {
        "start": "the scanner did not run",
        "stop": "no samples came, until it stopped",
    }
    yield from [""] * bool(counts)
    for cause, count in counts.items():
        times = "once" if count == 1 else f"{count} times"
        yield f"For {seconds[cause]:.1f} s, {texts[cause]} ({times})"
    if [each.cause for each in history.outages if each.cause in ("start", "stop")][-1:] == [
        "start"
    ]:
        yield "The last scan still runs, or was killed. What was then on the air is not logged."
