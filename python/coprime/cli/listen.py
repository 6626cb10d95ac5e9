"""Find bearings live, from a KrakenSDR's server."""

import argparse
import math
from typing import Any

from ..blocks.band_scanner import band_scanner
from ..blocks.tracker import tracker
from ..dsp.coarray.chain import obstacle
from . import geometry, learned, radios, receiving, window
from . import options as shared

_FRAME_SECONDS = 0.1
_POINTS = 1024


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("host", metavar="HOST", help="the server's name or address")
    group = radios.add_server_arguments(parser)
    shared.add(group, "--datatype", str, "TYPE", "of that recording", "ci16_le")
    shared.add(group, "--channels", shared.numbers, "LIST", "those to use, counted from 0")
    geometry.add_arguments(parser)
    receiving.add_calibration(parser.add_argument_group("calibration", "On top of the server's."))
    receiving.add_arguments(
        parser, parser.add_argument_group("frames"), "about a tenth of a second"
    )
    window.add_arguments(parser)


def run(options: argparse.Namespace) -> None:
    learned.check(options)
    window.check(options, "--gui", options.gui)
    if options.gui:
        from ..gui.demo_window import application

        _qt = application()
    with radios.connected(options) as radio:
        chain = receiving.Chain(options, radio)
        snapshots = options.snapshots
        if snapshots is None:
            samples = _FRAME_SECONDS * (radio.rate or 1) / chain.decimation
            snapshots = 2 ** max(round(math.log2(samples)), 6)
        has_spectrum = options.gui and not obstacle(radio.array)
        chain.finish(snapshots, _POINTS * has_spectrum)
        chain.report(print if options.json or not options.gui else None)
        radio.record(options, options.datatype)
        widget = _widget(options, radio, chain, has_spectrum) if options.gui else None

        with learned.saving(options, chain.learned_calibration):
            try:
                radio.run(widget)
            finally:
                chain.advise()
                remedy = "give more --snapshots, a --skip or a lower --budget"
                radio.summarise(chain.estimator.latest() is not None, remedy)


def _widget(
    options: argparse.Namespace, radio: radios.Radio, chain: receiving.Chain, has_spectrum: bool
) -> Any:
    """The rose shows the chain's bearings, until a signal in the band is clicked."""
    flowgraph = radio.flowgraph
    radio.feed(scanner := band_scanner(radio.array, calibration=radio.calibration, live=True))
    recorder, points = window.recorder_for(options, radio), _POINTS * has_spectrum
    display = window.window_for(options, radio, scanner, recorder, options.host, points=points)
    if has_spectrum:
        flowgraph.connect(chain.estimator, display)
    flowgraph.msg_connect(chain.estimator, "doa", display, "doa")
    if options.track:
        flowgraph.msg_connect(chain.estimator, "doa", follower := tracker(), "doa")
        flowgraph.msg_connect(follower, "doa", display, "doa")
    return display.widget
