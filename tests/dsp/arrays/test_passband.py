"""Fractions of a sample and ripple: measured, applied, combined and stored."""

import json

import numpy as np
import pytest
from gnuradio import coprime
from numpy.testing import assert_allclose

from support import reference
from support.flowgraphs import near
from support.passbands import DELAYS, Channels, band_noise, heard, response

LINE = coprime.LinearArray([0, 1, 4, 7, 9])
PAIR = coprime.LinearArray([0, 1])
ECHOES = np.array([0, 0.1, 0.15j, -0.1, 0.05 - 0.1j])
BAND = np.linspace(-0.5, 0.5, 65)


def exact(delays, echoes):
    whole = np.round(delays)
    ripple = response(BAND, np.zeros(len(delays)), echoes)
    return coprime.Calibration(np.ones(len(delays)), whole, fractions=delays - whole, ripple=ripple)


def mismatch(rows):
    """The power by which the worst channel differs from the first, in dB."""
    return 10 * np.log10(np.var(rows - rows[0], axis=1).max() / np.var(rows[0]))


@pytest.mark.parametrize(
    ("array", "delays", "echoes"),
    [(PAIR, [0, 0.4], 0), (LINE, DELAYS, 0), (LINE, DELAYS, ECHOES), (LINE, [0] * 5, ECHOES)],
)
@pytest.mark.parametrize(("centre", "width"), [(0.25, 0.02), (0, 0.7)])
def test_signals_off_the_centre_read_true(rng, array, delays, echoes, centre, width):
    radio = Channels(rng, delays, echoes)
    calibration = coprime.calibrate(radio.pilot(), array)
    assert_allclose(calibration.total_delays, delays, atol=0.02)
    assert calibration.delays == tuple(np.round(delays))
    assert (calibration.ripple is not None) == np.any(echoes)
    assert calibration.quality > 0.98
    x = radio.signal(centre=centre, width=width)
    for found in (
        coprime.estimate_doa(x, array, calibration=calibration),
        coprime.estimate_doa(calibration.apply(x), array),
    ):
        assert found.trusted and near(found.angles, [20], 0.2)


@pytest.mark.parametrize("seed", range(12))
def test_random_delays_offsets_and_arrays(seed):
    rng = np.random.default_rng(seed)
    positions = [0, 1, *np.sort(rng.choice(np.arange(2, 10), rng.integers(1, 5), replace=False))]
    radio = Channels(rng, np.append(0, rng.uniform(-40, 40, len(positions) - 1)), 0, positions)
    array, angle = coprime.LinearArray(positions), rng.uniform(-50, 50)
    calibration = coprime.calibrate(radio.pilot(width=rng.uniform(0.5, 1)), array)
    x = radio.signal(centre=rng.uniform(-0.4, 0.4), width=rng.uniform(0.01, 0.2), angle=angle)
    found = coprime.estimate_doa(x, array, calibration=calibration)
    assert found.trusted and near(found.angles, [angle], 0.2)


def test_channels_agree_up_to_the_very_edge_of_the_band(rng):
    delays = np.array([0, 0.5, -0.5, 2.25, -3.1])
    x = heard(rng, band_noise(rng, 4096), np.ones(5), delays, snr_db=200)
    corrected = exact(delays, np.zeros(5)).apply(x)
    assert corrected.shape == (5, 4096 - 5 - 64)
    assert mismatch(corrected) < -60


def test_flat_channels_show_nothing_by_chance(rng):
    for _ in range(60):
        radio = Channels(rng, np.append(0, rng.integers(-5, 6, rng.integers(1, 5))))
        width, snr_db = rng.uniform(0.3, 1), rng.uniform(3, 60)
        centre = rng.uniform(-0.5, 0.5) * (1 - width)
        pilot = radio.pilot(rng.integers(500, 5000), centre, width, snr_db)
        found = coprime.calibrate(pilot, coprime.LinearArray(radio.positions))
        assert found.is_flat and found.delays == tuple(radio.delays)
        assert found.apply(pilot).shape[1] == pilot.shape[1] - np.ptp(radio.delays)


@pytest.mark.parametrize("spur", [0, 0.2])
@pytest.mark.parametrize("delays", [np.zeros(5), DELAYS])
def test_dc_or_a_spur_is_neither_a_delay_nor_ripple(rng, spur, delays):
    tone = 0.2 * np.exp(2j * np.pi * (spur * np.arange(8192) + rng.random((5, 1))))
    found = coprime.calibrate(Channels(rng, delays).pilot() + tone, LINE)
    assert found.ripple is None and found.is_flat == (not delays.any())
    assert_allclose(found.total_delays, delays, atol=0.005)


def test_ripple_is_held_beyond_a_narrow_pilot_which_says_so(rng, caplog):
    radio = Channels(rng, DELAYS, ECHOES)
    found = coprime.calibrate(radio.pilot(centre=0.25, width=0.25), LINE)
    assert "fills only 2" in caplog.text
    beyond = found.ripple[:, BAND < 0.1]
    assert np.abs(beyond - beyond[:, :1]).max() < 1e-9 and np.abs(found.ripple - 1).max() < 0.3
    assert near(coprime.estimate_doa(radio.signal(), LINE, calibration=found).angles, [20], 0.2)


def test_a_pilot_too_narrow_for_delays_says_so_and_gets_no_filter(rng, caplog):
    found = coprime.calibrate(Channels(rng, [0, 0.4]).pilot(centre=0.25, width=0.01), PAIR)
    assert found.is_flat and not found.delays_measured
    assert "cannot show sample delays" in caplog.text


def test_clipping_shows_through_the_filter(rng):
    radio = Channels(rng)
    calibration, x = coprime.calibrate(radio.pilot(), LINE), radio.signal()
    clipped = np.clip(x.real, -1, 1) + 1j * np.clip(x.imag, -1, 1)
    assert "clipping" in coprime.estimate_doa(clipped, LINE, calibration=calibration).doubts


def test_combining_selecting_and_renumbering_keep_fractions_and_ripple(rng):
    more = np.array([0, 0.4, -0.3, 1.45, 0.2])
    both = exact(DELAYS, ECHOES).then(exact(more, ECHOES[::-1]))
    assert both.delays == (0, 4, -8, 14, 6)
    x = heard(rng, band_noise(rng, 4096), np.ones(5), DELAYS, ECHOES, 200)
    x = np.fft.ifft(np.fft.fft(x) * response(np.fft.fftfreq(4096), more, ECHOES[::-1]))
    assert mismatch(both.apply(x)) < -45
    some = both.select([3, 1, 2]).relative_to_first()
    assert some.total_delays[0] == 0 and mismatch(some.apply(x[[3, 1, 2]])) < -45


def test_silence_and_a_nan_stay_where_they_are(rng):
    x = reference.white(rng, 2, 5000)
    x[0, 1000:1100], x[1, 3000] = 0, np.nan
    corrected = coprime.Calibration([1, 1], fractions=[0, 0.4]).apply(x)
    assert np.count_nonzero(corrected[0] == 0) == 100 - 64
    assert np.count_nonzero(np.isnan(corrected)) == 65


def test_too_few_samples_for_the_filter_are_refused():
    with pytest.raises(ValueError, match="64 samples are too few"):
        coprime.Calibration([1, 1], fractions=[0, 0.4]).apply(np.ones((2, 64)))


def test_the_file_keeps_everything(tmp_path):
    coprime.save_calibration(exact(DELAYS, ECHOES), tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["version"] == 2
    found = coprime.load_calibration(tmp_path / "a.json")
    assert_allclose(found.total_delays, DELAYS)
    assert_allclose(found.ripple, response(BAND, np.zeros(5), ECHOES))


def example():
    return {
        "format": "gr-coprime calibration",
        "version": 2,
        "gains_db": [0.0, -0.4],
        "phases_deg": [0.0, 35.0],
        "delays": [0, 3],
        "fractions": [0.0, 0.3],
        "ripple_db": [[0.0, 0.0, 0.0], [-0.3, 0.2, -0.1]],
        "ripple_deg": [[0.0, 0.0, 0.0], [2.0, -1.5, 1.0]],
    }


def test_a_file_of_version_2_loads(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(example()))
    assert_allclose(coprime.load_calibration(tmp_path / "a.json").total_delays, [0, 3.3])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 1}, "unknown key"),
        ({"fractions": [0, 3.3]}, "fractions must be at most 0.5"),
        ({"fractions": [0]}, "1 fractions for 2 gains"),
        ({"ripple_deg": None}, "must both have a row"),
        ({"ripple_deg": [[0, 0], [0, 0]]}, "one length"),
        ({"ripple_db": [[0, 0]], "ripple_deg": [[0, 0]]}, "for each of 2 channels"),
        ({"ripple_db": [[0, 0, 0], [0, "low", 0]]}, "a row of ripple_db"),
        ({"ripple_db": [[0, 0, 0], [0, -90, 0]]}, "size of the ripple"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(tmp_path, changes, cause):
    (tmp_path / "a.json").write_text(json.dumps(example() | changes))
    with pytest.raises(ValueError, match=cause):
        coprime.load_calibration(tmp_path / "a.json")
