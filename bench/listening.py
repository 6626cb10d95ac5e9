"""The command on a live server, for as long as it takes to show a drop or a leak."""

import re
import subprocess
import tempfile
import time

import psutil

from report import Report

_SECONDS, _WARM_UP = 60, 10
_PACKET_SAMPLES = {1: 2**20, 2: 2**14}  # a real server's
_RUNS = {
    "version 2": (2, "listen"),
    "version 1": (1, "listen"),
    "version 2, a band of 50 kHz": (2, "listen --offset 1e5 --bandwidth 5e4"),
    "version 2, scan": (2, "scan --each --no-picture --host"),
    "version 2, separate": (2, "separate --outputs 2 -o {folder}/talk --host"),
    "version 2, separate to WAV": (2, "separate --bandwidth 25e3 -o {folder}/a.wav --host"),
}


def listen(report: Report) -> None:
    table = "gr_coprime listen, five channels at 2.4 MS/s"
    runs = {name: run for name, run in _RUNS.items() if report.wants(table, name)}
    if runs:
        work = (
            f"Two sources from the stand-in, in another process, for a minute after the first"
            f" {_WARM_UP} s. Memory is its peak in the last ten seconds less that in the first ten."
        )
        report.heading(table, work)
    for name, (version, options) in runs.items():
        cores, growth, covered, warnings = _run(version, options)
        dropped = re.search(r"(\d+) packets were dropped", warnings)
        note = f"{dropped[1] if dropped else 0} packets dropped; memory {growth:+.1f} MB"
        note += f"; bearings for {covered:.1f} s" * (covered > 0)
        report.figure(table, name, [cores], "cores", note)


def _run(version: int, options: str) -> tuple[float, float, float, str]:
    server = f"--server-version {version} --data-port {{}} --control-port {{}}"
    serve = f"serve {server.format(0, 0)} --period 0 --packet-samples {_PACKET_SAMPLES[version]}"
    with (
        subprocess.Popen(
            ["gr_coprime", *serve.split()], stdout=subprocess.PIPE, text=True
        ) as serving,
        tempfile.TemporaryFile("w+") as table,
        tempfile.TemporaryDirectory() as folder,
    ):
        assert serving.stdout
        serving.stdout.readline()
        ports = re.findall(r" (\d+)", serving.stdout.readline())[-2:]
        chosen = options.format(folder=folder)
        words = f"{chosen} 127.0.0.1 {server.format(*ports)} --ring 5 --radius-m 0.29"
        try:
            client = psutil.Popen(
                ["gr_coprime", *words.split()], stdout=table, stderr=subprocess.PIPE, text=True
            )
            time.sleep(_WARM_UP)
            began, busy, sizes = time.monotonic(), sum(client.cpu_times()[:2]), []
            for _ in range(10 * _SECONDS):
                time.sleep(0.1)
                sizes.append(client.memory_info().rss / 1e6)
            cores = (sum(client.cpu_times()[:2]) - busy) / (time.monotonic() - began)
            client.terminate()
            warnings = client.communicate()[1]
        finally:
            serving.terminate()
        table.seek(0)
        times = [float(time) for time in re.findall(r"\d{10}\.\d+", table.read())]
    return (
        cores,
        max(sizes[-100:]) - max(sizes[:100]),
        max(times, default=0) - min(times, default=0),
        warnings,
    )
