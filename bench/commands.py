"""The time and memory of whole commands, as a user runs them."""

import contextlib
import json
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import psutil

from race import agree
from report import Report

_POLL = 0.05  # seconds
_METHOD = (
    "Start-up is included. Memory is the peak of the resident sets of the command and its workers,"
    f" added up every {_POLL} s."
)
_SAMPLE_BYTES = 6 * 8  # the channels of (2,3), as cf32_le


def study(report: Report) -> None:
    table, row = "./run study", "defaults"
    if report.wants(table, row):
        report.heading(table, f"One run, on all cores. {_METHOD}")
        with tempfile.TemporaryDirectory(prefix="coprime-bench-") as folder:
            _figures(report, table, row, [_run(Path(folder), "study -o figures")])


def estimate(report: Report) -> None:
    table = "./run estimate --json"
    sizes = {f"{gigabytes} GB": gigabytes * 1e9 for gigabytes in (0.2, 2)}
    sizes = {row: size for row, size in sizes.items() if report.wants(table, row)}
    if sizes:
        report.heading(
            table,
            "The defaults, on SigMF files: 2 sources on (2,3), with errors of 1 dB and 5 degrees."
            f" A file is just written, so it is read from the cache if it fits. {_METHOD}",
        )
    for row, size in sizes.items():
        with tempfile.TemporaryDirectory(prefix="coprime-bench-") as name:
            if shutil.disk_usage(name).free < 1.5 * size:
                report.failure(table, row, f"{Path(name).parent} lacks the room; set TMPDIR")
            else:
                _estimate(report, table, row, Path(name), int(size / _SAMPLE_BYTES / 1024))


def _estimate(report: Report, table: str, row: str, folder: Path, frames: int) -> None:
    scene = f"--angles=-30,20 --gain-std-db 1 --phase-std-deg 5 --length {frames * 1024}"
    _run(folder, f"simulate -o long.sigmf-meta {scene}")
    runs = [_run(folder, "estimate long.sigmf-meta --json") for _ in range(report.rounds)]
    with (folder / "stdout").open() as lines:
        right = [agree([json.loads(line)["angles_deg"]], [-30, 20], 3) for line in lines]
    # Over so many frames the count has a few false alarms, by design.
    if len(right) == frames and sum(right) >= 0.99 * frames:
        _figures(report, table, row, runs)
    else:
        report.failure(table, row, f"{sum(right)} of {frames} frames are right")


def _figures(report: Report, table: str, row: str, runs: list[tuple[float, float]]) -> None:
    times, peaks = zip(*runs, strict=True)
    report.figure(table, f"{row}, time", times, "s")
    report.figure(table, f"{row}, memory", peaks, "MB")


def _run(folder: Path, arguments: str) -> tuple[float, float]:
    """Seconds, and megabytes at the peak. What the command prints is left in the folder."""
    command, peak, start = ["gr_coprime", *arguments.split()], 0, time.perf_counter()
    with (
        (folder / "stdout").open("w") as out,
        (folder / "stderr").open("w") as err,
        subprocess.Popen(command, cwd=folder, stdout=out, stderr=err) as child,
    ):
        while child.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                parent = psutil.Process(child.pid)
                family = [parent, *parent.children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))
            time.sleep(_POLL)
    if child.returncode:
        raise SystemExit(f"gr_coprime {arguments} failed:\n{(folder / 'stderr').read_text()}")
    return time.perf_counter() - start, peak / 1e6
