import numpy as np
import pytest
from gnuradio import coprime
from gnuradio.coprime.dsp.band.transmitters import Transmitters
from gnuradio.coprime.io.outputs.bearing_table import transmitter_lines


def rows_of(frames, period=0.1, duration=0.1):
    transmitters = Transmitters()
    for n, angles in enumerate(frames):
        ones = np.ones(len(angles))
        estimate = coprime.Estimate(np.array(angles, float), ones, 0.01 * ones, 1.0, 1.0)
        transmitters.add([coprime.Emission(1e5, 25e3, n * period, duration, 20.0, estimate)])
    return transmitters.rows()


def row_of(*bearings):
    """Each is an angle, its std, its confidence and any doubts."""
    transmitters = Transmitters()
    for n, (angle, std, confidence, *doubts) in enumerate(bearings):
        fields = {"angles_deg": [angle], "stds_deg": [std], "confidences": [confidence]}
        estimate = coprime.Estimate.from_dict(fields | {"powers": [1], "doubts": doubts})
        transmitters.add([coprime.Emission(1e5, 25e3, n, 0.1, 20.0, estimate)])
    [row] = transmitters.rows()
    return row


def test_bearings_count_by_confidence_over_variance():
    row = row_of((20, 1, 0.95), (23, 1, 0.5, "multipath"), (30, 10, 0.8, "ambiguity"))
    assert row.angle == pytest.approx(np.average([20, 23, 30], weights=[0.95, 0.5, 0.008]))
    assert (row.confidence, row.trusted) == (0.95, 1)
    header, line = transmitter_lines([row], None)
    assert header.endswith("confidence") and line[: len(header)].endswith(" 0.95")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("void", [(23, 1, 0.99, "clipping"), (23, 1, None, "ambiguity")])
def test_a_bearing_of_no_weight_serves_only_if_there_is_no_other(void, order):
    row = row_of(*[void, (20, 1, 0.6, "multipath")][::order])
    assert (row.angle, row.std, row.confidence) == pytest.approx((20, 1, 0.6))
    assert row_of(void).angle == 23 and np.isnan(row_of(void).confidence)


def test_a_bearing_with_an_infinite_std_keeps_its_angle():
    assert row_of((20, np.inf, 0.6, "ambiguity")).angle == pytest.approx(20)


def test_the_std_of_a_row_holds_the_scatter_of_its_bearings():
    [row] = rows_of([[20], [21.8]] * 5, period=1)
    assert (row.angle, row.std) == pytest.approx((20.9, 0.9))


def test_a_fast_mover_is_one_row_but_stations_that_take_turns_are_two():
    [row] = rows_of(2.5 * np.arange(20)[:, None])
    assert row.sweep == pytest.approx((0, 47.5))
    assert [row.angle for row in rows_of([[20], [22.5]] * 5, 0.2)] == pytest.approx([20, 22.5])


def test_stations_back_to_back_are_two_rows():
    assert [row.angle for row in rows_of([[0]] * 15 + [[8]] * 15)] == pytest.approx([0, 8])


def test_a_short_doubted_reply_keeps_its_row():
    transmitters = Transmitters()
    for start, duration, angle, doubts in [
        (0, 60, 0, []),
        (61, 1, 40, ["misfit"]),
        (63, 60, 0, []),
    ]:
        fields = {"angles_deg": [angle], "stds_deg": [1], "powers": [1], "doubts": doubts}
        estimate = coprime.Estimate.from_dict(fields)
        transmitters.add([coprime.Emission(1e5, 25e3, start, duration, 20.0, estimate)])
    assert [(row.angle, row.on_air) for row in transmitters.rows()] == [(0, 120), (40, 1)]


def test_a_newcomer_does_not_take_the_row_of_its_neighbour():
    rows = rows_of([[20], [18.5, 20]])
    assert [(round(row.angle, 2), row.emissions) for row in rows] == [(18.5, 1), (20, 2)]


def test_the_nearest_pair_comes_first_even_if_that_leaves_a_row_without_a_bearing():
    rows = rows_of([[20, 22], [18.5, 20.4]], period=1)
    assert [(round(row.angle, 2), row.emissions) for row in rows] == [(18.5, 1), (20.2, 2), (22, 1)]
