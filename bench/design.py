"""The MMSE design, from a new prior to the matrix, beside one bare solve of the same size."""

import numpy as np
from gnuradio import coprime

from timing import medians, seconds


def report(rounds: int) -> None:
    print("\nMMSE design, milliseconds")
    for pair in ((3, 5), (5, 7)):
        design, solve = _times(coprime.LinearArray.coprime(*pair), 10 * rounds)
        ratio = design / solve
        print(f"  {pair}: design {1e3 * design:.2f}, bare solve {1e3 * solve:.2f}: {ratio:.1f}x")


def _times(array: coprime.LinearArray, rounds: int) -> tuple[float, float]:
    size, rng = array.channels**2, np.random.default_rng(0)
    system = rng.standard_normal((size, 2 * size)).view(complex)
    right = rng.standard_normal((size, 2 * len(array.coarray))).view(complex)

    def design() -> None:
        coprime.mmse_matrix(array, 100, 7, coprime.UniformPrior(), coprime.KnownPowers(10))

    trials = {
        "design": lambda: seconds(design),
        "solve": lambda: seconds(lambda: np.linalg.solve(system, right)),
    }
    times = medians(trials, rounds)
    return times["design"], times["solve"]
