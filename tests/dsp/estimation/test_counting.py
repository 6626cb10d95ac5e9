import numpy as np
import pytest
from gnuradio import coprime

from support import reference, scenes
from support.flowgraphs import C6


@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize("count", range(8))
def test_the_count_is_right_up_to_the_limit(rng, count, refine):
    r = scenes.frames(rng, C6, reference.spread_angles(count), 10, 1000, 200)
    assert np.mean(coprime.Receiver(C6, 1000, None, refine=refine)(r).counts == count) >= 0.95


@pytest.mark.parametrize("count", [1, 3, 5, 7])
def test_the_count_is_right_on_an_imperfect_array(rng, count):
    errors = scenes.IMPERFECTIONS["1 dB and 5 degrees"]
    r = scenes.imperfect_frames(rng, C6, reference.spread_angles(count), 100, 100, errors)
    assert np.mean(coprime.Receiver(C6, 1000, None)(r).counts == count) >= 0.95


@pytest.mark.parametrize("count", [None, 1])
@pytest.mark.parametrize("spread_db", [0, 3])
def test_noise_alone_is_squelched(rng, count, spread_db):
    levels = 10 ** (rng.uniform(-spread_db, spread_db, (1000, 6, 1)) / 20)
    r = scenes.frames(rng, C6, [], 10, 1000, 1000) * levels * levels.swapaxes(1, 2)
    found = coprime.Receiver(C6, 1000, count)(r)
    assert np.mean(found.counts > 0) < 0.01
    np.testing.assert_allclose(np.median(found.noise_power), 1, rtol=0.15)


def test_a_source_outside_the_sector_is_allowed_for_but_not_reported():
    x = coprime.simulate(C6, [-60, 20], 1000, [100, 10], seed=1)
    found = coprime.estimate_doa(x, C6, sector=(0, 45))
    np.testing.assert_allclose(found.angles, [20], atol=0.15)
    np.testing.assert_allclose(found.powers, [10], rtol=0.15)


def test_stages_that_see_only_z_say_that_they_cannot_count():
    with pytest.raises(ValueError, match="needs a number of sources"):
        coprime.music_sink(C6, None)
