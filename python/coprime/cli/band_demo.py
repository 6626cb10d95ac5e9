"""``demo --band``: a simulated band with every kind of transmitter, found by the scanner."""

import argparse
import math

import numpy as np
from gnuradio import blocks, coprime, gr

from ..io.outputs.bearing_table import transmitter_lines
from ..study import plotting
from ..study.band_picture import MeanSpectra, band_picture
from . import options as shared
from .flowgraph import run_for, run_to_end

RATE = 480e3
SECONDS = 2.0
ARRAY = coprime.LinearArray([0, 1, 4, 7, 9])
_TITLE = "a simulated band, received by 5 antennas"

# What it is, its waveform, offset and bandwidth in hertz, its SNR in that band, and its angle.
TRANSMITTERS = [
    ("FM", "fm", -190e3, 12e3, 10, -41.0),
    ("strong FM", "fm", -150e3, 12e3, 45, 27.0),
    ("weak, beside it", "gaussian", -125e3, 12e3, 0, -12.0),
    ("20 ms pulses", "tone", -80e3, 1e3, 15, 63.0),
    *(
        ("one of six on a channel", "gaussian", -30e3, 25e3, 10, a)
        for a in (-55, -31, -9, 12, 33, 52)
    ),
    ("wide", "gaussian", 90e3, 100e3, 5, -22.0),
    ("narrow, on top of it", "fm", 110e3, 12e3, 20, 40.0),
    ("moving, from", "fm", 190e3, 12e3, 15, -60.0),
]
_PULSES, _MOVING, _DEGREES_A_SECOND = 3, -1, 3.0


def scene(
    seed: int, is_live: bool
) -> tuple[gr.top_block, coprime.array_source, coprime.band_scanner]:
    _, waveforms, offsets, widths, snrs_db, angles = zip(*TRANSMITTERS, strict=True)
    lengths, rates = np.zeros((2, len(angles)))
    lengths[_PULSES], rates[_MOVING] = 0.02, _DEGREES_A_SECOND / RATE
    bursts = {"burst_length": lengths, "burst_period": 0.5, "burst_start": lengths}
    source = coprime.array_source(
        ARRAY,
        angles,
        10 ** (np.array(snrs_db) / 10) * widths / RATE,
        seed=seed,
        sample_rate=RATE if is_live else None,
        signals=coprime.signals_in_hertz(RATE, waveforms, offsets, widths, 2000, **bursts),
        angle_rates=rates,
        faults=coprime.Faults(bandwidth=0.95, dc_db=0, image_db=-30),
    )
    flowgraph, scanner = gr.top_block("demo"), coprime.band_scanner(ARRAY, RATE, live=is_live)
    for channel in range(ARRAY.channels):
        end = [] if is_live else [blocks.head(gr.sizeof_gr_complex, int(SECONDS * RATE))]
        flowgraph.connect((source, channel), *end, (scanner, channel))
    return flowgraph, source, scanner


def run(options: argparse.Namespace) -> None:
    if options.gui:
        from ..gui.band_display import display_for
        from ..gui.demo_window import application

        _qt = application()
        flowgraph, *running = scene(options.seed, is_live=True)
        display = display_for(flowgraph, running[1], f"Transmitters in {_TITLE}", with_tracks=True)
        return run_for(flowgraph, math.inf, running, display.widget)
    picture = shared.output_file(options, "coprime-demo.png")
    flowgraph, source, scanner = scene(options.seed, is_live=False)
    spectra = MeanSpectra()
    scanner.add_listener(lambda _: spectra.add(scanner.spectrum()))
    run_to_end(flowgraph, source, scanner)

    rows = scanner.transmitters().rows()
    print(f"{len(TRANSMITTERS)} transmitters in {RATE / 1e3:g} kHz, 5 antennas at {ARRAY}")
    print(f"{SECONDS:g} s from a radio with DC, IQ images and roll-off. {len(rows)} are found:\n")
    header, *lines = transmitter_lines(rows, None)
    print(f"{'Truth':<32}{header}")
    for row, line in zip(rows, lines, strict=True):
        name, *_, angle = min(
            TRANSMITTERS, key=lambda t: abs(t[2] - row.frequency) / 1e3 + abs(t[-1] - row.angle)
        )
        print(f"{name:<24}{angle:8.2f}{line}")
    plotting.save(band_picture(rows, spectra, ARRAY.view, _TITLE), picture, options.force)
    print(f"\nThe picture is in {picture}")
