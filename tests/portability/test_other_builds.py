import os
import sys
from collections import defaultdict

import numpy as np
import pytest
from gnuradio import coprime
from gnuradio.coprime.dsp.covariance import Windowing

from support import reference
from support.building import call, cmake_build
from support.data import ROOT
from support.samples import converted, low_passed, phasors

pytestmark = [pytest.mark.portability, pytest.mark.timeout(1800)]

# The search is slow under the sanitizers. These reach its paths without long statistics.
SEARCH_TESTS = [
    "dsp/band/test_find_emitters.py::test_kinds_of_signal",
    "dsp/band/test_find_emitters.py::test_bad_samples_cost_only_their_slices",
    "dsp/estimation/test_refinement.py::test_no_matrix_crashes_or_gives_an_impossible_result",
    "dsp/estimation/test_refinement.py::test_one_snapshot_gives_the_bearing_that_was_asked_for",
    "dsp/estimation/test_search.py::test_a_spent_budget_gives_the_best_so_far_and_says_so",
    "dsp/estimation/test_search.py::test_an_imperfect_array_keeps_a_faint_source",
    "dsp/estimation/test_learning.py::test_no_matrix_harms_the_frames_that_follow",
    "dsp/estimation/test_learning.py::test_an_echo_is_not_learned_for_good",
    "dsp/estimation/test_learning.py::test_results_do_not_depend_on_batches",
    "dsp/estimation/test_echoes.py::test_the_echo_that_was_simulated_comes_back",
    "dsp/estimation/test_echoes.py::test_an_echo_that_comes_and_goes_is_followed",
    "field/test_real_signals.py::test_a_clipped_tone_is_doubted_behind_a_mixer_too",
    "field/test_real_signals.py::test_quarter_turns_of_the_channels_are_seldom_trusted",
]


@pytest.fixture(scope="module")
def arm_program():
    folder = cmake_build(
        ROOT / "tests/portability",
        "arm",
        "CMAKE_BUILD_TYPE=Release",
        "CMAKE_SYSTEM_NAME=Linux",
        "CMAKE_SYSTEM_PROCESSOR=aarch64",
        "CMAKE_CXX_COMPILER=aarch64-linux-gnu-g++",
        "CMAKE_CXX_FLAGS=-Werror",
        "CMAKE_EXE_LINKER_FLAGS=-static",
    )
    return folder / "run_kernels"


@pytest.mark.parametrize(
    ("positions", "count", "error_db"),
    [((0, 2, 3, 4, 6, 9), 7, 0), ((0, 1, 4, 7, 9), 3, 1), ((0, 1, 4, 6), 2, 0)],
)
def test_64_bit_arm_gives_the_same_results(arm_program, tmp_path, positions, count, error_db):
    array, truth = coprime.LinearArray(positions), reference.spread_angles(count)
    errors = coprime.Imperfections.random(len(positions), error_db, 5 * error_db, seed=1)
    x = coprime.simulate(array, truth, 11 * 1023, seed=1, imperfections=errors)
    x.tofile(tmp_path / "samples")
    arguments = map(str, (tmp_path / "samples", 1023, count, *positions))
    rows = defaultdict(list)
    for name, *values in map(str.split, call("qemu-aarch64", arm_program, *arguments).splitlines()):
        rows[name].append(values)
    assert rows.pop("instruction_sets")[0][0].upper().startswith("NEON")
    arm = {name: np.array(values, float) for name, values in rows.items()}

    r = reference.windowed_covariances(x, 1023, 1023)
    entries = r.swapaxes(1, 2).reshape(11, -1)
    np.testing.assert_allclose(arm["real"] + 1j * arm["imag"], entries, atol=1e-4)
    z = [reference.averaged_z(positions, frame, array.virtual_size) for frame in r]
    spectra = [reference.spectrum_db(frame, count, 37) for frame in z]
    np.testing.assert_allclose(arm["spectrum"], spectra, atol=0.02)
    for name, options in {
        "music": {"refine": False},
        "roots": {"refine": False, "method": "root-music"},
        "refined": {},
    }.items():
        here = coprime.Receiver(array, 1023, count, "averaging", **options)(r)
        np.testing.assert_allclose(array.angles(arm[name]), here.angles[:, :count], atol=1e-3)
        if name == "music":
            stds = array.angle_stds(here.angles[:, :count], np.sqrt(arm["variances"] / 1023))
            np.testing.assert_allclose(stds, here.stds[:, :count], rtol=1e-3)
    assert arm["count"].ravel().tolist() == [count] * 11

    learner = coprime.Receiver(array, 1023, None, "averaging", learn=True)
    followed = learner(r).angles[:, :count]
    np.testing.assert_allclose(array.angles(arm["followed"]), followed, atol=1e-3)
    gains = np.exp(arm["log_gains"][0] + 1j * arm["phases"][0])
    np.testing.assert_allclose(gains / gains[0], learner.learned_calibration().gains, atol=1e-3)


def test_64_bit_arm_finds_the_same_evidence(arm_program, tmp_path, rng):
    level = np.repeat([0.2, 1.5, 0.2], 5 * 1023)
    x = level * low_passed(rng, 5, len(level), 0.1) + 0.2 * phasors(rng, 5, 1)
    x = converted(x, 8).astype(np.complex64)
    x.tofile(tmp_path / "samples")
    program = arm_program.with_name("run_evidence")
    lines = call("qemu-aarch64", program, tmp_path / "samples", "5", "1023").splitlines()
    arm = np.loadtxt(lines)
    kernel = Windowing(5, 1023).kernel()
    kernel.push(list(x), 0, len(level), np.empty((15, 25), np.complex64))
    np.testing.assert_allclose(arm, kernel.evidence(), rtol=1e-3)
    assert arm[:, 1].min() > 5 and arm[:, 2].any() and arm[:, 3].any()


def test_the_kernels_tests_pass_under_the_sanitizers(tmp_path):
    folder = cmake_build(
        ROOT,
        "sanitized",
        "CMAKE_BUILD_TYPE=None",  # which also leaves Eigen's own checks on
        "CMAKE_CXX_FLAGS=-O1 -fsanitize=address,undefined -fno-sanitize-recover=all",
        f"Python_EXECUTABLE={sys.executable}",
        "GR_PYTHON_DIR=python",
    )
    call("cmake", "--install", folder, "--prefix", tmp_path)
    libraries = [
        call("g++", f"-print-file-name={n}").strip() for n in ("libasan.so", "libstdc++.so")
    ]
    environment = os.environ | {
        "LD_PRELOAD": " ".join(libraries),
        "ASAN_OPTIONS": "detect_leaks=0",  # Python itself never frees everything
        "PYTHONPATH": str(tmp_path / "python"),
    }
    where = "from gnuradio.coprime import _kernels; print(_kernels.__file__)"
    assert call(sys.executable, "-c", where, env=environment).startswith(str(tmp_path))
    names = "covariance", "evidence", "music", "cells"
    tests = [str(path) for name in names for path in ROOT.glob(f"tests/dsp/**/test_{name}.py")]
    assert len(tests) == len(names)
    tests += [f"tests/{test}" for test in SEARCH_TESTS]
    pytest_command = sys.executable, "-m", "pytest", "-qxs", "-n2", "--timeout=900", *tests
    assert " passed" in call(*pytest_command, env=environment, cwd=ROOT)
