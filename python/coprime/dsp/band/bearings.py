"""The bearings in many covariances, each with its own frequency and its own snapshots."""

import functools
import math
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays.charts import SineChart, wrapped
from ..estimation.estimates import NOTHING, Estimate, Estimates
from ..estimation.estimators import Estimator
from ..estimation.methods import estimator_for
from ..estimation.observations import Observations
from ..estimation.settings import Settings
from .pieces import Sums

# A line's bearings at one wavelength follow exactly from those at another. The steps only keep
# the edges of its view and of the sector in place.
_LINE_STEP = 0.01
_MOST_PHASE_ERROR = 0.002  # radians, at any antenna of another array
_FINDERS_KEPT = 256


class BandFinder:
    """Runs the estimator at each signal's wavelength, if the array has a frequency."""

    def __init__(self, settings: Settings) -> None:
        self._settings, array = settings, settings.array
        self.max_std_deg = settings.max_std_deg
        self._is_line = isinstance(array.chart, SineChart)
        self._step = _LINE_STEP if self._is_line else 2 * _MOST_PHASE_ERROR / array.fastest_phase
        self._at_step = functools.lru_cache(_FINDERS_KEPT)(self._new_estimator)
        self._at_step(0, settings.snapshots)  # a mistake in the settings should show now

    def __call__(self, sums: Sequence[Sums], offsets: Sequence[float]) -> list[Estimate]:
        """For signals so many hertz from the array's frequency. Powers are those in one cell."""
        centre = self._settings.array.frequency
        ratios = np.abs(1 + np.divide(offsets, centre)) if centre else np.ones(len(sums))
        steps = np.log(np.maximum(ratios, 1e-3)) / self._step
        groups = defaultdict(list)
        for row, step in enumerate((np.ceil if self._is_line else np.round)(steps).tolist()):
            groups[int(step), self._design_snapshots(sums[row])].append(row)
        found: dict[int, Estimate] = {}
        for (step, snapshots), rows in groups.items():
            try:
                estimator = self._at_step(step, snapshots)
            except ValueError:  # the band reaches a wavelength at which the array is of no use
                found.update(dict.fromkeys(rows, NOTHING))
                continue
            estimates = estimator(estimator.combined(_observations([sums[row] for row in rows])))
            if self._is_line and centre:
                _stretch(estimates, math.exp(step * self._step) / ratios[rows, None])
            found.update(zip(rows, estimates, strict=True))
        return [found[row] for row in range(len(sums))]

    def _design_snapshots(self, sums: Sums) -> float:
        """The MMSE combiner is designed for the nearest power of four."""
        if self._settings.combiner != "mmse":
            return self._settings.snapshots
        return 4.0 ** round(math.log(max(sums.snapshots, 1), 4))

    def _new_estimator(self, step: int, snapshots: float) -> Estimator:
        array, count = self._settings.array, self._settings.num_sources
        with warnings.catch_warnings():  # of a wide spacing. Ambiguous bearings are doubted.
            warnings.simplefilter("ignore")
            if step and array.frequency:
                array = array.at(array.frequency * math.exp(step * self._step))
                count = count and min(count, array.max_sources)
            return estimator_for(
                replace(self._settings, array=array, num_sources=count, snapshots=snapshots)
            )


def _observations(sums: list[Sums]) -> Observations:
    covariances = np.array([each.total / each.cells for each in sums])
    snapshots = np.maximum([each.snapshots for each in sums], 1)
    clipped = np.array([each.clipped for each in sums])
    return Observations(covariances, snapshots, snapshots, clipped, np.zeros(len(sums)))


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
