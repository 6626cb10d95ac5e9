"""Recordings of real arrays."""

import numpy as np
import pytest
import scipy.io
from gnuradio import coprime

from support import data

USRP = (
    f"--positions 0,1,3 --spacing {data.USRP_SPACING} --pilot 250:750 --start 1000 "
    "--snapshots 1000 --json"
)


@pytest.mark.parametrize("combiner", ["selection", "averaging", "mmse"])
def test_usrp_bearings_with_the_papers_chain(command, combiner):
    errors = []
    for files, truth in data.usrp_captures():
        [frame] = command(
            "estimate", *files, USRP, "--sources 1 --no-refine --combiner", combiner
        ).frames
        errors.append(abs(frame["angles_deg"][0] - truth))
    assert len(errors) == 60
    assert np.median(errors) <= 1.8


def test_usrp_count_and_refined_bearings_with_the_defaults(command):
    errors, counts = [], []
    for files, truth in data.usrp_captures():
        [frame] = command("estimate", *files, USRP).frames
        counts.append(len(frame["angles_deg"]))
        errors.append(abs(frame["angles_deg"][np.argmax(frame["powers"])] - truth))
    assert counts.count(1) >= 54
    assert np.median(errors) <= 1.8


def test_usrp_sources_beyond_the_one_are_absent_or_weak(command):
    for files, _ in data.usrp_captures():
        [frame] = command("estimate", *files, USRP, "--sources 3").frames
        *others, strongest = sorted(frame["powers"])
        assert all(power < strongest / 10 for power in others)


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("combiner", ["averaging", "mmse"])
@pytest.mark.parametrize("pair", [(2, 3), (2, 5)])
def test_coprime_subsets_of_the_radar(pair, combiner, refine):
    elements = scipy.io.loadmat(data.measured("radar-86") / "realData_demo.mat")["bv_final"][0]
    array = coprime.LinearArray.coprime(*pair)
    shifts = np.add.outer(array.positions, np.arange(86 - array.aperture))
    found = coprime.estimate_doa(elements[shifts], array, 2, combiner, refine)
    np.testing.assert_allclose(found.angles, [0, 7], atol=0.4)
