import numpy as np
import pytest
from gnuradio import coprime
from gnuradio.coprime.dsp.covariance import Windowing

from support import reference


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("channels", [1, 2, 3, 8, 13, 64])
def test_kernel_matches_numpy_at_awkward_lengths_and_alignments(rng, channels):
    for length in (1, 7, 16, 64, 257, 1023):
        x = reference.white(rng, channels, length).astype(np.complex64)
        np.testing.assert_allclose(
            coprime.sample_covariance(x), reference.sample_covariance(x), atol=1e-5
        )


@pytest.mark.usefixtures("each_instruction_set")
def test_a_million_snapshots_do_not_drift(rng):
    x = (3 + 1j + 0.1 * reference.white(rng, 3, 2**20)).astype(np.complex64)
    np.testing.assert_allclose(
        coprime.sample_covariance(x), reference.sample_covariance(x), rtol=3e-7
    )


def test_any_windowing_of_a_stream_cut_anywhere(rng):
    for _ in range(60):
        snapshots = int(rng.integers(1, 40))
        hop = int(rng.integers(1, 60))
        x = reference.white(rng, 3, 200).astype(np.complex64)
        kernel = Windowing(3, snapshots, max(snapshots - hop, 0), max(hop - snapshots, 0)).kernel()
        frames, position = [], 0
        while position < 200:
            out = np.empty((rng.integers(1, 4), 9), np.complex64)
            used, made = kernel.push(list(x), position, rng.integers(position, 201), out)
            position += used
            frames.extend(out[:made].reshape(-1, 3, 3).swapaxes(1, 2))
        expected = reference.windowed_covariances(x, snapshots, hop)
        np.testing.assert_allclose(frames, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"snapshots": 0}, "snapshots must be at least 1"),
        ({"snapshots": 2.5}, "whole number"),
        ({"snapshots": 8, "overlap": 8}, "overlap must be at most 7"),
        ({"snapshots": 8, "overlap": 2, "skip": 2}, "not both"),
        ({"snapshots": 8, "forgetting": 1}, "below 1"),
        ({"snapshots": 10**9, "overlap": 10**9 - 1}, "windows open"),
    ],
)
def test_bad_windows_are_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Windowing(6, **settings)


def test_frames_of_samples_come_with_the_evidence_that_a_receiver_needs():
    array = coprime.LinearArray.coprime(2, 3)
    x = coprime.simulate(array, [-30, 20], 4500, seed=1, faults=coprime.Faults(full_scale=4))
    frames, evidence = coprime.frames_of(x, 1000)
    np.testing.assert_allclose(frames[3], x[:, 3000:4000] @ x[:, 3000:4000].conj().T / 1000, 1e-4)
    found = coprime.Receiver(array, 1000, None)(frames, evidence=evidence)
    assert ["clipping" in each.doubts for each in found] == [True] * 4
