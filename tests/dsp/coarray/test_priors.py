import math

import numpy as np
import pytest
import scipy.integrate
import scipy.special
import scipy.stats
from gnuradio import coprime

NORMAL, TRIANGLE = scipy.stats.norm(10, 7), scipy.stats.triang(0.25, -20, 80)
CASES = {
    "normal": (coprime.TruncatedNormalPrior(-5, 40, 10, 7), NORMAL.pdf),
    "von Mises": (
        coprime.VonMisesPrior(-60, 90, 20, 8),
        lambda angle: scipy.stats.vonmises(8).pdf(np.radians(angle - 20)),
    ),
    "distribution": (coprime.DistributionPrior(NORMAL, -5, 40), NORMAL.pdf),
    "table": (coprime.TablePrior([60, -90, -20, 0], [0, 0, 0, 3]), TRIANGLE.pdf),
    "scalar function": (
        coprime.FunctionPrior(lambda angle: math.cos(math.radians(angle))),
        lambda angle: np.cos(np.radians(angle)),
    ),
    "step": (
        coprime.FunctionPrior(lambda angle: 3 if angle > 12.345 else 1, -30, 30),
        lambda angle: 1 + 2 * (angle > 12.345),
    ),
}


@pytest.mark.parametrize("spacing", [0.5, 0.31])
def test_uniform_integrals_are_bessel_functions_even_at_long_lags(spacing):
    expected = scipy.special.j0(2 * np.pi * spacing * np.arange(-600, 601))
    found = coprime.UniformPrior().phase_moments(spacing, 600)
    np.testing.assert_allclose(found, expected, atol=1e-11)


@pytest.mark.parametrize(("prior", "shape"), CASES.values(), ids=CASES)
def test_density_integrals_and_samples_follow_the_given_shape(rng, prior, shape):
    angles = np.linspace(prior.low, prior.high, 400_001)
    cumulative = scipy.integrate.cumulative_trapezoid(shape(angles), angles, initial=0)
    density = shape(angles) / cumulative[-1]
    np.testing.assert_allclose(prior.density(angles[::1000]), density[::1000], 1e-4, 1e-12)
    assert prior.density(prior.low - 1) == 0

    for lag in (-18, 1, 7):
        wave = np.exp(1j * np.pi * lag * np.sin(np.radians(angles)))
        expected = scipy.integrate.trapezoid(density * wave, angles)
        assert prior.phase_moments(0.5, 18)[18 + lag] == pytest.approx(expected, abs=1e-5)

    levels = np.interp(prior.sample(rng, 5000), angles, cumulative / cumulative[-1])
    assert scipy.stats.kstest(levels, "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    "prior",
    [
        coprime.TruncatedNormalPrior(-90, 90, 17.3, 1e-4),
        coprime.VonMisesPrior(-90, 90, 17.3, 1e11),
        coprime.DistributionPrior(scipy.stats.norm(17.3, 1e-4)),
    ],
)
def test_a_needle_is_not_stepped_over(prior):
    expected = np.exp(1j * np.pi * np.arange(-9, 10) * np.sin(np.radians(17.3)))
    np.testing.assert_allclose(prior.phase_moments(0.5, 9), expected, atol=1e-6)


def test_the_support_is_the_default_sector():
    array = coprime.LinearArray.coprime(2, 3)
    x = coprime.simulate(array, [-60, 20], 2000, seed=1)
    prior = coprime.UniformPrior(0, 45)
    within = coprime.estimate_doa(x, array, 2, "averaging", prior=prior).angles
    everywhere = coprime.estimate_doa(x, array, 2, "averaging", prior=prior, sector=(-90, 90))
    assert np.all((within >= 0) & (within <= 45))
    assert np.abs(within - 20).min() < 0.5
    np.testing.assert_allclose(everywhere.angles, [-60, 20], atol=0.5)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: coprime.UniformPrior(30, 30), "support must run from a lower"),
        (lambda: coprime.UniformPrior(-400, 0), "support must be at least -360"),
        (lambda: coprime.TruncatedNormalPrior(0, 10, 5, 0), "std must be at least"),
        (lambda: coprime.TruncatedNormalPrior(0, 10, 80, 0.1), "support is impossible"),
        (lambda: coprime.VonMisesPrior(0, 10, 5, -1), "kappa must be at least 0"),
        (lambda: coprime.FunctionPrior(np.sin), "density is negative"),
        (lambda: coprime.FunctionPrior(lambda angle: 0), "sums to zero"),
        (lambda: coprime.FunctionPrior(lambda angle: np.nan), "not finite"),
        (lambda: coprime.DistributionPrior(scipy.stats.uniform(100, 5)), "support is empty"),
        (lambda: coprime.TablePrior([0, 10], [0, 0]), "sums to zero"),
        (lambda: coprime.TablePrior([0, 10], [1, -1]), "negative at 10 degrees"),
        (lambda: coprime.TablePrior([0, 0, 10], [1, 2, 1]), "an angle twice"),
    ],
)
def test_impossible_priors_are_refused_by_name(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
