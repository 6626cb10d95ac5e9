import numpy as np
import pytest
from gnuradio import blocks, coprime, gr

from support import reference
from support.flowgraphs import C6, covariances, link, running, wait_until


@pytest.mark.parametrize(("overlap", "skip"), [(0, 0), (99, 0), (30, 0), (0, 250), (0, 9000)])
def test_windows_overlap_and_skip(rng, overlap, skip):
    x = reference.samples(rng, C6.positions, [20], 20_000 if skip else 1000)
    found, _ = covariances(x, coprime.covariance_estimator(C6, 100, overlap, skip))
    expected = reference.windowed_covariances(x, 100, 100 - overlap + skip)
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_exponential_averaging_passes_over_bad_windows(rng):
    x = reference.samples(rng, C6.positions, [20], 500)
    x[2, 250] = np.nan
    found, _ = covariances(x, coprime.covariance_estimator(C6, 100, forgetting=0.75))
    windows = reference.windowed_covariances(x, 100, 100)
    average = windows[0]
    for frame in (0, 1, 3, 4):
        average = 0.75 * average + 0.25 * windows[frame]
        np.testing.assert_allclose(found[frame], average, atol=1e-4)
    assert np.isnan(found[2]).any()


def test_snapshots_change_while_running():
    flowgraph, probe = gr.top_block(), blocks.probe_signal_vc(36)
    block = coprime.covariance_estimator(C6, 1)
    link(flowgraph, 6, coprime.array_source(C6, [], seed=1), block)
    flowgraph.connect(block, probe)

    def rank():
        return np.linalg.matrix_rank(np.reshape(probe.level(), (6, 6)), tol=1e-4)

    with running(flowgraph):
        wait_until(lambda: rank() == 1)
        block.set_snapshots(3)
        wait_until(lambda: rank() == 3)
