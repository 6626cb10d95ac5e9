"""Setters, locks and restarts, none of which may bend a bearing."""

import concurrent.futures
import dataclasses
import gc
import time
import weakref

import numpy as np
import pytest
from gnuradio import blocks, coprime, gr

from support import reference
from support.flowgraphs import (
    C6,
    collect,
    estimates,
    feed,
    link,
    near,
    next_results,
    relock,
    restart,
    run,
    running,
)
from support.radio import GAINS, Radio, delayed, scene

DELAYS = [0, 3, -7, 12, 0, 1]
METRES = coprime.LinearArray.coprime(2, 3, spacing_m=0.3, frequency=433e6)


def assert_same(found, expected):
    """To single precision: where the scheduler cuts the stream changes the order of sums."""
    for one, other in zip(found, expected, strict=True):
        for name in ("angles", "stds", "powers"):
            np.testing.assert_allclose(getattr(one, name), getattr(other, name), 1e-5, 1e-5)


@pytest.mark.parametrize("interrupt", [relock, restart])
@pytest.mark.parametrize("where", ["estimator", "calibrator"])
def test_delays_stay_removed_after_an_interruption(rng, where, interrupt):
    radio = Radio(GAINS[:, None] * delayed(scene(rng, [20], 20_000), DELAYS))
    calibration = coprime.Calibration(GAINS, DELAYS)
    chain = [coprime.doa_estimator(C6, 1000, calibration=calibration)]
    if where == "calibrator":
        chain = [coprime.calibrator(C6, calibration=calibration), coprime.doa_estimator(C6, 1000)]
    flowgraph, found = gr.top_block(), collect(chain[-1])
    link(flowgraph, 6, radio, *chain)
    with running(flowgraph):
        for _ in range(3):
            next_results(found)
            interrupt(flowgraph)
        next_results(found)
    assert all(near(frame.angles, [20]) for frame in found)


def test_the_tagged_frequency_outlasts_a_new_array(rng):
    spacing = METRES.spacing * 380 / 433
    sine = 2 * spacing * np.sin(np.radians(40))  # the same phases at half a wavelength
    radio, flowgraph = Radio(scene(rng, [np.degrees(np.arcsin(sine))], 9000)), gr.top_block()
    radio.order(lambda: radio.send_tags(380e6))
    estimator = coprime.doa_estimator(METRES, 1000)
    link(flowgraph, 6, radio, estimator)
    found = collect(estimator)
    with running(flowgraph):
        next_results(found)
        estimator.set_array(METRES)
        next_results(found, 30)
    assert all(near(frame.angles, [40]) and frame.frequency == 380e6 for frame in found)
    assert estimator.settings.array == METRES


MIRRORED = coprime.LinearArray(C6.positions[::-1])
MAKERS = {
    "doa_estimator": lambda: coprime.doa_estimator(C6, 1000, 1),
    "doa_from_covariance": lambda: coprime.doa_from_covariance(C6, 1000, 1),
    "mmse_combiner": lambda: coprime.mmse_combiner(C6, 1000, 1),
    "music_sink": lambda: coprime.music_sink(C6, 1),
    "refinement_sink": lambda: coprime.refinement_sink(C6, 1000, 1),
    "music_spectrum": lambda: coprime.music_spectrum(C6, 1),
    "covariance_estimator": lambda: coprime.covariance_estimator(C6, 1000),
    "calibrator": lambda: coprime.calibrator(C6),
    "array_source": lambda: coprime.array_source(C6, [0]),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_settings_are_frozen_and_other_positions_are_refused(make):
    block = make()
    before = block.settings
    with pytest.raises(ValueError, match="positions cannot change"):
        block.configure(array=MIRRORED)
    with pytest.raises(dataclasses.FrozenInstanceError):
        block.settings.array = MIRRORED
    assert block.settings is before and before.array == C6


@pytest.mark.parametrize(
    "changes",
    [
        {"array": MIRRORED},
        {"num_sources": 3, "snapshots": 0},
        {"snapshots": 500, "num_sources": 8},
        {"sector": (-90, 0), "overlap": 1000},
        {"array": coprime.LinearArray.coprime(2, 3, 0.25), "combiner": "best"},
        {"skip": 1000, "calibration": coprime.Calibration([1, 1])},
    ],
    ids=str,
)
def test_a_refused_change_changes_nothing(rng, changes):
    x, estimator = scene(rng, [-40, 20], 3000), coprime.doa_estimator(C6, 1000, 2)
    with pytest.raises(ValueError):
        estimator.configure(**changes)
    found, untouched = estimates(x, estimator), estimates(x, coprime.doa_estimator(C6, 1000, 2))
    assert_same(found, untouched)


@pytest.mark.parametrize("method", ["music", "root-music"])
@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize(
    ("angles", "sector", "inside"),
    [([-60, 20], (0, 60), [20]), ([-50, -10, 35, 70], (-20, 50), [-10, 35]), ([5], (30, 90), [])],
)
def test_a_source_outside_the_sector_leaves_no_ghost_inside(
    rng, angles, sector, inside, refine, method
):
    x, options = scene(rng, angles, 10_000), {"sector": sector, "method": method}
    found = estimates(x, coprime.doa_estimator(C6, 1000, len(angles), refine=refine, **options))
    covariance = coprime.covariance_estimator(C6, 1000)
    music = coprime.music_sink(C6, len(angles), **options)
    flowgraph, by_stages = feed(x, covariance), collect(music)
    stages = coprime.averaging_combiner(C6), coprime.spatial_smoothing(C6)
    flowgraph.connect(covariance, *stages, music)
    run(flowgraph)
    assert [near(frame.angles, inside, 1) for frame in found + by_stages] == [True] * 20


def test_a_priors_support_holds_all_the_sources(rng):
    """As in the paper: MUSIC's K minima are sought where the prior allows them."""
    prior = coprime.UniformPrior(0, 60)
    found = coprime.estimate_doa(
        scene(rng, [-60, 20], 1000), C6, 2, "averaging", False, prior=prior
    )
    assert len(found.angles) == 2 and all(0 <= angle <= 60 for angle in found.angles)


@pytest.mark.parametrize("count", [3, None])
def test_threads_can_share_a_receiver(rng, count):
    scenes = [[-50, 0, 30], [-20, 10, 65]] * 8
    batches = [
        np.array([reference.sample_covariance(scene(rng, angles, 500))] * 50) for angles in scenes
    ]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        results = list(pool.map(coprime.Receiver(C6, 500, count), batches))
    for angles, found in zip(scenes, results, strict=True):
        assert all(near(frame.angles, angles) for frame in found)


class Wrapped(gr.hier_block2):
    """A user's own hierarchical block, which keeps no name for ours."""

    def __init__(self):
        ports = gr.io_signature(6, 6, gr.sizeof_gr_complex)
        super().__init__("wrapped", ports, gr.io_signature(0, 0, 0))
        estimator = coprime.doa_estimator(C6, 1000)
        self.add_listener = estimator.add_listener
        link(self, 6, self, estimator)


@pytest.mark.parametrize("make", [lambda: coprime.doa_estimator(C6, 1000), Wrapped])
@pytest.mark.parametrize("all_at_once", [False, True])
def test_blocks_that_are_swapped_out_are_released(make, all_at_once):
    flowgraph, source = gr.top_block(), coprime.array_source(C6, [20], seed=1, sample_rate=1e6)
    made, found = [], []

    def plug_in():
        block = make()
        block.add_listener(found.extend)
        link(flowgraph, 6, source, block)
        made.append(weakref.ref(block))

    plug_in()
    with running(flowgraph):
        for _ in range(8):
            flowgraph.lock()
            if all_at_once:
                flowgraph.disconnect_all()
            for channel in () if all_at_once else range(6):
                flowgraph.disconnect((source, channel), (made[-1](), channel))
            plug_in()
            gc.collect()
            flowgraph.unlock()
            assert near(next_results(found)[-1].angles, [20])
    assert [alive() is not None for alive in made] == [False] * 7 + [True] * 2


def test_a_block_that_is_connected_again_stays_alive():
    flowgraph, source = gr.top_block(), coprime.array_source(C6, [20], seed=1, sample_rate=1e6)
    link(flowgraph, 6, source, blocks.null_sink(gr.sizeof_gr_complex))
    estimator = coprime.doa_estimator(C6, 1000)
    found = collect(estimator)
    with running(flowgraph):
        for change in (flowgraph.connect, flowgraph.disconnect, flowgraph.connect):
            flowgraph.lock()
            for channel in range(6):
                change((source, channel), (estimator, channel))
            flowgraph.unlock()
        del estimator
        flowgraph.lock()
        link(flowgraph, 6, source, coprime.doa_estimator(C6, 1000))
        gc.collect()
        flowgraph.unlock()
        assert near(next_results(found)[-1].angles, [20])


def test_slow_frames_come_out_in_small_batches(rng):
    estimator, sizes = coprime.doa_estimator(C6, 10, 1), []

    def slow(batch):
        sizes.append(len(batch))
        time.sleep(0.06 * len(batch))

    estimator.add_listener(slow)
    run(feed(scene(rng, [20], 80), estimator))
    assert sizes == [1] * 8


@pytest.mark.parametrize("count", [3, None])
def test_a_batch_that_is_cut_short_changes_no_result(rng, monkeypatch, count):
    x = np.hstack([scene(rng, [-40, 0, 30], 2000, power) for power in (1, 30, 1, 100)])
    whole = estimates(x, coprime.doa_estimator(C6, 100, count))
    monkeypatch.setattr("gnuradio.coprime.blocks.plumbing.bearing_sink.BATCH_SECONDS", 0)
    estimator, sizes = coprime.doa_estimator(C6, 100, count), []
    estimator.add_listener(lambda batch: sizes.append(len(batch)))
    assert_same(estimates(x, estimator), whole)
    assert sizes == [1] * 80
