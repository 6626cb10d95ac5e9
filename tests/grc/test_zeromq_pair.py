import contextlib
import socket
import subprocess
import sys

import numpy as np
from gnuradio import coprime

from support.companion import grcc
from support.data import ROOT
from support.flowgraphs import C6, estimates, wait_until


def test_two_processes_give_the_bearings_of_one_flowgraph(tmp_path):
    names = ("zeromq_bearings", "zeromq_radio")
    assert grcc(tmp_path, *(ROOT / f"examples/{name}.grc" for name in names)).returncode == 0
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    log = tmp_path / "log.jsonl"
    with contextlib.ExitStack() as stack:
        for name, more in zip(names, (["--log", log], []), strict=True):
            command = [sys.executable, tmp_path / f"{name}.py", "--address", address, *more]
            stack.callback(stack.enter_context(subprocess.Popen(command)).kill)
        wait_until(lambda: log.exists() and log.read_text().count("\n") >= 10, 40)

    x = coprime.simulate(C6, [-30, 20], 10 * 4096, seed=0)
    alone = estimates(x, coprime.doa_estimator(C6, 4096, sample_rate=48e3))
    for theirs, ours in zip(coprime.read_bearing_log(log), alone, strict=False):
        np.testing.assert_allclose(theirs["angles_deg"], ours.angles, atol=1e-5)
        np.testing.assert_allclose(theirs["angles_deg"], [-30, 20], atol=0.1)
        assert theirs["time"] == ours.time
