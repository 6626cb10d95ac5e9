"""Find the bearings in a recording."""

import argparse

import numpy as np

from ..blocks.recording_source import recording_source
from ..dsp.arrays.base import Array
from ..dsp.arrays.calibration import Calibration
from ..io.recording import Recording
from . import inputs, learned, receiving
from . import options as shared
from .flowgraph import run_to_end

_DEFAULT_SNAPSHOTS = 1024


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_recording(parser)
    receiving.add_calibration(
        inputs.add_pilot(parser, "the samples that hold a pilot, to calibrate on")
    )
    group = parser.add_argument_group("frames")
    for name, text in {
        "--start": "the first sample (default: 0, or the pilot's end)",
        "--length": "samples to read (default: all)",
    }.items():
        group.add_argument(name, type=shared.whole, metavar="N", help=text)
    receiving.add_arguments(parser, group, f"{_DEFAULT_SNAPSHOTS}, or all there are")


def run(options: argparse.Namespace) -> None:
    learned.check(options)
    whole = inputs.open_files(options)
    recording, array = inputs.choose_channels(whole, options)
    if options.sources is not None:
        array.check_sources(options.sources)
    calibration = _calibration(whole, recording, array, options)
    start = options.start if options.start is not None else (options.pilot or (0, 0))[1]
    source = recording_source(recording, start, options.length, antennas_only=True)
    length = min(recording.length - start, options.length or recording.length)
    length -= calibration.samples_lost if calibration else 0
    chain = receiving.Chain(options, source, array, calibration, recording.sample_rate)

    available = max(length // chain.decimation, 0)
    snapshots = options.snapshots
    if snapshots is None:
        snapshots = max(1, min(_DEFAULT_SNAPSHOTS, available))
    if snapshots > available:
        raise ValueError(f"a frame takes {snapshots} samples, but there are only {available}")
    flowgraph = chain.finish(snapshots)
    frames = (available - snapshots) // (
        snapshots - (options.overlap or 0) + (options.skip or 0)
    ) + 1

    def learned_calibration() -> Calibration | None:
        found = chain.learned_calibration()
        return found and inputs.in_recorded_order(found, whole, options)

    with (
        learned.saving(options, learned_calibration),
        shared.progress_bar(frames, " frames", least=2**21 * frames // length) as bar,
    ):
        chain.report(bar.write)
        chain.estimator.add_listener(lambda estimates: bar.update(len(estimates)))
        run_to_end(flowgraph, *chain.blocks)
        if chain.estimator.latest() is None:
            raise ValueError(
                f"the recording has no {snapshots} samples in a row without a gap, a retune or "
                "the radio's own calibration: give fewer --snapshots"
            )
        bar.close()
        chain.advise()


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
