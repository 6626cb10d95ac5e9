"""What matters on a radio that runs for days: the delay of a result, and memory."""

import resource
import time
from pathlib import Path

import numpy as np
from gnuradio import coprime, gr

from flowgraphs import FreeSource, subscribe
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


def latency(rounds: int) -> None:
    snapshots, arrived = 1024, []
    radio = _Radio(coprime.simulate(COPRIME, ANGLES, 50 * rounds * snapshots, seed=1))
    estimator = coprime.doa_estimator(COPRIME, snapshots, 7)
    estimator.add_listener(lambda batch: arrived.extend([time.perf_counter()] * len(batch)))
    _connect(radio, estimator).run()
    step = snapshots // radio.PIECE
    delays = np.subtract(arrived, radio.sent[step - 1 :: step]) * radio.RATE / snapshots
    print(f"\nFrom a frame's last sample to its result, 48 kS/s, {len(delays)} frames")
    print(f"  median {np.median(delays):.3f} frame times, worst {delays.max():.3f}")


def memory(rounds: int) -> None:
    frames, array = 10**7, coprime.LinearArray.coprime(2, 3)
    source = FreeSource(coprime.simulate(array, [20], 2**17, seed=1))
    estimator = coprime.doa_estimator(array, 32, 1, refine=False, sample_rate=1e6)
    flowgraph = _connect(source, estimator)
    subscribe(flowgraph, estimator)
    print("\nResident memory, with a time and a message for each frame")
    flowgraph.start()
    for mark in (frames // 100, frames // 10, frames // 2, frames):
        while (latest := estimator.latest()) is None or latest.frame < mark:
            time.sleep(0.1)
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        print(
            f"  after {mark:>10,} frames: {pages * resource.getpagesize() / 1e6:.1f} MB", flush=True
        )
    flowgraph.stop()
    flowgraph.wait()


def _connect(source: gr.sync_block, estimator: coprime.doa_estimator) -> gr.top_block:
    flowgraph = gr.top_block()
    for channel in range(estimator.settings.array.channels):
        flowgraph.connect((source, channel), (estimator, channel))
    return flowgraph
