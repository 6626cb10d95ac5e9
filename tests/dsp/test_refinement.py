import numpy as np
import pytest
import scipy.optimize
from gnuradio import coprime
from gnuradio.coprime.study.plan import PAPER_PRIORS
from gnuradio.coprime.study.scoring import angle_errors
from gnuradio.coprime.study.trials import Scenario, run_trials

from support import reference, scenes
from support.flowgraphs import C6


def errors_of(estimates, truth):
    return np.array([angle_errors(truth, found) for found in estimates.angles])


@pytest.mark.parametrize("scene", scenes.SCENES, ids=str)
def test_refinement_reaches_the_bound_with_honest_error_bars(rng, scene):
    count = len(scene.angles)
    r = scenes.frames(rng, scene.array, scene.angles, scene.powers, scene.snapshots, 1000)
    found = coprime.Receiver(scene.array, scene.snapshots, count)(r)
    errors = found.angles[:, :count] - scene.angles
    assert reference.rms(errors) <= 1.10 * scene.bound
    assert 0.92 <= np.mean(np.abs(errors) <= 2 * found.stds[:, :count]) <= 0.98
    np.testing.assert_allclose(found.powers[:, :count].mean(axis=0), scene.powers, rtol=0.03)
    if count < scene.array.channels:  # otherwise no direction is free of signal to measure it in
        assert found.noise_power.mean() == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("combiner", ["selection", "averaging", "mmse"])
@pytest.mark.parametrize("scene", scenes.SCENES[:5], ids=str)
def test_the_plain_chain_has_honest_error_bars_too(rng, scene, combiner):
    count = len(scene.angles)
    r = scenes.frames(rng, scene.array, scene.angles, scene.powers, scene.snapshots, 1000)
    found = coprime.Receiver(scene.array, scene.snapshots, count, combiner, refine=False)(r)
    errors = found.angles[:, :count] - scene.angles
    assert 0.92 <= np.mean(np.abs(errors) <= 2 * found.stds[:, :count]) <= 0.98
    np.testing.assert_allclose(np.nanmean(found.powers[:, :count], 0), scene.powers, rtol=0.1)


@pytest.mark.usefixtures("each_instruction_set")
def test_the_result_is_the_maximum_that_a_general_optimiser_finds(rng):
    truth = [-35, 0, 12]
    x = reference.samples(rng, C6.positions, truth, 200, [10, 2, 5])
    r = reference.sample_covariance(x)
    best = scipy.optimize.minimize(
        lambda p: reference.likelihood_cost(C6.positions, r, p[:3], np.exp(p[3:6]), np.exp(p[6])),
        [*truth, *np.log([10, 2, 5, 1])],
        tol=1e-9,
    ).x
    found = coprime.estimate_doa(x, C6, 3)
    assert np.all(np.abs(found.angles - best[:3]) < found.stds / 10)
    np.testing.assert_allclose([*found.powers, found.noise_power], np.exp(best[3:]), rtol=0.01)
    bound = coprime.cramer_rao_bound(C6, found.angles, 200, found.powers, found.noise_power)
    np.testing.assert_allclose(found.stds, bound, rtol=1e-3)
    model = reference.covariance(C6.positions, found.angles, found.powers, found.noise_power)
    assert found.fit == pytest.approx(1 - np.linalg.norm(r - model) / np.linalg.norm(r), abs=1e-5)


@pytest.mark.parametrize("prior", PAPER_PRIORS[:2], ids=str)
def test_the_papers_random_scenes(prior):
    scenario = Scenario(coprime.LinearArray.coprime(2, 5), prior, 7, 100)
    error = run_trials(scenario, 2000, 1, ["mmse", "refined"]).error
    assert np.median(error["refined"]) <= np.median(error["mmse"]) / 5
    assert reference.rms(error["refined"]) < reference.rms(error["mmse"])


@pytest.mark.parametrize("count", [1, 3, 5, 7])
@pytest.mark.parametrize("kind", scenes.IMPERFECTIONS)
def test_refinement_is_no_worse_than_music_on_an_imperfect_array(rng, kind, count):
    truth = reference.spread_angles(count)
    r = scenes.imperfect_frames(rng, C6, truth, 10, 200, scenes.IMPERFECTIONS[kind])
    music = coprime.Receiver(C6, 1000, count, "averaging", refine=False)(r)
    refined = coprime.Receiver(C6, 1000, count)(r)
    assert reference.rms(errors_of(refined, truth)) <= 1.1 * reference.rms(errors_of(music, truth))


@pytest.mark.parametrize("kind", ["1 dB and 5 degrees", "positions", "coupling"])
def test_a_weak_source_survives_beside_a_strong_one_on_an_imperfect_array(rng, kind):
    truth = np.array([-20.0, 25.0])
    r = scenes.imperfect_frames(rng, C6, truth, [1000, 3], 100, scenes.IMPERFECTIONS[kind])
    assert reference.rms(errors_of(coprime.Receiver(C6, 1000, 2)(r), truth)) < 1


@pytest.mark.parametrize("count", [None, 1, 4, 7])
@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("method", ["music", "root-music"])
def test_no_matrix_crashes_or_gives_an_impossible_result(rng, method, refine, count):
    exact = C6.covariance([20])
    odd = [np.eye(6), np.ones((6, 6)), exact, exact * 1e-30, exact * 1e30, -exact, exact * 0]
    odd += [np.diag([1.0, 0, 0, 0, 0, 0]), *(reference.white(rng, 6, 6) for _ in range(20))]
    for snapshots in (1, 7, 10**9):
        receiver = coprime.Receiver(C6, snapshots, count, refine=refine, method=method)
        for found in receiver(np.array(odd, complex)):
            assert np.all(np.abs(found.angles) <= 90)
            assert np.all(np.diff(found.angles) >= 0)
            assert np.all(found.powers >= 0)


@pytest.mark.parametrize("count", [1, 2])
def test_refinement_is_no_worse_than_music_when_told_of_too_few_sources(rng, count):
    truth = np.array([-40.0, 5.0, 30.0])
    r = scenes.frames(rng, C6, truth, np.array([10, 5, 3]), 1000, 200)
    music, refined = (
        np.abs(coprime.Receiver(C6, 1000, count, refine=refine)(r).angles[:, :count, None] - truth)
        for refine in (False, True)
    )
    assert reference.rms(refined.min(axis=2)) <= 1.1 * reference.rms(music.min(axis=2))


def test_one_snapshot_gives_the_bearing_that_was_asked_for(rng):
    found = coprime.Receiver(C6, 1, 1)(scenes.frames(rng, C6, [20], 10, 1, 200))
    assert np.mean(found.counts == 1) > 0.95
    assert np.nanmedian(np.abs(found.angles[:, 0] - 20)) < 1


@pytest.mark.parametrize("refine", [True, False])
def test_unequal_noise_on_a_calibrated_array_costs_nothing(rng, refine):
    array = coprime.LinearArray([0, 1, 4, 6])
    noise = 10 ** (rng.normal(0, 1, (200, 4, 1)) / 10) * np.eye(4)
    r = scenes.draw_covariances(rng, array.covariance([-12], 100) + noise, 20_000)
    found = coprime.Receiver(array, 20_000, None, refine=refine)(r)
    assert np.mean(found.counts == 1) >= 0.95
    if refine:
        assert 0.5 < np.median(found.stds[:, 0]) / reference.rms(found.angles[:, 0] + 12) < 2


@pytest.mark.parametrize("kind", ["1 dB and 5 degrees", "2 dB and 15 degrees"])
def test_error_bars_grow_with_the_channels_errors(rng, kind):
    r = scenes.imperfect_frames(rng, C6, [20], 10, 300, scenes.IMPERFECTIONS[kind])
    found = coprime.Receiver(C6, 1000, 1)(r)
    assert 0.5 < np.median(found.stds[:, 0]) / reference.rms(found.angles[:, 0] - 20) < 2
