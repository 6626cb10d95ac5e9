"""Measure each channel's gain, phase and delay on a recorded pilot, and save them."""

import argparse

import numpy as np

from ..dsp.arrays.geometry import LinearArray
from ..io.calibration_files import save_calibration
from ..io.files import check_writable
from . import inputs
from . import options as shared

_DEFAULT_PILOT = 2**18


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_recording(parser)
    inputs.add_pilot(parser, f"the samples that hold it (default: the first {_DEFAULT_PILOT})")
    shared.add_output(parser, "the calibration file; without it the result is only shown")


def run(options: argparse.Namespace) -> None:
    if options.output:
        check_writable(options.output, options.force)
    recording = whole = inputs.open_files(options)
    if options.pilot_angle or options.positions is not None or options.positions_m is not None:
        recording, array = inputs.choose_channels(recording, options)
    else:  # a pilot at broadside looks the same wherever the antennas stand
        recording = recording if options.channels is None else recording.select(options.channels)
        recording.check_channels(max(recording.channels, 2))
        array = LinearArray.uniform(recording.channels)
    span = options.pilot or (0, min(recording.length, _DEFAULT_PILOT))
    found = inputs.measure_pilot(recording, array, span, options)
    found = inputs.in_recorded_order(found, whole, options)

    print("channel  gain (dB)  phase (deg)  delay (samples)")
    for channel, delay in enumerate(found.delays):
        gain, phase = np.round([found.gains_db[channel], found.phases_deg[channel]], 2) + 0  # no -0
        print(
            f"{channel:7d} {gain:10.2f} {phase:12.2f} {delay if found.delays_measured else '-':>16}"
        )
    print(f"quality {found.quality:.3f} (1 is perfect; below 0.7 is poor)")
    if options.output:
        save_calibration(found, options.output, options.force)
        print(f"saved in {options.output}")
