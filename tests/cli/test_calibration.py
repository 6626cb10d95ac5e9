"""Fractions of a sample and ripple through the commands, and several calibration files."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import coprime
from numpy.testing import assert_allclose

from support import reference
from support.flowgraphs import estimates, near
from support.passbands import DELAYS, Channels

ESTIMATE = "estimate x.npy --positions 0,1,4,7,9 --json --sample-rate 1e6"


def record(rng, echoes):
    radio = Channels(rng, DELAYS, echoes)
    np.save("x.npy", np.hstack([radio.pilot(), radio.signal(16_000)]))


def read_true(outcome):
    frames = outcome.frames
    return frames and all(f["trusted"] and near(f["angles_deg"], [20], 0.2) for f in frames)


@pytest.mark.parametrize("band", ["", "--offset 2.5e5 --bandwidth 1e5"])
def test_a_pilot_its_file_and_what_is_learned_on_top(rng, command, band):
    record(rng, [0, 0.1, 0.15j, -0.1, 0.05])
    assert read_true(command(ESTIMATE, band, "--pilot 0:8192 --save-calibration learned.json"))
    assert command("calibrate x.npy --pilot 0:8192 --channels 2,0,1,4,3 -o a.json").status == 0
    for name in ("a.json", "learned.json"):
        assert_allclose(coprime.load_calibration(name).total_delays, DELAYS, atol=0.03)
        assert read_true(command(ESTIMATE, band, "--start 8192 --calibration", name))


@pytest.mark.parametrize("echo", [0, 0.1])
def test_the_table_shows_fractions_and_any_ripple(rng, command, echo):
    record(rng, [0, echo, 0, 0, 0])
    heading, *rows, _ = command("calibrate x.npy --pilot 0:8192").out.splitlines()
    table = np.loadtxt(rows)
    assert_allclose(table[:, 3], DELAYS, atol=0.02)
    assert ("ripple" in heading) == bool(echo)
    if echo:
        swings = 20 * np.log10((1 + echo) / (1 - echo)), 2 * np.degrees(np.arcsin(echo))
        assert_allclose(table[1, 4:], swings, rtol=0.15)


def test_the_phase_file_and_the_antenna_file_of_gr_doa_both_apply(rng, command):
    turns, phases = rng.uniform(-3, 3, 4), np.append(0, rng.uniform(-3, 3, 4))
    gains = np.append(1, rng.uniform(0.7, 1.4, 4))
    np.savetxt("phases.cfg", turns)
    np.savetxt("antennas.cfg", np.column_stack([gains, phases]))
    errors = gains * np.exp(1j * (phases - np.append(0, turns)))
    x = errors[:, None] * reference.samples(rng, [0, 1, 4, 7, 9], [20], 3000)
    np.save("x.npy", x)
    assert read_true(command(ESTIMATE, "--calibration phases.cfg --calibration antennas.cfg"))

    array, files = coprime.LinearArray([0, 1, 4, 7, 9]), ["phases.cfg", Path("antennas.cfg")]
    for chain in (
        [coprime.doa_estimator(array, 1000, calibration=files)],
        [coprime.calibrator(array, calibration=files), coprime.doa_estimator(array, 1000)],
    ):
        assert [near(frame.angles, [20], 0.2) for frame in estimates(x, *chain)] == [True] * 3
