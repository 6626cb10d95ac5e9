"""The closed forms against Monte Carlo, and the bound against independent values."""

import numpy as np
import pytest
import scipy.stats
from gnuradio import coprime

from support import reference
from support.scenes import SCENES

ARRAY = coprime.LinearArray.coprime(2, 3)
ANGLES, POWERS, NOISE, Q, TRIALS = [-40, 5, 22], np.array([4, 1, 2.5]), 1.5, 10, 20_000


def squared_errors(rng, matrix, angles, powers, noise):
    """By trial and lag. Angles and powers have a row for each trial."""
    phases = np.pi * np.sin(np.radians(angles))[:, None, :]
    s = np.exp(1j * np.array(ARRAY.positions)[:, None] * phases) * np.sqrt(powers)[:, None, :]
    x = s @ reference.white(rng, TRIALS, 3, Q) + np.sqrt(noise) * reference.white(rng, TRIALS, 6, Q)
    entries = (x.conj() @ x.swapaxes(1, 2)).reshape(TRIALS, 36) / Q
    lags = np.arange(-7, 8)
    exact = (np.exp(1j * lags[:, None] * phases) * powers[:, None, :]).sum(2) + noise * (lags == 0)
    return np.abs(entries @ matrix.conj() - exact) ** 2


def fixed_errors(rng, matrix):
    rows = (np.tile(values, (TRIALS, 1)) for values in (ANGLES, POWERS))
    return squared_errors(rng, matrix, *rows, NOISE).mean(axis=0)


def in_z(lag_errors):
    return sum(lag_errors[7 + i - k] for i in range(8) for k in range(8))


def test_selection_lemmas_1_and_2_and_proposition_1(rng):
    errors = fixed_errors(rng, coprime.selection_matrix(ARRAY))
    setting = (POWERS, NOISE, Q)
    np.testing.assert_allclose(errors, coprime.entry_mse(*setting), rtol=0.04)
    assert coprime.selection_coarray_mse(ARRAY, *setting) == pytest.approx(errors.sum(), rel=0.02)
    assert coprime.selection_mse(ARRAY, *setting) == pytest.approx(in_z(errors), rel=0.02)


def test_averaging_lemmas_3_and_4_and_proposition_2(rng):
    errors = fixed_errors(rng, coprime.averaging_matrix(ARRAY))
    setting = (ARRAY, ANGLES, POWERS, NOISE, Q)
    np.testing.assert_allclose(coprime.averaging_lag_mse(*setting), errors, rtol=0.04)
    assert coprime.averaging_coarray_mse(*setting) == pytest.approx(errors.sum(), rel=0.02)
    assert coprime.averaging_mse(*setting) == pytest.approx(in_z(errors), rel=0.02)


def test_gap_bound_holds_and_is_met_by_coincident_sources(rng):
    beta, e = coprime.gap_bound(ARRAY, POWERS, NOISE, Q), coprime.entry_mse(POWERS, NOISE, Q)
    for angles in rng.uniform(-90, 90, (50, 3)):
        assert np.all(e - coprime.averaging_lag_mse(ARRAY, angles, POWERS, NOISE, Q) > beta - 1e-9)
    same = np.full((TRIALS, 3), 12.0), np.tile(POWERS, (TRIALS, 1)), NOISE
    averaged = squared_errors(rng, coprime.averaging_matrix(ARRAY), *same).mean(axis=0)
    np.testing.assert_allclose(averaged, e - beta, rtol=0.04)


def test_expected_error_of_any_combiner_with_random_directions_and_powers(rng):
    prior, power = coprime.UniformPrior(-45, 30), scipy.stats.uniform(1, 8)
    setting = (ARRAY, Q, 3, prior, coprime.RandomPowers(power, NOISE))
    mmse = coprime.mmse_matrix(*setting)
    for matrix in (mmse, mmse + 0.02 * reference.white(rng, 36, 15)):
        scenes = rng.uniform(-45, 30, (TRIALS, 3)), power.rvs((TRIALS, 3), random_state=rng)
        errors = squared_errors(rng, matrix, *scenes, NOISE).mean(axis=0)
        np.testing.assert_allclose(coprime.expected_lag_mse(matrix, *setting), errors, rtol=0.05)
        assert coprime.expected_mse(matrix, *setting) == pytest.approx(in_z(errors), rel=0.02)


@pytest.mark.parametrize("scene", SCENES, ids=str)
def test_bound_matches_the_independent_values(scene):
    bound = coprime.cramer_rao_bound(scene.array, scene.angles, scene.snapshots, scene.powers)
    assert reference.rms(bound) == pytest.approx(scene.bound, rel=0.01)


def test_bound_for_one_source_is_the_textbook_formula():
    p, snr, angle = np.array(ARRAY.positions), 4.0, 35
    variance = (1 + 1 / (6 * snr)) / (2 * 100 * snr * np.sum((p - p.mean()) ** 2))
    expected = np.degrees(np.sqrt(variance) / (np.pi * np.cos(np.radians(angle))))
    assert coprime.cramer_rao_bound(ARRAY, [angle], 100, snr) == pytest.approx([expected])
