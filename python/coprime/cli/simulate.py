"""Write a simulated recording, to try the other commands on."""

import argparse
import dataclasses

import numpy as np

from ..dsp import checks
from ..dsp.arrays.geometry import LinearArray
from ..dsp.simulation.imperfections import Imperfections
from ..dsp.simulation.sources import Simulation, generator
from ..io.creating import create_recording
from ..io.raw import SampleType
from . import options as shared

_PIECE = 2**16
_INTEGER_RMS = 0.2  # of full scale: seven standard deviations fit in each part
_PILOT_POWER = 100.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_output(
        parser, ".sigmf-meta, .sigmf-collection, .sigmf, .npy, .mat or raw", required=True
    )
    shared.add_geometry(parser, metres=True)
    scene = parser.add_argument_group("scene", "By default (2,3), half a wavelength at 433.92 MHz.")
    for name, default, text in (
        ("--angles", "-30,20", "in degrees"),
        ("--snr-db", "10", "one for all sources, or one for each"),
    ):
        scene.add_argument(
            name, type=shared.numbers, default=default, metavar="LIST", help=f"{text} ({default})"
        )
    for name, kind, value, metavar, text in (
        ("--length", shared.whole, 10_240, "N", "samples a channel, after any pilot"),
        (
            "--pilot-samples",
            shared.whole,
            0,
            "N",
            "of a 20 dB pilot at broadside, which come first",
        ),
        ("--gain-std-db", float, 0.0, "DB", "of random errors in the channels"),
        ("--phase-std-deg", float, 0.0, "DEG", "of random errors in the channels"),
        ("--sample-rate", float, 1e6, "HZ", "for the metadata"),
        ("--datatype", str, "cf32_le", "TYPE", "such as ci16_le or cu8"),
        ("--seed", shared.whole, 0, "N", "of the samples and errors"),
    ):
        scene.add_argument(
            name, type=kind, default=value, metavar=metavar, help=f"{text} ({value})"
        )


def run(options: argparse.Namespace) -> None:
    frequency = 433.92e6 if options.frequency is None else options.frequency
    if options.positions_m is not None:
        array = shared.array_in_metres(options, options.positions_m, frequency)
    else:
        default = LinearArray.coprime(2, 3).positions
        positions = default if options.positions is None else options.positions
        array = shared.make_array(options, positions, frequency)
        array = LinearArray(array.positions, array.spacing, frequency=frequency)
    errors = Imperfections.random(
        array.channels, options.gain_std_db, options.phase_std_deg, seed=options.seed
    )
    powers = 10 ** (checks.numbers("--snr-db", options.snr_db, -100, 100) / 10)
    scene = Simulation(array, options.angles, powers, 1.0, errors).check_counts()
    parts = [(scene, checks.whole("--length", options.length, 1))]
    if options.pilot_samples:
        pilot = dataclasses.replace(scene, angles=[0], source_powers=_PILOT_POWER)
        parts.insert(0, (pilot, options.pilot_samples))

    scale = 1.0
    if SampleType(options.datatype).part.kind != "f":
        scale = _INTEGER_RMS / max(np.linalg.norm(part.mixing, axis=1).max() for part, _ in parts)
    description = f"Simulated sources at {options.angles.tolist()} degrees from broadside"
    writer = create_recording(
        options.output,
        array,
        options.sample_rate,
        options.datatype,
        options.force,
        None,
        description,
    )
    rng = generator(options.seed)
    with shared.progress_bar(sum(length for _, length in parts), "S", least=2**22) as bar:
        for part, length in parts:
            for first in range(0, length, _PIECE):
                count = min(_PIECE, length - first)
                writer.write(list(part.draw(rng, count) * np.float32(scale)))
                bar.update(count)
    writer.finish()
    print(f"wrote {writer.length} samples of {array.channels} channels to {options.output}")
