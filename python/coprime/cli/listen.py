"""Find bearings live, from a KrakenSDR's server."""

import argparse
import contextlib
import functools
import logging
import math
from typing import Any

from gnuradio import gr

from ..blocks.kraken_source import kraken_source
from ..blocks.recording_sink import recording_sink
from ..dsp import checks
from ..dsp.arrays.base import Array
from ..dsp.arrays.calibration import Calibration
from ..dsp.arrays.geometry import LinearArray
from ..dsp.coarray.mmse import obstacle
from ..io.calibration_files import load_calibration
from . import geometry, learned, receiving
from . import options as shared
from .flowgraph import run_for
from .server_options import add_server

log = logging.getLogger(__name__)

_FRAME_SECONDS = 0.1
_POINTS = 1024


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("host", metavar="HOST", help="the server's name or address")
    group = add_server(parser)
    group.add_argument("--gain", type=float, metavar="DB", help="0 to 50 (default: the server's)")
    group.add_argument(
        "--channels", type=shared.numbers, metavar="LIST", help="those to use, counted from 0"
    )
    group.add_argument("--wait", action="store_true", help="for a server that is not up yet")
    geometry.add_arguments(parser)
    receiving.add_calibration(parser.add_argument_group("calibration", "On top of the server's."))
    receiving.add_arguments(
        parser, parser.add_argument_group("frames"), "about a tenth of a second"
    )
    group = parser.add_argument_group("live output")
    group.add_argument("--gui", action="store_true", help="a compass rose in place of the table")
    group.add_argument("--record", metavar="FILE", help="keep the samples, as FILE.sigmf-meta")
    group.add_argument("--datatype", default="ci16_le", help="of that recording (ci16_le)")


def run(options: argparse.Namespace) -> None:
    learned.check(options)
    seconds = (
        math.inf if options.duration is None else checks.positive("--duration", options.duration)
    )
    if not geometry.is_given(options):
        raise ValueError("say where the antennas are, such as --ring 5 --radius-m 0.29")
    if options.gui:
        from ..gui.demo_window import application

        _qt = application()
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
    with contextlib.ExitStack() as stack:
        stack.callback(source.stop)
        header = source.wait_for_server(options.wait)
        array = geometry.array_of(options, options.frequency or header.frequency)
        chain = receiving.Chain(options, source, array, _calibration(options), header.rate)
        snapshots = options.snapshots
        if snapshots is None:
            snapshots = 2 ** max(
                round(math.log2(_FRAME_SECONDS * header.rate / chain.decimation)), 6
            )
        has_spectrum = options.gui and not obstacle(array)
        flowgraph = chain.finish(snapshots, _POINTS * has_spectrum)
        chain.report(print if options.json or not options.gui else None)
        blocks = [*chain.blocks, *_recorders(options, flowgraph, source, array)]
        window = _window(options, flowgraph, chain, array, has_spectrum) if options.gui else None

        stack.enter_context(learned.saving(options, chain.learned_calibration))
        stack.callback(_summarise, source, chain)
        run_for(flowgraph, seconds, blocks, window)


def _calibration(options: argparse.Namespace) -> Calibration | None:
    given = list(map(load_calibration, options.calibration or ()))
    return functools.reduce(Calibration.then, given) if given else None


def _recorders(
    options: argparse.Namespace, flowgraph: gr.top_block, source: Any, array: Array
) -> list[Any]:
    if options.record is None:
        return []
    sink = recording_sink(
        array, options.record, None, options.datatype, options.force, heading=options.heading
    )
    for channel in range(array.channels):
        flowgraph.connect((source, channel), (sink, channel))
    return [sink]


def _window(
    options: argparse.Namespace,
    flowgraph: gr.top_block,
    chain: receiving.Chain,
    array: Array,
    has_spectrum: bool,
) -> Any:
    from ..gui.display import doa_display

    labels = ["MUSIC"] * has_spectrum
    display = doa_display(labels, _POINTS, True, options.host, array=array, heading=options.heading)
    if has_spectrum:
        flowgraph.connect(chain.estimator, display)
    flowgraph.msg_connect(chain.estimator, "doa", display, "doa")
    display.widget.setWindowTitle("gr-coprime")
    display.widget.resize(1000, 760)
    return display.widget


def _summarise(source: kraken_source, chain: receiving.Chain) -> None:
    chain.advise()
    if chain.estimator.latest() is None:
        log.warning(
            "no whole frame of calibrated samples came: the server may still be calibrating"
        )
    if source.dropped_packets:
        log.warning(
            "%d packets were dropped: give more --snapshots, a --skip or a lower --budget, or "
            "record to a faster disk",
            source.dropped_packets,
        )
