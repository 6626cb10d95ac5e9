"""The MMSE design, from a new prior to the matrix, beside one bare solve of the same size."""

from statistics import median

import numpy as np
from gnuradio import coprime

from report import Report
from timing import alternate, seconds


def mmse(report: Report) -> None:
    table = "MMSE design from a new prior"
    rows = {f"({m},{n})": (m, n) for m, n in ((3, 5), (5, 7))}
    rows = {row: pair for row, pair in rows.items() if report.wants(table, row)}
    if rows:
        work = "The baseline is NumPy's solve of a random system of the same size, and builds none."
        report.heading(table, work)
    for row, pair in rows.items():
        times = _times(coprime.LinearArray.coprime(*pair), 10 * report.rounds)
        solve = median(times["solve"])
        ratio = median(times["design"]) / solve
        note = f"{ratio:.1f}x the time of the bare solve, {solve:.3g} ms"
        report.figure(table, row, times["design"], "ms", note, ratios={"bare solve": ratio})


def _times(array: coprime.LinearArray, rounds: int) -> dict[str, list[float]]:
    size, rng = array.channels**2, np.random.default_rng(0)
    system = rng.standard_normal((size, 2 * size)).view(complex)
    right = rng.standard_normal((size, 2 * len(array.coarray))).view(complex)

    def design() -> None:
        coprime.mmse_matrix(array, 100, 7, coprime.UniformPrior(), coprime.KnownPowers(10))

    trials = {
        "design": lambda: 1e3 * seconds(design),
        "solve": lambda: 1e3 * seconds(lambda: np.linalg.solve(system, right)),
    }
    return alternate(trials, rounds)
