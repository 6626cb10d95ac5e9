"""What each release wrote opens whole."""

import datetime
import shutil

import numpy as np
import pytest
from gnuradio import coprime
from numpy.testing import assert_allclose

from compatibility import stored


def test_calibration(release, rng):
    calibration = coprime.load_calibration(release / "files/calibration.json")
    assert_allclose(calibration.gains, stored.GAINS)
    assert list(calibration.delays) == stored.DELAYS
    assert (calibration.quality, calibration.frequency) == (stored.QUALITY, stored.FREQUENCY)
    assert calibration.delays_measured

    signal = rng.normal(size=100) + 1j * rng.normal(size=100)
    heard = stored.GAINS[:, None] * [np.roll(signal, delay) for delay in stored.DELAYS]
    assert_allclose(calibration.apply(heard), [signal[7:97]] * 3, atol=1e-5)


def check_log(path, expected):
    frames = list(coprime.read_bearing_log(path))
    for frame, fields in zip(frames, expected, strict=True):
        assert {key: frame[key] for key in fields} == fields
        assert datetime.datetime.fromisoformat(frame["logged_utc"]).tzinfo
        assert frame["version"] >= 1


@pytest.mark.parametrize("name", stored.LOGS)
def test_a_log_is_read_and_continued(release, tmp_path, name):
    original = release / "files" / name
    check_log(original, stored.FRAMES)
    copy = shutil.copyfile(original, tmp_path / name)
    stored.write_log(copy)
    assert copy.read_bytes().startswith(original.read_bytes())
    check_log(copy, stored.FRAMES * 2)
    frames = list(coprime.read_bearing_log(copy))
    assert all(("trusted" in frame) == (frame["version"] > 1) for frame in frames)
    verdicts = [(frame["trusted"], frame["doubts"]) for frame in frames[-3:]]
    assert verdicts == [(True, []), (False, []), (False, ["calibration_stale"])]


@pytest.mark.parametrize("name", stored.SIGMF)
def test_sigmf(release, name):
    recording = coprime.open_recording(release / "files" / name)
    assert_allclose(recording.read(), stored.SAMPLES, atol=2**-15)
    assert (recording.sample_rate, recording.heading) == (stored.RATE, stored.HEADING)
    assert [(c.start, c.time, c.frequency) for c in recording.captures] == stored.CAPTURES
    array = recording.array()
    assert tuple(array.positions) == stored.POSITIONS
    assert array.spacing == pytest.approx(stored.SPACING_M * stored.FREQUENCY / 299_792_458)


@pytest.mark.parametrize(("name", "options"), stored.PLAIN.items(), ids=list(stored.PLAIN))
def test_samples_without_metadata(release, name, options):
    recording = coprime.open_recording(release / "files" / name, **options)
    step = {"ci16_le": 2**-15, "cu8": 2**-7}.get(options.get("datatype"), 0)
    assert_allclose(recording.read(), stored.SAMPLES, rtol=0, atol=step)
