"""The picture of a report: when each transmitter was on the air."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..dsp.band.history import Entry, History, Span
from ..io.outputs.bearing_table import entry_label
from ..io.recordings.timing import CALENDAR_TIMES
from . import plotting

_MOST_ROWS = 60
_THINNEST = 1 / 1500  # of the picture's width, so that no burst vanishes
_COLOURS = {
    "On the air": "#D55E00",
    "No trusted bearing": "#555555",
    "Not listening": "#d9d9d9",
    "Weak signals shed": "#cfe6f5",
}


def timeline_picture(history: History, entries: Sequence[Entry], title: str) -> Any:
    from matplotlib.patches import Patch

    longest = sorted(entries, key=lambda each: -each.on_air)[:_MOST_ROWS]
    shown = [each for each in entries if any(each is other for other in longest)]
    figure = plotting.new_figure(10, 1.7 + 0.28 * max(len(shown), 3))
    axes, length = figure.subplots(), max(history.last - history.first, 1e-3)
    shed = [(each.start, each.end) for each in history.outages if each.cause == "shed"]
    used = set()

    def draw(spans: list[Span], row: int, height: float, name: str) -> None:
        if spans := [(start, end) for start, end in spans if end > start or height < 1]:
            used.add(name)
            starts, ends = np.transpose(spans)
            ends = np.maximum(ends, starts + _THINNEST * length)
            x = np.column_stack([starts, ends, ends, starts]).ravel()
            y = row + height / 2 * np.tile([-1, -1, 1, 1], len(spans))
            axes.add_collection(_bars(x, y, _COLOURS[name]), autolim=False)

    for row, entry in enumerate(shown):
        draw(shed, row, 1, "Weak signals shed")
        draw(history.unheard(entry.row), row, 1, "Not listening")
        draw(entry.spans, row, 0.6, "On the air" if entry.row.trusted else "No trusted bearing")
    axes.set_yticks(range(len(shown)), list(map(entry_label, shown)), parse_math=False)
    axes.set(xlim=(history.first, history.first + length), ylim=(max(len(shown), 1) - 0.5, -0.5))
    axes.set_xlabel("Time (s)")
    if history.first > CALENDAR_TIMES:
        _show_clock(axes, history.first, length)
    more = f": the {len(shown)} of {len(entries)} heard longest" * (len(shown) < len(entries))
    axes.set_title(f"Transmitters in {title}{more}", parse_math=False, loc="left")
    keys = [Patch(color=colour, label=name) for name, colour in _COLOURS.items() if name in used]
    axes.legend(
        handles=keys,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncol=4,
        fontsize="small",
        frameon=False,
    )
    return figure


def _bars(x: np.ndarray, y: np.ndarray, colour: str) -> Any:
    from matplotlib.collections import PolyCollection

    return PolyCollection(
        list(np.column_stack([x, y]).reshape(-1, 4, 2)), facecolor=colour, linewidth=0
    )


def _show_clock(axes: Any, first: float, length: float) -> None:
    """Unix seconds, at round times of the day."""
    steps = 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, 86400
    step = next((each for each in steps if length / each < 11), 86400 * np.ceil(length / 864000))
    form = "%H:%M:%S" if step < 60 else "%H:%M" if step < 21600 else "%d %b\n%H:%M"
    ticks = np.arange(np.ceil(first / step) * step, first + length, step)
    day, *moments = (
        datetime.datetime.fromtimestamp(t, datetime.timezone.utc) for t in (first, *ticks)
    )
    axes.set_xticks(ticks, [each.strftime(form) for each in moments])
    axes.set_xlabel(f"Time (UTC), from {day:%Y-%m-%d}")
