"""Ten minutes of scan against a server that restarts, ended by SIGKILL."""

import itertools
import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil
from gnuradio import coprime
from gnuradio.coprime.dsp.simulation.sources import Simulation
from gnuradio.coprime.io.radios.pretend_radio import PretendRadio
from gnuradio.coprime.io.radios.stand_in import StandIn

from report import Report
from support.heimdall import where

_LIVES, _UP, _DOWN = 10, 57, 3  # of the server, and its seconds
_BURST, _PERIOD, _LATE = 0.3, 1.0, 0.6  # seconds. The last is for an event to be seen to be over.
_OPTIONS = "--ring 5 --radius-m 0.29 --sweep 433.5e6,434.3e6 --dwell 20 --duration 1e4 --events"


def unattended(report: Report) -> None:
    table = "scan --events for ten minutes"
    if not report.wants(table, ""):
        return
    report.heading(
        table, "The server restarts each minute, a sweep retunes it, and the log rotates."
    )
    with tempfile.TemporaryDirectory() as folder, Path(folder, "out").open("w+") as printed:
        sizes, downs, killed = _run(folder, printed)
        logs = list(Path(folder).glob("*.jsonl"))
        records = [each for path in logs for each in coprime.read_bearing_log(path)]
        printed.seek(0)
        told = {json.loads(line)["start"] for line in printed if line.endswith("\n")}

    def spans(kind: str) -> list[tuple[float, float]]:
        own = (each for each in records if each["kind"] == kind)
        return sorted((each["start"], each["start"] + each["duration"]) for each in own)

    def is_marked(start: float, end: float) -> bool:
        """Whether outages leave too little of this time for a whole burst."""
        out = sum(max(min(end, last) - max(start, first), 0) for first, last in spans("outage"))
        return end - start - out < 2 * _PERIOD

    events = spans("event")
    silences = [(before[1], after[0]) for before, after in itertools.pairwise(events)]
    unmarked = sum(not is_marked(*each) for each in [*downs, *silences])
    lost = len(told - {each["start"] for each in records}) + (
        killed - events[-1][1] > _PERIOD + _LATE
    )
    note = f"{len(events)} events and {len(spans('outage'))} outages in {len(logs)} files"
    note += "; MB in each life: " + " ".join(f"{size:.0f}" for size in sizes)
    report.figure(
        table, "growth from the second life to the last", [sizes[-1] - sizes[1]], "MB", note
    )
    report.figure(table, "silences that no outage explains", [unmarked], "")
    report.figure(table, "finished events that were lost", [lost], "")


def _run(folder: str, printed: Any) -> tuple[list[float], list[tuple[float, float]], float]:
    """The client's size in each of the server's lives, the times between those, and the kill's."""
    array = coprime.PlanarArray.circle(5, radius_m=0.29, frequency=433.92e6)
    signals = coprime.signals_in_hertz(2.4e6, "tone", burst_length=_BURST, burst_period=_PERIOD)
    ports, client, sizes, downs = (0, 0), None, [], list[tuple[float, float]]()
    try:
        for life in range(_LIVES):
            radio = PretendRadio.of_scene(Simulation(array, [40], 1.0, signals=signals), life)
            with StandIn(radio, 2, *ports) as server:
                ports = server.data_port, server.control_port
                words = f"scan --host {where(server)} {_OPTIONS} --json --log a.jsonl --rotate 50k"
                client = client or psutil.Popen(
                    ["gr_coprime", *words.split()],
                    cwd=folder,
                    stdout=printed,
                    stderr=subprocess.DEVNULL,
                )
                time.sleep(_UP)
                sizes.append(client.memory_info().rss / 1e6)
                if life == _LIVES - 1:
                    client.kill()
                    killed = time.time()
                    break
            downs.append((time.time(), time.time() + _DOWN))
            time.sleep(_DOWN)
        return sizes, downs, killed
    finally:
        if client:
            client.kill()
            client.wait()
