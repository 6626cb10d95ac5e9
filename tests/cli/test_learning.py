import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import coprime

from support.flowgraphs import C6, near
from support.radio import GAINS, delayed, scene

ANGLES = [-41, 8, 33]
DELAYS = [0, 3, -7, 12, 0, 1]
# What a pilot through a splitter misses. The phases have no slope along the array.
ANTENNAS = 10 ** (np.array([0, 1.5, -1, 0.5, -2, 1]) / 20) * np.exp(
    0.05j * np.r_[0, 3, -4, 0, 1, 0]
)


@pytest.fixture
def capture(rng, command):
    x = np.hstack([scene(rng, [0], 5000, 100), ANTENNAS[:, None] * scene(rng, ANGLES, 70_000)])
    np.save("a.npy", GAINS[:, None] * delayed(x, DELAYS))
    coprime.save_calibration(coprime.Calibration(GAINS, DELAYS), "radio.json")
    return "estimate a.npy --coprime 2,3 --start 6000 --json"


@pytest.mark.parametrize(
    "band", ["", "--sample-rate 1e6 --bandwidth 5e5", "--channels 3,0,5,1,2,4"], ids=str
)
@pytest.mark.parametrize("given", ["--calibration radio.json", "--pilot 200:4800"])
def test_the_saved_calibration_is_that_of_the_recordings_channels(command, capture, given, band):
    if "--channels" in band:
        capture = capture.replace("--coprime 2,3", "--positions 4,0,9,2,3,6")
    before = command(capture, given, band, "--save-calibration learned.json").frames
    saved = coprime.load_calibration("learned.json")
    ratios = saved.gains / (GAINS * ANTENNAS)
    assert near(20 * np.log10(np.abs(ratios)), [0] * 6, 0.2)
    assert near(np.angle(ratios, deg=True), [0] * 6, 2)
    assert list(saved.delays) == DELAYS

    after = command(capture, band, "--calibration learned.json --no-learn").frames
    assert all(near(frame["angles_deg"], ANGLES) for frame in after)
    assert max(frame["fit"] for frame in before) < 0.88 < min(frame["fit"] for frame in after)


def test_calibrate_too_saves_reordered_channels_as_they_are_read(command, capture):
    command("calibrate a.npy --pilot 200:4800 --channels 3,0,5,1,2,4 -o pilot.json")
    saved = coprime.load_calibration("pilot.json")
    np.testing.assert_allclose(saved.gains, GAINS, atol=0.02)
    assert list(saved.delays) == DELAYS


def test_a_given_calibration_that_is_stale_stays_so(rng, command):
    array = coprime.LinearArray(C6.positions, 0.5, frequency=868e6)
    writer = coprime.create_recording("a.sigmf-meta", array, 1e6)
    writer.write(scene(rng, ANGLES, 10_000))
    writer.finish()
    coprime.save_calibration(coprime.Calibration(np.ones(6), frequency=433e6), "old.json")
    command("estimate a.sigmf-meta --calibration old.json --save-calibration new.json")
    assert coprime.load_calibration("new.json").is_stale(868e6)


def test_saving_is_refused_before_the_run(command, capture):
    Path("mine.json").write_text("mine")
    line = f"{capture} --calibration radio.json --save-calibration"
    assert "already exists" in command(line, "mine.json").refusal
    assert "no such folder" in command(line, "absent/new.json").refusal
    for option in ("--no-learn", "--no-refine"):
        assert "nothing to save" in command(line, "mine.json --force", option).refusal
    assert Path("mine.json").read_text() == "mine"
    assert command(line, "mine.json --force").frames
    assert list(coprime.load_calibration("mine.json").delays) == DELAYS


def test_noise_teaches_nothing(rng, command):
    np.save("a.npy", scene(rng, [], 5000))
    outcome = command("estimate a.npy --coprime 2,3 --save-calibration learned.json")
    assert outcome.status == 2 and "nothing was learned" in outcome.err
    assert "no source" in outcome.out and not Path("learned.json").exists()


@pytest.mark.parametrize("ending", ["ctrl-c", "closed pipe"])
def test_a_run_that_is_cut_short_saves_too(capture, ending):
    line = f"{capture} --calibration radio.json --overlap 1023 --save-calibration learned.json"
    program = "from gnuradio.coprime import cli; exit(cli.main())"
    with subprocess.Popen(
        [sys.executable, "-c", program, *line.split()], stdout=subprocess.PIPE
    ) as process:
        try:
            assert process.stdout.readline()
            if ending == "ctrl-c":
                process.send_signal(signal.SIGINT)
                process.communicate(timeout=20)
            process.stdout.close()
            process.wait(20)
        finally:
            process.kill()
    assert process.returncode == (130 if ending == "ctrl-c" else 0)
    saved = coprime.load_calibration("learned.json")
    assert near(saved.gains_db, 20 * np.log10(np.abs(GAINS * ANTENNAS)))


def test_unfinished_frames_are_marked_and_advised_on_once(command, capture):
    line = f"{capture} --calibration radio.json --length 5000"
    assert all(frame["finished"] for frame in command(line).frames)
    assert not any(frame["finished"] for frame in command(line, "--budget 1e-7").frames)
    table = command(line.replace("--json", ""), "--budget 1e-7")
    assert table.out.count("unfinished") == 4
    assert table.err.count("unfinished in 4 of 4 frames") == table.err.count("--budget") == 1
    assert "budget" in command(line, "--budget 0").refusal
