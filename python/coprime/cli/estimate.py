"""Find the bearings in a recording."""

import argparse
import json
from pathlib import Path

import numpy as np
from gnuradio import blocks, coprime, gr

from ..dsp.receiver import COMBINERS
from .flowgraph import run_to_end


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, help="raw complex64, one a channel")
    parser.add_argument("--positions", required=True)
    parser.add_argument("--spacing", type=float, default=0.5)
    parser.add_argument("--sources", type=lambda text: None if text == "auto" else int(text))
    parser.add_argument("--refine", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--combiner", choices=COMBINERS, default="mmse")
    parser.add_argument("--pilot", metavar="START:END")
    parser.add_argument("--start", type=int, default=0)
    parser.add_argument("--snapshots", type=int, default=1024)
    parser.add_argument("--json", action="store_true")


def run(options: argparse.Namespace) -> None:
    array = coprime.LinearArray([float(p) for p in options.positions.split(",")], options.spacing)
    if len(options.files) != array.channels:
        raise ValueError(f"{len(options.files)} channels given for {array.channels} antennas")
    streams = [np.memmap(path, np.complex64, "r") for path in options.files]
    calibration = None
    if options.pilot:
        pilot = slice(*map(int, options.pilot.split(":")))
        calibration = coprime.calibrate([stream[pilot] for stream in streams], array, max_delay=0)

    def show(estimates: coprime.Estimates) -> None:
        for estimate in estimates:
            row = f"{estimate.frame:6}" + "".join(f"{angle:8.2f}" for angle in estimate.angles)
            print(json.dumps(estimate.as_dict()) if options.json else row)

    estimator = coprime.doa_estimator(
        array,
        options.snapshots,
        options.sources,
        options.combiner,
        options.refine,
        calibration=calibration,
    )
    estimator.add_listener(show)
    flowgraph = gr.top_block()
    for channel, path in enumerate(options.files):
        source = blocks.file_source(gr.sizeof_gr_complex, str(path), False, options.start)
        flowgraph.connect(source, (estimator, channel))
    run_to_end(flowgraph)
