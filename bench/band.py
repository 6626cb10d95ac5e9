"""The scanner beside its own FFTs and a chain for each emitter; busy bands; and a night's log."""

import functools
import statistics
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.fft
from gnuradio import blocks, coprime, gr

from flowgraphs import Contender
from race import agree
from report import Report
from support import nights, traffic
from support.bands import LINE, RATE, crowd, samples_of
from timing import alternate, seconds

_SAMPLES, _BINS = 2**18, 1024
_CALLS, _FRAMES = 9, 12


def scan(report: Report) -> None:
    warnings.filterwarnings("ignore", "the spacing of")  # the band's top is just past its limit
    _twenty(report)
    _busy(report)
    _night(report)


def _busy(report: Report) -> None:
    table = "A busy band on a ring of five at 2.4 MS/s: band_scanner"
    scenes = {name: make for name, make in traffic.COSTLY.items() if report.wants(table, name)}
    if scenes:
        report.heading(table, "The CPU seconds of the whole flowgraph for a second of samples.")

    def cost(x: np.ndarray) -> Callable[[], float]:
        scanner = Contender(lambda: [coprime.band_scanner(traffic.RING, RATE)], x)
        return lambda: scanner.cpu_seconds(_FRAMES) / (_FRAMES * _SAMPLES / RATE)

    rng = np.random.default_rng(1)
    trials = {name: cost(traffic.samples_of(make(rng, 180), rng)) for name, make in scenes.items()}
    for name, costs in alternate(trials, report.rounds).items():
        report.figure(table, name, costs, "cores")


def _night(report: Report) -> None:
    table = "Ten hours of six talkers, a tenth of the time each"
    if not report.wants(table, "report"):
        return
    report.heading(
        table, "Their events, from emissions of a second each. The time is the command's."
    )
    with tempfile.TemporaryDirectory() as folder:
        talk = nights.log_night(np.random.default_rng(1), path := Path(folder, "a.jsonl"), 10, 1.0)
        note = f"{sum(map(len, talk))} events"
        report.figure(table, "the log", [path.stat().st_size / 1e6], "MB", note)
        for name, words in (("report", ["--no-picture"]), ("report, with its picture", [])):
            command = functools.partial(
                subprocess.run,
                ["gr_coprime", "report", path, *words],
                cwd=folder,
                capture_output=True,
                check=True,
            )
            report.figure(table, name, [seconds(command) for _ in range(report.rounds)], "s")


def _twenty(report: Report) -> None:
    table = "Twenty emitters, five channels, 2^18 samples"
    if not report.wants(table, ""):
        return
    rng = np.random.default_rng(1)
    emitters = crowd(rng, least_gap=20e3)
    x = samples_of(emitters, rng, count=_SAMPLES)
    slices = np.lib.stride_tricks.sliding_window_view(x, _BINS, axis=1)[:, :: _BINS // 2].copy()
    angles = [emitter.angle for emitter in emitters]

    def with_scanner(connect: Callable[..., None]) -> Callable[[], list[float]]:
        connect(scanner := coprime.band_scanner(LINE, RATE))
        return lambda: [each.estimate.angles[0] for each in scanner.latest()]

    def with_selectors(connect: Callable[..., None]) -> Callable[[], list[float]]:
        ends = []
        for emitter in emitters:
            selector = coprime.band_selector(LINE, RATE, emitter.offset, emitter.bandwidth)
            ends.append(coprime.doa_estimator(LINE, _SAMPLES // selector.decimation))
            connect(selector, ends[-1])
        return lambda: [end.latest().angles[end.latest().powers.argmax()] for end in ends]

    def flowgraph_seconds(build: Callable[..., Callable[[], list[float]]], frames: int) -> float:
        flowgraph = gr.top_block()
        heads = [blocks.head(gr.sizeof_gr_complex, frames * _SAMPLES) for _ in x]

        def connect(*chain: object) -> None:
            for channel, head in enumerate(heads):
                flowgraph.connect(head, *((block, channel) for block in chain))

        for row, head in zip(x, heads, strict=True):  # the scene is periodic, so it has no seam
            flowgraph.connect(blocks.vector_source_c(row, True), head)
        found, taken = build(connect), seconds(flowgraph.run)
        if not agree([found()], angles, 1):
            report.failure(table, build.__name__, "it gives a wrong result")
        return taken / frames

    def often(function: Callable[[], object]) -> Callable[[], float]:
        return lambda: statistics.median(seconds(function) for _ in range(_CALLS))

    work = "The FFTs are the scanner's: 1024 bins, a hop of 512. The selectors are told each band."
    report.heading(table, work)
    trials = {
        "bare FFTs": often(lambda: scipy.fft.fft(slices)),
        "find_emitters": often(lambda: coprime.find_emitters(x, LINE, RATE)),
        "band_scanner": lambda: flowgraph_seconds(with_scanner, 60),
        "twenty band selectors and estimators": lambda: flowgraph_seconds(with_selectors, 8),
    }
    runs = alternate(trials, report.rounds)
    ffts, *_, chains = map(statistics.median, runs.values())
    for name, times in runs.items():
        taken = statistics.median(times)
        note = f"{taken / ffts:.2f}x the FFTs' time; {chains / taken:.1f}x as fast as the selectors"
        report.figure(table, name, [1e3 * each for each in times], "ms", note)
