import numpy as np
import pytest
from gnuradio.coprime import LinearArray


@pytest.mark.parametrize(("m", "n"), [(2, 3), (2, 5), (3, 4), (3, 5), (5, 7), (4, 9)])
def test_coprime_arrays_have_the_papers_sizes(m, n):
    array = LinearArray.coprime(m, n)
    assert array.channels == 2 * m + n - 1
    assert array.virtual_size == m * n + m
    assert array.max_sources == m * n + m - 1


def test_coarray_and_weights_of_the_smallest_coprime_array():
    array = LinearArray.coprime(2, 3)
    assert array.positions == (0, 2, 3, 4, 6, 9)
    assert array.coarray.tolist() == list(range(-7, 8))
    assert array.weights[7:].tolist() == [6, 2, 3, 3, 2, 1, 2, 1]


def test_positions_stay_in_cable_order():
    assert LinearArray([0, 2, 4, 3, 6, 9]).positions == (0, 2, 4, 3, 6, 9)


def test_steering_sign_and_storage_order():
    r = LinearArray([0, 1, 2, 3]).covariance([20])
    assert r.ravel(order="F")[1] == pytest.approx(0.4762 + 0.8793j, abs=1e-4)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: LinearArray.coprime(2, 4), r"\(2, 4\) is not a coprime pair"),
        (lambda: LinearArray.coprime(1, 1), "not a coprime pair"),
        (lambda: LinearArray.coprime(10**9, 10**9 + 1), "at most 64"),
        (lambda: LinearArray([0]), "at least 2"),
        (lambda: LinearArray(range(65)), "at most 64"),
        (lambda: LinearArray([0, 1, 5000]), "aperture must be at most 1024"),
        (lambda: LinearArray([0, 1, np.nan]), "finite"),
        (lambda: LinearArray("0,1,3"), "list of real numbers"),
        (lambda: LinearArray([0, 1], spacing=0), "spacing in wavelengths must be above 0"),
        (lambda: LinearArray([0, 2, 4]).check_sources(1), "one unit apart"),
    ],
)
def test_bad_geometry_is_refused_by_name(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_minimum_redundancy_arrays_are_the_longest_complete_rulers():
    lengths = [1, 3, 6, 9, 13, 17, 23, 29, 36, 43, 50, 58, 68, 79, 90, 101]
    for channels, length in enumerate(lengths, 2):
        array = LinearArray.minimum_redundancy(channels)
        assert (array.channels, array.aperture, array.max_sources) == (channels, length, length)


def test_nested_and_uniform_arrays():
    assert LinearArray.nested(3, 3).positions == (0, 1, 2, 3, 7, 11)
    assert LinearArray.nested(4, 5).max_sources == 5 * (4 + 1) - 1
    assert LinearArray.uniform(4).positions == (0, 1, 2, 3)
