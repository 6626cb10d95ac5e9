"""``locate`` on scenes of plain NumPy and pyproj, and on measured bearings."""

import numpy as np
import pytest
from gnuradio import coprime

from support import drives
from support.data import measured
from support.drives import azimuths, circuit, metres_from, miss


def rows(points, target, rng=None, std=1.0, **more):
    seen = azimuths(target - points) + (std * rng.normal(size=len(points)) if rng else 0)
    columns = {"easting": points.real, "northing": points.imag, "bearing": seen % 360}
    return columns | {
        key: np.resize(value, len(points)) for key, value in {"std": std, **more}.items()
    }


@pytest.mark.monte_carlo
@pytest.mark.parametrize(("shadowed", "k_db"), drives.ROWS)
def test_drives_through_reflectors(rng, shadowed, k_db):
    found = drives.score_drives(rng, 100, shadowed, k_db)
    assert found.trusted > 0.9 and found.held >= 0.88 and found.major < 5 * found.error
    assert found.false == 0
    assert found.error <= (1.1 if shadowed else 1) * found.music


@pytest.mark.monte_carlo
@pytest.mark.parametrize(
    ("count", "apart"),
    [
        ("resolved", 10),
        (3, 10),
        (None, 30),
        pytest.param(
            None,
            10,
            marks=pytest.mark.xfail(reason="a ring of five counts two sources this close as one"),
        ),
    ],
)
def test_three_transmitters_on_one_channel(rng, count, apart):
    assert drives.score_stations(rng, 100, 3, count, apart)[0] >= 0.95


@pytest.mark.monte_carlo
@pytest.mark.parametrize(("count", "apart"), [("resolved", 10), (3, 10), (None, 30), (None, 10)])
def test_two_stations_trust_no_ghost(rng, count, apart):
    assert drives.score_stations(rng, 100, 2, count, apart)[1] == 0


def test_two_stations_trust_a_lone_crossing_and_doubt_several(rng):
    stations = np.array([-1000, 1000 + 0j])
    [fix] = coprime.locate(rows(stations, 1500j))
    assert fix.trusted and miss(fix, 1500j)[0] < 5
    fixes = coprime.locate([rows(stations, each, time=0) for each in (1500j, 600 + 900j)])
    assert len(fixes) >= 2 and all("ghost" in each.doubts and not each.trusted for each in fixes)


def test_the_hares():
    misses, held = drives.score_hares(measured("telemetry"))
    assert len(misses) == 46 and np.median(misses) <= 115 and held.mean() >= 0.8


def test_lenths_bearings_with_their_wild_one():
    [fix] = coprime.locate(measured("telemetry") / "lenth.dat")
    assert miss(fix, 7.21 + 1.97j)[0] < 0.1 and fix.bearings == 7


@pytest.mark.parametrize(
    "target", [(48, 11), (-17, 179.999), (-0.001, -180), (89.99, 30), (70, -50)]
)
@pytest.mark.parametrize("radius", [800, 600e3])
def test_anywhere_on_the_earth(rng, target, radius):
    """Field case 104: the date line is no seam."""
    [fix] = coprime.locate(circuit(rng, 12, target, radius, std=0, turns=0.4))
    assert fix.trusted and metres_from(fix, target) < radius / 1000


def test_an_ellipse_holds_95_in_100_and_lies_along_the_range(rng):
    stations, held, axes = np.array([-600, -200, 200, 600]) * np.exp(-0.5j), [], []
    for _ in range(200):
        fix = coprime.locate(rows(stations, 1500j * np.exp(-0.5j), rng, 2), heading_std_deg=0)[0]
        held.append(miss(fix, 1500j * np.exp(-0.5j))[1])
        axes.append(fix.azimuth_deg)
    assert np.mean(held) >= 0.92 and np.median(axes) == pytest.approx(np.degrees(0.5), abs=2)


def test_a_stations_many_bearings_count_as_one(rng):
    stations = np.array([-1000, 1000, 2500j])
    [few], [many] = (coprime.locate(rows(stations.repeat(n), 900j, std=2)) for n in (1, 500))
    assert many.major_m == pytest.approx(few.major_m, rel=0.4) and many.places == 3


def test_confidence_decides_between_bearings():
    points = np.array([-1000, -500, 500, 1000], complex)
    for sure, target in (([1, 0.02], 800j), ([0.02, 1], 300 + 1500j)):
        both = [
            rows(points, each, confidence=c)
            for each, c in zip((800j, 300 + 1500j), sure, strict=True)
        ]
        assert miss(coprime.locate(both)[0], target)[0] < 10


def test_wild_bearings_and_a_shadowed_stretch(rng):
    trip = circuit(rng, 900)
    trip["bearing"][rng.random(900) < 0.3] = rng.uniform(0, 360)
    trip["bearing"][200:400] = (trip["bearing"][200:400] + rng.uniform(20, 90, 8).repeat(25)) % 360
    assert [metres_from(each, (48, 11)) < 10 for each in coprime.locate(trip) if each.trusted] == [
        True
    ]


@pytest.mark.parametrize("error", [0, 6, -15])
def test_a_constant_error_of_heading_is_found(rng, error):
    trip = circuit(rng, 600, turns=0.7)
    [fix] = coprime.locate(trip | {"bearing": (trip["bearing"] + error) % 360})
    assert np.nan_to_num(fix.heading_error_deg) == pytest.approx(error, abs=0.5)
    assert fix.trusted and metres_from(fix, (48, 11)) < 10


def test_frequencies_tell_transmitters_apart(rng):
    places = {145e6: (48, 11), 145.0125e6: (48.002, 11.001)}
    trips = [
        circuit(rng, 99, at, frequency=hertz + rng.normal(0, 300, 99))
        for hertz, at in places.items()
    ]
    fixes = sorted(coprime.locate(trips), key=lambda each: each.frequency)
    assert [each.frequency for each in fixes] == pytest.approx(list(places), abs=200)
    assert all(
        each.trusted and metres_from(each, at) < 20
        for each, at in zip(fixes, places.values(), strict=True)
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_straight_road_toward_the_transmitter_gives_no_trusted_fix(seed):
    """Field case 104."""
    rng = np.random.default_rng(seed)
    trip = rows(1j * np.arange(0, 1000, 4), 3000j, rng, rng.choice([0.5, 2, 5]))
    fixes = coprime.locate(trip | {"easting": rng.normal(0, rng.choice([0, 3]), 250)})
    assert fixes and all({"geometry", "no_crossing"} & set(each.doubts) for each in fixes)


def test_one_place_gives_no_fix_though_the_gps_wanders(rng):
    """Field case 104."""
    trip = {key: np.repeat(value, 500) for key, value in circuit(rng, 1).items()}
    trip["latitude"] += rng.normal(0, 3e-5, 500)
    trip["longitude"] += rng.normal(0, 4e-5, 500)
    trip["bearing"] += rng.normal(0, 2, 500)
    [fix] = coprime.locate(trip)
    assert (fix.valid, fix.doubts) == (False, ("one_place",)) and "one place" in fix.reasons[0]


def test_a_lines_mirror_stays_until_a_turn_decides(rng):
    """Field case 104. The antennas lie along the road."""
    points = np.append(np.arange(0, 1500, 5), 1500 + 1j * np.arange(0, 600, 5))
    trip = rows(points, 700 + 900j, rng)
    mirrors = (np.where(points.imag > 0, 0, 180) - trip["bearing"]) % 360
    is_swapped = rng.random(len(points)) < 0.5
    trip["bearing"], trip["mirror"] = np.where(
        is_swapped, [mirrors, trip["bearing"]], [trip["bearing"], mirrors]
    )
    both = coprime.locate({key: value[:300] for key, value in trip.items()})
    assert [each.doubts for each in both] == [("mirror",)] * 2
    assert sorted(each.northing for each in both) == pytest.approx([-900, 900], abs=20)
    [fix] = coprime.locate(trip)
    assert fix.trusted and miss(fix, 700 + 900j)[0] < 15


@pytest.mark.parametrize("count", [8, 40, 2000])
def test_random_bearings_are_not_trusted(rng, count):
    trips = (circuit(rng, count) | {"bearing": rng.uniform(0, 360, count)} for _ in range(20))
    assert sum(each.trusted for trip in trips for each in coprime.locate(trip)) <= (count < 10)


def test_lines_that_part_and_no_lines_at_all():
    [fix] = coprime.locate({"x": [0, 100], "y": [0, 0], "bearing": [350, 10]})
    assert fix.doubts == ("no_crossing",) and coprime.locate([]) == []


def test_results_with_a_pose_and_their_dictionaries(rng):
    trip = circuit(rng, 30, std=0)
    results = [
        coprime.Estimate.from_dict(
            {
                "angles_deg": [25],
                "stds_deg": [1],
                "view_deg": [-180, 180],
                "heading_deg": bearing - 25,
            }
            | {"latitude": north, "longitude": east}
        )
        for north, east, bearing, _ in zip(*trip.values(), strict=True)
    ]
    for given in (results, [each.as_dict() for each in results]):
        [fix] = coprime.locate(given)
        assert metres_from(fix, (48, 11)) < 1
        assert coprime.Fix.from_dict(fix.as_dict()).as_dict() == fix.as_dict()
    assert coprime.locate([each.as_dict() | {"doubts": ["clipping"]} for each in results]) == []


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([{"latitude": 95, "longitude": 0, "bearing": 1}], "latitude"),
        ([{"x": 0, "y": 0, "bearing": 800}], "bearing"),
        ([{"x": 0, "y": 0, "bearing": 4, "confidence": 80}], "confidence"),
        ([{"x": 0, "bearing": 4}], "expected columns"),
        ([{"x": 0, "y": 0, "bearing": 4}, {"lat": 0, "lon": 0, "bearing": 4}], "in a plane"),
        ([(48, 11, 270)], "rows such as"),
        ({"x": [0], "y": [0, 1], "bearing": [4]}, "differ in length"),
    ],
)
def test_mistakes_are_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        coprime.locate(given)


@pytest.mark.parametrize("length", [300, 600, 1000])
def test_a_short_drives_ellipse_allows_for_multipath_that_the_bearings_do_not_state(rng, length):
    points, held = np.linspace(0, length, 300) + 0j, []
    for _ in range(25):
        trip = rows(points, target := length * (0.5 + 1j), rng, 0.5)
        trip["bearing"] += 3 * rng.normal(size=30)[points.real.astype(int) // 40]
        held += [miss(each, target)[1] for each in coprime.locate(trip) if each.trusted]
    assert len(held) > 20 and np.mean(held) >= 0.84


@pytest.mark.parametrize(("noise", "error"), [(1, 0), (3, 0), (0, 3)])
def test_errors_of_the_course_do_not_choose_a_side_of_a_straight_road(rng, noise, error):
    for _ in range(15):
        trip, turns = (
            rows(np.linspace(0, 2000, 200) + 0j, 900 + 800j, rng),
            rng.normal(error, noise, 200),
        )
        trip |= {
            "bearing": (trip["bearing"] + turns) % 360,
            "mirror": 180 - trip["bearing"] + turns,
        }
        assert [each.doubts for each in coprime.locate(trip)] == [("mirror",)] * 2


@pytest.mark.parametrize(("speed", "doubted"), [(0, False), (1, True), (3, True)])
def test_fixed_stations_see_that_a_transmitter_moves(rng, speed, doubted):
    stations, times = np.tile([-1500, 1500, 2500j], 600), np.arange(600).repeat(3)
    fixes = coprime.locate(rows(stations, 700j + speed * (times - 300), rng, time=times))
    assert ("moving" in fixes[0].doubts) == doubted != any(each.trusted for each in fixes)


def test_a_few_wild_bearings_are_no_second_transmitter_at_two_stations(rng):
    trip = rows(np.tile([-1000, 1000 + 0j], 500), 1500j, rng)
    trip["bearing"][rng.choice(1000, 50)] = rng.uniform(0, 360, 50)
    assert [each.trusted for each in coprime.locate(trip)] == [True]


@pytest.mark.filterwarnings("error")
def test_odd_sets_of_bearings_give_sound_fixes(rng):
    for _ in range(150):
        count, scale = rng.choice([1, 2, 3, 6, 40]), rng.choice([0, 1e-3, 1, 1e3, 1e6])
        choices = {
            "x": scale * rng.integers(-2, 3, count),
            "y": scale * rng.integers(-2, 3, count) * rng.integers(2),
            "bearing": rng.choice([0, 45, 90, 180, 360, 123.4], count),
            "std": rng.choice([0, 1, 500, np.nan], count),
            "confidence": rng.choice([0, 1e-9, 0.5, 1], count),
            "mirror": rng.choice([np.nan, 0, 135], count),
            "time": rng.choice([np.nan, 0, 1], count),
        }
        columns = {k: v for n, (k, v) in enumerate(choices.items()) if n < 3 or rng.random() < 0.5}
        for fix in coprime.locate(columns):
            assert fix.valid == np.isfinite(fix.place).all() and (fix.valid or fix.doubts)
            assert not fix.valid or (0 < fix.minor_m <= fix.major_m and 0 <= fix.confidence <= 1)
