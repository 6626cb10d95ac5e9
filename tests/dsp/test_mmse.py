import numpy as np
import pytest
import scipy.stats
from gnuradio import coprime
from gnuradio.coprime.dsp.mmse import MmseDesigner
from gnuradio.coprime.dsp.powers import KnownPowers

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
    array, designer = row["array"], MmseDesigner(row["array"], row["prior"])
    moments = KnownPowers(10).moments(row["sources"])
    h, v = designer.matrices(moments)
    e = designer.design(moments, row["snapshots"])
    bias = e - coprime.selection_matrix(array)
    errors = np.diag(bias.conj().T @ h @ bias + e.conj().T @ v @ e / row["snapshots"]).real
    assert errors @ (array.virtual_size - abs(array.coarray)) == pytest.approx(
        row["mse_mmse"], 1e-5
    )


@pytest.mark.parametrize("noise", [1.0, 0.0])
def test_a_singular_design_still_reproduces_the_coarray(noise):
    array, truth = coprime.LinearArray.coprime(3, 5), [10.2, 10.7]
    prior = coprime.UniformPrior(10, 11)
    matrix = coprime.mmse_combiner(array, 10**9, 2, prior, 10, noise).matrix()
    z = coprime.smooth(coprime.combine(matrix, array.covariance(truth, 10, noise)))
    np.testing.assert_allclose(z, reference.covariance(range(18), truth, 10, noise), atol=1e-2)
