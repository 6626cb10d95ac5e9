import numpy as np
import pytest
from gnuradio import coprime

from support import bands, data
from support.bands import LINE, RATE, Emitter, found_for, samples_of, white
from support.flowgraphs import near
from support.reference import rms

pytestmark = pytest.mark.monte_carlo

SHORT = 2**16


def scan(emitters, rng, array=LINE, count=SHORT, fault=lambda x: x, **settings):
    x = fault(samples_of(emitters, rng, array, count))
    return coprime.find_emitters(x, array, RATE, **settings)


def assert_are(emissions, emitters, degrees=0.5):
    assert len(emissions) == len(emitters)
    for emitter in emitters:
        [found] = [e for e in emissions if near(e.estimate.angles, [emitter.angle], degrees)]
        assert found.estimate.trusted
        assert abs(found.offset - emitter.offset) < max(emitter.bandwidth / 5, 1500)


def test_twenty_emitters_are_each_found_once_near_the_bound(rng):
    score = bands.score_crowds(rng, 8)
    assert score.found >= 0.97
    assert score.extra == 0
    assert score.over_bound <= 1.3
    assert score.covered >= 0.9


@pytest.mark.parametrize("shape", [None, bands.rolled_off])
@pytest.mark.parametrize("antennas", [2, 5])
def test_noise_is_no_emission(rng, antennas, shape):
    array = coprime.LinearArray.uniform(antennas)
    x = samples_of([], rng, array, 2**19, shape=shape)
    x[:, 2**18 + 5000 :] *= 5  # a step of the gain
    x += 3 * white(rng, antennas, 1).astype(np.complex64)
    assert coprime.find_emitters(x, array, RATE, frame=2**12) == []


def test_what_an_emission_says_of_itself(rng):
    emitter = Emitter(-700e3, 40e3, 25, 12, times=[(0.03, 0.05)])
    [found] = scan([emitter], rng, count=2**18)
    assert (found.offset, found.bandwidth) == pytest.approx((-700e3, 40e3), abs=2e3)
    assert (found.start, found.duration) == pytest.approx((0.03, 0.05), abs=1e-3)
    assert found.snr_db == pytest.approx(12, abs=0.5)
    estimate = found.estimate
    assert (estimate.frequency, estimate.time) == (433e6 + found.offset, found.start)
    assert estimate.noise_power == pytest.approx(40e3 / RATE, rel=0.1)
    assert estimate.powers == pytest.approx([10**1.2 * 40e3 / RATE], rel=0.1)
    assert coprime.Emission.from_dict(found.as_dict()).as_dict() == found.as_dict()


@pytest.mark.parametrize(
    "array",
    [
        coprime.LinearArray([0, 1, 4, 6], 0.45, frequency=14e6),
        coprime.PlanarArray([(0, 0), (0.3, 0), (0.75, 0), (1.6, 0)], frequency=14e6),
        coprime.PlanarArray.circle(5, 0.35, frequency=14e6),
    ],
    ids=["grid", "line", "ring"],
)
def test_each_is_estimated_at_its_own_wavelength(rng, array):
    """At the centre's, a line's would be four degrees off."""
    emitters = [Emitter(-1e6, 30e3, 45, 30), Emitter(0.95e6, 30e3, -50, 30)]
    assert_are(scan(emitters, rng, array), emitters, 0.1)


@pytest.mark.parametrize(("rate", "seconds"), [(48e3, 20), (250e3, 4), (2.4e6, 1)])
def test_pulses_and_their_starts(rng, rate, seconds):
    found, starts = bands.score_pulses(rng, rate, seconds)
    assert found == seconds
    assert np.abs(starts).max() < 0.01


@pytest.mark.parametrize("kind", ["noise", "fm"])
def test_six_sources_on_one_channel(rng, kind):
    angles = np.array([-55, -32, -11, 9, 31, 54]) + rng.uniform(-3, 3, 6)
    emitters = [Emitter(1e5, 25e3, angle, 10, kind) for angle in angles]
    [found] = scan(emitters, rng, count=2**18)
    assert near(found.estimate.angles, angles)


@pytest.mark.parametrize("snr_db", [10, 30, 45])
def test_a_crowded_channel_has_its_snr_and_no_emission_at_its_edge(rng, snr_db):
    for angles in np.array([-55, -32, -11, 9, 31, 54]) + rng.uniform(-6, 6, (12, 6)):
        [found] = scan([Emitter(1e5, 25e3, angle, snr_db) for angle in angles], rng)
        assert found.snr_db == pytest.approx(snr_db + 10 * np.log10(6), abs=1.5)


@pytest.mark.parametrize("bins", [0, 0.25, 0.5])
def test_a_carrier_on_a_crowded_channel_is_found(rng, bins):
    carrier = Emitter((128 + bins) * RATE / 1024, 3e3, 40, 20, "tone")
    found = scan([carrier, *(Emitter(3e5, 100e3, angle, 10) for angle in (-30, 5))], rng)
    assert near(np.sort(np.hstack([each.estimate.angles for each in found])), [-30, 5, 40])


@pytest.mark.parametrize("array", bands.ARRAYS[:2], ids=["line", "ring"])
@pytest.mark.parametrize(("speed", "snr_db"), [(3, 30), (3, 60), (20, 20), (-20, 45)])
def test_a_mover_has_one_bearing(rng, array, speed, snr_db):
    mover = Emitter(3e5, 25e3, 179.8 if array.grid is None else 20, snr_db)
    x = samples_of([], rng, array) + bands.moving(mover, speed, rng, array)
    [found] = coprime.find_emitters(x, array, RATE)
    [angle], [std] = found.estimate.angles, found.estimate.stds
    assert found.estimate.trusted
    assert abs((angle - mover.angle + 180) % 360 - 180) < 2 * std < abs(speed) * found.duration


def test_an_error_bar_that_a_mover_widens_beyond_ten_degrees_is_doubted(rng):
    noise, trusted = samples_of([], rng, ring := bands.ARRAYS[1]), []
    for degrees in (20, 30, 40, 50, 60):
        x = bands.moving(Emitter(3e5, 25e3, 20, 30), degrees * RATE / noise.shape[1], rng, ring)
        [found] = coprime.find_emitters(x + noise, ring, RATE)
        assert found.estimate.stds.max() <= 10 or not found.estimate.trusted
        trusted.append(found.estimate.trusted)
    assert trusted[0] and not trusted[-1]


def test_a_mover_on_a_shared_channel_and_one_over_several_frames(rng):
    mover, steady = Emitter(3e5, 25e3, 20, 30), Emitter(3e5, 25e3, -30, 30)
    x = samples_of([steady], rng) + bands.moving(mover, 20, rng)
    [found] = coprime.find_emitters(x, LINE, RATE)
    assert near(found.estimate.angles, [-30, 20], 0.1)
    x = samples_of([], rng) + bands.moving(mover, 3, rng)
    [found] = coprime.find_emitters(x, LINE, RATE, frame=2**15)
    assert near(found.estimate.angles, [20], 0.03)
    assert found.estimate.stds == pytest.approx([3 * found.duration / np.sqrt(12)], rel=0.2)


@pytest.mark.parametrize("times", [[(), ()], [[(0, 0.0137)], [(0.0137, 1)]]], ids=["both", "turns"])
def test_close_sources_are_not_taken_for_a_mover(rng, times):
    emitters = [Emitter(3e5, 25e3, a, 30, times=t) for a, t in zip([20, 22], times, strict=True)]
    assert near(np.hstack([each.estimate.angles for each in scan(emitters, rng)]), [20, 22], 0.2)


@pytest.mark.parametrize("kind", ["noise", "tone"])
def test_two_sources_side_by_side_in_a_fixed_channel(rng, kind):
    emitters = [Emitter(2.9e5, 8e3, -30, 10, kind), Emitter(3.1e5, 8e3, 20, 5, kind)]
    [found] = scan(emitters, rng, count=2**17, channels=[(3e5, 50e3)])
    assert near(found.estimate.angles, [-30, 20])


@pytest.mark.parametrize("slot", [0.004, 0.015])
def test_stations_in_alternate_slots_keep_their_time_on_air(rng, slot):
    starts = 2 * slot * np.arange(14)
    emitters = [
        Emitter(3e5, 25e3, angle, 15, times=[(start + late, slot) for start in starts])
        for angle, late in ((-30, 0), (20, slot))
    ]
    found = scan(emitters, rng, count=2**18)
    for emitter in emitters:
        own = [e for e in found if np.abs(e.estimate.angles - emitter.angle).min() < 0.5]
        middles = [start + slot / 2 for start, _ in emitter.times if start + slot < 2**18 / RATE]
        assert all(any(0 < time - e.start < e.duration for e in own) for time in middles)


def test_a_signal_across_the_edge_of_the_band_is_not_put_in_its_middle(rng):
    found = scan([Emitter(RATE / 2 - 1e4, 1e5, 20, 20, "fm")], rng, coprime.LinearArray([0, 1, 3]))
    assert found and all(abs(each.offset) > 0.47 * RATE for each in found)


@pytest.mark.parametrize("snr_db", [10, 25, 40])
@pytest.mark.parametrize("symbol", [24, 100])
def test_the_sidelobes_of_a_keyed_signal_are_no_emissions(rng, symbol, snr_db):
    symbols = (1j ** rng.integers(4, size=SHORT)).repeat(symbol)[:SHORT]
    wave = symbols * np.exp(0.2j * np.pi * np.arange(SHORT)) * np.sqrt(10 ** (snr_db / 10) / symbol)
    array = coprime.LinearArray([0, 1, 4, 7, 9])
    x = white(rng, 5, SHORT) + array.steering([20]) * wave
    assert_are(coprime.find_emitters(x, array, RATE), [Emitter(0.1 * RATE, RATE / symbol, 20)])


def test_without_noise_rounding_is_no_emission(rng):
    assert coprime.find_emitters(np.ones((5, SHORT), complex), LINE, RATE) == []
    emitters = [Emitter(3e5, 25e3, 20), Emitter(-7e5, 1e3, -40, 10, "tone")]
    x = sum(bands.moving(each, 0, rng, count=SHORT) for each in emitters)
    assert_are(coprime.find_emitters(x, LINE, RATE), emitters)


def test_usrp_captures_five_at_a_time(rng):
    assert np.median(bands.capture_errors(data.usrp_captures(), rng)) <= 2


@pytest.mark.parametrize(
    "emitters",
    [
        [Emitter(1e5, 1e3, 20, 20, "tone"), Emitter(-3.3e5, 1e3, -20, 80, "tone")],
        [Emitter(0, 1.5e6, 20, 5), Emitter(2e5, 12e3, -30, 15), Emitter(-4e5, 30e3, -10, 5)],
        [Emitter(1e5, 1e3, 20, 60, "tone", [(0.01, 0.008)]), Emitter(1.5e5, 20e3, -30, 3)],
        [Emitter(1e5, 200e3, 20, 8, times=[(0.013, 0.0005)])],
        [Emitter(1e5, 25e3, 20, 40, "fm"), Emitter(1.3e5, 25e3, -35, 3)],
    ],
    ids=["carriers", "narrow on wide", "clicks", "short burst", "skirts"],
)
def test_kinds_of_signal(rng, emitters):
    assert_are(scan(emitters, rng), emitters)


def test_two_strong_signals_from_one_mast_stay_two(rng):
    emitters = [Emitter(offset, 1e3, 20, 50, "tone", [(0.01, 0.01)]) for offset in (1e5, 1.6e5)]
    assert near([each.offset for each in scan(emitters, rng)], [1e5, 1.6e5], 500)


@pytest.mark.parametrize("seed", range(4))
def test_dc_and_images_are_no_emissions_and_bend_none(seed):
    rng = np.random.default_rng(seed)
    emitters = [
        Emitter(3e5, 25e3, 20, 50),
        Emitter(-3.1e5, 15e3, -10, 3),
        Emitter(-7e5, 1e3, -40, 60, "tone"),
        Emitter(5e5, 25e3, 45, 40, times=[(0.01, 0.005)]),
        Emitter(9e5, 20e3, -55, 22, "fm"),
        Emitter(-9e5, 20e3, 5, 15, "fm"),
    ]

    def radio(x):
        return x + 0.03 * white(rng, 5, 1) * x.conj() + 10 * white(rng, 5, 1)

    assert_are(scan(emitters, rng, fault=radio), emitters)


def test_a_carrier_at_the_centre_is_doubted_or_removed(rng):
    beside, on = (Emitter(offset, 1e3, 20, 30, "tone") for offset in (400, 0))
    assert [each.estimate.doubts for each in scan([beside], rng)] == [("dc",)]
    assert [each.estimate.doubts for each in scan([on], rng, remove_dc=False)] == [("dc",)]
    assert scan([on], rng) == []


def test_what_clipping_makes_is_not_trusted(rng):
    emitters = [Emitter(3e5, 25e3, 20, 40), Emitter(-5e5, 25e3, -20, 10)]
    found = scan(emitters, rng, fault=lambda x: x.view(np.float32).clip(-12, 12).view(np.complex64))
    assert len(found) > 2
    assert all("clipping" in each.estimate.doubts for each in found)


def test_few_of_random_scenes_on_a_flawed_radio_give_a_false_claim(rng):
    score = bands.score_mixtures(rng, 12, SHORT)
    assert score.found >= 0.85
    assert score.false_claims <= 0.02


def test_a_long_signal_is_one_emission_that_gains_from_its_length(rng):
    emitter = Emitter(3e5, 25e3, 20, -3)
    [found] = scan([emitter], rng, count=2**18, frame=2**15)
    assert (found.start, found.duration) == pytest.approx((0, 2**18 / RATE), abs=1e-4)
    assert found.estimate.stds == pytest.approx([bands.bound(emitter)], rel=0.3)


def test_fixed_channels(rng):
    emitters = [Emitter(3e5, 25e3, 20), Emitter(-5e5, 25e3, -20, 5, times=[(0.01, 0.01)])]
    channels = [(3e5, 25e3), (-5e5, 25e3), (7e5, 25e3)]
    found = scan([*emitters, Emitter(1e5, 25e3, 0, 10)], rng, channels=channels)
    assert_are(found, emitters)
    assert [(each.offset, each.bandwidth) for each in found] == channels[:2]
    assert found[1].start == pytest.approx(0.01, abs=1e-3)


@pytest.mark.parametrize("kind", ["noise", "fm"])
def test_a_skirt_in_the_next_channel_is_no_emission(rng, kind):
    emitters = [Emitter(1e5, 22e3, 20, 35, kind), Emitter(0.75e5, 22e3, -20, 20)]
    assert_are(scan(emitters, rng, channels=[(25e3 * n, 25e3) for n in (3, 4, 5)]), emitters)


def test_the_threshold_the_sector_and_the_count(rng):
    emitters = [Emitter(3e5, 25e3, 20, 3), Emitter(-5e5, 25e3, -20, 15)]
    assert_are(scan(emitters, rng, threshold_db=9), emitters[1:])
    assert_are(scan(emitters, rng, sector=(0, 60)), emitters[:1])
    shared = [Emitter(3e5, 25e3, 20, 20), Emitter(3e5, 25e3, -40, 10)]
    assert_are(scan(shared, rng, num_sources=1), shared[:1])


def test_a_calibration_with_delays_and_fractions(rng):
    gains, delays = np.exp(white(rng, 5)), np.array([0, 3.4, -2.3, 0.45, 7])
    calibration = coprime.Calibration(gains, delays.round(), fractions=delays - delays.round())
    late = gains[:, None] * np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(SHORT)))
    emitters = [Emitter(1e6, 25e3, 20, 20), Emitter(-8e5, 25e3, -20, 20)]
    found = scan(
        emitters, rng, fault=lambda x: np.fft.ifft(np.fft.fft(x) * late), calibration=calibration
    )
    assert_are(found, emitters, 0.1)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e38, 0])
def test_bad_samples_cost_only_their_slices(rng, value):
    x = samples_of([emitter := Emitter(3e5, 25e3, 20, 10)], rng, count=SHORT)
    x[:, 30_000:30_100] = value
    found = found_for(emitter, coprime.find_emitters(x, LINE, RATE))
    assert rms([each.estimate.angles - 20 for each in found]) < 0.2
    assert coprime.find_emitters(np.full_like(x, value), LINE, RATE) == []


def test_the_strongest_are_kept_beyond_the_limit(rng, caplog):
    array, tones = coprime.LinearArray.uniform(3), np.arange(-150, 150) * 12 + 6
    spectra = np.zeros((3, 2**17), complex)
    levels = np.where(np.abs(tones) < 128 * 12, 1, 0.3)
    spectra[:, 32 * tones] = levels * array.steering(rng.uniform(-60, 60, 300))
    x = np.fft.ifft(spectra * np.exp(2j * np.pi * rng.random(2**17))) * 2**17 + white(rng, 3, 2**17)
    found = coprime.find_emitters(x, array, 4096, bins=4096, frame=2**17)
    assert near([each.offset for each in found], tones[levels == 1])
    assert "the 256 strongest are kept" in caplog.text


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sample_rate": 0}, "sample_rate must be above 0"),
        ({"samples": np.ones((5, 20), complex)}, "but there are 20"),
        ({"samples": np.ones((5, 2000))}, "the samples are real"),
        ({"samples": np.ones((2000, 5), complex)}, "pass samples.T"),
        ({"channels": (1e5, 25e3)}, r"a list of \(offset, bandwidth\)"),
        ({"channels": [(433e6, 25e3)]}, "give its offset from the centre"),
        ({"bins": 101}, "bins must be even"),
        ({"frame": 1e9}, "frame, in samples, must be at most"),
        ({"num_sources": 20}, "the limit is 9"),
    ],
)
def test_mistakes(change, cause):
    arguments = {"samples": np.ones((5, 2000), complex), "array": LINE, "sample_rate": RATE}
    with pytest.raises(ValueError, match=cause):
        coprime.find_emitters(**arguments | change)
