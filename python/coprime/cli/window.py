"""The live window of ``listen`` and ``scan``, and the recorder behind its button."""

import argparse
from typing import Any

from ..blocks.band_scanner import band_scanner
from ..blocks.triggered_recorder import triggered_recorder
from ..io.recordings.clips import LIMIT, MARGIN
from . import radios
from .options import add

_FOLDER = "coprime-recordings"


def add_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("window and recordings")
    group.add_argument("--gui", action="store_true", help="a live window; files play in real time")
    add(group, "--folder", str, "PATH", "for recordings of single signals and events", _FOLDER)
    add(group, "--disk-limit", str, "SIZE", "of all the recordings there", LIMIT)
    add(
        group, "--margin", float, "S", "to record before each, and after an event; up to 10", MARGIN
    )
    return group


def check(options: argparse.Namespace, flags: str, is_used: bool) -> None:
    if (options.folder, options.disk_limit, options.margin) != (
        _FOLDER,
        LIMIT,
        MARGIN,
    ) and not is_used:
        raise ValueError(f"--folder, --disk-limit and --margin go with {flags}")


def recorder_for(options: argparse.Namespace, radio: radios.Radio) -> triggered_recorder:
    is_live = isinstance(radio, radios.Server)
    recorder = triggered_recorder(
        radio.array,
        options.folder,
        options.margin,
        options.disk_limit,
        None if is_live else radio.rate,
        "ci16_le" if is_live else "cf32_le",
        options.heading,
    )
    radio.feed(recorder)
    return recorder


def window_for(
    options: argparse.Namespace,
    radio: radios.Radio,
    scanner: band_scanner,
    recorder: triggered_recorder,
    title: str,
    **more: Any,
) -> Any:
    """The display, connected to all three. The further arguments are its own."""
    from ..gui.band_display import display_for

    flowgraph, gain_db = radio.flowgraph, getattr(radio, "gain_db", None)
    display = display_for(
        flowgraph, scanner, title, heading=options.heading, gain_db=gain_db, **more
    )
    flowgraph.msg_connect(display, "record", recorder, "trigger")
    flowgraph.msg_connect(recorder, "status", display, "status")
    if isinstance(radio, radios.Server) and not getattr(options, "sweep", None):
        flowgraph.msg_connect(display, "command", radio.source, "command")
    return display
