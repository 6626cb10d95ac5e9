"""The locator: its speed, and the tables of its accuracy."""

import json
import subprocess
import time
from collections.abc import Iterator

import numpy as np
import psutil
from gnuradio import coprime

from report import Report
from support import drives as scenes
from support import recordings

_STATIONS, _RATE, _SECONDS, _WARM_UP = 50, 10, 60, 15
_COMMAND = ["gr_coprime", "locate", "-"]


def speed(report: Report) -> None:
    table, rng = "Locating", np.random.default_rng(1)
    if not report.pattern.search(report.name(table, "bearings, live")):
        return
    report.heading(table, "A drive round one transmitter; and the command on a pipe of stations.")
    for count in (10_000, 100_000, 1_000_000):
        columns, seconds = scenes.circuit(rng, count), []
        for _ in range(report.rounds if count < 1e6 else 1):
            began = time.perf_counter()
            [fix] = coprime.locate(columns)
            seconds.append(time.perf_counter() - began)
        if scenes.metres_from(fix, (48, 11)) > fix.major_m:
            report.failure(table, f"{count:,} bearings", "the fix is wrong")
        report.figure(table, f"{count:,} bearings", seconds, "s")
    cores, growth = _live(rng)
    row = f"{_STATIONS} stations, {_RATE} bearings a second each, live"
    report.figure(table, row, [cores], "cores", f"memory {growth:+.1f} MB in {_SECONDS} s")


def _live(rng: np.random.Generator) -> tuple[float, float]:
    places = scenes.circuit(rng, _STATIONS, radius=3000, std=1)
    sizes, began = [], time.monotonic()
    with psutil.Popen(_COMMAND, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as run:
        for tick in range(_RATE * (_WARM_UP + _SECONDS)):
            for k, (north, east, bearing, _) in enumerate(zip(*places.values(), strict=True)):
                found = {
                    "angles_deg": [0.5 * rng.normal()],
                    "stds_deg": [1],
                    "view_deg": [-180, 180],
                }
                pose = {"latitude": north, "longitude": east, "heading_deg": bearing}
                print(
                    json.dumps(found | pose | {"time": tick / _RATE, "station": str(k)}),
                    file=run.stdin,
                )
            run.stdin.flush()
            time.sleep(max(began + (tick + 1) / _RATE - time.monotonic(), 0))
            sizes.append((sum(run.cpu_times()[:2]), run.memory_info().rss / 1e6))
    busy, memory = np.transpose(sizes[_RATE * _WARM_UP :])
    return (busy[-1] - busy[0]) / _SECONDS, memory[-100:].max() - memory[:100].max()


def drives(rng: np.random.Generator) -> Iterator[list[str]]:
    """Drives of four minutes, 300 for each row: medians in metres"""
    yield ["Shadowed, K-factor", "Error", "MUSIC's map", "Trusted", "Held", "Major", "False fixes"]
    for shadowed, k_db in scenes.ROWS:
        found = scenes.score_drives(rng, 300, shadowed, k_db)
        errors, shares = (
            (f"{each:.1f}" for each in found[:2]),
            (f"{each:.0%}" for each in found[2:4]),
        )
        yield [
            f"{shadowed:.0%}, {k_db} dB",
            *errors,
            *shares,
            f"{found.major:.0f}",
            str(found.false),
        ]
    if (folder := recordings.FOLDER / "telemetry").exists():
        misses, held = scenes.score_hares(folder)
        yield ["Hares", f"{np.median(misses):.0f}", "", "", f"{held.mean():.0%}"]


def stations(rng: np.random.Generator) -> Iterator[list[str]]:
    """Three transmitters on one channel in an open field, 200 scenes for each cell"""
    yield [
        "Bearings",
        "Three stations: all three trusted",
        "A trusted ghost",
        "Two stations: a trusted ghost",
    ]
    for name, count, apart in (
        ("Resolved, with errors of a degree; 10 degrees apart", "resolved", 10),
        ("Given the count; 10 degrees apart", 3, 10),
        ("Automatic count; 30 degrees apart", None, 30),
        ("Automatic count; 10 degrees apart", None, 10),
    ):
        three, two = (scenes.score_stations(rng, 200, each, count, apart) for each in (3, 2))
        yield [name, *(f"{each:.1%}" for each in (*three, two[1]))]
