import json

import numpy as np
import pytest
from gnuradio import coprime

from support.verdicts import FRAMES, batch

ECHO = {"source": 0, "angle_deg": 5, "gain_db": -6, "phase_deg": 0}


def test_a_batch_gives_each_frame_its_verdict_by_iteration_by_index_and_through_json():
    found = batch()
    assert found.trusted.tolist() == [frame["trusted"] for frame in FRAMES]
    for row, (result, expected) in enumerate(zip(found, FRAMES, strict=True)):
        fields = result.as_dict()
        assert fields.items() >= expected.items()
        assert found[row].as_dict() == found[row - len(found)].as_dict() == fields
        assert coprime.Estimate.from_dict(json.loads(json.dumps(fields))).as_dict() == fields


def test_a_stale_calibration_speaks_against_a_whole_batch():
    found = batch()
    found.calibration_stale = True
    assert not found.trusted.any()
    assert found[2].doubts == ("clipping", "dc", "calibration_stale")
    assert found[4].doubts == ("calibration_stale", "unfinished")


@pytest.mark.parametrize(
    ("fields", "doubts"),
    [
        ({"calibration_stale": True}, ("calibration_stale",)),
        ({"finished": False}, ("unfinished",)),
        ({"finished": False, "doubts": ["dc", "unfinished"]}, ("dc", "unfinished")),
        ({"doubts": ["from_a_later_release"]}, ("from_a_later_release",)),
    ],
)
def test_a_result_made_by_hand_or_from_old_keys_is_doubted_too(fields, doubts):
    by_hand = coprime.Estimate(np.ones(1), np.ones(1), np.ones(1), 1, 1, **fields)
    for result in (by_hand, coprime.Estimate.from_dict({"angles_deg": [1], **fields})):
        assert (result.valid, result.trusted, tuple(result.doubts)) == (True, False, doubts)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"doubts": "dc"}, "list of words"),
        ({"doubts": ["dc,\n"]}, "list of words"),
        ({"echoes": [{"angle_deg": 5}]}, "an echo must have"),
        ({"echoes": [ECHO | {"source": 1}]}, "not an index"),
        ({"echoes": [ECHO | {"angle_deg": 395}]}, "at most 360"),
    ],
)
def test_a_bad_verdict_is_refused(fields, cause):
    with pytest.raises(ValueError, match=cause):
        coprime.Estimate.from_dict({"angles_deg": [1], **fields})
