"""Find seven sources with six antennas, with each combiner, and plot the spectra."""

import argparse
from pathlib import Path

import numpy as np
from gnuradio import blocks, coprime, gr

from ..study import plotting
from ..study.scoring import angle_errors
from . import options as shared
from .flowgraph import run_to_end

ARRAY = coprime.LinearArray.coprime(2, 3)
ANGLES = np.degrees(np.arcsin(np.linspace(-0.8, 0.85, 7)))
SNR_DB = 10
SNAPSHOTS = 1000
FRAMES = 200
POINTS = 1024


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=1, help="of the simulation (default: 1)")
    shared.add_output(parser, "the picture (default: a new coprime-demo.png)")


class Comparison(gr.top_block):
    """One simulated array, and the paper's chain behind each of the three combiners."""

    def __init__(self, seed: int) -> None:
        super().__init__("demo")
        count, power = len(ANGLES), 10 ** (SNR_DB / 10)
        source = coprime.array_source(ARRAY, ANGLES, power, seed=seed)
        covariance = coprime.covariance_estimator(ARRAY, SNAPSHOTS)
        frames = blocks.head(gr.sizeof_gr_complex * ARRAY.channels**2, FRAMES)
        for channel in range(ARRAY.channels):
            self.connect((source, channel), (covariance, channel))
        self.connect(covariance, frames)

        self.results: dict[str, list[coprime.Estimate]] = {}
        self.spectra = {}
        for name, combiner in {
            "selection": coprime.selection_combiner(ARRAY),
            "averaging": coprime.averaging_combiner(ARRAY),
            "mmse": coprime.mmse_combiner(ARRAY, SNAPSHOTS, count, source_powers=power),
        }.items():
            smoothing, peaks = coprime.spatial_smoothing(ARRAY), coprime.music_sink(ARRAY, count)
            peaks.add_listener(self.results.setdefault(name, []).extend)
            self.spectra[name] = blocks.vector_sink_f(POINTS)
            self.connect(frames, combiner, smoothing, peaks)
            spectrum = coprime.music_spectrum(ARRAY, count, POINTS)
            self.connect(smoothing, spectrum, self.spectra[name])

        refinement = coprime.refinement_sink(ARRAY, SNAPSHOTS, count)
        refinement.add_listener(self.results.setdefault("refined", []).extend)
        self.connect(frames, (refinement, 0))
        self.connect(smoothing, (refinement, 1))  # that of MMSE


def run(options: argparse.Namespace) -> None:
    picture = shared.output_file(options, "coprime-demo.png")
    comparison = Comparison(options.seed)
    run_to_end(comparison)
    _print_table(comparison.results)
    _plot(comparison, picture, options.force)
    print(f"\nThe spectra are in {picture}")


def _print_table(results: dict[str, list[coprime.Estimate]]) -> None:
    def row(label: str, angles: np.ndarray, tail: str = "") -> None:
        print(f"{label:<10}" + "".join(f"{angle:8.2f}" for angle in angles) + tail)

    print(f"{len(ANGLES)} sources, {ARRAY.channels} antennas at {list(ARRAY.positions)}")
    print(f"{SNR_DB} dB a source, {SNAPSHOTS} snapshots a frame\n")
    print(f"{'':<12}{'Angles in the last frame, degrees':<57}RMSE, {FRAMES} frames")
    row("True", ANGLES)
    for name, estimates in results.items():
        errors = [angle_errors(ANGLES, estimate.angles) for estimate in estimates]
        rmse = np.sqrt(np.mean(np.square(errors)))
        row(plotting.STYLES[name]["label"], estimates[-1].angles, f"{rmse:8.3f}")
    bound = coprime.cramer_rao_bound(ARRAY, ANGLES, SNAPSHOTS, 10 ** (SNR_DB / 10))
    print(f"{'Cramer-Rao bound':<66}{np.sqrt(np.mean(bound**2)):8.3f}")


def _plot(comparison: Comparison, path: Path, overwrite: bool) -> None:
    figure = plotting.new_figure(9, 3.8)
    axes = figure.subplots()
    for index, angle in enumerate(ANGLES):
        axes.axvline(angle, color="0.75", linewidth=1, label=None if index else "True")
    for name, sink in comparison.spectra.items():
        # A peak's height is the luck of the grid, so the floors are lined up instead.
        levels = np.array(sink.data()[-POINTS:])
        axes.plot(np.linspace(-90, 90, POINTS), levels - levels.min(), **plotting.STYLES[name])
    refined, colour = comparison.results["refined"][-1].angles, plotting.STYLES["refined"]["color"]
    axes.plot(refined, np.zeros(len(refined)), "^", color=colour, label="Refined")
    axes.set(
        title=f"{len(ANGLES)} sources found by {ARRAY.channels} antennas",
        xlabel="Angle from broadside (degrees)",
        ylabel="MUSIC spectrum (dB above floor)",
        xlim=(-90, 90),
        xticks=range(-90, 91, 15),
    )
    axes.legend(loc="upper left")
    plotting.save(figure, path, overwrite)
