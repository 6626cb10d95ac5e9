"""Timing contenders in alternation, so that a noisy machine treats them alike."""

import time
from collections.abc import Callable, Mapping
from typing import TypeVar

T = TypeVar("T")


def alternate(trials: Mapping[str, Callable[[], T]], rounds: int) -> dict[str, list[T]]:
    """Runs each trial once a round, after one round to warm up."""
    results = [{name: trial() for name, trial in trials.items()} for _ in range(rounds + 1)]
    return {name: [row[name] for row in results[1:]] for name in trials}


def seconds(function: Callable[[], object]) -> float:
    start = time.perf_counter()
    function()
    return time.perf_counter() - start
