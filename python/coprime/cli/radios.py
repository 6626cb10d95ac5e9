"""Where the samples of ``estimate``, ``listen`` and ``scan`` come from, and their flowgraph."""

import argparse
import contextlib
import logging
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gnuradio import gr

from ..blocks.kraken_source import kraken_source
from ..blocks.recording_sink import recording_sink
from ..blocks.recording_source import recording_source
from ..dsp import checks
from ..dsp.arrays.base import Array
from ..dsp.arrays.calibration import Calibration
from ..dsp.arrays.geometry import LinearArray
from ..io.radios.control import DIALECTS
from ..io.radios.packets import Header
from ..io.recordings.recording import Recording
from ..io.tables.calibration_files import in_turn
from . import geometry, inputs, poses
from .flowgraph import run_for, run_to_end
from .options import add, whole

log = logging.getLogger(__name__)

_HOST = r"\d+(\.\d+){3}|localhost|.*\.local"


def add_server(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """The options that a client and the stand-in share."""
    group = parser.add_argument_group("server")
    group.add_argument(
        "--server-version",
        type=int,
        choices=sorted(DIALECTS),
        default=2,
        help="2 for krakensdr_suite (default), 1 for heimdall_daq_fw",
    )
    for name in ("data_port", "control_port"):
        first, second = (getattr(dialect, name) for dialect in DIALECTS.values())
        text = f"default: {second}, or {first} for version 1"
        add(group, f"--{name.replace('_', '-')}", whole, "N", text)
    add(group, "--duration", float, "S", "default: until Ctrl-C")
    return group


def add_server_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = add_server(parser)
    add(group, "--gain", float, "DB", "0 to 50 (default: the server's)")
    group.add_argument(
        "--wait", action="store_true", help="for a server that is not up yet, up to --duration"
    )
    add(group, "--record", str, "FILE", "keep the samples, as FILE.sigmf-meta")
    return group


def add_either(parser: argparse.ArgumentParser) -> None:
    """For a command that takes a recording or a server, with their calibration."""
    inputs.add_recording(parser, optional=True)
    add_server_arguments(parser).add_argument("--host", help="a KrakenSDR's, in place of files")
    inputs.add_pilot(parser, "the samples that hold a pilot, to calibrate on").add_argument(
        "--calibration", action="append", metavar="FILE", help="from calibrate; may repeat"
    )


def check_either(options: argparse.Namespace) -> None:
    if bool(options.files) == bool(options.host):
        raise ValueError("give the files of a recording, or the --host of a server")
    for name in ("pilot", "start", "length") if options.host else ("record", "gain", "duration"):
        if getattr(options, name) is not None:
            raise ValueError(f"--{name} is for {'a recording' if options.host else 'a --host'}")
    if options.files and re.fullmatch(_HOST, name := options.files[0]) and not Path(name).exists():
        raise ValueError(f"there is no file {name}: for a server, write --host {name}")


@dataclass
class Radio:
    """A source block with its array, rate, calibration and any pose tagger, and its flowgraph."""

    source: Any
    array: Array
    rate: float | None
    calibration: Calibration | None
    tagger: Any
    flowgraph: gr.top_block = field(init=False, default_factory=lambda: gr.top_block("gr_coprime"))
    _blocks: list[Any] = field(init=False, default_factory=list)

    def feed(self, *chain: Any) -> None:
        """Connects every channel of the source through these blocks in turn."""
        if self.tagger and not self._blocks:
            chain, head = (self.tagger, *chain), self.source
        else:
            head = self.tagger or self.source
        self._blocks += chain
        for channel in range(self.array.channels):
            self.flowgraph.connect(*((block, channel) for block in (head, *chain)))

    def connect(self, first: Any, *rest: Any) -> None:
        """Connects further blocks in a row, behind an output of one that is fed."""
        self._blocks += rest
        self.flowgraph.connect(first, *rest)

    def run(self, window: Any = None) -> None:
        """Until the samples end, Ctrl-C, or the window closes. It raises what stopped a block."""
        if window:
            run_for(self.flowgraph, math.inf, [self.source, *self._blocks], window)
        else:
            run_to_end(self.flowgraph, self.source, *self._blocks)


@dataclass
class Replay(Radio):
    """So many samples of a recording. ``whole`` also has the channels that were not chosen."""

    whole: Recording
    length: int


def replay(options: argparse.Namespace, centred: bool = True, throttle: bool = False) -> Replay:
    whole = inputs.open_files(options, centred=centred)
    recording, array = inputs.choose_channels(whole, options)
    if options.sources is not None:
        array.check_sources(options.sources)
    calibration = inputs.calibration_for(whole, recording, array, options)
    start, length = inputs.span_to_read(recording, options)
    throttle = throttle and bool(recording.sample_rate)
    source = recording_source(
        recording, start, options.length, throttle=throttle, antennas_only=True
    )
    tagger = poses.tagger(options, array, recording.sample_rate)
    return Replay(source, array, recording.sample_rate, calibration, tagger, whole, length)


@dataclass
class Server(Radio):
    """A KrakenSDR whose server has answered, to be run for so many seconds."""

    seconds: float
    gain_db: float

    def record(self, options: argparse.Namespace, datatype: str) -> None:
        if (path := options.record) is not None:
            force, heading = options.force, options.heading
            self.feed(recording_sink(self.array, path, None, datatype, force, heading=heading))

    def run(self, window: Any = None, is_done: Callable[[], bool] = bool) -> None:
        run_for(self.flowgraph, self.seconds, [self.source, *self._blocks], window, is_done)

    def summarise(self, has_frames: bool, remedy: str) -> None:
        if not has_frames:
            log.warning(
                "no whole frame of calibrated samples came: the server may still be calibrating"
            )
        if dropped := self.source.dropped_packets:
            log.warning("%d packets were dropped: %s, or record to a faster disk", dropped, remedy)


@contextlib.contextmanager
def connected(options: argparse.Namespace) -> Iterator[Server]:
    duration = options.duration
    seconds = math.inf if duration is None else checks.positive("--duration", duration)
    if not geometry.is_given(options):
        raise ValueError("say where the antennas are, such as --ring 5 --radius-m 0.29")
    if options.frequency is not None:
        geometry.array_of(options, options.frequency)  # a mistake should not wait for the server
    source = kraken_source(
        LinearArray.uniform(geometry.antennas(options)),  # the true one may need its frequency
        options.host,
        options.frequency,
        options.gain,
        options.server_version,
        options.data_port,
        options.control_port,
        channels=options.channels,
    )
    try:
        header = _first_header(source, options, seconds)
        array = geometry.array_of(options, options.frequency or header.frequency)
        calibration = in_turn(options.calibration) if options.calibration else None
        yield Server(
            source,
            array,
            header.rate,
            calibration,
            poses.tagger(options, array, header.rate),
            seconds,
            header.gain_db if options.gain is None else options.gain,
        )
    finally:
        source.stop()


def _first_header(source: kraken_source, options: argparse.Namespace, seconds: float) -> Header:
    try:
        return source.wait_for_server(options.wait, seconds)
    except ConnectionError as error:
        if options.server_version == 1 or options.data_port is not None:
            raise
        raise ConnectionError(f"{error}. For heimdall_daq_fw, give --server-version 1") from None
