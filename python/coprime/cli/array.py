"""Show where to put the antennas, and how many sources they resolve."""

import argparse

import numpy as np
from scipy.constants import speed_of_light

from ..dsp import checks
from ..dsp.arrays import layouts
from ..dsp.arrays.geometry import LinearArray
from ..study import plotting
from ..study.array_picture import draw_arrays
from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--channels", type=shared.whole, help="compare the layouts of so many")
    parser.add_argument("--frequency", type=float, help="in hertz, such as 433.92e6")
    shared.add_geometry(parser)
    shared.add_output(parser, "the picture (default: a new coprime-array.png)")


def run(options: argparse.Namespace) -> None:
    if (options.channels is None) == (options.positions is None):
        raise ValueError("give either --channels, or one of --positions and --coprime")
    picture = shared.output_file(options, "coprime-array.png")
    spacing = 0.5 if options.spacing is None else options.spacing
    arrays = {}
    if options.positions is not None:
        arrays["yours"] = LinearArray(options.positions, spacing)
        arrays["yours"].check_sources(1)
    channels = arrays["yours"].channels if arrays else options.channels
    for name, positions in layouts.best_of_each_kind(channels).items():
        arrays[name] = LinearArray(positions, spacing)

    unit, unit_name = spacing, "wavelengths"
    if options.frequency is not None:
        wavelength = 100 * speed_of_light / checks.frequency(options.frequency)
        unit, unit_name = spacing * wavelength, "cm"
        print(f"At {options.frequency / 1e6:g} MHz the wavelength is {wavelength:.2f} cm.")
    print(f"One unit of position is {unit:.2f} {unit_name}.")
    for name, array in arrays.items():
        _describe(name, array, unit, unit_name)
    if not any(name.startswith("coprime") for name in arrays):
        print(f"\nNo coprime array has {channels} antennas.")
    plotting.save(draw_arrays(arrays, unit, unit_name), picture, options.force)
    print(f"\nThe picture is {picture}")


def _describe(name: str, array: LinearArray, unit: float, unit_name: str) -> None:
    distances = (np.array(array.positions) - min(array.positions)) * unit
    print(f"\n{name}: up to {array.max_sources} sources")
    print(f"  {'positions':<12}" + "".join(f" {position:7d}" for position in array.positions))
    print(f"  {unit_name:<12}" + "".join(f" {distance:7.1f}" for distance in distances))
    pairs = " ".join(map(str, array.weights[array.max_sources :]))
    print(f"  {'coarray':<12} lags 0 to {array.max_sources}, spanned by {pairs} pairs")
