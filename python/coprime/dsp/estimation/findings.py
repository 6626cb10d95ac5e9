"""What the kernels find, in their own coordinates, and how it becomes bearings."""

from typing import NamedTuple

import numpy as np

from ..arrays.geometry import LinearArray
from ..coarray.music import ALL_DIRECTIONS
from .estimates import Estimates

_EDGE_MARGIN = 0.05  # radians of phase: about a degree at broadside


class Findings(NamedTuple):
    """A row a frame. The first three have a column a source, with NaN after the last."""

    phases: np.ndarray
    powers: np.ndarray
    variances: np.ndarray
    noise: np.ndarray
    fit: np.ndarray
    finished: np.ndarray

    def estimates(self, array: LinearArray, sector: tuple[float, float] | None) -> Estimates:
        phases, powers, variances = self[:3]
        if sector not in (None, ALL_DIRECTIONS):
            phases, powers, variances = self._within(*array.phases(np.array(sector)))
        angles = array.angles(phases)
        stds = np.minimum(array.angle_stds(angles, np.sqrt(variances)), 90)
        estimates = Estimates(angles, powers, stds, self.noise, self.fit)
        estimates.finished = self.finished
        return estimates

    def _within(self, low: float, high: float) -> list[np.ndarray]:
        turns = np.round((self.phases - (low + high) / 2) / (2 * np.pi))
        phases = self.phases - 2 * np.pi * turns  # the nearest alias
        # Noise moves a source that is on the edge across it, by a few standard deviations at most.
        inside = phases.clip(low, high)
        margin = np.fmin(3 * np.sqrt(self.variances), _EDGE_MARGIN)
        outside = np.abs(phases - inside) > margin
        columns = [
            np.where(outside, np.nan, each) for each in (inside, self.powers, self.variances)
        ]
        order = columns[0].argsort(axis=1)
        return [np.take_along_axis(column, order, axis=1) for column in columns]
