import numpy as np
import pytest
import scipy.stats
from gnuradio import coprime

from support import data, reference


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        (coprime.UniformPrior(-45, 30), np.ones_like),
        (coprime.TruncatedNormalPrior(-20, 60, 10, 25), scipy.stats.norm(10, 25).pdf),
    ],
)
def test_design_matches_the_papers_kronecker_construction(prior, density):
    array = coprime.LinearArray([0, 4, 1, 6])
    plain = reference.mmse_matrix(
        array.positions, 7, density, prior.low, prior.high, [8, 3], 1.5, snapshots=10
    )
    fast = coprime.mmse_combiner(array, 10, 2, prior, [8, 3], 1.5).matrix()
    np.testing.assert_allclose(fast, plain, atol=1e-8)


@pytest.mark.parametrize("row", data.paper_rows())
def test_expected_errors_match_the_independent_values(row):
    array = row["array"]
    setting = (array, row["snapshots"], row["sources"], row["prior"], coprime.KnownPowers(10))
    matrices = {
        "mse_selection": coprime.selection_matrix(array),
        "mse_averaging": coprime.averaging_matrix(array),
        "mse_mmse": coprime.mmse_matrix(*setting),
    }
    for column, matrix in matrices.items():
        assert coprime.expected_mse(matrix, *setting) == pytest.approx(row[column], rel=1e-5)


@pytest.mark.parametrize("noise", [1.0, 0.0])
def test_a_singular_design_still_reproduces_the_coarray(noise):
    array, truth = coprime.LinearArray.coprime(3, 5), [10.2, 10.7]
    prior = coprime.UniformPrior(10, 11)
    matrix = coprime.mmse_combiner(array, 10**9, 2, prior, 10, noise).matrix()
    z = coprime.smooth(coprime.combine(matrix, array.covariance(truth, 10, noise)))
    np.testing.assert_allclose(z, reference.covariance(range(18), truth, 10, noise), atol=1e-2)


def random_setting(rng):
    extra = rng.choice(np.arange(2, 14), rng.integers(1, 5), replace=False)
    array = coprime.LinearArray(rng.permutation([0, 1, *extra]), rng.uniform(0.2, 0.5))
    low, high = np.sort(rng.uniform(-90, 90, 2))
    prior = [
        coprime.UniformPrior(low, high),
        coprime.TruncatedNormalPrior(low, high, rng.uniform(low, high), rng.uniform(1, 60)),
        coprime.VonMisesPrior(low, high, rng.uniform(-90, 90), rng.uniform(0, 30)),
    ][rng.integers(3)]
    count = rng.integers(1, array.max_sources + 1)
    powers = coprime.KnownPowers(10 ** rng.uniform(-1, 3, count), rng.uniform(0.1, 3))
    return array, int(10 ** rng.uniform(0, 5)), count, prior, powers


def test_mmse_beats_averaging_which_beats_selection(rng):
    for _ in range(100):
        setting = random_setting(rng)
        mmse, averaging, selection = (
            coprime.expected_lag_mse(matrix, *setting)
            for matrix in (
                coprime.mmse_matrix(*setting),
                coprime.averaging_matrix(setting[0]),
                coprime.selection_matrix(setting[0]),
            )
        )
        assert np.all(mmse <= averaging * (1 + 1e-7)), setting
        assert np.all(averaging <= selection * (1 + 1e-7)), setting


def test_only_the_ratios_of_the_powers_matter(rng):
    for _ in range(40):
        *setting, known = random_setting(rng)
        d, noise, scale = np.array(known.source_powers), known.noise_power, 10 ** rng.uniform(-6, 6)
        expected = coprime.mmse_matrix(*setting, known)
        for same in (
            coprime.KnownPowers(scale * d, scale * noise),
            coprime.PowerRatios(d[1:] / d[0], noise / d[0]),
        ):
            np.testing.assert_allclose(coprime.mmse_matrix(*setting, same), expected, atol=1e-3)
