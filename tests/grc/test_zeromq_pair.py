import contextlib
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from gnuradio import coprime

from support.companion import grcc
from support.data import ROOT
from support.flowgraphs import C6, estimates, wait_until

RATE, SNAPSHOTS = 48e3, 4096


class Pair:
    """The two examples as processes, on a free port of the loopback interface."""

    def __init__(self, folder):
        self._folder = folder
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]

    @contextlib.contextmanager
    def _process(self, name, *more):
        address = f"tcp://127.0.0.1:{self._port}"
        command = [sys.executable, self._folder / f"{name}.py", "--address", address, *more]
        with subprocess.Popen(command) as process:
            try:
                yield
            finally:
                process.kill()

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self._port)) == 0

    @contextlib.contextmanager
    def radio(self):
        with self._process("zeromq_radio"):
            wait_until(self._is_listening, 40)
            yield

    def receiver(self, log):
        return self._process("zeromq_bearings", "--log", log)


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zeromq")
    assert grcc(folder, *ROOT.glob("examples/zeromq_*.grc")).returncode == 0
    return folder


def wait_for_more(log):
    def lines():
        return log.read_text().count("\n") if log.exists() else 0

    wanted = lines() + 10
    wait_until(lambda: lines() >= wanted, 40)


def checked_times(log):
    """The times of the logged frames, whose bearings must be those of one flowgraph."""
    frames = list(coprime.read_bearing_log(log))
    times = np.array([frame["time"] for frame in frames])
    first = round(times[0] * RATE)
    np.testing.assert_allclose(times * RATE, first + SNAPSHOTS * np.arange(len(frames)))
    x = coprime.simulate(C6, [-30, 20], first + len(frames) * SNAPSHOTS, seed=0)
    alone = estimates(x[:, first:], coprime.doa_estimator(C6, SNAPSHOTS))
    for theirs, ours in zip(frames, alone, strict=True):
        np.testing.assert_allclose(theirs["angles_deg"], ours.angles, atol=1e-5)
        np.testing.assert_allclose(theirs["angles_deg"], [-30, 20], atol=0.1)
    return times


def test_two_processes_give_the_bearings_of_one_flowgraph(scripts, tmp_path):
    pair, log = Pair(scripts), tmp_path / "log.jsonl"
    with pair.receiver(log), pair.radio():
        wait_for_more(log)
    assert len(checked_times(log)) >= 10


def test_a_late_or_restarted_receiver_gets_no_backlog(scripts, tmp_path):
    pair, absences = Pair(scripts), {tmp_path / "late.jsonl": 4, tmp_path / "again.jsonl": 2}
    with pair.radio():
        for log, seconds in absences.items():
            time.sleep(seconds)
            with pair.receiver(log):
                wait_for_more(log)

    # A backlog leaves no gap in the frames' times. A busy radio can fall behind the clock.
    last_seen = 0
    for log, seconds in absences.items():
        times = checked_times(log)
        assert times[0] - last_seen > 0.75 * seconds
        last_seen = times[-1]
