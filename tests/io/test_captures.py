import json

import numpy as np
import pytest
import sigmf
from gnuradio import coprime
from gnuradio.coprime.io.creating import create_recording

from support.flowgraphs import C6

SIGMF_NAMES = ["a.sigmf-meta", "a.sigmf-collection", "a.sigmf"]
NOON = 1_700_049_600  # 2023-11-15T12:00:00Z


def record_gaps(path):
    writer = create_recording(path, C6)
    for calls in ([((NOON, 0.0), False)], [(None, True)], [(None, True), (None, False)], [(None,)]):
        for time, *gap in calls:
            writer.begin_capture(time, 433e6, 1000.0, *gap)
        writer.write(np.ones((6, 100), np.complex64))
    writer.finish()


@pytest.mark.parametrize("name", SIGMF_NAMES)
def test_a_gap_of_unknown_length_survives_a_recording(tmp_path, name):
    record_gaps(tmp_path / name)
    captures = coprime.open_recording(tmp_path / name).captures
    assert [c.gap for c in captures] == [False, True, True, False]
    assert [c.time[0] - NOON + c.time[1] for c in captures] == pytest.approx([0, 0.1, 0.2, 0.3])


def test_a_gap_is_valid_sigmf_under_a_declared_extension(tmp_path):
    record_gaps(meta := tmp_path / "a.sigmf-meta")
    sigmf.fromfile(meta).validate()
    document = json.loads(meta.read_text())
    declared = {"name": "coprime", "version": "1.0.0", "optional": True}
    assert declared in document["global"]["core:extensions"]
    assert [c.get("coprime:gap") for c in document["captures"]] == [None, True, True, None]


def test_formats_without_captures_keep_the_samples_around_a_gap(tmp_path):
    record_gaps(tmp_path / "a.npy")
    assert coprime.open_recording(tmp_path / "a.npy").length == 400
