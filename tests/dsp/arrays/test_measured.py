import numpy as np
import pytest
from gnuradio import coprime
from gnuradio.coprime import MeasuredArray

from support import any_arrays
from support.any_arrays import RING, flawed_ring, frames, pilots, turn

EVERY_TEN = np.arange(0, 360, 10)


def ideal(angles, frequency=None):
    return MeasuredArray(angles, any_arrays.steering(RING.points, angles).T, frequency)


def test_a_flawed_ring_gives_bearings_between_the_measured_angles(rng):
    errors, counts, trusted = any_arrays.measured_ring_errors(rng, 10, 5)
    assert np.abs(errors).max() < 0.3
    assert np.mean(counts == 1) > 0.98 and trusted.mean() > 0.98


@pytest.mark.parametrize("refine", [True, False])
def test_three_sources_on_a_flawed_ring(rng, refine):
    respond, truth = flawed_ring(rng), np.array([-175.0, -43, 64])
    array = coprime.measure_array(pilots(rng, respond, EVERY_TEN), EVERY_TEN)
    found = coprime.Receiver(array, 1000, 3, refine=refine)(frames(rng, respond(truth), 100, 1))
    assert np.abs(any_arrays.errors(found.angles[0], truth)).max() < (0.3 if refine else 3)


def test_the_order_level_and_phase_of_the_rows_do_not_matter(rng):
    angles = rng.permutation(np.linspace(-180, 180, 31) + np.r_[0, rng.uniform(-4, 4, 29), 0])
    scales = rng.standard_normal((31, 2)).view(complex)
    array = MeasuredArray(angles, scales * any_arrays.steering(RING.points, angles).T)
    between = rng.uniform(-180, 180, 200)
    overlaps = np.mean(
        array.steering(between).conj() * any_arrays.steering(RING.points, between), 0
    )
    np.testing.assert_allclose(np.abs(overlaps), 1, atol=1e-5)


def test_the_noise_of_a_dense_table_is_not_taken_for_detail(rng):
    angles = np.arange(0, 360, 0.5)
    noise = 0.02 * rng.standard_normal((len(angles), 10)).view(complex)
    array = MeasuredArray(angles, any_arrays.steering(RING.points, angles).T + noise)
    bounds = [coprime.cramer_rao_bound(array, angle, 1000)[0] for angle in range(0, 360, 7)]
    np.testing.assert_allclose(bounds, any_arrays.bound(RING.points, [0], 10, 1000)[0], 0.1)


def test_a_table_of_one_side_sees_only_that():
    array = ideal(turn(np.arange(120, 241, 10)))
    assert array.view == (120, 240)
    scenes = RING.covariance([[150, -140], [110, 200]], 100, 1)
    inside, beyond = coprime.Receiver(array, 1000, None)(scenes)
    assert inside.trusted and inside.angles == pytest.approx([-140, 150], abs=0.02)
    assert not beyond.trusted
    with pytest.raises(ValueError, match="in the measured view"):
        coprime.simulate(array, [0], 10)


def test_a_table_from_another_frequency_is_doubted():
    array, x = ideal(EVERY_TEN, 433e6), coprime.simulate(RING, [20], 1000, seed=1)
    assert coprime.estimate_doa(x, array.at(434e6)).trusted
    assert coprime.estimate_doa(x, array.at(450e6)).doubts == ("calibration_stale",)


def test_the_radios_own_errors_can_be_left_out_of_the_table(rng):
    respond = flawed_ring(rng)
    before, after = np.exp(2j * np.pi * rng.random((2, 5, 1)))  # of two power-ups
    heard = pilots(rng, lambda angles: before * respond(angles), EVERY_TEN)
    array = coprime.measure_array(heard, EVERY_TEN, calibration=coprime.Calibration(before[:, 0]))
    [splitter] = pilots(rng, lambda _: after, [0])
    [x] = pilots(rng, lambda angles: after * respond(angles), [-123])
    found = coprime.estimate_doa(x, array, calibration=coprime.calibrate(splitter, array, None))
    assert found.trusted and found.angles == pytest.approx([-123], abs=0.3)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ideal(np.arange(0, 360, 45)), "too coarse to interpolate"),
        (lambda: ideal(np.delete(EVERY_TEN, range(10, 16))), "between 90 and 160 degrees"),
        (lambda: MeasuredArray(np.radians(EVERY_TEN), RING.steering(EVERY_TEN).T), "not radians"),
        (lambda: ideal([0, 10]), "too coarse"),
        (lambda: MeasuredArray(EVERY_TEN, RING.steering(EVERY_TEN)), "a row for each of 36 angles"),
        (lambda: MeasuredArray(EVERY_TEN, np.ones((36, 5))), "the same at every angle"),
        (lambda: MeasuredArray([0, 5], [[1, 1], [0, 0]]), "at 5 degrees is zero"),
        (lambda: MeasuredArray([0, 360], [[1, 1], [1, -1]]), "stands twice"),
        (lambda: MeasuredArray([0], [["a", "b"]]), "complex numbers"),
    ],
)
def test_a_bad_table_is_refused_by_name(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize(
    ("angles", "cause"), [([], "too weak"), ([30, 140], "another signal beside it")]
)
def test_a_bad_pilot_is_named(rng, angles, cause):
    heard = list(pilots(rng, RING.steering, EVERY_TEN))
    heard[3] = coprime.simulate(RING, angles, 4096, 100, seed=1)
    with pytest.raises(ValueError, match=f"the pilot at 30 degrees: .*{cause}"):
        coprime.measure_array(heard, EVERY_TEN)


@pytest.mark.parametrize("angles", [[*range(-180, 180, 15), 179.9], [*range(120, 181, 10), 180.1]])
def test_two_close_rows_at_an_end_do_not_bend_the_table(rng, angles):
    noise = 0.02 * rng.standard_normal((len(angles), 10)).view(complex)
    array = MeasuredArray(angles, any_arrays.steering(RING.points, angles).T + noise)
    found = coprime.Receiver(array, 1000, 1)(RING.covariance([[174]], 100, 1))[0]
    assert found.angles == pytest.approx([174], abs=1.5)


def test_a_table_is_the_same_array_at_the_same_frequency():
    array = ideal(EVERY_TEN, 433e6)
    assert array.at(434e6) == array.at(434e6) != array


def test_a_sector_in_two_pieces_is_refused():
    with pytest.raises(ValueError, match="a part at each end"):
        coprime.Receiver(ideal(range(0, 241, 10)), 100, 1, sector=(200, 40))
