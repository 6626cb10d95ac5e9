"""What matters on a radio that runs for days: the delay of a result, and memory."""

import time

import numpy as np
import psutil
from gnuradio import coprime, gr

from flowgraphs import FreeSource, subscribe
from report import Report
from throughput import ANGLES, COPRIME


class _Radio(gr.sync_block):
    """Gives 256 samples at a time at 48 kS/s, and notes when each piece left."""

    RATE, PIECE = 48_000, 256

    def __init__(self, samples: np.ndarray) -> None:
        super().__init__("radio", [], [np.complex64] * len(samples))
        self._samples = samples
        self.sent: list[float] = []

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        first = self.nitems_written(0)
        if first == self._samples.shape[1]:
            return -1
        time.sleep(self.PIECE / self.RATE)
        for output, row in zip(outputs, self._samples, strict=True):
            output[: self.PIECE] = row[first : first + self.PIECE]
        self.sent.append(time.perf_counter())
        return self.PIECE


def latency(report: Report) -> None:
    table = "From a frame's last sample to its result"
    if not any(report.wants(table, row) for row in ("median", "worst")):
        return
    snapshots, arrived = 1024, []
    radio = _Radio(coprime.simulate(COPRIME, ANGLES, 50 * report.rounds * snapshots, seed=1))
    estimator = coprime.doa_estimator(COPRIME, snapshots, 7)
    estimator.add_listener(lambda batch: arrived.extend([time.perf_counter()] * len(batch)))
    _connect(radio, estimator).run()
    step = snapshots // radio.PIECE
    delays = np.subtract(arrived, radio.sent[step - 1 :: step]) * radio.RATE / snapshots
    report.heading(table, f"{len(delays)} frames at 48 kS/s: 7 sources given, on an ideal (2,5).")
    report.figure(table, "median", [np.median(delays)], "frame times")
    report.figure(table, "worst", [delays.max()], "frame times")


def memory(report: Report) -> None:
    table = "Resident memory"
    marks = {f"after {mark:,} frames": mark for mark in (10**5, 10**6, 5 * 10**6, 10**7)}
    marks = {row: mark for row, mark in marks.items() if report.wants(table, row)}
    if not marks:
        return
    array = coprime.LinearArray.coprime(2, 3)
    source = FreeSource(coprime.simulate(array, [20], 2**17, seed=1))
    estimator = coprime.doa_estimator(array, 32, 1, refine=False, sample_rate=1e6)
    flowgraph = _connect(source, estimator)
    subscribe(flowgraph, estimator)
    work = "With a time and a message for each frame. Only growth counts: it holds the bench too."
    report.heading(table, work)
    flowgraph.start()
    for row, mark in marks.items():
        while (latest := estimator.latest()) is None or latest.frame < mark:
            time.sleep(0.1)
        report.figure(table, row, [psutil.Process().memory_info().rss / 1e6], "MB")
    flowgraph.stop()
    flowgraph.wait()


def _connect(source: gr.sync_block, estimator: coprime.doa_estimator) -> gr.top_block:
    flowgraph = gr.top_block()
    for channel in range(estimator.settings.array.channels):
        flowgraph.connect((source, channel), (estimator, channel))
    return flowgraph
