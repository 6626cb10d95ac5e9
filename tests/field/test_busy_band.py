"""A busy band. The benchmark has its costs; test_watching.py and test_window.py have 97 and 101."""

import numpy as np
import pytest
from gnuradio import coprime

from support import bands, traffic
from support.any_arrays import turn
from support.bands import LINE, RATE
from support.traffic import RING, Path, Sender

each_array = pytest.mark.parametrize(
    ("array", "view"), [(RING, 180), (LINE, 60)], ids=["ring", "line"]
)


def found_in(senders, rng, array, **options):
    return coprime.find_emitters(traffic.samples_of(senders, rng, array, **options), array, RATE)


def misses(emissions, sender):
    return np.abs(turn(np.hstack([e.estimate.angles for e in emissions]) - sender.paths[0].angle))


@pytest.mark.parametrize("count", [20, 100, 200])
def test_94_many_emitters(rng, count):
    senders = traffic.many(rng, count)
    found = found_in(senders, rng, RING)
    right = [
        any(misses([each], sender).max() < 1 for each in bands.found_for(sender, found))
        for sender in senders
    ]
    assert len(found) <= count and np.mean(right) >= 0.95


@each_array
@pytest.mark.parametrize("delay", [3e-6, 10e-6])
def test_95_a_wide_signal_with_echoes_is_one_emission(rng, array, view, delay):
    [sender] = traffic.wide_with_echoes(rng, delay, view)
    [found] = found_in([sender], rng, array)
    assert found.bandwidth == pytest.approx(1.5e6, rel=0.03)
    assert misses([found], sender) < 3 * found.estimate.stds


@each_array
def test_96_a_fading_emitter_is_one_emission_with_one_bearing(rng, array, view):
    senders = traffic.fading(rng, view)
    found = found_in(senders, rng, array)
    assert len(found) == len(senders)
    for sender in senders:
        [own] = bands.found_for(sender, found)
        assert own.duration == pytest.approx(2**18 / RATE, abs=2e-3)
        assert misses([own], sender) < 3 * own.estimate.stds


@pytest.mark.parametrize("scene", [traffic.hopper, traffic.strong_pulses])
def test_96_hops_and_pulses_have_only_their_own_bearings(rng, scene):
    senders = scene(rng)
    found = found_in(senders, rng, RING)
    errors = np.array([misses(found, sender) for sender in senders])
    assert errors.min(axis=0).max() < 1 and errors.min(axis=1).max() < 1


@pytest.mark.parametrize("rate", [48e3, 240e3])
@pytest.mark.parametrize(("width", "step"), [("own", 0.07), ("whole", 0.07), ("whole", 0.012)])
def test_98_a_wildlife_tag_has_trusted_pulses_and_one_track(rng, rate, width, step):
    starts = (0.2 + np.add.outer(7.1 * np.arange(3), step * np.arange(4))).ravel()
    times = [(start, 2.5e-3) for start in starts]
    tag = bands.Emitter(7e3, 800 if width == "own" else rate, 25, 20, "tone", times)
    count = int(rate * 15)
    x = rng.standard_normal((5, 2 * count), np.float32).view(np.complex64) * np.float32(0.5**0.5)
    x += (LINE.steering([25]) * bands.waveform(tag, count, rate, rng)).astype(np.complex64)
    found, tracker = traffic.live_emissions(x, LINE, rate), coprime.Tracker()
    assert found and all(each.estimate.trusted for each in found)
    assert misses(found, Sender(*tag[:2], None, 20, [Path(25)])).max() < 2
    heard = [any(-0.01 < start - e.start < e.duration for e in found) for start in starts]
    assert all(heard)
    ids = set()
    for time in np.arange(150) / 10:
        ids |= {track.id for track in tracker.update(None, time)}
        tracker.update([each for each in found if time <= each.start < time + 0.1])
    assert ids == {1}


@pytest.mark.parametrize(("speed", "std"), [(30, 0.05), (30, 0.5), (-30, 2), (90, 0.2)])
def test_99_a_bearing_that_turns_suddenly_is_one_track(rng, speed, std):
    times, tracker, ids = np.arange(120) / 10, coprime.Tracker(), set()
    for time, angle in zip(times, speed * np.clip(times - 5, 0, 2), strict=True):
        fields = {"angles_deg": [turn(angle + rng.normal(0, std))], "view_deg": [-180, 180]}
        tracks = tracker.update(coprime.Estimate.from_dict(fields | {"stds_deg": [std]}), time)
        ids |= {track.id for track in tracks}
        if min(abs(time - 5.2), abs(time - 7.2)) > 0.35:
            assert all(abs(turn(each.angle - angle)) < 4 * each.std for each in tracks)
    assert ids == {1}


def rows_for(senders, rng, array, rate, count):
    return traffic.rows_of(traffic.samples_of(senders, rng, array, count, rate), array, rate)


@pytest.mark.parametrize("k_db", [None, 10])
def test_100_a_transmitter_that_is_driven_past_has_one_row(rng, k_db):
    """At 15 m/s and 20 m, so 43 degrees a second at the nearest."""
    paths = [Path(lambda times: np.degrees(np.arctan2(15 * (times - 4.4), 20)))]
    paths += traffic.reflections(rng, 180, k_db, doppler=20) if k_db else []
    [row] = rows_for(
        [Sender(2e4, 8e3, traffic.noise(8e3)(rng), 25, paths)], rng, RING, 120e3, 2**20
    )
    assert row.sweep == pytest.approx((-73, 73), abs=8)


@pytest.mark.parametrize("offsets", [(-3e4, 1e4, 3.5e4), (2e4, 2e4, 2e4)], ids=["apart", "shared"])
def test_100_three_talkers_have_a_row_each(rng, offsets):
    places = zip(offsets, (-100, 10, 75), strict=True)
    senders = [Sender(f, *traffic.voice(rng), 25, [Path(angle)]) for f, angle in places]
    rows = rows_for(senders, rng, RING, 120e3, 2**19)
    assert sorted(row.angle for row in rows) == pytest.approx([-100, 10, 75], abs=1)


@each_array
@pytest.mark.parametrize("k_db", [None, 8])
def test_100_ofdm_with_skirts_has_one_row(rng, array, view, k_db):
    paths = [Path(20), *(traffic.reflections(rng, view, k_db) if k_db else [])]
    [row] = rows_for([Sender(1e5, *traffic.ofdm(rng), 35, paths)], rng, array, 1.2e6, 2**19)
    assert abs(row.angle - 20) < 3 * row.std


@pytest.mark.monte_carlo
def test_random_bands_give_each_transmitter_one_row(rng):
    score = traffic.score_bands(rng, 12)
    assert score.one_row >= 0.95 and score.false_claims < 0.02
