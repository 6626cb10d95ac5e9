"""Rings and measured arrays in flowgraphs."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, coprime

from support import any_arrays
from support.any_arrays import RING, ring
from support.flowgraphs import collect, estimates, feed, near, run, tag

ANGLES = [-158, -40, 86]
TABLE = np.arange(0, 360, 10)
MEASURED = coprime.MeasuredArray(TABLE, any_arrays.steering(RING.points, TABLE).T, 433e6)


@pytest.mark.parametrize("array", [RING, MEASURED], ids=str)
def test_the_papers_stages_and_the_one_block_receiver(array):
    x = coprime.simulate(RING, ANGLES, 20_000, seed=1)
    frames, smoothing = coprime.covariance_estimator(array, 4000), coprime.spatial_smoothing(array)
    music, refined = (
        coprime.music_sink(array, 3, snapshots=4000),
        coprime.refinement_sink(array, 4000),
    )
    spectrum, levels = coprime.music_spectrum(array, 3, 361), blocks.vector_sink_f(361)
    flowgraph, plain, best = feed(x, frames), collect(music), collect(refined)
    flowgraph.connect(frames, coprime.mmse_combiner(array, 4000, 3), smoothing, music)
    flowgraph.connect(smoothing, spectrum, levels)
    flowgraph.connect(frames, (refined, 0))
    flowgraph.connect(smoothing, (refined, 1))
    run(flowgraph)
    assert len(plain) == 5 and all(near(each.angles, ANGLES, 4 * each.stds.max()) for each in plain)
    for results in (best, estimates(x, coprime.doa_estimator(array, 4000))):
        assert [each.trusted and near(each.angles, ANGLES) for each in results] == [True] * 5
    assert np.abs(np.argmax(levels.data()[:361]) - 180 - np.array(ANGLES)).min() <= 2


def test_the_spectrum_follows_a_count_that_changes():
    scenes = [[100], [-158, -113, -40, 17, 86], [100]]
    x = np.hstack([coprime.simulate(RING, angles, 4000, seed=1) for angles in scenes])
    estimator, sink = (
        coprime.doa_estimator(RING, 4000, spectrum_points=361),
        blocks.vector_sink_f(361),
    )
    flowgraph = feed(x, estimator)
    flowgraph.connect(estimator, sink)
    run(flowgraph)
    for angles, levels in zip(scenes, np.reshape(sink.data(), (3, 361)), strict=True):
        assert np.abs(levels.argmax() - 180 - np.array(angles)).min() <= 2


def test_messages_carry_the_view_and_the_elevations():
    array, debug = ring(elevation=None), blocks.message_debug()
    estimator = coprime.doa_estimator(array, 4000)
    flowgraph = feed(
        coprime.simulate(array, [170, -20], 8000, seed=1, elevations=[30, 60]), estimator
    )
    flowgraph.msg_connect(estimator, "doa", debug, "store")
    run(flowgraph)
    fields = pmt.to_python(debug.get_message(1))
    assert near(fields["angles_deg"], [-20, 170]) and near(fields["elevations_deg"], [60, 30])
    assert list(fields["view_deg"]) == [-180, 180] and max(fields["elevation_stds_deg"]) < 0.3


def test_a_ring_in_metres_follows_a_retune_and_a_table_is_doubted():
    array = coprime.PlanarArray.circle(5, radius_m=0.294, frequency=433e6)
    x = np.hstack([coprime.simulate(array.at(f), ANGLES, 8000, seed=1) for f in (433e6, 300e6)])
    tags = [tag(0, "rx_freq", 433e6), tag(8000, "rx_freq", 300e6)]
    results = estimates(x, coprime.doa_estimator(array, 4000), tags=tags)
    assert [each.trusted and near(each.angles, ANGLES) for each in results] == [True] * 4
    results = estimates(x, coprime.doa_estimator(MEASURED, 4000), tags=tags)
    assert ["calibration_stale" in each.doubts for each in results] == [False, False, True, True]


def test_a_count_that_the_new_frequency_cannot_hold_is_not_trusted():
    array = coprime.PlanarArray.circle(5, radius_m=0.294, frequency=433e6)
    x = coprime.simulate(array.at(250e6), any_arrays.ring_angles(6), 20_000, seed=1)
    results = estimates(x, coprime.doa_estimator(array, 10_000, 6), tags=[tag(0, "rx_freq", 250e6)])
    assert ["calibration_stale" in each.doubts for each in results] == [True, True]


def test_a_running_block_takes_another_ring_but_not_other_ports():
    block = coprime.mmse_combiner(RING, 100, 2)
    block.set_array(ring(0.3))
    with pytest.raises(ValueError, match="cannot change"):
        block.set_array(ring(0.5, 6))


@pytest.mark.parametrize("pilot_angle", [None, 135])
def test_calibration_by_a_splitter_or_a_transmitter(rng, pilot_angle):
    gains = np.exp(2j * np.pi * rng.random((5, 1)))
    heard = np.ones((5, 1)) if pilot_angle is None else any_arrays.steering(RING.points, [135])
    [pilot] = any_arrays.pilots(rng, lambda _: heard, [0], 8000)
    x = gains * np.hstack([pilot, coprime.simulate(RING, ANGLES, 8000, seed=1)])
    chain = coprime.calibrator(RING, 8000, pilot_angle), coprime.doa_estimator(RING, 4000)
    last = estimates(x, *chain)[-1]
    assert last.trusted and near(last.angles, ANGLES)
