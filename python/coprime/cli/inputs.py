"""What ``estimate`` and ``calibrate`` share: a recording, its array and its pilot."""

import argparse
import logging

import numpy as np

from ..dsp import checks, limits
from ..dsp.arrays.calibration import MAX_DELAY, Calibration, calibrate
from ..dsp.arrays.geometry import LinearArray
from ..io.opening import open_recording
from ..io.recording import Recording
from . import options as shared

log = logging.getLogger(__name__)


def add_recording(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="SigMF, .npy, .mat, or raw samples in cable order"
    )
    group = parser.add_argument_group("recording")
    group.add_argument(
        "--channels",
        type=shared.numbers,
        metavar="LIST",
        help="those to use, counted from 0; with no other geometry, of a uniform array",
    )
    group.add_argument(
        "--datatype", default="cf32_le", help="of raw files: cf32_le (default), ci16_le, cu8, ..."
    )
    group.add_argument(
        "--interleaved", type=shared.whole, default=1, metavar="N", help="channels in a raw file"
    )
    group.add_argument("--variable", metavar="NAME", help="the samples in a .mat file")
    group.add_argument("--sample-rate", type=float, metavar="HZ", help="if the files do not say")
    shared.add_geometry(parser, metres=True)


def add_pilot(parser: argparse.ArgumentParser, when: str) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("calibration")
    group.add_argument("--pilot", type=_span, metavar="START:END", help=when)
    group.add_argument(
        "--pilot-angle", type=float, default=0.0, metavar="DEG", help="default: 0, as a splitter"
    )
    group.add_argument(
        "--max-delay",
        type=shared.whole,
        default=MAX_DELAY,
        metavar="N",
        help=f"samples between channels; 0 if they are aligned (default: {MAX_DELAY})",
    )
    return group


def open_files(options: argparse.Namespace) -> Recording:
    """All the channels in the files."""
    return open_recording(
        options.files,
        datatype=options.datatype,
        interleaved=options.interleaved,
        variable=options.variable,
        sample_rate=options.sample_rate,
        frequency=options.frequency,
    )


def choose_channels(whole: Recording, options: argparse.Namespace) -> tuple[Recording, LinearArray]:
    """The channels to use, and their array: by the options, or else by the metadata."""
    recording = whole if options.channels is None else whole.select(options.channels)
    frequency = recording.frequency_at(0)
    given = next((p for p in (options.positions, options.positions_m) if p is not None), None)
    if given is not None:
        if options.channels is not None and recording.channels != len(given) == whole.channels:
            given = np.take(given, options.channels.astype(int))
        recording.check_channels(len(given))
    if options.positions_m is not None:
        return recording, shared.array_in_metres(options, given, frequency)

    has_spacing = options.spacing is not None or options.spacing_m is not None
    if given is None and (described := recording.array()):
        if not has_spacing:
            return recording, described
        given = described.positions
    elif given is None:
        given = options.channels
    if given is None:
        raise ValueError("the files do not place the antennas: give --positions or --coprime")
    array = shared.make_array(options, given, frequency)
    return recording, array if has_spacing else _with_described_spacing(array, recording)


def measure_pilot(
    recording: Recording, array: LinearArray, span: tuple[int, int], options: argparse.Namespace
) -> Calibration:
    start, end = span
    if end > recording.length:
        raise ValueError(f"the pilot ends at {end}, but there are {recording.length} samples")
    checks.whole("the pilot's length", end - start, high=limits.PILOT_VALUES // array.channels)
    frequency = recording.frequency_at(start)
    if frequency and array.frequency:
        array = array.at(frequency)
    samples = recording.read(start, end - start)
    return calibrate(samples, array, options.pilot_angle, options.max_delay, frequency)


def in_recorded_order(
    found: Calibration, whole: Recording, options: argparse.Namespace
) -> Calibration:
    """A calibration of all the channels is read in the files' order, whatever --channels says."""
    if options.channels is None or len(options.channels) != whole.channels:
        return found
    found = found.select(np.argsort(options.channels))
    gains, delays = found.gains / found.gains[0], np.subtract(found.delays, found.delays[0])
    return Calibration(gains, delays, found.quality, found.frequency, found.delays_measured)


def _with_described_spacing(array: LinearArray, recording: Recording) -> LinearArray:
    """Positions without a spacing take the recording's, which need not be half a wavelength."""
    try:
        described = recording.array()
    except ValueError:  # then the options are there to replace that geometry
        return array
    if described is None:
        return array
    if np.ptp(np.subtract(array.positions, described.positions)):
        log.warning(
            "using the given positions, though the recording has the antennas at %s",
            list(described.positions),
        )
    return LinearArray(array.positions, described.spacing, frequency=described.frequency)


@shared.argument
def _span(text: str) -> tuple[int, int]:
    start, colon, end = text.partition(":")
    if (
        not (colon and end)
        or (span := (shared.whole(start or "0"), shared.whole(end)))[0] >= span[1]
    ):
        raise ValueError(f"expected START:END in samples, such as 250:750, not {text!r}")
    return span
