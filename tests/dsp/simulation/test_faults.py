"""Each fault, against the samples that the same seed gives without it."""

import numpy as np
import pytest
from gnuradio import coprime

from support import reference
from support.flowgraphs import C6


def received(count=2000, **faults):
    return coprime.simulate(C6, [20], count, seed=1, faults=coprime.Faults(**faults))


def test_the_filter_narrows_the_noise_and_passes_only_what_is_inside():
    faults = coprime.Faults(bandwidth=0.05)
    noise = coprime.simulate(C6, [], 50_000, seed=1, faults=faults)
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(0.05, rel=0.04)
    for offset, amplitude in [(0.01, 1), (-0.025, 0.5**0.5), (0.1, 0)]:
        x = coprime.simulate(C6, [20], 100, 1, 0, 1, signals=coprime.Tone(offset), faults=faults)
        np.testing.assert_allclose(np.abs(x), amplitude, atol=0.003)


def test_dc_has_its_level_and_a_random_or_a_given_phase():
    levels = np.arange(6.0) - 5
    offsets = received(dc_db=levels) - received()
    np.testing.assert_allclose(offsets - offsets[:, :1], 0, atol=1e-5)
    np.testing.assert_allclose(20 * np.log10(np.abs(offsets[:, 0])), levels, atol=1e-3)
    assert np.std(np.angle(offsets[:, 0])) > 0.5
    np.testing.assert_allclose(received(dc_db=20, dc_phases_deg=90), received() + 10j, atol=1e-5)


def test_the_image_is_a_share_of_the_conjugate():
    x = received()
    shares = (received(image_db=-20) - x) / x.conj()
    np.testing.assert_allclose(shares - shares[:, :1], 0, atol=1e-4)
    np.testing.assert_allclose(np.abs(shares), 0.1, atol=1e-4)
    assert np.std(np.angle(shares[:, 0])) > 0.5
    given = received(image_db=-20, image_phases_deg=180)
    np.testing.assert_allclose(given, x - 0.1 * x.conj(), atol=1e-5)


@pytest.mark.parametrize("part", [np.real, np.imag])
def test_i_and_q_clip_and_are_quantised(part):
    x = part(received())
    np.testing.assert_allclose(part(received(full_scale=4)), x.clip(-4, 4), atol=1e-5)
    steps = part(received(full_scale=4, bits=3))
    assert set(steps.ravel()) == set(range(-4, 4))
    assert np.abs(steps - x.clip(-4, 3)).max() <= 0.5 + 1e-5


def test_dead_channels_give_zeros_whatever_else_is_wrong():
    expected = received(dc_db=0) * np.array([1, 0, 1, 1, 0, 1])[:, None]
    np.testing.assert_array_equal(received(dc_db=0, dead_channels=[1, 4]), expected)


def test_gains_jitter_along_as_many_patterns_as_shares():
    errors = received(20_000, gain_jitter=[0.1, 0.05]) / received(20_000) - 1
    powers = np.linalg.eigvalsh(reference.sample_covariance(errors))
    assert np.sum(powers > 1e-6) == 2
    assert np.mean(np.abs(errors) ** 2) == pytest.approx(0.1**2 + 0.05**2, rel=0.04)


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ({"bandwidth": 12e3}, "as a share of the sample rate, must be at most 1"),
        ({"dc_db": [1, 2]}, "dc_db has 2 values for 6 channels"),
        ({"image_db": 30}, "image_db must be at most 0"),
        ({"bits": 8}, "bits needs a full_scale"),
        ({"full_scale": 0}, "full_scale must be above 0"),
        ({"dead_channels": 6}, "counted from 0, must be at most 5"),
        ({"dead_channels": [0.5]}, "must be a whole number"),
        ({"gain_jitter": [0.1] * 7}, "more than the 6 channels"),
    ],
)
def test_mistakes_are_named(faults, cause):
    with pytest.raises(ValueError, match=cause):
        received(**faults)
