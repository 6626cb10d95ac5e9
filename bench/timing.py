"""Timing contenders in alternation, so that a noisy machine treats them alike."""

import statistics
import time
from collections.abc import Callable

Trial = Callable[[], float]


def medians(trials: dict[str, Trial], rounds: int) -> dict[str, float]:
    """Runs each trial once a round, after one round to warm up."""
    results = [{name: trial() for name, trial in trials.items()} for _ in range(rounds + 1)]
    return {name: statistics.median(row[name] for row in results[1:]) for name in trials}


def seconds(function: Callable[[], object]) -> float:
    start = time.perf_counter()
    function()
    return time.perf_counter() - start
