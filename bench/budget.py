"""The time of single frames that are as hard as the limits allow, with the default budget."""

import numpy as np
from gnuradio import coprime

from report import Report
from timing import seconds

NESTED = coprime.LinearArray.nested(15, 16)
WIDEST = coprime.LinearArray([*range(32), *range(32, 256, 7)])
FRAMES = {
    "nested (15,16), 40 sources": (NESTED, 40, "mmse"),
    "nested (15,16), 255 sources": (NESTED, 255, "mmse"),
    "64 antennas, 200 sources": (WIDEST, 200, "averaging"),
    "64 antennas, 1000 sources": (WIDEST, 1000, "averaging"),
}


def hardest_frames(report: Report) -> None:
    table = "One frame by estimate_doa, automatic count"
    rows = {row: frame for row, frame in FRAMES.items() if report.wants(table, row)}
    if rows:
        work = "1000 snapshots, with errors of 1 dB and 5 degrees. It includes the MMSE design."
        report.heading(table, work)
    for row, frame in rows.items():
        _time(report, table, row, *frame)


def _time(
    report: Report, table: str, row: str, array: coprime.LinearArray, count: int, combiner: str
) -> None:
    angles = np.degrees(np.arcsin(np.linspace(-0.8, 0.85, count)))
    errors = coprime.Imperfections.random(array.channels, 1, 5, seed=1)
    samples = coprime.simulate(array, angles, 1000, seed=1, imperfections=errors)
    found: list[coprime.Estimate] = []

    def estimate() -> None:
        found.append(coprime.estimate_doa(samples, array, None, combiner))

    times = [seconds(estimate) for _ in range(report.rounds)]
    note = f"{len(found[0].angles)} found" + ("" if found[0].finished else ", unfinished")
    report.figure(table, row, times, "s", note)
