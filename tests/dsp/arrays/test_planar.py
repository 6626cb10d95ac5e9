import numpy as np
import pytest
from gnuradio import coprime
from gnuradio.coprime import PlanarArray
from gnuradio.coprime.dsp.arrays.beams import highest_side_lobe, recommended_radius

from support import any_arrays, reference
from support.any_arrays import RING, TAPED, ring

METRE = 299_792_458  # hertz, for a wavelength of one


def test_steering_follows_the_convention(rng):
    points, angles = rng.uniform(-1, 1, (6, 2)), rng.uniform(-180, 180, 4)
    for elevation in (0, 35):
        expected = any_arrays.steering(points, angles, elevation)
        np.testing.assert_allclose(PlanarArray(points, elevation).steering(angles), expected)
        np.testing.assert_allclose(PlanarArray(points, None).steering(angles, elevation), expected)


def test_a_ring_starts_ahead_and_goes_clockwise():
    expected = [(0, 2), (2, 0), (0, -2), (-2, 0)]
    np.testing.assert_allclose(PlanarArray.circle(4, 2).points, expected, atol=1e-12)


def test_an_array_in_metres_follows_the_frequency():
    array = PlanarArray.circle(5, None, 20, radius_m=0.4, frequency=METRE).at(METRE / 2)
    assert array.points[0] == pytest.approx((0, 0.2))
    assert (array.elevation, array.frequency) == (20, METRE / 2)
    with pytest.raises(ValueError, match="in wavelengths"):
        RING.at(1e9)


@pytest.mark.parametrize(
    ("points", "view"),
    [
        (TAPED.points, (-90, 90)),
        ([(3, 1), (2.6, 1)], (-90, 90)),
        ([(0, 0), (0, 0.4), (0, 1.1)], (0, 180)),
        ([(0, 0), (0.3, 0.3), (0.8, 0.8)], (-135, 45)),
        ([(0, 0), (0.4, 0.1), (1, 0)], (-180, 180)),
    ],
)
def test_a_line_sees_a_half_plane_and_other_points_see_all_round(points, view):
    array, angle = PlanarArray(points), sum(view) / 2 + 25
    assert array.view == pytest.approx(view)
    found = coprime.estimate_doa(coprime.simulate(array, [angle], 2000, 100, seed=1), array)
    assert found.angles == pytest.approx([angle], abs=0.5)


def test_the_source_limit_follows_the_frequency_and_the_ports_do_not():
    array = PlanarArray.circle(5, radius_m=RING.points[0][1], frequency=METRE)
    smaller = array.at(0.66 * METRE)  # where the bound for six sources is 12 degrees
    assert array.max_sources >= 6 > smaller.max_sources >= 4
    assert array.virtual_size == smaller.virtual_size
    with pytest.raises(ValueError, match="the limit is 5 for 5 antennas"):
        smaller.check_sources(6)


@pytest.mark.parametrize("count", [1, 3, 6])
def test_the_bound_is_that_of_plain_differences(rng, count):
    angles = any_arrays.random_angles(rng, count, 45)
    expected = any_arrays.bound(RING.points, angles, 10, 1000)
    np.testing.assert_allclose(coprime.cramer_rao_bound(RING, angles, 1000), expected, 2e-3)


def test_the_bound_allows_for_unknown_elevations(rng):
    points, angles, elevations = rng.uniform(-1, 1, (6, 2)), [-170, 40], [20, 65]
    found = coprime.cramer_rao_bound(PlanarArray(points, None), angles, 500, elevations=elevations)
    np.testing.assert_allclose(
        found, any_arrays.bound(points, angles, 10, 500, elevations)[:2], 1e-5
    )


@pytest.mark.parametrize("channels", [3, 4, 5, 6, 8])
def test_no_bearing_is_ambiguous_on_the_recommended_ring(channels):
    array = PlanarArray.circle(channels, recommended_radius(channels))
    angles = np.arange(-180, 180, 7.0)
    found = coprime.Receiver(array, 1000, 1)(array.covariance(angles[:, None], 10, 1))
    assert (
        found.trusted.all() and reference.rms(any_arrays.turn(found.angles[:, 0] - angles)) < 0.01
    )
    assert 0.3 < array.least_gap <= 0.5 + 1e-9


def test_a_square_of_half_a_wavelength_has_a_grating_lobe():
    assert highest_side_lobe(ring(0.5, 4)) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: PlanarArray([(0, 0), (1, 0), (0, 1), (1, 0)]), "antennas 1 and 3 coincide"),
        (lambda: PlanarArray([(1, 1), (1, 1)]), "antennas 0 and 1 coincide"),
        (lambda: PlanarArray([(0, 0)]), "number of antennas must be at least 2"),
        (lambda: PlanarArray([0, 0.5, 1.2]), "for each antenna"),
        (lambda: PlanarArray(np.eye(3)), r"not shape \(3, 3\)"),
        (lambda: PlanarArray([(0, 0), (1,)]), "for each antenna"),
        (lambda: PlanarArray([(0, 0), (np.nan, 1)]), "finite"),
        (lambda: PlanarArray.circle(2, 0.25), "at least 3"),
        (lambda: PlanarArray.circle(5, radius_m=0.3), "needs the frequency"),
        (lambda: PlanarArray.circle(5, radius_m=29, frequency=433e6), "Is the unit right"),
        (lambda: PlanarArray.circle(5, radius_m=0.00029, frequency=433e6), "Is the unit right"),
        (lambda: PlanarArray.circle(5, 17), "Is the unit right"),
        (lambda: PlanarArray.circle(5, radius_m=0.29, frequency=433.92), "write 433.92e6"),
        (lambda: PlanarArray(TAPED.points, None), "cannot tell the elevation"),
        (lambda: coprime.averaging_matrix(RING), "averaging needs antennas on a grid"),
        (lambda: coprime.selection_combiner(TAPED), "selection needs antennas on a grid"),
        (lambda: coprime.Receiver(RING, 9, 1, "averaging"), "the MMSE combiner takes any array"),
        (lambda: coprime.Receiver(ring(elevation=None), 9, 1, refine=False), "given elevation"),
        (lambda: coprime.music_spectrum(ring(elevation=None), 1), "given elevation"),
        (lambda: coprime.Receiver(TAPED, 9, 1, sector=(100, 170)), "outside the view"),
        (lambda: coprime.simulate(RING, [1, 2], 9, elevations=[1, 2, 3]), "3 values for 2"),
    ],
)
def test_a_mistake_gets_one_clear_message(make, cause, recwarn):
    with pytest.raises(ValueError, match=cause):
        make()
    assert not recwarn
