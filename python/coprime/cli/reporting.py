"""Where results go: a table or JSON lines, logs and feeds."""

import argparse
import itertools
import json
import os
import sys
from collections.abc import Callable, Iterable

from ..dsp import checks
from ..dsp.band.outages import Outage
from ..dsp.reports import Report, estimate_of
from ..dsp.tracking.reporter import TrackReporter
from ..dsp.tracking.tracker import Result, Tracker
from ..io.mqtt import PASSWORD
from ..io.outputs.bearing_logs import BearingLog, record
from ..io.outputs.bearing_table import table_lines
from ..io.outputs.feeds import Feeds
from . import poses
from .options import add


def add_arguments(parser: argparse.ArgumentParser, each: str) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--json", action="store_true", help=f"one object for each {each}, one a line"
    )
    group.add_argument(
        "--log", action="append", metavar="FILE", help="a .csv or .jsonl log to add to; may repeat"
    )
    add(group, "--rotate", str, "day|SIZE", "begin a new log each day, or at a size such as 10M")
    group.add_argument(
        "--track", action="store_true", help=f"give tracks, ten times a second, not each {each}"
    )
    feeds = parser.add_argument_group(
        "feeds", "For map tools and for locate. All are off by default."
    )
    text = "serve DOA_value.html and doa.xml; without a host, to this computer only"
    add(feeds, "--http", str, "[HOST:]PORT", text)
    add(feeds, "--cot", str, "HOST:PORT", "send the bearings there, as Cursor on Target")
    add_broker(feeds, "publish the bearings")
    poses.add_arguments(parser)
    return group


def add_broker(group: argparse._ArgumentGroup, purpose: str) -> None:
    text = f"{purpose}, at mqtt://HOST or mqtts://USER@HOST:PORT/TOPIC. A password is in {PASSWORD}"
    add(group, "--mqtt", str, "URL", text)
    add(group, "--mqtt-ca", str, "FILE", "the authority of the broker's certificate, if your own")


class Reporter:
    """Gives results, or with --track their tracks, to ``write`` as text, and to logs and feeds."""

    def __init__(self, options: argparse.Namespace, write: Callable[[str], object] | None) -> None:
        self._write, self._as_json, self._needs_header = write, options.json, True
        self.heading = (
            None if options.heading is None else checks.number("--heading", options.heading)
        )
        paths = {os.path.realpath(path): path for path in options.log or () if path}
        if options.rotate is not None and not paths:
            raise ValueError("--rotate goes with a --log")
        self._logs: list[BearingLog | Feeds] = [
            BearingLog(path, rotate=options.rotate) for path in paths.values()
        ]
        if feeds := Feeds(options.http, options.cot, options.mqtt, options.mqtt_ca):
            options.closing.callback(feeds.close)
            self._logs.append(feeds)
        self._tracks = TrackReporter(Tracker()) if options.track else None

    def __call__(self, results: Iterable[Result], time: float | None = None) -> None:
        """With a ``time``, the results are all of one frame, which ends then."""
        if self._tracks is None:
            return self.show(results)
        if time is None:
            return self.show(filter(None, map(self._tracks.add, results)))
        for result in results:
            self._tracks.take(result)
        self.show(filter(None, [self._tracks.tick(time)]))

    def show(self, reports: Iterable[Report]) -> None:
        lines: list[str] = []
        for tagged, group in itertools.groupby(reports, lambda each: estimate_of(each).heading):
            heading, alike = tagged if self.heading is None else self.heading, list(group)
            for log in self._logs:
                log.set_heading(heading)
                log.write(alike)
            for report in alike if self._write else ():
                if self._as_json:
                    lines.append(json.dumps(record(report, heading)))
                else:
                    lines += table_lines(report, heading, self._needs_header)
                    self._needs_header &= isinstance(report, Outage)
        if self._write and lines:
            self._write("\n".join(lines))
            sys.stdout.flush()  # a pipe would hold slow results back
