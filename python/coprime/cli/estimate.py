"""Find the bearings in a recording."""

import argparse
import dataclasses
import json
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import gr

from ..blocks.band_selector import band_selector
from ..blocks.calibrator import calibrator
from ..blocks.doa_estimator import doa_estimator
from ..blocks.recording_source import recording_source
from ..dsp import checks
from ..dsp.arrays.base import Array
from ..dsp.arrays.calibration import Calibration
from ..dsp.coarray.music import METHODS
from ..dsp.estimation import search
from ..dsp.estimation.estimates import Estimates
from ..dsp.estimation.receiver import COMBINERS, Receiver
from ..io.bearing_logs import BearingLog, record
from ..io.bearing_table import table_lines
from ..io.recording import Recording
from . import inputs, learned
from . import options as shared
from .advice import FitTally
from .flowgraph import run_to_end

_DEFAULT_SNAPSHOTS = 1024
# Each of the receiver's optional settings is the option of its name. The powers take two options.
_SETTINGS = {
    field.name for field in dataclasses.fields(Receiver) if field.default is not dataclasses.MISSING
} - {"powers"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_recording(parser)
    group = inputs.add_pilot(parser, "the samples that hold a pilot, to calibrate on")
    group.add_argument(
        "--calibration",
        action="append",
        metavar="FILE",
        help="from calibrate, or from gr-doa; may repeat",
    )
    learned.add_arguments(group)

    group = parser.add_argument_group("frames")
    for name, text in {
        "--start": "the first sample (default: 0, or the pilot's end)",
        "--length": "samples to read (default: all)",
        "--snapshots": f"samples in a frame (default: {_DEFAULT_SNAPSHOTS}, or all there are)",
        "--overlap": "samples that frames share",
        "--skip": "samples between frames",
    }.items():
        group.add_argument(name, type=shared.whole, metavar="N", help=text)
    for name, metavar, text in (
        ("--forgetting", "W", "the weight of the past in an average over frames, below 1"),
        ("--offset", "HZ", "the signal's distance from the centre of the band"),
        ("--bandwidth", "HZ", "the width to keep around it; frames then count filtered samples"),
    ):
        group.add_argument(name, type=float, metavar=metavar, help=text)
    group.add_argument(
        "--remove-dc", action="store_true", help="subtract each channel's mean over a frame"
    )

    group = parser.add_argument_group("receiver")
    group.add_argument("--sources", type=_count, metavar="K", help="a number, or auto (default)")
    group.add_argument("--combiner", choices=COMBINERS, default="mmse", help="default: mmse")
    group.add_argument("--method", choices=METHODS, default="music", help="default: music")
    group.add_argument(
        "--refine", action=argparse.BooleanOptionalAction, default=True, help="go on from MUSIC"
    )
    group.add_argument("--prior", type=shared.prior, help=shared.PRIOR_FORMS)
    group.add_argument("--sector", type=shared.numbers, metavar="LOW,HIGH", help="angles to report")
    group.add_argument(
        "--source-powers", type=shared.numbers, metavar="LIST", help="linear (default: estimated)"
    )
    group.add_argument("--noise-power", type=float, metavar="P", help="with --source-powers")

    group = parser.add_argument_group("search")
    group.add_argument(
        "--learn",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="carry the scene and the channels' errors from frame to frame (on by default)",
    )
    for name, metavar, default, text in (
        ("--gain-std-db", "DB", search.GAIN_STD_DB, "the expected spread of the channels' gains"),
        ("--phase-std-deg", "DEG", search.PHASE_STD_DEG, "that of their phases"),
        ("--false-alarm", "P", search.FALSE_ALARM, "the share of frames with a false source"),
        ("--budget", "S", search.BUDGET, "the most work for a frame, in seconds of a desktop core"),
    ):
        group.add_argument(
            name,
            type=float,
            default=default,
            metavar=metavar,
            help=f"{text} (default: {default:g})",
        )

    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="one object a frame, one a line")
    group.add_argument("--log", metavar="FILE", help="append to a .csv or .jsonl log as well")
    group.add_argument("--heading", type=float, metavar="DEG", help="of the angle 0, from north")


def run(options: argparse.Namespace) -> None:
    learned.check(options)
    whole = inputs.open_files(options)
    recording, array = inputs.choose_channels(whole, options)
    if options.sources is not None:
        array.check_sources(options.sources)
    calibration = _calibration(whole, recording, array, options)
    start = options.start if options.start is not None else (options.pilot or (0, 0))[1]
    chain: list[Any] = [recording_source(recording, start, options.length)]
    length = min(recording.length - start, options.length or recording.length)
    length -= int(calibration.skips.max()) if calibration else 0

    decimation, applied_early = 1, False
    if options.bandwidth is not None or options.offset is not None:
        if not (recording.sample_rate and options.bandwidth):
            raise ValueError("choosing a band takes --bandwidth, and --sample-rate for raw files")
        if calibration:  # delays count samples at the full rate
            chain.append(calibrator(array, calibration=calibration))
            applied_early = True
        offset = options.offset or 0.0
        chain.append(band_selector(array, recording.sample_rate, offset, options.bandwidth))
        decimation = chain[-1].decimation

    available = max(length // decimation, 0)
    snapshots = options.snapshots
    if snapshots is None:
        snapshots = max(1, min(_DEFAULT_SNAPSHOTS, available))
    if snapshots > available:
        raise ValueError(f"a frame takes {snapshots} samples, but there are only {available}")
    overlap, skip = options.overlap or 0, options.skip or 0
    estimator = doa_estimator(
        array,
        snapshots,
        options.sources,
        overlap=overlap,
        skip=skip,
        forgetting=options.forgetting or 0.0,
        calibration=None if applied_early else calibration,
        remove_dc=options.remove_dc,
        source_powers=options.source_powers,
        noise_power=options.noise_power,
        **{name: getattr(options, name) for name in _SETTINGS},
    )
    chain.append(estimator)

    flowgraph = gr.top_block("estimate")
    for channel in range(array.channels):
        flowgraph.connect(*((block, channel) for block in chain))
    frames = (available - snapshots) // (snapshots - overlap + skip) + 1
    fits = FitTally()

    def learned_calibration() -> Calibration | None:
        found = estimator.learned_calibration()
        learned.check_verdict(estimator.latest() if found else None)
        if found and calibration:
            found = learned.on_top_of(calibration, found, included=not applied_early)
        return found and inputs.in_recorded_order(found, whole, options)

    with (
        learned.saving(options, learned_calibration),
        shared.progress_bar(frames, " frames", least=2**21 * frames // length) as bar,
    ):
        estimator.add_listener(_reporter(options, recording, bar))
        estimator.add_listener(fits.add)
        run_to_end(flowgraph, *chain)
        if estimator.latest() is None:
            raise ValueError(
                f"the recording has no {snapshots} samples in a row without a gap or a retune: "
                "give fewer --snapshots"
            )
        bar.close()
        fits.advise(array, snapshots)


def _calibration(
    whole: Recording, recording: Recording, array: Array, options: argparse.Namespace
) -> Calibration | None:
    if options.pilot and options.calibration:
        raise ValueError("give --pilot or --calibration, but not both")
    if options.pilot:
        return inputs.measure_pilot(recording, array, options.pilot, options)
    if options.calibration:
        return inputs.stored_calibration(whole, array.channels, options)
    phases = np.radians([part.phase_deg for part in recording.parts])
    return Calibration(np.exp(1j * phases)) if np.ptp(phases) else None


def _reporter(
    options: argparse.Namespace, recording: Recording, bar: Any
) -> Callable[[Estimates], None]:
    heading = recording.heading
    if options.heading is not None:
        heading = checks.number("--heading", options.heading)
    logbook = BearingLog(options.log, heading) if options.log else None

    def show(estimates: Estimates) -> None:
        if logbook:
            logbook.write(estimates)
        if options.json:
            lines = [json.dumps(record(estimate, heading)) for estimate in estimates]
        else:
            lines = [line for e in estimates for line in table_lines(e, heading, e.frame == 0)]
        bar.write("\n".join(lines))
        sys.stdout.flush()  # a pipe would hold slow results back
        bar.update(len(estimates))

    return show


@shared.argument
def _count(text: str) -> int | None:
    if text != "auto" and not text.isdigit():
        raise ValueError(f"expected a number or auto, not {text!r}")
    return None if text == "auto" else int(text)
