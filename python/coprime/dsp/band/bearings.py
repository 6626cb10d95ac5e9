"""The bearings in many covariances, each with its own frequency and its own snapshots."""

import functools
import math
import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import limits
from ..arrays.base import Array
from ..arrays.charts import SineChart, wrapped
from ..coarray.combining import combine, smooth
from ..coarray.mmse import neutral_matrix
from ..estimation.estimates import NOTHING, Estimate, Estimates
from ..estimation.finders import Batch, BearingFinder
from ..estimation.memory import Memory
from ..estimation.receiver import has_quick_z
from ..evidence import SampleEvidence
from .pieces import Sums

# A line's bearings at one wavelength follow exactly from those at another. The steps only keep
# the edges of its view and of the sector in place.
_LINE_STEP = 0.01
_MOST_PHASE_ERROR = 0.002  # radians, at any antenna of another array
_FINDERS_KEPT = 256
_TYPICAL_SNAPSHOTS = 1000


class BandFinder:
    """Runs the likelihood search at each signal's wavelength, if the array has a frequency.

    ``settings`` are those of ``BearingFinder``. Nothing is learned from one signal for the next.
    """

    def __init__(self, array: Array, num_sources: int | None, **settings: Any) -> None:
        self._array, self._num_sources, self._settings = array, num_sources, settings
        self._is_line = isinstance(array.chart, SineChart)
        self._step = _LINE_STEP if self._is_line else 2 * _MOST_PHASE_ERROR / array.fastest_phase
        self._at_step = functools.lru_cache(_FINDERS_KEPT)(self._new_finder)
        self._at_step(0)  # a mistake in the settings should show now

    def __call__(self, sums: Sequence[Sums], offsets: Sequence[float]) -> list[Estimate]:
        """For signals so many hertz from the array's frequency. Powers are those in one cell."""
        centre = self._array.frequency
        ratios = np.abs(1 + np.divide(offsets, centre)) if centre else np.ones(len(sums))
        steps = np.log(np.maximum(ratios, 1e-3)) / self._step
        groups = defaultdict(list)
        for row, step in enumerate((np.ceil if self._is_line else np.round)(steps).tolist()):
            groups[int(step)].append(row)
        found: dict[int, Estimate] = {}
        for step, rows in groups.items():
            try:
                self._at_step(step)
            except ValueError:  # the band reaches a wavelength at which the array is of no use
                found.update(dict.fromkeys(rows, NOTHING))
                continue
            estimates = self._search(step, [sums[row] for row in rows])
            if self._is_line and centre:
                _stretch(estimates, math.exp(step * self._step) / ratios[rows, None])
            found.update(zip(rows, estimates, strict=True))
        return [found[row] for row in range(len(sums))]

    def _search(self, step: int, sums: list[Sums]) -> Estimates:
        finder, neutral = self._at_step(step)
        covariances = np.array([each.total / each.cells for each in sums])
        evidence = SampleEvidence(
            np.array([finder.snapshots / each.snapshots for each in sums]),
            np.array([each.clipped for each in sums]),
            np.zeros(len(sums)),
        )
        smoothed = None if neutral is None else smooth(combine(neutral, covariances))
        return finder.find(Batch(covariances, smoothed, evidence=evidence), Memory())

    def _new_finder(self, step: int) -> tuple[BearingFinder, np.ndarray | None]:
        array = self._array
        with warnings.catch_warnings():  # of a wide spacing. Ambiguous bearings are doubted.
            warnings.simplefilter("ignore")
            if step and array.frequency:
                array = array.at(array.frequency * math.exp(step * self._step))
            count = self._num_sources and min(self._num_sources, array.max_sources)
            finder = BearingFinder(
                array, limits.SNAPSHOTS, count if step else self._num_sources, **self._settings
            )
        if not has_quick_z(array):
            return finder, None
        return finder, neutral_matrix(array, count or array.max_sources, _TYPICAL_SNAPSHOTS)


def _stretch(estimates: Estimates, factors: np.ndarray) -> None:
    """Turns a line's bearings into those of waves that are longer by these factors."""
    broadside = sum(estimates.view) / 2

    def stretched(angles: np.ndarray) -> np.ndarray:
        return np.arcsin(np.clip(factors * np.sin(np.radians(angles - broadside)), -1, 1))

    turned = stretched(estimates.angles)
    slopes = factors * np.cos(np.radians(estimates.angles - broadside)) / np.cos(turned)
    estimates.stds = np.minimum(estimates.stds * np.abs(slopes), 90)
    estimates.angles = wrapped(broadside + np.degrees(turned))
    estimates.echo_angles = wrapped(broadside + np.degrees(stretched(estimates.echo_angles)))
