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
        [frame] = command("estimate", *files, USRP, "--sources 1 --combiner", combiner).frames
        errors.append(abs(frame["angles_deg"][0] - truth))
    assert len(errors) == 60
    assert np.median(errors) <= 1.8


@pytest.mark.parametrize("combiner", ["averaging", "mmse"])
@pytest.mark.parametrize("pair", [(2, 3), (2, 5)])
def test_coprime_subsets_of_the_radar(pair, combiner):
    elements = scipy.io.loadmat(data.measured("radar-86") / "realData_demo.mat")["bv_final"][0]
    array = coprime.LinearArray.coprime(*pair)
    shifts = np.add.outer(array.positions, np.arange(86 - array.aperture))
    found = coprime.estimate_doa(elements[shifts], array, 2, combiner)
    np.testing.assert_allclose(found.angles, [0, 7], atol=0.4)
