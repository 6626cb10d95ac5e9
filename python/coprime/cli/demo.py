"""Find seven sources with six antennas, with each combiner, and plot the spectra."""

import argparse
from functools import partial
from typing import Any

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
LIVE_RATE = 96_000

Results = dict[str, list[coprime.Estimate]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--gui", action="store_true", help="run live in a window, with sliders")
    parser.add_argument("--seed", type=int, default=1, help="of the simulation (default: 1)")
    shared.add_output(parser, "the picture (default: a new coprime-demo.png)")


class Comparison(gr.top_block):
    """One simulated array, the paper's chain behind each combiner, and refinement behind MMSE.

    Given a sample rate it plays in real time; otherwise it ends after a number of frames.
    """

    def __init__(self, seed: int, sample_rate: float | None = None) -> None:
        super().__init__("demo")
        count, power = len(ANGLES), 10 ** (SNR_DB / 10)
        self.source = coprime.array_source(ARRAY, ANGLES, power, seed=seed, sample_rate=sample_rate)
        frames = self.covariance = coprime.covariance_estimator(ARRAY, SNAPSHOTS)
        for channel in range(ARRAY.channels):
            self.connect((self.source, channel), (self.covariance, channel))
        if sample_rate is None:
            frames = blocks.head(gr.sizeof_gr_complex * ARRAY.channels**2, FRAMES)
            self.connect(self.covariance, frames)

        self.mmse = coprime.mmse_combiner(ARRAY, SNAPSHOTS, count, source_powers=power)
        self.finders, self.spectra = {}, {}
        for name, combiner in {
            "selection": coprime.selection_combiner(ARRAY),
            "averaging": coprime.averaging_combiner(ARRAY),
            "mmse": self.mmse,
        }.items():
            smoothing = coprime.spatial_smoothing(ARRAY)
            self.finders[name] = coprime.music_sink(ARRAY, count)
            self.spectra[name] = coprime.music_spectrum(ARRAY, count, POINTS)
            self.connect(frames, combiner, smoothing, self.finders[name])
            self.connect(smoothing, self.spectra[name])

        self.finders["refined"] = coprime.refinement_sink(ARRAY, SNAPSHOTS, count)
        self.connect(frames, (self.finders["refined"], 0))
        self.connect(smoothing, (self.finders["refined"], 1))  # the last, which is MMSE's


def run(options: argparse.Namespace) -> None:
    if options.gui:
        _run_live(options.seed)
        return
    picture = shared.output_file(options, "coprime-demo.png")
    comparison = Comparison(options.seed)
    results: Results = {name: [] for name in comparison.finders}
    for name, finder in comparison.finders.items():
        finder.add_listener(results[name].extend)
    sinks = {name: blocks.vector_sink_f(POINTS) for name in comparison.spectra}
    for name, sink in sinks.items():
        comparison.connect(comparison.spectra[name], sink)
    run_to_end(comparison)

    _print_table(results)
    spectra = {name: np.array(sink.data()[-POINTS:]) for name, sink in sinks.items()}
    plotting.save(_plot(spectra, results["refined"][-1].angles), picture, options.force)
    print(f"\nThe spectra are in {picture}")


def live_window(comparison: Comparison) -> Any:
    """A window that shows the running comparison, with sliders that change it."""
    from ..gui.demo_window import DemoWindow

    title = f"{len(ANGLES)} sources, {ARRAY.channels} antennas. The bearings are refined."
    labels = [plotting.STYLES[name]["label"] for name in reversed(comparison.spectra)]
    display = coprime.doa_display(labels, POINTS, title=title)
    for port, spectrum in enumerate(reversed(comparison.spectra.values())):
        comparison.connect(spectrum, (display, port))
    comparison.msg_connect(comparison.finders["refined"], "doa", display, "doa")
    angles = ANGLES.copy()

    def set_angle(source: int, angle: int) -> None:
        angles[source] = angle
        comparison.source.set_angles(angles)

    def set_snr(snr_db: int) -> None:
        for block in (comparison.source, comparison.mmse):
            block.set_source_powers(10 ** (snr_db / 10))

    def set_snapshots(snapshots: int) -> None:  # no more frames than the eye can follow
        comparison.covariance.set_windows(snapshots, 0, max(LIVE_RATE // 15 - snapshots, 0), 0)

    window = DemoWindow(display.widget)
    for source, angle in enumerate(ANGLES):
        window.add_slider(
            f"Source {source + 1} (°)", range(-80, 81), angle, partial(set_angle, source)
        )
    window.add_slider("SNR (dB)", range(-20, 41), SNR_DB, set_snr)
    steps = [step * 10**power for power in range(1, 5) for step in (1, 2, 5)]
    window.add_slider("Snapshots", steps, SNAPSHOTS, set_snapshots)
    return window


def _run_live(seed: int) -> None:
    from ..gui.demo_window import application

    _qt = application()
    comparison = Comparison(seed, LIVE_RATE)
    window = live_window(comparison)
    comparison.start()
    window.run()
    comparison.stop()
    comparison.wait()


def _print_table(results: Results) -> None:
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


def _plot(spectra: dict[str, np.ndarray], refined: np.ndarray) -> Any:
    figure = plotting.new_figure(9, 3.8)
    axes = figure.subplots()
    for index, angle in enumerate(ANGLES):
        axes.axvline(angle, color="0.75", linewidth=1, label=None if index else "True")
    for name, levels in spectra.items():
        # A peak's height is the luck of the grid, so the floors are lined up instead.
        axes.plot(np.linspace(-90, 90, POINTS), levels - levels.min(), **plotting.STYLES[name])
    colour = plotting.STYLES["refined"]["color"]
    axes.plot(refined, np.zeros(len(refined)), "^", color=colour, label="Refined")
    axes.set(
        title=f"{len(ANGLES)} sources found by {ARRAY.channels} antennas",
        xlabel="Angle from broadside (degrees)",
        ylabel="MUSIC spectrum (dB above floor)",
        xlim=(-90, 90),
        xticks=range(-90, 91, 15),
    )
    axes.legend(loc="upper left")
    return figure
