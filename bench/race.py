"""One table of rates: check each contender's output, time them in turn, and give the ratios."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from flowgraphs import Contender
from report import Report
from timing import alternate

UNITS = {"MS/s": 1e6, "kframes/s": 1e3}


@dataclass
class Entry:
    """``is_right`` judges a contender by its output. Without it, there is no work to compare."""

    contender: Contender
    is_right: Callable[[Contender], bool] | None = None
    baseline: bool = False


def race(
    report: Report, table: str, work: str, field: dict[str, Entry], unit: str, rival: str = ""
) -> None:
    """Ratios are to the fastest baseline, and also to ``rival``. ``work`` says what differs."""
    wanted = [name for name in field if report.wants(table, name)]
    if not wanted:
        return
    report.heading(table, work)
    field = {name: entry for name, entry in field.items() if entry.baseline or name in wanted}
    for name, entry in list(field.items()):
        if entry.is_right and not entry.is_right(entry.contender):
            report.failure(table, name, "it gives a wrong result")
            del field[name]

    runs = alternate({name: entry.contender.speed for name, entry in field.items()}, report.rounds)
    rates = {name: [run.rate / UNITS[unit] for run in runs[name]] for name in field}
    median = {name: statistics.median(rates[name]) for name in field}
    baselines = sorted((name for name in field if field[name].baseline), key=median.__getitem__)
    references = [name for name in dict.fromkeys([*baselines[-1:], rival]) if name in field]
    for name, entry in field.items():
        cores = statistics.median(run.cores for run in runs[name])
        ratios = {other: median[name] / median[other] for other in references if entry.is_right}
        note = "".join(f"; {ratio:.2f}x {other}" for other, ratio in ratios.items())
        note = f"{cores:.1f} cores{note}"
        report.figure(table, name, rates[name], unit, note, cores=cores, ratios=ratios, work=work)


def agree(found: Any, expected: Any, tolerance: float) -> bool:
    """Whether there are frames, and each is as expected: all alike, or a row for each."""
    if not len(found) or any(len(row) != np.shape(expected)[-1] for row in found):
        return False
    return bool(np.abs(np.array(found) - expected).max() <= tolerance)


def chain(*blocks: tuple[Any, ...]) -> Callable[[], list[Any]]:
    """Makes new blocks at each call, each from a maker and its arguments."""
    return lambda: [make(*arguments) for make, *arguments in blocks]
