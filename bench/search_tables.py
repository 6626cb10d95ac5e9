"""The method page's tables on the search and on learning. The search was tuned on other seeds."""

from collections.abc import Iterator

import numpy as np
from gnuradio import coprime

from support import random_scenes as scenes

Table = Iterator[list[str]]


def array_name(array: coprime.LinearArray) -> str:
    return {scenes.C6: "(2,3)", scenes.C8: "(2,5)"}.get(array) or str(array)[1:-1]


def crowded(rng: np.random.Generator) -> Table:
    """Random scenes, Q=1000, 2000 trials"""
    yield ["Array", "K", "All within 3 degrees, given K", "Right count", "In the 20th frame"]
    for array, count in scenes.CROWDED:
        shares = scenes.crowded(rng, array, count, 2000)
        yield [array_name(array), str(count), *(f"{share:.1%}" for share in shares)]


def few_snapshots(rng: np.random.Generator) -> Table:
    """Given the count: sources within 3 degrees, plain and refined, 1000 trials"""
    snapshots = (5, 10, 20, 50)
    yield ["Array", "K", *(f"Q = {q}" for q in snapshots)]
    for array, count in scenes.FEW_SNAPSHOTS:
        pairs = (scenes.few_snapshots(rng, array, count, q, 1000) for q in snapshots)
        yield [array_name(array), str(count), *("{:.0%}, {:.0%}".format(*pair) for pair in pairs)]


def learning(rng: np.random.Generator) -> Table:
    """Errors of 2 dB and 15 degrees, automatic count, frames 50 to 60 on 300 arrays"""
    yield ["Array", "K", "Scenes", "Right count", "RMSE over the bound", "Within 2 std"]
    for kind, scene in {"Even, 10 dB": None, "Random": scenes.random_scene}.items():
        for array, count in scenes.LEARNING:
            counted, ratio, covered = scenes.learned(rng, array, count, 300, False, scene)
            figures = f"{counted:.0%}", f"{ratio:.2f}", f"{covered:.0%}"
            yield [array_name(array), str(count), kind, *figures]
